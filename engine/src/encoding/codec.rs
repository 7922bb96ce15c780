//! The one place that knows bincode. Changing these options changes the state format.

use bincode::Options;
use serde::{Serialize, de::DeserializeOwned};

/// Bytes that are not an encoding of the expected type.
#[derive(Debug, thiserror::Error)]
pub(crate) enum DecodeError {
    #[error("{0}")]
    Malformed(bincode::Error),
    #[error("it has the unknown field {0:?}")]
    UnknownField(String),
    #[error("it has a record of the unknown kind \"{0}\"")]
    UnknownRecord(String),
}

/// Appends the encoding of `value` to `out`.
pub(crate) fn encode_into<T: Serialize + ?Sized>(out: &mut Vec<u8>, value: &T) {
    bincode::DefaultOptions::new()
        .serialize_into(out, value)
        .expect("the engine's types have known lengths, and writing to memory cannot fail");
}

pub(crate) fn encode<T: Serialize + ?Sized>(value: &T) -> Vec<u8> {
    let mut out = Vec::new();
    encode_into(&mut out, value);
    out
}

/// Decodes all of `bytes`. The limit keeps a damaged length from asking for more memory.
pub(crate) fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, DecodeError> {
    bincode::DefaultOptions::new()
        .with_limit(bytes.len() as u64)
        .deserialize(bytes)
        .map_err(DecodeError::Malformed)
}

/// Decodes the start of `bytes`, and leaves the rest.
pub(crate) fn decode_next<T: DeserializeOwned>(bytes: &mut &[u8]) -> Result<T, DecodeError> {
    bincode::DefaultOptions::new()
        .with_limit(bytes.len() as u64)
        .deserialize_from(bytes)
        .map_err(DecodeError::Malformed)
}

/// Serde's own form of a path fails on bytes that are not UTF-8.
pub(crate) mod os_path {
    use serde::{Deserialize, Deserializer, Serialize, Serializer};
    use std::ffi::OsString;
    use std::path::{Path, PathBuf};

    pub(crate) fn serialize<S: Serializer>(path: &Path, to: S) -> Result<S::Ok, S::Error> {
        path.as_os_str().serialize(to)
    }

    pub(crate) fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<PathBuf, D::Error> {
        OsString::deserialize(from).map(PathBuf::from)
    }
}

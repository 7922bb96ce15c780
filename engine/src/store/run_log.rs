//! The run log in its stored form, about 35 bytes an entry.

use crate::encoding::codec::{self, DecodeError};
use crate::runs::log::Entry;
use std::fmt;

/// Every committed entry, in order. Each is one byte of length and its encoding.
#[derive(Clone, Default, PartialEq, Eq)]
pub(crate) struct Log(Vec<u8>);

impl Log {
    pub(crate) fn entries(&self) -> impl Iterator<Item = Entry> {
        let mut rest = self.bytes();
        std::iter::from_fn(move || take_entry(&mut rest))
    }

    /// Whether all of `bytes` are entries, so that `entries` never ends early.
    pub(super) fn check(mut bytes: &[u8]) -> Result<(), DecodeError> {
        while !bytes.is_empty() {
            take_entry(&mut bytes).ok_or_else(|| DecodeError::UnknownRecord("log entry".into()))?;
        }
        Ok(())
    }

    pub(super) fn checked(bytes: Vec<u8>) -> Log {
        Log(bytes)
    }

    pub(super) fn of(entries: &[Entry]) -> Log {
        let mut bytes = Vec::new();
        for entry in entries {
            let start = bytes.len();
            bytes.push(0);
            codec::encode_into(&mut bytes, entry);
            bytes[start] =
                u8::try_from(bytes.len() - start - 1).expect("an entry is a few numbers");
        }
        Log(bytes)
    }

    pub(super) fn bytes(&self) -> &[u8] {
        &self.0
    }
}

fn take_entry(bytes: &mut &[u8]) -> Option<Entry> {
    let length = *bytes.split_off_first()?;
    codec::decode(bytes.split_off(..usize::from(length))?).ok()
}

impl fmt::Debug for Log {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Log({} bytes)", self.0.len())
    }
}

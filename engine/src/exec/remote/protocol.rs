//! What a coordinator and a worker say to each other, one line a message.
//!
//! Launchers forward whole lines and add lines of their own, so a message is text: a tag with the
//! version, then its checksum and encoding in hexadecimal. Lines with no tag are passed over.

use crate::encoding::codec;
use crate::exec::contract::{Order, Report};
use crate::job::{ConfigId, Job};
use crate::runs::log::ProcessId;
use crate::space::Changes;
use crate::warning::Warning;
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use std::io::{self, BufRead};
use std::path::PathBuf;
use std::time::Duration;

const TAG: &str = "leaps-protocol/";
/// Raise the number when a message changes. The release is part of it because a job is sent whole,
/// and because two releases may judge one output differently.
const VERSION: &str = concat!("6-", env!("CARGO_PKG_VERSION"));

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum ToWorker {
    /// The first message.
    Job { job: Box<Job>, beat_interval: Duration },
    /// The next part of a file that the job keeps in its state folder.
    File {
        #[serde(with = "codec::os_path")]
        path: PathBuf,
        part: Vec<u8>,
    },
    /// All files have been sent. Answered by `Ready` or `Refused`.
    Begin,
    /// What a configuration that the job has gained is. Sent before each of its orders.
    Config(ConfigId, Changes),
    /// Run this when a core is free.
    Order(Order),
    /// Answer every order soon.
    Interrupt,
    /// End this solver and forget it.
    Release(ProcessId),
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum FromWorker {
    /// It is alive.
    Beat,
    Ready {
        cores: usize,
        processor: String,
    },
    Report(Report),
    Warning(Warning),
    /// This node cannot run this job.
    Refused(String),
    /// The node has a fault, which may pass. The worker exits.
    NodeFault(String),
    /// The adapter failed, as it may on every node. The worker exits.
    AdapterFault(String),
}

/// Why no more messages can be read.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub(super) enum ReadError {
    #[error("the connection closed")]
    Closed,
    #[error("a message was garbled on its way")]
    Garbled,
    #[error("the other side speaks protocol {0}, and this side {VERSION}; use one release on both")]
    Version(String),
}

/// `message` as a line.
pub(super) fn line(message: &impl Serialize) -> Vec<u8> {
    const DIGITS: &[u8; 16] = b"0123456789abcdef";
    let body = codec::encode(message);
    let mut line = format!("{TAG}{VERSION} ").into_bytes();
    for byte in crc32fast::hash(&body).to_le_bytes().into_iter().chain(body) {
        line.extend([DIGITS[usize::from(byte >> 4)], DIGITS[usize::from(byte & 15)]]);
    }
    line.push(b'\n');
    line
}

/// Reads one line. `None` is a line that is no message.
pub(super) fn read<T: DeserializeOwned>(from: &mut impl BufRead) -> Result<Option<T>, ReadError> {
    let mut line = Vec::new();
    let read: io::Result<usize> = from.read_until(b'\n', &mut line);
    if read.is_err() || !line.ends_with(b"\n") {
        return Err(ReadError::Closed);
    }
    let line = String::from_utf8_lossy(&line);
    let Some((_, message)) = line.split_once(TAG) else { return Ok(None) };
    match message.trim_end().split_once(' ') {
        Some((VERSION, digits)) => decode(digits).map(Some).ok_or(ReadError::Garbled),
        Some((other, _)) => Err(ReadError::Version(other.chars().take(40).collect())),
        None => Err(ReadError::Garbled),
    }
}

fn decode<T: DeserializeOwned>(digits: &str) -> Option<T> {
    let value = |digit: &u8| Some(char::from(*digit).to_digit(16)? as u8);
    let byte = |pair: &[u8]| Some(value(pair.first()?)? << 4 | value(pair.get(1)?)?);
    let bytes: Vec<u8> = digits.as_bytes().chunks(2).map(byte).collect::<Option<_>>()?;
    let (checksum, body) = bytes.split_first_chunk()?;
    (crc32fast::hash(body).to_le_bytes() == *checksum).then(|| codec::decode(body).ok())?
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: proptest::test_runner::RngSeed::Fixed(1),
            ..ProptestConfig::default()
        })]

        #[test]
        fn a_damaged_line_is_never_another_message(text: String, at: usize, flip in 1..=u8::MAX) {
            let message = FromWorker::Warning(Warning::Other { text });
            let mut sent = line(&message);
            let intact = read::<FromWorker>(&mut &sent[..]);
            prop_assert_eq!(intact.as_ref().map(Option::as_ref), Ok(Some(&message)));
            let at = at % sent.len();
            sent[at] ^= flip;
            if let Ok(Some(received)) = read::<FromWorker>(&mut &sent[..]) {
                prop_assert_eq!(received, message);
            }
        }
    }
}

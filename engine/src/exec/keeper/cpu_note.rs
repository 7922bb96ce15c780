//! A keeper's note of the CPU time that its solver has used, read only if the keeper vanishes.
//!
//! A note holds no pid and is never the source of a result. A missing, damaged or old one only
//! makes the figure for lost CPU time too low, so it is not synced and write errors are ignored.

use super::protocol::Ticket;
use crate::encoding::codec;
use crate::job::Cpu;
use serde::{Deserialize, Serialize};
use std::fs::File;
use std::io::Read;
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

/// Notes are padded to this many bytes, so that each write replaces the last in place.
const SIZE: usize = 80;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct CpuNote {
    pub ticket: Ticket,
    pub cpu: Cpu,
}

/// Returns the path of the note of the keeper called `name`.
pub(crate) fn path(run_folder: &Path, name: &str) -> PathBuf {
    run_folder.join(format!("{name}.note"))
}

impl CpuNote {
    pub(crate) fn write(&self, path: &Path) {
        let body = codec::encode(self);
        let mut bytes = crc32fast::hash(&body).to_le_bytes().to_vec();
        bytes.push(body.len() as u8);
        bytes.extend(body);
        bytes.resize(SIZE, 0);
        let file = File::options().write(true).create(true).truncate(false).mode(0o600).open(path);
        let _ = file.and_then(|file| file.write_all_at(&bytes, 0));
    }

    pub(crate) fn read(path: &Path) -> Option<CpuNote> {
        let mut bytes = [0; SIZE];
        File::open(path).ok()?.read_exact(&mut bytes).ok()?;
        let (checksum, rest) = bytes.split_first_chunk()?;
        let (&length, rest) = rest.split_first()?;
        let body = rest.get(..length.into())?;
        (crc32fast::hash(body).to_le_bytes() == *checksum).then(|| codec::decode(body).ok())?
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::job::{ConfigId, InstanceId, Pair};
    use crate::runs::log::ProcessId;
    use std::fs;

    #[test]
    fn a_damaged_note_is_right_or_absent() {
        let folder = tempfile::tempdir().unwrap();
        let path = path(folder.path(), "keeper");
        let process = ProcessId { leg: u32::MAX, serial: u64::MAX };
        let pair = Pair { config: ConfigId(u32::MAX), instance: InstanceId(u32::MAX) };
        let note = CpuNote { ticket: Ticket { job: [255; 16], process, pair }, cpu: Cpu::MAX };
        note.write(&path);
        assert_eq!(CpuNote::read(&path), Some(note));
        let intact = fs::read(&path).unwrap();
        for position in 0..SIZE {
            let mut flipped = intact.clone();
            flipped[position] ^= 0x10;
            for damaged in [&flipped, &intact[..position]] {
                fs::write(&path, damaged).unwrap();
                assert!(CpuNote::read(&path).is_none_or(|read| read == note));
            }
        }
    }
}

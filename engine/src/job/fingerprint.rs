//! Detects that a solver or an instance is no longer the one that was measured.

use serde::{Deserialize, Serialize};
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

/// The content of a file at the time a job began.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Fingerprint {
    #[serde(with = "crate::encoding::codec::os_path")]
    path: PathBuf,
    hash: [u8; 32],
}

impl Fingerprint {
    /// Reads the file at `path`. A relative path starts at `state_dir`, now and on every check.
    pub fn take(state_dir: &Path, path: impl Into<PathBuf>) -> io::Result<Fingerprint> {
        let path = path.into();
        let hash = hash_file(&state_dir.join(&path))?;
        Ok(Fingerprint { path, hash })
    }

    /// The file, as it was named.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The BLAKE3 hash of its content.
    pub fn hash(&self) -> [u8; 32] {
        self.hash
    }

    /// Whether the file still has the same content.
    pub fn matches(&self, state_dir: &Path) -> io::Result<bool> {
        Ok(hash_file(&state_dir.join(&self.path))? == self.hash)
    }
}

fn hash_file(path: &Path) -> io::Result<[u8; 32]> {
    let mut hasher = blake3::Hasher::new();
    hasher.update_reader(File::open(path)?)?;
    Ok(hasher.finalize().into())
}

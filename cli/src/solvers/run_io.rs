//! What every protocol needs of a run: the limit that goes in, and the output that comes back.

use leaps_engine::{AdapterError, Cpu, Run};
use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::path::Path;

/// The limit of a job with no cutoff. Twice this still fits a 32-bit count of milliseconds.
const NO_LIMIT_SECS: f64 = 1_000_000.0;

/// The limit that a wrapper is given. The engine enforces every lower cap itself.
pub(super) fn limit_secs(run: &Run<'_>) -> f64 {
    run.cutoff.map_or(NO_LIMIT_SECS, Cpu::secs)
}

/// Passes the output at `path` to `parse`. A missing file is empty output.
pub(super) fn read_output<T>(
    path: &Path,
    parse: impl FnOnce(&mut dyn BufRead) -> io::Result<T>,
) -> Result<T, AdapterError> {
    let parsed = match File::open(path) {
        Ok(file) => parse(&mut BufReader::new(file)),
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => parse(&mut io::empty()),
        Err(cause) => Err(cause),
    };
    parsed.map_err(|cause| format!("cannot read {}: {cause}", path.display()).into())
}

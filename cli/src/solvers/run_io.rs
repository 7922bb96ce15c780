//! What every protocol needs of a run: the limit that goes in, and the output that comes back.

use super::replies::each_line;
use crate::formats::shortened;
use leaps_engine::{AdapterError, Cpu, Run};
use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::path::Path;

/// So much of each stream is shown of a trial run.
const SHOWN_LINES: usize = 8;
const SHOWN_WIDTH: usize = 110;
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

/// The last few lines of the output at `path` that are not blank, each cut to fit a terminal.
pub(super) fn last_lines(path: &Path) -> Result<String, AdapterError> {
    let mut lines = VecDeque::new();
    let keep = |line: &str| {
        if !line.trim().is_empty() {
            lines.push_back(if line.contains('\0') {
                "(binary data)".into()
            } else {
                shortened(line, SHOWN_WIDTH).to_string()
            });
            lines.drain(..lines.len().saturating_sub(SHOWN_LINES));
        }
    };
    read_output(path, |output| each_line(output, keep))?;
    Ok(Vec::from(lines).join("\n"))
}

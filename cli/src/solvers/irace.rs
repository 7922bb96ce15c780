//! Target runners written for irace.

use super::replies::{Reply, irace_reply, read_start};
use super::run_io::read_output;
use leaps_engine::{AdapterError, Ended, Exit};

/// What a runner that was given `bound` has said.
pub(super) fn reply(ended: &Ended<'_>, bound: Option<f64>) -> Result<Reply, AdapterError> {
    if ended.exit != Exit::Code(0) {
        return Ok(Reply::crash(ended.exit.to_string()));
    }
    let mut output = read_output(ended.stdout, read_start)?;
    // irace merges the two streams, so some runners answer on standard error.
    if output.trim_ascii().is_empty() {
        output = read_output(ended.stderr, read_start)?;
    }
    Ok(irace_reply(&output, bound))
}

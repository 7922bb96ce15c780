//! What a user or a script sees and sends: text, JSON, progress, signals and exit codes.

pub(crate) mod answer;
pub(crate) mod defaults;
pub(crate) mod differences;
pub(crate) mod effects;
pub(crate) mod error;
pub(crate) mod experiment;
pub(crate) mod forecast;
pub(crate) mod foreground;
pub(crate) mod json;
pub(crate) mod named_slices;
pub(crate) mod next;
pub(crate) mod output;
pub(crate) mod progress;
pub(crate) mod ranking;
pub(crate) mod report;
pub(crate) mod slices;
pub(crate) mod speedup;
pub(crate) mod stage;
pub(crate) mod table;
pub(crate) mod text;
pub(crate) mod validation;
pub(crate) mod wrap;

use crate::analysis::gain::Gain;
use error::Result;
use leaps_engine::Summary;
use std::path::Path;

/// Prints `summary` as a command's result. `dir` is the job's folder, if it has one.
pub(crate) fn result(summary: &Summary, dir: Option<&Path>, as_json: bool) -> Result<()> {
    let is_due = |it: &&String| summary.setup_warnings.contains(it) || !output::was_said_early(it);
    summary.warnings.iter().filter(is_due).for_each(output::warn);
    let gain = Gain::of(summary, dir);
    if as_json {
        return Ok(output::json(&json::result(summary, &gain, dir))?);
    }
    Ok(output::prose(text::summary(summary, &gain, dir))?)
}

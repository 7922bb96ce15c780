//! A table in memory, and the rules for its cells that both file formats share.

use leaps_engine::{Cpu, Job, Table};

/// Well below the special cells, and above any real run: about 32 years.
const MAX_SECONDS: f64 = 1e9;

/// The recorded runtime of every configuration on every instance.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct RuntimeTable {
    /// The columns' names.
    pub(crate) configs: Vec<String>,
    /// The rows' names.
    pub(crate) instances: Vec<String>,
    /// The cell at `instance * configs.len() + config`: a time within the cutoff, or a marker.
    pub(crate) cells: Vec<Cpu>,
    /// The time past which nothing is known.
    pub(crate) cutoff: Option<Cpu>,
    /// What was left out or looks wrong.
    pub(crate) warnings: Vec<String>,
}

/// The cell of a run that took `seconds`.
pub(super) fn timed_cell(seconds: f64, cutoff: Option<Cpu>) -> Result<Cpu, &'static str> {
    if seconds.is_nan() || seconds < 0.0 {
        Err("is not a time: it must be zero or more seconds")
    } else if cutoff.is_some_and(|cutoff| Cpu::from_secs(seconds) > cutoff) {
        Ok(Table::TIMEOUT)
    } else if seconds > MAX_SECONDS {
        Err("is too large for a time in seconds; if it marks a timeout, give --cutoff")
    } else {
        Ok(Cpu::from_secs(seconds))
    }
}

/// The cell of a run that was stopped at the cutoff.
pub(super) fn timeout_cell(cutoff: Option<Cpu>) -> Result<Cpu, &'static str> {
    let cause = "needs the time limit that the table was measured with: give it with --cutoff";
    if cutoff.is_some() { Ok(Table::TIMEOUT) } else { Err(cause) }
}

/// The cell of a run that passed its memory limit, after `seconds` if that is known.
pub(super) fn memout_cell(seconds: Option<f64>, cutoff: Option<Cpu>) -> Cpu {
    let seconds = seconds.filter(|seconds| (0.0..=MAX_SECONDS).contains(seconds));
    Table::out_of_memory(Cpu::from_secs(seconds.unwrap_or(0.0)).min(cutoff.unwrap_or(Cpu::MAX)))
}

/// Refuses a table that no job could hold.
pub(super) fn check_size(configs: usize, instances: usize) -> Result<(), String> {
    for (count, most, what) in [
        (configs, Job::MAX_CONFIGS, "configurations"),
        (instances, Job::MAX_INSTANCES, "instances"),
        (configs.saturating_mul(instances), Job::MAX_PAIRS, "cells"),
    ] {
        if count > most {
            return Err(format!("the table is over the limit of {most} {what}"));
        }
    }
    Ok(())
}

//! Reads one run from its time and the columns that say how it has ended.

use super::headings::{Ending, SECOND};
use super::rows::{Rows, RunNames};
use super::runtimes::{memout_cell, timeout_cell};
use crate::formats::error::{Result, quoted};
use leaps_engine::{Cpu, Table};

#[rustfmt::skip]
const SUCCESSES: [&str; 16] = [
    "ok", "success", "solved", "finished", "done", "complete", "completed", "sat", "unsat",
    "satisfiable", "unsatisfiable", "optimal", "optimum", "infeasible", "true", "yes",
];
const TIMEOUTS: [&str; 5] = ["timeout", "timedout", "timelimit", "to", "tle"];
const MEMOUTS: [&str; 6] = ["memout", "memoryout", "outofmemory", "oom", "mo", "mle"];
#[rustfmt::skip]
const CRASHES: [&str; 12] = [
    "crash", "crashed", "error", "fail", "failed", "abort", "wrong", "unknown", "other",
    "notapplicable", "false", "no",
];

const YES: [&str; 6] = ["true", "yes", "t", "y", "1", "1.0"];
const NO: [&str; 6] = ["false", "no", "f", "n", "0", "0.0"];

/// Where a row has one run.
pub(super) struct RunColumns {
    pub time: usize,
    /// The nanoseconds in the time's unit.
    pub unit: u64,
    /// In ascending order.
    pub endings: Vec<(Ending, usize)>,
}

impl RunColumns {
    /// The run's cell.
    pub(super) fn read(&self, rows: &mut Rows, names: RunNames) -> Result<Cpu> {
        for &(ending, column) in &self.endings {
            let failure = self.failure(rows, ending, rows.cell(column)).map_err(|cause| {
                let (name, cell) = (quoted(&rows.names[column]), quoted(rows.cell(column)));
                rows.error(column, format!("the status {cell} in {name} {cause}"))
            });
            if let Some(cell) = failure? {
                return Ok(cell);
            }
        }
        let scale = self.unit as f64 / SECOND as f64;
        let cell = rows.time(self.time, scale, names)?;
        if self.unit < SECOND && rows.points_may_group() {
            let cause = "this point may separate thousands: write the time without it";
            return Err(rows.error(self.time, cause));
        }
        Ok(cell)
    }

    /// The run's cell if `text` says that it has failed, or the rest of a sentence about `text`.
    fn failure(&self, rows: &Rows, ending: Ending, text: &str) -> Result<Option<Cpu>, &str> {
        let cutoff = rows.cells.cutoff;
        let word = text.replace(|c: char| !c.is_alphanumeric(), "").to_lowercase();
        let is = |words: &[&str]| words.contains(&word.as_str());
        let says = |words: &[&str]| words.iter().any(|word| word.eq_ignore_ascii_case(text));
        let memout = || {
            let time = rows.cell(self.time).replace(',', ".").parse::<f64>().ok();
            Some(memout_cell(time.map(|time| time * self.unit as f64 / SECOND as f64), cutoff))
        };
        match ending {
            Ending::Status if is(&SUCCESSES) => Ok(None),
            Ending::Status if is(&TIMEOUTS) => timeout_cell(cutoff).map(Some),
            Ending::Status if is(&CRASHES) => Ok(Some(Table::CRASH)),
            Ending::Status if is(&MEMOUTS) => Ok(memout()),
            Ending::Status => Err("is not understood: write `ok`, `timeout`, `memout` or `crash`"),
            Ending::ExitCode => self.exit(text),
            Ending::Succeeded if says(&YES) => Ok(None),
            Ending::Succeeded if says(&NO) => Ok(Some(Table::CRASH)),
            Ending::TimedOut if says(&YES) => timeout_cell(cutoff).map(Some),
            Ending::OutOfMemory if says(&YES) => Ok(memout()),
            Ending::Failed if says(&YES) => Ok(Some(Table::CRASH)),
            _ if says(&NO) || text.is_empty() && ending != Ending::Succeeded => Ok(None),
            _ => Err("is ambiguous: write `true` or `false`, or remove the column"),
        }
    }

    fn exit(&self, code: &str) -> Result<Option<Cpu>, &'static str> {
        let vouches = |(ending, _): &_| matches!(ending, Ending::Status | Ending::Succeeded);
        let is_vouched_for = self.endings.iter().any(vouches);
        match code.strip_suffix(".0").unwrap_or(code).parse::<i64>() {
            // SAT solvers answer with 10 and 20.
            Ok(0 | 10 | 20) => Ok(None),
            // Signals, and the codes of `timeout` and of shells.
            Ok(..0 | 124..) => Ok(Some(Table::CRASH)),
            _ if is_vouched_for => Ok(None),
            _ => Err("is ambiguous, as it may be an answer or a failure: add a column `status` \
                      with `ok`, `timeout`, `memout` or `crash`"),
        }
    }
}

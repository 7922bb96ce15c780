//! A CSV table with a row for each run.

use super::grid::Grid;
use super::headings::Heading;
use super::layout::Long;
use super::rows::Rows;
use super::runtimes::{RuntimeTable, memout_cell, timeout_cell};
use crate::formats::error::{InputError, quoted};
use crate::formats::text::Text;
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

/// A configuration's second run on an instance goes into a second row of that instance.
pub(super) fn parse(
    text: &Text,
    columns: &Long,
    cutoff: Option<Cpu>,
) -> Result<RuntimeTable, InputError> {
    let mut rows = Rows::of(text)?;
    let mut grid = Grid::default();
    while rows.advance()? {
        rows.check_width(columns.instance.max(columns.config))?;
        let instance = rows.instance(columns.instance)?.to_owned();
        if instance.is_empty() {
            return Err(rows.error(columns.instance, "this run names no instance"));
        }
        let cell = cell(&mut rows, columns, cutoff)?;
        let inserted = grid.insert(&instance, None, rows.name(columns.config), Some(cell));
        inserted.map_err(|cause| rows.error(0, cause))?;
    }
    rows.finish()?;
    grid.into_table(text, cutoff, "configuration")
}

fn cell(rows: &mut Rows, columns: &Long, cutoff: Option<Cpu>) -> Result<Cpu, InputError> {
    let is_millis = Heading::of(&rows.names[columns.time]) == Heading::Time { is_millis: true };
    let unit = if is_millis { 1000 } else { 1 };
    if let Some(column) = columns.status {
        let status = rows.cell(column);
        let word = status.replace(|c: char| !c.is_alphanumeric(), "").to_lowercase();
        let fault = |cause| rows.error(column, format!("the status {} {cause}", quoted(status)));
        match word.as_str() {
            word if SUCCESSES.contains(&word) => {}
            word if TIMEOUTS.contains(&word) => return timeout_cell(cutoff).map_err(fault),
            word if CRASHES.contains(&word) => return Ok(Table::CRASH),
            word if MEMOUTS.contains(&word) => {
                let time = rows.cell(columns.time).replace(',', ".").parse::<f64>();
                return Ok(memout_cell(time.ok().map(|time| time / unit as f64), cutoff));
            }
            _ => {
                return Err(fault("is not understood: write `ok`, `timeout`, `memout` or `crash`"));
            }
        }
    }
    let run = |rows: &Rows| [columns.config, columns.instance].map(|it| quoted(rows.name(it)));
    let in_units = cutoff.map(|cutoff| Cpu::from_nanos(cutoff.nanos().saturating_mul(unit)));
    let cell = rows.time(columns.time, in_units, run)?;
    if is_millis && rows.points_may_group() {
        let cause = "this point may separate thousands: write milliseconds without it";
        return Err(rows.error(columns.time, cause));
    }
    Ok(match cell {
        cell if cell == Table::TIMEOUT || Table::failure(cell).is_some() => cell,
        time => Cpu::from_nanos(time.nanos() / unit),
    })
}

//! An ASlib scenario: one line for each run, and a description that holds the cutoff.

use super::arff;
use super::grid::Grid;
use super::runtimes::{RuntimeTable, memout_cell, timed_cell, timeout_cell};
use crate::formats::error::{Result, quoted};
use crate::formats::text::Text;
use leaps_engine::{Cpu, Table};

/// Parses `algorithm_runs.arff`. Each repetition of an instance becomes a row of its own.
pub(crate) fn parse(
    runs: &Text,
    description: Option<&Text>,
    cutoff: Option<Cpu>,
) -> Result<RuntimeTable> {
    let described = description.map(Description::parse).transpose()?.unwrap_or_default();
    let cutoff = described.cutoff.into_iter().chain(cutoff).min();
    let (names, lines) = arff::split(runs)?;
    let column = |wanted: &[&str]| {
        let find = |name: &&str| names.iter().position(|found| found.eq_ignore_ascii_case(name));
        let missing = || runs.error(format!("there is no attribute {}", quoted(wanted[0])));
        wanted.iter().find_map(find).ok_or_else(missing)
    };
    let (instance, algorithm) = (column(&["instance_id"])?, column(&["algorithm"])?);
    let time = column(&[described.measure.unwrap_or("runtime"), "runtime", "PAR10", "time"])?;
    let (status, repetition) = (column(&["runstatus"])?, column(&["repetition"]).ok());

    let mut grid = Grid::default();
    let mut cells = Vec::new();
    for line in lines {
        cells.clear();
        cells.extend(arff::cells(line).take(names.len() + 1));
        if cells.len() != names.len() {
            let cause = format!("this row needs {} cells, one for each attribute", names.len());
            return Err(runs.error_at(line, cause));
        }
        let cell = read_cell(runs, cells[status], cells[time], cutoff)?;
        let repetition = Some(repetition.map_or("1", |column| cells[column]));
        grid.insert(cells[instance], repetition, cells[algorithm], cell)
            .map_err(|cause| runs.error_at(line, cause))?;
    }
    Ok(RuntimeTable { cutoff, ..grid.into_table(runs, "algorithm")? })
}

/// A run's cell, or `None` if it was not measured.
fn read_cell(runs: &Text, status: &str, time: &str, cutoff: Option<Cpu>) -> Result<Option<Cpu>> {
    let (source, cell) = match status.to_ascii_lowercase().as_str() {
        "?" => return Ok(None),
        "ok" if time == "?" => return Ok(None),
        "ok" => (time, timed_cell(time.parse().unwrap_or(f64::NAN), cutoff)),
        "timeout" => (status, timeout_cell(cutoff)),
        "memout" => (status, Ok(memout_cell(time.parse().ok(), cutoff))),
        "crash" | "not_applicable" | "other" => (status, Ok(Table::CRASH)),
        _ => (status, Err("is not one of ok, timeout, memout, crash, not_applicable and other")),
    };
    cell.map(Some).map_err(|cause| runs.error_at(source, format!("{} {cause}", quoted(source))))
}

/// What `description.txt` says about the runs.
#[derive(Default)]
struct Description<'a> {
    cutoff: Option<Cpu>,
    measure: Option<&'a str>,
}

impl<'a> Description<'a> {
    fn parse(text: &'a Text) -> Result<Description<'a>> {
        let kinds = values(text, "performance_type");
        let runtime = kinds.iter().position(|kind| kind.eq_ignore_ascii_case("runtime"));
        if let (Some(kind), None) = (kinds.first(), runtime) {
            let cause = "this scenario records solution quality, and Leaps minimises runtime";
            return Err(text.error_at(kind, cause));
        }
        let cutoff = match values(text, "algorithm_cutoff_time").first() {
            None | Some(&"?") => None,
            Some(value) => match value.parse().map(Cpu::from_secs) {
                Ok(cutoff) if Cpu::ZERO < cutoff && cutoff < Cpu::MAX => Some(cutoff),
                _ => return Err(text.error_at(value, "the cutoff must be seconds, above zero")),
            },
        };
        let measure = values(text, "performance_measures").get(runtime.unwrap_or(0)).copied();
        Ok(Description { cutoff, measure })
    }
}

/// A top-level key's values. Older descriptions are not valid YAML, so a YAML parser will not do.
fn values<'a>(text: &'a Text, key: &str) -> Vec<&'a str> {
    let lines = text.as_str().lines().map(|line| line.split('#').next().unwrap_or(line));
    let mut lines = lines.filter(|line| !line.trim().is_empty());
    let is_key = |(name, _): &(&str, &str)| name.trim().eq_ignore_ascii_case(key);
    let found = lines.find_map(|line| line.split_once(':').filter(is_key));
    let Some((_, inline)) = found else { return Vec::new() };
    let listed = lines.map_while(|line| line.trim_start().strip_prefix('-'));
    let is_wrapping = |c: char| c.is_whitespace() || "[]'\"".contains(c);
    let values = inline.split(',').chain(listed).map(|value| value.trim_matches(is_wrapping));
    values.filter(|value| !value.is_empty()).collect()
}

//! An ASlib scenario: one line for each run, and a description that holds the cutoff.

use super::arff;
use super::runtimes::{RuntimeTable, check_size, timed_cell, timeout_cell};
use crate::formats::error::{InputError, quoted};
use crate::formats::text::Text;
use leaps_engine::{Cpu, Table};
use std::collections::{BTreeMap, HashMap};

/// Parses `algorithm_runs.arff`. Each repetition of an instance becomes a row of its own.
pub(crate) fn parse(
    runs: &Text,
    description: Option<&Text>,
    cutoff: Option<Cpu>,
) -> Result<RuntimeTable, InputError> {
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
        let cell = read_cell(cells[status], cells[time], cutoff)
            .map_err(|(cell, cause)| runs.error_at(cell, format!("{} {cause}", quoted(cell))))?;
        let row = (cells[instance], repetition.map_or("1", |column| cells[column]));
        grid.insert(row, cells[algorithm], cell).map_err(|cause| runs.error_at(line, cause))?;
    }
    grid.into_table(runs, cutoff)
}

/// A run's cell, `None` if it was not measured, or the text at fault and why.
fn read_cell<'a>(
    status: &'a str,
    time: &'a str,
    cutoff: Option<Cpu>,
) -> Result<Option<Cpu>, (&'a str, &'static str)> {
    match status.to_ascii_lowercase().as_str() {
        "?" => Ok(None),
        "ok" if time == "?" => Ok(None),
        "ok" => timed_cell(time.parse().unwrap_or(f64::NAN), cutoff)
            .map(Some)
            .map_err(|cause| (time, cause)),
        "timeout" => timeout_cell(cutoff).map(Some).map_err(|cause| (status, cause)),
        "memout" | "crash" | "not_applicable" | "other" => Ok(Some(Table::CRASH)),
        _ => Err((status, "is not one of ok, timeout, memout, crash, not_applicable and other")),
    }
}

/// The runs read so far. Rows and columns keep the order of their first mention.
#[derive(Default)]
struct Grid<'a> {
    configs: Vec<String>,
    config_numbers: HashMap<&'a str, usize>,
    rows: Vec<Row<'a>>,
    row_numbers: HashMap<(&'a str, &'a str), usize>,
}

struct Row<'a> {
    instance: &'a str,
    repetition: &'a str,
    cells: BTreeMap<usize, Option<Cpu>>,
}

impl<'a> Grid<'a> {
    fn insert(
        &mut self,
        (instance, repetition): (&'a str, &'a str),
        config: &'a str,
        cell: Option<Cpu>,
    ) -> Result<(), String> {
        let column = *self.config_numbers.entry(config).or_insert_with(|| {
            self.configs.push(config.to_owned());
            self.configs.len() - 1
        });
        let row = *self.row_numbers.entry((instance, repetition)).or_insert_with(|| {
            self.rows.push(Row { instance, repetition, cells: BTreeMap::new() });
            self.rows.len() - 1
        });
        if self.rows[row].cells.insert(column, cell).is_some() {
            return Err("an earlier row has the same instance, repetition and algorithm".into());
        }
        check_size(self.configs.len(), self.rows.len())
    }

    fn into_table(self, runs: &Text, cutoff: Option<Cpu>) -> Result<RuntimeTable, InputError> {
        let is_complete = |row: &Row| row.cells.values().flatten().count() == self.configs.len();
        let (complete, partial): (Vec<Row>, Vec<Row>) =
            self.rows.into_iter().partition(is_complete);
        let Some(first) = complete.first() else {
            return Err(runs.error("no instance has a run of every algorithm"));
        };
        let repeats = complete.iter().any(|row| row.repetition != first.repetition);
        let mut table = RuntimeTable { configs: self.configs, cutoff, ..RuntimeTable::default() };
        for Row { instance, repetition, cells } in complete {
            let name = if repeats { format!("{instance}#{repetition}") } else { instance.into() };
            table.instances.push(name);
            table.cells.extend(cells.into_values().flatten());
        }
        if let Some(row) = partial.first() {
            let cause = format!(
                "left out {} of {} rows that lack a run of some algorithm, such as {}",
                partial.len(),
                partial.len() + table.instances.len(),
                quoted(row.instance)
            );
            table.warnings.push(runs.error(cause).headline());
        }
        Ok(table)
    }
}

/// What `description.txt` says about the runs.
#[derive(Default)]
struct Description<'a> {
    cutoff: Option<Cpu>,
    measure: Option<&'a str>,
}

impl<'a> Description<'a> {
    fn parse(text: &'a Text) -> Result<Description<'a>, InputError> {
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
    let Some(inline) = lines.find_map(|line| {
        let (name, rest) = line.split_once(':')?;
        name.trim().eq_ignore_ascii_case(key).then_some(rest)
    }) else {
        return Vec::new();
    };
    let listed = lines.map_while(|line| line.trim_start().strip_prefix('-'));
    let is_wrapping = |c: char| c.is_whitespace() || "[]'\"".contains(c);
    let values = inline.split(',').chain(listed).map(|value| value.trim_matches(is_wrapping));
    values.filter(|value| !value.is_empty()).collect()
}

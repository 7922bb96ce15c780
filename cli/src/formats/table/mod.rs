//! Runtime tables: a CSV file or an ASlib folder.

mod ambiguous_columns;
mod arff;
mod aslib;
mod cell;
mod exports;
mod formula_escape;
mod grid;
mod headings;
mod layout;
mod long;
mod rows;
mod run;
mod runtimes;
mod wide;

pub(crate) use aslib::parse as parse_aslib;
pub(crate) use formula_escape::shielded;
pub(crate) use runtimes::RuntimeTable;

use super::error::{InputError, Result};
use super::text::{self, Text};
use layout::Layout;
use leaps_engine::Cpu;
use leaps_minisat_adapter::packed::Packing;
use std::path::Path;

/// The largest table, in bytes of text.
const MAX_BYTES: u64 = 2 << 30;

/// Reads a CSV file, an ASlib folder, or the `algorithm_runs.arff` in one.
pub(crate) fn read(path: &Path, cutoff: Option<Cpu>) -> Result<RuntimeTable> {
    let (folder, runs) = if path.is_dir() {
        let endings = [""].into_iter().chain(Packing::ENDINGS);
        let mut names = endings.map(|ending| path.join(format!("algorithm_runs.arff{ending}")));
        let runs = names.find(|runs| runs.exists());
        let cause = "a runtime table is a CSV file, or an ASlib folder with algorithm_runs.arff";
        (path, runs.ok_or_else(|| InputError::new(path, cause))?)
    } else if path.extension().is_some_and(|extension| extension == "arff") {
        (path.parent().unwrap_or(path), path.to_owned())
    } else {
        return parse_csv(&text::read_at_most(path, MAX_BYTES)?, cutoff);
    };
    let description = Some(folder.join("description.txt")).filter(|path| path.exists());
    let description = description.map(|path| text::read(&path)).transpose()?;
    parse_aslib(&text::read_at_most(&runs, MAX_BYTES)?, description.as_ref(), cutoff)
}

/// Parses a table with a row for each instance, one with a row for each run, or another tool's export.
pub(crate) fn parse_csv(text: &Text, cutoff: Option<Cpu>) -> Result<RuntimeTable> {
    if let Some(table) = exports::parse(text, cutoff)? {
        return Ok(table);
    }
    let (layout, mut warnings) = Layout::of(text)?;
    let mut table = match layout {
        Layout::Wide(columns) => wide::parse(text, &columns, cutoff)?,
        Layout::Long(columns) => long::parse(text, &columns, cutoff)?,
    };
    warnings.append(&mut table.warnings);
    Ok(RuntimeTable { warnings, ..table })
}

//! Runtime tables: a CSV file or an ASlib folder.

mod arff;
mod aslib;
mod cell;
mod runtimes;
mod sheet;
mod shield;

pub(crate) use aslib::parse as parse_aslib;
pub(crate) use runtimes::RuntimeTable;
pub(crate) use sheet::parse as parse_csv;
pub(crate) use shield::shielded;

use super::error::InputError;
use super::text;
use leaps_engine::Cpu;
use std::path::Path;

/// The largest table, in bytes of text.
const MAX_BYTES: u64 = 2 << 30;

/// Reads a CSV file, an ASlib folder, or the `algorithm_runs.arff` in one.
pub(crate) fn read(path: &Path, cutoff: Option<Cpu>) -> Result<RuntimeTable, InputError> {
    let (folder, runs) = if path.is_dir() {
        let names = ["algorithm_runs.arff", "algorithm_runs.arff.gz"];
        let runs = names.map(|name| path.join(name)).into_iter().find(|runs| runs.exists());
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

//! A CSV table with a row for each run.

use super::grid::Grid;
use super::layout::Long;
use super::rows::Rows;
use super::runtimes::RuntimeTable;
use crate::formats::error::{Result, quoted};
use crate::formats::text::Text;
use leaps_engine::Cpu;

/// A configuration's second run on an instance goes into a second row of that instance.
pub(super) fn parse(text: &Text, columns: &Long, cutoff: Option<Cpu>) -> Result<RuntimeTable> {
    let mut rows = Rows::of(text)?;
    rows.cells.cutoff = cutoff;
    let mut grid = Grid::default();
    while rows.advance()? {
        rows.check_width(columns.instance.max(columns.config))?;
        let instance = rows.instance(columns.instance)?.to_owned();
        if instance.is_empty() {
            return Err(rows.error(columns.instance, "this run names no instance"));
        }
        let names = |rows: &Rows| [rows.name(columns.config), &instance].map(quoted);
        let cell = columns.run.read(&mut rows, &names)?;
        let inserted = grid.insert(&instance, None, rows.name(columns.config), Some(cell));
        inserted.map_err(|cause| rows.error(0, cause))?;
    }
    rows.finish()?;
    Ok(RuntimeTable { cutoff, ..grid.into_table(text, "configuration")? })
}

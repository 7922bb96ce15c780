//! One cell of a CSV table, whose decimal mark may be a point or a comma.

use super::runtimes::{memout_cell, timed_cell, timeout_cell};
use leaps_engine::{Cpu, Table};

/// Reads a table's cells, and notes how its numbers so far have used points and commas.
#[derive(Default)]
pub(super) struct CellReader {
    pub(super) cutoff: Option<Cpu>,
    pub(super) point: Uses,
    pub(super) comma: Uses,
}

#[derive(Default)]
pub(super) struct Uses {
    /// As in `0,5`.
    pub(super) decimal: bool,
    /// As in `1,250`, where it could also separate thousands.
    pub(super) doubtful: bool,
}

impl Uses {
    fn note(&mut self, (whole, fraction): (&str, &str)) {
        let may_group =
            fraction.len() == 3 && (1..=3).contains(&whole.len()) && !whole.starts_with('0');
        self.doubtful |= may_group;
        self.decimal |= !may_group;
    }

    fn casts_doubt_on(&self, other: &Uses) -> bool {
        (self.decimal || self.doubtful) && other.doubtful
    }
}

impl CellReader {
    /// The cell, whose unit is `scale` seconds, or the rest of a sentence that starts with its text.
    pub(super) fn read(&mut self, cell: &str, scale: f64) -> Result<Cpu, &'static str> {
        let CellReader { cutoff, point, comma } = self;
        let seconds: f64 = if let Ok(seconds) = cell.parse() {
            if !point.doubtful
                && let Some(parts) = cell.split_once('.')
            {
                point.note(parts);
            }
            seconds
        } else if cell.eq_ignore_ascii_case("timeout") {
            return timeout_cell(*cutoff);
        } else if cell.eq_ignore_ascii_case("crash") {
            return Ok(Table::CRASH);
        } else if cell.eq_ignore_ascii_case("memout") {
            return Ok(memout_cell(None, *cutoff));
        } else if let Some(parts) = cell.split_once(',')
            && let Ok(seconds) = cell.replace(',', ".").parse()
        {
            comma.note(parts);
            seconds
        } else if cell.contains(',') && !cell.contains(char::is_alphabetic) {
            return Err("is not a number of seconds: write it with no thousands separator");
        } else {
            return Err("is not a number of seconds, `timeout`, `memout` or `crash`");
        };
        if point.casts_doubt_on(comma) || comma.casts_doubt_on(point) {
            let cause = "mixes points and commas in the table's numbers: use one decimal mark and \
                         no thousands separator";
            return Err(cause);
        }
        timed_cell(seconds * scale, *cutoff)
    }
}

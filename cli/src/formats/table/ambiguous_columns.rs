//! Tells from a column's cells what it holds, where its name is ambiguous.

use super::headings::is_number;
use super::rows::Rows;
use crate::formats::error::Result;
use crate::formats::text::Text;
use std::collections::{HashMap, HashSet};

fn all_cells(text: &Text, column: usize, mut test: impl FnMut(&str) -> bool) -> Result<bool> {
    let mut rows = Rows::of(text)?;
    while rows.advance()? {
        if !test(rows.cell(column)) {
            return Ok(false);
        }
    }
    Ok(true)
}

pub(super) fn holds_seeds(text: &Text, column: usize) -> Result<bool> {
    all_cells(text, column, |cell| is_number(cell.trim_start_matches('-')))
}

/// A column `timeout` may say what the limit was, and not whether it was reached.
pub(super) fn holds_limits(text: &Text, column: usize) -> Result<bool> {
    all_cells(text, column, |cell| {
        cell.replace(',', ".").parse::<f64>().is_ok_and(|limit| limit > 0.0)
    })
}

pub(super) fn has_repeats(text: &Text, column: usize) -> Result<bool> {
    let mut seen = HashSet::new();
    Ok(!all_cells(text, column, |cell| seen.insert(cell.to_owned()))?)
}

/// Whether the last of `columns` differs among the runs of one configuration on one instance as a
/// parameter would, with the same few values for each instance. If it `is_suspect`, any values do.
pub(super) fn varies(text: &Text, columns: [usize; 3], is_suspect: bool) -> Result<bool> {
    type Values = HashSet<String>;
    let mut configs: HashMap<String, HashMap<String, Values>> = HashMap::new();
    let mut rows = Rows::of(text)?;
    while rows.advance()? {
        let [instance, config, value] = columns.map(|at| rows.cell(at).to_owned());
        configs.entry(config).or_default().entry(instance).or_default().insert(value);
    }
    let mut found = false;
    for instances in configs.values() {
        if let Some(most @ 2..) = instances.values().map(Values::len).max() {
            if HashSet::<&String>::from_iter(instances.values().flatten()).len() > most {
                return Ok(is_suspect);
            }
            found = true;
        }
    }
    Ok(found)
}

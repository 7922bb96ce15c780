//! Tells from a column's cells what it holds, where its name is ambiguous.

use super::headings::is_number;
use super::rows::Rows;
use crate::formats::error::Result;
use crate::formats::text::Text;
use std::collections::{HashMap, HashSet};

fn all_cells(text: &Text, column: usize, test: impl Fn(&str) -> bool) -> Result<bool> {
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

/// How a column behaves among the runs of one configuration on one instance.
#[derive(PartialEq)]
pub(super) enum Variation {
    None,
    /// Each instance has the same few values, as with a parameter.
    Labels,
    Other,
}

pub(super) fn variation(text: &Text, [instance, config, column]: [usize; 3]) -> Result<Variation> {
    type Values = HashSet<String>;
    let mut configs: HashMap<String, HashMap<String, Values>> = HashMap::new();
    let mut rows = Rows::of(text)?;
    while rows.advance()? {
        let [instance, config, value] =
            [instance, config, column].map(|at| rows.cell(at).to_owned());
        configs.entry(config).or_default().entry(instance).or_default().insert(value);
    }
    let mut found = Variation::None;
    for instances in configs.values() {
        if let Some(most @ 2..) = instances.values().map(Values::len).max() {
            if HashSet::<&String>::from_iter(instances.values().flatten()).len() > most {
                return Ok(Variation::Other);
            }
            found = Variation::Labels;
        }
    }
    Ok(found)
}

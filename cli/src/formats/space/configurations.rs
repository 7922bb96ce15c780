//! irace's table of configurations: a header of parameter names, then one configuration a row.

use super::source::{Warnings, statements, unknown_parameter};
use crate::formats::error::{Result, quoted};
use crate::formats::text::Text;
use crate::formats::words::{self, Word};
use leaps_engine::space::{Assignment, Space, SpaceError};
use std::collections::{HashMap, HashSet};

pub(super) fn parse(space: &Space, text: &Text) -> Result<(Vec<Assignment>, Warnings)> {
    let cells = |line| words::split(line).map_err(|at| text.error_at(at, words::UNCLOSED));
    let mut lines = statements(text)?;
    let header = cells(lines.next().ok_or_else(|| text.error("the file has no header"))?)?;
    let most = space.capacity();
    if let Some(line) = lines.clone().nth(most) {
        return Err(text.error_at(line, format!("this is over the limit of {most} configurations")));
    }
    let columns = columns(space, text, &header)?;
    let mut table = Table { space, text, columns, warnings: Warnings::default() };
    let (mut found, mut seen) = (Vec::new(), HashSet::new());
    for line in lines {
        let cells = cells(line)?;
        // R writes each row's number in front, with no heading above it.
        let is_numbered = cells.len() == header.len() + 1 && cells[0].text.parse::<u64>().is_ok();
        let cells = &cells[usize::from(is_numbered)..];
        if cells.len() != header.len() {
            let cause =
                format!("this row has {} cells, but the header has {}", cells.len(), header.len());
            return Err(text.error_at(line, cause));
        }
        let assignment = table.row(line, cells)?;
        if let Some(rule) = space.clause_against(&assignment) {
            let cause = format!("left out: {} forbids it", quoted(rule.as_str()));
            table.warnings.add(text, line, cause);
        } else if !seen.insert(assignment.clone()) {
            table.warnings.add(text, line, "left out: it repeats an earlier row");
        } else {
            found.push(assignment);
        }
    }
    if found.is_empty() {
        return Err(text.error("the file holds no allowed configuration"));
    }
    Ok((found, table.warnings))
}

/// Each parameter's column, if it has one.
fn columns(space: &Space, text: &Text, header: &[Word]) -> Result<Vec<Option<usize>>> {
    let names = space.parameters().iter().map(|parameter| parameter.name.as_str());
    let indices: HashMap<&str, usize> = names.zip(0..).collect();
    let mut columns = vec![None; space.parameters().len()];
    for (column, &Word { text: name, .. }) in header.iter().enumerate() {
        match indices.get(name) {
            Some(&index) if columns[index].is_none() => columns[index] = Some(column),
            Some(_) => {
                return Err(text.error_at(name, format!("two columns are named {}", quoted(name))));
            }
            // The bookkeeping in a table that irace itself printed.
            None if name == ".ID." || name == ".PARENT." => {}
            None => return Err(text.error_at(name, unknown_parameter(space.parameters(), name))),
        }
    }
    Ok(columns)
}

struct Table<'a> {
    space: &'a Space,
    text: &'a Text,
    columns: Vec<Option<usize>>,
    warnings: Warnings,
}

impl Table<'_> {
    fn row(&mut self, line: &str, cells: &[Word]) -> Result<Assignment> {
        let parameters = self.space.parameters();
        let cell = |index: usize| self.columns[index].map(|column| cells[column]);
        let is_given = |cell: &Word| cell.is_quoted || !["NA", "<NA>"].contains(&cell.text);
        let given = |index| cell(index).filter(is_given).map(|cell| cell.text);
        let place = |name: &str| {
            let index = parameters.iter().position(|parameter| parameter.name == name);
            index.and_then(cell).map_or(line, |cell| cell.text)
        };
        let assignment = self.space.assign(given).map_err(|fault| match fault {
            SpaceError::NoValue(name) => {
                let cause = format!("{} is active in this row, and has no value", quoted(&name));
                self.text.error_at(place(&name), cause)
            }
            SpaceError::NotAValue { parameter, value } => {
                let cause = format!("{} is not a value of {}", quoted(&value), quoted(&parameter));
                self.text.error_at(place(&parameter), cause)
            }
            other => self.text.error_at(line, other),
        })?;
        let mut active = assignment.iter().peekable();
        for (index, parameter) in parameters.iter().enumerate() {
            let is_active = active.next_if(|setting| setting.name == parameter.name).is_some();
            if !is_active && let Some(value) = given(index) {
                let name = quoted(&parameter.name);
                let cause = format!("{name} is inactive in this row, so its value is not used");
                self.warnings.add(self.text, value, cause);
            }
        }
        Ok(assignment)
    }
}

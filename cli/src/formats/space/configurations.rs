//! irace's table of configurations: a header of parameter names, then one configuration a row.

use super::definition::{Assignment, Definition};
use super::expr::Value;
use super::number;
use super::parameter::{Options, Parameter};
use super::source::{Warnings, statements, unknown_parameter};
use crate::formats::error::{InputError, quoted};
use crate::formats::text::Text;
use crate::formats::words::{self, Word};
use std::collections::{HashMap, HashSet};

pub(super) fn parse(
    space: &Definition,
    text: &Text,
) -> Result<(Vec<Assignment>, Warnings), InputError> {
    let cells = |line| words::split(line).map_err(|at| text.error_at(at, words::UNCLOSED));
    let mut lines = statements(text)?;
    let header = cells(lines.next().ok_or_else(|| text.error("the file has no header"))?)?;
    let most = space.capacity();
    if let Some(line) = lines.clone().nth(most) {
        return Err(text.error_at(line, format!("this is over the limit of {most} configurations")));
    }
    let mut table = Table {
        space,
        text,
        columns: columns(space, text, &header)?,
        warnings: Warnings::default(),
    };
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
        let values = table.row(line, cells)?;
        let assignment = space.assignment(&values);
        if let Some(rule) = space.objection(&values) {
            table.warnings.add(
                text,
                line,
                format!("left out: {} forbids it", quoted(&rule.source)),
            );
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
fn columns(
    space: &Definition,
    text: &Text,
    header: &[Word],
) -> Result<Vec<Option<usize>>, InputError> {
    let names = space.parameters.iter().map(|parameter| parameter.name.as_str());
    let indices: HashMap<&str, usize> = names.zip(0..).collect();
    let mut columns = vec![None; space.parameters.len()];
    for (column, &Word { text: name, .. }) in header.iter().enumerate() {
        match indices.get(name) {
            Some(&index) if columns[index].is_none() => columns[index] = Some(column),
            Some(_) => {
                return Err(text.error_at(name, format!("two columns are named {}", quoted(name))));
            }
            // The bookkeeping in a table that irace itself printed.
            None if name == ".ID." || name == ".PARENT." => {}
            None => return Err(text.error_at(name, unknown_parameter(&space.parameters, name))),
        }
    }
    Ok(columns)
}

struct Table<'a> {
    space: &'a Definition,
    text: &'a Text,
    columns: Vec<Option<usize>>,
    warnings: Warnings,
}

impl<'a> Table<'a> {
    fn row(&mut self, line: &str, cells: &[Word]) -> Result<Vec<Value<'a>>, InputError> {
        let mut values = self.space.blank();
        for &index in &self.space.order {
            let parameter = &self.space.parameters[index];
            let cell = self.columns[index].map(|column| cells[column]);
            values[index] = self.value(parameter, parameter.options(&values), line, cell)?;
        }
        Ok(values)
    }

    fn value(
        &mut self,
        parameter: &Parameter,
        options: Options<'a>,
        line: &str,
        cell: Option<Word>,
    ) -> Result<Value<'a>, InputError> {
        let name = || quoted(&parameter.name);
        let given = cell.filter(|cell| cell.is_quoted || !["NA", "<NA>"].contains(&cell.text));
        match (options, given) {
            (Options::Inactive, Some(Word { text: value, .. })) => {
                let cause = format!("{} is inactive in this row, so its value is not used", name());
                self.warnings.add(self.text, value, cause);
                Ok(Value::Missing)
            }
            (_, None) if options.count() == Some(1) => Ok(options.case(0)),
            (_, None) => {
                let cause = format!("{} is active in this row, and has no value", name());
                Err(self.text.error_at(cell.map_or(line, |cell| cell.text), cause))
            }
            (_, Some(Word { text: value, .. })) => {
                let rounded = match (options, number::parse(value)) {
                    (Options::Between(range, ..), Some(number)) if !range.is_integer => {
                        range.digits.map(|digits| number::round(number, digits as i32).to_string())
                    }
                    _ => None,
                };
                let found = rounded.and_then(|rounded| options.find(&rounded));
                found.or_else(|| options.find(value)).ok_or_else(|| {
                    self.text
                        .error_at(value, format!("{} is not a value of {}", quoted(value), name()))
                })
            }
        }
    }
}

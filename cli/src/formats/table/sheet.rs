//! A runtime table in CSV, as programs and spreadsheets write it.

use super::cell::{DecimalMarks, read_cell};
use super::runtimes::{RuntimeTable, check_size};
use super::shield::unshielded;
use crate::formats::error::{InputError, quoted};
use crate::formats::text::Text;
use csv::{ReaderBuilder, StringRecord};
use leaps_engine::Cpu;
use std::collections::HashSet;

const DELIMITERS: [char; 4] = [',', ';', '\t', '|'];
/// How many lines may stand above the header.
const MAX_TITLE_LINES: usize = 50;
/// Names that a spreadsheet gives to a row computed from the others.
const SUMMARIES: [&str; 5] = ["total", "sum", "mean", "average", "median"];

/// Parses a header of `instance` and the configurations' names, then a row for each instance.
pub(crate) fn parse(text: &Text, cutoff: Option<Cpu>) -> Result<RuntimeTable, InputError> {
    let mut rows = Rows::from_header(text)?;
    let (name_column, configs) = rows.header()?;
    let mut table = RuntimeTable { configs, cutoff, ..RuntimeTable::default() };
    let mut marks = DecimalMarks::default();
    let mut doubt = None;
    while rows.advance()? {
        let (found, wanted) = (rows.width(), table.configs.len() + 1);
        if found > wanted || rows.record.len() < wanted {
            let cause = format!("this row has {found} cells, but the header has {wanted}");
            return Err(rows.error(found.min(wanted), cause));
        }
        let instance = unshielded(rows.record[name_column].trim());
        if SUMMARIES.iter().any(|word| instance.eq_ignore_ascii_case(word)) {
            let cause =
                format!("{} looks like a summary row: remove it or rename it", quoted(instance));
            return Err(rows.error(name_column, cause));
        }
        let cells = rows.record.iter().enumerate().filter(|&(column, _)| column != name_column);
        for ((column, cell), config) in cells.zip(&table.configs) {
            let cell = cell.trim();
            let fault = |cause| {
                let cell = if cell.is_empty() { "an empty cell".into() } else { quoted(cell) };
                let (config, instance) = (quoted(config), quoted(instance));
                rows.error(column, format!("{cell} for {config} on {instance} {cause}"))
            };
            table.cells.push(read_cell(cell, cutoff, &mut marks).map_err(fault)?);
            if marks.comma.doubtful && doubt.is_none() {
                doubt = Some(fault(
                    "may have a decimal comma or a thousands separator: write it without the comma",
                ));
            }
        }
        table.instances.push(instance.to_owned());
        check_size(table.configs.len(), table.instances.len())
            .map_err(|cause| text.error(cause))?;
    }
    if let Some(doubt) = doubt.filter(|_| !marks.comma.decimal && rows.delimiter != ';') {
        return Err(doubt);
    } else if table.instances.is_empty() {
        return Err(text.error("the table has a header but no rows"));
    }
    if let Some(twice) = first_repeat(&table.instances) {
        let name = quoted(&table.instances[twice]);
        let cause = format!("{name} has several rows; each counts as an instance");
        table.warnings.push(text.error(cause).headline());
    }
    Ok(table)
}

fn first_repeat(names: &[String]) -> Option<usize> {
    let mut seen = HashSet::new();
    names.iter().position(|name| !seen.insert(name))
}

/// The rows from the header down, and where they stand in the file.
struct Rows<'a> {
    text: &'a Text,
    start: usize,
    delimiter: char,
    reader: csv::Reader<&'a [u8]>,
    record: StringRecord,
}

impl<'a> Rows<'a> {
    fn from_header(text: &'a Text) -> Result<Rows<'a>, InputError> {
        let is_filler = |c: char| c.is_whitespace() || c == '"' || DELIMITERS.contains(&c);
        let mut lines = text.as_str().lines().filter(|line| !line.chars().all(is_filler));
        let names_instances = |line: &&str| {
            line.split_once(DELIMITERS).is_some_and(|(first, rest)| {
                is_instance_heading(first.trim_matches(is_filler)) && !rest.chars().all(is_filler)
            })
        };
        let named = lines.clone().take(MAX_TITLE_LINES).find(names_instances);
        let header = named.or(lines.next()).ok_or_else(|| text.error("the table is empty"))?;
        let Some(delimiter) = header.chars().find(|c| DELIMITERS.contains(c)) else {
            return Err(text.error_at(header, NO_HEADER));
        };
        let start = text.offset_of(header);
        let reader = ReaderBuilder::new()
            .delimiter(delimiter as u8)
            .has_headers(false)
            .flexible(true)
            .from_reader(&text.as_str().as_bytes()[start..]);
        Ok(Rows { text, start, delimiter, reader, record: StringRecord::new() })
    }

    /// The column of the instances' names, and the configurations' names.
    fn header(&mut self) -> Result<(usize, Vec<String>), InputError> {
        self.advance()?;
        let width = self.width();
        check_size(width.saturating_sub(1), 0).map_err(|cause| self.text.error(cause))?;
        let mut names: Vec<String> =
            self.record.iter().take(width).map(|cell| unshielded(cell.trim()).into()).collect();
        let heading = names.iter().position(|name| is_instance_heading(name));
        let is_cell =
            |name: &String| read_cell(name, Some(Cpu::MAX), &mut DecimalMarks::default()).is_ok();
        if width < 2 || heading.is_none() && !names[0].is_empty() && names.iter().any(is_cell) {
            return Err(self.error(0, NO_HEADER));
        }
        let name_column = heading.unwrap_or(0);
        let is_blank = |&column: &usize| column != name_column && names[column].is_empty();
        if let Some(blank) = (0..width).find(is_blank) {
            return Err(self.error(blank, "this column has no name"));
        } else if let Some(twice) = first_repeat(&names) {
            return Err(
                self.error(twice, format!("two columns are named {}", quoted(&names[twice])))
            );
        }
        names.remove(name_column);
        Ok((name_column, names))
    }

    /// Moves to the next row that is not blank.
    fn advance(&mut self) -> Result<bool, InputError> {
        while self.reader.read_record(&mut self.record).map_err(|error| self.text.error(error))? {
            if self.width() > 0 {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The number of cells, less the empty ones at the end.
    fn width(&self) -> usize {
        let blank = self.record.iter().rev().take_while(|cell| cell.trim().is_empty());
        self.record.len() - blank.count()
    }

    fn error(&self, column: usize, cause: impl std::fmt::Display) -> InputError {
        let offset = self.start + self.record.position().map_or(0, |at| at.byte() as usize);
        let mut rest =
            self.text.as_str().get(offset..).unwrap_or_default().trim_start_matches('\n');
        for _ in 0..column {
            let mut in_quotes = false;
            let end = rest.find(|c| {
                in_quotes ^= c == '"';
                !in_quotes && (c == self.delimiter || c == '\n')
            });
            rest = &rest[end.unwrap_or(rest.len())..];
            rest = rest.strip_prefix(self.delimiter).unwrap_or(rest);
        }
        self.text.error_at(rest, cause)
    }
}

const NO_HEADER: &str =
    "a runtime table starts with a header such as `instance,first-config,second-config`";

fn is_instance_heading(cell: &str) -> bool {
    ["instance", "instances", "instance_id"].iter().any(|word| cell.eq_ignore_ascii_case(word))
}

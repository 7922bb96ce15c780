//! A runtime table in CSV, as programs and spreadsheets write it.

use super::runtimes::{RuntimeTable, check_size, timed_cell, timeout_cell};
use crate::formats::error::{InputError, quoted};
use crate::formats::text::Text;
use csv::{ReaderBuilder, StringRecord};
use leaps_engine::{Cpu, Table};
use std::collections::HashSet;

const DELIMITERS: [char; 4] = [',', ';', '\t', '|'];
/// How many lines may stand above the header.
const MAX_TITLE_LINES: usize = 50;

/// Parses a header of `instance` and the configurations' names, then a row for each instance.
pub(crate) fn parse(text: &Text, cutoff: Option<Cpu>) -> Result<RuntimeTable, InputError> {
    let mut rows = Rows::from_header(text)?;
    let mut table = RuntimeTable { configs: rows.header()?, cutoff, ..RuntimeTable::default() };
    let mut marks = DecimalMarks::default();
    while rows.advance()? {
        let (found, wanted) = (rows.width(), table.configs.len() + 1);
        if found > wanted || rows.record.len() < wanted {
            let cause = format!("this row has {found} cells, but the header has {wanted}");
            return Err(rows.error(found.min(wanted), cause));
        }
        let instance = rows.record[0].trim();
        for (column, (cell, config)) in (1..).zip(rows.record.iter().skip(1).zip(&table.configs)) {
            let cell = cell.trim();
            let fault = |cause| {
                let cell = if cell.is_empty() { "an empty cell".into() } else { quoted(cell) };
                let (config, instance) = (quoted(config), quoted(instance));
                rows.error(column, format!("{cell} for {config} on {instance} {cause}"))
            };
            table.cells.push(read_cell(cell, cutoff, &mut marks).map_err(fault)?);
            if marks.comma && marks.doubt.is_none() {
                marks.doubt = Some(fault(
                    "may have a decimal comma or a thousands separator: write it without the comma",
                ));
            }
        }
        table.instances.push(instance.to_owned());
        check_size(table.configs.len(), table.instances.len())
            .map_err(|cause| text.error(cause))?;
    }
    if let Some(doubt) = marks.doubt.filter(|_| !marks.certain_comma && rows.delimiter != ';') {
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

/// The decimal marks seen so far. `1,250` alone could be read in two ways.
#[derive(Default)]
struct DecimalMarks {
    point: bool,
    comma: bool,
    certain_comma: bool,
    doubt: Option<InputError>,
}

fn read_cell(
    cell: &str,
    cutoff: Option<Cpu>,
    marks: &mut DecimalMarks,
) -> Result<Cpu, &'static str> {
    const UNKNOWN: &str = "is not a number of seconds, `timeout` or `crash`";
    let seconds = if let Ok(seconds) = cell.parse() {
        marks.point = marks.point || cell.contains('.');
        seconds
    } else if cell.eq_ignore_ascii_case("timeout") {
        return timeout_cell(cutoff);
    } else if cell.eq_ignore_ascii_case("crash") {
        return Ok(Table::CRASH);
    } else {
        let (whole, fraction) = cell.split_once(',').ok_or(UNKNOWN)?;
        marks.comma = true;
        marks.certain_comma |= fraction.len() != 3 || whole.len() > 3 || whole.starts_with('0');
        format!("{whole}.{fraction}").parse().map_err(|_| UNKNOWN)?
    };
    if marks.point && marks.comma {
        return Err("mixes points and commas in the table's numbers: use one decimal mark and \
                    no thousands separator");
    }
    timed_cell(seconds, cutoff)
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

    /// The configurations' names.
    fn header(&mut self) -> Result<Vec<String>, InputError> {
        self.advance()?;
        let width = self.width();
        check_size(width.saturating_sub(1), 0).map_err(|cause| self.text.error(cause))?;
        let mut cells = self.record.iter().take(width).map(str::trim);
        let corner = cells.next().unwrap_or_default();
        let names: Vec<String> = cells.map(str::to_owned).collect();
        let is_cell =
            |name: &String| read_cell(name, Some(Cpu::MAX), &mut DecimalMarks::default()).is_ok();
        let is_data =
            !corner.is_empty() && !is_instance_heading(corner) && names.iter().any(is_cell);
        if names.is_empty() || is_data {
            Err(self.error(0, NO_HEADER))
        } else if let Some(blank) = names.iter().position(String::is_empty) {
            Err(self.error(blank + 1, "this column has no name"))
        } else if let Some(twice) = first_repeat(&names) {
            Err(self.error(twice + 1, format!("two columns are named {}", quoted(&names[twice]))))
        } else {
            Ok(names)
        }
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

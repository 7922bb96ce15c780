//! The rows of a CSV table, as programs and spreadsheets write it.

use super::cell::CellReader;
use super::formula_escape::unshielded;
use super::headings::Heading;
use super::runtimes::check_size;
use crate::formats::error::{InputError, Result, quoted};
use crate::formats::text::Text;
use csv::{ReaderBuilder, StringRecord};
use leaps_engine::Cpu;

const DELIMITERS: [char; 4] = [',', ';', '\t', '|'];
/// How many lines may stand above the header.
const MAX_TITLE_LINES: usize = 50;

pub(super) const NO_HEADER: &str =
    "a runtime table starts with a header such as `instance,first-config,second-config`";

/// Gives the configuration and the instance of a run in the present row, for a message.
pub(super) type RunNames<'a> = &'a dyn Fn(&Rows) -> [String; 2];

/// The rows from the header down, and where they stand in the file.
pub(super) struct Rows<'a> {
    /// The header's cells.
    pub names: Vec<String>,
    text: &'a Text,
    start: usize,
    delimiter: char,
    reader: csv::Reader<&'a [u8]>,
    record: StringRecord,
    pub cells: CellReader,
    /// The first number whose comma may separate thousands.
    doubt: Option<InputError>,
}

impl<'a> Rows<'a> {
    /// Stands at the header.
    pub(super) fn of(text: &'a Text) -> Result<Rows<'a>> {
        Rows::below(text, MAX_TITLE_LINES)
    }

    /// Takes the first row for the header, whatever follows.
    pub(super) fn from_top(text: &'a Text) -> Result<Rows<'a>> {
        Rows::below(text, 0)
    }

    fn below(text: &'a Text, most_titles: usize) -> Result<Rows<'a>> {
        let is_filler = |c: char| c.is_whitespace() || c == '"' || DELIMITERS.contains(&c);
        let mut lines = text.as_str().lines().filter(|line| !line.chars().all(is_filler));
        let names_instances = |line: &&str| {
            line.split_once(DELIMITERS).is_some_and(|(first, rest)| {
                Heading::of(first) == Heading::Instance && !rest.chars().all(is_filler)
            })
        };
        let named = lines.clone().take(most_titles).find(names_instances);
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
        let (record, cells) = (StringRecord::new(), CellReader::default());
        let mut rows =
            Rows { names: Vec::new(), text, start, delimiter, reader, record, cells, doubt: None };
        rows.advance()?;
        let width = rows.width();
        check_size(width.saturating_sub(1), 0).map_err(|cause| text.error(cause))?;
        rows.names = (0..width).map(|column| rows.name(column).to_owned()).collect();
        if width < 2 { Err(rows.error(0, NO_HEADER)) } else { Ok(rows) }
    }

    pub(super) fn cell(&self, column: usize) -> &str {
        self.record.get(column).unwrap_or_default().trim()
    }

    pub(super) fn all_cells(&self) -> Vec<String> {
        (0..self.width()).map(|column| self.cell(column).to_owned()).collect()
    }

    pub(super) fn name(&self, column: usize) -> &str {
        unshielded(self.cell(column))
    }

    /// The instance's name in `column`, which must not be that of a row computed from the others.
    pub(super) fn instance(&self, column: usize) -> Result<&str> {
        const SUMMARIES: [&str; 5] = ["total", "sum", "mean", "average", "median"];
        let name = self.name(column);
        if SUMMARIES.iter().any(|word| name.eq_ignore_ascii_case(word)) {
            let cause =
                format!("{} looks like a summary row: remove it or rename it", quoted(name));
            return Err(self.error(column, cause));
        }
        Ok(name)
    }

    /// Refuses a row that is wider than the header, or that ends before the column `last`.
    pub(super) fn check_width(&self, last: usize) -> Result<()> {
        let (found, wanted) = (self.width(), self.names.len());
        if found > wanted || self.record.len() <= last {
            let cause = format!("this row has {found} cells, but the header has {wanted}");
            return Err(self.error(found.min(wanted), cause));
        }
        Ok(())
    }

    /// The time in `column`, in units of `scale` seconds.
    pub(super) fn time(&mut self, column: usize, scale: f64, run: RunNames) -> Result<Cpu> {
        let cell = self.record.get(column).unwrap_or_default().trim();
        let time = self.cells.read(cell, scale);
        let fault = |cause| {
            let cell = if cell.is_empty() { "an empty cell".into() } else { quoted(cell) };
            let [config, instance] = run(self);
            self.error(column, format!("{cell} for {config} on {instance} {cause}"))
        };
        let time = time.map_err(fault)?;
        if self.cells.comma.doubtful && self.doubt.is_none() {
            let cause =
                "may have a decimal comma or a thousands separator: write it without the comma";
            self.doubt = Some(fault(cause));
        }
        Ok(time)
    }

    /// Whether the points so far may all separate thousands, as they do beside semicolons.
    pub(super) fn points_may_group(&self) -> bool {
        self.delimiter == ';' && self.cells.point.doubtful && !self.cells.point.decimal
    }

    /// Refuses the table if its times, all read by now, leave open what a comma means.
    pub(super) fn finish(self) -> Result<()> {
        let comma_is_decimal = self.cells.comma.decimal || self.delimiter == ';';
        if comma_is_decimal { Ok(()) } else { self.doubt.map_or(Ok(()), Err) }
    }

    /// Moves to the next row that is not blank.
    pub(super) fn advance(&mut self) -> Result<bool> {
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

    /// An error at a heading. `cause` is the rest of a sentence that starts with its name.
    pub(super) fn ambiguous(&self, column: usize, cause: &str) -> InputError {
        let name = quoted(&self.names[column]);
        self.error(column, format!("the layout is ambiguous: {name} {cause}"))
    }

    pub(super) fn error(&self, column: usize, cause: impl std::fmt::Display) -> InputError {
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

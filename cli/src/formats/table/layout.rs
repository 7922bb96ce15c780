//! Tells what the rows and columns of a CSV table are, or says what leaves that open.

use super::cell::{DecimalMarks, read_cell};
use super::headings::Heading;
use super::rows::{NO_HEADER, Rows};
use crate::formats::error::{InputError, quoted};
use crate::formats::text::Text;
use leaps_engine::Cpu;
use std::collections::HashSet;

pub(super) const NAME_THE_COLUMNS: &str =
    "if a row is one run, name the columns `instance`, `config` and `runtime`";

pub(super) enum Layout {
    Wide(Wide),
    Long(Long),
}

/// The columns of a table with a row for each instance.
pub(super) struct Wide {
    pub instance: usize,
    pub configs: Vec<usize>,
    /// Whether a column of seeds explains repeated instances.
    pub has_seeds: bool,
}

/// The columns of a table with a row for each run.
pub(super) struct Long {
    pub instance: usize,
    pub config: usize,
    pub time: usize,
    pub status: Option<usize>,
}

/// The header, and what a first look at the rows has found.
struct Survey<'a> {
    text: &'a Text,
    header: Rows<'a>,
    headings: Vec<Heading>,
    /// For each column, whether it holds words and no time.
    is_text: Vec<bool>,
    has_times: Vec<bool>,
    warnings: Vec<String>,
}

fn is_time(cell: &str) -> bool {
    read_cell(cell, Some(Cpu::MAX), &mut DecimalMarks::default()).is_ok()
}

impl Layout {
    /// The layout, and warnings of the columns that it leaves out.
    pub(super) fn of(text: &Text) -> Result<(Layout, Vec<String>), InputError> {
        let mut survey = Survey::new(text)?;
        let instance = survey.instance_column();
        survey.check_header(instance)?;
        let layout = match survey.long(instance)? {
            Some(long) => Layout::Long(long),
            None => Layout::Wide(survey.wide(instance)?),
        };
        let used: HashSet<usize> = match &layout {
            Layout::Long(it) => [it.config, it.time].into_iter().chain(it.status).collect(),
            Layout::Wide(it) => it.configs.iter().copied().collect(),
        };
        let unused = survey.columns(|column| column != instance && !used.contains(&column));
        let named = unused.iter().filter(|&&column| !survey.header.names[column].is_empty());
        if let named @ [first, ..] = &Vec::from_iter(named.copied())[..] {
            let cause = format!("left out, as holding no runtimes: {}", survey.listed(named));
            survey.warnings.push(survey.header.error(*first, cause).headline());
        }
        Ok((layout, survey.warnings))
    }
}

impl<'a> Survey<'a> {
    fn new(text: &'a Text) -> Result<Survey<'a>, InputError> {
        let (header, mut rows) = (Rows::of(text)?, Rows::of(text)?);
        let headings = Vec::from_iter(header.names.iter().map(|name| Heading::of(name)));
        let mut is_text = vec![false; headings.len()];
        let mut undecided = Vec::from_iter(0..headings.len());
        while !undecided.is_empty() && rows.advance()? {
            undecided.retain(|&column| {
                let cell = rows.cell(column);
                // A number that cannot be read is a fault to report, not a remark.
                let is_number = is_time(cell) || cell.parse::<f64>().is_ok();
                is_text[column] =
                    !is_number && (is_text[column] || cell.contains(char::is_alphabetic));
                !is_number
            });
            // The instances' names alone are not worth a pass over a large table.
            if undecided == [0] && is_text[0] {
                break;
            }
        }
        let mut has_times = vec![true; headings.len()];
        undecided.into_iter().for_each(|column| has_times[column] = false);
        Ok(Survey { text, header, headings, is_text, has_times, warnings: Vec::new() })
    }

    fn columns(&self, wanted: impl Fn(usize) -> bool) -> Vec<usize> {
        (0..self.headings.len()).filter(|&column| wanted(column)).collect()
    }

    fn listed(&self, columns: &[usize]) -> String {
        const SHOWN: usize = 8;
        let names = columns.iter().take(SHOWN).map(|&column| quoted(&self.header.names[column]));
        Vec::from_iter(names.chain((columns.len() > SHOWN).then(|| "...".to_owned()))).join(", ")
    }

    fn instance_column(&self) -> usize {
        let first =
            |wanted: &dyn Fn(usize) -> bool| (0..self.headings.len()).find(|&it| wanted(it));
        let has_names =
            |column: usize, heading| self.headings[column] == heading && self.is_text[column];
        let is_taken = |column: usize| {
            matches!(self.headings[column], Heading::Config | Heading::Seed | Heading::Time { .. })
        };
        let is_row_number = self.headings[0] == Heading::Remark && !self.is_text[0];
        first(&|it| has_names(it, Heading::Instance))
            .or_else(|| first(&|it| self.headings[it] == Heading::Instance))
            .or_else(|| first(&|it| has_names(it, Heading::MaybeInstance)))
            .or_else(|| first(&|it| is_row_number && has_names(it, Heading::Other)))
            .or_else(|| first(&|it| !is_taken(it) && (it == 0 || self.is_text[it])))
            .unwrap_or(0)
    }

    fn check_header(&mut self, instance: usize) -> Result<(), InputError> {
        let names = &self.header.names;
        let is_named = self.headings[instance] != Heading::Other || names[0].is_empty();
        if !is_named && names.iter().any(|name| is_time(name)) {
            if !self.has_numbered_columns()? {
                let cause =
                    format!("{NO_HEADER}; if this is one, rename its first column to `instance`");
                return Err(self.header.error(0, cause));
            }
            let cause = "this row is read as the header, whose configurations are numbered";
            self.warnings.push(self.header.error(0, cause).headline());
        }
        // pandas and R write the rows' numbers under an empty first cell.
        let is_blank = |&column: &usize| {
            column != instance && names[column].is_empty() && self.has_times[column]
        };
        if let Some(blank) = (1..names.len()).find(is_blank) {
            return Err(self.header.error(blank, "this column has no name"));
        }
        let mut seen = HashSet::new();
        match names.iter().position(|name| !name.is_empty() && !seen.insert(name)) {
            Some(twice) => Err(self
                .header
                .error(twice, format!("two columns are named {}", quoted(&names[twice])))),
            None => Ok(()),
        }
    }

    /// A word and whole numbers in ascending order, above a row whose times are not all whole.
    fn has_numbered_columns(&self) -> Result<bool, InputError> {
        let (first, others) = (&self.header.names[0], &self.header.names[1..]);
        let numbers: Option<Vec<u64>> = others.iter().map(|name| name.parse().ok()).collect();
        let mut rows = Rows::of(self.text)?;
        Ok(first.chars().all(|it| it.is_alphabetic() || it == ' ' || it == '_')
            && numbers.is_some_and(|numbers| numbers.is_sorted_by(|a, b| a < b))
            && rows.advance()?
            && (1..=others.len()).any(|column| rows.cell(column).contains(['.', ','])))
    }

    fn names_repeat(&self, instance: usize) -> Result<bool, InputError> {
        let (mut rows, mut seen) = (Rows::of(self.text)?, HashSet::new());
        while rows.advance()? {
            if !seen.insert(rows.cell(instance).to_owned()) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The columns, if a row is one run.
    fn long(&self, instance: usize) -> Result<Option<Long>, InputError> {
        let headed = |wanted: fn(Heading) -> bool| {
            self.columns(|it| it != instance && wanted(self.headings[it]))
        };
        let mut configs = headed(|it| it == Heading::Config);
        let mut times = headed(|it| matches!(it, Heading::Time { .. }));
        let others = headed(|it| matches!(it, Heading::Other | Heading::MaybeInstance));
        let others = others.into_iter().filter(|&it| !self.header.names[it].is_empty());
        let (words, numbers): (Vec<_>, Vec<_>) = others.partition(|&it| self.is_text[it]);
        if configs.is_empty() || times.is_empty() {
            // Beside seeds, a column of words and several of times are a wide table with remarks.
            let has_seeds = self.headings.contains(&Heading::Seed);
            let has_hint = !(configs.is_empty() && times.is_empty())
                || !words.is_empty() && (numbers.len() == 1 || !has_seeds);
            let width = configs.len() + times.len() + words.len() + numbers.len();
            if !has_hint || width < 2 || !self.names_repeat(instance)? {
                return Ok(None);
            }
            if configs.is_empty() {
                configs = if times.is_empty() { words } else { [words, numbers.clone()].concat() };
            }
            if times.is_empty() {
                times = numbers;
            }
        }
        let config = self.only(configs, "config", "tell the configuration")?;
        let time = self.only(times, "runtime", "be the time")?;
        let status = headed(|it| it == Heading::Status);
        let status = (!status.is_empty()).then(|| self.only(status, "status", "be the status"));
        Ok(Some(Long { instance, config, time, status: status.transpose()? }))
    }

    /// The one of `columns`, or the one that is called `name`.
    fn only(&self, columns: Vec<usize>, name: &str, role: &str) -> Result<usize, InputError> {
        let named = columns.iter().find(|&&it| self.header.names[it].eq_ignore_ascii_case(name));
        match (named, &columns[..]) {
            (Some(&column), _) | (None, &[column]) => Ok(column),
            (None, []) => {
                Err(self.header.error(0, format!("the layout is ambiguous: {NAME_THE_COLUMNS}")))
            }
            (None, &[first, ..]) => {
                let cause = format!(
                    "the layout is ambiguous: a row seems to be one run, and each of {} could \
                     {role}. Name the one that counts `{name}`, or else keep only the columns of \
                     instances, seeds and configurations' times",
                    self.listed(&columns)
                );
                Err(self.header.error(first, cause))
            }
        }
    }

    fn wide(&self, instance: usize) -> Result<Wide, InputError> {
        let configs = self.columns(|column| {
            let is_other = matches!(
                self.headings[column],
                Heading::Seed
                    | Heading::Remark
                    | Heading::Status
                    | Heading::Summary
                    | Heading::Instance
            );
            column != instance
                && !is_other
                && !self.is_text[column]
                && !self.header.names[column].is_empty()
        });
        if configs.is_empty() {
            return Err(self.header.error(0, format!("no column holds runtimes: {NO_HEADER}")));
        }
        Ok(Wide { instance, configs, has_seeds: self.headings.contains(&Heading::Seed) })
    }
}

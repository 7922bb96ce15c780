//! Tells what the rows and columns of a CSV table are, or says what leaves that open.

use super::ambiguous_columns::{has_repeats, holds_limits, holds_seeds, varies};
use super::cell::CellReader;
use super::headings::{self, Ending, Heading, SECOND};
use super::rows::{NO_HEADER, Rows};
use super::run::RunColumns;
use crate::formats::error::{Result, quoted};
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
    pub configs: Vec<RunColumns>,
    /// Whether a column of seeds explains repeated instances.
    pub has_seeds: bool,
}

/// The columns of a table with a row for each run.
pub(super) struct Long {
    pub instance: usize,
    pub config: usize,
    pub run: RunColumns,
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
    CellReader { cutoff: Some(Cpu::MAX), ..CellReader::default() }.read(cell, 1.0).is_ok()
}

impl Layout {
    /// The layout, and warnings of the columns that it leaves out.
    pub(super) fn of(text: &Text) -> Result<(Layout, Vec<String>)> {
        let mut survey = Survey::new(text)?;
        let instance = survey.instance_column();
        survey.check_header(instance)?;
        let layout = match survey.long(instance)? {
            Some(long) => Layout::Long(long),
            None => Layout::Wide(survey.wide(instance)?),
        };
        let (runs, mut used) = match &layout {
            Layout::Long(long) => (std::slice::from_ref(&long.run), HashSet::from([long.config])),
            Layout::Wide(wide) => (&wide.configs[..], HashSet::new()),
        };
        used.extend(runs.iter().map(|run| run.time));
        used.extend(runs.iter().flat_map(|run| &run.endings).map(|&(_, column)| column));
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
    fn new(text: &'a Text) -> Result<Survey<'a>> {
        let (header, mut rows) = (Rows::of(text)?, Rows::of(text)?);
        let mut headings = Vec::from_iter(header.names.iter().map(|name| Heading::of(name)));
        for (column, heading) in headings.iter_mut().enumerate() {
            let words = headings::words(&header.names[column]);
            let is_plain_seed = ["randomseed", "rngseed", "rndseed"].contains(&&*words.concat());
            let may_be_limit = matches!(heading, Heading::Ending(_))
                && words.first().is_some_and(|word| word == "timeout");
            let ends_with_seed = matches!(&words[..], [_, .., last] if last == "seed");
            let may_be_config = *heading == Heading::Seed && ends_with_seed && !is_plain_seed;
            if may_be_config && !holds_seeds(text, column)? {
                *heading = Heading::MaybeCount;
            } else if may_be_limit && holds_limits(text, column)? {
                *heading = Heading::Remark;
            }
        }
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
        let first = |wanted: &dyn Fn(usize) -> bool| self.columns(wanted).first().copied();
        let has_names =
            |column: usize, heading| self.headings[column] == heading && self.is_text[column];
        let is_taken = |column: usize| {
            matches!(self.headings[column], Heading::Config | Heading::Seed | Heading::Time)
        };
        let is_row_number = self.headings[0] == Heading::Remark && !self.is_text[0];
        let is_unknown =
            |column| has_names(column, Heading::Other) || has_names(column, Heading::MaybeCount);
        first(&|column| has_names(column, Heading::Instance))
            .or_else(|| first(&|column| self.headings[column] == Heading::Instance))
            .or_else(|| first(&|column| has_names(column, Heading::MaybeInstance)))
            .or_else(|| first(&|column| is_row_number && is_unknown(column)))
            .or_else(|| first(&|column| !is_taken(column) && (column == 0 || self.is_text[column])))
            .unwrap_or(0)
    }

    fn check_header(&mut self, instance: usize) -> Result<()> {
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
        let twice = names.iter().position(|name| !name.is_empty() && !seen.insert(name));
        let Some(twice) = twice else { return Ok(()) };
        Err(self.header.error(twice, format!("two columns are named {}", quoted(&names[twice]))))
    }

    /// A word and whole numbers in ascending order, above a row whose times are not all whole.
    fn has_numbered_columns(&self) -> Result<bool> {
        let (first, others) = (&self.header.names[0], &self.header.names[1..]);
        let numbers: Option<Vec<u64>> = others.iter().map(|name| name.parse().ok()).collect();
        let mut rows = Rows::of(self.text)?;
        Ok(first.chars().all(|sign| sign.is_alphabetic() || sign == ' ' || sign == '_')
            && numbers.is_some_and(|numbers| numbers.is_sorted_by(|a, b| a < b))
            && rows.advance()?
            && (1..=others.len()).any(|column| rows.cell(column).contains(['.', ','])))
    }

    /// The columns, if a row is one run.
    fn long(&self, instance: usize) -> Result<Option<Long>> {
        let headed = |wanted: fn(Heading) -> bool| {
            self.columns(|column| column != instance && wanted(self.headings[column]))
        };
        let mut configs = headed(|heading| heading == Heading::Config);
        let mut times = headed(|heading| heading == Heading::Time);
        let counts = headed(|heading| matches!(heading, Heading::Size | Heading::MaybeCount));
        let others = headed(|heading| matches!(heading, Heading::Other | Heading::MaybeInstance));
        let others = others.into_iter().filter(|&column| !self.header.names[column].is_empty());
        let (words, numbers): (Vec<_>, Vec<_>) = others.partition(|&column| self.is_text[column]);
        if configs.is_empty() || times.is_empty() {
            // Beside seeds, a column of words and several of times are a wide table with remarks.
            let has_seeds = self.headings.contains(&Heading::Seed);
            let has_hint = !(configs.is_empty() && times.is_empty())
                || !words.is_empty() && (numbers.len() == 1 || !has_seeds);
            let width = configs.len() + times.len() + words.len() + numbers.len() + counts.len();
            if !has_hint || width < 2 || !has_repeats(self.text, instance)? {
                return Ok(None);
            }
            if configs.is_empty() {
                configs = if times.is_empty() { words } else { [words, numbers.clone()].concat() };
            }
            if configs.is_empty() {
                configs = counts;
            }
            if times.is_empty() {
                times = numbers;
            }
        }
        let config = self.only(configs, "config", "tell the configuration")?;
        let time = self.only(times, "runtime", "be the time")?;
        let statuses = headed(|heading| heading == Heading::Ending(Ending::Status));
        let status = (!statuses.is_empty()).then(|| self.only(statuses, "status", "be the status"));
        let status = status.transpose()?;
        let mut endings = Vec::from_iter(self.endings(instance));
        endings.retain(|&(ending, column)| ending != Ending::Status || Some(column) == status);
        endings.sort();
        let (name, unclear) = (&self.header.names[time], ["min", "m", "h", "ticks", "cycles"]);
        if let [_, .., last] = &headings::words(name)[..]
            && unclear.contains(&last.as_str())
        {
            return Err(self.header.ambiguous(time, "has an unclear unit. End its name with `s`, `ms`, `us`, `ns`, `minutes` or `hours`"));
        }
        self.check_repeats(instance, config, time)?;
        let run = RunColumns { time, unit: headings::unit(name).unwrap_or(SECOND), endings };
        Ok(Some(Long { instance, config, run }))
    }

    fn endings(&self, instance: usize) -> impl Iterator<Item = (Ending, usize)> {
        self.headings.iter().enumerate().filter_map(move |(column, heading)| match heading {
            Heading::Ending(ending) if column != instance => Some((*ending, column)),
            _ => None,
        })
    }

    /// Refuses a column that would be left out, but may tell configurations apart.
    fn check_repeats(&self, instance: usize, config: usize, time: usize) -> Result<()> {
        let has_seeds = self.headings.contains(&Heading::Seed);
        let is_unused = |column| {
            ![instance, config, time].contains(&column) && !self.header.names[column].is_empty()
        };
        for column in self.columns(is_unused) {
            let is_suspect = match self.headings[column] {
                Heading::Config => true,
                Heading::Other | Heading::MaybeInstance | Heading::Extreme => !has_seeds,
                Heading::Size | Heading::MaybeCount => false,
                _ => continue,
            };
            if varies(self.text, [instance, config, column], is_suspect)? {
                let cause = "differs between runs of one configuration on one instance. If it is a \
                             parameter, join it to the configuration's name; or else remove it";
                return Err(self.header.ambiguous(column, cause));
            }
        }
        Ok(())
    }

    /// The one of `columns`, or the one that is called `name`.
    fn only(&self, columns: Vec<usize>, name: &str, role: &str) -> Result<usize> {
        let named = columns.iter().find(|&&at| self.header.names[at].eq_ignore_ascii_case(name));
        if let (Some(&column), _) | (None, &[column]) = (named, &columns[..]) {
            return Ok(column);
        }
        let none = || self.header.error(0, format!("the layout is ambiguous: {NAME_THE_COLUMNS}"));
        let first = *columns.first().ok_or_else(none)?;
        let cause = format!(
            "the layout is ambiguous: a row seems to be one run, and each of {} could {role}. Name \
             the one that counts `{name}`, or else keep only the columns of instances, seeds and \
             configurations' times",
            self.listed(&columns)
        );
        Err(self.header.error(first, cause))
    }

    /// A configuration's name may only happen to end like a unit, so all must have one, or none.
    fn with_units(&self, configs: &[usize]) -> Result<Vec<RunColumns>> {
        let unit = |column: usize| headings::unit(&self.header.names[column]);
        let all_have_one = configs.iter().all(|&column| unit(column).is_some());
        let run = |&time: &usize| {
            let (name, unit) = (&self.header.names[time], unit(time).unwrap_or(SECOND));
            let is_amount =
                matches!(&headings::words(name)[..], [.., word, _] if headings::is_number(word));
            if unit != SECOND && (!all_have_one || is_amount && !name.ends_with([')', ']'])) {
                let cause = "may end with the unit of its times. End each configuration's name \
                             with one, as in `a (ms)`, or none";
                return Err(self.header.ambiguous(time, cause));
            }
            Ok(RunColumns { time, unit, endings: Vec::new() })
        };
        configs.iter().map(run).collect()
    }

    /// Gives a column such as `a_status` to the configuration `a`.
    fn attach_endings(&self, instance: usize, configs: &mut [RunColumns]) -> Result<()> {
        let names = &self.header.names;
        for (ending, column) in self.endings(instance) {
            let subject =
                headings::ending(&names[column]).map(|ending| ending.1).unwrap_or_default();
            let is_alone = configs.len() == 1 && subject.is_empty();
            let mut owners = configs.iter_mut().filter(|run| {
                let name = &names[run.time];
                let spellings = [headings::words(name).concat(), headings::subject_of_time(name)];
                is_alone || !subject.is_empty() && spellings.contains(&subject)
            });
            match (owners.next(), owners.next()) {
                // The instance's own status, such as `SAT`.
                _ if ending == Ending::Status && ["", "expected"].contains(&&*subject) => {}
                (Some(owner), None) => {
                    owner.endings.push((ending, column));
                    owner.endings.sort();
                }
                _ => {
                    let cause = "seems to say how runs have ended, but not whose. Name it after its \
                                 configuration, as in `a_status`, remove it or, if it is a \
                                 configuration, rename it";
                    return Err(self.header.ambiguous(column, cause));
                }
            }
        }
        Ok(())
    }

    fn wide(&self, instance: usize) -> Result<Wide> {
        let configs = self.columns(|column| {
            use Heading::{Ending, Instance, Remark, Seed, Size, Summary};
            let heading = self.headings[column];
            let is_other = matches!(heading, Seed | Remark | Ending(_) | Size | Summary | Instance);
            let is_named = !self.header.names[column].is_empty();
            column != instance && is_named && !is_other && !self.is_text[column]
        });
        if configs.is_empty() {
            return Err(self.header.error(0, format!("no column holds runtimes: {NO_HEADER}")));
        }
        if let Some(&column) = configs.iter().find(|&&at| self.headings[at] == Heading::MaybeCount)
        {
            let cause =
                "seems to hold no runtimes. Remove it or, if it is a configuration, rename it";
            return Err(self.header.ambiguous(column, cause));
        }
        let mut configs = self.with_units(&configs)?;
        self.attach_endings(instance, &mut configs)?;
        Ok(Wide { instance, configs, has_seeds: self.headings.contains(&Heading::Seed) })
    }
}

//! Puts single runs together into a table.

use super::runtimes::{RuntimeTable, check_size};
use crate::formats::error::{Result, quoted};
use crate::formats::text::Text;
use leaps_engine::Cpu;
use std::collections::{BTreeMap, HashMap};

/// Names in the order of their first mention.
#[derive(Default)]
struct Names {
    all: Vec<String>,
    numbers: HashMap<String, usize>,
}

impl Names {
    fn number(&mut self, name: &str) -> usize {
        self.numbers.get(name).copied().unwrap_or_else(|| {
            self.numbers.insert(name.to_owned(), self.all.len());
            self.all.push(name.to_owned());
            self.all.len() - 1
        })
    }
}

/// The runs read so far. Each repetition of an instance is a row of its own.
#[derive(Default)]
pub(super) struct Grid {
    configs: Names,
    instances: Names,
    repetitions: Names,
    rows: Vec<Row>,
    row_numbers: HashMap<(usize, usize), usize>,
    /// For each instance and configuration, its runs that had no repetition of their own.
    unnumbered: HashMap<(usize, usize), usize>,
}

struct Row {
    instance: usize,
    repetition: usize,
    /// `None` for a run that was not measured.
    cells: BTreeMap<usize, Option<Cpu>>,
}

impl Grid {
    /// Without a `repetition`, a configuration's runs on an instance are numbered as they come.
    pub(super) fn insert(
        &mut self,
        instance: &str,
        repetition: Option<&str>,
        config: &str,
        cell: Option<Cpu>,
    ) -> Result<(), String> {
        let (instance, column) = (self.instances.number(instance), self.configs.number(config));
        let repetition = match repetition {
            Some(name) => self.repetitions.number(name),
            None => {
                let count = self.unnumbered.entry((instance, column)).or_default();
                *count += 1;
                self.repetitions.number(&count.to_string())
            }
        };
        let row = *self.row_numbers.entry((instance, repetition)).or_insert_with(|| {
            self.rows.push(Row { instance, repetition, cells: BTreeMap::new() });
            self.rows.len() - 1
        });
        if self.rows[row].cells.insert(column, cell).is_some() {
            return Err("an earlier row has the same instance, repetition and algorithm".into());
        }
        check_size(self.configs.all.len(), self.rows.len())
    }

    /// Leaves out the rows with gaps. `noun` is the file's word for a configuration.
    pub(super) fn into_table(self, runs: &Text, noun: &str) -> Result<RuntimeTable> {
        let configs = self.configs.all;
        let is_complete = |row: &Row| row.cells.values().flatten().count() == configs.len();
        let (complete, partial): (Vec<Row>, Vec<Row>) =
            self.rows.into_iter().partition(is_complete);
        let Some(first) = complete.first() else {
            return Err(runs.error(format!("no instance has a run of every {noun}")));
        };
        let repeats = complete.iter().any(|row| row.repetition != first.repetition);
        let mut table = RuntimeTable { configs, ..RuntimeTable::default() };
        for row in complete {
            let mut name = self.instances.all[row.instance].clone();
            if repeats {
                name.extend(["#", &self.repetitions.all[row.repetition]]);
            }
            table.instances.push(name);
            table.cells.extend(row.cells.into_values().flatten());
        }
        if let Some(row) = partial.first() {
            let cause = format!(
                "left out {} of {} rows that lack a run of some {noun}, such as {}",
                partial.len(),
                partial.len() + table.instances.len(),
                quoted(&self.instances.all[row.instance])
            );
            table.warnings.push(runs.error(cause).headline());
        }
        Ok(table)
    }
}

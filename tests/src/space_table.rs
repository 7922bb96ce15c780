//! Replays a measured table of a whole space, so that the search can be judged in seconds.
//!
//! `NAME.pcs` declares the space with lists of values, and `NAME.csv.gz` has a row for each
//! configuration: its values, with `-` for an inactive one, and then its time on each instance.

use leaps_engine::space::{Parameter, Rule};
use leaps_engine::{Certify, Config, Cpu, Instance, InstanceId, Job, SearchSettings, Space, Table};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::LogNormal;
use std::collections::HashMap;
use std::path::Path;

/// Every configuration's time on every instance, in mean runs of the defaults.
pub struct SpaceTable {
    space: Space,
    times: HashMap<Vec<String>, Vec<f64>>,
    cutoff: f64,
}

impl SpaceTable {
    /// Reads the table that belongs to the file `pcs`.
    pub fn read(pcs: &Path) -> SpaceTable {
        let space = space(&std::fs::read_to_string(pcs).expect("a parameter file"));
        let file = std::fs::File::open(pcs.with_extension("csv.gz")).expect("a table");
        let mut reader = csv::Reader::from_reader(flate2::read::GzDecoder::new(file));
        let row = |row: csv::StringRecord| {
            let mut values = Vec::from_iter(row.iter().map(String::from));
            let times = values.split_off(space.parameters().len());
            (values, times.iter().map(|time| time.parse().expect("a time")).collect())
        };
        let times = reader.records().flatten().map(row).collect();
        let mut table = SpaceTable { space, times, cutoff: 0.0 };
        let defaults = table.space.config(&table.space.defaults().expect("defaults"));
        table.cutoff = 10.0 * table.row(&defaults.values).iter().copied().fold(0.0, f64::max);
        table
    }

    fn row(&self, values: &[(String, String)]) -> &[f64] {
        let value = |parameter: &Parameter| {
            values
                .iter()
                .find(|(name, _)| *name == parameter.name)
                .map_or("-", |(_, value)| value)
                .to_owned()
        };
        &self.times[&Vec::from_iter(self.space.parameters().iter().map(value))]
    }

    fn mean(&self, row: &[f64]) -> f64 {
        row.iter().map(|&time| if time.is_finite() { time } else { self.cutoff }).sum::<f64>()
            / row.len() as f64
    }

    /// Tunes within `budget`, with a log-normal error of spread `noise` on each run. Gives the
    /// answer's mean over the table's lowest.
    pub fn tune(&self, budget: f64, noise: f64, seed: u64) -> f64 {
        let count = self.times.values().next().map_or(0, Vec::len);
        let instances = (0..count).map(|at| Instance::new(at.to_string())).collect();
        let mut search = SearchSettings::default();
        (search.seed, search.certify) = (seed, Certify::IfCheap);
        let mut job =
            Job::exploring(self.space.clone(), instances, 0.05, search).expect("a valid job");
        (job.limits.cutoff, job.limits.cpu_budget) =
            (Some(Cpu::from_secs(self.cutoff)), Some(Cpu::from_secs(budget)));
        job.limits.max_suspended = 0;
        let (mut rng, error) = (
            ChaCha8Rng::seed_from_u64(seed),
            LogNormal::new(-noise * noise / 2.0, noise).expect("a spread"),
        );
        let runtime = |config: &Config, instance: InstanceId| match self.row(&config.values)
            [instance.index()]
        {
            time if time.is_finite() => Cpu::from_secs(time * rng.sample(error)),
            // A failure costs a tenth of a run of the defaults.
            _ => Table::out_of_memory(Cpu::from_secs(0.1)),
        };
        let simulation =
            leaps_engine::simulate_with(&job, runtime, |_| {}).expect("a job that runs");
        let answer =
            simulation.summary().best.as_ref().map_or(&job.configs[0].values, |best| &best.params);
        let lowest = self.times.values().map(|row| self.mean(row)).fold(f64::INFINITY, f64::min);
        self.mean(self.row(answer)) / lowest
    }
}

/// Reads the few forms of line that these tables' parameter files have.
fn space(text: &str) -> Space {
    let (mut parameters, mut forbidden) = (Vec::<Parameter>::new(), Vec::new());
    for line in text.lines() {
        let words = Vec::from_iter(
            line.split(|letter| " ,{}[]=".contains(letter)).filter(|word| !word.is_empty()),
        );
        match words[..] {
            _ if line.starts_with('{') => forbidden
                .extend(words.chunks(2).map(|pair| Rule::is(pair[0], [pair[1]])).reduce(Rule::and)),
            [child, "|", parent, "in", ref values @ ..] => {
                let child = parameters
                    .iter_mut()
                    .find(|parameter| parameter.name == child)
                    .expect("a declared parameter");
                child.conditions.push(Rule::is(parent, values));
            }
            [name, "ordinal", ref values @ .., default] => {
                parameters.push(Parameter::ordinal(name, values).with_default(default))
            }
            [name, "categorical", ref values @ .., default] => {
                parameters.push(Parameter::categorical(name, values).with_default(default))
            }
            _ => {}
        }
    }
    Space::new(parameters, forbidden).expect("a valid space")
}

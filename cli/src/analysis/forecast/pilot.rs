//! A small part of a job's runtime table, measured within a budget.

use leaps_engine::{
    ConfigId, Cpu, InstanceId, Job, Measure, Outcome, Pair, Seeds, Slice, Strategy, Table,
};
use rand::SeedableRng;
use rand::seq::index;
use rand_chacha::ChaCha8Rng;

/// The pilot runs at most this many configurations, so that its budget completes several rows.
const CONFIGS: usize = 8;
/// The pilot runs on at most this many files, which is enough to show how they differ.
const FILES: usize = 40;
/// One run gets at most the budget divided by this, so that a slow one cannot use it all.
const RUNS_AT_LEAST: u64 = 24;
/// Fewer complete rows say too little about how instances differ.
const ROWS_AT_LEAST: usize = 3;

/// Which pairs the pilot runs.
pub(crate) struct Pilot {
    /// An exhaustive job on the chosen configurations and files.
    pub job: Job,
    /// For each of its configurations and instances, the one in the whole job.
    configs: Vec<usize>,
    files: Vec<usize>,
}

/// The rows that a pilot completed.
#[derive(Clone)]
pub(crate) struct Sample {
    /// For each instance, each configuration's time, `Table::TIMEOUT` or `Table::CRASH`.
    pub rows: Vec<Vec<Cpu>>,
    /// The time at which a run was given up.
    pub cap: Cpu,
}

impl Pilot {
    pub(crate) fn plan(whole: &Job, budget: Cpu) -> Pilot {
        let mut rng = ChaCha8Rng::seed_from_u64(whole.search.seed);
        let mut choose =
            |from: usize, most: usize| index::sample(&mut rng, from, most.min(from)).into_vec();
        let (configs, files) =
            (choose(whole.configs.len(), CONFIGS), choose(whole.instances.len(), FILES));
        let cap = Cpu::from_nanos((budget.nanos() / RUNS_AT_LEAST).max(1));
        let mut job = Pilot::part_of(whole, &configs, &files, cap);
        let default =
            whole.default_config.and_then(|id| configs.iter().position(|&at| at == id.index()));
        job.default_config = default.map(|index| ConfigId(index as u32));
        job.limits.cpu_budget = Some(budget);
        // Solvers that sleep use no CPU time.
        job.limits.wall_budget = Some(std::time::Duration::from(budget).saturating_mul(3));
        Pilot { job, configs, files }
    }

    /// Makes a job that runs some configurations of `whole` once on some of its files, up to `cap`.
    pub(crate) fn part_of(whole: &Job, configs: &[usize], files: &[usize], cap: Cpu) -> Job {
        let mut job = Job::new(
            configs.iter().map(|&index| whole.configs[index].clone()).collect(),
            files.iter().map(|&index| whole.instances[index].clone()).collect(),
        );
        job.seeds = if whole.seeds == Seeds::None { Seeds::None } else { Seeds::PerFile(1) };
        job.search.strategy = Strategy::Exhaustive;
        (job.ranks_by_gap, job.limits) = (whole.ranks_by_gap, whole.limits.clone());
        // Such a job measures times, whatever the whole one minimises.
        if whole.search.measure != Measure::Reported {
            job.search.measure = whole.search.measure;
        }
        job.limits.cutoff = Some(cap.min(whole.limits.cutoff.unwrap_or(cap)));
        job
    }

    /// The configuration and the file of the whole job that `pair` stands for.
    pub(crate) fn origin(&self, pair: Pair) -> Pair {
        Pair {
            config: ConfigId(self.configs[pair.config.index()] as u32),
            instance: InstanceId(self.files[pair.instance.index()] as u32),
        }
    }

    /// `None` if too little was measured. Only leading rows count: later ones that happen to be
    /// complete are the quick ones.
    pub(crate) fn sample(&self, slices: impl IntoIterator<Item = Slice>) -> Option<Sample> {
        let cap = self.job.limits.cutoff?;
        let mut rows = vec![vec![None; self.configs.len()]; self.files.len()];
        for slice in slices.into_iter().filter(|slice| !slice.recheck) {
            rows[slice.pair.instance.index()][slice.pair.config.index()] = match slice.outcome {
                Outcome::Finished => Some(slice.to),
                Outcome::Failed(_) => Some(Table::CRASH),
                _ => (slice.to >= cap).then_some(Table::TIMEOUT),
            };
        }
        let rows: Vec<Vec<Cpu>> =
            rows.into_iter().map_while(|row| row.into_iter().collect()).collect();
        let sample = Sample { rows, cap };
        let enough = sample.rows.len() >= ROWS_AT_LEAST.min(self.files.len());
        (enough && sample.share_of(Table::TIMEOUT) < 0.75).then_some(sample)
    }
}

impl Sample {
    pub(crate) fn share_of(&self, marker: Cpu) -> f64 {
        let cells = || self.rows.iter().flatten();
        cells().filter(|&&cell| cell == marker).count() as f64 / cells().count() as f64
    }
}

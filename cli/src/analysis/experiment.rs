//! The simulations behind the figures.

use super::runtimes::Runtimes;
use leaps_engine::{Best, Cpu, Error, Job, PaperCost, State, Strategy, Summary, Table};
use std::num::NonZero;
use std::sync::atomic::{AtomicUsize, Ordering};

pub(crate) const COMPARED: [Strategy; 3] =
    [Strategy::LeapsAndBounds, Strategy::Procrastination, Strategy::Audit];
/// The paper's two, whose caps grow by the multiplier.
pub(crate) const SWEPT: [Strategy; 2] = [Strategy::LeapsAndBounds, Strategy::Procrastination];
/// Each holds a ledger as large as the table.
const MOST_THREADS: usize = 8;

/// One simulation.
pub(crate) struct Trial {
    pub summary: Summary,
    /// Each configuration's CPU time.
    pub spent: Vec<Cpu>,
    /// The same as the paper counts it, for the paper's strategies.
    pub paper_costs: Vec<Option<PaperCost>>,
}

impl Trial {
    fn run(job: &Job, table: &Table) -> Result<Trial, Error> {
        let mut spent = vec![Cpu::ZERO; job.configs.len()];
        let simulation = leaps_engine::simulate(job, table, |slice| {
            spent[slice.pair.config.index()] += slice.to - slice.from;
        })?;
        let paper_costs = simulation.inspect().configs.iter().map(|it| it.paper_cost).collect();
        Ok(Trial { summary: simulation.summary().clone(), spent, paper_costs })
    }

    pub(crate) fn strategy(&self) -> Strategy {
        self.summary.settings.strategy
    }

    /// The certified answer, with its τ.
    pub(crate) fn answer(&self) -> Option<(&Best, Cpu)> {
        let summary = &self.summary;
        summary.best.as_ref().zip(summary.tau).filter(|_| summary.state == State::Certified)
    }
}

/// Every strategy on one table, and the paper's two with each multiplier.
pub(crate) struct Experiment<'a> {
    pub(crate) job: Job,
    pub(crate) runtimes: Runtimes<'a>,
    pub(crate) compared: Vec<Trial>,
    pub(crate) sweep: Vec<Trial>,
}

impl<'a> Experiment<'a> {
    /// `progress` is told how many of how many simulations are done.
    pub(crate) fn run(
        mut job: Job,
        table: &'a Table,
        multipliers: &[f64],
        progress: impl Fn(usize, usize) + Sync,
    ) -> Result<Self, Error> {
        let runtimes = Runtimes::new(table, job.limits.cutoff);
        if job.limits.cutoff.is_none() {
            let kappa0 = job.search.kappa0;
            job.search.kappa_max.get_or_insert(runtimes.longest.max(kappa0 + kappa0));
        }
        let mut multipliers = multipliers.to_vec();
        multipliers.sort_by(f64::total_cmp);
        multipliers.dedup();
        let swept = multipliers.iter().flat_map(|&it| SWEPT.map(|strategy| (strategy, Some(it))));
        let variant = |(strategy, multiplier)| {
            let mut job = job.clone();
            (job.search.strategy, job.search.multiplier) = (strategy, multiplier);
            job.validate().map(|()| job)
        };
        let compared = COMPARED.map(|strategy| (strategy, job.search.multiplier));
        let jobs = compared.into_iter().chain(swept).map(variant);
        let mut compared = run_all(&jobs.collect::<Result<Vec<_>, _>>()?, table, progress)?;
        let sweep = compared.split_off(COMPARED.len());
        Ok(Experiment { job, runtimes, compared, sweep })
    }

    /// How far a trial's answer lies above the table's best, under the trial's own τ.
    pub(crate) fn regret(&self, trial: &Trial) -> Option<f64> {
        trial.answer().and_then(|(best, tau)| self.runtimes.regret(best.config, tau))
    }
}

fn run_all(
    jobs: &[Job],
    table: &Table,
    progress: impl Fn(usize, usize) + Sync,
) -> Result<Vec<Trial>, Error> {
    let threads = std::thread::available_parallelism().map_or(1, NonZero::get).min(MOST_THREADS);
    let (next, done) = (AtomicUsize::new(0), AtomicUsize::new(0));
    progress(0, jobs.len());
    let take_one = || {
        let index = next.fetch_add(1, Ordering::Relaxed);
        let trial = Trial::run(jobs.get(index)?, table);
        progress(done.fetch_add(1, Ordering::Relaxed) + 1, jobs.len());
        Some((index, trial))
    };
    let mut trials: Vec<_> = std::thread::scope(|scope| {
        let work = || std::iter::from_fn(take_one).collect::<Vec<_>>();
        let handles: Vec<_> = (0..threads).map(|_| scope.spawn(work)).collect();
        let results = handles.into_iter().map(|handle| handle.join());
        results.flat_map(|it| it.unwrap_or_else(|panic| std::panic::resume_unwind(panic))).collect()
    });
    trials.sort_by_key(|(index, _)| *index);
    trials.into_iter().map(|(_, trial)| trial).collect()
}

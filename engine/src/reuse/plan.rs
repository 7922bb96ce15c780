//! Puts together a new job, and the log that it begins with.

use super::configs::{Numbering, draw_again};
use super::earlier::{EarlierJob, Measured};
use super::instances::{SharedFiles, adopt_seeds, follow_split, note_choices};
use super::report::{Left, Taken};
use crate::error::Error;
use crate::exec::replay::{Replay, Runtimes};
use crate::job::Strategy;
use crate::job::{ConfigId, Cpu, InstanceId, Job, JobError, Pair};
use crate::result::summary::Summary;
use crate::runs::ledger::Known;
use crate::runs::log::{Commit, Entry, Records, ReusedRun};
use crate::session::{self, Host, Scheduler, records};
use crate::system::machine;
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;
use std::time::Duration;

/// The facts about a new job that reuse needs, and that the [`Job`] itself does not hold.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ReuseOptions {
    /// The new job's seed. The proof holds only if it is picked at random after the job was chosen.
    pub seed: u64,
    /// In a job with `gamma`, how many of its first configurations were given, not drawn.
    pub given_configs: usize,
    /// Whether the test instances are a random share. If so, the earlier jobs' split is kept.
    pub is_held_out: bool,
    /// Whether the adapter reads a configuration's values, which must then be equal too.
    pub reads_values: bool,
    /// A warning for the new job to carry if it takes any run, such as what could have changed unseen.
    pub doubt: Option<String>,
}

impl ReuseOptions {
    /// Makes options with this seed, no given configurations, and both flags off.
    pub fn new(seed: u64) -> ReuseOptions {
        ReuseOptions {
            seed,
            given_configs: 0,
            is_held_out: false,
            reads_values: false,
            doubt: None,
        }
    }
}

/// What holds of one earlier job, in the new job's numbering.
#[derive(Default)]
pub(super) struct Source {
    pub runs: Vec<Measured>,
    pub faults: Vec<(Pair, String)>,
    /// The earlier job's winner, if the new job has it.
    pub winner: Option<ConfigId>,
    /// All but what follows from `runs`.
    pub report: Taken,
}

impl Source {
    pub(super) fn refuse(&mut self, reason: String) {
        let count = std::mem::take(&mut self.runs).len() as u64;
        self.report.left.insert(Left::Refused(reason), count);
    }
}

/// A new job, and the runs of earlier jobs that hold for it: those with the same solver files,
/// arguments, instance content and seed, measured in the same way on the same model of processor.
///
/// [Spot-check](Reuse::spot_check) it, and start it with
/// [`Tuner::create_reusing`](crate::Tuner::create_reusing). [`Tuner::open_or_create`](crate::Tuner::open_or_create)
/// knows it by the job that was given here.
pub struct Reuse {
    pub(super) job: Job,
    pub(super) sources: Vec<Source>,
}

impl Reuse {
    /// Gives `job` new draws and finds the runs that hold. Where several jobs know a run, or have a
    /// winner to start from, the first counts.
    pub fn new(
        mut job: Job,
        earlier: Vec<EarlierJob>,
        options: &ReuseOptions,
    ) -> Result<Reuse, Error> {
        job.validate()?;
        if earlier.iter().any(|old| old.job.search.seed == options.seed) {
            return Err(
                JobError::Unsupported("a job that reuses runs needs a seed of its own").into()
            );
        }
        let asked = Some(job.digest());
        (job.inherited, job.search.seed) = (Default::default(), options.seed);
        job.inherited.asked = asked;
        job.added.clear();
        draw_again(&mut job, options.given_configs)?;

        let shared = Vec::from_iter(earlier.iter().map(|old| SharedFiles::of(&old.job, &job)));
        let with_files = || earlier.iter().map(|old| &old.job).zip(&shared);
        if options.is_held_out {
            follow_split(&mut job, with_files());
        }
        adopt_seeds(&mut job, with_files());
        note_choices(&mut job, &earlier);
        let matches = earlier.iter().zip(&shared).map(|(old, shared)| Match {
            instances: shared.ids(&old.job, &job),
            other_solver: old.other_solver(&job),
            other_conditions: old.other_conditions(&job),
        });
        let matches = Vec::from_iter(matches);

        let doubts = Vec::from_iter(earlier.iter().map(|old| old.other_search_paths(&job)));

        let winner = earlier.iter().find_map(|old| old.winner.clone());
        let is_exploring = job.searched_space().is_some();
        let mut numbering = Numbering::new(&mut job, options.reads_values);
        // A list must have the winner before its runs are looked for. A search numbers the winner
        // after the others, as its model takes the latest runs.
        if !is_exploring && let Some((config, _)) = &winner {
            numbering.id_of_winner(config);
        }
        let take = |(old, matched): (_, Match)| matched.take(old, &mut numbering);
        let sources: Vec<Source> = earlier.into_iter().zip(matches).map(take).collect();
        job.inherited.winner =
            winner.and_then(|(config, mean)| Some((numbering.id_of_winner(&config)?, mean)));
        let doubts = doubts.into_iter().zip(&sources).filter(|(_, source)| !source.runs.is_empty());
        job.inherited.warnings.extend(BTreeSet::from_iter(doubts.filter_map(|(doubt, _)| doubt)));
        let takes_runs = sources.iter().any(|source| !source.runs.is_empty());
        job.inherited.warnings.extend(options.doubt.clone().filter(|_| takes_runs));
        job.validate()?;
        Ok(Reuse { job, sources })
    }

    /// Returns the new job as it will run, with its new seed and draws.
    pub fn job(&self) -> &Job {
        &self.job
    }

    /// Returns the warnings about the reused runs. The job's result repeats them.
    pub fn warnings(&self) -> &[String] {
        &self.job.inherited.warnings
    }

    /// Returns what is taken from each earlier job, in the order in which they were given.
    pub fn taken(&self) -> Vec<Taken> {
        let mut reports = Vec::from_iter(self.sources.iter().map(|source| source.report.clone()));
        for (source, Measured { run, .. }) in self.merged() {
            let report = &mut reports[source];
            *if run.is_finished { &mut report.finished } else { &mut report.lower_bounds } += 1;
            report.cpu += run.time;
        }
        for (report, source) in reports.iter_mut().zip(&self.sources) {
            report.left.insert(
                Left::Known,
                source.runs.len() as u64 - report.finished - report.lower_bounds,
            );
            report.left.retain(|reason, count| *count > 0 || matches!(reason, Left::Refused(_)));
            report.disqualified = source.faults.len();
        }
        reports
    }

    /// Lists the pairs whose runs are reused, each with what is known of its runtime.
    pub fn runs(&self) -> impl Iterator<Item = (Pair, Known)> {
        self.merged().into_iter().map(|(_, taken)| (taken.run.pair, taken.run.known()))
    }

    /// For each pair, its source and the first finished run or else the highest bound.
    fn merged(&self) -> Vec<(usize, &Measured)> {
        let mut places = FxHashMap::default();
        let mut merged: Vec<(usize, &Measured)> = Vec::new();
        for (index, source) in self.sources.iter().enumerate() {
            for new in &source.runs {
                let place = *places.entry(new.run.pair).or_insert(merged.len());
                match merged.get(place).map(|(_, taken)| taken.run) {
                    None => merged.push((index, new)),
                    Some(known) if known.is_finished => {}
                    Some(known) if !new.run.is_finished && new.run.time <= known.time => {}
                    Some(_) => merged[place] = (index, new),
                }
            }
        }
        merged
    }

    /// The job to store, and its first commit.
    pub(crate) fn beginning(&self) -> (Job, Commit) {
        let (mut job, mut commit) = (self.job.clone(), Commit::default());
        commit.records.insert(records::CPU_MODEL.to_vec(), machine::cpu_model().into_bytes());
        if !job.added.is_empty() {
            let added = Vec::from_iter(job.added.values().cloned());
            records::save_configs(job.configs.len(), &added, &mut commit.records);
            commit.entries.push(Entry::Configs { count: job.config_count() as u32 });
        }
        for (_, Measured { run, facts, .. }) in self.merged() {
            job.inherited.cpu += run.time;
            commit.entries.push(Entry::Reused(*run));
            commit.entries.extend(facts.as_deref().map(|facts| Entry::Facts(run.pair, *facts)));
        }
        job.inherited.disqualified =
            self.sources.iter().flat_map(|source| source.faults.clone()).collect();
        job.added.clear();
        (job, commit)
    }

    /// Simulates the job to its end with no budget, taking the runs that it still needs from
    /// `runtime`. For a job that explores, only the audit of its listed configurations is
    /// simulated.
    pub fn simulate(
        &self,
        seed: u64,
        mut runtime: impl FnMut(Pair) -> Cpu,
    ) -> Result<Summary, Error> {
        let (mut job, Commit { entries, .. }) = self.beginning();
        (job.space, job.search.seed, job.limits.drift_interval) = (None, seed, Duration::ZERO);
        (job.limits.cpu_budget, job.limits.wall_budget) = (None, None);
        if job.search.strategy == Strategy::Explore {
            job.search.strategy = Strategy::Audit;
        }
        // Made-up runs give no answers to review.
        job.answers_unchecked = false;
        let (listed, copies) = (job.configs.len(), job.copies());
        let runs = entries.into_iter().filter_map(|entry| match entry {
            Entry::Reused(run) if run.pair.config.index() < listed => {
                Some(Entry::Reused(ReusedRun { answer: None, ..run }))
            }
            _ => None,
        });
        let mut replay = Replay::new(
            ByPair(|pair: Pair| runtime(Pair { instance: copies.original(pair.instance), ..pair })),
            job.worker_count(),
        );
        let room = session::room(&job.limits, &replay, true);
        let mut scheduler = Scheduler::restore(job, &Records::new(), runs)?;
        scheduler.set_room(room);
        session::drive(&mut scheduler, &mut replay, &mut Forgetful, true)
    }
}

struct ByPair<F>(F);

impl<F: FnMut(Pair) -> Cpu> Runtimes for ByPair<F> {
    fn runtime(&mut self, pair: Pair) -> Cpu {
        (self.0)(pair)
    }
}

struct Forgetful;

impl Host for Forgetful {
    fn commit(&mut self, _: &mut Scheduler) -> Result<bool, Error> {
        Ok(true)
    }
}

/// How an earlier job compares with the new one.
struct Match {
    instances: FxHashMap<InstanceId, InstanceId>,
    other_solver: Option<String>,
    other_conditions: Option<String>,
}

impl Match {
    fn take(self, mut old: EarlierJob, numbering: &mut Numbering) -> Source {
        let mut source = Source { runs: std::mem::take(&mut old.runs), ..Source::default() };
        if let Some(reason) = self.other_solver {
            source.refuse(reason);
            return source;
        }
        let mut ids = FxHashMap::default();
        let mut id = |config: ConfigId| {
            *ids.entry(config).or_insert_with(|| numbering.id(&*old.job.config(config)?))
        };
        // A wrong answer is wrong on any machine.
        source.faults.extend(old.faults.iter().filter_map(|(pair, fault)| {
            let instance = self.instances.get(&pair.instance).copied().unwrap_or(InstanceId(0));
            let fault =
                format!("in an earlier job, {}", fault.trim_start_matches("in an earlier job, "));
            Some((Pair { config: id(pair.config)?, instance }, fault))
        }));
        if let Some(reason) = self.other_conditions {
            source.refuse(reason);
            return source;
        }
        let winner = old.winner.as_ref().map(|(config, _)| config);
        let is_winner = |config| winner.is_some() && old.job.config(config).as_deref() == winner;
        let mut configs = Vec::from_iter(source.runs.iter().map(|taken| taken.run.pair.config));
        configs.sort_unstable();
        configs.dedup();
        configs.sort_by_cached_key(|&config| is_winner(config));
        configs.iter().for_each(|&config| _ = id(config));
        source.winner = configs.pop().filter(|&config| is_winner(config)).and_then(&mut id);
        source.runs.retain_mut(|Measured { run, has_failed, .. }| {
            let left = match (id(run.pair.config), self.instances.get(&run.pair.instance)) {
                (None, _) => Left::OtherConfig,
                (_, None) => Left::OtherInstance,
                _ if *has_failed => Left::Failed,
                (Some(config), Some(&instance)) => {
                    run.pair = Pair { config, instance };
                    return true;
                }
            };
            *source.report.left.entry(left).or_default() += 1;
            false
        });
        source
    }
}

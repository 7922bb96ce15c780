//! An earlier job's runs, and whether they can hold for a new job at all.

use crate::error::Error;
use crate::history;
use crate::job::{Config, Cpu, Environment, Job, Limits, Measure, Pair};
use crate::result::summary::Best;
use crate::runs::log::{Entry, Outcome, Records, ReusedRun};
use crate::runs::self_report::Facts;
use crate::session::{self, records};
use crate::store::{self, StoreError};
use crate::system::machine;
use crate::warning::Warning;
use rustc_hash::FxHashMap;
use std::collections::HashSet;
use std::path::Path;

/// All that is known of one pair.
#[derive(Clone, Debug)]
pub(super) struct Measured {
    pub run: ReusedRun,
    pub facts: Option<Box<Facts>>,
    pub has_failed: bool,
}

/// A job whose runs a new one may start with; see [`Reuse`](super::Reuse).
pub struct EarlierJob {
    pub(super) job: Job,
    pub(super) runs: Vec<Measured>,
    pub(super) faults: Vec<(Pair, String)>,
    /// The job's answer, or else its leader so far, with that configuration's capped mean.
    pub(super) winner: Option<(Config, Cpu)>,
    /// Why the host says that its runs do not hold.
    pub(super) refusal: Option<String>,
    first_limits: Limits,
    first_environment: Environment,
    cpu_model: Option<String>,
}

impl EarlierJob {
    /// Reads the job in `dir`, running or not, and changes nothing there.
    pub fn read(dir: impl AsRef<Path>) -> Result<EarlierJob, Error> {
        let dir = dir.as_ref();
        // First, so that the state has every configuration that this can name.
        let best = history::status(dir)?.best;
        let saved = store::read(dir)?;
        records::require_known(&saved.records).map_err(StoreError::unknown(dir))?;
        EarlierJob::of(saved.job, &saved.records, || saved.log.entries(), best)
    }

    pub(super) fn of<L: Iterator<Item = Entry>>(
        first: Job,
        records: &Records,
        log: impl Fn() -> L,
        best: Option<Best>,
    ) -> Result<EarlierJob, Error> {
        let mut job = records::current_job(&first, records)?;
        let faults = session::restore_faults(&mut job, records, log())?;
        let best = best.filter(|best| faults.iter().all(|(pair, _)| pair.config != best.config));
        let winner =
            best.and_then(|best| Some((job.config(best.config)?.into_owned(), best.capped_mean)));
        let cpu_model =
            records.get(records::CPU_MODEL).map(|bytes| String::from_utf8_lossy(bytes).into());
        let (runs, first_limits) = (by_pair(log()), first.limits);
        let first_environment = first.environment;
        Ok(EarlierJob {
            job,
            runs,
            faults,
            winner,
            refusal: None,
            first_limits,
            first_environment,
            cpu_model,
        })
    }

    /// Returns the earlier job, with the limits that were last set for it.
    pub fn job(&self) -> &Job {
        &self.job
    }

    /// Excludes all runs of this job, because its solver is called in another way. The host must
    /// decide that: the engine compares the solver's files, but cannot interpret [`Job::solver`].
    pub fn refuse(&mut self, reason: impl Into<String>) {
        self.refusal = Some(reason.into());
    }

    /// Why it is not known to have run the solver of `new`.
    pub(super) fn other_solver(&self, new: &Job) -> Option<String> {
        let checker = || other_checker(&self.job, new);
        let (old, new) = (solver_files(&self.job), solver_files(new));
        let missing_from = |own: &[(&Path, [u8; 32])], other: &[(&Path, [u8; 32])]| {
            let lone = own.iter().find(|file| other.iter().all(|theirs| theirs.1 != file.1));
            lone.map(|file| file.0.display().to_string())
        };
        let changed = missing_from(&new, &old).map(|file| format!("it did not run this {file}"));
        let gone = || missing_from(&old, &new).map(|file| format!("its solver also used {file}"));
        changed.or_else(gone).or_else(|| self.refusal.clone()).or_else(checker)
    }

    /// The one that it began with and the one that it has now, as far as it stored any.
    fn environments(&self) -> impl Iterator<Item = &Environment> {
        let both = [&self.first_environment, &self.job.environment];
        both.into_iter().filter(|kept| **kept != Environment::default())
    }

    /// A warning, if the solver of `new` may find other programs or libraries.
    pub(super) fn other_search_paths(&self, new: &Job) -> Option<String> {
        let name = self.environments().find_map(|old| old.other_usual(&new.environment))?;
        Some(Warning::OtherSearchPath { path: name.to_owned() }.to_string())
    }

    /// Why its times do not hold for `new`, even with the same solver.
    pub(super) fn other_conditions(&self, new: &Job) -> Option<String> {
        let old = [&self.first_limits, &self.job.limits];
        let memory = |limits: &Limits| limits.memory.unwrap_or(u64::MAX);
        let here = machine::cpu_model();
        match &self.cpu_model {
            _ if self.job.search.measure != new.search.measure => {
                Some(format!("it measured {}", self.job.search.measure))
            }
            _ if new.search.measure == Measure::Reported => {
                Some("reported costs are not carried over".to_owned())
            }
            Some(model) if *model != here => {
                Some(format!("it ran on another processor ({model}) than this one ({here})"))
            }
            _ if old.iter().any(|old| memory(old) > memory(&new.limits)) => {
                Some("it allowed more `memory`, so its runs might fail now".to_owned())
            }
            _ if old.iter().any(|old| old.max_output > new.limits.max_output) => {
                Some("it allowed more `max_output`, so its runs might fail now".to_owned())
            }
            _ => {
                let name = self.environments().find_map(|old| old.other_named(&new.environment))?;
                Some(format!("it did not keep the same value of {name}, which `keep_env` names"))
            }
        }
    }
}

/// Why the checker of `new` might judge the runs of `old` otherwise.
fn other_checker(old: &Job, new: &Job) -> Option<String> {
    let (old, new) = (&old.checker_files, &new.checker_files);
    let differs =
        |&at: &usize| old.get(at).map(|file| file.hash()) != new.get(at).map(|file| file.hash());
    let at = (0..old.len().max(new.len())).find(differs)?;
    Some(match new.get(at) {
        Some(file) => format!("its answers were not checked with this {}", file.path().display()),
        None => format!("its checker also used {}", old[at].path().display()),
    })
}

/// The fingerprinted files that are no instances, with their contents' hashes.
fn solver_files(job: &Job) -> Vec<(&Path, [u8; 32])> {
    let instances = job.instances.iter().chain(&job.test_instances);
    let instances: HashSet<&Path> = instances.map(|instance| &*instance.path).collect();
    let files = job.fingerprints.iter().map(|file| (file.path(), file.hash()));
    files.filter(|(path, _)| !instances.contains(path)).collect()
}

/// Adds up the log as the ledger does, in the order of the pairs' first runs.
fn by_pair(log: impl Iterator<Item = Entry>) -> Vec<Measured> {
    let (mut all, mut places) = (Vec::<Measured>::new(), FxHashMap::<Pair, usize>::default());
    for entry in log {
        let (run, has_failed) = match entry {
            Entry::Reused(run) => (run, false),
            Entry::Slice(slice) if !slice.recheck && slice.pair.instance.series().is_none() => {
                let is_finished = slice.outcome == Outcome::Finished;
                let run = ReusedRun {
                    pair: slice.pair,
                    time: slice.to,
                    is_finished,
                    answer: slice.answer,
                };
                (run, matches!(slice.outcome, Outcome::Failed(_)))
            }
            Entry::Facts(pair, facts) => {
                if let Some(&place) = places.get(&pair) {
                    all[place].facts.get_or_insert(Box::new(facts));
                }
                continue;
            }
            // The runs so far may have filled a cache, so none of them is worth taking.
            Entry::ColdRuns => {
                (all, places) = Default::default();
                continue;
            }
            _ => continue,
        };
        let place = *places.entry(run.pair).or_insert(all.len());
        match all.get_mut(place) {
            None => all.push(Measured { run, facts: None, has_failed }),
            Some(known) if known.run.is_finished || known.has_failed => {}
            Some(known) => {
                known.run = ReusedRun { time: run.time.max(known.run.time), ..run };
                known.has_failed = has_failed;
            }
        }
    }
    all.retain(|old| old.run.is_finished || old.has_failed || old.run.time > Cpu::ZERO);
    all
}

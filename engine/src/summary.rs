//! A job's progress or result, and the statement that it proves.

use crate::job::{ConfigId, Cpu, Draw, SearchSettings, Stopping, Strategy};
use crate::log::Tally;
use crate::record::record;
use crate::speedup::Speedup;
use serde::{Deserialize, Serialize};
use std::time::Duration;

/// Whether a job is going on, and how it ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum State {
    /// An engine is working on it.
    Running,
    /// It was stopped, and can be resumed.
    Interrupted,
    /// It has proved its answer.
    Certified,
    /// It ended without the proof that was asked for; [`Summary::reason`] says why.
    Uncertified,
}

/// Why a job ended without the proof that was asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Cause {
    /// The CPU budget is used up. The job can go on with a larger one.
    CpuBudget,
    /// The wall-clock budget is used up. The job can go on with a larger one.
    WallBudget,
    /// No run has finished, and many have failed in the same way.
    NothingWorks,
    /// Every configuration gave a wrong answer.
    AllDisqualified,
    /// No configuration meets δ under a cap that is allowed.
    OutOfReach,
    /// The strategy cannot prove anything with its settings.
    Settings,
    /// Configurations disagree on an answer, or nothing confirms that the leader solves anything.
    Unconfirmed,
}

/// The answer or, before the end, the leader.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Best {
    /// Its id, for [`Job::config`](crate::Job::config).
    pub config: ConfigId,
    /// Its arguments.
    pub args: Vec<String>,
    /// Its estimated mean runtime, capped at τ.
    pub capped_mean: Cpu,
    /// How many of its runs failed.
    pub failed_runs: u64,
    /// Each active parameter's name and value.
    #[serde(default)]
    pub params: Vec<(String, String)>,
    /// Where it differs from the defaults, the strongest first. `None` in a result of format 1.
    #[serde(default)]
    pub changes: Option<Vec<Change>>,
    /// Whether the changes alone do what `args` do; see [`defaults_are_implicit`](crate::Job::defaults_are_implicit).
    #[serde(default)]
    pub changes_suffice: bool,
}

record!(Best {
    fixed: [config, args, capped_mean, failed_runs],
    later: [params, changes, changes_suffice]
});

/// One setting in which an answer differs from the defaults.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Change {
    /// Its arguments, as in [`Best::args`].
    pub args: Vec<String>,
    /// How many times slower the answer would be without it, where a search has estimated that.
    pub effect: Option<f64>,
}

/// Where the solvers' CPU time went.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CpuAccount {
    /// All of it.
    pub spent: Cpu,
    /// What restarting in place of resuming would have added.
    pub saved_by_resume: Cpu,
    /// The part of `spent` that a crash or a reboot made worthless.
    pub lost: Cpu,
    /// The time of the runs taken from earlier jobs, which is no part of `spent`.
    #[serde(default)]
    pub reused: Cpu,
}

record!(CpuAccount { fixed: [spent, saved_by_resume, lost], later: [reused] });

impl From<Tally> for CpuAccount {
    fn from(tally: Tally) -> CpuAccount {
        let Tally { spent, saved_by_resume, lost, .. } = tally;
        CpuAccount { spent, saved_by_resume, lost, reused: Cpu::ZERO }
    }
}

/// CPU seconds as the paper counts them: every draw is paid for as a new instance.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PaperCost {
    /// When every capped run starts again.
    pub restart: f64,
    /// When every capped run can be resumed.
    pub resume: f64,
}

/// A job's progress or result.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    /// Whether it is going on.
    pub state: State,
    /// Why it is uncertified, and what to change.
    pub reason: Option<String>,
    /// The same for a program.
    #[serde(default)]
    pub cause: Option<Cause>,
    /// Whether a running job is paused.
    pub paused: bool,
    /// What was asked for.
    pub settings: SearchSettings,
    /// The job's [`gamma`](crate::Job::gamma).
    pub gamma: Option<f64>,
    /// The number of configurations that a certificate speaks of.
    pub configs: usize,
    /// The number of instances, or `None` when every draw has a new seed.
    pub instances: Option<usize>,
    /// The answer, or the leader so far.
    pub best: Option<Best>,
    /// The cap that the certificate speaks of.
    pub tau: Option<Cpu>,
    /// The ε asked for. Under audit, the one proved so far.
    pub epsilon: Option<f64>,
    /// Whether `best`, `tau` and `epsilon` are proved. An audit's may be so before its end.
    pub proved: bool,
    /// LeapsAndBounds' phase k, from 1.
    pub phase: Option<u32>,
    /// LeapsAndBounds' θ.
    pub theta: Option<Cpu>,
    /// A word for what the strategy is doing.
    pub stage: String,
    /// The configurations that need no more runs.
    pub settled: usize,
    /// The slices committed.
    pub slices: u64,
    /// The solvers being kept suspended.
    pub suspended: u64,
    /// The bytes that they hold.
    pub suspended_memory: u64,
    /// The solvers that may run at once.
    pub workers: usize,
    /// The CPU account.
    pub cpu: CpuAccount,
    /// The cost as the paper counts it, for the paper's strategies.
    pub paper_cost: Option<PaperCost>,
    /// How long the job has been running in all; virtual time for a simulation.
    pub wall: Duration,
    /// A rough guess at the time left.
    pub remaining: Option<Duration>,
    /// The runs that count as never ending because they failed.
    pub failed_runs: u64,
    /// Those of [`Summary::configs`] that gave a wrong answer.
    pub disqualified: Vec<ConfigId>,
    /// The largest relative change seen in the time of repeated runs; 0.1 is 10 % slower.
    pub drift: Option<f64>,
    /// Everything that limits the trust in the result.
    pub warnings: Vec<String>,
    /// The configuration that is the solver's defaults, if one is.
    #[serde(default)]
    pub default_config: Option<ConfigId>,
    /// [`Summary::best`] against the defaults.
    #[serde(default)]
    pub speedup: Option<Speedup>,
    /// How many configurations a search has made up. `None` if the job searches no space.
    #[serde(default)]
    pub explored: Option<usize>,
    /// The CPU budget that a search has picked for want of one. It stops no proof.
    #[serde(default)]
    pub own_budget: Option<Cpu>,
    /// Those of [`Summary::warnings`] that are about the solver's set-up, whoever wins.
    #[serde(default)]
    pub setup_warnings: Vec<String>,
}

record!(Summary {
    fixed: [
        state, reason, paused, settings: record, gamma, configs, instances, best: record, tau,
        epsilon, proved, phase, theta, stage, settled, slices, suspended, suspended_memory, workers,
        cpu: record, paper_cost, wall, remaining, failed_runs, disqualified, drift, warnings,
    ],
    later: [cause, default_config, speedup, explored, own_budget, setup_warnings],
});

/// What a job has proved, with every allowance that its settings call for.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Certificate {
    /// The answer is within a factor 1 + ε of the best.
    pub epsilon: f64,
    /// The largest probability that the statement is false. `None` when draws were not random.
    pub failure_probability: Option<f64>,
    /// The statement in one plain sentence.
    pub sentence: String,
}

impl Summary {
    /// What is proved of [`Summary::best`], if anything is.
    pub fn certificate(&self) -> Option<Certificate> {
        let (best, tau, mut epsilon) = (self.best.as_ref()?, self.tau?, self.epsilon?);
        if !self.proved {
            return None;
        }
        let settings = &self.settings;
        let exact = settings.strategy == Strategy::Exhaustive;
        let mut failure = if exact { 0.0 } else { settings.zeta };
        if settings.strategy == Strategy::LeapsAndBounds
            && settings.as_published
            && settings.stopping != Stopping::Basic
        {
            // What the printed rules support; docs/guarantee.md has the algebra.
            epsilon = ((3.0 + epsilon) / (3.0 - epsilon)).powi(2) - 1.0;
            failure *= 2.0;
        }
        let mut rivals = match self.configs - self.disqualified.len() {
            1 => "the only configuration".to_owned(),
            count => format!("the best of the {count} configurations"),
        };
        let origin = if self.explored.is_some() { " on the final list" } else { " sampled" };
        if self.explored.is_some() || self.gamma.is_some() {
            rivals += origin;
        }
        if let Some(gamma) = self.gamma {
            failure += settings.zeta;
            rivals += &format!(" (one of which is in the space's best {})", percent(gamma));
        }
        let random = settings.draw == Draw::Random || exact || settings.strategy.audits();
        let confidence = match (random, failure) {
            (false, _) => "If the instances' order is as good as random".to_owned(),
            (true, 0.0) => "As measured on every instance".to_owned(),
            _ => format!("With probability at least {}", percent_down((1.0 - failure).max(0.0))),
        };
        let margin = percent(epsilon);
        let comparison = match settings.strategy {
            // Its capped mean may lie far below that one, so "within" would be untrue.
            Strategy::Procrastination => format!("at most {margin} above the uncapped mean of"),
            _ => format!("within {margin} of that of"),
        };
        let instances = match self.instances {
            Some(count) => format!("the {count} instance{}", if count == 1 { "" } else { "s" }),
            None => "the instances and seeds".to_owned(),
        };
        let sentence = format!(
            "{confidence}, the mean {} of configuration {}, capped at {tau}, is \
             {comparison} {rivals}, and at most {} of {instances} take it longer than that cap.",
            settings.measure,
            best.config.0,
            percent(settings.delta),
        );
        let failure_probability = random.then_some(failure.min(1.0));
        Some(Certificate { epsilon, failure_probability, sentence })
    }
}

/// Rounded up, so that the sentence never claims more than is proved.
fn percent(share: f64) -> String {
    format!("{} %", (share * 1e4 - 1e-6).ceil().abs() / 100.0)
}

fn percent_down(share: f64) -> String {
    format!("{} %", (share * 1e6 + 1e-6).floor() / 1e4)
}

//! A job's progress or result.

use super::confirmation::Confirmation;
use super::speedup::Speedup;
use crate::encoding::record::record;
use crate::job::{ConfigId, Cpu, SearchSettings, Strategy};
use crate::runs::log::Tally;
use crate::search::{Cause, PaperCost};
use crate::warning::Warning;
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
    /// It ended without a proof. Unless it [is finished](Summary::is_finished) without one,
    /// [`Summary::reason`] says why.
    Uncertified,
}

/// The answer or, before the end, the leader.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Best {
    /// Its id, for [`Job::config`](crate::Job::config).
    pub config: ConfigId,
    /// Its arguments.
    pub args: Vec<String>,
    /// Its estimated mean runtime, capped at τ or with the job's penalty.
    pub capped_mean: Cpu,
    /// How many of its runs failed.
    pub failed_runs: u64,
    /// Each active parameter's name and value.
    #[serde(default)]
    pub params: Vec<(String, String)>,
    /// Where it differs from the defaults, the strongest first. `None` in a result of format 1.
    #[serde(default)]
    pub changes: Option<Vec<Change>>,
    /// Whether the changes alone do what `args` do. Under explore that has been measured; see
    /// [`defaults_are_implicit`](crate::Job::defaults_are_implicit).
    #[serde(default)]
    pub changes_suffice: bool,
    /// How many of its runs have passed τ without failing.
    #[serde(default)]
    pub capped_runs: u64,
    /// How many of its runs have ended or passed τ. Zero in a result of format 1.
    #[serde(default)]
    pub runs: u64,
    /// The parameters that differ from the defaults, each with its value.
    #[serde(default)]
    pub changed: Vec<(String, String)>,
    /// Whether it has never run, and leads only because other runs suggest so.
    #[serde(default)]
    pub is_prediction: bool,
}

record!(Best {
    fixed: [config, args, capped_mean, failed_runs],
    later: [params, changes, changes_suffice, capped_runs, runs, changed, is_prediction]
});

/// One setting in which an answer differs from the defaults.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Change {
    /// Its arguments, as in [`Best::args`].
    pub args: Vec<String>,
    /// How many times slower the answer would be without it, where the job can estimate that.
    pub effect: Option<f64>,
}

/// Where the solvers' CPU time went.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CpuAccount {
    /// All the time that solvers have used.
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

/// A job's progress or result.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    /// Whether it is going on.
    pub state: State,
    /// Why it is uncertified, and what to change.
    pub reason: Option<String>,
    /// Why it is uncertified, in a form that a program can match on.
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
    /// The share of the instances that [`Summary::best`] misses, where the δ asked for does not
    /// bound it: with a penalty, or when no configuration was found that meets δ.
    #[serde(default)]
    pub delta: Option<f64>,
    /// The settings that would certify, where the cause is [`Cause::OutOfReach`].
    #[serde(default)]
    pub advice: Option<Advice>,
    /// The median change in the time of a run when it is repeated; 0.1 is 10 %.
    #[serde(default)]
    pub noise: Option<f64>,
    /// Whether the defaults were stopped early in some of the runs behind [`Speedup::training`].
    #[serde(default)]
    pub training_speedup_is_lower_bound: bool,
    /// Each of [`Summary::warnings`] as a value, with its kind and its facts.
    #[serde(default)]
    pub warning_values: Vec<Warning>,
    /// [`Summary::best`] against the defaults, in fresh pairs of runs. Explore recommends no change
    /// without it.
    #[serde(default)]
    pub confirmation: Option<Confirmation>,
    /// The search's leader, where that is not the answer because no pairs have shown its gain.
    #[serde(default)]
    pub best_guess: Option<BestGuess>,
    /// The best answers with fewer changes that the search has measured, the shortest first.
    #[serde(default)]
    pub shorter: Vec<Shorter>,
    /// Under a penalty, what [`Speedup::training`] is made of.
    #[serde(default)]
    pub training_score: Option<ScoreParts>,
    /// The job's [`ranks_by_gap`](crate::Job::ranks_by_gap).
    #[serde(default)]
    pub ranks_by_gap: bool,
    /// Whether a host makes the runs, through [`AskTell`](crate::AskTell).
    #[serde(default)]
    pub is_hosted: bool,
}

/// What a ratio of two penalised scores is made of.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ScoreParts {
    /// The ratio of the times that the runs took.
    pub time_ratio: Option<f64>,
    /// How many runs of the answer, and of the defaults, timed out or failed.
    pub misses: [usize; 2],
}

/// A configuration that looks faster than the defaults, and is not confirmed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct BestGuess {
    /// Its id, for [`Job::config`](crate::Job::config).
    pub config: ConfigId,
    /// Its arguments that differ from the defaults'.
    pub changes: Vec<String>,
    /// Its speed-up as the search's own runs have it, which flatter it.
    pub estimate: Option<f64>,
    /// The fresh pairs that it has had.
    pub confirmation: Option<Confirmation>,
}

/// An answer with fewer changes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Shorter {
    /// Its arguments that differ from the defaults'.
    pub changes: Vec<String>,
    /// An estimate: the answer's speed-up, less what the search measured this one to lose of it.
    pub speedup: f64,
}

impl Summary {
    /// Whether the job has its answer, and no certificate because none was insisted on; see
    /// [`Certify`](crate::Certify). Its state is then [`State::Uncertified`].
    pub fn is_finished(&self) -> bool {
        self.state == State::Uncertified && self.cause == Some(Cause::NoProofWanted)
    }

    pub(crate) fn warn(&mut self, warnings: impl IntoIterator<Item = Warning>) {
        for warning in warnings {
            self.warnings.push(warning.to_string());
            self.warning_values.push(warning);
        }
    }
}

/// What to change so that a job is certified.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Advice {
    /// The strategy, if it must be another.
    pub strategy: Option<Strategy>,
    /// δ, if it must be larger.
    pub delta: Option<f64>,
    /// Whether a higher cutoff may do instead, which cannot be known beforehand.
    pub may_raise_cutoff: bool,
}

record!(Summary {
    fixed: [
        state, reason, paused, settings: record, gamma, configs, instances, best: record, tau,
        epsilon, proved, phase, theta, stage, settled, slices, suspended, suspended_memory, workers,
        cpu: record, paper_cost, wall, remaining, failed_runs, disqualified, drift, warnings,
    ],
    later: [cause, default_config, speedup, explored, own_budget, setup_warnings, delta, advice, noise, training_speedup_is_lower_bound, warning_values, confirmation, best_guess, shorter, training_score, ranks_by_gap, is_hosted],
});

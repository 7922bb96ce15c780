//! What the session asks of a strategy.

use crate::job::{ConfigId, Cpu, InstanceId, Pair};
use crate::runs::ledger::Ledger;
use crate::runs::log::Records;
use crate::space::Changes;
use crate::warning::Warning;
use serde::{Deserialize, Serialize};

/// A strategy, as a state machine with no clock, I/O or threads.
///
/// The keys of its records start with `s`. It must also be able to start with no records from a
/// ledger that is not empty, which is what a repair leaves.
pub(crate) trait Search: Send {
    /// Advances as far as the ledger allows and names an open pair to run, if one is of use now.
    /// The session may drop the request or cut the run short; the ledger shows what happened.
    fn next(&mut self, ledger: &Ledger, workers: usize) -> Option<Request>;

    /// A slice of `pair` has ended, with or without adding to the ledger.
    fn observe(&mut self, pair: Pair, ledger: &Ledger);

    /// The ledger has disqualified another configuration.
    fn reconsider(&mut self, ledger: &Ledger);

    /// Says what the job has spent and may spend. Called before each `next`.
    fn set_budget(&mut self, _budget: Budget) {}

    /// The job has been stopped and resumed, and the machine may have changed meanwhile.
    fn note_restart(&mut self, _ledger: &Ledger) {}

    /// Whether its runs are now made in pairs, each on one worker with nothing in between.
    fn is_running_pairs(&self) -> bool {
        false
    }

    /// The job is ending, with a conclusion or with its budget.
    fn close(&mut self, _ledger: &Ledger) {}

    /// A configuration whose suspended solvers are of no more use, if there is a new one.
    fn take_retired(&mut self, _ledger: &Ledger) -> Option<ConfigId> {
        None
    }

    /// The configurations that `next` has just made up. They take the job's next free ids.
    fn take_added(&mut self) -> Vec<Changes> {
        Vec::new()
    }

    /// How the search ended. Up to date whenever `next` has just returned `None`.
    fn conclusion(&self) -> Option<Conclusion>;

    /// How the search ends if the runs that the proof does not need are given up.
    fn conclusion_out_of_budget(&self, _ledger: &Ledger) -> Option<Conclusion> {
        self.conclusion()
    }

    fn standing(&self, ledger: &Ledger) -> Standing;

    /// The standing that the job would end with now.
    fn final_standing(&self, ledger: &Ledger) -> Standing {
        self.standing(ledger)
    }

    /// Adds the records that changed since the last call: few and small, whatever the job's size.
    fn save(&mut self, records: &mut Records);

    fn inspect(&self, ledger: &Ledger) -> Inspection;
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Budget {
    pub spent: Cpu,
    /// What the tighter of the two budgets leaves, in CPU time. `None` if there is neither.
    pub left: Option<Cpu>,
    pub workers: usize,
    /// What it takes to build a configuration, on average.
    pub build_time: Cpu,
    /// Whether the defaults will have to answer each file that the winner has answered.
    pub compares_answers: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Request {
    pub pair: Pair,
    /// At most the cutoff.
    pub cap: Cpu,
    /// No higher cap will be asked for, so a solver that reaches this one need not be kept.
    pub last: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Conclusion {
    /// The standing's leader is the answer.
    Certified,
    /// It is the answer, but of the standing's δ, which is more than was asked for.
    MissesDelta,
    /// It is the answer, and no proof was insisted on.
    Finished,
    /// Why there is no certificate, and what to change.
    Uncertified(Cause, String),
}

impl Conclusion {
    pub(crate) fn all_disqualified() -> Conclusion {
        Conclusion::Uncertified(
            Cause::AllDisqualified,
            "every configuration gave a wrong answer: check the solver".to_owned(),
        )
    }

    /// The strategy can certify no configuration under a cap that is allowed, for this `reason`.
    /// The session adds what would.
    pub(crate) fn out_of_reach(reason: impl Into<String>) -> Conclusion {
        Conclusion::Uncertified(Cause::OutOfReach, reason.into())
    }

    pub(crate) fn none_meets_delta() -> Conclusion {
        Conclusion::out_of_reach("no configuration was found that meets delta")
    }

    /// Those that meet δ are more than ε behind one that does not.
    pub(crate) fn fastest_misses_delta() -> Conclusion {
        Conclusion::out_of_reach(
            "no configuration that meets delta is within epsilon of the fastest",
        )
    }

    /// Whether the standing's leader is the answer.
    pub(crate) fn has_answer(&self) -> bool {
        matches!(self, Conclusion::Certified | Conclusion::MissesDelta | Conclusion::Finished)
    }
}

/// Why a job ended without a proof.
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
    /// The job has its answer, and was not asked to prove it at any cost; see [`Certify`](crate::Certify).
    NoProofWanted,
    /// Single runs vary too much for the audit to agree with the answer that fresh runs confirm.
    Noise,
}

/// CPU seconds as the paper counts them: every draw is paid for as a new instance.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PaperCost {
    /// The cost if every capped run starts again.
    pub restart: f64,
    /// The cost if every capped run can be resumed.
    pub resume: f64,
}

/// Where a search stands.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Standing {
    /// The best configuration so far, with its estimated capped mean.
    pub leader: Option<(ConfigId, Cpu)>,
    pub tau: Option<Cpu>,
    /// The ε asked for or, for a strategy that is valid at every moment, the one proved so far.
    pub epsilon: Option<f64>,
    /// The share of the instances that the leader misses, where δ does not bound it.
    pub delta: Option<f64>,
    /// The part by which every rival is known to be slower than the leader.
    pub lead: f64,
    /// A configuration that misses δ, and is too far ahead of the leader for ε to be proved.
    pub fastest: Option<ConfigId>,
    /// Whether `epsilon` is proved for the leader already, before the search has concluded.
    pub proved: bool,
    /// Whether the strategy has weighed the leader against the defaults itself.
    pub is_chosen: bool,
    pub phase: Option<u32>,
    pub theta: Option<Cpu>,
    /// A word for what is going on.
    pub stage: &'static str,
    /// The configurations that need no more runs.
    pub settled: usize,
    /// A guess at the CPU time still needed.
    pub remaining: Option<Cpu>,
    pub paper_cost: Option<PaperCost>,
    /// The configurations that a certificate speaks of, where those are not the job's first ones.
    pub list: Option<Vec<ConfigId>>,
    /// For some of the leader's parameters, how many times slower it would be at their defaults.
    pub effects: Vec<(String, f64)>,
    /// The fresh pairs of the leader and the defaults that are complete.
    pub pairs: Option<PairedRuns>,
    /// A configuration that looks faster than the leader and is not confirmed, with its own pairs.
    pub best_guess: Option<(ConfigId, Option<PairedRuns>)>,
    /// Answers with fewer changes, each with how many times slower it is than the leader.
    pub shorter: Vec<(ConfigId, f64)>,
    /// The typical change in a repeated run's time, if the search has seen it.
    pub noise: Option<f64>,
    pub has_seen_speed_change: bool,
    /// The CPU budget that the search has picked for want of one.
    pub own_budget: Option<Cpu>,
    /// Limits of the result that the user must be told.
    pub warnings: Vec<Warning>,
}

/// Fresh pairs of runs of an answer and the defaults.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct PairedRuns {
    pub configs: [ConfigId; 2],
    /// One for each pair.
    pub instances: Vec<InstanceId>,
    pub cap: Cpu,
}

/// A strategy's stored state.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Inspection {
    /// The instances drawn so far, in order: the paper's list J.
    pub draws: Vec<InstanceId>,
    /// One entry for each configuration.
    pub configs: Vec<ConfigState>,
}

/// What a strategy holds for one configuration.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ConfigState {
    /// A few words, such as `too slow`.
    pub status: &'static str,
    /// The strategy's variables by name, with times in seconds.
    pub variables: Vec<(&'static str, f64)>,
    /// Its capped times on the first draws: the paper's vector Q.
    pub q: Vec<Cpu>,
    /// Its estimated capped mean.
    pub estimate: Option<Cpu>,
    /// A lower confidence bound on its capped mean.
    pub lower: Option<Cpu>,
    /// An upper confidence bound on its capped mean under the job's τ.
    pub upper: Option<Cpu>,
    /// The CPU time that the paper's way of counting gives it.
    pub paper_cost: Option<PaperCost>,
}

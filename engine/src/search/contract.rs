//! What the session asks of a strategy.

use crate::job::{ConfigId, Cpu, InstanceId, Pair};
use crate::result::summary::{Cause, PaperCost};
use crate::runs::ledger::Ledger;
use crate::runs::log::Records;
use crate::space::Changes;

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

    /// An answer to run on the test instances now, since the budget will end before its proof.
    fn wants_test(&self, _ledger: &Ledger) -> Option<ConfigId> {
        None
    }

    /// A configuration whose suspended solvers are of no more use, if there is a new one.
    fn take_retired(&mut self) -> Option<ConfigId> {
        None
    }

    /// The configurations that `next` has just made up. They take the job's next free ids.
    fn take_added(&mut self) -> Vec<Changes> {
        Vec::new()
    }

    /// How the search ended. Up to date whenever `next` has just returned `None`.
    fn conclusion(&self) -> Option<Conclusion>;

    /// The same if the runs that the proof does not need are given up.
    fn conclusion_out_of_budget(&self, _ledger: &Ledger) -> Option<Conclusion> {
        self.conclusion()
    }

    fn standing(&self, ledger: &Ledger) -> Standing;

    /// Adds the records that changed since the last call: few and small, whatever the job's size.
    fn save(&mut self, records: &mut Records);

    fn inspect(&self, ledger: &Ledger) -> Inspection;
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Budget {
    pub spent: Cpu,
    /// What the tighter of the two budgets leaves, in CPU time. `None` if there is neither.
    pub left: Option<Cpu>,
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
    /// Why not, and what to change.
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

    /// Whether the standing's leader is an answer with a finished proof.
    pub(crate) fn has_answer(&self) -> bool {
        matches!(self, Conclusion::Certified | Conclusion::MissesDelta)
    }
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
    /// Whether the leader's proof is finished, and only its test is left.
    pub is_certified: bool,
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
    /// The CPU budget that the search has picked for want of one.
    pub own_budget: Option<Cpu>,
    /// Limits of the result that the user must be told.
    pub caveats: Vec<String>,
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

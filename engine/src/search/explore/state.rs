//! What explore stores beside the audit's round. Races and the model follow from the ledger.

use super::confirmation::Attempt;
use crate::encoding::codec::DecodeError;
use crate::encoding::record::{self, record};
use crate::job::{ConfigId, Cpu, InstanceId, Limits};
use crate::runs::log::Records;
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;
use std::time::Duration;

const KEY: &[u8] = b"sy";
/// The key under which the second release stored its search.
const RELEASED_KEY: &[u8] = b"sx";

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Step {
    #[default]
    Search,
    /// The last measurements of the leader.
    Finals,
    Proof,
    Confirmation,
    Done,
}

/// A job makes one *pass* through the steps. It makes another when its budget is raised, when its
/// answer turns out wrong, or when the audit prefers another configuration.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct State {
    pub step: Step,
    /// The time that the job had spent when this pass began.
    pub began: Cpu,
    /// The budgets under which the last search ended.
    pub cpu_budget: Option<Cpu>,
    pub wall_budget: Option<Duration>,
    /// The budget that the job has picked for itself.
    pub own_budget: Option<Cpu>,
    pub leader: Option<ConfigId>,
    pub attempts: Vec<Attempt>,
    /// The answers that have been audited, which stay on the certificate's list.
    pub finalists: Vec<ConfigId>,
    /// The configurations that the audit has preferred, and that have been raced for it.
    pub preferred: Vec<ConfigId>,
    /// Whether this pass only races and trims the last of those.
    pub is_revisit: bool,
    /// The audit's first round that may prove the present answer, and the least τ for it.
    pub first_round: u32,
    pub lowest_tau: Cpu,
    /// The instances on which a leader was wrong or ruinously slow.
    pub suspects: BTreeSet<InstanceId>,
}

record!(State {
    fixed: [
        step,
        began,
        cpu_budget,
        wall_budget,
        own_budget,
        leader,
        attempts,
        finalists,
        preferred,
        is_revisit,
        first_round,
        lowest_tau
    ],
    later: [suspects],
});

/// A configuration, a guess at its mean, and its changes' effects.
type ReleasedCandidate = (ConfigId, Cpu, Vec<(String, f64)>);

/// The second release's state. Its steps are the first three of [`Step`].
struct Released {
    step: Step,
    began: Option<Cpu>,
    cpu_budget: Option<Cpu>,
    wall_budget: Option<Duration>,
    own_budget: Option<Cpu>,
    leader: Option<ReleasedCandidate>,
    finalists: Vec<ReleasedCandidate>,
    setback: Option<ConfigId>,
}

record!(Released {
    fixed: [step, began, cpu_budget, wall_budget, own_budget, leader, finalists, setback]
});

impl State {
    /// Gives `None` for a job that has stored no search.
    pub(super) fn restore(records: &Records) -> Result<Option<State>, DecodeError> {
        if let Some(bytes) = records.get(KEY) {
            return record::decode(bytes).map(Some);
        }
        let Some(bytes) = records.get(RELEASED_KEY) else { return Ok(None) };
        let Released {
            step, began, cpu_budget, wall_budget, own_budget, leader, finalists, ..
        } = record::decode(bytes)?;
        let finalists = Vec::from_iter(finalists.into_iter().map(|(config, ..)| config));
        Ok(Some(State {
            // Its finalist has yet to be confirmed, even if its proof has begun.
            step: if step == Step::Search { step } else { Step::Finals },
            began: began.unwrap_or_default(),
            leader: leader.map(|(config, ..)| config).or(finalists.last().copied()),
            cpu_budget,
            wall_budget,
            own_budget,
            finalists,
            ..State::default()
        }))
    }

    pub(super) fn save(&self, records: &mut Records) {
        records.insert(KEY.to_vec(), record::encode(self));
    }

    pub(super) fn note_budgets(&mut self, limits: &Limits) {
        (self.cpu_budget, self.wall_budget) = (limits.cpu_budget, limits.wall_budget);
    }

    pub(super) fn has_less_budget_than(&self, limits: &Limits) -> bool {
        let (cpu_budget, wall_budget) = (self.cpu_budget, self.wall_budget);
        limits.has_more_budget_than(&Limits { cpu_budget, wall_budget, ..limits.clone() })
    }
}

/// Begins another pass, since runs that no longer count have misled the last.
pub(in crate::search) fn search_again(
    records: &Records,
    changes: &mut Records,
) -> Result<(), DecodeError> {
    if let Some(mut state) = State::restore(records)? {
        for attempt in &mut state.attempts {
            attempt.outcome = Some((0, false));
        }
        State { step: Step::Search, is_revisit: false, preferred: Vec::new(), ..state }
            .save(changes);
    }
    Ok(())
}

//! What explore stores beside the audit's round. The model is fitted again from the ledger.

use crate::encoding::codec::DecodeError;
use crate::encoding::record::{self, record};
use crate::job::{ConfigId, Cpu, Limits};
use crate::runs::log::Records;
use serde::{Deserialize, Serialize};
use std::time::Duration;

const KEY: &[u8] = b"sx";

/// A trimmed configuration that the model favours.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Candidate {
    pub config: ConfigId,
    /// A cautious guess at its mean runtime.
    pub mean: Cpu,
    /// Its changes, the strongest first: the parameter, and how many times slower it is without.
    pub effects: Vec<(String, f64)>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Step {
    #[default]
    Search,
    Finals,
    Proof,
}

/// A job makes one *pass* through the steps, and another whenever its budget is raised.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct State {
    pub step: Step,
    /// The CPU time that the job had spent when this pass's search began.
    pub began: Option<Cpu>,
    /// The budgets under which the last search ended.
    pub cpu_budget: Option<Cpu>,
    pub wall_budget: Option<Duration>,
    /// The budget that the job has picked for itself.
    pub own_budget: Option<Cpu>,
    /// The latest candidate of this pass.
    pub leader: Option<Candidate>,
    /// The last candidate of each pass.
    pub finalists: Vec<Candidate>,
    /// What prompted this pass, if not the budget: a wrong finalist, or a drawn answer.
    pub setback: Option<ConfigId>,
}

record!(State {
    fixed: [step, began, cpu_budget, wall_budget, own_budget, leader, finalists, setback],
});

impl State {
    pub(super) fn restore(records: &Records) -> Result<State, DecodeError> {
        records.get(KEY).map_or_else(|| Ok(State::default()), |bytes| record::decode(bytes))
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

/// Begins another pass, since failures that no longer count have misled the last. Its finalists stay.
pub(in crate::search) fn search_again(
    records: &Records,
    changes: &mut Records,
) -> Result<(), DecodeError> {
    if records.contains_key(KEY) {
        State { finalists: State::restore(records)?.finalists, ..State::default() }.save(changes);
    }
    Ok(())
}

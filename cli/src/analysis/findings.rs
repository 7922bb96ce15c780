//! All that a report says about a job's winner, computed once for the page, the text and JSON.

use super::against_winner::AgainstWinner;
use super::best_so_far::{self, Step};
use super::defaults::{self, Defaults};
use super::effects::{self, Effects};
use super::ranking::{self, Ranked};
use super::validation;
use leaps_engine::{History, Known};
use std::path::Path;

/// Until a job is certified, its leader stands for the winner.
pub(crate) struct Findings {
    pub winner_runs: Vec<Known>,
    pub defaults: Defaults,
    /// Every configuration, the winner first.
    pub ranking: Vec<Ranked>,
    pub effects: Effects,
    pub best_so_far: Vec<Step>,
    /// The results of `leaps validate`, oldest first.
    pub validations: Vec<validation::Validation>,
}

impl Findings {
    /// `None` while the job in `dir` has no leader.
    pub(crate) fn of(history: &History, dir: &Path) -> Option<Findings> {
        let compared = AgainstWinner::gather(history)?;
        Some(Findings {
            winner_runs: compared.winner_runs.iter().map(|&(_, run)| run).collect(),
            defaults: defaults::compare(&compared),
            ranking: ranking::rank(&compared),
            effects: effects::measure(&compared),
            best_so_far: best_so_far::steps(&compared),
            validations: validation::results(dir),
        })
    }
}

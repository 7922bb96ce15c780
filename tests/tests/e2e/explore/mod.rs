//! The explore strategy: on made-up solvers in simulation, and through the tool.

mod budgets;
mod confirmation;
mod hard_sets;
mod landscapes;
mod noisy_runs;
mod shapes;
mod spaces;
pub mod tool;

use leaps_engine::{Change, Summary};

fn changes(summary: &Summary) -> &[Change] {
    summary.best.as_ref().unwrap().changes.as_ref().unwrap()
}

//! Explore: search for faster settings, confirm them in fresh pairs, and audit them if asked to.
//!
//! `proposers` make up challengers, `race` judges each against the leader by measurement, and
//! `model` learns from all runs. docs/explore.md has the outline and the argument.
//!
//! | Step | Does | In |
//! |---|---|---|
//! | Search | Races challengers against the leader | `searcher/`, `proposers/`, `race.rs`, `model.rs` |
//! | Finals | Measures the leader, its changes and shorter answers | `strategy/finals.rs`, `trimming.rs`, `long_runs.rs` |
//! | Confirmation | Runs the leader and the defaults in fresh pairs | `strategy/attempts.rs`, `confirmation.rs` |
//! | Proof | Has `search/audit/` prove the answer, if `certify` calls for it | `strategy/proof.rs`, `proof_cost.rs` |
//!
//! The job goes through them again when its budget is raised, its answer turns out wrong, or the
//! audit prefers another configuration.
//!
//! `state.rs` stores the step, the leader and each confirmation. Races and the model are rebuilt
//! from the ledger. The same file reads the record that the second release stored under another
//! key. Such a job keeps its leader and its runs. If it is resumed past its search, it goes back to
//! the finals, since its answer has yet to be confirmed.

mod axes;
mod configs;
mod confirmation;
mod first_finish;
mod long_runs;
mod model;
mod normal;
mod proof_cost;
mod proposers;
mod race;
mod searcher;
mod speed;
mod state;
mod strategy;
mod surface;
mod timings;
mod trimming;

pub(super) use state::search_again;
pub(super) use strategy::Explore;

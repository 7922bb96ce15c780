//! Explore: search for faster settings, confirm them in fresh pairs, and audit them if asked to.
//!
//! `proposers` make up challengers, `race` judges each against the leader by measurement, and
//! `model` learns from all runs. docs/explore.md has the method and the argument.

mod axes;
mod configs;
mod confirmation;
mod first_finish;
mod long_runs;
mod model;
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

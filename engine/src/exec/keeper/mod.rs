//! The keeper: a small process that owns one solver at a time and outlives its engine.
//!
//! docs/processes.md explains the design and its races.

mod checker;
pub(super) mod cpu_note;
mod isolation;
mod limit_monitor;
mod output;
mod process_tree;
mod program;
pub(super) mod protocol;
mod scratch;
mod serve;
mod solver;
mod stopwatch;

pub use serve::serve_keeper_if_asked;
pub(super) use serve::{can_serve, was_asked_to_serve};

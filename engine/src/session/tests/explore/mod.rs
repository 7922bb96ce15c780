//! Explore on small made-up solvers, whose every runtime is known.

mod crashes;
mod guarantee;
pub mod solver;

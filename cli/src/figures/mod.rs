//! The experiments of the LeapsAndBounds paper, on any runtime table.

pub(crate) mod comparison;
mod experiment;
pub(crate) mod page;
mod runtimes;

pub(crate) use experiment::Experiment;

//! The kinds of solver that a scenario can name, and their adapters.

pub(crate) mod call_comparison;
mod checked;
mod command;
pub(crate) mod embedded;
mod figures;
mod irace;
mod launcher;
mod os_text;
mod pattern;
pub(crate) mod placeholders;
mod replies;
mod run_io;
pub(crate) mod smac;
mod spec;
pub(crate) mod unpacking;
pub(crate) mod wrapper;

pub(crate) use checked::Checks;
pub(crate) use launcher::{Helper, Launcher, Settings, Setup};
pub(crate) use pattern::Pattern;
pub(crate) use spec::{Kind, SolverSpec};

type Result<T, E = leaps_engine::AdapterError> = std::result::Result<T, E>;

#[cfg(test)]
mod tests;

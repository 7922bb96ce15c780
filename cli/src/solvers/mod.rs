//! The kinds of solver that a scenario can name, and their adapters.

pub(crate) mod command;
pub(crate) mod embedded;
mod irace;
mod launcher;
mod os_text;
mod replies;
pub(crate) mod smac;
mod spec;
mod wrapper;

pub(crate) use launcher::Launcher;
pub(crate) use spec::{Kind, SolverSpec};

#[cfg(test)]
mod tests;

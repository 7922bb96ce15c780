//! Numbers about a job, as plain data. Nothing here prints or writes HTML.

mod additive;
mod against_winner;
pub(crate) mod best_so_far;
pub(crate) mod defaults;
pub(crate) mod effects;
pub(crate) mod experiment;
mod findings;
pub(crate) mod forecast;
pub(crate) mod gain;
pub(crate) mod interactions;
pub(crate) mod ranking;
pub(crate) mod runtimes;
pub(crate) mod validation;

pub(crate) use findings::Findings;

//! Whether a solver's answers are right. A configuration must not win because it is wrong.

mod answers;
mod queue;
mod reported_figures;
mod reviewer;
mod statements;

pub(crate) use queue::ReviewQueue;
pub(crate) use reviewer::{Case, Review};
pub(crate) use statements::{Statements, wrong_answer};

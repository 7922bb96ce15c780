//! Explore: search a whole space, trim the answer to the changes that matter, and audit it.
//!
//! [`Searcher`](searcher::Searcher) proposes configurations, [`Finals`](finals::Finals) picks the
//! answer, and the audit's proof does the rest. docs/explore.md has the method and the argument.

mod axes;
mod baseline;
mod blocks;
mod choice;
mod finals;
mod inquiry;
mod model;
mod posterior;
mod proposal;
mod reserve;
mod runs;
mod searcher;
mod state;
mod stragglers;
mod strategy;

pub(super) use state::search_again;
pub(super) use strategy::Explore;

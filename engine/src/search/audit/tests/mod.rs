//! The audit alone, on tables made to break it. The session's tests crash it.

mod adversaries;
mod cost;
mod endings;
mod guarantee;
mod hard_sets;
mod rounds;
mod trial;

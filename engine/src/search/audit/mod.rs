//! The audit: measure one good configuration in full, then bound all others from below.
//!
//! [`Selection`] finds that configuration and τ, and [`Proof`] does the rest. docs/audit.md has
//! the algorithm and why its certificate holds.

mod batch;
mod bound;
mod calibration;
mod candidates;
mod census;
mod estimate;
mod features;
mod giving_up;
mod hard_instances;
mod model;
mod proof;
mod proof_goal;
mod rival;
mod round;
mod sampling;
mod scout;
mod screening;
mod selection;
mod settings;
mod shortlist;
mod strategy;
#[cfg(test)]
mod tests;
mod weights;

#[cfg(test)]
pub(crate) use bound::LOOSENING;
pub(super) use strategy::Audit;

// What explore builds on.
pub(super) use bound::expected_draws;
pub(super) use round::{Round, round_risk};
pub(super) use settings::{Settings, shuffle};
pub(super) use shortlist::Shortlist;
pub(super) use weights::FLOOR;

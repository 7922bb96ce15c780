//! The audit: measure one good configuration in full, then bound all others from below.
//!
//! [`Selection`] finds that configuration and τ, and [`Proof`] does the rest. docs/audit.md has
//! the bound, and why the certificate holds.
//!
//! # Scout
//!
//! The scout ranks the configurations; the proof does not rest on it. It finds the scale of the
//! runtimes by doubling a cap, and then runs heats, each with fewer configurations on more
//! instances. The model of the parameters' effects also ranks those that have not run.
//! Without parameter values this is successive halving.
//!
//! # Census
//!
//! The scout's pick runs on all N instances under a growing cap, on a long list after a pilot. τ is
//! the first of:
//!
//! - the lowest cap at which its capped mean is at most 3δτ/4, the ratio that LeapsAndBounds uses;
//! - once it misses at most δN instances, those cost more than the rest, and doubling the cap
//!   finishes hardly any: the τ that the finished runs would have by themselves, raised as far as δ
//!   needs;
//! - the cutoff.
//!
//! Under a penalty, τ is the cutoff if the pick misses any instance. Otherwise a lower τ serves,
//! since a rival's capped mean is at most its penalised one. If τ turns out far above the scout's
//! caps, the scout runs again under higher ones.
//!
//! If nothing finishes any more and over δN runs are left, at most six go on to the cutoff or,
//! without one, for an hour or 1,000 times the longest run. If none finishes, the others are
//! *screened* on the instances that the pick missed, and those that finish enough get a census. If
//! none is fit, the first pick is audited for the δ that it has. Screening can overlook a fit
//! configuration; the certificate is true regardless.
//!
//! # Audit
//!
//! A configuration that looks faster than the incumbent goes first, and replaces it if it proves
//! so. Where misses swamp the totals, "looks faster" is judged by paired differences. Under a
//! penalty, a rival also runs on while it may be faster by a tenth of ε, since few instances decide
//! that ranking. Under a low τ, the nearest rivals finally try four of the winner's misses at up to
//! 8τ, so that the result can name one that finishes them.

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

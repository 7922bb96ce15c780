//! The model of the parameters' effects: a sparse Bayesian regression of the logarithm of runtime.
//!
//! A run's log time is a term for its instance, one for each of its parameters' values, one for each
//! *interaction* that it meets, and noise. Most terms are tiny and a few are large. A capped run only
//! says that its time is above the cap. Explore and the audit's scout steer by this model, and the
//! report shows it.

mod features;
mod interactions;
mod levels;
mod main_effects;
mod prior;
mod regression;
mod residuals;
mod terms;

pub(crate) use features::{Factor, Factors, FeatureSet};
pub use levels::Levels;
pub use main_effects::main_effects;
pub(crate) use regression::Regression;
pub(crate) use residuals::Row;
pub(crate) use terms::{Interaction, Terms};

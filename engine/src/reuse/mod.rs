//! Starts a job with the measurements of earlier ones. docs/reuse.md says why its proof holds.

mod configs;
mod earlier;
mod instances;
mod plan;
mod report;
mod spot_check;
#[cfg(test)]
mod tests;

pub use earlier::EarlierJob;
pub use plan::{Reuse, ReuseOptions};
pub use report::{Left, Taken};

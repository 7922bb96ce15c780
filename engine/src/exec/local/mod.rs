//! The executor for real processes on this machine, each owned by a keeper.

mod census;
mod cores;
mod executor;
mod handle;
mod judge;
mod keepers;
mod recover;
#[cfg(test)]
mod tests;

pub(crate) use census::count_keepers;
pub use census::release_keepers;
pub(crate) use executor::Local;

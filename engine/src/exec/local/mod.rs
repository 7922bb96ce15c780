//! The executor for real processes on this machine, each owned by a keeper.

mod building;
mod builds;
mod check;
mod cores;
mod executor;
mod handle;
mod housekeeping;
mod instance_places;
mod judge;
mod keepers;
mod process_scan;
mod queue;
mod recover;
mod shared_folder;
#[cfg(test)]
mod tests;
mod workers;

pub(crate) use executor::Local;
pub(crate) use process_scan::count_keepers;
pub use process_scan::release_keepers;

//! The state folder: a job, its run log and its records, kept in sled.
//!
//! docs/durability.md gives the layout, and the outcome of each crash point.

mod catch_panic;
mod delta;
mod disk;
mod error;
mod folder;
mod frame;
mod handle;
mod holder;
mod keys;
mod lock;
mod mirror;
mod reader;
mod repair;
mod run_log;
mod saved;
mod sled_copy;
mod sled_writer;
mod snapshot;
mod witness;

#[cfg(test)]
mod tests;

pub use catch_panic::panic_is_contained;
pub use error::StoreError;
pub use holder::Holder;
pub use repair::Repair;

pub(crate) use handle::Store;
pub(crate) use reader::{Glance, glance, read};
pub(crate) use saved::Saved;

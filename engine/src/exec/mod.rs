//! Where runs happen: local processes, a recorded table or remote workers.

pub(crate) mod adapter;
mod contract;
mod error;
mod keeper;
pub(crate) mod local;
mod os;
pub(crate) mod remote;
pub(crate) mod replay;

pub(crate) use contract::{Ending, Executor, Order, Readiness, Report, RunDetails, Survivor};
pub use error::ExecError;
pub use keeper::serve_keeper_if_asked;
pub use local::release_keepers;
pub(crate) use os::scheduling::prefer_short_slices;

//! The keeper: a small process that owns one solver at a time and outlives its engine.
//!
//! docs/processes.md explains the design.
//!
//! # Races
//!
//! - If the engine dies, a keeper obeys all that it sent before hearing a new one, but drops an
//!   order that is waiting for a free worker.
//! - A solver may fork while it is being stopped, so the keeper walks the tree until it finds
//!   nothing new or running.
//! - A pid may be reused, so signals go through a pidfd, after a check of the start time.
//! - A solver may turn a shutdown's TERM into an error. The failure of one with such a handler is
//!   held for 0.2 s, and dropped if the keeper dies meanwhile.
//! - A solver or keeper that something else stops or continues is put back in its proper state.
//!
//! # Finding keepers
//!
//! `resume` finds keepers in the process table, by a name that begins with the state folder's
//! device and inode, and talks to them over abstract sockets that accept only their own user.

mod checker;
pub(super) mod cpu_note;
mod isolation;
mod limit_monitor;
mod output;
mod process_tree;
mod program;
pub(super) mod protocol;
mod scratch;
mod serve;
mod solver;
mod stopwatch;

pub use serve::serve_keeper_if_asked;
pub(super) use serve::{can_serve, was_asked_to_serve};

//! Runs a job: a scheduler that decides, and the loop that connects it to an executor and a host.

mod driver;
mod failure_limits;
mod halt;
mod measurements;
mod node_names;
mod pending;
mod pool;
pub(crate) mod records;
mod recovery;
mod running;
mod scheduler;
#[cfg(test)]
mod tests;

pub(crate) use driver::{Command, Host, drive, room};
pub(crate) use recovery::restore_faults;
pub(crate) use scheduler::Scheduler;

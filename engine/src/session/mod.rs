//! Runs a job: a scheduler that decides, and the loop that connects it to an executor and a host.

mod answers;
mod drift;
mod driver;
mod failures;
mod figures;
mod halt;
mod health;
pub(crate) mod keys;
mod measurements;
mod node_names;
mod pending;
mod pool;
mod recovery;
mod review;
mod reviewing;
mod running;
mod scheduler;
mod summarise;

pub(crate) use driver::{Command, Host, drive, room};
pub(crate) use halt::Halt;
pub(crate) use scheduler::Scheduler;

#[cfg(test)]
mod tests;

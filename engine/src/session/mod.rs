//! Runs a job: a scheduler that decides, and the loop that connects it to an executor and a host.

mod answers;
mod best;
mod drift;
mod driver;
mod earlier;
mod failures;
mod figures;
mod halt;
mod health;
mod measurements;
mod misses;
mod node_names;
mod noise;
mod pending;
mod pool;
pub(crate) mod records;
mod recovery;
mod review;
mod reviewing;
mod running;
mod scheduler;
mod summarise;

pub(crate) use driver::{Command, Host, drive, room};
pub(crate) use earlier::restore_faults;
pub(crate) use halt::Halt;
pub(crate) use scheduler::Scheduler;

#[cfg(test)]
mod tests;

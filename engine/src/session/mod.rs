//! Runs a job: a scheduler that decides, and the loop that connects it to an executor and a host.

mod books;
mod drift;
mod driver;
mod fail_fast;
pub(crate) mod keys;
mod outlook;
mod pool;
mod recovery;
mod scheduler;

pub(crate) use driver::{Command, Host, drive, room};
pub(crate) use outlook::Halt;
pub(crate) use scheduler::Scheduler;

#[cfg(test)]
mod tests;

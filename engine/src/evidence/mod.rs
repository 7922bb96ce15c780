//! What repeated runs show about the machine: its noise, its drift, its caches, and whether it works.

mod accidents;
mod allowance;
mod drift;
mod first_runs;
pub(crate) mod health;
mod noise;
mod repeats;

pub(crate) use repeats::Repeats;

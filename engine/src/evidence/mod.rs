//! What repeated runs show about the machine: its noise, its drift, and whether it works at all.

mod allowance;
mod drift;
pub(crate) mod health;
mod noise;
mod repeats;

pub(crate) use repeats::Repeats;

//! What a job minimises, and the clock that caps its runs and counts its budget.
//!
//! Code that starts, caps or charges runs asks for the [`Clock`]. Code that ranks runs works with
//! the [`Cost`] that `runs/score.rs` gives them. Neither looks at the [`Measure`] itself.

use super::Cpu;
use serde::{Deserialize, Serialize};
use std::fmt;

/// What a job minimises.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Measure {
    /// The user and system time of a solver's whole process tree.
    #[default]
    Cpu,
    /// The time that passes while a solver runs. Its adapter should not allow suspension if
    /// something else, such as a server, goes on working for it meanwhile.
    Wall,
    /// The [cost](crate::Claims::cost) that each run reports, such as a count of its work. Caps and
    /// the budget are CPU time. Only explore minimises it, and it gets no certificate, since a run
    /// that is stopped gives no bound on it.
    Reported,
}

/// The kind of time in which caps, the cutoff, the budget and every [`Cpu`] of a job are counted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Clock {
    /// User and system time.
    Cpu,
    /// Elapsed time.
    Wall,
}

/// An amount of what a job minimises, in the unit of its [`Measure`]: seconds, for a time.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd, Serialize, Deserialize)]
pub struct Cost(pub f64);

impl Measure {
    /// The clock that caps runs and counts the budget.
    pub fn clock(self) -> Clock {
        match self {
            Measure::Cpu | Measure::Reported => Clock::Cpu,
            Measure::Wall => Clock::Wall,
        }
    }

    /// `cost` with its unit, such as `12.5 ms`.
    pub fn describe(self, cost: Cost) -> String {
        if self != Measure::Reported {
            return Cpu::text_of(cost.0);
        }
        let decimals = (3.0 - cost.0.log10().floor()).clamp(0.0, 9.0) as usize;
        format!("{:.decimals$}", cost.0)
    }
}

impl fmt::Display for Measure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Measure::Cpu => "CPU time",
            Measure::Wall => "wall time",
            Measure::Reported => "reported cost",
        })
    }
}

//! Whether a leg is over, and why.

use super::failures::Failures;
use super::measurements::Measurements;
use crate::job::{Cpu, Job, Limits};
use crate::result::summary::Cause;
use crate::search::Conclusion;
use std::time::Duration;

/// Why a leg ends.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Halt {
    Concluded(Conclusion),
    /// A larger budget lets it go on, so the suspended solvers are kept.
    OutOfBudget(Cause, String),
    Interrupted,
}

impl Halt {
    /// The end that the search's `conclusion` or the failures call for.
    pub(super) fn concluded(
        conclusion: Option<Conclusion>,
        job: &Job,
        measured: &Measurements,
        failures: &Failures,
    ) -> Option<Halt> {
        let mostly_failed = 2 * failures.in_a_row() > measured.tally().slices;
        let hopeless = conclusion.is_some() && mostly_failed || failures.are_hopeless(job);
        if hopeless && let Some(reason) = failures.describe_streak() {
            return Some(Halt::Concluded(Conclusion::Uncertified(Cause::NothingWorks, reason)));
        }
        // A failed run is shown where there are enough of them to be the cause.
        let many =
            || measured.failed() as f64 > job.search.delta * measured.finished() as f64 / 2.0;
        Some(Halt::Concluded(match (conclusion?, failures.example()) {
            (Conclusion::Uncertified(cause, reason), Some(failure)) if many() => {
                let reason = format!("{reason}\nA run failed ({}): {failure}", failure.kind);
                Conclusion::Uncertified(cause, reason)
            }
            (conclusion, _) => conclusion,
        }))
    }

    /// The end of a job that has `spent` this much and run until `now`, if a budget is used up.
    pub(super) fn out_of_budget(limits: &Limits, spent: Cpu, now: Duration) -> Option<Halt> {
        let cpu = limits.cpu_budget.filter(|&budget| spent >= budget);
        let wall = limits.wall_budget.filter(|&budget| now >= budget).map(Cpu::from);
        let cpu = cpu.map(|budget| (Cause::CpuBudget, "cpu_budget", budget));
        let (cause, name, budget) = cpu.or(wall.map(|w| (Cause::WallBudget, "wall_budget", w)))?;
        let reason =
            format!("the {name} of {budget} is used up: resume with a larger one to go on");
        Some(Halt::OutOfBudget(cause, reason))
    }
}

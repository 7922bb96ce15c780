//! The commands that make sense after a job's result.

use super::answer;
use super::output::shell_word;
use crate::analysis::gain::Gain;
use leaps_engine::{Cause, Measure, State, Strategy, Summary};
use std::path::Path;

pub(crate) struct Step {
    /// Completes "To …".
    pub purpose: &'static str,
    pub command: String,
}

pub(crate) fn steps(summary: &Summary, gain: &Gain, dir: &Path) -> Vec<Step> {
    let dir = shell_word(dir);
    let step = |purpose, command: String| {
        // Only its host can make the runs of such a job.
        let makes_runs = command.starts_with("resume") || command.starts_with("validate");
        (!(summary.is_hosted && makes_runs))
            .then(|| Step { purpose, command: format!("leaps {command}") })
    };
    let resume = |purpose, flags: &str| step(purpose, format!("resume {dir}{flags}"));
    // Another strategy needs a new job, as the reason says.
    let delta = summary.advice.filter(|it| it.strategy.is_none()).and_then(|it| it.delta);
    let first = match (summary.state, summary.cause) {
        (State::Running, _) => return Vec::new(),
        (State::Interrupted, _) => resume("go on", ""),
        (_, Some(Cause::CpuBudget)) => resume("go on", " --cpu-budget MORE"),
        (_, Some(Cause::WallBudget)) => resume("go on", " --wall-budget MORE"),
        _ if answer::is_default(summary)
            && summary.best_guess.is_some()
            && summary.cause != Some(Cause::OutOfReach) =>
        {
            resume("search on", " --cpu-budget MORE")
        }
        (state, _)
            if (state == State::Certified || summary.is_finished())
                && gain.tested.is_none()
                && !answer::is_default(summary) =>
        {
            step("measure it on other instances", format!("validate {dir} --instances PATH"))
        }
        _ => delta.and_then(|delta| resume("certify it", &format!(" --delta {delta}"))),
    };
    let second = match summary.state {
        _ if summary.suspended > 0 => {
            step("end the suspended solvers instead", format!("stop --release {dir}"))
        }
        State::Interrupted => None,
        _ if summary.advice.is_some_and(|it| it.may_raise_cutoff) => {
            resume("give the runs longer", " --cutoff MORE")
        }
        _ => step("see more", format!("report {dir} -o report.html")),
    };
    let has_gaps = summary.confirmation.as_ref().is_some_and(|pairs| pairs.gaps.is_some());
    let proof =
        if summary.is_finished() && summary.settings.measure != Measure::Reported && !has_gaps {
            resume("add a proof", " --certify true --cpu-budget MORE")
        } else {
            None
        };
    let settings = if answer::is_final(summary)
        && !answer::is_default(summary)
        && summary.settings.strategy == Strategy::Explore
    {
        step("save the settings", format!("export {dir} --settings FILE"))
    } else {
        None
    };
    [first, proof, second, settings].into_iter().flatten().collect()
}

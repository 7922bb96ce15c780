//! The one run that shows whether a scenario's command works, and the doubts that it can raise.

use super::Findings;
use crate::commands::trial::{Trials, single_run};
use crate::formats::printable;
use crate::solvers::Kind;
use crate::terminal::error::{Error, Result};
use leaps_engine::{Cpu, Instance, Job, Outcome, RunEnd};
use serde_json::json;

/// The trial run is there to show that the solver works, so it need not finish.
const CAP: Cpu = Cpu::from_nanos(3_000_000_000);
/// A program that ends sooner has done little more than start.
const AT_ONCE: Cpu = Cpu::from_nanos(5_000_000);
/// A run on an empty file is suspect if it takes this share of the trial's time or more.
const ALIKE: f64 = 0.75;

pub(super) fn make(job: &Job, trials: &Trials, findings: &mut Findings) -> Result<()> {
    let config = job.default_config.map_or(0, |config| config.index());
    let single = single_run(job, config, 0, CAP);
    let trial = trials.run(single.clone())?;
    if let Some((_, failure)) = trial.failures.first() {
        let cause = format!("the trial run failed ({}): {failure}", failure.kind);
        return Err(Error::bad_input(cause));
    }
    trial.summary.setup_warnings.iter().for_each(|warning| findings.warn(warning));
    let last = trial.slices.last();
    let cpu = last.map_or(Cpu::ZERO, |slice| slice.to);
    let finished = last.is_some_and(|slice| slice.outcome == Outcome::Finished);
    let gap = trial.scores.first().and_then(|score| score.gap).filter(|gap| gap.is_finite());
    let ending = match gap {
        _ if finished => "finished in".to_owned(),
        Some(gap) => format!("had a gap of {gap:.2} % after"),
        None => "was still working after".to_owned(),
    };
    let mut text =
        format!("Trial run: configuration {config} {ending} {cpu} on the first instance");
    match trial.printed.as_deref() {
        Some("") => text += ", and printed nothing",
        Some(printed) => {
            text += ". The end of its output:";
            text.extend(printed.lines().map(|line| format!("\n    {}", printable(line))));
        }
        None => {}
    }
    let facts = json!({
        "config": config, "instance": 0, "finished": finished, "cpu": cpu.secs(), "gap": gap,
        "output": trial.printed,
    });
    findings.add("trial", facts, text)?;
    // A pattern or a checker that has accepted the run leaves no doubt.
    if finished && job.answers_unchecked && matches!(trials.solver.kind, Kind::Command { .. }) {
        doubt(single, cpu, trials)?.into_iter().for_each(|doubt| {
            findings.warn(&format!(
                "{doubt}, so the command may not solve it: see what it printed, and set `expect` to \
                 a line that only a solved instance gives"
            ));
        });
    }
    Ok(())
}

/// Why the run of `single`, which took `time`, may not have worked on its instance.
fn doubt(mut single: Job, time: Cpu, trials: &Trials) -> Result<Option<String>> {
    let instance = single.instances[0].clone();
    if time < AT_ONCE {
        return Ok(Some(format!("the trial run ended at once on its instance, after {time}")));
    } else if !instance.path.metadata().is_ok_and(|file| file.is_file() && file.len() > 0) {
        return Ok(None);
    }
    let unwritable = |cause| Error::cannot_write(&std::env::temp_dir(), cause);
    let folder = tempfile::tempdir().map_err(unwritable)?;
    let empty = folder.path().join(instance.path.file_name().unwrap_or_default());
    std::fs::write(&empty, "").map_err(unwritable)?;
    single.instances = vec![Instance::new(empty)];
    let on_empty = trials.run(single)?.scores.pop().filter(|score| score.end == RunEnd::Finished);
    Ok(on_empty.filter(|score| score.cost.0 >= ALIKE * time.secs()).map(|score| {
        let other = Cpu::from_secs(score.cost.0);
        format!("the trial run's time seems to ignore its instance ({time}, and {other} on an empty file)")
    }))
}

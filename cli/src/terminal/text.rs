//! A summary in words.

use super::next::{self, Step};
use super::output::{counted, is_verbose};
use super::wrap::PASTE;
use super::{answer, speedup, stage};
use crate::analysis::gain::Gain;
use crate::scenario::options::Named;
use bytesize::ByteSize;
use leaps_engine::{
    Best, Cause, Certificate, Certify, Clock, Cpu, Measure, State, Strategy, Summary,
};
use std::path::Path;

/// One line for each row, with the first column flush left and the others flush right.
pub(super) fn columns<const N: usize>(rows: &[[String; N]]) -> Vec<String> {
    let line = |row: &[String; N]| {
        let cells = row.iter().enumerate().map(|(column, cell)| {
            let width = rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
            if column == 0 { format!("{cell:width$}") } else { format!("{cell:>width$}") }
        });
        cells.collect::<Vec<_>>().join("  ")
    };
    rows.iter().map(line).collect()
}

/// A strategy's name in a sentence or a legend.
pub(crate) fn strategy_title(strategy: Strategy) -> &'static str {
    match strategy {
        Strategy::LeapsAndBounds => "LeapsAndBounds",
        Strategy::Procrastination => "Structured Procrastination",
        Strategy::Audit => "Audit",
        Strategy::Explore => "Explore",
        Strategy::Exhaustive => "Exhaustive search",
        _ => strategy.name(),
    }
}

/// What to call the best configuration.
pub(crate) fn role(summary: &Summary) -> &'static str {
    if answer::is_final(summary) { "winner" } else { "leader" }
}

/// The whole result or status. `dir` is the job's folder, if it has one.
pub(crate) fn summary(summary: &Summary, gain: &Gain, dir: Option<&Path>) -> String {
    let verdict = verdict(summary);
    let has_ended = matches!(summary.state, State::Certified | State::Uncertified);
    let sentence = certificate(summary).map(|certificate| {
        if is_verbose() {
            format!("{}\n{}", certificate.in_everyday_words, certificate.sentence)
        } else {
            certificate.in_everyday_words
        }
    });
    let mut parts = match &summary.best {
        None => vec![verdict, "Leader: none yet".to_owned()],
        // A leader that may be fast because it is wrong is no gain to lead with.
        Some(best) if has_ended && !answer::is_in_doubt(summary) => {
            let proof = Vec::from_iter([verdict].into_iter().chain(sentence)).join("\n");
            vec![leader(summary, best, gain), proof]
        }
        Some(best) => [verdict, leader(summary, best, gain)].into_iter().chain(sentence).collect(),
    };
    let mut lines = vec![spending(summary)];
    lines.extend(own_budget(summary));
    if let Some(cost) = summary.paper_cost.filter(|_| dir.is_none()) {
        let (restart, resume) = (Cpu::text_of(cost.restart), Cpu::text_of(cost.resume));
        lines.push(format!("As the paper counts: {restart} with restarts, {resume} with resume"));
    }
    lines.extend(resources(summary).filter(|_| summary.state == State::Running));
    lines.extend(dir.and_then(|dir| next_steps(summary, gain, dir)));
    parts.push(lines.join("\n"));
    parts.join("\n\n")
}

/// Early in explore's proof, the bound is a factor of dozens and tells a reader nothing.
fn certificate(summary: &Summary) -> Option<Certificate> {
    let is_explore = summary.settings.strategy == Strategy::Explore;
    summary.certificate().filter(|it| !is_explore || it.epsilon <= 1.0)
}

pub(crate) fn verdict(summary: &Summary) -> String {
    match (summary.state, &summary.best) {
        (State::Certified, Some(best)) => format!("Certified: configuration {}.", best.config.0),
        (State::Interrupted, _) => {
            format!("Interrupted at this stage: {}.", stage::in_words(summary))
        }
        (State::Running, _) => {
            format!("Running: {}. Time left: {}.", stage::in_words(summary), time_left(summary))
        }
        _ if summary.is_finished() => match summary.settings.certify {
            _ if summary.settings.measure == Measure::Reported => {
                "Finished, with no proof that nothing is better, as a reported cost gets none."
                    .to_owned()
            }
            Certify::Never => {
                "Finished, with no proof that nothing is faster, as none was asked for.".to_owned()
            }
            _ => "Finished, with no proof that nothing is faster, as none could be had cheaply."
                .to_owned(),
        },
        _ => format!("Not certified: {}", summary.reason.as_deref().unwrap_or_default()),
    }
}

fn leader(summary: &Summary, best: &Best, gain: &Gain) -> String {
    let mut lines = vec![answer::verdict(summary, best, gain)];
    if !answer::is_default(summary) {
        lines.push(format!("\n{PASTE}{}\n", answer::command_line(best)));
        lines.extend(speedup::sentences(summary, gain));
        lines.extend(answer::changes(summary));
        lines.extend(speedup::shorter(summary));
    }
    if summary.proved
        || summary.confirmation.is_none() && !answer::is_default(summary)
        || is_verbose()
    {
        lines.push(answer::runs(summary, best));
    }
    lines.extend(speedup::best_guess(summary));
    lines.join("\n")
}

/// The next commands, and what is being kept for them.
pub(crate) fn next_steps(summary: &Summary, gain: &Gain, dir: &Path) -> Option<String> {
    let is_kept = summary.suspended > 0 && summary.state != State::Running;
    let kept =
        is_kept.then(|| format!("Keeping {}.", counted(summary.suspended, "suspended solver")));
    let by_host = match (summary.state, summary.cause) {
        _ if !summary.is_hosted => None,
        (State::Interrupted, _) => Some("To go on, run the script that began this job again."),
        (_, Some(Cause::CpuBudget | Cause::WallBudget)) => {
            Some("To go on, run the script that began this job again, with a larger budget.")
        }
        _ => None,
    };
    let kept = kept.or(by_host.map(str::to_owned));
    let line = |Step { purpose, command }| format!("To {purpose}:\n{PASTE}{command}");
    let lines = Vec::from_iter(
        kept.into_iter().chain(next::steps(summary, gain, dir).into_iter().map(line)),
    );
    (!lines.is_empty()).then(|| lines.join("\n"))
}

pub(crate) fn time_left(summary: &Summary) -> String {
    summary.remaining.map_or("not known yet".to_owned(), |left| {
        let rough = if stage::is_early(summary) { "very roughly" } else { "about" };
        format!(
            "{rough} {}",
            Cpu::text_of(left.as_secs_f64().ceil().max(1.0))
                .replace(".00 ", " ")
                .replace(".0 ", " ")
        )
    })
}

pub(crate) fn own_budget(summary: &Summary) -> Option<String> {
    Some(format!(
        "With no budget given, the job plans for {} of CPU, from the defaults' mean runtime; \
         --cpu-budget sets another.",
        summary.own_budget?
    ))
}

pub(crate) fn spending(summary: &Summary) -> String {
    let (cpu, wall) = (&summary.cpu, Cpu::from(summary.wall));
    let account = if summary.settings.measure.clock() == Clock::Wall { "Runs" } else { "CPU" };
    let mut text = format!("{account}: {} spent", cpu.spent);
    if is_verbose() {
        text += &format!(" in {}", counted(summary.slices, "slice"));
    }
    for (time, what) in [
        (cpu.reused, "reused"),
        (cpu.saved_by_resume, "saved by resuming solvers"),
        (cpu.lost, "lost"),
    ] {
        if time > Cpu::ZERO || is_verbose() {
            text += &format!(", {time} {what}");
        }
    }
    format!("{text}; wall time {wall}")
}

/// The workers and the pool, for `--verbose`.
pub(crate) fn resources(summary: &Summary) -> Option<String> {
    is_verbose().then(|| {
        format!(
            "{}, {} holding {}",
            counted(summary.workers as u64, "worker"),
            counted(summary.suspended, "suspended solver"),
            ByteSize(summary.suspended_memory)
        )
    })
}

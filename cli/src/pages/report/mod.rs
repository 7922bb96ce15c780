//! One page about a job, running or finished.

mod best_so_far;
mod defaults;
mod failures;
mod overview;
mod pairs;
mod parameters;
mod ranking;
mod subject;
mod timeline;

use crate::analysis::Findings;
use crate::analysis::gain::Gain;
use crate::pages::charts::page::{figure, section};
use crate::pages::charts::runtime_histogram;
use crate::terminal::output::counted;
use crate::terminal::text::role;
use leaps_engine::{Cpu, Error, History, Known, Measure};
use maud::{Markup, html};

pub(crate) fn body(
    history: &History,
    findings: Option<&Findings>,
    gain: &Gain,
    name: &str,
) -> Result<Markup, Error> {
    let (role, tau) = (role(history.summary()), history.summary().tau);
    Ok(html! {
        (overview::heading(history, gain, name))
        @if let Some(pairs) = history.pairs().filter(|pairs| !pairs.runs.is_empty()) {
            (section("pairs", "The fresh pairs", pairs::body(&pairs, history.summary())))
        }
        @if let Some(findings) = findings {
            @let against = format!("The {role} against the defaults");
            (section("defaults", &against, defaults::body(history.job(), findings, role)))
            (section("parameters", "Which parameters matter", parameters::body(&findings.effects, role)))
            @if history.job().search.measure != Measure::Reported {
                (section("progress", "The best time so far", best_so_far::body(history.summary(), findings, role)))
            }
            (section("ranking", "Configurations", ranking::body(history, &findings.ranking)))
            (section("runtimes", &format!("The {role}'s runtimes"), runtimes(&findings.winner_runs, tau)))
        }
        (section("cpu", "CPU over time", timeline::body(history)))
        (section("failures", "Failed runs", failures::body(history, &history.failures()?)))
        (section("settings", "Settings", overview::settings(history)))
    })
}

fn runtimes(runs: &[Known], tau: Option<Cpu>) -> Markup {
    let caption = format!(
        "On the {} that it has run. A capped run was stopped before it finished, and is drawn at \
         the time that it had. Runs to the right of τ count as τ in the capped mean.",
        counted(runs.len() as u64, "instance")
    );
    figure(runtime_histogram(runs, tau), caption)
}

//! What the user gains: the speed-up, the arguments to use, which of them matter, and the misses.

use super::output::{arguments, counted, is_verbose, shell_words};
use crate::analysis::gain::{Gain, Tested};
use leaps_engine::{Best, Change, State, Strategy, Summary};

/// So that a result fits one screen.
const MOST_LISTED: usize = 5;

/// The arguments to use: only the changes, where the solver knows the rest by itself.
pub(crate) fn command_line(best: &Best) -> String {
    match &best.changes {
        Some(changes) if best.changes_suffice => arguments(&all_of(changes)),
        _ => arguments(&best.args),
    }
}

pub(crate) fn all_of(changes: &[Change]) -> Vec<String> {
    changes.iter().flat_map(|change| change.args.iter().cloned()).collect()
}

pub(crate) fn is_default(summary: &Summary) -> bool {
    summary.best.as_ref().is_some_and(|best| Some(best.config) == summary.default_config)
}

/// The first thing to say of a leader: how much faster it is than the defaults, or why that is open.
pub(crate) fn speedup(summary: &Summary, gain: &Gain) -> String {
    if is_default(summary) {
        let finding = match summary.state == State::Certified {
            true if summary.settings.strategy == Strategy::Explore => {
                "no gain over the defaults stands out from the noise"
            }
            true => "these are the defaults",
            false => "nothing has beaten the defaults so far",
        };
        return format!("Keep your settings: {finding}.");
    }
    let training = gain.training.map(|(factor, count)| {
        format!(
            "{} on {}",
            on_training(summary, factor),
            counted(count as u64, "training instance")
        )
    });
    let said = match (&gain.tested, training) {
        (Some(tested), None) => on_tests(tested),
        (Some(tested), Some(training)) => format!("{}; {training}", on_tests(tested)),
        (None, Some(training)) => format!("{training}, which flatter the answer"),
        (None, None) if summary.default_config.is_none() => {
            "not known, as the job has no defaults".to_owned()
        }
        (None, None) => "not known, as they have too few good runs to compare with".to_owned(),
    };
    format!("Speed-up over the defaults: {said}.")
}

/// `1.50×`, or `at least 1.50×` if the defaults were stopped early.
pub(crate) fn on_training(summary: &Summary, speedup: f64) -> String {
    factor(speedup, summary.training_speedup_is_lower_bound)
}

pub(crate) fn factor(speedup: f64, is_lower_bound: bool) -> String {
    if is_lower_bound {
        format!("at least {:.2}×", (100.0 * speedup).floor() / 100.0)
    } else {
        format!("{speedup:.2}×")
    }
}

fn on_tests(tested: &Tested) -> String {
    let kind = if tested.is_validation { "validation instance" } else { "test instance" };
    let instances = counted(tested.instances as u64, kind);
    format!("{:.2}× on {instances}{}", tested.factor, interval(tested.interval))
}

/// Rounded outwards, with a space before it.
pub(crate) fn interval(interval: Option<[f64; 2]>) -> String {
    interval.map_or(String::new(), |[low, high]| {
        let (low, high) =
            ((100.0 * low + 1e-9).floor() / 100.0, (100.0 * high - 1e-9).ceil() / 100.0);
        format!(" (95 % interval {low:.2}× to {high:.2}×)")
    })
}

/// What to put before [`command_line`].
pub(crate) fn introduction(best: &Best) -> &'static str {
    match best.changes_suffice {
        true => "changes (the solver is taken to know its other defaults)",
        false => "arguments",
    }
}

/// The changes from the defaults, the strongest first. Empty if there is nothing to tell.
pub(crate) fn changes(summary: &Summary) -> Vec<String> {
    let Some(best) = summary.best.as_ref().filter(|_| summary.default_config.is_some()) else {
        return Vec::new();
    };
    let changes = best.changes.as_deref().unwrap_or_default();
    let count = counted(changes.len() as u64, "change");
    if changes.iter().all(|change| change.effect.is_none()) {
        let is_news = !changes.is_empty() && command_line(best) != shell_words(all_of(changes));
        let is_short = changes.len() <= 2 * MOST_LISTED || is_verbose();
        let line = format!("{count} from the defaults: {}", shell_words(all_of(changes)));
        return Vec::from_iter((is_news && is_short).then_some(line));
    }
    let shown =
        if is_verbose() || changes.len() <= MOST_LISTED + 1 { changes.len() } else { MOST_LISTED };
    let mut lines =
        vec![format!("{count} from the defaults, with the estimated slowdown without each:")];
    lines.extend(changes[..shown].iter().map(change_line));
    lines.extend((shown < changes.len()).then(|| format!("  and {} more", changes.len() - shown)));
    lines
}

fn change_line(change: &Change) -> String {
    let effect = change.effect.map_or("?".to_owned(), |effect| format!("{effect:.2}×"));
    format!("  {effect:<6} {}", shell_words(&change.args))
}

/// The leader's mean, and how many of its runs hit the cap or failed.
pub(crate) fn runs(summary: &Summary, best: &Best) -> String {
    let mean = match summary.settings.penalty {
        Some(penalty) if summary.proved => format!("Its PAR{penalty} is {}", best.capped_mean),
        _ if summary.proved => format!("Its capped mean is {}", best.capped_mean),
        // Before a proof, the cap behind the mean may be far too low.
        _ => format!("Its mean is {} under the caps so far", best.capped_mean),
    };
    let some = |count: u64| if count == 0 { "none".to_owned() } else { count.to_string() };
    let (failed, runs) = (some(best.failed_runs), counted(best.runs, "run"));
    match summary.tau.filter(|_| best.runs > 0) {
        Some(tau) => format!(
            "{mean}. Of its {runs}, {} hit the cap of {} and {failed} failed.",
            some(best.capped_runs),
            tau.rounded_up()
        ),
        None => format!("{mean}, and {failed} of its runs failed."),
    }
}

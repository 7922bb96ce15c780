//! The verdict on a job: the arguments to use, which of them matter, and the misses.

use super::output::{arguments, counted, is_verbose, shell_words};
use crate::analysis::gain::Gain;
use leaps_engine::{Best, Cause, Change, Measure, State, Strategy, Summary};

/// So that a result fits one screen.
const MOST_LISTED: usize = 5;

/// The arguments to use: only the changes, where the solver knows the rest by itself.
pub(crate) fn arguments_to_use(best: &Best) -> Vec<String> {
    match &best.changes {
        Some(changes) if best.changes_suffice => all_of(changes),
        _ => best.args.clone(),
    }
}

pub(crate) fn command_line(best: &Best) -> String {
    arguments(&arguments_to_use(best))
}

pub(crate) fn all_of(changes: &[Change]) -> Vec<String> {
    changes.iter().flat_map(|change| change.args.iter().cloned()).collect()
}

pub(crate) fn is_default(summary: &Summary) -> bool {
    summary.best.as_ref().is_some_and(|best| Some(best.config) == summary.default_config)
}

/// Whether the job has ended with an answer that it stands by.
pub(crate) fn is_final(summary: &Summary) -> bool {
    let is_confirmed = summary.settings.strategy == Strategy::Explore
        && summary.default_config.is_some()
        && !is_in_doubt(summary);
    summary.state == State::Certified
        || summary.is_finished()
        || summary.state == State::Uncertified && is_confirmed
}

/// Whether the leader may be fast because it is wrong.
pub(crate) fn is_in_doubt(summary: &Summary) -> bool {
    matches!(summary.cause, Some(Cause::NothingWorks | Cause::AllDisqualified | Cause::Unconfirmed))
}

/// The first thing to say of a leader. Unless that is the defaults, [`command_line`] follows it.
pub(crate) fn verdict(summary: &Summary, best: &Best, gain: &Gain) -> String {
    let kind = if best.changes_suffice { "changes" } else { "arguments" };
    let shows_gain =
        gain.confirmation.as_ref().and_then(|pairs| pairs.interval).map(|[low, _]| low > 1.0);
    let mends_failures =
        gain.confirmation.as_ref().is_some_and(|pairs| pairs.failures[1] > pairs.failures[0]);
    let (index, explores) = (best.config.0, summary.settings.strategy == Strategy::Explore);
    match (is_default(summary), is_final(summary)) {
        (true, true) if explores => "No gain shown: keep your settings.".to_owned(),
        (true, true) => "Keep your settings: nothing beat the defaults.".to_owned(),
        (true, false) => {
            "Keep your settings for now: nothing has beaten the defaults so far.".to_owned()
        }
        (false, true) if shows_gain == Some(false) && !explores => {
            format!("No gain shown on fresh runs. The winner had these {kind}:")
        }
        (false, true) if explores && shows_gain != Some(true) && mends_failures => {
            format!("Settings found that fail less often than yours. Use these {kind}:")
        }
        (false, true) if gain.confirmation.is_some() && (explores || shows_gain.is_some()) => {
            let has_gaps = gain.confirmation.as_ref().is_some_and(|pairs| pairs.gaps.is_some());
            let is_timed = !has_gaps && summary.settings.measure != Measure::Reported;
            format!(
                "{} settings found. Use these {kind}:",
                if is_timed { "Faster" } else { "Better" }
            )
        }
        (false, true) => format!("Best settings found. Use these {kind}:"),
        (false, false) if best.is_prediction => format!(
            "Prediction: configuration {index} has not run yet, and is expected to lead. It has these {kind}:"
        ),
        (false, false) => {
            format!("Leader: configuration {index}, not certified, with these {kind}:")
        }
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
        _ if best.is_prediction => format!("Its mean is predicted to be {}", best.capped_mean),
        _ if summary.settings.strategy == Strategy::Explore => {
            format!("Its mean time in the search was {}", best.capped_mean)
        }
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

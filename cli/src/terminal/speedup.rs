//! An answer's speed-up in words: the figure, what it was measured on, and what it holds for.

use super::output::{counted, shell_words};
use crate::analysis::gain::{Gain, Tested};
use leaps_engine::{Confirmation, Summary};

/// `1.50×`, or `at least 1.50×` if the defaults were stopped early.
pub(crate) fn factor(speedup: f64, is_lower_bound: bool) -> String {
    if is_lower_bound {
        format!("at least {:.2}×", (100.0 * speedup).floor() / 100.0)
    } else {
        format!("{speedup:.2}×")
    }
}

/// The interval, rounded outwards, with a space before it.
pub(crate) fn interval(interval: Option<[f64; 2]>) -> String {
    interval.map_or(String::new(), |[low, high]| {
        let (low, high) =
            ((100.0 * low + 1e-9).floor() / 100.0, (100.0 * high - 1e-9).ceil() / 100.0);
        format!(" (95 % interval {low:.2}× to {high:.2}×)")
    })
}

/// What a ratio is called. Under a penalty it is no ratio of times.
pub(crate) fn title(penalty: Option<f64>) -> String {
    penalty.map_or("Speed-up".to_owned(), |penalty| format!("Gain in the PAR{penalty} score"))
}

/// What a gain in a score is made of.
pub(crate) fn score_parts(time_ratio: Option<f64>, [own, theirs]: [usize; 2]) -> String {
    let time = time_ratio
        .map_or(String::new(), |ratio| format!("in time alone the gain is {ratio:.2}×, and "));
    format!(
        "A score counts each timeout or failure many times over: {time}the answer had {own} of those against {theirs}."
    )
}

/// The figure that a result leads with, and whether it is only an estimate.
pub(crate) fn headline(summary: &Summary, gain: &Gain) -> Option<(String, bool)> {
    let measured = gain.confirmed().or(gain.tested.as_ref().map(|tested| tested.factor));
    let estimate = gain
        .training
        .map(|(speedup, _)| (factor(speedup, summary.training_speedup_is_lower_bound), true));
    measured.map(|speedup| (factor(speedup, false), false)).or(estimate)
}

/// How much faster than the defaults the leader is, or why that is open.
pub(crate) fn sentences(summary: &Summary, gain: &Gain) -> Vec<String> {
    let (penalty, mut lines) = (summary.settings.penalty, Vec::new());
    let pairs =
        gain.confirmation.as_ref().filter(|pairs| pairs.speedup.is_some() || pairs.failures[1] > 0);
    let figure = match (pairs, &gain.tested, gain.training) {
        (Some(pairs), ..) => {
            lines.extend(scope(pairs));
            let misses = [0, 1].map(|side| pairs.timeouts[side] + pairs.failures[side]);
            lines.extend(penalty.map(|_| score_parts(pairs.time_ratio, misses)).or(cut_off(pairs)));
            measured(pairs, true)
        }
        (None, Some(tested), _) => on_tests(tested),
        (None, None, Some((speedup, count))) => {
            lines.extend(
                summary.training_score.map(|parts| score_parts(parts.time_ratio, parts.misses)),
            );
            let (speedup, instances) = (
                factor(speedup, summary.training_speedup_is_lower_bound),
                counted(count as u64, "training instance"),
            );
            format!(
                "{speedup} on {instances}. That is an estimate, since the same runs chose the answer"
            )
        }
        _ if summary.default_config.is_none() => "not known, as the job has no defaults".to_owned(),
        _ => "not known, as they have too few good runs to compare with".to_owned(),
    };
    lines.insert(0, format!("{} over the defaults: {figure}.", title(penalty)));
    if let (Some(tested), Some(own)) = (&gain.tested, &summary.confirmation)
        && tested.is_validation
        && own.speedup.is_some()
    {
        lines.push(format!("A validation gave {}.", on_tests(tested)));
    }
    lines
}

fn measured(pairs: &Confirmation, is_answer: bool) -> String {
    let runs = format!("{} of runs", counted(pairs.pairs as u64, "fresh pair"));
    let files =
        counted(pairs.files as u64, if pairs.is_on_test_files { "test file" } else { "file" });
    match (pairs.speedup, pairs.interval) {
        (None, _) => format!("not known, as they failed in {} of {runs}", pairs.failures[1]),
        (Some(speedup), Some([low, _])) if low > 1.0 => {
            let verdict = if is_answer { ", confirmed" } else { "" };
            format!("{speedup:.2}×{}{verdict} in {runs} on {files}", interval(pairs.interval))
        }
        (Some(speedup), _) => format!(
            "{speedup:.2}×{} in {runs} on {files}, which is no clear gain",
            interval(pairs.interval)
        ),
    }
}

/// Which claim the interval makes.
fn scope(pairs: &Confirmation) -> Option<String> {
    pairs.interval?;
    let over = if pairs.has_fresh_seeds {
        "fresh seeds and the machine's noise"
    } else {
        "the machine's noise"
    };
    Some(match (pairs.is_about_other_files, pairs.is_on_test_files) {
        (true, _) => {
            "Those files chose nothing, so it should hold for other files like them.".to_owned()
        }
        (false, true) => {
            format!("It holds for those files, over {over}. They are too few to speak for others.")
        }
        (false, false) => format!(
            "It holds for the files that it was tuned on, over {over}, and says nothing of others."
        ),
    })
}

fn cut_off(pairs: &Confirmation) -> Option<String> {
    let ([own, theirs], [own_failures, their_failures]) = (pairs.timeouts, pairs.failures);
    let cap = pairs.cap.rounded_up();
    let timeouts = (own + theirs > 0).then(|| {
        format!("Runs were stopped at {cap}: {own} of the answer's and {theirs} of the defaults'.")
    });
    let failures = (own_failures + their_failures > 0).then(|| {
        format!("The answer failed in {own_failures} pairs, which count as {cap}, and the defaults in {their_failures}, which are left out.")
    });
    timeouts.into_iter().chain(failures).reduce(|first, second| format!("{first} {second}"))
}

fn on_tests(tested: &Tested) -> String {
    let kind = if tested.is_validation { "validation instance" } else { "test instance" };
    format!(
        "{:.2}× on {}{}",
        tested.factor,
        counted(tested.instances as u64, kind),
        interval(tested.interval)
    )
}

/// The configuration that looked best without being confirmed, and what it would cost to know.
pub(crate) fn best_guess(summary: &Summary) -> Option<String> {
    let guess = summary.best_guess.as_ref()?;
    let pairs = guess.confirmation.as_ref().filter(|pairs| pairs.speedup.is_some());
    let finding = match (pairs, guess.estimate) {
        (Some(pairs), _) => format!("It gave {}", measured(pairs, false)),
        (None, Some(estimate)) => {
            format!("The search puts it at {estimate:.2}×, and no fresh runs have tested that")
        }
        (None, None) => "No fresh runs have tested it".to_owned(),
    };
    let cost = match pairs.map(|pairs| (pairs.time_to_know, pairs.speedup > Some(1.0))) {
        Some((Some(time), true)) => format!(" About {time} more of such runs would tell."),
        Some((None, true)) => {
            " That is not enough, because so small a gain may be luck on these files, or the job also saw far longer runs with such changes, or has tested other answers before.".to_owned()
        }
        _ => String::new(),
    };
    Some(format!(
        "The best guess, not recommended: {}\n{finding}.{cost}",
        shell_words(&guess.changes)
    ))
}

/// The answers with fewer changes.
pub(crate) fn shorter(summary: &Summary) -> Vec<String> {
    let lines = summary
        .shorter
        .iter()
        .map(|shorter| format!("  {:.2}×  {}", shorter.speedup, shell_words(&shorter.changes)));
    let heading = (!summary.shorter.is_empty())
        .then(|| "With fewer changes, the estimated speed-up is:".to_owned());
    heading.into_iter().chain(lines).collect()
}

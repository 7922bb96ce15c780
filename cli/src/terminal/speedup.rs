//! An answer's speed-up in words: the figure, what it was measured on, and what it holds for.

use super::output::{counted, shell_words};
use crate::analysis::gain::{Gain, Tested};
use leaps_engine::{Confirmation, Gaps, Measure, Summary};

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
pub(crate) fn title(penalty: Option<f64>, measure: Measure) -> String {
    match penalty {
        Some(penalty) => format!("Gain in the PAR{penalty} score"),
        None if measure == Measure::Reported => "Gain in the reported cost".to_owned(),
        None => "Speed-up".to_owned(),
    }
}

/// Such as `gap 4.1 % instead of 9.8 % after 60 s`.
fn gap_change(pairs: &Confirmation, gaps: Gaps) -> String {
    let percent = |gap: f64| {
        format!(
            "{gap:.0$} %",
            (1.0 - gap.log10().floor()).clamp(1.0, if gap > 0.0 { 4.0 } else { 1.0 }) as usize
        )
    };
    let cap = match pairs.cap.secs() {
        secs @ 1.0..600.0 => format!("{secs} s"),
        _ => pairs.cap.to_string(),
    };
    match gaps.means {
        Some([0.0, theirs]) if theirs > 0.0 && pairs.timeouts[0] == 0 => {
            format!("solved, instead of a gap of {} after {cap}", percent(theirs))
        }
        Some([own, theirs]) => {
            format!("gap {} instead of {} after {cap}", percent(own), percent(theirs))
        }
        None => format!(
            "a gap in {} of {} runs after {cap}, instead of {}",
            pairs.pairs - gaps.missing[0],
            pairs.pairs,
            pairs.pairs - gaps.missing[1]
        ),
    }
}

/// The gain where runs were left unsolved, so that it is no ratio of times.
fn with_gaps(pairs: &Confirmation, gaps: Gaps) -> Vec<String> {
    let [own, theirs] =
        [0, 1].map(|side| pairs.pairs - pairs.timeouts[side] - pairs.failures[side]);
    let mut counts =
        format!("The answer solved {own} of its {} runs, and the defaults {theirs}.", pairs.pairs);
    if let (Some(ratio), true) = (pairs.time_ratio, own + theirs > 0) {
        counts += &format!(" In time alone the gain is {ratio:.2}×.");
    }
    if let ([own, theirs], true) = (gaps.missing, gaps.means.is_some() && gaps.missing != [0; 2]) {
        counts += &format!(" The means leave out {own} and {theirs} runs with no gap at all.");
    }
    let lines = [
        format!("On average: {}.", gap_change(pairs, gaps)),
        counts,
        format!(
            "Gain in the score, where each per cent of gap counts as one more cutoff: {}.",
            measured(pairs, true)
        ),
    ];
    lines.into_iter().chain(scope(pairs)).collect()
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
    let is_reported = summary.settings.measure == Measure::Reported;
    let pairs =
        gain.confirmation.as_ref().filter(|pairs| pairs.speedup.is_some() || pairs.failures[1] > 0);
    let figure = match (pairs, &gain.tested, gain.training) {
        (Some(pairs), ..) => {
            lines.extend(scope(pairs));
            let misses = [0, 1].map(|side| pairs.timeouts[side] + pairs.failures[side]);
            if let Some(gaps) = pairs.gaps {
                return with_gaps(pairs, gaps);
            }
            lines.extend(
                penalty
                    .map(|_| score_parts(pairs.time_ratio, misses))
                    .or(cut_off(pairs, is_reported)),
            );
            lines.extend(pairs.finished_means.filter(|_| is_reported).map(|means| {
                let [own, theirs] = means.map(|mean| Measure::Reported.describe(mean));
                let time =
                    pairs.time_ratio.map(|ratio| format!(" In CPU time the gain is {ratio:.2}×."));
                format!("The mean cost is {own} instead of {theirs}.{}", time.unwrap_or_default())
            }));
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
    lines.insert(
        0,
        format!("{} over the defaults: {figure}.", title(penalty, summary.settings.measure)),
    );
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
    let test = if pairs.is_on_test_files { "test " } else { "" };
    let files = counted(pairs.files as u64, &format!("{test}{}", noun(pairs)));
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

fn noun(pairs: &Confirmation) -> &'static str {
    if pairs.are_files { "file" } else { "instance" }
}

/// Which claim the interval makes.
fn scope(pairs: &Confirmation) -> Option<String> {
    pairs.interval?;
    let over = if pairs.has_fresh_seeds {
        "fresh seeds and the machine's noise"
    } else {
        "the machine's noise"
    };
    let noun = noun(pairs);
    Some(match (pairs.is_about_other_files, pairs.is_on_test_files) {
        (true, _) => {
            format!("Those {noun}s chose nothing, so it should hold for other {noun}s like them.")
        }
        (false, true) => {
            format!(
                "It holds for those {noun}s, over {over}. They are too few to speak for others."
            )
        }
        (false, false) => format!(
            "It holds for the {noun}s that it was tuned on, over {over}, and says nothing of others."
        ),
    })
}

fn cut_off(pairs: &Confirmation, is_reported: bool) -> Option<String> {
    let ([own, theirs], [own_failures, their_failures]) = (pairs.timeouts, pairs.failures);
    let cap = pairs.cap.rounded_up();
    let timeouts = (own + theirs > 0).then(|| {
        format!("Runs were stopped at {cap}: {own} of the answer's and {theirs} of the defaults'.")
    });
    let miss = if is_reported { "ten times the highest cost" } else { &cap };
    let failures = (own_failures + their_failures > 0).then(|| {
        format!("The answer failed in {own_failures} pairs, which count as {miss}, and the defaults in {their_failures}, which are left out.")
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
        (Some(pairs), _) => {
            let gaps = pairs
                .gaps
                .map(|gaps| format!("{}, a gain in the score of ", gap_change(pairs, gaps)));
            format!("It gave {}{}", gaps.unwrap_or_default(), measured(pairs, false))
        }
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

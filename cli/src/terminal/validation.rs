//! A validation's result in words.

use super::output::counted;
use super::{differences, speedup};
use crate::analysis::validation::{Side, Validation};
use leaps_engine::{Cost, Cpu, Measure};

pub(crate) fn as_text(comparison: &Validation) -> String {
    let instances = counted(comparison.instances as u64, "instance");
    let so_far = if comparison.complete { "" } else { " so far" };
    let pairs = comparison
        .pairs
        .map_or(String::new(), |pairs| format!("in {}, ", counted(pairs as u64, "pair")));
    let parts = comparison.score.map_or(String::new(), |(time_ratio, misses)| {
        format!("\n{}", speedup::score_parts(time_ratio, misses))
    });
    let gaps = comparison.gaps.map_or(String::new(), |[own, theirs]| {
        format!("\nThe mean gap is {own:.2} % instead of {theirs:.2} %. Each per cent of it counts as one more cap.")
    });
    let ratio = match comparison.speedup {
        Some(speedup) => format!("{speedup:.2}×"),
        None => "not known, as one side failed on most of them".to_owned(),
    };
    let penalty = comparison
        .penalty
        .map(|penalty| format!(" and {penalty} times that for a timeout or failure"));
    let left_out = (comparison.default.failures > 0.0 && comparison.penalty.is_none())
        .then(|| ", leaving out the instances on which the baseline failed".to_owned());
    let name = comparison.winner.name.as_ref().map(|name| format!(" ({name})"));
    format!(
        "{} on {instances}{so_far}: {ratio}{}, {pairs}with runs capped at {}{}{parts}{gaps}\n\
         Winner{}: {}\nBaseline: {}",
        speedup::title(comparison.penalty, comparison.measure),
        speedup::interval(comparison.interval),
        Cpu::from_secs(comparison.cutoff).rounded_up(),
        penalty.or(left_out).unwrap_or_default(),
        name.unwrap_or_default(),
        side(&comparison.winner, &comparison.default, comparison.measure),
        side(&comparison.default, &comparison.winner, comparison.measure)
    )
}

fn side(side: &Side, other: &Side, measure: Measure) -> String {
    format!(
        "mean {}, {:.1} % timeouts, {:.1} % failures{}: {}",
        measure.describe(Cost(side.capped_mean)),
        100.0 * side.timeouts,
        100.0 * side.failures,
        if side.disqualified { ", GAVE A WRONG ANSWER" } else { "" },
        differences::briefly(&side.args, &other.args)
    )
}

//! Reads the figures that a run prints: its cost, and the gap that it has left.

use super::pattern::Pattern;
use crate::formats::quoted;

/// Solvers print an objective of this size or more where they have no solution.
const NO_SOLUTION: f64 = 1e20;

/// A number, in which commas or underscores may part the thousands.
fn number(text: &str) -> Option<f64> {
    let mut groups = text.trim().split('.').next()?.split([',', '_']);
    let has_first = groups.next().is_some_and(|first| !first.is_empty());
    let plain = if has_first && groups.all(|group| group.len() == 3) {
        &text.replace([',', '_'], "")
    } else {
        text
    };
    plain.trim().parse().ok()
}

/// The cost that `pattern` has `found`, or why the run has none.
pub(super) fn cost(found: Option<&str>, pattern: &Pattern) -> Result<f64, String> {
    let pattern = quoted(pattern.0.as_str());
    let text = found.ok_or_else(|| format!("no line of its output matches `cost`, {pattern}"))?;
    number(text).filter(|cost| (0.0..=f64::MAX).contains(cost)).ok_or_else(|| {
        format!("`cost`, {pattern}, found {}, which is no number of at least 0", quoted(text))
    })
}

/// The gap in per cent on `line`: the pattern's one group, or what lies between its two.
pub(super) fn gap(line: &str, pattern: &Pattern) -> Option<f64> {
    let groups = pattern.0.captures(line)?;
    let mut figures = groups.iter().skip(1).flatten().map(|group| number(group.as_str()));
    match (figures.next()??, figures.next()) {
        (gap, None) => Some(gap),
        (objective, Some(bound)) if objective.abs() < NO_SOLUTION => {
            let difference = (objective - bound?).abs();
            Some(if difference == 0.0 { 0.0 } else { 100.0 * difference / objective.abs() })
        }
        _ => Some(f64::INFINITY),
    }
}

#[test]
fn a_decimal_comma_is_never_taken_for_a_separator_of_thousands() {
    let read = ["1,234,567", "1_000.5", " 2e3 ", "0,5", "1,23", ",123", "12 s"].map(number);
    assert_eq!(read, [Some(1_234_567.0), Some(1000.5), Some(2000.0), None, None, None, None]);
}

#[test]
fn a_gap_is_given_or_follows_from_an_objective_and_a_bound() {
    let pattern = Pattern::try_from(r"gap (\S+)%|best (\S+) bound (\S+)".to_owned()).unwrap();
    let lines = ["gap 4.1%", "best -200 bound -210", "best 1e+50 bound 3", "gap large%", "other"];
    let gaps = lines.map(|line| gap(line, &pattern));
    assert_eq!(gaps, [Some(4.1), Some(5.0), Some(f64::INFINITY), None, None]);
}

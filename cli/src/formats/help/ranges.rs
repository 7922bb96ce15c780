//! Cuts an option's values down to those worth trying.

use super::option::{UNKNOWN, Values};
use std::collections::HashSet;

/// A wide range is cut to this factor either side of the default.
const REACH: i64 = 30;
/// So few integers are most often the numbers of modes, which have no order.
const MOST_MODES: i64 = 5;
/// Larger numbers are not exact in a parameter file.
const LARGEST: i64 = 1 << 48;
/// Smaller reals need more decimal places than a parameter file has.
const SMALLEST: f64 = 1e-9;

const NO_CHOICE: &str = "the help leaves no choice around its default";
const SPECIAL: &str = "its default seems to stand for \"none\" or \"automatic\"";
const EXTREME: &str = "its default is too large or too small for a parameter file";

/// The values to tune over, or why there are none.
pub(super) fn narrowed(values: Values) -> Result<Values, &'static str> {
    match values {
        Values::Switch { .. } => Ok(values),
        Values::List { mut values, default } => {
            let mut seen = HashSet::new();
            // A parameter file takes 1 and 1.0 for one value.
            let spelling =
                |text: &String| text.parse().map_or(text.clone(), |n: f64| n.to_string());
            values.retain(|value| seen.insert(spelling(value)));
            let is_choice = values.len() > 1 && (default == UNKNOWN || values.contains(&default));
            is_choice.then_some(Values::List { values, default }).ok_or(NO_CHOICE)
        }
        Values::Integers { low, high, default, .. } => integers(low, high, default),
        Values::Reals { low, high, default, .. } => reals(low, high, default),
    }
}

fn integers(low: i64, high: i64, default: i64) -> Result<Values, &'static str> {
    let width = high.saturating_sub(low);
    match default {
        _ if width <= 0 || !(low..=high).contains(&default) => Err(NO_CHOICE),
        _ if !(-LARGEST..=LARGEST).contains(&default) => Err(EXTREME),
        _ if width < MOST_MODES => {
            let values = (low..=high).map(|value| value.to_string()).collect();
            Ok(Values::List { values, default: default.to_string() })
        }
        _ if width <= REACH => Ok(Values::integers(low, high, default)),
        _ if default < 0 || default == i64::from(i32::MAX) => Err(SPECIAL),
        0 if high == 0 => Ok(Values::integers(-REACH, 0, 0)),
        0 => Ok(Values::integers(0, high.min(REACH), 0)),
        _ => {
            let (low, high) = (low.max(default / REACH).max(1), high.min(default * REACH));
            let values = Values::Integers { low, high, default, is_log: true };
            if low < high { Ok(values) } else { Err(NO_CHOICE) }
        }
    }
}

/// The ends may be excluded or rounded, so the result touches one only if the default does.
fn reals(low: f64, high: f64, default: f64) -> Result<Values, &'static str> {
    let reach = REACH as f64;
    if !(low < high && (low..=high).contains(&default)) {
        return Err(NO_CHOICE);
    } else if default < 0.0 {
        return Err(SPECIAL);
    } else if default != 0.0 && !(SMALLEST..=LARGEST as f64).contains(&default) {
        return Err(EXTREME);
    }
    let low = low.max(0.0);
    let (below, above) = (default - low, high - default);
    let (from, to) = match default {
        // A default of zero gives no scale, and a little of what it turns off is the likely gain.
        0.0 => (0.0, (high / 10.0).min(1.0)),
        // For a decay such as 0.999, the scale is the distance from the upper end.
        _ if above > 0.0 && above.is_finite() => (
            (low + below / reach).max(high - above * reach),
            (high - above / reach).min(default * reach),
        ),
        _ => (low + below / reach, high.min(default * reach)),
    };
    let tidy =
        |end: f64| if end == default { end } else { rounded(end, (end - low).min(high - end)) };
    let (from, to) = (tidy(from).min(default), tidy(to).max(default));
    let is_log = from > 0.0 && high >= default * reach;
    (from < to).then_some(Values::Reals { low: from, high: to, default, is_log }).ok_or(NO_CHOICE)
}

/// `number` to as many decimal places as give `gap` two digits.
fn rounded(number: f64, gap: f64) -> f64 {
    let places = (1.0 - gap.log10().floor()).clamp(0.0, 15.0) as usize;
    format!("{number:.places$}").parse().unwrap_or(number)
}

//! An axis: its range, its ticks and their labels.

use crate::terminal::output::grouped;

/// Round times to tick at, in seconds, with their unit's length and name.
const TIME_UNITS: [(f64, &str); 6] =
    [(86_400.0, "d"), (3_600.0, "h"), (60.0, "min"), (1.0, "s"), (1e-3, "ms"), (1e-6, "µs")];
const MOST_TICKS: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unit {
    Seconds,
    Count,
    Number,
    Factor,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Axis {
    pub(super) title: &'static str,
    unit: Unit,
    is_log: bool,
    from_zero: bool,
}

impl Axis {
    pub(crate) fn from_zero(title: &'static str, unit: Unit) -> Axis {
        Axis { title, unit, is_log: false, from_zero: true }
    }

    pub(crate) fn linear(title: &'static str, unit: Unit) -> Axis {
        Axis { title, unit, is_log: false, from_zero: false }
    }

    pub(crate) fn log(title: &'static str, unit: Unit) -> Axis {
        Axis { title, unit, is_log: true, from_zero: false }
    }

    /// The scale that holds `values`, with a margin.
    pub(super) fn fit(self, values: impl Iterator<Item = f64>) -> Scale {
        let values = values.map(|value| self.warp(value)).filter(|value| value.is_finite());
        let points = values.chain(self.from_zero.then_some(0.0)).map(|value| (value, value));
        let range = points.reduce(|(low, high), (value, _)| (low.min(value), high.max(value)));
        let (low, high) = range.unwrap_or((0.0, 1.0));
        let margin = if high - low > 1e-9 { (high - low) * 0.03 } else { 0.5 };
        let low = if self.from_zero { 0.0 } else { low - margin };
        Scale { axis: self, low, high: high + margin }
    }

    fn warp(self, value: f64) -> f64 {
        if self.is_log { value.log10() } else { value }
    }
}

/// An axis with its range, which is in powers of ten for a logarithmic one.
pub(super) struct Scale {
    axis: Axis,
    low: f64,
    high: f64,
}

impl Scale {
    /// From 0 to 1. A zero on a logarithmic axis is put at its lower end.
    pub(super) fn share(&self, value: f64) -> f64 {
        ((self.axis.warp(value) - self.low) / (self.high - self.low)).clamp(0.0, 1.0)
    }

    pub(super) fn ticks(&self) -> Vec<(f64, String)> {
        match self.axis.is_log {
            true if self.high - self.low > 0.9 => self.log_ticks(),
            true => self.even_ticks(10_f64.powf(self.low), 10_f64.powf(self.high)),
            false => self.even_ticks(self.low, self.high),
        }
    }

    fn even_ticks(&self, low: f64, high: f64) -> Vec<(f64, String)> {
        let unit = self.unit_for(high / 3.0);
        let least = (high - low) / unit.0 / MOST_TICKS as f64;
        let least = if self.axis.unit == Unit::Count { least.max(1.0) } else { least };
        let power = 10_f64.powf(least.log10().floor());
        let step = [1.0, 2.0, 5.0].map(|digit| digit * power).into_iter().find(|&s| s >= least);
        let step = step.unwrap_or(10.0 * power) * unit.0;
        let multiples = (low / step).ceil() as i64..=(high / step).floor() as i64;
        multiples.map(|multiple| label(multiple as f64 * step, unit)).collect()
    }

    fn log_ticks(&self) -> Vec<(f64, String)> {
        let digits: &[f64] = match self.high - self.low {
            ..2.8 => &[1.0, 2.0, 5.0],
            ..4.2 => &[1.0, 3.0],
            _ => &[1.0],
        };
        let is_inside = |value: &f64| (self.low..=self.high).contains(&value.log10());
        let round_in = |length: f64| {
            let values = (-9..13).flat_map(move |power| {
                digits.iter().map(move |digit| digit * 10_f64.powi(power) * length)
            });
            values.filter(move |&value| self.unit_for(value).0 == length)
        };
        let mut values: Vec<f64> =
            TIME_UNITS.iter().flat_map(|unit| round_in(unit.0)).filter(is_inside).collect();
        values.sort_by(f64::total_cmp);
        // Where the unit changes, two round values can be neighbours.
        let gap = (self.high - self.low) / (2 * MOST_TICKS) as f64;
        values.dedup_by(|later, earlier| (*later / *earlier).log10() < gap);
        values.into_iter().map(|value| label(value, self.unit_for(value))).collect()
    }

    fn unit_for(&self, value: f64) -> (f64, &'static str) {
        match self.axis.unit {
            Unit::Seconds => {
                let fitting = TIME_UNITS.into_iter().find(|unit| value >= unit.0 * 0.999);
                fitting.unwrap_or(TIME_UNITS[TIME_UNITS.len() - 1])
            }
            Unit::Factor => (1.0, "×"),
            Unit::Count | Unit::Number => (1.0, ""),
        }
    }
}

fn label(value: f64, (length, unit): (f64, &str)) -> (f64, String) {
    let number = match (value / length * 1e9).round() / 1e9 {
        whole if whole.fract() == 0.0 => grouped(whole as u64),
        number => number.to_string(),
    };
    let space = if matches!(unit, "" | "×") { "" } else { " " };
    (value, format!("{number}{space}{unit}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: Axis, values: &[f64]) -> Vec<String> {
        axis.fit(values.iter().copied()).ticks().into_iter().map(|(_, label)| label).collect()
    }

    #[test]
    fn ticks_are_round_in_their_unit() {
        let times = labels(Axis::log("", Unit::Seconds), &[0.08, 9.0]);
        assert_eq!(times, ["100 ms", "200 ms", "500 ms", "1 s", "2 s", "5 s", "10 s"]);
        let hours = labels(Axis::from_zero("", Unit::Seconds), &[15_000.0]);
        assert_eq!(hours, ["0 h", "1 h", "2 h", "3 h", "4 h"]);
        assert_eq!(labels(Axis::from_zero("", Unit::Count), &[2.0]), ["0", "1", "2"]);
    }

    #[test]
    fn any_values_give_a_usable_scale() {
        let cases: [&[f64]; 5] =
            [&[], &[0.0], &[5.0], &[1e-9, 3e8], &[f64::INFINITY, f64::NAN, 1.0]];
        for values in cases {
            for axis in [Axis::log("", Unit::Seconds), Axis::from_zero("", Unit::Seconds)] {
                let scale = axis.fit(values.iter().copied());
                assert!((1..=2 * MOST_TICKS).contains(&scale.ticks().len()), "{values:?}");
                assert!(scale.share(0.0) == 0.0 && scale.share(1e99) == 1.0);
            }
        }
    }
}

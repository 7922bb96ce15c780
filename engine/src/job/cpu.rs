//! Time as whole nanoseconds, so that "the budget is used up" is an exact test.

use serde::{Deserialize, Serialize};
use std::fmt;
use std::iter::Sum;
use std::ops::{Add, AddAssign, Sub};
use std::time::Duration;

/// An amount of time on a job's [`Clock`](crate::Clock), which is CPU time unless the job measures
/// wall time. It is what runs use up and are capped at. Sums and differences saturate.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct Cpu(u64);

impl Cpu {
    /// No time.
    pub const ZERO: Cpu = Cpu(0);
    /// The largest amount, about 584 years.
    pub const MAX: Cpu = Cpu(u64::MAX);

    /// The given number of nanoseconds.
    pub const fn from_nanos(nanos: u64) -> Cpu {
        Cpu(nanos)
    }

    /// The nearest amount to `secs`. Negative values and NaN give zero.
    pub fn from_secs(secs: f64) -> Cpu {
        Cpu((secs * 1e9 + 0.5) as u64)
    }

    /// The amount in nanoseconds.
    pub const fn nanos(self) -> u64 {
        self.0
    }

    pub(crate) fn times(self, factor: f64) -> Cpu {
        Cpu::from_secs(self.secs() * factor)
    }

    /// The amount in seconds.
    pub fn secs(self) -> f64 {
        self.0 as f64 / 1e9
    }
}

impl From<Duration> for Cpu {
    fn from(duration: Duration) -> Cpu {
        Cpu(u64::try_from(duration.as_nanos()).unwrap_or(u64::MAX))
    }
}

impl From<Cpu> for Duration {
    fn from(cpu: Cpu) -> Duration {
        Duration::from_nanos(cpu.0)
    }
}

impl Add for Cpu {
    type Output = Cpu;
    fn add(self, other: Cpu) -> Cpu {
        Cpu(self.0.saturating_add(other.0))
    }
}

impl AddAssign for Cpu {
    fn add_assign(&mut self, other: Cpu) {
        *self = *self + other;
    }
}

impl Sub for Cpu {
    type Output = Cpu;
    fn sub(self, other: Cpu) -> Cpu {
        Cpu(self.0.saturating_sub(other.0))
    }
}

impl Sum for Cpu {
    fn sum<I: Iterator<Item = Cpu>>(amounts: I) -> Cpu {
        amounts.fold(Cpu::ZERO, Add::add)
    }
}

impl Cpu {
    /// Like the usual text, but never less than the amount.
    pub fn rounded_up(self) -> String {
        let (value, decimals, unit) = in_unit(self.secs());
        let scale = 10f64.powi(decimals as i32);
        let rounded = (value * scale * (1.0 - 1e-14)).ceil() / scale;
        // A cutoff reads best as it was given.
        match self.0.is_multiple_of(1_000_000_000)
            && self.secs() < 1e5
            && rounded > value * (1.0 + 1e-14)
        {
            true => format!("{} s", self.secs()),
            false => format!("{rounded:.decimals$} {unit}"),
        }
    }

    /// The usual text for a number of seconds, which may be above [`Cpu::MAX`].
    pub fn text_of(secs: f64) -> String {
        let (value, decimals, unit) = in_unit(secs);
        format!("{value:.decimals$} {unit}")
    }
}

/// The value in a unit that suits it, the decimals that make three digits, and the unit.
fn in_unit(secs: f64) -> (f64, usize, &'static str) {
    let (value, unit) = match secs {
        0.0 => return (0.0, 0, "s"),
        secs if secs < 1e-3 => (secs * 1e6, "µs"),
        secs if secs < 1.0 => (secs * 1e3, "ms"),
        secs if secs < 600.0 => (secs, "s"),
        secs if secs < 7_200.0 => (secs / 60.0, "min"),
        secs if secs < 172_800.0 => (secs / 3_600.0, "h"),
        secs => (secs / 86_400.0, "days"),
    };
    (value, usize::from(value < 10.0) + usize::from(value < 100.0), unit)
}

/// Three or four significant digits in a unit that suits the amount, such as `12.5 ms` or `3.20 h`.
impl fmt::Display for Cpu {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&Cpu::text_of(self.secs()))
    }
}

#[cfg(test)]
mod tests {
    use super::Cpu;

    #[test]
    fn a_cap_is_never_printed_lower_than_it_is() {
        let text = |secs| Cpu::from_secs(secs).rounded_up();
        let secs = [0.0123401, 0.3, 2.001, 1009.5, 1010.0, 3600.0];
        assert_eq!(
            secs.map(text),
            ["12.4 ms", "300 ms", "2.01 s", "16.9 min", "1010 s", "60.0 min"]
        );
    }
}

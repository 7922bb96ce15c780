//! What a successful run says of itself, and what the log keeps of that.

use crate::job::Cpu;
use serde::{Deserialize, Serialize};
use std::fmt;

/// What a run that has succeeded says of itself; see [`Adapter::claims`](crate::Adapter::claims).
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Claims {
    /// Its answer, which every configuration must give on this file. One that disagrees with the
    /// job's defaults is disqualified.
    pub answer: Option<String>,
    /// Two answers that are numbers agree if they differ by at most this share of the larger.
    pub tolerance: f64,
    /// A number that should be about its time. Where other runs' figures are, a run whose figure
    /// is far from it has reported a penalty, and has failed.
    pub figure: Option<Figure>,
    /// What a job minimises whose measure is [reported](crate::Measure::Reported). A run of such a
    /// job fails unless this is a finite number of at least zero.
    pub cost: Option<f64>,
}

/// The number that a wrapper reports to its tuner.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Figure {
    /// Its time in seconds.
    Time(f64),
    /// What the tuner is to minimise, which may be the time or something else.
    Cost(f64),
}

/// How a run that has ended used the machine.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Usage {
    pub cpu: Cpu,
    pub elapsed: Cpu,
    /// The part of `elapsed` in which none of its threads wanted a CPU.
    pub waited: Cpu,
}

/// What the log keeps of a finished run besides its slice. Most runs have none of it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Facts {
    pub answer: Option<AnswerDigest>,
    pub figure: Option<ReportedFigure>,
    pub cpu_use: Option<CpuUse>,
}

/// A reason why CPU time says little about how long a run takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum CpuUse {
    Waits,
    UsesSeveralCores,
}

impl CpuUse {
    pub(crate) fn of(usage: Usage) -> Option<CpuUse> {
        let (cpu, elapsed) = (usage.cpu.secs(), usage.elapsed.secs());
        match () {
            () if usage.waited.secs() > cpu.max(0.02) => Some(CpuUse::Waits),
            () if cpu > 1.25 * elapsed + 0.005 => Some(CpuUse::UsesSeveralCores),
            () => None,
        }
    }
}

/// A real number that compares by its bits, as log entries do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Real(u64);

impl Real {
    pub(crate) fn get(self) -> f64 {
        f64::from_bits(self.0)
    }
}

impl From<f64> for Real {
    fn from(number: f64) -> Real {
        Real(number.to_bits())
    }
}

/// A [`Figure`], beside the time that was measured.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct ReportedFigure {
    pub value: Real,
    pub is_cost: bool,
    pub fit: Fit,
}

/// How a figure compares with the measured time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Fit {
    Close,
    Loose,
    Far,
}

impl ReportedFigure {
    /// A wrapper may report CPU time or elapsed time, and leaves out its own start.
    pub(crate) fn new(figure: Figure, usage: Usage) -> ReportedFigure {
        let (Figure::Time(value) | Figure::Cost(value)) = figure;
        let (least, most) = (usage.cpu.min(usage.elapsed), usage.cpu.max(usage.elapsed));
        let within = |factor: f64, above: f64, below: f64| {
            (0.0..=factor * most.secs() + above).contains(&value)
                && least.secs() <= factor * value + below
        };
        let fit = match () {
            () if within(2.0, 0.1, 1.0) => Fit::Close,
            () if within(10.0, 0.5, 5.0) => Fit::Loose,
            () => Fit::Far,
        };
        ReportedFigure { value: value.into(), is_cost: matches!(figure, Figure::Cost(_)), fit }
    }
}

/// A solver's answer, cut down to a few bytes that are enough to compare and to quote it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct AnswerDigest {
    digest: [u8; 16],
    /// Its value and the tolerance, if it is to be compared as a number.
    number: Option<(Real, Real)>,
    /// Its beginning, padded with zeros.
    start: [u8; 32],
}

impl AnswerDigest {
    pub(crate) fn new(text: &str, tolerance: f64) -> AnswerDigest {
        let (mut digest, mut start) = ([0; 16], [0; 32]);
        blake3::Hasher::new().update(text.as_bytes()).finalize_xof().fill(&mut digest);
        start.iter_mut().zip(text.bytes()).for_each(|(place, byte)| *place = byte);
        // A count or a checksum may have more digits than a real number holds.
        let is_whole = text.trim_start_matches('-').bytes().all(|byte| byte.is_ascii_digit());
        let loses_digits = |number: &f64| is_whole && number.abs() >= 2_f64.powi(53);
        let number = text.parse::<f64>().ok().filter(|number| number.is_finite());
        let number = number.filter(|number| tolerance > 0.0 || !loses_digits(number));
        AnswerDigest {
            digest,
            number: number.map(|number| (number.into(), tolerance.into())),
            start,
        }
    }

    pub(crate) fn agrees_with(&self, other: &AnswerDigest) -> bool {
        let close = |((own, tolerance), (other, _)): ((Real, Real), (Real, Real))| {
            let (own, other) = (own.get(), other.get());
            (own - other).abs() <= tolerance.get() * own.abs().max(other.abs())
        };
        self.digest == other.digest || self.number.zip(other.number).is_some_and(close)
    }
}

impl fmt::Display for AnswerDigest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = String::from_utf8_lossy(&self.start);
        let more = if text.ends_with('\0') { "" } else { "…" };
        write!(f, "{:?}{more}", text.trim_end_matches('\0'))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn answers_agree_as_numbers_where_they_are_numbers() {
        for (a, b, tolerance, agree) in [
            ("1.50", "15e-1", 0.0, true),
            ("100", "100.001", 0.0, false),
            ("-100", "-100.001", 1e-4, true),
            ("100", "101", 1e-4, false),
            ("36893488147419103232", "36893488147419103233", 0.0, false),
            ("36893488147419103232", "36893488147419103233", 1e-9, true),
            ("optimal", "optimal", 0.0, true),
            ("nan", "1", 1.0, false),
            (&format!("{:x<50}a", ""), &format!("{:x<50}b", ""), 0.5, false),
        ] {
            let found =
                AnswerDigest::new(a, tolerance).agrees_with(&AnswerDigest::new(b, tolerance));
            assert_eq!(found, agree, "{a} and {b}");
        }
    }

    #[test]
    fn waiting_for_a_busy_cpu_is_not_waiting() {
        let cpu_use = |times: [f64; 3]| {
            let [cpu, elapsed, waited] = times.map(Cpu::from_secs);
            CpuUse::of(Usage { cpu, elapsed, waited })
        };
        assert_eq!(cpu_use([1.0, 5.0, 0.1]), None);
        assert_eq!(cpu_use([1.0, 5.0, 3.0]), Some(CpuUse::Waits));
        assert_eq!(cpu_use([1.8, 1.0, 0.0]), Some(CpuUse::UsesSeveralCores));
    }

    #[test]
    fn a_figure_may_be_either_clock_and_leave_out_the_wrappers_start() {
        let [cpu, elapsed] = [0.4, 3.0].map(Cpu::from_secs);
        let fit = |value| {
            ReportedFigure::new(Figure::Cost(value), Usage { cpu, elapsed, waited: Cpu::ZERO }).fit
        };
        assert_eq!([0.0, 0.4, 3.0].map(fit), [Fit::Close; 3]);
        assert_eq!([20.0, 300.0, -1.0].map(fit), [Fit::Loose, Fit::Far, Fit::Far]);
    }
}

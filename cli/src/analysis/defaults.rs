//! The winner against the solver's defaults, on the instances that both have run.

use super::evidence::{Capped, Evidence};
use leaps_engine::{ConfigId, Cpu, InstanceId};

/// Bounds on a speed-up that are closer than this agree in the two decimals that are shown.
const NEGLIGIBLE: f64 = 0.005;
/// This many of the instances that gain most are named, and as many that lose.
const EXTREMES: usize = 5;

pub(crate) enum Defaults {
    NotCandidate,
    AreWinner,
    Disqualified(ConfigId),
    NothingShared,
    Compared(Comparison),
}

pub(crate) struct Comparison {
    pub config: ConfigId,
    pub cap: Cpu,
    /// The defaults' run and the winner's, on each instance.
    pub runs: Vec<(Capped, Capped)>,
    /// The instances on which the winner saves the most time, and those on which it costs the most.
    pub gains: Vec<Extreme>,
    pub losses: Vec<Extreme>,
    pub default_mean: MeanRange,
    pub winner_mean: MeanRange,
    /// `None` if too many runs were cut short to tell.
    pub speedup: Option<Speedup>,
}

#[derive(Clone, Copy)]
pub(crate) struct Extreme {
    pub instance: InstanceId,
    pub default: Capped,
    pub winner: Capped,
}

/// The least and the most that a capped mean can be, in seconds, given the runs that were cut short.
#[derive(Clone, Copy)]
pub(crate) struct MeanRange {
    pub low: f64,
    pub high: f64,
}

/// The defaults' capped mean over the winner's.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Speedup {
    pub factor: f64,
    pub is_lower_bound: bool,
}

pub(super) fn compare(evidence: &Evidence) -> Defaults {
    let config = match evidence.job.default_config {
        None => return Defaults::NotCandidate,
        Some(config) if config == evidence.winner => return Defaults::AreWinner,
        Some(config) if evidence.is_disqualified(config) => return Defaults::Disqualified(config),
        Some(config) => config,
    };
    let named = evidence.shared_runs(config).map(|(instance, (default, winner))| Extreme {
        instance,
        default,
        winner,
    });
    let (named, cap) = (Vec::from_iter(named), evidence.cap);
    let runs = Vec::from_iter(named.iter().map(|it| (it.default, it.winner)));
    if runs.is_empty() {
        return Defaults::NothingShared;
    }
    let default_mean = mean_range(runs.iter().map(|run| run.0), evidence.miss);
    let winner_mean = mean_range(runs.iter().map(|run| run.1), evidence.miss);
    let speedup = speedup(default_mean, winner_mean);
    let gains = extremes(&named, |it| (it.winner, it.default));
    let losses = extremes(&named, |it| (it.default, it.winner));
    Defaults::Compared(Comparison {
        config,
        cap,
        runs,
        gains,
        losses,
        default_mean,
        winner_mean,
        speedup,
    })
}

/// Those on which the first of two `sides` has finished the furthest ahead of the second.
fn extremes(all: &[Extreme], sides: impl Fn(&Extreme) -> (Capped, Capped)) -> Vec<Extreme> {
    let lead = |it: &Extreme| match sides(it) {
        (first, second) if first.is_finished => second.time - first.time,
        _ => Cpu::ZERO,
    };
    let mut ahead = Vec::from_iter(all.iter().filter(|it| lead(it) > Cpu::ZERO).copied());
    ahead.sort_by_key(|it| std::cmp::Reverse(lead(it)));
    ahead.truncate(EXTREMES);
    ahead
}

fn mean_range(runs: impl ExactSizeIterator<Item = Capped> + Clone, miss: Cpu) -> MeanRange {
    let mean = |total: f64| total / runs.len() as f64;
    let most = runs.clone().map(|run| if run.is_cut_short { miss } else { run.time }.secs());
    MeanRange { low: mean(runs.clone().map(|run| run.time.secs()).sum()), high: mean(most.sum()) }
}

fn speedup(default: MeanRange, winner: MeanRange) -> Option<Speedup> {
    let (least, most) = (default.low / winner.high, default.high / winner.low);
    let is_exact = most - least < NEGLIGIBLE;
    (least.is_finite() && (is_exact || least >= 1.0))
        .then_some(Speedup { factor: least, is_lower_bound: !is_exact })
}

#[test]
fn runs_that_were_cut_short_leave_a_lower_bound_or_nothing() {
    let of = |low, high| speedup(MeanRange { low, high }, MeanRange { low: 2.0, high: 2.0 });
    assert_eq!(of(1.0, 1.0), Some(Speedup { factor: 0.5, is_lower_bound: false }));
    assert_eq!(of(3.0, 9.0), Some(Speedup { factor: 1.5, is_lower_bound: true }));
    assert_eq!(of(1.0, 9.0), None);
}

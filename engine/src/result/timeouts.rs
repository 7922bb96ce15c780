//! The runs that a configuration does not finish under a cap, and what those hide.

use super::summary::Best;
use crate::job::{ConfigId, Cpu, InstanceId, Job, Pair};
use crate::runs::ledger::{Known, Ledger};
use crate::warning::Warning;

/// A rival is named if it has finished this many of the answer's misses, or all of them.
const FEWEST_FINISHES: usize = 3;
/// A rival's finish counts only where the answer takes this many times as long.
const CLEARLY: f64 = 1.5;

/// Counts of one configuration's runs under a cap. A *miss* is a timeout or a failure.
#[derive(Clone, Copy, Default)]
pub(super) struct Misses {
    /// The runs that have ended or reached the cap.
    pub runs: usize,
    pub capped: usize,
    pub failed: usize,
}

impl Misses {
    pub(super) fn of(ledger: &Ledger, config: ConfigId, cap: Cpu) -> Misses {
        let mut misses = Misses::default();
        for pair in ledger.instances_of(config).map(|instance| Pair { config, instance }) {
            let is_known = ledger.capped(pair, cap).is_some();
            misses.runs += usize::from(is_known);
            match ledger.known(pair) {
                Known::Never => misses.failed += 1,
                _ => misses.capped += usize::from(is_known && !ledger.finishes_within(pair, cap)),
            }
        }
        misses
    }

    pub(super) fn count(&self) -> usize {
        self.capped + self.failed
    }
}

/// What the cap hides about an answer that is proved under `tau`.
pub(super) fn warnings(job: &Job, ledger: &Ledger, best: &Best, tau: Cpu) -> Vec<Warning> {
    let (missed, runs) = (best.capped_runs + best.failed_runs, best.runs);
    if job.search.penalty.is_some() || missed == 0 {
        return Vec::new();
    }
    let share = (missed as f64 * tau.secs() / (runs as f64 * best.capped_mean.secs())).min(1.0);
    let mostly_caps =
        (share > 0.5).then_some(Warning::MeanIsMostlyCaps { share, missed, runs, cap: tau });
    mostly_caps.into_iter().chain(steadier_rival(job, ledger, best.config, tau)).collect()
}

/// Finds the rival that is clearly faster on the most of the answer's misses. It must be so on
/// three quarters of those that it has run, and miss at most half as often as the answer.
fn steadier_rival(job: &Job, ledger: &Ledger, answer: ConfigId, tau: Cpu) -> Option<Warning> {
    let on = |config, instance| Pair { config, instance };
    let is_missed = |&instance: &InstanceId| {
        let pair = on(answer, instance);
        ledger.capped(pair, tau).is_some() && !ledger.finishes_within(pair, tau)
    };
    let missed = Vec::from_iter(ledger.instances_of(answer).filter(is_missed));
    let share = missed.len() as f64 / job.instance_count().unwrap_or(usize::MAX) as f64;
    let score = |rival: ConfigId| {
        let runs = || {
            missed
                .iter()
                .map(|&instance| [rival, answer].map(|config| ledger.known(on(config, instance))))
        };
        let is_gain = |[own, other]: &[Known; 2]| {
            own.is_finished()
                && (*other == Known::Never || own.time().times(CLEARLY) <= other.time())
        };
        let longest = runs().filter(is_gain).map(|[own, _]| own.time()).max()?;
        let is_no_gain = |runs: &[Known; 2]| match *runs {
            [Known::Finished(_), Known::Finished(_)] => !is_gain(runs),
            [Known::AtLeast(own), _] => own >= longest,
            [own, _] => own == Known::Never,
        };
        let finished = runs().filter(is_gain).count();
        let tried = finished + runs().filter(is_no_gain).count();
        let is_clear = finished >= FEWEST_FINISHES.min(missed.len()) && 4 * finished >= 3 * tried;
        // Its misses are counted under the answer's own cap, which is the one that the warning names.
        let own = is_clear.then(|| Misses::of(ledger, rival, tau))?;
        let is_rarer = 2.0 * own.count() as f64 <= share * own.runs as f64;
        is_rarer.then_some((finished, tried, longest, rival))
    };
    let rivals = ledger.candidates().filter(|&id| id != answer && id.index() < job.configs.len());
    let scores = rivals.filter_map(score);
    let (finished, tried, longest, rival) =
        scores.max_by_key(|&(finished, _, longest, _)| (finished, std::cmp::Reverse(longest)))?;
    let (rival, missed) = (job.describe(rival), missed.len());
    Some(Warning::SteadierRival { rival, missed, tried, finished, longest })
}

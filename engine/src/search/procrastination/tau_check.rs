//! Picks τ for the configuration that the stopping rule names, and bounds its capped mean there.
//!
//! The rule fires in the middle of a pass, when S/k mixes two caps and can be far below the mean
//! under any cap that meets δ. So the rule alone names no τ, and its answer can be wrong.

use super::bound::Sample;
use super::config_queue::{Obstacle, Track};
use super::lookahead::Lookahead;
use super::plan::{MOST_CAPS, Plan};
use crate::job::{ConfigId, Cpu, Pair};
use crate::runs::ledger::{Known, Ledger};
use crate::search::draws::Draws;

/// How many values τ can take: the plan's caps, and nanoseconds with three significant digits.
const POSSIBLE_TAUS: usize = MOST_CAPS + 900 * 18;

/// A cap that few enough instances pass, and the capped mean under it in nanoseconds.
#[derive(Clone, Copy, Debug)]
pub(super) struct Finding {
    pub tau: Cpu,
    pub mean: f64,
    pub lower: f64,
    pub upper: f64,
}

/// Takes every draw that the configuration has queued up to the cap that it used last.
pub(super) struct Check {
    pub config: ConfigId,
    cap: Cpu,
    draws: usize,
    /// The runtimes of the draws so far; `Cpu::MAX` for those that hit the cap.
    times: Vec<Cpu>,
    ahead: Lookahead,
}

impl Check {
    pub(super) fn new(track: &Track, plan: &Plan) -> Check {
        let (config, cap, draws) = (track.config, track.cap(plan), track.drawn);
        Check { config, cap, draws, times: Vec::new(), ahead: Lookahead::default() }
    }

    /// Gives `None` when no cap is shown to meet δ.
    pub(super) fn advance(
        &mut self,
        plan: &Plan,
        draws: &mut Draws,
        ledger: &Ledger,
    ) -> Result<Option<Finding>, Obstacle> {
        while self.times.len() < self.draws {
            let pair = Pair { config: self.config, instance: draws.at(self.times.len()) };
            self.times.push(match ledger.known(pair) {
                Known::Finished(time) if time < self.cap => time,
                Known::AtLeast(time) if time < self.cap => {
                    return Err(Obstacle::Unknown(pair, self.cap));
                }
                _ => Cpu::MAX,
            });
        }
        self.times.sort_unstable();
        Ok(self.lowest_tau(plan).map(|tau| self.finding(tau, plan)))
    }

    /// Finds the lowest cap that is shown to meet δ. One confidence bound serves all caps, because
    /// it only has to hold just below the true quantile.
    fn lowest_tau(&self, plan: &Plan) -> Option<Cpu> {
        let count = self.draws as u32;
        let is_enough = |within: u32| {
            let (sum, squares) = (within.into(), within.into());
            Sample { count, sum, squares }.lower_bound(plan.risk) >= 1.0 - plan.delta
        };
        let needed = (((1.0 - plan.delta) * f64::from(count)) as u32..=count)
            .find(|&within| is_enough(within))?;
        let time = *self.times.get((needed as usize).checked_sub(1)?)?;
        (time < self.cap).then(|| round_up(time).min(self.cap))
    }

    fn finding(&self, tau: Cpu, plan: &Plan) -> Finding {
        let (cap, risk) = (tau.nanos() as f64, plan.risk / POSSIBLE_TAUS as f64);
        let capped = || self.times.iter().map(|&time| time.min(tau).nanos() as f64);
        let (used, spare) = (Sample::of(capped()), Sample::of(capped().map(|time| cap - time)));
        let mean = used.sum / f64::from(used.count);
        Finding { tau, mean, lower: used.lower_bound(risk), upper: cap - spare.lower_bound(risk) }
    }

    /// An open pair that the check will need.
    pub(super) fn run_ahead(
        &mut self,
        plan: &Plan,
        draws: &mut Draws,
        ledger: &Ledger,
    ) -> Option<(Pair, Cpu)> {
        let cap = self.cap.min(plan.top);
        self.ahead.find(self.times.len()..self.draws, usize::MAX, |position| {
            let pair = Pair { config: self.config, instance: draws.at(position) };
            ledger.is_open(pair, cap).then_some((pair, cap))
        })
    }
}

/// Rounds up to three significant digits.
fn round_up(time: Cpu) -> Cpu {
    let unit = 10_u64.pow(time.nanos().checked_ilog10().unwrap_or(0).saturating_sub(2));
    Cpu::from_nanos(time.nanos().next_multiple_of(unit))
}

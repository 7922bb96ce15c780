//! One call of the paper's RuntimeEst, fed a draw at a time. Times are nanoseconds.

use super::plan::{Phase, Plan};
use crate::job::{Cpu, Stopping};
use serde::{Deserialize, Serialize};

/// EBGStop's basis of logarithms.
const BETA: f64 = 1.1;

/// The rule that ended an estimate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Stop {
    BudgetSpent,
    ListUsed,
    TooSlow,
    Accurate,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Estimate {
    /// The draws taken.
    pub j: u32,
    /// The paper's T.
    pub budget: u128,
    /// EBGStop's logarithmic index.
    pub l: u32,
    /// ⌊β^l⌋.
    step: u32,
    /// The logarithmic factor of the confidence radius.
    pub x: f64,
    pub sum: f64,
    sum_of_squares: f64,
    /// Q_j, the only Q that the budget may have clipped.
    pub last: Cpu,
    /// The part of `sum` that no earlier phase had reached on the same draws.
    pub beyond_earlier: f64,
    pub stop: Option<Stop>,
}

impl Estimate {
    pub(super) fn new(phase: &Phase) -> Estimate {
        Estimate { budget: phase.budget(), step: 1, ..Estimate::default() }
    }

    /// The next draw's cap: min(T, τ).
    #[inline]
    pub(super) fn cap(&self, phase: &Phase) -> Cpu {
        Cpu::from_nanos(self.budget.min(phase.tau.nanos().into()) as u64)
    }

    /// Takes the next draw's capped time, of which earlier phases had seen `earlier`.
    #[inline]
    pub(super) fn take(&mut self, q: Cpu, earlier: Cpu, phase: &Phase, plan: &Plan) {
        let time = q.nanos() as f64;
        self.j += 1;
        self.budget -= u128::from(q.nanos());
        self.sum += time;
        self.sum_of_squares += time * time;
        self.beyond_earlier += (q - earlier).nanos() as f64;
        self.last = q;
        match plan.stopping {
            Stopping::Basic => {}
            Stopping::Bernstein => self.x = (3.0 * self.d(phase)).ln(),
            Stopping::EbgStop if self.j > self.step => self.next_step(phase),
            Stopping::EbgStop => {}
        }
        self.stop = self.rule_met(phase, plan);
    }

    fn next_step(&mut self, phase: &Phase) {
        self.l += 1;
        let step = BETA.powf(self.l.into()).floor();
        let alpha = step / f64::from(self.step);
        let d = 4.0 * 10.5844 * phase.union * f64::from(self.l).powf(1.1);
        self.x = alpha * (3.0 * d).ln();
        self.step = step as u32;
    }

    /// The paper's d_{j,k}.
    fn d(&self, phase: &Phase) -> f64 {
        let j = f64::from(self.j);
        4.0 * phase.union * j * (j + 1.0)
    }

    #[inline]
    fn rule_met(&self, phase: &Phase, plan: &Plan) -> Option<Stop> {
        if self.budget == 0 {
            return Some(Stop::BudgetSpent);
        }
        if self.j == phase.draws {
            return Some(Stop::ListUsed);
        }
        // `basic` has no x, and EBGStop has none on the first draw.
        if self.x == 0.0 {
            return None;
        }
        let (mean, epsilon) = (self.mean(), plan.epsilon);
        let radius = self.radius_for(self.x, phase);
        let lower = mean - radius;
        if (1.0 + 3.0 / 7.0 * epsilon) * lower >= phase.theta && mean > phase.theta {
            return Some(Stop::TooSlow);
        }
        let accurate = if plan.as_published {
            radius <= epsilon / 3.0 * (mean + lower)
        } else {
            radius * (2.0 + 2.0 * epsilon) <= epsilon * mean
        };
        let enough = || f64::from(self.j) >= (32.0 / plan.delta * self.d(phase).ln()).ceil();
        (accurate && enough()).then_some(Stop::Accurate)
    }

    #[inline]
    pub(super) fn mean(&self) -> f64 {
        self.sum / f64::from(self.j)
    }

    #[inline]
    fn radius_for(&self, x: f64, phase: &Phase) -> f64 {
        let (j, mean) = (f64::from(self.j), self.mean());
        let variance = (self.sum_of_squares / j - mean * mean).max(0.0);
        bernstein(variance, x / j, phase)
    }

    /// Confidence bounds on the capped mean, as far as the proof covers this draw.
    pub(super) fn bounds(&self, phase: &Phase) -> (f64, Option<f64>) {
        let at_list_end = (6.0 * phase.union).ln();
        let radius = match self.stop {
            // The mean over all b draws is at least θ, and its variance at most τ times that.
            Some(Stop::BudgetSpent) => {
                let variance = phase.tau.nanos() as f64 * phase.theta;
                let radius = bernstein(variance, at_list_end / f64::from(phase.draws), phase);
                return ((phase.theta - radius).max(0.0), None);
            }
            Some(Stop::ListUsed) => self.radius_for(at_list_end, phase),
            _ if self.x > 0.0 => self.radius_for(self.x, phase),
            _ => return (0.0, None),
        };
        ((self.mean() - radius).max(0.0), Some(self.mean() + radius))
    }

    /// The mean, if the estimate is over and it is below θ.
    pub(super) fn passed(&self, phase: &Phase) -> Option<f64> {
        let measured = matches!(self.stop, Some(Stop::ListUsed | Stop::Accurate));
        (measured && self.mean() < phase.theta).then(|| self.mean())
    }
}

/// The empirical Bernstein bound, where `share` is its logarithmic factor over the sample size.
#[inline]
fn bernstein(variance: f64, share: f64, phase: &Phase) -> f64 {
    (2.0 * variance * share).sqrt() + 3.0 * phase.tau.nanos() as f64 * share
}

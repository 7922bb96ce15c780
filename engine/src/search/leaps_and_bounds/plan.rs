//! The numbers of each phase, which depend only on the job.

use crate::job::{Cpu, Job, Stopping};
use crate::runs::ledger::highest_cap;

/// Bounds the state when the multiplier is very close to 1.
pub(super) const MOST_PHASES: usize = 10_000;

#[derive(Clone, Copy, Debug)]
pub(super) struct Phase {
    /// The guess at the best mean, in nanoseconds.
    pub theta: f64,
    /// The cap on one run.
    pub tau: Cpu,
    /// The most draws that an estimate takes: the paper's b.
    pub draws: u32,
    /// n·k·(k + 1)/ζ, the factor that every union bound of the phase shares.
    pub union: f64,
}

impl Phase {
    /// The paper's T at the start of an estimate, in nanoseconds.
    pub(super) fn budget(&self) -> u128 {
        (f64::from(self.draws) * self.theta).round() as u128
    }
}

pub(super) struct Plan {
    /// Phase k is at index k − 1. The list ends where τ would pass the cutoff.
    pub phases: Vec<Phase>,
    pub stopping: Stopping,
    pub epsilon: f64,
    pub delta: f64,
    pub as_published: bool,
}

impl Plan {
    pub(super) fn new(job: &Job) -> Plan {
        let settings = &job.search;
        let (epsilon, delta) = (settings.epsilon, settings.delta);
        // The paper proves the early stopping rules only with probability 1 − 2ζ.
        let halved = settings.stopping != Stopping::Basic && !settings.as_published;
        let zeta = if halved { settings.zeta / 2.0 } else { settings.zeta };
        let first = 16.0 / 7.0 * settings.kappa0.nanos() as f64;
        let thetas = std::iter::successors(Some(first), |theta| Some(theta * settings.growth()));
        let phase = |(theta, k): (f64, usize)| {
            let union = job.configs.len() as f64 * (k * (k + 1)) as f64 / zeta;
            let draws = (44.0 * (6.0 * union).ln() / (delta * epsilon * epsilon)).ceil() as u32;
            let tau = Cpu::from_nanos((4.0 * theta / (3.0 * delta)).round() as u64);
            Phase { theta, tau, draws, union }
        };
        let highest = highest_cap(&job.limits);
        let phases = thetas.zip(1..=MOST_PHASES).map(phase);
        let phases = phases.take_while(|phase| phase.tau <= highest).collect();
        let (stopping, as_published) = (settings.stopping, settings.as_published);
        Plan { phases, stopping, epsilon, delta, as_published }
    }

    /// The last phase whose θ is at most `theta`, or the first.
    pub(super) fn phase_below(&self, theta: f64) -> usize {
        self.phases.partition_point(|phase| phase.theta <= theta).saturating_sub(1)
    }
}

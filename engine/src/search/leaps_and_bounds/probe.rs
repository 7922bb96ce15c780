//! A cheap guess at a configuration's mean, from the first draws under a growing cap.
//!
//! It only orders the work. The estimates need these draws too, so little of it is wasted.

use super::phase_estimates::Need;
use super::plan::Plan;
use crate::job::{ConfigId, Pair};
use crate::runs::ledger::Ledger;
use crate::search::draws::Draws;

/// A probe takes at most this many draws under each cap, since a rough mean will do.
pub(super) const PROBE_DRAWS: usize = 24;
/// The factor between two caps. Every step may cost a restart, so they are wider than phases.
const STRIDE: f64 = 4.0;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Probe {
    /// The phase whose τ and θ are being tried.
    pub level: usize,
    /// In nanoseconds: the sample's capped mean, or the last θ that it was found to exceed.
    pub floor: f64,
    /// The mean of the draws that the last trial took, which ranks those that exceeded one θ.
    pub mean: f64,
    /// Whether the probe is over, and `floor` is its mean.
    pub measured: bool,
}

impl Probe {
    /// Raises the level as far as the ledger allows, and names the run that it needs there.
    pub(super) fn advance(
        &mut self,
        config: ConfigId,
        plan: &Plan,
        draws: &mut Draws,
        ledger: &Ledger,
    ) -> Option<Need> {
        while !self.measured {
            let phase = &plan.phases[self.level];
            let (mut sum, mut taken) = (0.0, 0);
            while taken < PROBE_DRAWS && sum < phase.theta * PROBE_DRAWS as f64 {
                let pair = Pair { config, instance: draws.at(taken) };
                let Some(q) = ledger.capped(pair, phase.tau) else {
                    return Some(Need { position: taken, cap: phase.tau });
                };
                sum += q.nanos() as f64;
                taken += 1;
            }
            self.mean = sum / taken as f64;
            if self.mean < phase.theta || self.level + 1 == plan.phases.len() {
                (self.floor, self.measured) = (self.mean, true);
            } else {
                self.floor = phase.theta;
                self.level = plan.phase_below(phase.theta * STRIDE).max(self.level + 1);
            }
        }
        None
    }
}

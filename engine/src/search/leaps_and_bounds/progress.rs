//! The algorithm's state: everything that is stored, and the answer that follows from it.
//!
//! # The accuracy rule
//!
//! The paper stops when the confidence radius c is at most (ε/3)(Q̄ + LB). That lets each estimate
//! be off by a factor (3 + ε)/(3 − ε), and the winner and its rival can be off in opposite
//! directions. The lemma that closes this gap has (1 + 2x) where the algebra gives (2 + x). Leaps
//! stops at c ≤ εQ̄/(2 + 2ε). Then the winner's mean is at most Q̄(2 + 3ε)/(2 + 2ε), a rival's is at
//! least Q̄(2 + ε)/(2 + 2ε), and their ratio is below 1 + ε.
//!
//! # Stops after all draws
//!
//! `basic`, and any estimate that uses all b draws, rest on a flawed lemma in the paper. They hold
//! without it. Measure in units of θ, and let s be the mean of the b draws. Their variance is at
//! most τs, so with b as above the empirical Bernstein radius is at most
//!
//! c(s) = ε·√(2s/33) + ε²/11.
//!
//! If the winner's estimate is s, its mean is at most s + c(s). A rival that has used its list or
//! its budget has draws with a mean of s or more, and so a true mean of at least s − c(s). The
//! ratio is at most 1 + ε if
//!
//! c(s)/s ≤ ε/(2 + ε).
//!
//! The accuracy rule's radius is below that share too, so the stops can be mixed. A rival that is
//! too slow has a mean of at least 1/(1 + 3ε/7), and the winner's is at most 1 + ε/(2 + 2ε) after
//! either stop, which again gives 1 + ε.
//!
//! The condition needs only the estimate, not the true mean. It holds from s = 7/16 on for ε up to
//! 0.3, and from 0.47 on for any ε. A `kappa0` below every runtime and a `multiplier` of at most 2
//! keep s about there or higher. Where s is below 7/16 or the condition fails, Leaps checks the
//! claim directly: the winner's upper confidence bound must be within 1 + ε of every rival's lower
//! one, with exact means for configurations that have run all instances. If it is not, the job ends
//! uncertified and says which setting to change.

use super::estimate::Stop;
use super::phase_estimates::{Need, Track};
use super::plan::Plan;
use crate::encoding::codec::{self, DecodeError};
use crate::job::{ConfigId, Cpu, Job, Pair};
use crate::runs::ledger::Ledger;
use crate::runs::log::Records;
use crate::search::contract::{ConfigState, Inspection};
use crate::search::draws::Draws;

const PHASE_KEY: &[u8] = b"sp";

pub(super) fn cpu(nanos: f64) -> Cpu {
    Cpu::from_nanos(nanos.round() as u64)
}

/// The lowest estimate of the earliest phase in which any configuration has passed.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(super) struct Best {
    pub phase: usize,
    pub mean: f64,
    pub config: ConfigId,
}

pub(super) struct Progress {
    pub plan: Plan,
    pub draws: Draws,
    pub tracks: Vec<Track>,
    pub best: Option<Best>,
    /// The highest phase that any configuration has begun.
    furthest: usize,
    saved_phase: Option<usize>,
    unsaved: Vec<ConfigId>,
}

impl Progress {
    pub(super) fn restore(job: &Job, records: &Records) -> Result<Progress, DecodeError> {
        let plan = Plan::new(job);
        let configs = (0..job.configs.len() as u32).map(ConfigId);
        let tracks = configs.map(|config| Track::restore(config, &plan, records));
        let tracks: Vec<Track> = tracks.collect::<Result<_, _>>()?;
        let mut draws = Draws::restore(job, records)?;
        let taken = tracks.iter().flat_map(|track| &track.estimates).map(|estimate| estimate.j);
        draws.grow(taken.max().unwrap_or(0) as usize);
        let begun = tracks.iter().map(|track| track.estimates.len()).max().unwrap_or(0);
        let furthest = begun.saturating_sub(1);
        let unsaved = Vec::new();
        Ok(Progress { plan, draws, tracks, best: None, furthest, saved_phase: None, unsaved })
    }

    /// The paper's k − 1: the last phase as far as is known.
    pub(super) fn phase(&self) -> usize {
        self.best.map_or(self.furthest, |best| best.phase)
    }

    /// Makes `config` the best if it has passed sooner, or lower. Ties go to the lowest index.
    pub(super) fn consider(&mut self, config: ConfigId) {
        if let Some((phase, mean)) = self.tracks[config.index()].passed(&self.plan) {
            let candidate = Best { phase, mean, config };
            if self.best.is_none_or(|best| candidate < best) {
                self.best = Some(candidate);
            }
        }
    }

    /// Whether `config` has done every phase that can matter.
    pub(super) fn is_through(&self, config: ConfigId) -> bool {
        let track = &self.tracks[config.index()];
        let phases = self.best.map_or(self.plan.phases.len(), |best| best.phase + 1);
        track.phase() >= phases || track.passed(&self.plan).is_some()
    }

    pub(super) fn advance(
        &mut self,
        config: ConfigId,
        through: usize,
        ledger: &Ledger,
    ) -> Option<Need> {
        let track = &mut self.tracks[config.index()];
        let listed = track.is_unsaved();
        let need = track.advance(through, &self.plan, &mut self.draws, ledger);
        if track.is_unsaved() && !listed {
            self.unsaved.push(config);
        }
        self.furthest = self.furthest.max(track.estimates.len().saturating_sub(1));
        if need.is_none() {
            self.consider(config);
        }
        need
    }

    /// The ε that the confidence bounds support, where the paper's argument does not apply.
    ///
    /// That argument needs θ ≤ 16/7 of the best mean. It holds by induction if κ0 is a true lower
    /// bound and the multiplier is at most 2.
    pub(super) fn epsilon_if_overshot(&self, ledger: &Ledger) -> Option<f64> {
        let best = self.best?;
        let phase = &self.plan.phases[best.phase];
        if is_fine_enough(best.mean / phase.theta, self.plan.epsilon) {
            return None;
        }
        let bounds = |config: ConfigId| {
            let estimate = self.tracks[config.index()].estimates.get(best.phase);
            let exact = self.exact_mean(config, phase.tau, ledger).map(|mean| (mean, Some(mean)));
            exact.or(estimate.map(|estimate| estimate.bounds(phase))).unwrap_or((0.0, None))
        };
        let upper = bounds(best.config).1?;
        let rivals = ledger.candidates().filter(|&config| config != best.config);
        let lower = rivals.map(|config| bounds(config).0).fold(upper, f64::min);
        Some(if lower >= upper { 0.0 } else { upper / lower - 1.0 })
    }

    /// The capped mean, if the list of instances is finite and all of it has been run.
    fn exact_mean(&self, config: ConfigId, tau: Cpu, ledger: &Ledger) -> Option<f64> {
        let times =
            self.draws.population()?.map(|instance| ledger.capped(Pair { config, instance }, tau));
        let count = times.len() as f64;
        Some(times.map(|time| Some(time?.nanos() as f64)).sum::<Option<f64>>()? / count)
    }

    pub(super) fn save(&mut self, records: &mut Records) {
        self.draws.save(records);
        for config in self.unsaved.drain(..) {
            self.tracks[config.index()].save(records);
        }
        let index = self.phase();
        if self.saved_phase != Some(index)
            && let Some(phase) = self.plan.phases.get(index)
        {
            records.insert(PHASE_KEY.to_vec(), codec::encode(&(index as u32 + 1, phase.theta)));
            self.saved_phase = Some(index);
        }
    }

    pub(super) fn inspect(&self, ledger: &Ledger) -> Inspection {
        let configs = (0..self.tracks.len() as u32).map(ConfigId);
        Inspection {
            draws: self.draws.drawn().to_vec(),
            configs: configs.map(|config| self.inspect_config(config, ledger)).collect(),
        }
    }

    /// Shows the estimate of the last phase that matters, or the latest one before it.
    fn inspect_config(&self, config: ConfigId, ledger: &Ledger) -> ConfigState {
        let track = &self.tracks[config.index()];
        let shown = track.estimates.iter().enumerate().take(self.phase() + 1).next_back();
        let Some((index, estimate)) = shown else {
            let variables = ["phase", "j", "l"].map(|name| (name, 0.0)).to_vec();
            return ConfigState { status: "waiting", variables, ..ConfigState::default() };
        };
        let phase = &self.plan.phases[index];
        let taken = &self.draws.drawn()[..estimate.j as usize];
        let capped = |&instance| ledger.capped(Pair { config, instance }, phase.tau);
        let q = taken.split_last().map_or(Vec::new(), |(_, earlier)| {
            earlier.iter().map_while(capped).chain([estimate.last]).collect()
        });
        let (lower, upper) = estimate.bounds(phase);
        ConfigState {
            status: match estimate.stop {
                None => "running",
                Some(_) if estimate.passed(phase).is_some() => "passed",
                Some(Stop::BudgetSpent) => "budget spent",
                Some(_) => "too slow",
            },
            variables: vec![
                ("phase", (index + 1) as f64),
                ("tau", phase.tau.secs()),
                ("b", phase.draws.into()),
                ("budget", estimate.budget as f64 / 1e9),
                ("j", estimate.j.into()),
                ("l", estimate.l.into()),
                ("x", estimate.x),
            ],
            q,
            estimate: (estimate.j > 0).then(|| cpu(estimate.mean())),
            lower: Some(cpu(lower)),
            upper: if index == self.phase() { upper.map(cpu) } else { None },
            paper_cost: Some(track.paper_cost(self.phase())),
        }
    }
}

/// Whether b draws are enough for ε when the winner's estimate is this `share` of θ, whatever the
/// variance. The top of this file has the algebra.
fn is_fine_enough(share: f64, epsilon: f64) -> bool {
    let radius = (2.0 / (33.0 * share)).sqrt() + epsilon / (11.0 * share);
    share >= 7.0 / 16.0 && radius <= 1.0 / (2.0 + epsilon)
}

#[cfg(test)]
mod tests {
    use super::is_fine_enough;

    #[test]
    fn above_an_epsilon_of_three_tenths_seven_sixteenths_of_theta_are_not_enough() {
        assert!(is_fine_enough(7.0 / 16.0, 0.3) && !is_fine_enough(0.43, 0.01));
        assert!(!is_fine_enough(7.0 / 16.0, 0.31) && is_fine_enough(0.47, 1.0 / 3.0));
    }
}

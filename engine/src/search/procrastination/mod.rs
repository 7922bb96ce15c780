//! Structured Procrastination (Kleinberg, Leyton-Brown and Lucier, 2017), on any number of workers.
//!
//! Workers may run ahead, but the turns are taken in the printed order and with the printed caps,
//! so the answer is the same for any number of them. What the printed stopping rule names is
//! checked with confidence bounds before it is certified.
//!
//! Each configuration has a queue of draws with caps, which start at `kappa0`. The turn always goes
//! to the configuration whose capped times have the lowest mean. A run that hits its cap goes to
//! the back of the queue, with the cap times `multiplier` (2 by default), and new draws keep the
//! queue at a length q. The leader is the configuration with the largest sum of capped times. The
//! stopping rule holds once the leader has started √(1 + ε)·q/δ draws.
//!
//! The stopping rule alone does not give what docs/simulate.md states. It can hold while the
//! leader's long runs have had only the previous cap, which hides up to half of their time. So
//! Leaps checks the leader before it certifies:
//!
//! 1. It runs the rest of the leader's queue up to the leader's latest cap. `paper_cost` includes
//!    these runs.
//! 2. It takes as τ the lowest cap at which a confidence bound shows that δ is met, rounded up to
//!    three digits.
//! 3. It compares an upper bound on the leader's mean, capped at τ, with a lower bound on each
//!    rival's uncapped mean.
//!
//! The bounds hold at every sample size at once, and share ζ. If the check fails, the turns go on,
//! and it is repeated whenever the leader's sum has grown by a tenth, up to 32 times.
//! `--as-published` does not turn it off.
//!
//! # When its assumptions fail
//!
//! The method assumes that every runtime lies between `kappa0` and `kappa_max`, which defaults to
//! the cutoff. The check does not, so a wrong bound can cost the certificate but cannot make it
//! false.
//!
//! - A run stops at `kappa_max` or the cutoff. If a turn needs a higher cap, the job ends
//!   uncertified, and `leaps resume --cutoff` goes on unless `kappa_max` is the limit.
//! - A crash hits every later cap at no cost, and makes its configuration's uncapped mean infinite.
//!   If all are infinite, a warning says that the comparison is empty. If all crash too often, the
//!   job ends uncertified.
//! - A run shorter than `kappa0` counts as `kappa0` for the turns, but not for the check. If the
//!   check keeps failing, the job ends uncertified and asks for a smaller `kappa0`.

mod bound;
mod config_queue;
mod lookahead;
mod plan;
mod race;
mod tau_check;
#[cfg(test)]
mod tests;

use super::contract::{Conclusion, ConfigState, Inspection, Request, Search, Standing};
use crate::encoding::codec::DecodeError;
use crate::job::{ConfigId, Cpu, Job, Pair};
use crate::runs::ledger::Ledger;
use crate::runs::log::Records;
use crate::search::contract::{Cause, PaperCost};
use crate::warning::Warning;
use config_queue::{Obstacle, Track};
use plan::Plan;
use race::{Race, Stop};
use tau_check::Finding;

/// How many runs each list of a configuration may be ahead, for each further worker.
const RUNS_AHEAD: usize = 2;

pub(super) struct Procrastination {
    race: Race,
    stop: Stop,
    /// The configuration that last had a run for an idle worker.
    helper: usize,
    conclusion: Option<Conclusion>,
}

fn cpu(nanos: f64) -> Cpu {
    Cpu::from_secs(nanos / 1e9)
}

impl Procrastination {
    pub(super) fn restore(
        job: &Job,
        records: &Records,
        ledger: &Ledger,
    ) -> Result<Procrastination, DecodeError> {
        let race = Race::restore(Plan::new(job), job, records, ledger)?;
        let mut search =
            Procrastination { race, stop: Stop::NoCandidates, helper: 0, conclusion: None };
        search.advance(ledger);
        Ok(search)
    }

    fn advance(&mut self, ledger: &Ledger) {
        self.stop = self.race.advance(ledger);
        self.conclusion = self.conclude(ledger);
    }

    fn conclude(&self, ledger: &Ledger) -> Option<Conclusion> {
        let plan = &self.race.plan;
        let reason = match self.stop {
            Stop::Won(_) => return Some(Conclusion::Certified),
            Stop::NoCandidates => return Some(Conclusion::all_disqualified()),
            Stop::Blocked(config, Obstacle::Unknown(pair, _)) => {
                ledger.capped(pair, plan.top)?;
                let limit = if plan.is_top_the_cutoff { "the cutoff" } else { "kappa_max" };
                return Some(Conclusion::out_of_reach(format!(
                    "procrastination cannot go on: configuration {} may be the best, and needs a \
                     cap above {}, which is {limit}",
                    config.0, plan.top
                )));
            }
            Stop::Blocked(_, Obstacle::OutOfCaps) if plan.caps.len() < plan::MOST_CAPS => {
                return Some(Conclusion::out_of_reach(
                    "every configuration fails on too many instances for procrastination",
                ));
            }
            Stop::Blocked(_, Obstacle::OutOfCaps) => {
                "the cap was raised 10,000 times: start a job with a larger multiplier"
            }
            Stop::Blocked(_, Obstacle::OutOfDraws) | Stop::OutOfChecks => {
                "the confidence bounds do not support this epsilon: start a job with kappa0 below \
                 every runtime and a multiplier of at most 2"
            }
        };
        Some(Conclusion::Uncertified(Cause::Settings, reason.to_owned()))
    }

    /// A run of the configuration whose turn it is or, failing that, of another one.
    fn run_ahead(&mut self, first: ConfigId, most: usize, ledger: &Ledger) -> Option<(Pair, Cpu)> {
        let Race { plan, draws, tracks, check, .. } = &mut self.race;
        if let Some(check) = check {
            return check.run_ahead(plan, draws, ledger);
        }
        let others = (self.helper..tracks.len()).chain(0..self.helper);
        std::iter::once(first.index()).chain(others).find_map(|index| {
            let track = Some(&mut tracks[index]).filter(|t| !ledger.is_disqualified(t.config))?;
            let run = track.run_ahead(most, plan, draws, ledger)?;
            if index != first.index() {
                self.helper = index;
            }
            Some(run)
        })
    }

    fn finding_for(&self, track: &Track) -> Option<Finding> {
        match self.stop {
            Stop::Won(finding) if self.race.leader == Some(track.config) => Some(finding),
            _ => None,
        }
    }

    fn estimate(&self, track: &Track) -> Option<Cpu> {
        let mean = self.finding_for(track).map_or(track.mean(), |finding| finding.mean);
        (track.times.count > 0).then(|| cpu(mean))
    }

    fn paper_cost(&self, track: &Track, ledger: &Ledger) -> PaperCost {
        match self.finding_for(track) {
            Some(_) => track.paper_cost_when_drained(&self.race.plan, ledger),
            None => track.paper_cost(),
        }
    }

    fn config_state(&self, track: &Track, ledger: &Ledger) -> ConfigState {
        let (plan, finding) = (&self.race.plan, self.finding_for(track));
        let lower = finding.map_or_else(|| track.times.lower_bound(plan.risk), |found| found.lower);
        ConfigState {
            status: match self.stop {
                _ if finding.is_some() => "passed",
                Stop::Won(_) => "outrun",
                _ if self.race.leader == Some(track.config) => "leading",
                _ => "waiting",
            },
            variables: vec![
                ("k", track.times.count.into()),
                ("q", track.q as f64),
                ("S", track.total / 1e9),
                ("cap", track.cap(plan).secs()),
            ],
            q: Vec::new(),
            estimate: self.estimate(track),
            lower: Some(cpu(lower)),
            upper: finding.map(|finding| cpu(finding.upper)),
            paper_cost: Some(self.paper_cost(track, ledger)),
        }
    }
}

impl Search for Procrastination {
    fn next(&mut self, ledger: &Ledger, workers: usize) -> Option<Request> {
        if self.conclusion.is_none() {
            self.advance(ledger);
        }
        let top = self.race.plan.top;
        let (pair, cap) = match (self.stop, &self.conclusion) {
            (Stop::Blocked(config, Obstacle::Unknown(pair, _)), None) if ledger.is_busy(pair) => {
                self.run_ahead(config, RUNS_AHEAD * workers.saturating_sub(1), ledger)?
            }
            (Stop::Blocked(_, Obstacle::Unknown(pair, cap)), None) => (pair, cap.min(top)),
            _ => return None,
        };
        Some(Request { pair, cap, last: cap == top })
    }

    fn observe(&mut self, _pair: Pair, _ledger: &Ledger) {}

    fn reconsider(&mut self, ledger: &Ledger) {
        self.race.reconsider(ledger);
        self.advance(ledger);
    }

    fn conclusion(&self) -> Option<Conclusion> {
        self.conclusion.clone()
    }

    fn standing(&self, ledger: &Ledger) -> Standing {
        let Race { plan, tracks, leader, check, .. } = &self.race;
        let leader = leader.map(|config| &tracks[config.index()]);
        let finding = leader.and_then(|track| self.finding_for(track));
        let costs = tracks.iter().map(|track| self.paper_cost(track, ledger));
        let has_failed = |config: ConfigId| tracks[config.index()].has_failed(ledger);
        let all_fail = finding.is_some() && ledger.candidates().all(has_failed);
        Standing {
            leader: leader.and_then(|track| Some((track.config, self.estimate(track)?))),
            tau: finding.map(|found| found.tau).or(leader.map(|t| t.cap(plan).min(plan.top))),
            epsilon: Some(plan.epsilon),
            stage: if check.is_some() { "checking" } else { "racing" },
            settled: finding.map_or(0, |_| tracks.len()),
            paper_cost: Some(costs.fold(PaperCost::default(), |sum, cost| PaperCost {
                restart: sum.restart + cost.restart,
                resume: sum.resume + cost.resume,
            })),
            warnings: Vec::from_iter(all_fail.then_some(Warning::EmptyComparison)),
            ..Standing::default()
        }
    }

    fn save(&mut self, records: &mut Records) {
        self.race.save(records);
    }

    fn inspect(&self, ledger: &Ledger) -> Inspection {
        let Race { draws, tracks, .. } = &self.race;
        let drawn = tracks.iter().map(|track| track.drawn).max().unwrap_or(0);
        Inspection {
            draws: draws.drawn()[..drawn].to_vec(),
            configs: tracks.iter().map(|track| self.config_state(track, ledger)).collect(),
        }
    }
}

//! The algorithm itself, one turn at a time. It is a function of the ledger, so little is stored.

use super::config_queue::{Obstacle, Track};
use super::plan::Plan;
use super::tau_check::{Check, Finding};
use crate::encoding::codec::{self, DecodeError};
use crate::job::{ConfigId, Cpu, Job};
use crate::runs::ledger::Ledger;
use crate::runs::log::Records;
use crate::search::draws::Draws;
use serde::{Deserialize, Serialize};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

const MARK_KEY: &[u8] = b"sm";
/// After a check that fails, the largest S must grow by this factor before the next one.
const CHECK_SPACING: f64 = 1.1;
/// The race gives up after this many checks have failed, so that it ends.
const MOST_CHECKS: u32 = 32;

/// A point of the race, from which the ledger gives the rest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Mark {
    /// κ̄ and the highest cap. A new cutoff changes them, and with them the whole race.
    limits: (Cpu, Cpu),
    /// The highest S/k that has had a turn. When it did, each configuration had taken just the
    /// turns that first brought it that high.
    level: f64,
    failed_checks: u32,
    /// The S at which the next check may come.
    next_check: f64,
}

/// Why the race has stopped, for now or for good.
#[derive(Clone, Copy, Debug)]
pub(super) enum Stop {
    Won(Finding),
    Blocked(ConfigId, Obstacle),
    OutOfChecks,
    NoCandidates,
}

pub(super) struct Race {
    pub plan: Plan,
    pub draws: Draws,
    pub tracks: Vec<Track>,
    /// The candidate with the largest S. Ties go to the lowest index.
    pub leader: Option<ConfigId>,
    pub check: Option<Check>,
    turns: BinaryHeap<Reverse<u128>>,
    mark: Mark,
    saved: Mark,
}

/// Orders by S/k and then by index. The bits of a float that is not negative sort as it does.
#[inline]
fn turn(track: &Track) -> Reverse<u128> {
    Reverse(u128::from(track.mean().to_bits()) << 64 | u128::from(track.config.0))
}

impl Race {
    pub(super) fn restore(
        plan: Plan,
        job: &Job,
        records: &Records,
        ledger: &Ledger,
    ) -> Result<Race, DecodeError> {
        let start = Mark { limits: (plan.kappa_max, plan.top), ..Mark::default() };
        let saved = records.get(MARK_KEY).map_or(Ok(start), |bytes| codec::decode(bytes))?;
        let mark = if saved.limits == start.limits { saved } else { start };
        let mut draws = Draws::restore(job, records)?;
        let first: Vec<_> = (0..plan.queue_length(1)).map(|position| draws.at(position)).collect();
        let catch_up = |config| {
            let mut track = Track::new(config, &first);
            while track.mean() < mark.level && track.take_turn(&plan, &mut draws, ledger).is_ok() {}
            track
        };
        let tracks = (0..job.configs.len() as u32).map(ConfigId).map(catch_up).collect();
        let turns = BinaryHeap::new();
        let mut race = Race { plan, draws, tracks, leader: None, check: None, turns, mark, saved };
        race.line_up(ledger);
        Ok(race)
    }

    fn line_up(&mut self, ledger: &Ledger) {
        let candidates = || ledger.candidates().map(|config| &self.tracks[config.index()]);
        self.turns = candidates().map(turn).collect();
        self.leader = candidates().min_by(|a, b| b.total.total_cmp(&a.total)).map(|t| t.config);
    }

    /// Goes on without the configurations that the ledger has disqualified.
    pub(super) fn reconsider(&mut self, ledger: &Ledger) {
        (self.check, self.mark.failed_checks, self.mark.next_check) = (None, 0, 0.0);
        self.line_up(ledger);
    }

    /// Takes every turn that the ledger answers.
    pub(super) fn advance(&mut self, ledger: &Ledger) -> Stop {
        loop {
            if self.mark.failed_checks >= MOST_CHECKS {
                return Stop::OutOfChecks;
            }
            let Some(check) = &mut self.check else {
                match self.take_turns(ledger) {
                    Ok(check) => self.check = Some(check),
                    Err(stop) => return stop,
                }
                continue;
            };
            let config = check.config;
            match check.advance(&self.plan, &mut self.draws, ledger) {
                Err(obstacle) => return Stop::Blocked(config, obstacle),
                Ok(Some(finding)) if self.beats_rivals(config, &finding, ledger) => {
                    return Stop::Won(finding);
                }
                Ok(_) => {
                    self.check = None;
                    self.mark.failed_checks += 1;
                    self.mark.next_check = self.tracks[config.index()].total * CHECK_SPACING;
                }
            }
        }
    }

    /// The printed loop, up to its stopping rule.
    fn take_turns(&mut self, ledger: &Ledger) -> Result<Check, Stop> {
        let leader = self.leader.as_mut().ok_or(Stop::NoCandidates)?;
        let mut largest = self.tracks[leader.index()].total;
        loop {
            let mut next = self.turns.peek_mut().ok_or(Stop::NoCandidates)?;
            let track = &mut self.tracks[next.0 as u32 as usize];
            self.mark.level = self.mark.level.max(track.mean());
            let taken = track.take_turn(&self.plan, &mut self.draws, ledger);
            taken.map_err(|obstacle| Stop::Blocked(track.config, obstacle))?;
            *next = turn(track);
            if track.total > largest || track.total == largest && track.config <= *leader {
                (*leader, largest) = (track.config, track.total);
                if largest >= self.mark.next_check && track.is_ripe(&self.plan) {
                    return Ok(Check::new(track, &self.plan));
                }
            }
        }
    }

    /// A rival's capped times bound its uncapped mean from below, whatever their caps were.
    fn beats_rivals(&self, config: ConfigId, finding: &Finding, ledger: &Ledger) -> bool {
        ledger.candidates().filter(|&rival| rival != config).all(|rival| {
            let lower = self.tracks[rival.index()].times.lower_bound(self.plan.risk);
            finding.upper <= (1.0 + self.plan.epsilon) * lower
        })
    }

    pub(super) fn save(&mut self, records: &mut Records) {
        self.draws.save(records);
        if std::mem::replace(&mut self.saved, self.mark) != self.mark {
            records.insert(MARK_KEY.to_vec(), codec::encode(&self.mark));
        }
    }
}

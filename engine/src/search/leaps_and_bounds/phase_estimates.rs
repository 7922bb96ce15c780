//! One configuration's runtime estimates, phase by phase. They depend on no other configuration.

use super::estimate::Estimate;
use super::plan::Plan;
use crate::encoding::codec::{self, DecodeError};
use crate::job::{ConfigId, Cpu, Pair};
use crate::runs::ledger::Ledger;
use crate::runs::log::Records;
use crate::search::contract::PaperCost;
use crate::search::draws::Draws;

/// The run that a configuration waits for.
#[derive(Clone, Copy, Debug)]
pub(super) struct Need {
    /// The position of the run's instance in J, the list of draws.
    pub position: usize,
    pub cap: Cpu,
}

pub(super) struct Track {
    config: ConfigId,
    /// There is one estimate for each phase begun, and only the last may be unfinished.
    pub estimates: Vec<Estimate>,
    /// The first estimate that has changed since it was saved.
    unsaved: Option<usize>,
    /// How far finished estimates ran each draw, as (draws covered, cap). The draws rise and the
    /// caps fall.
    reached: Vec<(u32, Cpu)>,
}

fn key(config: ConfigId, phase: usize) -> Vec<u8> {
    [b"se".as_slice(), &config.0.to_be_bytes(), &(phase as u32).to_be_bytes()].concat()
}

impl Track {
    /// Phases beyond a lowered cutoff are left out; the ledger brings them back if it is raised.
    pub(super) fn restore(
        config: ConfigId,
        plan: &Plan,
        records: &Records,
    ) -> Result<Track, DecodeError> {
        let mut track = Track { config, estimates: Vec::new(), unsaved: None, reached: Vec::new() };
        for bytes in (0..plan.phases.len()).map_while(|phase| records.get(&key(config, phase))) {
            let estimate: Estimate = codec::decode(bytes)?;
            let stopped = estimate.stop.is_some();
            track.estimates.push(estimate);
            if stopped {
                track.note_reach(plan);
            }
        }
        Ok(track)
    }

    /// The first phase that it has not finished.
    pub(super) fn phase(&self) -> usize {
        let unfinished = self.estimates.last().is_some_and(|estimate| estimate.stop.is_none());
        self.estimates.len() - usize::from(unfinished)
    }

    /// The phase in which it passed, and its estimate there.
    pub(super) fn passed(&self, plan: &Plan) -> Option<(usize, f64)> {
        let phase = self.estimates.len().checked_sub(1)?;
        Some((phase, self.estimates[phase].passed(&plan.phases[phase])?))
    }

    /// Takes every draw that the ledger answers, until it has passed or finished `through`.
    pub(super) fn advance(
        &mut self,
        through: usize,
        plan: &Plan,
        draws: &mut Draws,
        ledger: &Ledger,
    ) -> Option<Need> {
        loop {
            let index = self.phase();
            if index > through || self.passed(plan).is_some() {
                return None;
            }
            let phase = &plan.phases[index];
            if index == self.estimates.len() {
                self.estimates.push(Estimate::new(phase));
                self.unsaved.get_or_insert(index);
            }
            let estimate = &mut self.estimates[index];
            let mut reached = self.reached.as_slice();
            while estimate.stop.is_none() {
                let (position, cap) = (estimate.j as usize, estimate.cap(phase));
                let pair = Pair { config: self.config, instance: draws.at(position) };
                let Some(q) = ledger.capped(pair, cap) else { return Some(Need { position, cap }) };
                while reached.first().is_some_and(|&(covered, _)| covered <= estimate.j) {
                    reached = &reached[1..];
                }
                estimate.take(q, reached.first().map_or(Cpu::ZERO, |&(_, cap)| cap), phase, plan);
                self.unsaved.get_or_insert(index);
            }
            self.note_reach(plan);
        }
    }

    fn note_reach(&mut self, plan: &Plan) {
        let index = self.estimates.len() - 1;
        let estimate = &self.estimates[index];
        self.reached
            .extend([(estimate.j - 1, plan.phases[index].tau), (estimate.j, estimate.last)]);
        self.reached.sort_unstable_by(|a, b| b.cmp(a));
        let mut highest = Cpu::ZERO;
        self.reached.retain(|&(_, cap)| {
            let adds = cap > highest;
            highest = highest.max(cap);
            adds
        });
        self.reached.reverse();
    }

    pub(super) fn paper_cost(&self, through: usize) -> PaperCost {
        let estimates = || self.estimates.iter().take(through + 1);
        PaperCost {
            restart: estimates().map(|estimate| estimate.sum).sum::<f64>() / 1e9,
            resume: estimates().map(|estimate| estimate.beyond_earlier).sum::<f64>() / 1e9,
        }
    }

    pub(super) fn is_unsaved(&self) -> bool {
        self.unsaved.is_some()
    }

    pub(super) fn save(&mut self, records: &mut Records) {
        let first = self.unsaved.take().unwrap_or(self.estimates.len());
        for (phase, estimate) in self.estimates.iter().enumerate().skip(first) {
            records.insert(key(self.config, phase), codec::encode(estimate));
        }
    }
}

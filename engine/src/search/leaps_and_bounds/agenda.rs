//! Which configuration to work on next, and how far. This decides the cost, never the answer.
//!
//! Until one configuration has passed, the one that promises to pass at the lowest θ goes first.
//! From then on the last phase is known, and each of the others leaps straight to its cap: what a
//! run learns there answers all earlier phases too.
//!
//! An estimate depends on no other configuration, so any order gives the printed algorithm's
//! answer. The printed order raises every cap in every phase, and needs thousands of suspended
//! solvers to avoid restarts. The promise is judged on the first 24 draws, under a growing cap.

use super::phase_estimates::Need;
use super::probe::Probe;
use super::progress::Progress;
use crate::job::{self, ConfigId, RunOrder, Stream};
use crate::runs::ledger::Ledger;
use rustc_hash::FxHashMap;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// A promising configuration may climb to this multiple of the next one's guess. This bounds what
/// one that only looks good on the first draws can waste.
const LEAD: f64 = 1.5;
/// The first draws may be easier than the rest for everyone, so the first climbers may lead by up
/// to this much, where there are enough configurations for their cost not to matter.
const LONGEST_LEAD: f64 = 8.0;
/// No configuration falls behind by more than this factor in θ, however bad its first draws were.
const LAG: f64 = 64.0;
/// The factor in θ by which one that lags catches up.
const CATCH_UP: f64 = 4.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Work {
    /// Finish the probe's trial at this level.
    Probe(usize),
    /// Try to pass, in the phases up to this one.
    Climb(usize),
    /// Do the phases up to this one, in which it is not expected to pass.
    Follow(usize),
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Task {
    pub config: ConfigId,
    pub work: Work,
    /// Lower goes first. In nanoseconds of θ.
    pub priority: f64,
}

pub(super) struct Agenda {
    order: RunOrder,
    probes: Vec<Probe>,
    /// The lead of each configuration that has begun to climb.
    leads: FxHashMap<ConfigId, f64>,
    /// The bits of a priority, which order like the positive number; a tie-break; the owner.
    waiting: BinaryHeap<Reverse<(u64, usize, ConfigId)>>,
    seed: u64,
}

impl Agenda {
    pub(super) fn new(order: RunOrder, configs: usize, seed: u64) -> Agenda {
        let probes = vec![Probe::default(); configs];
        Agenda { order, probes, leads: FxHashMap::default(), waiting: BinaryHeap::new(), seed }
    }

    pub(super) fn refill(&mut self, progress: &mut Progress, ledger: &Ledger) {
        self.waiting.clear();
        for config in ledger.candidates() {
            self.enqueue(config, progress, ledger);
        }
    }

    /// Queues `config`, unless it is through.
    pub(super) fn enqueue(&mut self, config: ConfigId, progress: &mut Progress, ledger: &Ledger) {
        if progress.is_through(config) {
            return;
        }
        let tie_break = match self.order {
            RunOrder::Printed => 0,
            // Neighbours in a grid fail alike, so the first runs should come from all over it.
            RunOrder::Ranked => {
                self.probe(config, progress, ledger);
                job::uniform(self.seed, Stream::Shuffle, config.0.into(), usize::MAX)
            }
        };
        let priority = self.task(config, progress).priority;
        self.waiting.push(Reverse((priority.to_bits(), tie_break, config)));
    }

    pub(super) fn peek(&self, progress: &Progress) -> Option<Task> {
        self.waiting.peek().map(|&Reverse((_, _, config))| self.task(config, progress))
    }

    /// Takes `task`, which `peek` has just given.
    pub(super) fn pop(&mut self, task: &Task) {
        self.waiting.pop();
        if let Work::Climb(_) = task.work {
            // All long leads together come to less than a sixth of the configurations.
            let rank = (self.leads.len() + 1) as f64;
            let lead = self.probes.len() as f64 / (10.0 * rank * rank);
            self.leads.entry(task.config).or_insert(lead.clamp(LEAD, LONGEST_LEAD));
        }
    }

    /// The run that the probe of `config` needs, and the level that it is for.
    pub(super) fn probe(
        &mut self,
        config: ConfigId,
        progress: &mut Progress,
        ledger: &Ledger,
    ) -> Option<(usize, Need)> {
        let probe = &mut self.probes[config.index()];
        let need = probe.advance(config, &progress.plan, &mut progress.draws, ledger)?;
        Some((probe.level, need))
    }

    /// The mean of `config` on the first draws, once that is known.
    pub(super) fn guess(&self, config: ConfigId) -> Option<f64> {
        let probe = &self.probes[config.index()];
        probe.measured.then_some(probe.mean)
    }

    fn task(&self, config: ConfigId, progress: &Progress) -> Task {
        let (plan, probe) = (&progress.plan, &self.probes[config.index()]);
        let phase = progress.tracks[config.index()].phase();
        let theta = plan.phases[phase].theta;
        let up_to = |theta: f64| plan.phase_below(theta).max(phase);
        let (work, priority) = match (progress.best, self.order) {
            // The likeliest to lower the last phase go first.
            (Some(best), _) => (Work::Follow(best.phase), probe.mean),
            (None, RunOrder::Printed) => (Work::Follow(phase), theta),
            _ if probe.floor > LAG * theta => (Work::Follow(up_to(CATCH_UP * theta)), LAG * theta),
            _ if !probe.measured => (Work::Probe(probe.level), probe.floor),
            _ => {
                // The first climbers go by steps. Later ones leap to where those have failed.
                let sure = if self.leads.len() < 2 {
                    probe.floor / LEAD
                } else {
                    plan.phases[progress.phase()].theta.min(probe.floor * LEAD)
                };
                let lead = self.leads.get(&config).unwrap_or(&LEAD);
                (Work::Climb(up_to(sure)), probe.floor.max(theta / lead))
            }
        };
        Task { config, work, priority }
    }

    /// Whether `task` may start beside the `active` ones. `idle` says that they cannot use
    /// another worker.
    pub(super) fn may_start(
        &self,
        task: &Task,
        mut active: impl Iterator<Item = Task>,
        idle: bool,
    ) -> bool {
        active.all(|other| match (self.order, task.work, other.work) {
            (RunOrder::Printed, ..) => task.priority <= other.priority,
            // The first climber may well end the climb, so a second one only fills idle workers.
            (_, Work::Climb(_), Work::Climb(_)) => idle && task.priority <= LEAD * other.priority,
            (_, _, Work::Climb(_)) => task.priority <= other.priority,
            // Earlier trials are too short to be worth waiting for.
            _ => idle || task.priority <= 2.0 * other.priority,
        })
    }
}

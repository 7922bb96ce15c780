//! One configuration's queue. What it does in its turns depends on no other configuration.
//!
//! The queue is worked off in passes. From its head it holds new draws and then the draws that are
//! due, all with the pass's cap, and last those that have hit that cap and wait for the next one.

use super::bound::Sample;
use super::lookahead::Lookahead;
use super::plan::Plan;
use crate::job::{ConfigId, Cpu, InstanceId, Pair};
use crate::runs::ledger::{Known, Ledger};
use crate::search::contract::PaperCost;
use crate::search::draws::Draws;
use std::collections::VecDeque;

/// A configuration may queue this many draws, since more would not fit in memory.
const MOST_DRAWS: usize = 400_000_000;

/// Why a turn cannot be taken.
#[derive(Clone, Copy, Debug)]
pub(super) enum Obstacle {
    /// The ledger does not know the pair's runtime up to this cap.
    Unknown(Pair, Cpu),
    OutOfCaps,
    OutOfDraws,
}

/// One configuration's queue, and the sums of its runs. S, k, q and J are the paper's names.
pub(super) struct Track {
    pub config: ConfigId,
    /// The position of the latest pass's cap in the plan.
    level: usize,
    /// The new draws, with the head last.
    fresh: Vec<InstanceId>,
    queue: VecDeque<InstanceId>,
    /// How many at the front of `queue` belong to this pass.
    due: usize,
    /// How many have left the front of `queue` in this pass.
    taken: usize,
    /// How much of J it has queued.
    pub drawn: usize,
    /// The length q to which the queue is filled.
    pub q: usize,
    /// The latest capped times of the k draws started, in nanoseconds.
    pub times: Sample,
    /// The total time S. A run counts as at least κ0, or an instant one would keep the turn.
    pub total: f64,
    /// The sum of all its runs, each counted from the beginning.
    restarted: f64,
    due_ahead: Lookahead,
    new_ahead: Lookahead,
}

impl Track {
    pub(super) fn new(config: ConfigId, first_draws: &[InstanceId]) -> Track {
        Track {
            config,
            level: 0,
            fresh: Vec::new(),
            queue: first_draws.iter().copied().collect(),
            due: first_draws.len(),
            taken: 0,
            drawn: first_draws.len(),
            q: first_draws.len(),
            times: Sample::default(),
            total: 0.0,
            restarted: 0.0,
            due_ahead: Lookahead::default(),
            new_ahead: Lookahead::default(),
        }
    }

    /// Returns the mean capped time S/k, in nanoseconds.
    #[inline]
    pub(super) fn mean(&self) -> f64 {
        self.total / f64::from(self.times.count.max(1))
    }

    /// The cap that it used last.
    pub(super) fn cap(&self, plan: &Plan) -> Cpu {
        plan.caps[self.level]
    }

    /// The cap that the due draws have hit. Those of the first pass are new.
    #[inline]
    fn earlier_cap(&self, plan: &Plan) -> Cpu {
        self.level.checked_sub(1).map_or(Cpu::ZERO, |level| plan.caps[level])
    }

    /// Whether √(1 + ε)·q/k is at most δ.
    pub(super) fn is_ripe(&self, plan: &Plan) -> bool {
        (1.0 + plan.epsilon).sqrt() * self.q as f64 / f64::from(self.times.count) <= plan.delta
    }

    /// Takes the head of the queue, if the ledger answers it.
    #[inline]
    pub(super) fn take_turn(
        &mut self,
        plan: &Plan,
        draws: &mut Draws,
        ledger: &Ledger,
    ) -> Result<(), Obstacle> {
        if self.fresh.is_empty() && self.due == 0 {
            self.begin_pass(plan)?;
        }
        let (instance, earlier) = match self.fresh.last() {
            Some(&instance) => (instance, Cpu::ZERO),
            None => (self.queue[0], self.earlier_cap(plan)),
        };
        let (pair, cap) = (Pair { config: self.config, instance }, self.cap(plan));
        let time = ledger.capped(pair, cap).ok_or(Obstacle::Unknown(pair, cap))?;
        if self.drawn >= MOST_DRAWS {
            return Err(Obstacle::OutOfDraws);
        }
        if self.fresh.pop().is_none() {
            self.queue.pop_front();
            (self.due, self.taken) = (self.due - 1, self.taken + 1);
        }
        if earlier == Cpu::ZERO {
            self.times.count += 1;
            self.q = plan.queue_length(self.times.count);
        }
        self.times.raise(earlier.nanos() as f64, time.nanos() as f64);
        let counted = time.max(plan.kappa0);
        self.total += (counted - earlier).nanos() as f64;
        self.restarted += counted.nanos() as f64;
        // A run that ends exactly at its cap has hit it. The ledger may learn of that end later.
        if time == cap {
            self.queue.push_back(instance);
        }
        while self.fresh.len() + self.queue.len() < self.q {
            self.fresh.push(draws.at(self.drawn));
            self.drawn += 1;
        }
        Ok(())
    }

    #[cold]
    fn begin_pass(&mut self, plan: &Plan) -> Result<(), Obstacle> {
        plan.caps.get(self.level + 1).ok_or(Obstacle::OutOfCaps)?;
        (self.level, self.due, self.taken) = (self.level + 1, self.queue.len(), 0);
        (self.due_ahead, self.new_ahead) = Default::default();
        Ok(())
    }

    /// An open pair that this pass will probably reach, with at most `most` ahead in each list.
    pub(super) fn run_ahead(
        &mut self,
        most: usize,
        plan: &Plan,
        draws: &mut Draws,
        ledger: &Ledger,
    ) -> Option<(Pair, Cpu)> {
        let (config, cap) = (self.config, self.cap(plan).min(plan.top));
        let open = |instance| {
            let pair = Pair { config, instance };
            ledger.is_open(pair, cap).then_some((pair, cap))
        };
        let (due, new) = (self.taken..self.taken + self.due, self.drawn..self.drawn + self.q);
        let fresh = self.fresh.iter().rev().take(most).find_map(|&instance| open(instance));
        fresh
            .or_else(|| self.due_ahead.find(due, most, |at| open(self.queue[at - self.taken])))
            .or_else(|| self.new_ahead.find(new, most, |at| open(draws.at(at))))
    }

    /// Whether one of its runs has failed. Such a draw never leaves the queue.
    pub(super) fn has_failed(&self, ledger: &Ledger) -> bool {
        let known = |&instance| ledger.known(Pair { config: self.config, instance });
        self.queue.iter().map(known).any(|known| known == Known::Never)
    }

    pub(super) fn paper_cost(&self) -> PaperCost {
        PaperCost { restart: self.restarted / 1e9, resume: self.total / 1e9 }
    }

    /// The cost with the rest of this pass's queue run too, as far as the ledger knows it.
    pub(super) fn paper_cost_when_drained(&self, plan: &Plan, ledger: &Ledger) -> PaperCost {
        let fresh = self.fresh.iter().map(|&instance| (instance, Cpu::ZERO));
        let due = self.queue.range(..self.due).map(|&instance| (instance, self.earlier_cap(plan)));
        let mut cost = self.paper_cost();
        for (instance, earlier) in fresh.chain(due) {
            let time = ledger.capped(Pair { config: self.config, instance }, self.cap(plan));
            cost.restart += time.unwrap_or_default().secs();
            cost.resume += (time.unwrap_or_default() - earlier).secs();
        }
        cost
    }
}

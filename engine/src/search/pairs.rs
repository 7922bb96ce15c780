//! Runs an answer and the defaults in fresh pairs: back to back, in an order that a coin decides.
//!
//! Each round visits every instance of the pool once. The seed fixes the draws and the coins, so
//! they are settled before anything runs and a crash cannot change them.

use super::contract::{PairedRuns, Request};
use crate::job::{ConfigId, Copies, Cpu, InstanceId, Job, Pair, Series, Stream, uniform};
use crate::runs::ledger::{Known, Ledger};
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;

/// What is stored of a series of pairs. Their times are in the ledger.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Plan {
    /// The answer and the defaults.
    pub configs: [ConfigId; 2],
    pub cap: Cpu,
    first_round: u32,
    /// The pairs that a stop had split, and that were begun again.
    restarted: BTreeSet<usize>,
}

/// The instances that pairs are drawn from: the test instances, if the job has any.
pub(super) struct Pool {
    order: Vec<InstanceId>,
    copies: Copies,
    seed: u64,
    /// Whether no search runs on them.
    is_unused: bool,
}

impl Pool {
    pub(super) fn of(job: &Job) -> Pool {
        let seed = job.search.seed;
        let mut order = Vec::from_iter(job.paired_instances().map(InstanceId));
        order.sort_by_cached_key(|id| uniform(seed, Stream::Tests, id.0.into(), usize::MAX));
        Pool {
            order,
            copies: job.copies(),
            seed,
            is_unused: !job.test_instances.is_empty() || job.only_compares,
        }
    }

    pub(super) fn len(&self) -> usize {
        self.order.len()
    }

    /// The most of `count` pairs that are of use: only whole rounds, once there are two, so that all
    /// instances count alike.
    pub(super) fn usable(&self, count: usize) -> usize {
        if count >= 2 * self.len() { count - count % self.len() } else { count }
    }

    /// The fewest pairs that leave `count` [usable](Pool::usable) ones.
    pub(super) fn whole_rounds(&self, count: usize) -> usize {
        if count >= 2 * self.len() { count.next_multiple_of(self.len()) } else { count }
    }

    /// Plans pairs that take nothing from the runs in the ledger.
    pub(super) fn plan(&self, configs: [ConfigId; 2], cap: Cpu, ledger: &Ledger) -> Plan {
        let is_run = |&instance: &InstanceId| {
            configs.iter().any(|&config| ledger.has_begun(Pair { config, instance }))
        };
        let first_round = match ledger.last_paired_copy() {
            Some(id) => self.copies.number(id) / 2 + 1,
            None => u32::from(!self.is_unused || self.order.iter().any(is_run)),
        };
        Plan { configs, cap, first_round, restarted: BTreeSet::new() }
    }

    /// The two runs of the pair with this `index`, in the order in which they run.
    fn runs(&self, plan: &Plan, index: usize) -> Option<[Pair; 2]> {
        let round = plan.first_round + (index / self.len()) as u32;
        // Every round has a second copy of each instance, for a pair that must begin again.
        let number = 2 * round + u32::from(plan.restarted.contains(&index));
        let instance = self.copies.copy(Series::Pairs, self.order[index % self.len()], number)?;
        let first = uniform(self.seed, Stream::Coins, instance.0.into(), 2);
        Some([first, 1 - first].map(|side| Pair { config: plan.configs[side], instance }))
    }
}

/// A series of pairs that is under way.
pub(super) struct Pairs {
    pub plan: Plan,
    /// The pairs before this one are complete. Later ones do not count yet, since those that end
    /// early are the quick ones.
    pub complete: usize,
    /// The pairs before this one have begun.
    pub begun: usize,
    /// The time that the complete pairs have taken.
    pub spent: Cpu,
    /// The time of the first round, once that is complete.
    pub round_time: Option<Cpu>,
}

impl Pairs {
    pub(super) fn new(plan: Plan, pool: &Pool, ledger: &Ledger) -> Pairs {
        let mut pairs = Pairs { plan, complete: 0, begun: 0, spent: Cpu::ZERO, round_time: None };
        pairs.advance(pool, ledger);
        pairs
    }

    fn is_known(&self, run: Pair, ledger: &Ledger) -> bool {
        ledger.capped(run, self.plan.cap).is_some()
    }

    pub(super) fn advance(&mut self, pool: &Pool, ledger: &Ledger) {
        while let Some(runs) = pool.runs(&self.plan, self.complete)
            && runs.iter().all(|&run| self.is_known(run, ledger))
        {
            self.spent += runs.iter().map(|&run| ledger.time_taken(run)).sum();
            self.complete += 1;
            if self.complete == pool.len() {
                self.round_time = Some(self.spent);
            }
        }
        self.begun = self.begun.max(self.complete);
        while pool.runs(&self.plan, self.begun).is_some_and(|[first, _]| ledger.has_begun(first)) {
            self.begun += 1;
        }
    }

    /// The next run. A new pair begins only while fewer than `wanted` have, and a worker is free
    /// for it, so that each pair's second run follows its first at once.
    pub(super) fn next(
        &mut self,
        wanted: usize,
        workers: usize,
        pool: &Pool,
        ledger: &Ledger,
    ) -> Option<Request> {
        self.advance(pool, ledger);
        let (cap, mut running) = (self.plan.cap, 0);
        for index in self.complete..self.begun.max(wanted.min(self.begun + 1)) {
            let runs = pool.runs(&self.plan, index)?;
            match runs.into_iter().find(|&run| !self.is_known(run, ledger)) {
                Some(pair) if ledger.is_busy(pair) => running += 1,
                Some(pair) if index < self.begun || running < workers => {
                    return Some(Request { pair, cap, last: true });
                }
                _ => {}
            }
        }
        None
    }

    /// The runs of the first configuration in the pairs that have begun and do not count.
    pub(super) fn left_out<'a>(&'a self, pool: &'a Pool) -> impl Iterator<Item = Pair> + 'a {
        (pool.usable(self.complete)..self.begun)
            .filter_map(|index| pool.runs(&self.plan, index))
            .map(|[first, _]| Pair { config: self.plan.configs[0], ..first })
    }

    /// Begins again the pairs that a stop has split. Each does so only once, so that a job whose
    /// legs are shorter than a pair still ends.
    pub(super) fn restart_split(&mut self, pool: &Pool, ledger: &Ledger) {
        self.advance(pool, ledger);
        for index in self.complete..self.begun {
            let Some(runs) = pool.runs(&self.plan, index) else { return };
            let is_split = ledger.known(runs[0]) != Known::AtLeast(Cpu::ZERO)
                && !runs.iter().all(|&run| self.is_known(run, ledger))
                && !runs.iter().any(|&run| ledger.is_busy(run));
            if is_split {
                self.plan.restarted.insert(index);
            }
        }
    }
}

impl Plan {
    /// The first `count` pairs, for the result.
    pub(super) fn paired_runs(&self, count: usize, pool: &Pool) -> PairedRuns {
        let instances =
            (0..pool.usable(count)).map_while(|index| Some(pool.runs(self, index)?[0].instance));
        PairedRuns { configs: self.configs, instances: instances.collect(), cap: self.cap }
    }
}

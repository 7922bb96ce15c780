//! Plans the leader's own runs: new instances, repeats, and checks of its long runs.

use super::{LEADER_SHARE, Purpose, Searcher};
use crate::job::{ConfigId, InstanceId, Pair};
use crate::runs::ledger::Ledger;
use crate::search::explore::model::{LONG, PERIOD};
use crate::search::explore::race::FEWEST_INSTANCES;
use crate::search::explore::timings::{End, SHORTEST};
use rand::Rng;
use rand::seq::IndexedRandom;

/// To find the change that spoils a run, this many halves of the changes are run on its instance.
const PROBES: usize = 12;

impl Searcher {
    /// Runs the leader on an instance that is new to it. Half of these are new to the job too, and
    /// those that nothing has finished come last.
    pub(crate) fn plan_new_instance(
        &mut self,
        leader: ConfigId,
        purpose: Purpose,
        ledger: &Ledger,
    ) -> bool {
        let is_free = |&instance: &InstanceId| !ledger.has_begun(Pair { config: leader, instance });
        let solved = self.timings.solved.iter().rev().copied().find(is_free);
        let solved = solved.or(self
            .timings
            .solved
            .first()
            .copied()
            .filter(|_| self.profile.instances.is_empty() && !ledger.has_busy_run(leader)));
        let unsolved = self.timings.unsolved.iter().copied().find(is_free);
        (solved.is_none() || self.rng.random()) && self.plan_untried(leader, purpose, ledger)
            || solved.or(unsolved).is_some_and(|instance| {
                self.plan(leader, instance, self.horizon(), purpose, ledger)
            })
    }

    /// Quadruples the cap of the leader's shortest run on an instance that nothing has finished, once
    /// that is no more than the leader's share of all the time so far.
    pub(super) fn plan_longer_try(&mut self, leader: ConfigId, ledger: &Ledger) -> bool {
        let pairs = self.timings.unsolved.iter().map(|&instance| Pair { config: leader, instance });
        let stopped = pairs
            .filter(|&pair| ledger.has_run(pair) && ledger.is_open(pair, self.timings.highest_cap));
        let Some((time, pair)) = stopped.map(|pair| (ledger.known(pair).time(), pair)).min() else {
            return false;
        };
        let cap = time.times(4.0).min(self.timings.highest_cap).secs();
        let is_affordable = cap <= LEADER_SHARE * self.spent.iter().sum::<f64>();
        is_affordable
            && !ledger.has_busy_run(leader)
            && self.plan_pair(pair, cap + SHORTEST, Purpose::Leader, ledger)
    }

    pub(super) fn plan_retiming(&mut self, leader: ConfigId, ledger: &Ledger) -> bool {
        let is_due = self.timings.count() >= self.retimed_at + PERIOD
            || self.timings.speed.in_doubt_since().is_some();
        is_due && self.plan_repeat(leader, ledger)
    }

    /// Times the leader again on one of its quicker instances, unless that is being done.
    pub(super) fn plan_repeat(&mut self, leader: ConfigId, ledger: &Ledger) -> bool {
        let is_repeat = |pair: &Pair| pair.config == leader && pair.instance.series().is_some();
        if !self.timings.may_repeat
            || self.underway.keys().any(|pair| is_repeat(pair) && ledger.is_busy(*pair))
        {
            return false;
        }
        let before = self.timings.speed.in_doubt_since().unwrap_or(usize::MAX);
        let finished = Vec::from_iter(
            self.timings
                .runs_of(leader)
                .filter(|run| run.end == End::Finished && run.number < before),
        );
        let run = finished
            .choose_multiple(&mut self.rng, 2)
            .min_by(|a, b| self.model.size(a.place).total_cmp(&self.model.size(b.place)));
        run.is_some_and(|run| {
            self.plan(
                leader,
                self.timings.solved[run.place],
                self.horizon(),
                Purpose::Leader,
                ledger,
            )
        })
    }

    /// A change may help on most instances and be ruinous on a few. So the defaults follow the leader
    /// to where it is slow, and where they finish and it has not, its cap is doubled.
    pub(super) fn plan_long_run_check(&mut self, leader: ConfigId, ledger: &Ledger) -> bool {
        let Some(default) = self.configs.default.filter(|&default| default != leader) else {
            return false;
        };
        let long = LONG * self.cost_of(&self.profile);
        let slow = self
            .profile
            .instances
            .iter()
            .filter(|(_, on)| on.mean() > long)
            .map(|(&place, _)| self.timings.solved[place]);
        let instances = Vec::from_iter(slow.chain(self.timings.unsolved.iter().copied()));
        instances.into_iter().any(|instance| {
            let [own, theirs] = [leader, default].map(|config| Pair { config, instance });
            let time = ledger.known(own).time().secs();
            if ledger.known(theirs).is_finished() {
                ledger.has_run(own)
                    && !self.is_contested()
                    && self.plan_pair(own, 2.0 * time, Purpose::Leader, ledger)
            } else {
                // The defaults need to run only for as long as it takes to tell.
                let cap = if time == 0.0 { self.horizon() } else { time.min(self.horizon()) };
                ledger.has_run(own)
                    && !ledger.has_run(theirs)
                    && self.plan_pair(theirs, cap, Purpose::Leader, ledger)
            }
        })
    }

    /// Whether some challenger is ahead of the leader, and only lacks the runs to replace it.
    fn is_contested(&self) -> bool {
        self.contenders.all().any(|config| {
            self.timings.count_of(config) >= FEWEST_INSTANCES
                && self.priced_ratio(config, &self.profile_of(config)).mean < 0.0
        })
    }

    /// The instances on which a leader was wrong or ruinously slow.
    pub(crate) fn suspects(&self) -> impl Iterator<Item = InstanceId> {
        self.suspects.iter().map(|&place| self.timings.solved[place])
    }

    /// `config` was wrong or ruinously slow on the instance at `place`. Random halves of its changes
    /// are run there, from which the model learns which is to blame.
    pub(super) fn trace(&mut self, config: ConfigId, place: usize, ledger: &Ledger) {
        self.suspects.insert(place);
        let changed = self.configs.changed(config);
        let cap = 1.1 * LONG * self.model.size(place).min(self.timings.highest_cost);
        for _ in 0..PROBES.min(2 * changed.len()) {
            let undone = Vec::from_iter(changed.iter().copied().filter(|_| self.rng.random()));
            if let Some(half) = self.configs.undone(config, &undone) {
                self.plan_pair(
                    Pair { config: half, instance: self.timings.solved[place] },
                    cap,
                    Purpose::Proposal,
                    ledger,
                );
            }
        }
    }
}

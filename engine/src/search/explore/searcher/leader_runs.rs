//! Plans the leader's own runs: on new instances, again for timing, and where it is slow.

use super::{LEADER_SHARE, Purpose, Searcher};
use crate::job::{Cpu, Pair};
use crate::runs::ledger::Ledger;
use crate::search::explore::model::RUINOUS;
use crate::search::explore::timings::{FEWEST_SHARED, SHORTEST};
use rand::Rng;

impl Searcher {
    pub(crate) fn horizon(&self, ledger: &Ledger) -> f64 {
        let least =
            if self.timings.solved.len() < FEWEST_SHARED { self.first_cap } else { Cpu::ZERO };
        self.timings
            .horizon(self.usual_mean(ledger))
            .max(least.min(self.timings.highest_cap))
            .secs()
    }

    /// Times the leader again on a typical instance, to see the noise and any change in the machine.
    pub(super) fn plan_retiming(&mut self, ledger: &Ledger) -> bool {
        let Some(leader) = self.leader() else { return false };
        if self.runs_until_retiming > 0 && self.shift == 0 || ledger.has_busy_run(leader) {
            return false;
        }
        let finished = Vec::from_iter(
            self.profile.iter().filter(|(_, runs)| runs.finished == runs.runs).map(|(&at, _)| at),
        );
        let at = rand::seq::IndexedRandom::choose(&finished[..], &mut self.rng).copied();
        let is_planned = at
            .is_some_and(|at| self.plan(leader, at, self.horizon(ledger), Purpose::Leader, ledger));
        if !is_planned {
            (self.runs_until_retiming, self.shift) = (FEWEST_SHARED, 0);
        }
        is_planned
    }

    /// A change may help on most instances and be ruinous on a few. So the defaults follow the leader
    /// to its slowest instances, and where they finish and it has not, its cap is doubled.
    pub(super) fn plan_long_run_check(&mut self, ledger: &Ledger) -> bool {
        let (Some(leader), Some(default)) = (self.leader(), self.configs.default) else {
            return false;
        };
        if leader == default || ledger.is_disqualified(default) {
            return false;
        }
        // Once the defaults are ahead, a longer run would tell nothing more.
        if self.is_ruined_beside_defaults(leader, ledger) {
            return false;
        }
        let (long, horizon) = (RUINOUS * self.leader_median(), self.horizon(ledger));
        for &instance in self.timings.runs_of(leader) {
            let (own, at) = (Pair { config: leader, instance }, self.timings.position(instance));
            let known = ledger.known(own);
            if known.is_finished() && known.time().secs() <= long {
                continue;
            }
            let Some(theirs) = self.timings.first(default, at) else { continue };
            // The defaults need to run only for as long as it takes to tell.
            let cap =
                if known.time() == Cpu::ZERO { horizon } else { known.time().secs().min(horizon) };
            let (pair, cap) = if ledger.known(theirs).is_finished() {
                (own, 2.0 * known.time().secs())
            } else {
                (theirs, cap)
            };
            let is_hopeless = !self.timings.is_solved(at) && ledger.has_run(theirs);
            if ledger.is_open(pair, Cpu::from_secs(cap).min(self.timings.highest_cap))
                && !is_hopeless
                && (pair == own || !ledger.has_run(theirs))
            {
                self.plan_pair(pair, cap, Purpose::Leader);
                return true;
            }
        }
        false
    }

    fn leader_median(&self) -> f64 {
        let mut means = Vec::from_iter(self.profile.values().map(|runs| runs.mean()));
        let middle = means.len() / 2;
        if means.is_empty() {
            SHORTEST
        } else {
            *means.select_nth_unstable_by(middle, f64::total_cmp).1
        }
    }

    /// Runs the leader on an instance that is new to it. Half of these are new to the job too, unless
    /// it is to be measured `on_all`. One that nothing has finished is tried last.
    pub(crate) fn plan_leader_run(&mut self, on_all: bool, ledger: &Ledger) -> bool {
        let Some(leader) = self.leader() else { return false };
        let is_free = |&at: &usize| {
            self.timings.first(leader, at).is_some_and(|pair| !ledger.has_begun(pair))
        };
        let is_untried =
            |at: &usize| !self.timings.is_solved(*at) && !self.timings.unsolved.contains(at);
        let known = self.timings.solved.iter().copied().find(is_free);
        let tried = self.timings.solved.len() + self.timings.unsolved.len();
        let new = || {
            (tried.saturating_sub(256)..self.timings.order.len())
                .chain(0..tried)
                .filter(is_untried)
                .find(is_free)
        };
        let may_widen =
            on_all || self.profile.len() >= FEWEST_SHARED.min(self.timings.solved.len());
        let at = if may_widen && self.rng.random() { new().or(known) } else { known.or_else(new) };
        let at = at.or_else(|| self.timings.unsolved.iter().copied().filter(is_free).min());
        at.is_some_and(|at| self.plan(leader, at, self.horizon(ledger), Purpose::Leader, ledger))
    }

    /// Gives the leader four times as long on the unsolved instance that has had the least time.
    pub(super) fn plan_longer_try(&mut self, ledger: &Ledger) -> bool {
        let Some(leader) = self.leader() else { return false };
        let runs = self.timings.unsolved.iter().filter_map(|&at| self.timings.first(leader, at));
        let stopped = runs
            .filter(|&pair| ledger.has_run(pair) && ledger.is_open(pair, self.timings.highest_cap));
        let Some((time, pair)) = stopped.map(|pair| (ledger.known(pair).time(), pair)).min() else {
            return false;
        };
        // It waits until the leader's share can pay for all of it.
        let cap = 4.0 * time.secs().min(self.timings.highest_cap.secs() / 4.0);
        let is_affordable =
            self.spent[Purpose::Leader as usize] + cap <= 2.0 * LEADER_SHARE * self.total_spent();
        if is_affordable && !ledger.has_busy_run(leader) {
            self.plan_pair(pair, cap + SHORTEST, Purpose::Leader);
        }
        !self.queue.is_empty()
    }
}

//! Chooses the instance and the cap of each run.

use super::{Purpose, Searcher};
use crate::job::{ConfigId, Cpu, InstanceId, Pair};
use crate::runs::ledger::Ledger;
use crate::search::contract::Request;
use crate::search::explore::model::LONG;
use crate::search::explore::race::{FEWEST_INSTANCES, Profile};
use crate::search::explore::timings::{End, Run, SHORTEST};
use rand::Rng;
use rand::seq::IndexedRandom;

/// The leader is timed again after this many runs, which shows a change in the machine's speed.
const RETIMING_INTERVAL: usize = 40;
/// To find the change that spoils a run, this many halves of the changes are run on its instance.
const PROBES: usize = 12;
/// An instance that takes less than this part of the mean says too little of it to be worth more runs.
const QUICK: f64 = 0.3;

impl Searcher {
    /// Plans a new run of `config` on `instance`. False if it can have none there.
    pub(crate) fn plan(
        &mut self,
        config: ConfigId,
        instance: InstanceId,
        cap: f64,
        purpose: Purpose,
        ledger: &Ledger,
    ) -> bool {
        let pair = self.timings.unused(config, instance, ledger);
        pair.is_some_and(|pair| self.plan_pair(pair, cap, purpose, ledger))
    }

    fn plan_pair(&mut self, pair: Pair, cap: f64, purpose: Purpose, ledger: &Ledger) -> bool {
        let cap = Cpu::from_secs(cap.max(SHORTEST)).min(self.timings.highest_cap);
        // Few first runs are ever wanted for longer, so those are not worth keeping suspended.
        let last = purpose == Purpose::Proposal || cap == self.timings.highest_cap;
        let is_open = ledger.is_open(pair, cap) && !ledger.is_disqualified(pair.config);
        self.queue.extend(is_open.then_some((Request { pair, cap, last }, purpose)));
        is_open
    }

    /// The cap for a run that should finish: on a new instance, or of the leader.
    pub(crate) fn horizon(&self) -> f64 {
        let least =
            if self.timings.solved.len() < FEWEST_INSTANCES { self.first_cap } else { Cpu::ZERO };
        self.timings.horizon(self.usual_time()).max(least.min(self.timings.highest_cap)).secs()
    }

    /// A challenger's first cap. It is above the leader's time, so that the model also learns from
    /// those that lose narrowly.
    pub(super) fn cap_on(&self, place: usize) -> f64 {
        let spreads = self.configs.axes.by_breadth([0.3, 2.0]);
        let slack = (spreads * self.model.variance().sqrt()).clamp(0.15, 2_f64.ln());
        let [measured, predicted] = [Profile::time_on, Profile::predicted_on]
            .map(|time| time(&self.profile, place, &self.model));
        (measured * predicted).sqrt().min(self.timings.longest.secs()) * slack.exp()
    }

    /// An instance for a challenger's first run. Quick ones come up more often, so that each gets about
    /// the same time, but not those so quick that they say little of the mean.
    pub(super) fn draw_place(&mut self) -> usize {
        let least = QUICK * self.profile.mean(&self.model);
        loop {
            let place = self.rng.random_range(0..self.timings.solved.len());
            if self.rng.random::<f64>()
                < (least / self.profile.predicted_on(place, &self.model)).max(0.01)
            {
                return place;
            }
        }
    }

    /// A run that was cut short and must go on before its configuration can be judged. One that has
    /// reached the horizon need not, unless the leader has finished there.
    pub(crate) fn open_run(&self, profile: &Profile) -> Option<Run> {
        let is_open = |run: &&Run| {
            self.profile.instances.get(&run.place).is_some_and(|on| on.finished > 0)
                || run.cost < 0.9 * self.horizon()
        };
        profile.cut_short.iter().find(is_open).copied()
    }

    /// The cap for a further run of `config`, which is worth a higher one than its first.
    fn further_cap(&self, config: ConfigId, place: usize) -> f64 {
        if Some(config) == self.leader { self.horizon() } else { 1.5 * self.cap_on(place) }
    }

    /// Plans the run that says most about `config`: one that was cut short, an instance that is new to
    /// it, or else a repeat.
    pub(crate) fn plan_further_run(
        &mut self,
        config: ConfigId,
        profile: &Profile,
        purpose: Purpose,
        ledger: &Ledger,
    ) -> bool {
        if let Some(run) = self.open_run(profile) {
            let cap =
                self.further_cap(config, run.place).max(2.0 * ledger.known(run.pair).time().secs());
            return self.plan_pair(run.pair, cap, purpose, ledger);
        }
        let place = self.lacking(config, profile, ledger).min_by_key(|place| {
            (!self.suspects.contains(place), !self.profile.instances.contains_key(place))
        });
        if place.is_none() && self.plan_untried(config, purpose, ledger) {
            return true;
        }
        // A repeat tells most on a large instance with few runs, and nothing if runs are exact.
        let worth = |(&place, runs): (&usize, usize)| {
            (self.model.size(place) / (runs * (runs + 1)) as f64, place)
        };
        let repeats = profile.instances.iter().map(|(place, on)| worth((place, on.runs)));
        let repeat = repeats
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .filter(|_| self.timings.noise() > 0.0 && !ledger.has_busy_run(config));
        place.or(repeat.map(|(_, place)| place)).is_some_and(|place| {
            self.plan(
                config,
                self.timings.solved[place],
                self.further_cap(config, place),
                purpose,
                ledger,
            )
        })
    }

    /// The places of the solved instances on which `config` has no run, not even one under way.
    fn lacking<'a>(
        &'a self,
        config: ConfigId,
        profile: &'a Profile,
        ledger: &Ledger,
    ) -> impl Iterator<Item = usize> + use<'a> {
        let busy =
            self.underway.keys().filter(|pair| pair.config == config && ledger.is_busy(**pair));
        let busy = Vec::from_iter(busy.filter_map(|pair| self.timings.place(pair.instance)));
        (0..self.timings.solved.len())
            .filter(move |place| !profile.instances.contains_key(place) && !busy.contains(place))
    }

    /// Runs the leader on an instance that only `challenger` has run, or else where it tells most.
    pub(super) fn plan_leaders_answer(
        &mut self,
        leader: ConfigId,
        challenger: &Profile,
        ledger: &Ledger,
    ) -> bool {
        let profile = self.profile_of(leader);
        let place = self
            .lacking(leader, &profile, ledger)
            .find(|place| challenger.instances.contains_key(place));
        match place {
            Some(place) => {
                self.plan(leader, self.timings.solved[place], self.horizon(), Purpose::Race, ledger)
            }
            None => {
                !ledger.has_busy_run(leader)
                    && self.plan_further_run(leader, &profile, Purpose::Race, ledger)
            }
        }
    }

    /// Runs `config` on an instance that nothing has run.
    fn plan_untried(&mut self, config: ConfigId, purpose: Purpose, ledger: &Ledger) -> bool {
        let timings = &self.timings;
        let is_untried = |&instance: &InstanceId| {
            timings.place(instance).is_none()
                && !timings.unsolved.contains(&instance)
                && !self
                    .underway
                    .keys()
                    .any(|&pair| pair.instance == instance && ledger.is_busy(pair))
        };
        // Instances are taken up in order, so the untried ones begin about here.
        let (early, late) = timings.order.split_at(timings.solved.len().saturating_sub(256));
        let instance = late.iter().chain(early).copied().find(is_untried);
        instance
            .is_some_and(|instance| self.plan(config, instance, self.horizon(), purpose, ledger))
    }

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
    /// the leader's share of the time can pay for that.
    pub(super) fn plan_longer_try(&mut self, leader: ConfigId, ledger: &Ledger) -> bool {
        let pairs = self.timings.unsolved.iter().map(|&instance| Pair { config: leader, instance });
        let stopped = pairs
            .filter(|&pair| ledger.has_run(pair) && ledger.is_open(pair, self.timings.highest_cap));
        let Some((time, pair)) = stopped.map(|pair| (ledger.known(pair).time(), pair)).min() else {
            return false;
        };
        let cap = time.times(4.0).min(self.timings.highest_cap).secs();
        let is_affordable =
            self.spent[Purpose::Leader as usize] + cap <= 0.16 * self.spent.iter().sum::<f64>();
        is_affordable
            && !ledger.has_busy_run(leader)
            && self.plan_pair(pair, cap + SHORTEST, Purpose::Leader, ledger)
    }

    pub(super) fn plan_retiming(&mut self, leader: ConfigId, ledger: &Ledger) -> bool {
        let is_due = self.timings.count() >= self.retimed_at + RETIMING_INTERVAL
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
        let long = LONG * self.leader_time();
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
        self.contenders.keys().any(|&config| {
            self.timings.count_of(config) >= FEWEST_INSTANCES
                && self.ratio(config, &self.profile_of(config)).mean < 0.0
        })
    }

    pub(crate) fn has_suspects(&self) -> bool {
        !self.suspects.is_empty()
    }

    /// `config` was wrong or ruinously slow on the instance at `place`. Random halves of its changes
    /// are run there, from which the model learns which is to blame.
    pub(super) fn trace(&mut self, config: ConfigId, place: usize, ledger: &Ledger) {
        self.suspects.insert(place);
        let changed = self.configs.changed(config);
        let cap = 1.1 * LONG * self.model.size(place).min(self.timings.longest.secs());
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

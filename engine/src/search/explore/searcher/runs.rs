//! Chooses the instance and the cap of each run in a race.

use super::{Purpose, Searcher};
use crate::job::{ConfigId, Cpu, InstanceId, Pair};
use crate::runs::ledger::Ledger;
use crate::search::contract::Request;
use crate::search::explore::model::LONG;
use crate::search::explore::race::{FEWEST_INSTANCES, Profile, fewest_instances};
use crate::search::explore::timings::{Run, SHORTEST};
use rand::Rng;

/// An instance that takes more than this many times the mean gets fewer first runs, in a narrow space and
/// in a broad one. A try must be made where the time is, while the model of a broad space wants many runs.
const QUICK: [f64; 2] = [3.0, 0.2];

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

    pub(crate) fn plan_pair(
        &mut self,
        pair: Pair,
        cap: f64,
        purpose: Purpose,
        ledger: &Ledger,
    ) -> bool {
        let cap = match self.timings.objective.is_reported {
            true => self.timings.horizon(0.0),
            false => Cpu::from_secs(cap.max(SHORTEST)).min(self.timings.highest_cap),
        };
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

    /// A challenger's usual cap. It is above the leader's time, so that the model also learns from
    /// those that lose narrowly.
    fn cap_on(&self, place: usize) -> f64 {
        // In a broad space a run is mostly data for the model, which learns little from a capped one.
        let spreads = self.configs.axes.by_breadth([0.3, 2.0]);
        let slack = (spreads * self.model.variance().sqrt()).clamp(0.15, 2_f64.ln());
        let [measured, predicted] = [Profile::time_on, Profile::predicted_on]
            .map(|time| time(&self.profile, place, &self.model));
        (measured * predicted).sqrt().min(self.timings.highest_cost) * slack.exp()
    }

    /// The place of an instance for the first run of `config`, and its cap.
    ///
    /// Very large instances come up less often, so that they do not take all the time. But in a narrow space
    /// whose settings differ widely, one that makes up much of the total has its cap cut instead. A run
    /// that finishes under such a cap shows a large gain at little cost, so the deepest cuts come up most.
    pub(super) fn draw_first_run(&mut self, config: ConfigId) -> (usize, f64) {
        let mean = self.profile.mean(&self.model);
        let quick = self.configs.axes.by_breadth(QUICK) * mean;
        let much = mean * (self.timings.order.len() as f64 / FEWEST_INSTANCES as f64).max(1.0);
        let may_cut = self.timings.objective.is_time() && !self.configs.named.contains(&config);
        // A cap is never cut so far that finishing under it would be a great surprise.
        let deviations = if may_cut { self.configs.axes.by_breadth([2.0, 0.0]) } else { 0.0 };
        let deepest_cut = (deviations * self.model.variance().sqrt()).exp().min(LONG);
        loop {
            let place = self.rng.random_range(0..self.timings.solved.len());
            let time = self.profile.predicted_on(place, &self.model);
            let cut = (time / much).clamp(1.0, deepest_cut);
            let chance = (quick * cut / time).min(1.0) * cut / deepest_cut;
            if self.rng.random::<f64>() < chance.max(0.01) {
                return (place, self.cap_on(place) / cut);
            }
        }
    }

    /// A run that was cut short and must go on before its configuration can be judged. One that has
    /// reached the horizon need not, unless the leader has finished there.
    pub(crate) fn open_run(&self, profile: &Profile) -> Option<Run> {
        let is_open = |run: &&Run| {
            self.profile.instances.get(&run.place).is_some_and(|on| on.finished > 0)
                || run.time < 0.9 * self.horizon()
        };
        profile.cut_short.iter().find(is_open).copied()
    }

    /// The cap for a further run of `config`, which is worth a higher one than its first.
    fn further_cap(&self, config: ConfigId, place: usize) -> f64 {
        if Some(config) == self.leader { self.horizon() } else { 1.5 * self.cap_on(place) }
    }

    /// Plans the run that says most about `config`: one that was cut short, an instance that is new to
    /// it, or else a repeat. But a challenger first goes through its first few instances, since most
    /// lose there for less than it takes to finish a slow run.
    pub(crate) fn plan_further_run(
        &mut self,
        config: ConfigId,
        profile: &Profile,
        purpose: Purpose,
        ledger: &Ledger,
    ) -> bool {
        let place = self.lacking(config, profile, ledger).min_by_key(|place| {
            (!self.suspects.contains(place), !self.profile.instances.contains_key(place))
        });
        let is_early = Some(config) != self.leader
            && place.is_some()
            && profile.instances.len() < fewest_instances(&self.timings);
        if let Some(run) = self.open_run(profile).filter(|_| !is_early) {
            let cap =
                self.further_cap(config, run.place).max(2.0 * ledger.known(run.pair).time().secs());
            return self.plan_pair(run.pair, cap, purpose, ledger);
        }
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
    pub(super) fn plan_untried(
        &mut self,
        config: ConfigId,
        purpose: Purpose,
        ledger: &Ledger,
    ) -> bool {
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
}

//! Decides from the runs so far who leads, and who is worth another run.

use super::{OPTIMISM, Phase, Purpose, Searcher};
use crate::job::ConfigId;
use crate::runs::ledger::Ledger;
use crate::search::explore::model::LONG;
use crate::search::explore::race::{
    FEWEST_INSTANCES, OnInstance, Profile, Ratio, fewest_instances,
};

/// Only this many of the most hopeful challengers are judged again when the leader or the model changes.
const MOST_CONTENDERS: usize = 48;
/// Each change must save half of one run's spread, since luck would pass for a smaller gain, but at
/// least this share of the time and at most that. The search itself asks at most half as much, so
/// that it keeps a small gain until there are the runs to see it.
const PRICE: [f64; 2] = [0.001, 0.02];
/// Changes beyond this many cost four times as much, since users want an answer that they can read.
pub(crate) const LONG_ANSWER: usize = 10;

impl Searcher {
    /// What each change must save, as a logarithm.
    pub(crate) fn price(&self) -> f64 {
        let is_sampled = self.timings.order.len() > FEWEST_INSTANCES;
        let spread = if is_sampled { self.model.variance() } else { self.timings.noise() }.sqrt();
        let most = if self.phase == Phase::Over { PRICE[1] } else { PRICE[1] / 2.0 };
        if self.configs.default.is_some() { (spread / 2.0).clamp(PRICE[0], most) } else { 0.0 }
    }

    /// The price of all its changes. It levels off, so that a fast uniform draw can lead until it is trimmed.
    fn handicap(&self, config: ConfigId) -> f64 {
        let changes = self.configs.change_count(config);
        let price = self.price() * (changes + 3 * changes.saturating_sub(LONG_ANSWER)) as f64;
        price.min(if self.phase == Phase::Trimming { self.most_handicap } else { 0.4 })
    }

    /// The mean of `config`, which has this `profile`, over the leader's.
    pub(crate) fn ratio(&self, config: ConfigId, profile: &Profile) -> Ratio {
        let (model, timings) = (&self.model, &self.timings);
        let features = self.configs.distance(config, self.leader.unwrap_or(config));
        let distance = features
            .map_or(1.0, |features| features.max(1) as f64 / model.usual_features.max(1.0))
            .min(1.0);
        // Where a few instances make up the mean, a tie on one leaves room for a gain on another.
        // That counts double, since capped runs hide much of how the instances differ.
        let of_instances = 2.0 * model.variance_between_instances(timings) * model.inequality()
            / timings.order.len() as f64;
        let variance = model.own_variance(timings);
        profile.over(&self.profile, variance * (1.0 - distance), variance * distance + of_instances)
    }

    /// How many times slower than the leader `config` may be: a few values, all as likely.
    pub(crate) fn likely_slowdowns(&self, config: ConfigId) -> Vec<f64> {
        let ratio = self.ratio(config, &self.profile_of(config));
        let pair =
            [config, self.leader.unwrap_or(config)].map(|config| self.configs.features(config));
        let difference = |terms| {
            self.model.predict_by(terms, pair[0]).log_mean
                - self.model.predict_by(terms, pair[1]).log_mean
        };
        let offset = ratio.mean - difference(&self.model.mean);
        let draws = self.model.draws.iter().step_by(4).zip([-1.0, 1.0].into_iter().cycle());
        draws
            .map(|(draw, side)| (difference(draw) + offset + side * ratio.deviation).exp())
            .collect()
    }

    /// A `ratio` of `config` to the leader, with the price of their changes. Further changes that the
    /// model finds idle must show their gain beyond doubt, or some would stay by luck.
    fn priced(&self, config: ConfigId, profile: &Profile, ratio: Ratio) -> Ratio {
        let leader = self.leader.unwrap_or(config);
        let price = self.handicap(config) - self.handicap(leader);
        let predicted = profile.prediction.log_mean - self.profile.prediction.log_mean + price;
        let is_idle = match predicted < 0.0 {
            true => self.configs.is_trimmed_from(config, leader),
            false => self.configs.is_trimmed_from(leader, config),
        };
        // A near tie goes to the leader, or else equals would take turns for ever.
        let doubt =
            if is_idle { ratio.deviation.copysign(predicted) } else { ratio.deviation / 4.0 };
        Ratio { mean: ratio.mean + price + doubt, ..ratio }
    }

    /// Whether the two have had the runs that it takes to change the leader.
    fn is_settled(&self, profile: &Profile) -> bool {
        let shared =
            profile.instances.keys().filter(|place| self.profile.instances.contains_key(place));
        self.has_own_runs(profile) && shared.count() >= fewest_instances(&self.timings)
    }

    /// Whether a challenger has had its part of those runs. It may share the change that has spoilt
    /// a leader, so it must have run where that happened.
    fn has_own_runs(&self, profile: &Profile) -> bool {
        profile.is_solid(&self.timings)
            && self.open_run(profile).is_none()
            && self.suspects.iter().all(|place| profile.instances.contains_key(place))
    }

    /// Enters `config` among the contenders, or puts it in the lead.
    pub(crate) fn judge(&mut self, config: ConfigId, ledger: &Ledger) {
        self.contenders.remove(&config);
        let is_short_line =
            self.configs.changes(config).is_some_and(|changes| changes.is_short_line());
        if Some(config) == self.leader || ledger.is_disqualified(config) || is_short_line {
            return;
        }
        let profile = self.profile_of(config);
        let ratio = self.priced(config, &profile, self.ratio(config, &profile));
        // Races with different rivals can go in a circle, so each change of the leader takes a run.
        if ratio.mean < 0.0
            && self.is_settled(&profile)
            && self.is_steady_since(config)
            && self.timings.count() > self.promoted_at
        {
            self.promote(config, profile, ledger);
        } else {
            let optimism = if self.phase == Phase::Over || profile.instances.is_empty() {
                0.0
            } else {
                self.optimism
            };
            self.contenders.insert(config, ratio.mean - optimism * ratio.deviation);
        }
    }

    /// Whether a repeat of the leader has shown that `config` does not owe its times to the machine.
    fn is_steady_since(&self, config: ConfigId) -> bool {
        let latest = self.timings.runs_of(config).next_back().map_or(0, |run| run.number);
        let can_repeat =
            self.timings.may_repeat && self.profile.instances.values().any(|on| on.finished > 0);
        !can_repeat || self.retimed_at > latest && self.timings.speed.in_doubt_since().is_none()
    }

    fn promote(&mut self, config: ConfigId, profile: Profile, ledger: &Ledger) {
        let Some(former) = self.leader.replace(config) else { return };
        let lost = std::mem::replace(&mut self.profile, profile);
        (self.promoted_at, self.undoings) = (self.timings.count(), None);
        // One long run must not be what cost it the lead, or its heirs would go the same way.
        let excess = |(&place, on): (&usize, &OnInstance)| {
            let usual = (self.model.size(place) * lost.prediction.everywhere.exp())
                .max(self.profile.time_on(place, &self.model));
            (on.mean() > LONG * usual).then_some(place)
        };
        if let Some(place) = lost.instances.iter().find_map(excess) {
            self.trace(former, place, ledger);
        }
        self.contenders.insert(former, 0.0);
        self.review(ledger);
    }

    /// Judges the contenders and the defaults again, the most hopeful first.
    pub(crate) fn review(&mut self, ledger: &Ledger) {
        let Some(leader) = self.leader else { return };
        self.profile = self.profile_of(leader);
        self.contenders.extend(self.configs.default.map(|default| (default, f64::MAX)));
        for config in self.ranked_contenders() {
            if self.leader == Some(leader) {
                self.judge(config, ledger);
            }
        }
        self.contenders.retain(|&config, _| {
            self.timings.count_of(config) > 0 || Some(config) == self.favourite
        });
        for config in self.ranked_contenders().into_iter().skip(MOST_CONTENDERS) {
            self.contenders.remove(&config);
        }
    }

    pub(super) fn ranked_contenders(&self) -> Vec<ConfigId> {
        let mut ranked =
            Vec::from_iter(self.contenders.iter().map(|(&config, &hope)| (hope, config)));
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        ranked.into_iter().map(|(_, config)| config).collect()
    }

    /// Plans a run for the most hopeful challenger that may yet be ahead: its own, or the leader's if
    /// that tells more.
    pub(super) fn plan_race(&mut self, only_clear: bool, ledger: &Ledger) -> bool {
        let Some(leader) = self.leader else { return false };
        for config in self.ranked_contenders() {
            if self.contenders.get(&config).is_none_or(|&hope| hope >= 0.0) {
                break;
            }
            let profile = self.profile_of(config);
            let ratio = self.priced(config, &profile, self.ratio(config, &profile));
            let measured = self.priced(config, &profile, profile.measured_over(&self.profile));
            let is_clear = ratio.mean < -0.05 && measured.mean < -OPTIMISM * measured.deviation;
            if only_clear && !is_clear {
                return false;
            }
            let is_planned = if ratio.mean < 0.0 && self.is_settled(&profile) {
                !ledger.has_busy_run(config)
                    && !self.is_steady_since(config)
                    && self.plan_repeat(leader, ledger)
            } else if ledger.busy_runs(config)
                > if ratio.mean < 0.0 { FEWEST_INSTANCES - 1 } else { 0 }
            {
                // Only a likely winner has several runs at once, since each may make the others needless.
                false
            } else {
                // A race that is known to within the price of a change is over, however close.
                let is_open = ratio.mean < 0.0 || ratio.deviation > self.price().max(PRICE[0]);
                let is_leaders_turn = self.has_own_runs(&profile)
                    && (ratio.mean < 0.0 || self.profile.variance > profile.variance);
                is_open
                    && (is_leaders_turn && self.plan_leaders_answer(leader, &profile, ledger)
                        || self.plan_further_run(config, &profile, Purpose::Race, ledger))
            };
            if is_planned {
                return true;
            }
        }
        false
    }

    /// The space is exhausted. All that have run are judged again, with more benefit of the doubt.
    pub(super) fn look_again(&mut self, ledger: &Ledger) -> bool {
        let before = self.optimism;
        let hopeful = |searcher: &Searcher| {
            Vec::from_iter(
                searcher
                    .ranked_contenders()
                    .into_iter()
                    .filter(|config| searcher.contenders[config] < 0.0),
            )
        };
        let known = hopeful(self);
        self.contenders.extend(self.configs.ids().map(|config| (config, 0.0)));
        self.review(ledger);
        if hopeful(self).iter().any(|config| !known.contains(config))
            && self.plan_race(false, ledger)
        {
            return true;
        }
        self.optimism = (before + 0.5).min(2.5);
        self.optimism > before
    }
}

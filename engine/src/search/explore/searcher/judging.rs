//! Decides from the runs so far who leads, and who is worth another run.

use super::contenders::Prospect;
use super::{OPTIMISM, Phase, Purpose, Searcher};
use crate::job::ConfigId;
use crate::runs::ledger::Ledger;
use crate::search::explore::model::LONG;
use crate::search::explore::race::{
    FEWEST_INSTANCES, OnInstance, Profile, Ratio, fewest_instances,
};

impl Searcher {
    /// The mean of `config`, which has this `profile`, over the leader's.
    pub(crate) fn ratio(&self, config: ConfigId, profile: &Profile) -> Ratio {
        let (model, timings) = (&self.model, &self.timings);
        let features = self.configs.distance(config, self.leader.unwrap_or(config));
        let distance = features
            .map_or(1.0, |features| features.max(1) as f64 / model.usual_features.max(1.0))
            .min(1.0);
        // Where a few instances make up the mean, a tie on one leaves room for a gain on another.
        let of_instances = model.variance_between_instances(timings) * model.inequality()
            / timings.order.len() as f64;
        let variance = model.own_variance(timings);
        let own = variance * distance + of_instances;
        profile.over(&self.profile, variance * (1.0 - distance), own)
    }

    /// The place of the instance on which `profile` is worst, if that is ruinous: far beyond both what
    /// the leader took there and what it should take. On a suspect, luck is no excuse.
    fn ruinous_place(&self, profile: &Profile) -> Option<usize> {
        let (model, leader, by_luck) = (&self.model, &self.profile, self.long_factor());
        let excess = |(&place, on): (&usize, &OnInstance)| {
            let usual = leader.time_on(place, model).max(leader.predicted_on(place, model));
            let long = if self.suspects.contains(&place) { LONG.min(by_luck) } else { by_luck };
            (on.mean() / (long * usual), place)
        };
        let worst = profile.instances.iter().map(excess).max_by(|a, b| a.0.total_cmp(&b.0));
        worst.filter(|&(excess, _)| excess > 1.0).map(|(_, place)| place)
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

    /// A `ratio` of `config` to the leader as their race counts it, with the price of their changes. Further
    /// changes that the model finds idle must show their gain beyond doubt, or some would stay by luck.
    fn priced(&self, config: ConfigId, profile: &Profile, ratio: Ratio) -> Ratio {
        let leader = self.leader.unwrap_or(config);
        let price = self.handicap(config, leader, ratio);
        let predicted = profile.prediction.log_mean - self.profile.prediction.log_mean + price;
        let is_idle = match predicted < 0.0 {
            true => self.configs.is_trimmed_from(config, leader),
            false => self.configs.is_trimmed_from(leader, config),
        };
        // A near tie goes to the leader, or else equals would take turns for ever.
        let doubt =
            if is_idle { ratio.deviation.copysign(predicted) } else { ratio.deviation / 4.0 };
        // The model puts a ruinous run down to its one instance, but others are likely to be like it.
        let mean = match self.ruinous_place(profile) {
            Some(_) => ratio.mean.max(profile.measured_over(&self.profile, &self.model).mean),
            None => ratio.mean,
        };
        Ratio { mean: mean + price + doubt, ..ratio }
    }

    /// Its mean is negative if `config` is ahead in its race.
    pub(super) fn priced_ratio(&self, config: ConfigId, profile: &Profile) -> Ratio {
        self.priced(config, profile, self.ratio(config, profile))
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
        self.contenders.remove(config);
        let is_short_line =
            self.configs.changes(config).is_some_and(|changes| changes.is_short_line());
        if Some(config) == self.leader || ledger.is_disqualified(config) || is_short_line {
            return;
        }
        let profile = self.profile_of(config);
        let ratio = self.priced_ratio(config, &profile);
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
            let hope = ratio.mean - optimism * ratio.deviation;
            let goes_first = ratio.mean < 0.0 && self.favourites.contains(config);
            self.contenders.insert(config, Prospect { hope, goes_first });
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
        let is_beyond_its_pace = |&place: &usize| {
            let pace = self.model.size(place) * lost.prediction.everywhere.exp();
            lost.time_on(place, &self.model) > LONG * pace
        };
        if let Some(place) = self.ruinous_place(&lost).filter(is_beyond_its_pace) {
            self.trace(former, place, ledger);
        }
        self.contenders.enter([former]);
        self.review(ledger);
    }

    /// Judges the contenders and the defaults again, the most hopeful first.
    pub(crate) fn review(&mut self, ledger: &Ledger) {
        let Some(leader) = self.leader else { return };
        self.profile = self.profile_of(leader);
        self.gain =
            self.configs.default.map(|default| self.ratio(default, &self.profile_of(default)));
        self.contenders.enter(self.configs.default);
        for config in self.contenders.ranked() {
            if self.leader == Some(leader) {
                self.judge(config, ledger);
            }
        }
        self.contenders.thin_out(|config| {
            self.timings.count_of(config) > 0 || self.favourites.contains(config)
        });
    }

    /// Whether the leader may well be less than ε faster than the defaults.
    pub(crate) fn has_small_gain(&self) -> bool {
        self.gain.is_some_and(|gain| gain.least() < self.epsilon.ln_1p())
    }

    /// Plans a run for the most hopeful challenger that may yet be ahead: its own, or the leader's if
    /// that tells more.
    pub(super) fn plan_race(&mut self, only_clear: bool, ledger: &Ledger) -> bool {
        let Some(leader) = self.leader else { return false };
        for config in if only_clear { self.contenders.hopeful() } else { self.contenders.in_turn() }
        {
            let profile = self.profile_of(config);
            let ratio = self.priced_ratio(config, &profile);
            let measured = profile.measured_over(&self.profile, &self.model);
            let measured = self.priced(config, &profile, measured);
            let is_clear = ratio.mean < -0.05
                && self.timings.has_finished(config)
                && measured.mean < -OPTIMISM * measured.deviation;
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
                let is_open = ratio.mean < 0.0 || ratio.deviation > self.highest_price();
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
        let known = self.contenders.hopeful();
        self.contenders.enter(self.configs.ids());
        self.review(ledger);
        if self.contenders.hopeful().iter().any(|config| !known.contains(config))
            && self.plan_race(false, ledger)
        {
            return true;
        }
        self.optimism = (before + 0.5).min(2.5);
        self.optimism > before
    }
}

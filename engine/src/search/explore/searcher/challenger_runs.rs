//! Plans the runs of new challengers, and of those that are still in the race.

use super::{MARGIN, PATIENCE, Phase, Purpose, Searcher};
use crate::job::{ConfigId, Pair};
use crate::runs::ledger::Ledger;
use crate::search::explore::model::RUINOUS;
use crate::search::explore::proposers::Situation;
use crate::search::explore::race;
use crate::search::explore::timings::{FEWEST_SHARED, Profile};
use rand::Rng;

/// Where the model is not trusted, this share of the proposals undoes some of the leader's changes.
const UNDOING_SHARE: f64 = 0.15;
/// A challenger's first run may take this many spreads longer than the leader's, so that the model
/// learns from it even if it loses. The two are for a model that is and is not trusted.
const FIRST_CAP: [f64; 2] = [2.0, 0.5];
/// Only this many of the most hopeful challengers stay in the race.
const MOST_CONTENDERS: usize = 32;

impl Searcher {
    /// The audit's verdict rests on all instances, and a race on a few could miss those that decide it.
    pub(super) fn plan_rematch(&mut self, config: ConfigId, ledger: &Ledger) -> bool {
        let sides = Vec::from_iter(
            [config].into_iter().chain(self.leader()).filter(|&side| !ledger.is_disqualified(side)),
        );
        let mut runs =
            self.timings.solved.iter().flat_map(|&at| sides.iter().map(move |&side| (side, at)));
        if let Some((side, at)) = runs.find(|&(side, at)| self.timings.begun(side, at, ledger) == 0)
        {
            return self.plan(side, at, self.horizon(ledger), Purpose::Race, ledger);
        }
        if self.is_idle(ledger) {
            self.rematch = None;
            self.read_leaders_runs(ledger);
            self.judge(config, ledger);
        }
        self.rematch.is_none()
    }

    /// Gives the most hopeful contender its next run. With `only_clear`, that must look well ahead.
    pub(super) fn plan_race(&mut self, only_clear: bool, ledger: &Ledger) -> bool {
        let mut ranked =
            Vec::from_iter(self.contenders.iter().map(|(&config, &hope)| (hope, config)));
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        ranked
            .drain(ranked.len().min(MOST_CONTENDERS)..)
            .for_each(|(_, config)| _ = self.contenders.remove(&config));
        ranked.truncate(if only_clear { 1 } else { usize::MAX });
        for (_, config) in ranked {
            if ledger.busy_runs(config) >= FEWEST_SHARED {
                continue;
            }
            self.judge(config, ledger);
            if !self.contenders.contains_key(&config) {
                continue;
            }
            let own = self.timings.profile(config, ledger);
            let estimate = self.estimate(config, &own);
            let is_trimming =
                self.leader().is_some_and(|leader| self.only_lacks_idle_changes(config, leader));
            let looks_won = (is_trimming || estimate.bound(0.0) < 0.0) && !estimate.is_solid;
            if only_clear && !(looks_won && (is_trimming || estimate.bound(MARGIN) < 0.0)) {
                return false;
            }
            // Only a likely winner has several runs at once, since each may make the others needless.
            if !looks_won && (self.phase == Phase::Over || ledger.has_busy_run(config)) {
                continue;
            }
            if self.plan_race_run(config, &own, ledger) {
                return true;
            }
            if !ledger.has_busy_run(config)
                && self.leader().is_some_and(|leader| !ledger.has_busy_run(leader))
            {
                self.contenders.remove(&config);
            }
        }
        false
    }

    /// A run that was cut short goes on. Else the challenger takes up the leader's next instance,
    /// and the leader keeps up with it.
    fn plan_race_run(&mut self, config: ConfigId, own: &Profile, ledger: &Ledger) -> bool {
        let Some(leader) = self.leader() else { return false };
        // Without the leader's time there, nothing would say when to give up.
        let is_finished_by_leader =
            |at: &usize| self.profile.get(at).is_some_and(|runs| runs.finished > 0);
        let unfinished = own
            .iter()
            .filter(|(at, _)| is_finished_by_leader(at))
            .find_map(|(&at, runs)| Some((at, runs.unfinished?)));
        if let Some((at, (instance, time))) = unfinished {
            let pair = Pair { config, instance };
            self.plan_pair(
                pair,
                self.race_cap(config, own, at).max(2.0 * time.secs()),
                Purpose::Race,
            );
            return !ledger.is_busy(pair);
        }
        let begun = |config, at| self.timings.begun(config, at, ledger);
        if let Some(&at) = own.keys().find(|&&at| begun(leader, at) < own[&at].runs) {
            return self.plan(leader, at, self.horizon(ledger), Purpose::Race, ledger);
        }
        let shared_first = |&at: &usize| {
            (begun(config, at), !self.model.is_suspect(at), !self.profile.contains_key(&at))
        };
        let Some(at) = self.timings.solved.iter().copied().min_by_key(shared_first) else {
            return false;
        };
        // A new instance tells more than a repeat, and repeats tell nothing if runs are exact.
        if begun(config, at) > 0 {
            let has_untried =
                self.timings.solved.len() + self.timings.unsolved.len() < self.timings.order.len();
            if has_untried || self.timings.noise() == 0.0 {
                return has_untried
                    && !ledger.has_busy_run(leader)
                    && self.plan_leader_run(true, ledger);
            }
        }
        self.plan(config, at, self.race_cap(config, own, at), Purpose::Race, ledger)
    }

    /// The time after which a run on the instance at `position` would put `config` out of the race.
    fn race_cap(&self, config: ConfigId, own: &Profile, position: usize) -> f64 {
        let (expected, before) =
            (self.expectation(), own.get(&position).copied().unwrap_or_default());
        let is_new_run = before.unfinished.is_none();
        let runs_here = before.runs + u32::from(is_new_run);
        let others = own.iter().filter(|(at, _)| **at != position);
        let counts =
            others.clone().map(|(&at, runs)| (at, runs.runs)).chain([(position, runs_here)]);
        let leaders_runs = |at| self.profile.get(&at).map_or(0, |runs| runs.runs);
        let instances =
            Vec::from_iter(counts.map(|(at, runs)| (expected(at), [runs, leaders_runs(at)])));
        let prior =
            self.model.prior(config, self.leader().unwrap_or(config), &self.configs, &self.timings);
        let highest = prior.highest_tolerable(
            race::variance(&instances, &self.timings),
            self.handicap(config),
            self.patience,
        );
        let allowed = highest.exp() * instances.iter().map(|(cost, _)| cost).sum::<f64>()
            - others.map(|(_, runs)| runs.mean()).sum::<f64>();
        let earlier = if before.runs > 0 { before.mean() * f64::from(before.runs) } else { 0.0 };
        let cap = allowed * f64::from(runs_here) - earlier
            + before.unfinished.map_or(0.0, |(_, time)| time.secs());
        // A little is added, so that a run which reaches the cap has clearly lost.
        let least =
            expected(position) * (self.by_reliance(FIRST_CAP) * self.timings.spread()).exp();
        1.01 * if own.is_empty() {
            least
        } else {
            cap.clamp(
                least.min(expected(position)),
                (RUINOUS * RUINOUS * expected(position)).max(least),
            )
        }
    }

    /// Gives a new challenger its first run. Quick instances come up more often than slow ones.
    pub(super) fn plan_proposal(&mut self, ledger: &Ledger) -> bool {
        let Some(leader) = self.leader() else { return false };
        let is_closing = self.phase == Phase::Closing;
        let reliance = self.model.reliance();
        let (configs, model, rng) = (&mut self.configs, &mut self.model, &mut self.rng);
        let mut situation =
            Situation { leader, is_closing, configs, model, timings: &self.timings, ledger, rng };
        // Where the model is trusted, its favourite is trimmed already.
        let undoes = self.phase == Phase::Trimming
            || situation.rng.random_bool(if is_closing {
                0.5
            } else {
                UNDOING_SHARE * (1.0 - reliance)
            });
        let undone = if undoes { self.proposers.next_undoing(&mut situation) } else { None };
        let proposed = if self.phase == Phase::Trimming {
            undone
        } else {
            undone
                .or_else(|| self.proposers.next(&mut situation))
                .or_else(|| self.proposers.next_undoing(&mut situation))
        };
        let Some(config) = proposed else { return false };
        if !self.timings.runs_of(config).is_empty() || ledger.has_busy_run(config) {
            self.judge(config, ledger);
            return true;
        }
        let solved = &self.timings.solved;
        // Only a trusted model can carry what a quick instance shows over to the others.
        let draws = 1 + usize::from(self.rng.random_bool(reliance / 2.0));
        let drawn =
            Vec::from_iter((0..draws).map(|_| solved[self.rng.random_range(0..solved.len())]));
        let expected = self.expectation();
        let at = drawn
            .into_iter()
            .min_by(|&a, &b| expected(a).total_cmp(&expected(b)))
            .unwrap_or_default();
        drop(expected);
        self.plan(config, at, self.race_cap(config, &Profile::new(), at), Purpose::Proposal, ledger)
    }

    /// The space is exhausted. The challengers that lost narrowly race again, twice at most.
    pub(super) fn plan_second_look(&mut self, ledger: &Ledger) -> bool {
        if self.patience >= 3.0 * PATIENCE {
            return false;
        }
        self.patience += PATIENCE;
        self.reopen_races(ledger);
        true
    }
}

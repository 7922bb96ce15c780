//! Decides from the runs so far who leads, who stays in the race and who is out.

use super::{MARGIN, OPTIMISM, PATIENCE, Phase, Searcher};
use crate::job::ConfigId;
use crate::runs::ledger::Ledger;
use crate::search::explore::model::RUINOUS;
use crate::search::explore::race::{self, Estimate};
use crate::search::explore::timings::{FEWEST_SHARED, OnInstance, Profile};

/// Changes that the model finds idle stay only if runs show a gain of this many standard deviations.
const PROOF_OF_USE: f64 = 2.0;
/// This many earlier leaders are kept, and take the lead back if later runs favour them.
const FORMER_LEADERS: usize = 4;

/// Whether one of the `own` runs has not ended, long after the `other` finished there.
fn is_ruined(own: &Profile, other: &Profile) -> bool {
    own.iter().any(|(at, runs)| {
        let finished = other.get(at).filter(|other| other.finished == other.runs);
        runs.unfinished
            .zip(finished)
            .is_some_and(|((_, time), other)| time.secs() > RUINOUS * other.mean())
    })
}

impl Searcher {
    /// Judges again every configuration that has finished a run, and those that are not stopped for good.
    pub(super) fn reopen_races(&mut self, ledger: &Ledger) {
        let lowest = self.patience * 4.0 * self.timings.spread();
        for config in self.configs.ids() {
            let own = self.timings.profile(config, ledger);
            let expected = self.expectation();
            let (cost, usual) = own
                .iter()
                .fold((0.0, 0.0), |sum, (&at, runs)| (sum.0 + runs.mean(), sum.1 + expected(at)));
            drop(expected);
            if !own.is_empty() && cost <= usual * lowest.exp() {
                self.judge(config, ledger);
            }
        }
    }

    pub(crate) fn estimate(&self, config: ConfigId, own: &Profile) -> Estimate {
        let leader = self.leader().unwrap_or(config);
        let prior = self.model.prior(config, leader, &self.configs, &self.timings);
        let estimate = Estimate::new(
            [own, &self.profile],
            self.expectation(),
            prior,
            self.handicap(config),
            &self.timings,
        );
        let has_run_enough = !self.preferred.contains(&leader) || own.len() >= self.profile.len();
        Estimate { is_solid: estimate.is_solid && has_run_enough, ..estimate }
    }

    pub(super) fn handicap(&self, config: ConfigId) -> f64 {
        let of = |config| race::handicap(self.configs.change_count(config), &self.timings);
        of(config) - self.leader().map_or(0.0, of)
    }

    /// Puts `config` in the lead, in the race or out of it.
    pub(crate) fn judge(&mut self, config: ConfigId, ledger: &Ledger) {
        self.contenders.remove(&config);
        let is_short_line =
            self.configs.changes(config).is_some_and(|changes| changes.is_short_line());
        if Some(config) == self.leader() || ledger.is_disqualified(config) || is_short_line {
            return;
        }
        let own = self.timings.profile(config, ledger);
        let estimate = self.estimate(config, &own);
        // A win waits while it is in doubt whether the machine has changed.
        let is_steady = self.shift == 0 && self.runs_until_retiming > 0;
        let leader = self.leader().unwrap_or(config);

        let may_win = is_steady && !self.deposed.contains(&config);
        // A ruinous run makes every estimate vague, but whoever is behind because of one has lost.
        if estimate.measured.mean > 0.0 && is_ruined(&own, &self.profile) {
            return;
        }
        if estimate.measured.mean < 0.0
            && is_ruined(&self.profile, &own)
            && own.len() >= FEWEST_SHARED
            && own.values().all(|runs| runs.unfinished.is_none())
            && may_win
        {
            return self.promote(config, own);
        }
        // A leader has had luck, so a race would keep its idle changes. They must earn their place.
        if self.only_lacks_idle_changes(config, leader) && !estimate.is_measured_above(PROOF_OF_USE)
        {
            if estimate.is_solid && may_win {
                self.promote(config, own);
            } else {
                self.contenders.insert(config, estimate.handicap - 1.0);
            }
            return;
        }
        if self.leaders.contains(&config)
            && self.only_lacks_idle_changes(leader, config)
            && estimate.is_measured_above(-PROOF_OF_USE)
        {
            return;
        }
        // Most challengers have one run, which has reached its cap. They wait for a second look.
        if self.patience == PATIENCE
            && !own.is_empty()
            && own.values().all(|runs| runs.finished == 0)
            && !self.former_leaders().contains(&config)
        {
            return;
        }
        if estimate.wins(if self.phase == Phase::Over { 0.0 } else { MARGIN }) && may_win {
            self.promote(config, own);
        } else if estimate.bound(-self.patience) < 0.0
            && (!estimate.is_decided() || estimate.wins(0.0))
        {
            self.contenders.insert(config, estimate.bound(-OPTIMISM));
        }
    }

    /// Whether `short` is `long` less some changes which, by the model, do nothing.
    pub(super) fn only_lacks_idle_changes(&self, short: ConfigId, long: ConfigId) -> bool {
        self.configs.axes.has_defaults
            && Some(short) != self.configs.default
            && self.configs.is_part_of(short, long)
            && self.model.slowdown(short, long, &self.configs) < race::RESOLUTION
    }

    /// Whether a run that has not ended makes `config` slower in total than the defaults.
    pub(crate) fn is_ruined_beside_defaults(&self, config: ConfigId, ledger: &Ledger) -> bool {
        let Some(default) = self.configs.default else { return false };
        let [own, theirs] = [config, default].map(|config| self.timings.profile(config, ledger));
        let losses = own.iter().filter_map(|(at, runs)| Some(runs.mean() - theirs.get(at)?.mean()));
        is_ruined(&own, &theirs) && losses.sum::<f64>() > 0.0
    }

    fn promote(&mut self, config: ConfigId, own: Profile) {
        let is_former = self.leaders.contains(&config) || Some(config) == self.configs.default;
        let is_ruin = |(at, runs): &(&usize, &_)| {
            own.get(at).is_some_and(|other| OnInstance::mean(runs) > RUINOUS * other.mean())
        };
        if is_former && self.timings.order.len() > FEWEST_SHARED {
            self.profile.iter().filter(is_ruin).for_each(|(&at, _)| self.model.suspect(at));
        }
        self.deposed.extend(self.leader());
        self.leaders.retain(|&leader| leader != config);
        self.leaders.push(config);
        self.leaders.drain(..self.leaders.len().saturating_sub(FORMER_LEADERS + 1));
        self.profile = own;
    }

    pub(super) fn former_leaders(&self) -> Vec<ConfigId> {
        let all = self.leaders.iter().rev().copied().chain(self.configs.default);
        all.filter(|&config| Some(config) != self.leader()).collect()
    }

    pub(crate) fn review_leader(&mut self, ledger: &Ledger) {
        let Some(leader) = self.leader() else { return };
        self.profile = self.timings.profile(leader, ledger);
        // The change that ruins a run is traced at once, whether or not it costs the leader its place.
        if let Some(default) =
            self.configs.default.filter(|_| self.timings.order.len() > FEWEST_SHARED)
        {
            for (at, usual) in self
                .timings
                .profile(default, ledger)
                .into_iter()
                .filter(|(_, runs)| runs.finished == runs.runs)
            {
                if self
                    .profile
                    .get(&at)
                    .is_some_and(|own| own.mean() > RUINOUS * RUINOUS * usual.mean())
                    && !self.model.is_suspect(at)
                {
                    self.model.suspect(at);
                }
            }
        }
        for former in self.former_leaders() {
            if self.leader() == Some(leader) {
                self.judge(former, ledger);
            }
        }
    }
}

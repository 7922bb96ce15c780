//! The last measurements of the leader: what each change is worth, how shorter answers do, and
//! whether its changes alone make the same run as its full arguments.

use super::searcher::{Purpose, Searcher};
use crate::job::{ConfigId, Pair};
use crate::runs::ledger::Ledger;
use serde::{Deserialize, Serialize};

/// At most this many answers with fewer changes are measured.
const MOST_SHORTER: usize = 4;

/// What is known of an answer's changes.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Findings {
    /// Each changed parameter, with how many times slower the answer is without it.
    pub effects: Vec<(String, f64)>,
    /// Answers with fewer changes, each with how many times slower it is.
    pub shorter: Vec<(ConfigId, f64)>,
}

impl Searcher {
    /// Plans the next run that `config` lacks of those on the leader's first few instances.
    pub(super) fn plan_sample(&mut self, config: ConfigId, ledger: &Ledger) -> bool {
        let (horizon, wanted) = (self.horizon(ledger), self.timings.fewest_shared());
        let own = self.timings.profile(config, ledger);
        let repeats = if self.timings.noise() > 0.0 { 3_usize.div_ceil(wanted) as u32 } else { 1 };
        for at in Vec::from_iter(self.profile.keys().copied().take(wanted)) {
            let unfinished = own.get(&at).and_then(|runs| runs.unfinished);
            if let Some((instance, _)) = unfinished.filter(|&(instance, time)| {
                time.secs() < 0.9 * horizon && !ledger.is_busy(Pair { config, instance })
            }) {
                self.plan_pair(Pair { config, instance }, horizon, Purpose::Race);
                return true;
            }
            if self.timings.begun(config, at, ledger) < repeats
                && !ledger.is_disqualified(config)
                && self.plan(config, at, horizon, Purpose::Race, ledger)
            {
                return true;
            }
        }
        false
    }

    /// The leader with only its strongest change, its two strongest, and so on.
    pub(super) fn shorter_answers(&mut self) -> Vec<ConfigId> {
        let (Some(leader), true) = (self.leader(), self.configs.axes.has_defaults) else {
            return Vec::new();
        };
        let changed = Vec::from_iter(
            self.model.savings(leader, &self.configs).into_iter().map(|(parameter, _)| parameter),
        );
        let kept = 1..changed.len().min(MOST_SHORTER + 1);
        kept.filter_map(|kept| self.configs.undone(leader, &changed[..changed.len() - kept]))
            .collect()
    }

    /// The leader's changes as a command line of their own, if the solver knows its other defaults.
    pub(super) fn short_line(&mut self) -> Option<ConfigId> {
        let changes = self.configs.changes(self.leader()?).filter(|changes| !changes.is_empty())?;
        self.configs.axes.has_defaults.then_some(())?;
        self.configs.id(changes.short_line())
    }

    /// Whether `line` has finished wherever the leader has, and is no slower beyond the noise.
    pub(super) fn behaves_like_leader(&self, line: ConfigId, ledger: &Ledger) -> bool {
        let own = self.timings.profile(line, ledger);
        let finishes = own.iter().all(|(at, runs)| {
            runs.finished > 0 || self.profile.get(at).is_none_or(|runs| runs.finished == 0)
        });
        let slowdown = self.estimate(line, &own).measured.mean;
        let runs: u32 = own.values().map(|runs| runs.runs).sum();
        // The two should be the same run, so only the noise may tell them apart.
        let tolerance = 3.0 * (2.0 * self.timings.noise() / f64::from(runs)).sqrt();
        runs > 0 && finishes && !ledger.is_disqualified(line) && slowdown.abs() < tolerance.max(0.1)
    }

    pub(super) fn findings(&mut self, ledger: &Ledger) -> Findings {
        let (Some(leader), true) = (self.leader(), self.configs.axes.has_defaults) else {
            return Findings::default();
        };
        let mut effects = Vec::new();
        for (parameter, saving) in self.model.savings(leader, &self.configs) {
            let without = self
                .configs
                .without(leader, &[parameter])
                .and_then(|changes| self.configs.find(&changes))
                .filter(|&config| !self.timings.runs_of(config).is_empty());
            let measured =
                without.map(|config| self.estimate(config, &self.timings.profile(config, ledger)));
            // A run that was cut short only says that the change saves at least so much.
            let saving = measured.map_or(saving, |race| {
                if race.is_solid { race.ratio.mean } else { race.ratio.mean.max(saving) }
            });
            effects.push((self.configs.axes.name(parameter), saving.exp()));
        }
        let most = self.configs.change_count(leader);
        let is_shorter = |&config: &ConfigId| {
            (1..most).contains(&self.configs.change_count(config))
                && !ledger.is_disqualified(config)
        };
        let mut measured = Vec::new();
        for config in
            self.configs.ids().filter(is_shorter).filter(|&config| {
                self.timings.runs_of(config).len() >= self.timings.fewest_shared()
            })
        {
            let race = self.estimate(config, &self.timings.profile(config, ledger));
            let is_line =
                self.configs.changes(config).is_some_and(|changes| changes.is_short_line());
            measured.extend((race.is_solid && !is_line).then(|| {
                (self.configs.change_count(config), config, race.ratio.mean.exp().max(1.0))
            }));
        }
        measured.sort_by(|a, b| a.0.cmp(&b.0).then(a.2.total_cmp(&b.2)));
        // One is worth naming only if it beats all that have as few changes or fewer.
        let mut shorter: Vec<(ConfigId, f64)> = Vec::new();
        for (_, config, slowdown) in measured {
            if shorter.last().is_none_or(|&(_, best)| slowdown < best) {
                shorter.push((config, slowdown));
            }
        }
        Findings { effects, shorter }
    }
}

//! Shortens the leader, and finds what each of its changes is worth.
//!
//! The model has two favourites: its best answer of at most ten changes, and a long one whose changes
//! pay half the price. Near the end, the leader with only its strongest changes is a third. Each must
//! win its race like any other, so changes that work only together stay together. A change that the
//! model finds idle stays only if the runs show its gain by a standard deviation.
//!
//! The model knows little of a configuration that only the audit has run. So there, and where the
//! space is exhausted, the challengers are the leader without some of its changes: each half of them,
//! then each quarter, and so on down to single ones.

use super::race::fewest_instances;
use super::searcher::{Phase, Purpose, SHORT_ANSWER, Searcher};
use super::surface::Surface;
use crate::job::ConfigId;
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

/// The model's best answers, which contend before they have run.
#[derive(Default)]
pub(super) struct Favourites {
    short: Option<ConfigId>,
    /// `None` where that would be short too.
    long: Option<ConfigId>,
    /// The leader with only its strongest changes, in case the others hold one that the model overrates.
    trimmed: Option<ConfigId>,
}

impl Favourites {
    pub(super) fn contains(&self, config: ConfigId) -> bool {
        [self.short, self.long, self.trimmed].contains(&Some(config))
    }
}

impl Searcher {
    /// Enters the model's favourites in the race.
    pub(super) fn challenge_with_favourites(&mut self, ledger: &Ledger) {
        let (Some(leader), axes) = (self.leader, &self.configs.axes) else { return };
        let price = self.price();
        let [lenient, strict] =
            [price / 2.0, price].map(|price| Surface::of_mean(&self.model, price, axes));
        let mut lowest = |surface: &Surface| {
            let mut point = self.configs.point(leader);
            surface.descend(&mut point, axes, &mut self.rng);
            point
        };
        let long = axes.changes(&lowest(&lenient));
        let short =
            axes.has_defaults.then(|| strict.shortened(lowest(&strict), SHORT_ANSWER, axes));
        let short = short.and_then(|point| axes.changes(&point));
        let long = long.filter(|changes| short.is_none() || changes.len() > SHORT_ANSWER);
        let [long, short] = [long, short].map(|changes| self.configs.id(changes?));
        let trimmed = (self.phase != Phase::Open).then(|| self.trimmed(leader, &strict)).flatten();
        self.favourites = Favourites { long, short, trimmed };
        for favourite in [long, short, trimmed].into_iter().flatten() {
            self.judge(favourite, ledger);
        }
    }

    /// `config` with only the changes that `surface` values most, if that drops any.
    fn trimmed(&mut self, config: ConfigId, surface: &Surface) -> Option<ConfigId> {
        let axes = &self.configs.axes;
        let kept = surface.trimmed(self.configs.point(config), SHORT_ANSWER, axes);
        let mut dropped = self.configs.changed(config);
        dropped.retain(|&parameter| kept[parameter] == axes.all[parameter].origin);
        self.configs.undone(config, &dropped)
    }

    /// The parameters that `config` changes, the weakest first, each with the logarithm of what it saves
    /// by the model.
    pub(super) fn savings(&self, config: ConfigId) -> Vec<(usize, f64)> {
        let axes = &self.configs.axes;
        let surface = Surface::of_mean(&self.model, 0.0, axes);
        surface.savings(&self.configs.point(config), self.configs.changed(config), axes)
    }

    fn weakest_first(&self, config: ConfigId) -> Vec<usize> {
        self.savings(config).into_iter().map(|(parameter, _)| parameter).collect()
    }

    /// The leader without some of its changes: each half of them, then each quarter, and so on down
    /// to single ones. Those that the model values least go first.
    pub(super) fn next_undoing(&mut self, leader: ConfigId) -> Option<ConfigId> {
        if self.undoings.is_none() {
            let changed = self.weakest_first(leader);
            let half = |&size: &usize| (size > 1).then(|| size.div_ceil(2));
            let sizes = std::iter::successors(Some(changed.len().div_ceil(2).max(1)), half);
            let sets =
                Vec::from_iter(sizes.flat_map(|size| changed.chunks(size)).map(<[usize]>::to_vec));
            self.undoings = Some(sets.into_iter().rev().collect());
        }
        let sets = self.undoings.as_mut()?;
        std::iter::from_fn(|| sets.pop()).find_map(|set| self.configs.undone(leader, &set))
    }

    /// Plans the next run that `config` lacks of those that it takes to judge it.
    pub(super) fn plan_sample(&mut self, config: ConfigId, ledger: &Ledger) -> bool {
        let profile = self.profile_of(config);
        let begun = profile.instances.len() + ledger.busy_runs(config);
        let is_due = self.open_run(&profile).is_some() && !ledger.has_busy_run(config)
            || !profile.is_solid(&self.timings)
                && (begun < fewest_instances(&self.timings) || !ledger.has_busy_run(config));
        is_due && self.plan_further_run(config, &profile, Purpose::Race, ledger)
    }

    /// The short favourite, if the leader is long. Then the leader with only its strongest change, its
    /// two strongest, and so on. Then the leader without each one change, since the model may be wrong
    /// about which are strong.
    pub(super) fn shorter_answers(&mut self) -> Vec<ConfigId> {
        let Some(leader) = self.leader else { return Vec::new() };
        let changed = self.weakest_first(leader);
        let kept = 1..changed.len().min(MOST_SHORTER + 1);
        let sets = kept.map(|kept| &changed[..changed.len() - kept]).chain(changed.chunks(1));
        let short = self.favourites.short.filter(|_| changed.len() > SHORT_ANSWER);
        short.into_iter().chain(sets.filter_map(|set| self.configs.undone(leader, set))).collect()
    }

    /// The leader's changes as a command line of their own, if the solver knows its other defaults.
    pub(super) fn short_line(&mut self) -> Option<ConfigId> {
        let changes = self.configs.changes(self.leader?).filter(|changes| !changes.is_empty())?;
        self.configs.axes.has_defaults.then_some(())?;
        self.configs.id(changes.short_line())
    }

    /// Whether `line` has finished wherever the leader has, and takes the same time but for the noise.
    pub(super) fn behaves_like_leader(&self, line: ConfigId, ledger: &Ledger) -> bool {
        let own = self.profile_of(line);
        let shared = Vec::from_iter(
            own.instances
                .iter()
                .filter_map(|(place, on)| Some([*on, *self.profile.instances.get(place)?])),
        );
        let finishes =
            shared.iter().all(|[own, leaders]| own.finished > 0 || leaders.finished == 0);
        let [own, leaders] =
            [0, 1].map(|side| shared.iter().map(|both| both[side].mean()).sum::<f64>());
        let runs: usize = shared.iter().map(|[own, _]| own.runs).sum();
        let tolerance = 3.0 * (2.0 * self.timings.noise() / runs as f64).sqrt();
        finishes && !ledger.is_disqualified(line) && (own / leaders).ln().abs() < tolerance.max(0.1)
    }

    /// How many times slower than the leader `config` is, if it has had the runs to tell.
    fn measured_slowdown(&self, config: ConfigId) -> Option<f64> {
        let profile = (self.timings.count_of(config) >= fewest_instances(&self.timings))
            .then(|| self.profile_of(config))?;
        (profile.is_solid(&self.timings) && profile.cut_short.is_empty())
            .then(|| self.ratio(config, &profile).mean.exp())
    }

    pub(super) fn findings(&self, ledger: &Ledger) -> Findings {
        let Some(leader) = self.leader else { return Findings::default() };
        let effect = |(parameter, saving): (usize, f64)| {
            let without = self.configs.without(leader, &[parameter]);
            let measured =
                without.and_then(|changes| self.measured_slowdown(self.configs.find(&changes)?));
            (self.configs.axes.name(parameter), measured.unwrap_or(saving.exp()))
        };
        let effects = Vec::from_iter(self.savings(leader).into_iter().map(effect));
        let is_shorter = |&config: &ConfigId| {
            (1..effects.len()).contains(&self.configs.change_count(config))
                && !ledger.is_disqualified(config)
                && self.configs.changes(config).is_some_and(|changes| !changes.is_short_line())
        };
        let shorter = self.configs.ids().filter(is_shorter);
        let mut shorter = Vec::from_iter(
            shorter.filter_map(|config| Some((config, self.measured_slowdown(config)?.max(1.0)))),
        );
        shorter.sort_by(|a, b| {
            self.configs
                .change_count(a.0)
                .cmp(&self.configs.change_count(b.0))
                .then(a.1.total_cmp(&b.1))
        });
        // One is worth naming only if it beats the defaults and all that have as few changes or fewer.
        let mut best = self.gain.map_or(f64::INFINITY, |gain| gain.mean.exp());
        shorter.retain(|&(_, slowdown)| {
            slowdown < best && std::mem::replace(&mut best, slowdown) > 0.0
        });
        Findings { effects, shorter }
    }
}

//! The challengers that look best, and the order in which they are raced.

use crate::job::ConfigId;
use rustc_hash::FxHashMap;

/// Only this many of the most hopeful challengers are judged again when the leader or the model changes.
const MOST_CONTENDERS: usize = 48;

#[derive(Clone, Copy, Default)]
pub(super) struct Prospect {
    /// The logarithm of its mean over the leader's, given the benefit of the doubt.
    pub hope: f64,
    /// Whether its race comes before more hopeful ones, as that of a favourite which is ahead does.
    pub goes_first: bool,
}

#[derive(Default)]
pub(super) struct Contenders(FxHashMap<ConfigId, Prospect>);

impl Contenders {
    pub(super) fn insert(&mut self, config: ConfigId, prospect: Prospect) {
        self.0.insert(config, prospect);
    }

    /// They have no hope until they are judged.
    pub(super) fn enter(&mut self, configs: impl IntoIterator<Item = ConfigId>) {
        self.0.extend(configs.into_iter().map(|config| (config, Prospect::default())));
    }

    pub(super) fn remove(&mut self, config: ConfigId) {
        self.0.remove(&config);
    }

    /// Keeps those that are `wanted`, or as many of them as are first in turn.
    pub(super) fn thin_out(&mut self, wanted: impl Fn(ConfigId) -> bool) {
        self.0.retain(|&config, _| wanted(config));
        self.favourites_first(self.ranked())
            .into_iter()
            .skip(MOST_CONTENDERS)
            .for_each(|config| self.remove(config));
    }

    /// In no order.
    pub(super) fn all(&self) -> impl Iterator<Item = ConfigId> {
        self.0.keys().copied()
    }

    /// The most hopeful first.
    pub(super) fn ranked(&self) -> Vec<ConfigId> {
        let mut ranked = Vec::from_iter(self.0.iter().map(|(&config, it)| (it.hope, config)));
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        ranked.into_iter().map(|(_, config)| config).collect()
    }

    /// Those that may yet be ahead, the most hopeful first.
    pub(super) fn hopeful(&self) -> Vec<ConfigId> {
        self.ranked().into_iter().take_while(|config| self.0[config].hope < 0.0).collect()
    }

    /// The same in the order in which they are raced.
    pub(super) fn in_turn(&self) -> Vec<ConfigId> {
        self.favourites_first(self.hopeful())
    }

    fn favourites_first(&self, mut configs: Vec<ConfigId>) -> Vec<ConfigId> {
        configs.sort_by_key(|config| !self.0[config].goes_first);
        configs
    }
}

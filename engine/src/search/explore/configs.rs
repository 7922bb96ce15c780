//! Every configuration that the search knows: the job's own, and those that it has made up.

use super::axes::{Axes, Point};
use crate::effects::FeatureSet;
use crate::job::{Config, ConfigId, Job};
use crate::space::Changes;
use rustc_hash::{FxHashMap, FxHashSet};
use std::cell::OnceCell;

pub(super) struct Configs {
    pub axes: Axes,
    pub default: Option<ConfigId>,
    /// How many the job began with.
    pub listed: usize,
    /// Those of them that the user has named beside the sample of a space, in order.
    pub named: Vec<ConfigId>,
    /// Whether the space has configurations that the job's list lacks.
    pub can_grow: bool,
    /// By id. A listed configuration that is no point of the space has none.
    changes: Vec<Option<Changes>>,
    /// By id, worked out when first needed.
    features: Vec<OnceCell<FeatureSet>>,
    by_digest: FxHashMap<u64, ConfigId>,
    /// How many of them the session knows of.
    announced: usize,
}

impl Configs {
    pub(super) fn new(job: &Job) -> Configs {
        let axes = Axes::new(job);
        let listed = job.configs.iter().map(|config| axes.changes_of(config));
        let changes = Vec::from_iter(listed.chain(job.added.values().cloned().map(Some)));
        let ids = (0..changes.len() as u32).map(ConfigId).rev();
        let by_digest =
            ids.filter_map(|id| Some((changes[id.index()].as_ref()?.digest(), id))).collect();
        Configs {
            named: named_beside_sample(job).unwrap_or_default(),
            default: job.default_config,
            listed: job.configs.len(),
            can_grow: job.searched_space().is_some(),
            announced: changes.len(),
            features: vec![OnceCell::new(); changes.len()],
            axes,
            changes,
            by_digest,
        }
    }

    pub(super) fn ids(&self) -> impl DoubleEndedIterator<Item = ConfigId> + use<> {
        (0..self.changes.len() as u32).map(ConfigId)
    }

    pub(super) fn changes(&self, config: ConfigId) -> Option<&Changes> {
        self.changes[config.index()].as_ref()
    }

    /// One that is no point of the space is put at the origin.
    pub(super) fn point(&self, config: ConfigId) -> Point {
        self.axes.point(self.changes(config))
    }

    pub(super) fn features(&self, config: ConfigId) -> &FeatureSet {
        self.features[config.index()].get_or_init(|| {
            let levels =
                self.changes(config).map_or(Vec::new(), |changes| self.axes.active(changes));
            self.axes.factors.set_of(levels)
        })
    }

    /// The number of features in which the two differ, if both are points of the space.
    pub(super) fn distance(&self, first: ConfigId, second: ConfigId) -> Option<usize> {
        self.changes(first).and(self.changes(second))?;
        Some(self.features(first).distance(self.features(second)))
    }

    /// The parameters in which `config` differs from the defaults, if those are a point of the space.
    pub(super) fn changed(&self, config: ConfigId) -> Vec<usize> {
        let changes = self.changes(config).filter(|_| self.axes.has_defaults);
        changes.into_iter().flat_map(Changes::parameters).collect()
    }

    /// How many settings a user would have to change. Without defaults, nothing counts as a change.
    pub(super) fn change_count(&self, config: ConfigId) -> usize {
        match self.changes(config) {
            Some(changes) if self.axes.has_defaults => changes.len(),
            _ => usize::from(self.default.is_some_and(|default| default != config)),
        }
    }

    /// Whether `part` has some of the changes of `whole`, and no others.
    pub(super) fn is_trimmed_from(&self, part: ConfigId, whole: ConfigId) -> bool {
        let both = self.changes(part).zip(self.changes(whole)).filter(|_| self.axes.has_defaults);
        both.is_some_and(|(part, whole)| !part.is_empty() && part.is_part_of(whole))
    }

    pub(super) fn find(&self, changes: &Changes) -> Option<ConfigId> {
        self.by_digest
            .get(&changes.digest())
            .copied()
            .filter(|&id| self.changes(id) == Some(changes))
    }

    /// The id of `changes`, which is new if need be. A job that searches only its list gains none.
    pub(super) fn id(&mut self, changes: Changes) -> Option<ConfigId> {
        self.find(&changes).or_else(|| {
            let id = ConfigId(self.changes.len() as u32);
            (self.can_grow || changes.is_short_line()).then(|| {
                self.by_digest.insert(changes.digest(), id);
                self.changes.push(Some(changes));
                self.features.push(OnceCell::new());
                id
            })
        })
    }

    /// `config` with the given parameters back at their defaults, if that is allowed.
    pub(super) fn without(&self, config: ConfigId, parameters: &[usize]) -> Option<Changes> {
        let mut numbers = self.axes.numbers(self.changes(config)?);
        parameters.iter().for_each(|&at| numbers[at] = self.axes.all[at].origin_number());
        self.axes.changes_at(&numbers).filter(|changes| self.changes(config) != Some(changes))
    }

    /// The id of the configuration that [`Configs::without`] gives.
    pub(super) fn undone(&mut self, config: ConfigId, parameters: &[usize]) -> Option<ConfigId> {
        self.id(self.without(config, parameters)?)
    }

    pub(super) fn take_added(&mut self) -> Vec<Changes> {
        let announced = std::mem::replace(&mut self.announced, self.changes.len());
        self.changes[announced..].iter().flatten().cloned().collect()
    }
}

/// A job does not store which of its configurations were drawn, so they are drawn again. `None` if
/// its list does not end with its seed's sample.
fn named_beside_sample(job: &Job) -> Option<Vec<ConfigId>> {
    let space = job.searched_space()?;
    let sample = space.sample(job.configs.len(), job.search.seed).ok()?;
    let drawn = FxHashSet::from_iter(sample.iter().map(|values| space.config(values).args));
    let is_drawn = |config: &Config| drawn.contains(&config.args);
    let named = job.configs.iter().zip(0..).filter(|(config, _)| !is_drawn(config));
    is_drawn(job.configs.last()?).then(|| named.map(|(_, at)| ConfigId(at)).collect())
}

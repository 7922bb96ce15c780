//! The runs that the model learns from, and the instances that the search runs on.

use super::axes::{Axes, Point};
use super::blocks::BlockId;
use super::model::{Model, Row};
use crate::job::{ConfigId, Cpu, InstanceId, Job, Pair};
use crate::runs::ledger::{Known, Ledger};
use crate::space::Changes;
use rand::Rng;
use rand_chacha::ChaCha8Rng;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::VecDeque;

/// The model takes the latest runs of proposals: at most this many, with this many features in all.
const WINDOW: (usize, usize) = (6_000, 800_000);
/// And at most this many runs of each listed configuration but the defaults, and of them all.
const LISTED_RUNS: (usize, usize) = (32, 2_000);
/// A run counts half when this many have come after it, so that the model follows the search.
const HALF_LIFE: f64 = 2_000.0;
/// The search begins on this many instances, and takes one more for this many runs.
const INSTANCES: (usize, usize) = (40, 20);
/// A failed run counts as one that takes this many times the origin's time, or longer.
const FAILURE: f64 = 4.0;
/// Shorter times count as this, in seconds.
const SHORTEST: f64 = 1e-6;

/// A configuration that the job began with.
pub(super) struct Listed {
    /// `None` for one that is no point of the space.
    pub point: Option<Point>,
    pub features: Vec<u32>,
}

#[derive(Clone, Copy, Default)]
struct Record {
    runs: u32,
    finished: u32,
}

pub(super) struct Runs {
    pub listed: Vec<Listed>,
    default: Option<ConfigId>,
    /// All instances in random order. The model knows each by its position here.
    order: Vec<InstanceId>,
    positions: Vec<u32>,
    recent: VecDeque<(Pair, Vec<u32>)>,
    in_recent: FxHashSet<Pair>,
    recent_features: usize,
    /// The runs of proposals so far.
    count: usize,
    records: FxHashMap<usize, Record>,
    /// The origin's mean time, in seconds.
    scale: f64,
}

impl Runs {
    pub(super) fn new(job: &Job, axes: &Axes, order: Vec<InstanceId>) -> Runs {
        let listed = job.configs.iter().zip(0..).map(|(config, index)| {
            let is_default = job.default_config == Some(ConfigId(index));
            let active = axes.active_in(config).filter(|_| axes.has_defaults || !is_default);
            let mut features = active.as_ref().map_or(Vec::new(), |it| axes.features_of(it));
            if !(is_default && axes.has_defaults) {
                features.push(axes.features as u32 + index);
            }
            Listed { point: active.map(|active| axes.point(active)), features }
        });
        let mut positions = vec![0; order.len()];
        order.iter().zip(0..).for_each(|(instance, at)| positions[instance.index()] = at);
        Runs {
            listed: listed.collect(),
            default: job.default_config,
            order,
            positions,
            recent: VecDeque::new(),
            in_recent: FxHashSet::default(),
            recent_features: 0,
            count: 0,
            records: FxHashMap::default(),
            scale: SHORTEST,
        }
    }

    /// Takes up the runs of earlier legs, which are `pairs`, the oldest first.
    pub(super) fn restore(
        &mut self,
        pairs: &[Pair],
        added: impl Fn(ConfigId) -> Option<Changes>,
        axes: &Axes,
    ) {
        self.count = pairs.len().saturating_sub(WINDOW.0);
        for &pair in &pairs[self.count..] {
            added(pair.config).into_iter().for_each(|changes| self.note(pair, &changes, axes));
        }
    }

    /// `pair` of a proposal has run.
    pub(super) fn note(&mut self, pair: Pair, changes: &Changes, axes: &Axes) {
        if !self.in_recent.insert(pair) {
            return;
        }
        let features = axes.features_of(&axes.active(changes));
        (self.count, self.recent_features) =
            (self.count + 1, self.recent_features + features.len());
        self.recent.push_back((pair, features));
        while self.recent.len() > WINDOW.0 || self.recent_features > WINDOW.1 {
            let Some((pair, features)) = self.recent.pop_front() else { return };
            self.recent_features -= features.len();
            self.in_recent.remove(&pair);
        }
    }

    /// The origin or, where that is forbidden, a drawn configuration.
    pub(super) fn allowed_point(&self, axes: &Axes) -> Point {
        let drawn = self.listed.iter().filter_map(|listed| listed.point.clone());
        let mut points = [axes.origin()].into_iter().chain(drawn);
        points.find(|point| axes.changes(point).is_some()).unwrap_or_else(|| axes.origin())
    }

    pub(super) fn count(&self) -> usize {
        self.count
    }

    /// About the work of one sweep over the runs.
    pub(super) fn features(&self) -> usize {
        self.recent_features + self.listed.iter().map(|it| 2 * it.features.len()).sum::<usize>()
    }

    pub(super) fn set_scale(&mut self, secs: f64) {
        self.scale = secs.max(SHORTEST);
    }

    pub(super) fn order(&self) -> &[InstanceId] {
        &self.order
    }

    /// The latest runs of proposals with their features, the newest first.
    pub(super) fn latest(&self) -> impl Iterator<Item = (Pair, &[u32])> {
        self.recent.iter().rev().map(|(pair, features)| (*pair, &features[..]))
    }

    fn in_use(&self) -> &[InstanceId] {
        &self.order[..self.order.len().min(INSTANCES.0 + self.count / INSTANCES.1)]
    }

    /// The runs of the listed configurations that the model takes.
    fn listed_pairs(&self, ledger: &Ledger) -> Vec<Pair> {
        let each = (LISTED_RUNS.1 / self.listed.len()).clamp(2, LISTED_RUNS.0);
        let of = |config: ConfigId| {
            let pairs = self.in_use().iter().map(move |&instance| Pair { config, instance });
            let most = if Some(config) == self.default { usize::MAX } else { each };
            pairs.filter(|&pair| ledger.known(pair) != Known::AtLeast(Cpu::ZERO)).take(most)
        };
        (0..self.listed.len() as u32).map(ConfigId).flat_map(of).collect()
    }

    pub(super) fn rows(&mut self, model: &Model, ledger: &Ledger) -> Vec<Row<'_>> {
        let sizes = self.sizes(model);
        let listed = self.listed_pairs(ledger).into_iter();
        let listed = listed.map(|pair| (pair, &self.listed[pair.config.index()].features, 0));
        let recent = self.recent.iter().rev().zip(0u32..).map(|((pair, it), age)| (*pair, it, age));
        self.records.clear();
        let mut rows = Vec::new();
        for (pair, features, age) in listed.chain(recent) {
            let instance = self.positions[pair.instance.index()] as usize;
            let is_sound = !ledger.is_disqualified(pair.config);
            let (secs, is_capped) = match ledger.known(pair) {
                Known::AtLeast(Cpu::ZERO) => continue,
                Known::Finished(time) if is_sound => (time.secs(), false),
                Known::AtLeast(time) if is_sound => (time.secs(), true),
                _ => (FAILURE * self.scale * sizes.of(instance), true),
            };
            let record = self.records.entry(instance).or_default();
            (record.runs, record.finished) =
                (record.runs + 1, record.finished + u32::from(!is_capped));
            // The mean is mostly made of the long runs.
            let weight = sizes.of(instance).clamp(0.04, 2.0).sqrt()
                * 0.5f64.powf(f64::from(age) / HALF_LIFE);
            let block = match pair.config {
                config if Some(config) == self.default => BlockId::DEFAULTS,
                config if config.index() < self.listed.len() => BlockId::DRAWN,
                _ => BlockId::of(self.count - 1 - age as usize),
            };
            rows.push(Row {
                block,
                features,
                instance,
                log_time: secs.max(SHORTEST).ln(),
                is_capped,
                weight,
            });
        }
        // An instance that nothing solves says nothing of any configuration.
        rows.retain(|row| self.records[&row.instance].finished > 0);
        rows
    }

    /// The share of the instances in use that nothing has solved, and the part of those on which
    /// the defaults have not simply failed.
    pub(super) fn unsolved(&self, ledger: &Ledger) -> (f64, f64) {
        let unsolved = self.records.iter().filter(|(_, it)| it.finished == 0 && it.runs > 1);
        let fails = |at: usize| {
            let pair = |config| Pair { config, instance: self.order[at] };
            self.default.is_some_and(|it| ledger.known(pair(it)) == Known::Never)
        };
        let count = unsolved.clone().count() as f64;
        let endless = unsolved.filter(|(at, _)| !fails(**at)).count() as f64;
        (count / self.records.len().max(1) as f64, endless / count.max(1.0))
    }

    pub(super) fn sizes(&self, model: &Model) -> Sizes {
        let times: Vec<Option<f64>> = model.instances.iter().map(|it| it.map(f64::exp)).collect();
        let known = times.iter().flatten();
        let mean =
            Some(known.clone().sum::<f64>() / known.count() as f64).filter(|it| it.is_normal());
        let mean = mean.unwrap_or(self.scale);
        Sizes { relative: times.iter().map(|time| time.map(|time| time / mean)).collect(), mean }
    }

    /// An instance on which `config` has not run, and its size. Long ones come up less often.
    pub(super) fn pick(
        &self,
        config: ConfigId,
        sizes: &Sizes,
        ledger: &Ledger,
        rng: &mut ChaCha8Rng,
    ) -> Option<(InstanceId, f64)> {
        const TRIES: usize = 64;
        let in_use = self.in_use();
        (0..TRIES).find_map(|_| {
            let at = rng.random_range(0..in_use.len());
            let pair = Pair { config, instance: in_use[at] };
            let record = self.records.get(&at).copied().unwrap_or_default();
            // One that nothing has solved gets a higher cap each time, and ever fewer tries.
            let (size, chance) = match (record.finished, f64::from(record.runs)) {
                (0, runs) => (2.0 + runs.min(6.0), (1.0 + runs).powi(-2)),
                _ => (sizes.of(at), sizes.of(at).powf(-0.5).min(1.0)),
            };
            let is_new = ledger.is_open(pair, Cpu::from_nanos(1));
            (is_new && rng.random_bool(chance)).then_some((pair.instance, size))
        })
    }

    /// The logarithm of the least time that `pair` takes, over the origin's.
    pub(super) fn time_of(&self, pair: Pair, sizes: &Sizes, ledger: &Ledger) -> f64 {
        match ledger.known(pair) {
            Known::Finished(time) | Known::AtLeast(time) => {
                (time.secs().max(SHORTEST) / (sizes.mean * self.size_of(pair.instance, sizes))).ln()
            }
            Known::Never => FAILURE.ln(),
        }
    }

    pub(super) fn size_of(&self, instance: InstanceId, sizes: &Sizes) -> f64 {
        sizes.of(self.positions[instance.index()] as usize)
    }
}

/// The instances' times at the origin.
#[derive(Default)]
pub(super) struct Sizes {
    /// Over the mean, by position.
    relative: Vec<Option<f64>>,
    /// In seconds.
    pub mean: f64,
}

impl Sizes {
    fn of(&self, position: usize) -> f64 {
        self.relative.get(position).copied().flatten().unwrap_or(1.0)
    }

    /// The mean size of an instance that the audit draws.
    pub(super) fn drawn(&self) -> f64 {
        let sum = |power: f64| self.relative.iter().flatten().map(|it| it.powf(power)).sum::<f64>();
        Some(sum(1.5) / sum(0.5)).filter(|size| size.is_normal()).unwrap_or(1.0)
    }
}

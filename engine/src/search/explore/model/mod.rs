//! The model of the parameters' effects, which learns from every run.
//!
//! It proposes challengers, names a favourite, and tells each race what to expect. It never names
//! the leader.

mod blame;
mod blocks;
mod favourite;
mod posterior;
mod regression;
mod thompson;
mod training_data;

use super::axes::Point;
use super::configs::Configs;
use super::race::{self, Belief};
use super::timings::{SHORTEST, Timings};
use crate::job::{ConfigId, Pair};
use crate::runs::ledger::{Known, Ledger};
use crate::space::Changes;
use posterior::{Amounts, Posterior};
use rand_chacha::ChaCha8Rng;
use regression::Regression;
use std::collections::BTreeMap;
use std::sync::Arc;
use thompson::{Boldness, Neighbourhood};
use training_data::TrainingData;

/// The posterior is this many of the latest draws. A fit renews a quarter of them, and a thorough
/// one makes three times as many.
const DRAWS: usize = 32;
/// A fit makes as many sweeps as visit about this many features for each new run.
const WORK_PER_RUN: usize = 250_000;
/// Proposals are cooled, since the draws for hundreds of parameters add up in one.
const SEARCHING: Boldness = Boldness { share: 0.7, temperature: 0.55, price: 0.0, undo: 0.12 };
/// Near the end few parameters are still in doubt, and each should be tried both ways.
const CLOSING: Boldness = Boldness { share: 1.0, temperature: 1.0, price: 0.0, undo: 0.35 };
/// The search leans half on the model in a space that has this many moves from any one point.
const MANY_MOVES: f64 = 80.0;
/// A model that is not trusted may be off by this much in the logarithm of any ratio.
const UNTRUSTED_SPREAD: f64 = 0.3;
/// On an instance where a leader came to grief, a run is bad if it takes this many times the usual.
pub(super) const RUINOUS: f64 = 3.0;

pub(super) struct Model {
    data: TrainingData,
    regression: Regression,
    posterior: Posterior,
    /// The point that the model takes to be fastest. It may never have run.
    centre: Point,
    /// What each move from the centre would do, worked out when a proposal first needs it.
    moves: Option<(Neighbourhood, Boldness)>,
    /// The origin's time in seconds on each instance that has had a run, and their mean.
    sizes: Vec<Option<f64>>,
    mean_size: f64,
    /// The runs that have ended since the last fit.
    news: usize,
    reliance: f64,
    /// The instances on which a configuration was wrong or ruinous, with those that were probed.
    suspect_instances: BTreeMap<usize, Vec<ConfigId>>,
}

fn features(config: ConfigId, configs: &Configs) -> Arc<[u32]> {
    let axes = &configs.axes;
    let mut features = configs
        .changes(config)
        .map_or(Vec::new(), |changes| axes.features_of(&axes.active(changes)));
    if config.index() < configs.listed && !(Some(config) == configs.default && axes.has_defaults) {
        features.push(axes.features as u32 + config.0);
    }
    features.into()
}

impl Model {
    /// `runs` are those of earlier legs, about in the order in which they were made.
    pub(super) fn new(configs: &Configs, runs: &[Pair]) -> Model {
        let dropped = runs.len().saturating_sub(training_data::MOST_RUNS);
        let mut model = Model {
            data: TrainingData::default(),
            regression: Regression::new(&configs.axes, configs.listed),
            posterior: Posterior::default(),
            centre: configs.axes.origin(),
            moves: None,
            sizes: Vec::new(),
            mean_size: SHORTEST,
            news: 0,
            reliance: 1.0 / (1.0 + (MANY_MOVES / configs.axes.features as f64).powi(2)),
            suspect_instances: BTreeMap::new(),
        };
        runs[dropped..].iter().for_each(|&pair| model.note(pair, configs));
        model
    }

    pub(super) fn note(&mut self, pair: Pair, configs: &Configs) {
        self.news += 1;
        self.data.note(pair, || features(pair.config, configs));
    }

    pub(super) fn is_fitted(&self) -> bool {
        self.posterior.len() > 0
    }

    pub(super) fn is_suspect(&self, position: usize) -> bool {
        self.suspect_instances.contains_key(&position)
    }

    /// Whether enough runs have ended to pay for another fit. A large space needs more of them.
    pub(super) fn is_stale(&self) -> bool {
        let for_planning = self.centre.len().pow(2) / 2_400;
        // The less the search leans on the model, the less often it pays to fit it.
        let batch =
            (self.data.count / 100).max(for_planning).clamp(8, 64) as f64 / self.reliance.max(0.25);
        self.posterior.len() == 0
            || self.news as f64 >= batch.min(self.data.count as f64 / 4.0 + 1.0)
    }

    pub(super) fn fit(
        &mut self,
        is_thorough: bool,
        leader: ConfigId,
        configs: &Configs,
        timings: &Timings,
        ledger: &Ledger,
        rng: &mut ChaCha8Rng,
    ) {
        let sweeps =
            (self.news * WORK_PER_RUN / self.data.features.max(1)).clamp(8, 32) * 4 / DRAWS;
        let [sweeps, thorough] =
            [sweeps, 4].map(|most| (most as f64 * self.reliance).ceil().max(1.0) as usize);
        // Each fit chooses the pairs and the weights for the next, so the first takes three turns.
        let fits = match (self.posterior.len(), is_thorough) {
            (0, _) => vec![(DRAWS / 4, thorough), (DRAWS / 4, thorough), (DRAWS, thorough)],
            (_, true) => vec![(3 * DRAWS, thorough)],
            (_, false) => vec![(DRAWS / 4, sweeps)],
        };
        self.mean_size = if self.sizes.is_empty() {
            timings.longest.secs().max(SHORTEST)
        } else {
            self.mean_size
        };
        for (draws, sweeps) in fits {
            let rows = self.data.rows(|at| self.size(at), self.mean_size, timings, ledger);
            self.posterior.extend(self.regression.fit(&rows, draws, sweeps, rng), draws.max(DRAWS));
            self.sizes = self.regression.instances.iter().map(|log| log.map(f64::exp)).collect();
            let mean = self.sizes.iter().flatten().sum::<f64>()
                / self.sizes.iter().flatten().count() as f64;
            self.mean_size = if mean.is_normal() { mean } else { self.mean_size };
        }
        let axes = &configs.axes;
        // The leader may have found something that no single move from the centre leads to.
        let of_leader = configs.changes(leader).map(|changes| axes.point(axes.active(changes)));
        let time = |point: &Point| {
            axes.features_at(point)
                .map_or(f64::INFINITY, |features| self.posterior.time(&features).mean())
        };
        if let Some(point) = of_leader.filter(|point| time(point) < time(&self.centre)) {
            self.centre = point;
        }
        favourite::improve(&mut self.centre, 0.0, axes, &self.posterior);
        (self.moves, self.news) = (None, 0);
    }

    /// The origin's time in seconds on the instance at `position`.
    pub(super) fn size(&self, position: usize) -> f64 {
        self.sizes.get(position).copied().flatten().unwrap_or(self.mean_size)
    }

    pub(super) fn mean_size(&self) -> f64 {
        self.mean_size
    }

    /// The standard deviation of what the model leaves unexplained of a run's log time.
    pub(super) fn residual(&self) -> f64 {
        self.regression.noise
    }

    /// How far the search leans on the model, from 0 to 1. Races can try all of a few moves from the
    /// leader, but only the model can weigh hundreds of them at once.
    pub(super) fn reliance(&self) -> f64 {
        self.reliance
    }

    fn time(&self, config: ConfigId, configs: &Configs) -> Amounts {
        self.posterior.time(&features(config, configs))
    }

    /// What to expect of the logarithm of the time of `config` over that of `other`.
    pub(super) fn prior(
        &self,
        config: ConfigId,
        other: ConfigId,
        configs: &Configs,
        timings: &Timings,
    ) -> Belief {
        let [own, others] = [config, other].map(|config| features(config, configs));
        let difference = self.posterior.time(&own).over(&self.posterior.time(&others));
        // What the model leaves unexplained beyond the runs' own spread is its misfit. Two
        // configurations share more of that the fewer features they differ in.
        let shared = own.iter().filter(|feature| others.binary_search(feature).is_ok()).count();
        let distance = (own.len() + others.len() - 2 * shared) as f64
            / (self.data.features as f64 / self.data.runs.len() as f64).max(1.0);
        let unexplained = (self.residual().powi(2) - timings.spread().powi(2)).max(0.0);
        let misfit = 2.0 * unexplained * distance.min(1.0)
            + (1.0 - self.reliance) * UNTRUSTED_SPREAD.powi(2);
        let mean = difference.mean();
        // Even a model that fits well is taken to be off by a few per cent.
        let variance = (difference.bound(1.0) - mean).powi(2) + misfit + 0.03_f64.powi(2);
        Belief { mean: self.reliance * mean, variance }
    }

    /// The logarithm of the time of `config` over that of `other`, by the model alone.
    pub(super) fn slowdown(&self, config: ConfigId, other: ConfigId, configs: &Configs) -> f64 {
        let [own, others] =
            [config, other].map(|config| self.posterior.time(&features(config, configs)));
        own.over(&others).mean()
    }

    /// The time of `config` over that of `other`, in each draw.
    pub(super) fn ratios(&self, config: ConfigId, other: ConfigId, configs: &Configs) -> Vec<f64> {
        self.time(config, configs)
            .over(&self.time(other, configs))
            .0
            .into_iter()
            .map(f64::exp)
            .collect()
    }

    /// A new configuration by Thompson sampling, near the centre.
    pub(super) fn propose(
        &mut self,
        is_closing: bool,
        configs: &Configs,
        timings: &Timings,
        rng: &mut ChaCha8Rng,
    ) -> Option<Changes> {
        let axes = &configs.axes;
        let (moves, boldness) = self.moves.get_or_insert_with(|| {
            let moves = Neighbourhood::of(&self.centre, axes, &self.posterior);
            let closing = Boldness { price: race::price(timings), ..CLOSING };
            let boldness = moves
                .tamed(if is_closing && axes.has_defaults { closing } else { SEARCHING }, axes);
            (moves, boldness)
        });
        moves.vary(&self.centre, *boldness, axes, rng)
    }

    /// The centre, with only the changes that seem to earn their price.
    pub(super) fn favourite(&self, configs: &Configs, timings: &Timings) -> Option<Changes> {
        let (axes, mut point) = (&configs.axes, self.centre.clone());
        let price = if axes.has_defaults { race::price(timings) } else { 0.0 };
        favourite::improve(&mut point, price, axes, &self.posterior);
        favourite::trim(&mut point, price, axes, &self.posterior);
        axes.changes(&point)
    }

    /// The parameters that `config` changes, the weakest first, each with the logarithm of what it saves.
    pub(super) fn savings(&self, config: ConfigId, configs: &Configs) -> Vec<(usize, f64)> {
        let (Some(changes), axes) = (configs.changes(config), &configs.axes) else {
            return Vec::new();
        };
        let savings = favourite::savings(&axes.point(axes.active(changes)), axes, &self.posterior);
        let known = BTreeMap::from_iter(
            savings.into_iter().filter_map(|(at, saving)| Some((at, saving?.mean()))),
        );
        let mut savings = Vec::from_iter(
            changes.parameters().map(|at| (at, known.get(&at).copied().unwrap_or(0.0))),
        );
        savings.sort_by(|a, b| a.1.total_cmp(&b.1));
        savings
    }

    /// A leader has been undone by its run on the instance at `position`.
    pub(super) fn suspect(&mut self, position: usize) {
        self.suspect_instances.entry(position).or_default();
    }

    /// Bans the values that explain wrong or ruinous runs. Gives the runs that would help to explain
    /// the others, each with the position of its instance.
    pub(super) fn blame(
        &mut self,
        configs: &mut Configs,
        timings: &Timings,
        ledger: &Ledger,
        rng: &mut ChaCha8Rng,
    ) -> Vec<(Changes, usize)> {
        let is_wrong = |pair: Pair| ledger.fault_of(pair.config) == Some(pair.instance);
        let wrong = self.data.runs.iter().filter(|(pair, _)| is_wrong(*pair));
        wrong.for_each(|(pair, _)| {
            _ = self.suspect_instances.entry(timings.position(pair.instance)).or_default()
        });
        let (mut probes, axes) = (Vec::new(), &mut configs.axes);
        for (&at, probed) in &mut self.suspect_instances {
            let ruinous = RUINOUS * self.sizes.get(at).copied().flatten().unwrap_or(self.mean_size);
            let mut runs = blame::Runs::default();
            for (pair, features) in
                self.data.runs.iter().filter(|(pair, _)| timings.position(pair.instance) == at)
            {
                match ledger.known(*pair) {
                    known if is_wrong(*pair) || known.time().secs() >= ruinous => {
                        runs.bad.push((pair.config, features))
                    }
                    Known::Finished(_) => runs.good.push(features),
                    _ => {}
                }
            }
            let variants = blame::advance(runs, probed, axes, rng);
            probes.extend(variants.iter().filter_map(|point| Some((axes.changes(point)?, at))));
        }
        for (level, axis) in self.centre.iter_mut().zip(&axes.all) {
            *level = if axis.banned.contains(level) { axis.origin } else { *level };
        }
        probes
    }
}

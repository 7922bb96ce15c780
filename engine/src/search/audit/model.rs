//! Predicts how slow each configuration is from a few runs of some of them.
//!
//! A runtime is taken as a product: the instance's scale, a factor for each parameter value and
//! each pair of values, and one for the configuration itself. A factor is fitted as time observed
//! over time expected, which weighs long runs as a mean does, and is drawn towards 1.

use super::features::{Features, Grouping};
use crate::job::ConfigId;
use std::sync::Arc;

/// How many runs of average length it takes to move a factor halfway from 1 to what they show.
const INERTIA_OF_VALUE: f64 = 5.0;
const INERTIA_OF_PAIR: f64 = 50.0;
const INERTIA_OF_CONFIG: f64 = 20.0;
/// The same when nothing else tells configurations apart.
const INERTIA_OF_LONE_CONFIG: f64 = 2.0;
/// The solver's authors chose its default values with care.
const DEFAULT_VALUE_FACTOR: f64 = 0.95;
/// What it takes to leave no doubt.
const FEWEST_PAIRS: usize = 12;
const STANDARD_ERRORS: f64 = 3.5;
const MOST_SWEEPS: usize = 20;
/// Large jobs get fewer sweeps, to keep a fit near this many steps.
const STEPS_PER_FIT: usize = 1_000_000;

/// The capped times, in seconds, of some configurations on one instance under one cap.
pub(super) type Block = Vec<(ConfigId, f64)>;

pub(super) struct Model {
    features: Arc<Features>,
    default: Option<ConfigId>,
    /// For each grouping, the factor of each group.
    factors: Vec<Vec<f64>>,
    own_factors: Vec<f64>,
    /// The product of each configuration's factors.
    slowness: Vec<f64>,
    blocks: Vec<Block>,
}

impl Model {
    pub(super) fn new(features: Arc<Features>, configs: usize, default: Option<ConfigId>) -> Model {
        let groupings = features.single.iter().chain(&features.paired);
        Model {
            factors: groupings.map(|grouping| vec![1.0; grouping.groups]).collect(),
            features,
            default,
            own_factors: vec![1.0; configs],
            slowness: vec![1.0; configs],
            blocks: Vec::new(),
        }
    }

    /// Whether it can say anything of a configuration that has not run.
    pub(super) fn generalises(&self) -> bool {
        !self.features.single.is_empty()
    }

    pub(super) fn slowness(&self, config: ConfigId) -> f64 {
        self.slowness[config.index()]
    }

    /// The mean time of a configuration of slowness 1 over the latest `count` blocks.
    pub(super) fn recent_scale(&self, count: usize) -> f64 {
        self.blocks.iter().rev().take(count).map(|block| self.scale(block)).sum::<f64>()
            / count as f64
    }

    /// Whether the latest `count` blocks leave no doubt that `config` is slower than `leader`.
    pub(super) fn is_beaten(&self, config: ConfigId, leader: ConfigId, count: usize) -> bool {
        let time = |block: &Block, of| block.iter().find(|run| run.0 == of).map(|run| run.1);
        let recent = self.blocks.iter().rev().take(count);
        let gaps: Vec<f64> =
            recent.filter_map(|block| Some(time(block, config)? - time(block, leader)?)).collect();
        let (pairs, sum) = (gaps.len() as f64, gaps.iter().sum::<f64>());
        let squares: f64 = gaps.iter().map(|gap| (gap - sum / pairs).powi(2)).sum();
        gaps.len() >= FEWEST_PAIRS && sum > STANDARD_ERRORS * squares.sqrt()
    }

    fn scale(&self, block: &Block) -> f64 {
        let expected: f64 = block.iter().map(|&(config, _)| self.slowness(config)).sum();
        block.iter().map(|&(_, time)| time).sum::<f64>() / expected
    }

    pub(super) fn learn(&mut self, blocks: impl Iterator<Item = Block>) {
        self.blocks.extend(blocks);
        let runs: usize = self.blocks.iter().map(Vec::len).sum();
        let unit = self.blocks.iter().flatten().map(|&(_, time)| time).sum::<f64>() / runs as f64;
        let steps = runs + self.slowness.len() * (self.factors.len() + 1);
        if unit > 0.0 {
            (0..(STEPS_PER_FIT / steps).clamp(2, MOST_SWEEPS)).for_each(|_| self.sweep(unit));
        }
    }

    /// Refits every factor once, given the others.
    fn sweep(&mut self, unit: f64) {
        let mut evidence = vec![Evidence::default(); self.slowness.len()];
        for block in &self.blocks {
            let scale = self.scale(block);
            for &(config, time) in block {
                evidence[config.index()].observed += time / unit;
                evidence[config.index()].exposure += scale / unit;
            }
        }
        let features = &self.features;
        let single = features.single.iter().map(|group| (group, INERTIA_OF_VALUE, self.default));
        let paired = features.paired.iter().map(|group| (group, INERTIA_OF_PAIR, None));
        for ((grouping, inertia, default), factors) in single.chain(paired).zip(&mut self.factors) {
            refit(grouping, inertia, default, &evidence, factors, &mut self.slowness);
        }
        let inertia = if self.generalises() { INERTIA_OF_CONFIG } else { INERTIA_OF_LONE_CONFIG };
        for (index, Evidence { observed, exposure }) in evidence.into_iter().enumerate() {
            let shared = self.slowness[index] / self.own_factors[index];
            self.own_factors[index] = (observed + inertia) / (exposure * shared + inertia);
            self.slowness[index] = shared * self.own_factors[index];
        }
    }
}

/// The time that some runs took, and the time that they would take with a factor of 1.
#[derive(Clone, Copy, Default)]
struct Evidence {
    observed: f64,
    exposure: f64,
}

fn refit(
    grouping: &Grouping,
    inertia: f64,
    default: Option<ConfigId>,
    evidence: &[Evidence],
    factors: &mut [f64],
    slowness: &mut [f64],
) {
    let mut groups = vec![Evidence { observed: inertia, exposure: inertia }; grouping.groups];
    if let Some(default) = default {
        groups[grouping.of[default.index()] as usize].observed *= DEFAULT_VALUE_FACTOR;
    }
    for ((&group, seen), slowness) in grouping.of.iter().zip(evidence).zip(&mut *slowness) {
        *slowness /= factors[group as usize];
        groups[group as usize].observed += seen.observed;
        groups[group as usize].exposure += seen.exposure * *slowness;
    }
    for (factor, group) in factors.iter_mut().zip(groups) {
        *factor = group.observed / group.exposure;
    }
    for (&group, slowness) in grouping.of.iter().zip(slowness) {
        *slowness *= factors[group as usize];
    }
}

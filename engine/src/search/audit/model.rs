//! Estimates how slow each configuration is from a few runs of some of them.
//!
//! The model of the effects predicts it from the parameters' values. A configuration's own runs then
//! correct that, as time observed over time expected, which weighs long runs as a mean does.

use super::features::Features;
use crate::effects::{Regression, Row, Terms};
use crate::job::ConfigId;
use rand_chacha::ChaCha8Rng;
use std::sync::Arc;

/// The prediction counts as this many of a configuration's runs. The first number is for a list
/// that has no values to predict from.
const PREDICTION_RUNS: [f64; 2] = [2.0, 8.0];

/// The capped times, in seconds, of some configurations on one instance under one cap.
pub(super) type Block = Vec<(ConfigId, f64)>;

pub(super) struct Model {
    features: Arc<Features>,
    regression: Regression,
    /// Each configuration's mean time, up to a common factor.
    slowness: Vec<f64>,
    blocks: Vec<Block>,
}

impl Model {
    pub(super) fn new(features: Arc<Features>) -> Model {
        Model {
            regression: Regression::new(features.factors.clone()),
            slowness: vec![1.0; features.of_config.len()],
            features,
            blocks: Vec::new(),
        }
    }

    /// Whether it can say anything of a configuration that has not run.
    pub(super) fn generalises(&self) -> bool {
        self.features.factors.feature_count() > 0
    }

    pub(super) fn slowness(&self, config: ConfigId) -> f64 {
        self.slowness[config.index()]
    }

    /// The mean time of a configuration of slowness 1 over the latest `count` blocks.
    pub(super) fn recent_scale(&self, count: usize) -> f64 {
        self.blocks.iter().rev().take(count).map(|block| self.scale(block)).sum::<f64>()
            / count as f64
    }

    fn scale(&self, block: &Block) -> f64 {
        let expected: f64 = block.iter().map(|&(config, _)| self.slowness(config)).sum();
        block.iter().map(|&(_, time)| time).sum::<f64>() / expected
    }

    pub(super) fn learn(&mut self, blocks: Vec<Block>, rng: &mut ChaCha8Rng) {
        self.blocks.extend(blocks);
        let runs: usize = self.blocks.iter().map(Vec::len).sum();
        let mean = self.blocks.iter().flatten().map(|&(_, time)| time).sum::<f64>() / runs as f64;
        if mean == 0.0 {
            return;
        }
        let predicted = self.predict(mean, rng);
        let prior = mean * PREDICTION_RUNS[usize::from(self.generalises())];
        // The blocks' scales and the corrections depend on each other, and settle in a few turns.
        for _ in 0..8 {
            let mut totals = vec![(prior, prior); predicted.len()];
            for block in &self.blocks {
                let scale = self.scale(block);
                for &(config, time) in block {
                    let (observed, expected) = &mut totals[config.index()];
                    *observed += time;
                    *expected += scale * predicted[config.index()];
                }
            }
            let corrected = predicted.iter().zip(totals);
            self.slowness = corrected.map(|(it, totals)| it * totals.0 / totals.1).collect();
        }
    }

    /// Each configuration's slowness by its values alone, where a run takes `mean` seconds on average.
    fn predict(&mut self, mean: f64, rng: &mut ChaCha8Rng) -> Vec<f64> {
        let features = &self.features.of_config;
        if !self.generalises() {
            return vec![1.0; features.len()];
        }
        let mut rows = Vec::new();
        for (instance, block) in self.blocks.iter().enumerate() {
            rows.extend(block.iter().map(|&(config, time)| Row {
                features: &features[config.index()],
                config: config.index(),
                instance,
                period: 0,
                // It is the capped time that the audit minimises, and even a zero needs a logarithm.
                log_time: (time / mean + 1e-3).ln(),
                is_capped: false,
                weight: 1.0,
            }));
        }
        let terms = Terms::mean(&self.regression.fit(&rows, 32, 1, rng));
        features.iter().map(|features| terms.effect(features).0.exp()).collect()
    }
}

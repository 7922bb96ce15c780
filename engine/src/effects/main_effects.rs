//! Each parameter's effect by itself, from the model that the search steers by.

use super::features::{Factors, FeatureSet};
use super::levels::Levels;
use super::regression::Regression;
use super::residuals::Row;
use super::terms::Terms;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

/// The effects are averaged over about this many of the configurations.
const MOST_AVERAGED: usize = 200;

/// For each parameter and each of its values, what that value adds to the logarithm of the time, on
/// average over the configurations. Effects that do not stand out from the noise shrink to nothing.
///
/// `times` has the logarithm of each configuration's time, and the number of runs behind it. Only the
/// differences between the values of one parameter have a meaning.
///
/// # Panics
///
/// If a parameter has fewer configurations than `times`.
pub fn main_effects(parameters: &[Levels], times: &[(f64, f64)]) -> Vec<Vec<f64>> {
    let (factors, mut sets) = Levels::features(parameters, times.len(), None);
    let row = |(config, (features, &(log_time, weight)))| Row {
        features,
        config,
        instance: 0,
        period: 0,
        log_time,
        is_capped: false,
        weight,
    };
    let rows = Vec::from_iter(sets.iter().zip(times).enumerate().map(row));
    if rows.is_empty() {
        return factors.all().iter().map(|factor| vec![0.0; factor.levels]).collect();
    }
    let mut regression = Regression::new(factors.clone());
    regression.is_sceptical = true;
    let draws = regression.fit(&rows, 32, 4, &mut ChaCha8Rng::seed_from_u64(0));
    let terms = Terms::mean(&draws);
    let averaged = Vec::from_iter((0..times.len()).step_by(times.len().div_ceil(MOST_AVERAGED)));
    let of_parameter = |(parameter, levels): (usize, &Levels)| {
        let mut sums = vec![0.0; factors.all()[parameter].levels];
        for &config in &averaged {
            factors.toggle(&mut sets[config], parameter, levels.of_config[config]);
            for (level, sum) in sums.iter_mut().enumerate() {
                *sum += added(&terms, &factors, parameter, level, &mut sets[config])
                    / averaged.len() as f64;
            }
            factors.toggle(&mut sets[config], parameter, levels.of_config[config]);
        }
        sums
    };
    parameters.iter().enumerate().map(of_parameter).collect()
}

/// The terms that depend on `parameter`, at `level`. `others` lacks its features.
fn added(
    terms: &Terms,
    factors: &Factors,
    parameter: usize,
    level: usize,
    others: &mut FeatureSet,
) -> f64 {
    let own = factors.features_of(parameter);
    factors.toggle(others, parameter, level);
    let interactions = terms.interactions.iter().filter(|(interaction, _)| {
        interaction.features().any(|feature| own.contains(&feature)) && interaction.fits(others)
    });
    let joint: f64 = interactions.map(|(_, term)| term).sum();
    factors.toggle(others, parameter, level);
    joint + factors.at(parameter, level).map(|feature| terms.single[feature]).sum::<f64>()
}

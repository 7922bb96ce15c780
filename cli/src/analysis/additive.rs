//! Fits numbers as a sum with one term for each parameter's value.
//!
//! On a complete grid the terms are the values' plain means. Anywhere else the parameters change
//! together and the runs are few, so the terms come from the model that the search steers by.

use leaps_engine::{Levels, main_effects};

/// One parameter.
pub(super) struct Factor {
    /// Each observation's group.
    pub group_of: Vec<usize>,
    pub groups: usize,
    pub are_numbers: bool,
}

pub(super) struct Fit {
    pub mean: f64,
    /// For each factor, each group's term. Over the observations they average zero.
    pub terms: Vec<Vec<f64>>,
    pub residuals: Vec<f64>,
    pub is_grid: bool,
}

pub(super) fn fit(values: &[f64], weights: &[f64], factors: &[Factor]) -> Fit {
    let (is_grid, count) = (is_grid(values.len(), factors), values.len() as f64);
    let mut terms = if is_grid {
        factors.iter().map(|factor| plain_means(values, factor)).collect()
    } else {
        let levels =
            |it: &Factor| Levels { of_config: it.group_of.clone(), are_ordered: it.are_numbers };
        let times = Vec::from_iter(values.iter().copied().zip(weights.iter().copied()));
        main_effects(&Vec::from_iter(factors.iter().map(levels)), &times)
    };
    let mean = values.iter().sum::<f64>() / count;
    let mut residuals = Vec::from_iter(values.iter().map(|value| value - mean));
    for (factor, terms) in factors.iter().zip(&mut terms) {
        let centre = factor.group_of.iter().map(|&group| terms[group]).sum::<f64>() / count;
        terms.iter_mut().for_each(|term| *term -= centre);
        residuals.iter_mut().zip(&factor.group_of).for_each(|(it, &group)| *it -= terms[group]);
    }
    Fit { mean, terms, residuals, is_grid }
}

/// The mean of each group of a complete grid.
fn plain_means(values: &[f64], factor: &Factor) -> Vec<f64> {
    let (mut means, size) = (vec![0.0; factor.groups], (values.len() / factor.groups) as f64);
    values.iter().zip(&factor.group_of).for_each(|(value, &group)| means[group] += value / size);
    means
}

/// Whether each combination of the factors' groups has as many observations as any other.
fn is_grid(count: usize, factors: &[Factor]) -> bool {
    let cells = factors.iter().try_fold(1usize, |cells, it| cells.checked_mul(it.groups));
    let Some(cells) = cells.filter(|&cells| count.is_multiple_of(cells)) else { return false };
    let mut counts = vec![0; cells];
    for at in 0..count {
        counts[factors.iter().fold(0, |cell, it| cell * it.groups + it.group_of[at])] += 1;
    }
    counts.iter().all(|&it| it == count / cells)
}

#[test]
fn a_few_effects_are_found_among_many_parameters_that_change_together() {
    use rand::{Rng, SeedableRng};
    let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(5);
    let mut factor = |_| {
        let group_of =
            (0..300).map(|_| if rng.random_bool(0.2) { rng.random_range(1..3) } else { 0 });
        Factor { group_of: group_of.collect(), groups: 3, are_numbers: false }
    };
    let mut factors = Vec::from_iter((0..60).map(&mut factor));
    // The ninth mostly follows the first, and does nothing by itself.
    factors[9].group_of = [&factors[0].group_of[..240], &factors[9].group_of[240..]].concat();
    let truth = |at: usize| {
        [0.0, 0.8, -0.3][factors[0].group_of[at]] + [0.0, 0.0, 0.5][factors[7].group_of[at]]
    };
    let values = Vec::from_iter((0..300).map(|at| truth(at) + rng.random_range(-0.4..0.4)));
    let spread = |terms: &Vec<f64>| {
        terms.iter().fold(0f64, |most, a| terms.iter().fold(most, |most, b| most.max(a - b)))
    };
    let spreads = Vec::from_iter(fit(&values, &[1.0; 300], &factors).terms.iter().map(spread));
    assert!((spreads[0] - 1.1).abs() < 0.15 && (spreads[7] - 0.5).abs() < 0.15, "{spreads:?}");
    assert_eq!(spreads.iter().filter(|&&spread| spread > 0.15).count(), 2, "{spreads:?}");
}

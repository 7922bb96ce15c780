//! Fits numbers as a sum with one term for each parameter's value.
//!
//! On a complete grid the terms are the values' plain means. Anywhere else the parameters change
//! together and the runs are few, so all terms are fitted jointly, and those of a parameter that
//! does not stand out from the noise shrink to nothing (ridge regression with MacKay's update).

const SWEEPS: usize = 60;
/// The first guess at the noise's variance over that of a parameter's terms, and its limits.
const FIRST_SHRINKAGE: f64 = 4.0;
const SHRINKAGE: (f64, f64) = (0.01, 1e6);
/// A parameter keeps its terms only if they are this many times what chance would give, in variance.
const EVIDENCE: f64 = 2.0;

/// One parameter.
pub(super) struct Factor {
    /// Each observation's group.
    pub group_of: Vec<usize>,
    pub groups: usize,
}

pub(super) struct Fit {
    pub mean: f64,
    /// For each factor, each group's term. Over the observations they average zero.
    pub terms: Vec<Vec<f64>>,
    pub residuals: Vec<f64>,
    pub is_grid: bool,
}

pub(super) fn fit(values: &[f64], weights: &[f64], factors: &[Factor]) -> Fit {
    let is_grid = is_grid(values.len(), factors);
    let weights = if is_grid { &vec![1.0; values.len()] } else { weights };
    let mut residuals = values.to_vec();
    let mut terms = Vec::from_iter(factors.iter().map(|factor| vec![0.0; factor.groups]));
    let mut shrinkage = vec![if is_grid { 0.0 } else { FIRST_SHRINKAGE }; factors.len()];
    let mut freedom = vec![0.0; factors.len()];
    for sweep in 0..if is_grid { 1 } else { SWEEPS } {
        for (at, factor) in factors.iter().enumerate() {
            freedom[at] = refit(factor, shrinkage[at], weights, &mut terms[at], &mut residuals);
        }
        if sweep % 3 == 2 {
            let squares: f64 =
                residuals.iter().zip(weights).map(|(it, weight)| weight * it * it).sum();
            let noise =
                squares / (values.len() as f64 - 1.0 - freedom.iter().sum::<f64>()).max(1.0);
            for (at, terms) in terms.iter().enumerate() {
                let size = terms.iter().map(|term| term * term).sum::<f64>().max(1e-18);
                let wanted = EVIDENCE * noise * freedom[at] / size;
                shrinkage[at] = wanted.clamp(SHRINKAGE.0, SHRINKAGE.1);
            }
        }
    }
    let count = values.len() as f64;
    for (factor, terms) in factors.iter().zip(&mut terms) {
        let centre = factor.group_of.iter().map(|&group| terms[group]).sum::<f64>() / count;
        terms.iter_mut().for_each(|term| *term -= centre);
    }
    Fit { mean: values.iter().sum::<f64>() / count, terms, residuals, is_grid }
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

/// Fits one factor's terms and the common level, given the rest. Returns its degrees of freedom.
fn refit(
    factor: &Factor,
    shrinkage: f64,
    weights: &[f64],
    terms: &mut [f64],
    residuals: &mut [f64],
) -> f64 {
    let mut sums = vec![(0.0, 0.0); factor.groups];
    for ((&group, residual), weight) in factor.group_of.iter().zip(&*residuals).zip(weights) {
        sums[group] = (sums[group].0 + weight * (residual + terms[group]), sums[group].1 + weight);
    }
    let trust = |&(_, weight): &(f64, f64)| weight / (weight + shrinkage);
    let trusted: f64 = sums.iter().map(trust).sum();
    let level = sums.iter().map(|it| trust(it) * it.0 / it.1).sum::<f64>() / trusted;
    let new = Vec::from_iter(sums.iter().map(|it| trust(it) * (it.0 / it.1 - level)));
    for (&group, residual) in factor.group_of.iter().zip(residuals) {
        *residual += terms[group] - new[group] - level;
    }
    terms.copy_from_slice(&new);
    trusted - sums.iter().map(|it| trust(it).powi(2)).sum::<f64>() / trusted
}

#[test]
fn a_few_effects_are_found_among_many_parameters_that_change_together() {
    use rand::{Rng, SeedableRng};
    let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(5);
    let mut factor = |_| {
        let group_of =
            (0..300).map(|_| if rng.random_bool(0.2) { rng.random_range(1..3) } else { 0 });
        Factor { group_of: group_of.collect(), groups: 3 }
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

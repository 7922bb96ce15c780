//! The uncertainty of a ratio of two means, from the coin that ordered each pair of runs.
//!
//! If the true ratio is x, each pair's baseline cost less x times its candidate cost is as likely
//! to have either sign, whatever the machine does. The values of x that a sign-flip test of that
//! does not refute lie between two quantiles of the ratios of all subsets of the pairs (Hartigan,
//! 1969). So the interval is exact for a few pairs too, and needs no model of the noise.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// Up to this many pairs, every subset is used. Beyond that, as many subsets are drawn at random.
const MOST_LISTED: usize = 11;

/// The chance that the true ratio lies beyond either end of a 95 % interval.
pub(crate) const RISK: f64 = 0.025;

/// The sum of the second numbers over that of the first.
pub(super) fn ratio(costs: impl Iterator<Item = [f64; 2]>) -> Option<f64> {
    let [first, second] = costs.fold([0.0; 2], |sum, pair| [sum[0] + pair[0], sum[1] + pair[1]]);
    Some(second / first).filter(|ratio| ratio.is_finite())
}

/// The fewest pairs that can give an interval with this `risk` at each end.
pub(crate) fn fewest_pairs(risk: f64) -> usize {
    (-risk.log2()).ceil() as usize
}

/// An interval for [`ratio`] that errs at each end with probability at most `risk`.
pub(crate) fn interval(pairs: &[[f64; 2]], risk: f64) -> Option<[f64; 2]> {
    let subsets = 1_usize << pairs.len().min(MOST_LISTED.max(fewest_pairs(risk)));
    let beyond = ((risk * subsets as f64) as usize).checked_sub(1)?;
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let of_subset = |subset: usize| {
        let mut has = |at: usize| {
            if pairs.len() <= MOST_LISTED { subset >> at & 1 == 1 } else { rng.random() }
        };
        ratio((0..pairs.len()).filter(|&at| has(at)).map(|at| pairs[at]))
    };
    let mut ratios = Vec::from_iter((1..subsets).filter_map(of_subset));
    ratios.sort_by(f64::total_cmp);
    Some([*ratios.get(beyond)?, ratios[ratios.len() - 1 - beyond]])
}

/// The interval for pairs that are made in rounds, each over the same `instances`.
///
/// A gain that differs between those is no uncertainty about them, but it widens [`interval`]. Where
/// it doubles the width, Welch's t interval on the differences between the rounds takes its place.
pub(crate) fn interval_in_rounds(
    pairs: &[[f64; 2]],
    instances: usize,
    risk: f64,
) -> Option<[f64; 2]> {
    let overall = interval(pairs, risk)?;
    let rounds = pairs.len() / instances;
    if instances == 1 || rounds < 2 || !pairs.len().is_multiple_of(instances) {
        return Some(overall);
    }
    let (ratio, count) = (ratio(pairs.iter().copied())?, rounds as f64);
    let variances = Vec::from_iter((0..instances).map(|instance| {
        let residuals =
            || pairs[instance..].iter().step_by(instances).map(|pair| pair[1] - ratio * pair[0]);
        let mean = residuals().sum::<f64>() / count;
        count * residuals().map(|residual| (residual - mean).powi(2)).sum::<f64>() / (count - 1.0)
    }));
    let variance: f64 = variances.iter().sum();
    let freedom = (count - 1.0)
        * (variance.powi(2) / variances.iter().map(|part| part * part).sum::<f64>()).max(1.0);
    let reach = (student_quantile(risk, freedom) * variance.sqrt()
        / pairs.iter().map(|pair| pair[1]).sum::<f64>())
    .exp();
    Some(if reach.powi(4) < overall[1] / overall[0] {
        [ratio / reach, ratio * reach]
    } else {
        overall
    })
}

/// A little more than the value that Student's t passes with probability `risk`.
fn student_quantile(risk: f64, freedom: f64) -> f64 {
    // The normal quantile is Hastings' approximation, and the step from there Wallace's bound.
    let root = (-2.0 * risk.ln()).sqrt();
    let normal = root - (2.30753 + 0.27061 * root) / (1.0 + 0.99229 * root + 0.04481 * root * root);
    (freedom * (normal * normal / (freedom - 0.5)).exp_m1()).sqrt()
}

/// A 95 % interval for the sum of the second numbers over that of the first.
///
/// Give one entry for each file, since one file's seeds are not independent. One file gives none,
/// and fewer than six cannot rule out any ratio.
pub fn ratio_interval(files: &[[f64; 2]]) -> Option<[f64; 2]> {
    interval(files, RISK).or((files.len() > 1).then_some([0.0, f64::INFINITY]))
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand_distr::LogNormal;

    #[test]
    fn it_covers_the_true_ratio_as_often_as_it_says_however_few_and_unequal_the_pairs() {
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        let (size, noise) = (LogNormal::new(0.0, 1.5).unwrap(), LogNormal::new(0.0, 0.4).unwrap());
        for count in [6, 9, 30] {
            let mut covers = || {
                let mut pair = || {
                    [rng.sample(size)].map(|it| [it, 3.0 * it].map(|it| it * rng.sample(noise)))[0]
                };
                let [low, high] =
                    ratio_interval(&Vec::from_iter((0..count).map(|_| pair()))).unwrap();
                (low..=high).contains(&3.0)
            };
            let covered = (0..400).filter(|_| covers()).count();
            assert!((368..=396).contains(&covered), "{count}: {covered}");
        }
    }

    #[test]
    fn a_gain_that_differs_between_the_instances_is_pinned_down_by_rounds() {
        let mut rng = ChaCha8Rng::seed_from_u64(2);
        let (noise, means) =
            (LogNormal::new(0.0, 0.03).unwrap(), [[1.0, 0.6], [2.0, 3.0], [1.0, 1.2], [1.0, 1.2]]);
        let mut tight = 0;
        let mut covers = || {
            let pairs = Vec::from_iter(
                means.repeat(3).into_iter().map(|pair| pair.map(|it| it * rng.sample(noise))),
            );
            let [low, high] = interval_in_rounds(&pairs, 4, RISK).unwrap();
            tight += usize::from(low > 1.0 && interval(&pairs, RISK).unwrap()[0] < 1.0);
            (low..=high).contains(&1.2)
        };
        assert!((0..400).filter(|_| covers()).count() >= 372 && tight > 340, "{tight}");
        assert!((2.57..2.65).contains(&student_quantile(RISK, 5.0)));
    }

    #[test]
    fn six_pairs_are_the_fewest_that_show_anything() {
        assert_eq!(fewest_pairs(RISK), 6);
        assert_eq!(interval(&[[1.0, 2.0]; 5], RISK), None);
        assert_eq!(interval(&[[1.0, 2.0]; 6], RISK), Some([2.0; 2]));
        assert_eq!(ratio_interval(&[[1.0, 2.0]]), None);
    }
}

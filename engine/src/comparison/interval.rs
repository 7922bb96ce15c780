//! The uncertainty of a ratio of two means.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

const RESAMPLES: usize = 2_000;

/// The sum of the second numbers over that of the first.
pub(super) fn ratio(costs: impl Iterator<Item = [f64; 2]>) -> Option<f64> {
    let [first, second] = costs.fold([0.0; 2], |sum, pair| [sum[0] + pair[0], sum[1] + pair[1]]);
    Some(second / first).filter(|ratio| ratio.is_finite())
}

/// A 95 % percentile bootstrap interval for the sum of the second numbers over that of the first.
///
/// Give one entry for each file, since one file's seeds are not independent. One gives none.
pub fn ratio_interval(files: &[[f64; 2]]) -> Option<[f64; 2]> {
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let resample = |_| ratio((0..files.len()).map(|_| files[rng.random_range(0..files.len())]));
    let mut ratios: Vec<f64> =
        (files.len() > 1).then(|| (0..RESAMPLES).map(resample).collect::<Option<_>>())??;
    ratios.sort_by(f64::total_cmp);
    Some([ratios[RESAMPLES / 40], ratios[RESAMPLES - 1 - RESAMPLES / 40]])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_interval_covers_the_true_ratio_about_as_often_as_it_says() {
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        let mut covers = || {
            let mut file = || [rng.random_range(0.5..1.5), rng.random_range(1.0..5.0)];
            let [low, high] = ratio_interval(&Vec::from_iter((0..40).map(|_| file()))).unwrap();
            (low..=high).contains(&3.0)
        };
        assert!((175..=198).contains(&(0..200).filter(|_| covers()).count()));
        assert_eq!(ratio_interval(&[[1.0, 2.0]]), None);
    }
}

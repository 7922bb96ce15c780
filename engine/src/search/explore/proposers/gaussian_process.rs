//! Guesses a configuration's time from the runs of those that are like it, with a Gaussian process.
//!
//! Unlike the regression, it need not find out what each parameter does. So it takes few runs where
//! all parameters matter together, and it knows which regions have yet to be seen. Capped runs are
//! taken in one at a time by matching moments (assumed density filtering). Amounts are logarithms.

use crate::search::explore::axes::{Axes, Point};
use crate::search::explore::normal::{chance_above, expected_excess};

/// The variance of a run's time before any data: a setting may well halve or double it.
const VARIANCE: f64 = 0.64;
/// The share of that which a configuration has on all instances alike.
const COMMON: f64 = 0.5;

/// One run.
pub(super) struct Sample {
    pub point: Point,
    pub place: usize,
    /// Its time over the usual one on its instance.
    pub excess: f64,
    pub is_capped: bool,
}

/// A normal distribution.
#[derive(Clone, Copy)]
pub(super) struct Guess {
    pub mean: f64,
    pub variance: f64,
}

/// What one sample has added to those before it: a column of a Cholesky factor.
struct Update {
    /// One over the standard deviation that the sample had.
    scale: f64,
    /// Its scaled covariance with each later sample.
    later: Vec<f64>,
}

pub(super) struct GaussianProcess {
    /// The usual time on each instance, in seconds.
    usual: Vec<f64>,
    /// The instance of each sample.
    places: Vec<usize>,
    /// For each parameter and each of its levels, the correlation with each sample's level.
    likeness: Vec<Vec<Vec<f64>>>,
    updates: Vec<Update>,
    /// The mean at a point is the sum of these times its covariances with the samples.
    weights: Vec<f64>,
}

impl GaussianProcess {
    /// `noise` is the variance of a run between repeats, and must be positive.
    pub(super) fn new(samples: &[Sample], usual: Vec<f64>, noise: f64, axes: &Axes) -> Self {
        let mut process = GaussianProcess {
            usual,
            places: samples.iter().map(|sample| sample.place).collect(),
            likeness: likeness(samples, axes),
            updates: Vec::new(),
            weights: Vec::new(),
        };
        let mut surprises: Vec<f64> = Vec::new();
        for sample in samples {
            let share = |place: usize| f64::from(place == sample.place);
            let mut unexplained = process.covariances(process.correlations(&sample.point), share);
            unexplained.truncate(surprises.len());
            let explained = process.solve(unexplained);
            let mean: f64 = explained.iter().zip(&surprises).map(|(part, it)| part * it).sum();
            let deviation = (unexplained_of(VARIANCE, &explained) + noise).sqrt();
            process.updates.iter_mut().zip(explained).for_each(|(it, part)| it.later.push(part));
            let above = (sample.excess - mean) / deviation;
            // A capped run moves the mean as far as is expected, and removes only a part of the doubt.
            let shift = if sample.is_capped { above + expected_excess(above) } else { above };
            let learnt = if sample.is_capped { (shift * (shift - above)).max(1e-9) } else { 1.0 };
            process.updates.push(Update { scale: learnt.sqrt() / deviation, later: Vec::new() });
            surprises.push(shift / learnt.sqrt());
        }
        GaussianProcess { weights: process.as_weights(surprises), ..process }
    }

    /// Turns how far each sample has moved the mean into its weight, by back substitution.
    fn as_weights(&self, mut surprises: Vec<f64>) -> Vec<f64> {
        for (at, update) in self.updates.iter().enumerate().rev() {
            let later = update.later.iter().zip(&surprises[at + 1..]).map(|(part, it)| part * it);
            surprises[at] = update.scale * (surprises[at] - later.sum::<f64>());
        }
        surprises
    }

    /// The total time of `point` on all instances.
    pub(super) fn total(&self, point: &Point) -> Guess {
        let correlations = self.correlations(point);
        let (mut everywhere, mut local) = (0.0, vec![0.0; self.usual.len()]);
        for ((correlation, weight), &place) in
            correlations.iter().zip(&self.weights).zip(&self.places)
        {
            everywhere += VARIANCE * COMMON * correlation * weight;
            local[place] += VARIANCE * (1.0 - COMMON) * correlation * weight;
        }
        // Each instance counts with the time that this point takes there, so a ruinous one decides.
        let times =
            Vec::from_iter(self.usual.iter().zip(local).map(|(usual, it)| usual * it.exp()));
        let total: f64 = times.iter().sum();
        let squares: f64 = times.iter().map(|time| (time / total).powi(2)).sum();
        let explained = self.solve(self.covariances(correlations, |place| times[place] / total));
        let variance = unexplained_of(VARIANCE * (COMMON + (1.0 - COMMON) * squares), &explained);
        Guess { mean: everywhere + total.ln(), variance }
    }

    /// The correlation of `point` with each sample's.
    fn correlations(&self, point: &Point) -> Vec<f64> {
        let mut product = vec![1.0; self.places.len()];
        for (by_level, &level) in self.likeness.iter().zip(point) {
            product.iter_mut().zip(&by_level[level]).for_each(|(all, one)| *all *= one);
        }
        product
    }

    /// The covariance with each sample of a mean in which each instance has its `share`.
    fn covariances(&self, mut correlations: Vec<f64>, share: impl Fn(usize) -> f64) -> Vec<f64> {
        for (correlation, &place) in correlations.iter_mut().zip(&self.places) {
            *correlation *= VARIANCE * (COMMON + (1.0 - COMMON) * share(place));
        }
        correlations
    }

    /// Turns `covariances` with the samples into the parts that each explains, by forward substitution.
    fn solve(&self, mut covariances: Vec<f64>) -> Vec<f64> {
        for (at, update) in self.updates.iter().enumerate() {
            let part = covariances[at] * update.scale;
            covariances[at] = part;
            let later = covariances[at + 1..].iter_mut().zip(&update.later);
            later.for_each(|(covariance, shared)| *covariance -= part * shared);
        }
        covariances
    }
}

impl Guess {
    /// How far it is expected to lie below `bar`, where lying above counts as nothing.
    pub(super) fn improvement_on(self, bar: f64) -> f64 {
        let deviation = self.variance.sqrt();
        let least = (self.mean - bar) / deviation;
        deviation * chance_above(least) * expected_excess(least)
    }
}

/// Two points that are as far apart as can be still have a correlation of 1/e. Near values of a
/// number differ only in part.
fn likeness(samples: &[Sample], axes: &Axes) -> Vec<Vec<Vec<f64>>> {
    let parameters = axes.movable.len().max(1) as f64;
    let of_parameter = |parameter: usize| {
        let axis = &axes.all[parameter];
        let steps = if axis.is_ordered { axis.len().max(2) - 1 } else { 1 };
        let distance = |apart: usize| (apart.min(steps) as f64 / steps as f64).sqrt();
        let correlation = |apart| (-distance(apart) / parameters).exp();
        let by_steps = Vec::from_iter((0..axis.len()).map(correlation));
        let of_level = |level: usize| {
            samples.iter().map(|sample| by_steps[level.abs_diff(sample.point[parameter])]).collect()
        };
        (0..axis.len()).map(of_level).collect()
    };
    (0..axes.all.len()).map(of_parameter).collect()
}

/// Rounding must not leave a variance at zero or below.
fn unexplained_of(variance: f64, explained: &[f64]) -> f64 {
    (variance - explained.iter().map(|part| part * part).sum::<f64>()).max(1e-9)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::job::{Instance, Job, SearchSettings};
    use crate::space::{Parameter, Space};

    fn fit(runs: &[([usize; 2], usize, f64, bool)]) -> GaussianProcess {
        let parameter = |name| Parameter::ordinal(name, 0..8).with_default(0);
        let space = Space::new(vec![parameter("a"), parameter("b")], Vec::new()).unwrap();
        let job = Job::exploring(space, vec![Instance::new("i")], 0.05, SearchSettings::default());
        let sample = |&(point, place, factor, is_capped): &([usize; 2], usize, f64, bool)| Sample {
            point: point.to_vec(),
            place,
            excess: factor.ln(),
            is_capped,
        };
        let samples = Vec::from_iter(runs.iter().map(sample));
        GaussianProcess::new(&samples, vec![1.0, 3.0], 1e-6, &Axes::new(&job.unwrap()))
    }

    #[test]
    fn a_point_that_has_run_everywhere_has_its_measured_total_and_near_ones_are_like_it() {
        let process = fit(&[
            ([0, 0], 0, 1.0, false),
            ([6, 6], 0, 2.0, false),
            ([0, 0], 1, 1.0, false),
            ([6, 6], 1, 0.1, false),
        ]);
        let [known, near, far] = [[6, 6], [6, 7], [1, 0]].map(|it| process.total(&it.to_vec()));
        assert!((known.mean.exp() - 2.3).abs() < 1e-3 && known.variance < 1e-5);
        assert!(near.mean < far.mean && near.variance > 0.01);
    }

    #[test]
    fn a_capped_run_is_taken_to_be_longer_than_its_cap_and_leaves_doubt() {
        let total = |factor, is_capped| {
            fit(&[([3, 3], 0, factor, is_capped), ([3, 3], 1, factor, is_capped)])
                .total(&vec![3, 3])
        };
        assert!(total(1.2, true).mean > total(1.2, false).mean + 0.3);
        assert!(total(1.2, true).variance > 0.05);
        // A cap far below all that is expected says nothing, and one far above must not overflow.
        assert!((total(1e-6, true).mean.exp() - 4.0).abs() < 1e-3);
        assert!(total(1e30, true).improvement_on(0.0).abs() < 1e-9);
    }
}

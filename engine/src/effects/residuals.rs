//! The runs as the sampler works on them: each one's log time, less what the terms explain.

use super::features::FeatureSet;
use rand::Rng;
use rand_chacha::ChaCha8Rng;
use rand_distr::{Exp1, StandardNormal};

/// One run.
pub(crate) struct Row<'a> {
    pub features: &'a FeatureSet,
    /// Numbers from zero up, for the run's configuration, its instance and its period of time.
    pub config: usize,
    pub instance: usize,
    pub period: usize,
    pub log_time: f64,
    pub is_capped: bool,
    pub weight: f64,
}

/// The rows that a term applies to.
pub(super) type Column = Vec<u32>;

/// What the rows say of one term: a normal likelihood, by its precision and that times its mean.
#[derive(Clone, Copy)]
pub(super) struct Evidence {
    precision: f64,
    pull: f64,
}

/// The weights of some rows, and the sum of their weighted residuals.
#[derive(Clone, Copy, Default)]
pub(super) struct Sums {
    pub weight: f64,
    pub sum: f64,
}

pub(super) struct Residuals {
    pub values: Vec<f64>,
    pub weights: Vec<f64>,
    /// How far above its cap each capped run is taken to be.
    excess: Vec<f64>,
    /// The variance of a row of weight 1.
    pub variance: f64,
    total: Sums,
}

impl Sums {
    pub(super) fn add(&mut self, weight: f64, value: f64) {
        (self.weight, self.sum) = (self.weight + weight, self.sum + weight * value);
    }
}

impl Evidence {
    /// How many times likelier the rows are, as a logarithm, if the term has this normal prior than
    /// if it is zero.
    pub(super) fn support(self, (mean, spread): (f64, f64)) -> f64 {
        let prior = spread.powi(-2);
        let (precision, pull) = (self.precision + prior, self.pull + prior * mean);
        (pull * pull / precision - mean * mean * prior - (precision / prior).ln()) / 2.0
    }

    /// The term's mean, given the rows and this normal prior.
    pub(super) fn mean(self, (mean, spread): (f64, f64)) -> f64 {
        let prior = spread.powi(-2);
        (self.pull + prior * mean) / (self.precision + prior)
    }

    pub(super) fn draw(self, prior: (f64, f64), rng: &mut ChaCha8Rng) -> f64 {
        let precision = self.precision + prior.1.powi(-2);
        self.mean(prior) + rng.sample::<f64, _>(StandardNormal) / precision.sqrt()
    }
}

impl Residuals {
    pub(super) fn new(rows: &[Row], weights: Vec<f64>, variance: f64) -> Residuals {
        let values = rows.iter().map(|row| row.log_time).collect();
        Residuals {
            values,
            weights,
            excess: vec![0.0; rows.len()],
            variance,
            total: Sums::default(),
        }
    }

    pub(super) fn subtract(&mut self, column: &[u32], amount: f64) {
        for &row in column {
            self.values[row as usize] -= amount;
            self.total.sum -= self.weights[row as usize] * amount;
        }
    }

    pub(super) fn sums(&self, column: &[u32]) -> Sums {
        let mut sums = Sums::default();
        column
            .iter()
            .for_each(|&row| sums.add(self.weights[row as usize], self.values[row as usize]));
        sums
    }

    /// The weighted mean of all.
    pub(super) fn mean(&self) -> f64 {
        self.total.sum / self.total.weight
    }

    /// The evidence for a term that is now `value`, from the `sums` of its column.
    ///
    /// The column is centred, so that a feature which most runs have does not stick to the
    /// instances' terms. What that leaves in the residuals' mean, those take up next.
    pub(super) fn evidence(&self, sums: Sums, value: f64) -> Evidence {
        self.evidence_within(None, sums, value)
    }

    /// The same for a column that may lie within one instance, whose rows have the sums `scope`.
    pub(super) fn evidence_within(&self, scope: Option<Sums>, sums: Sums, value: f64) -> Evidence {
        let total = scope.unwrap_or(self.total);
        let share = sums.weight / total.weight.max(f64::MIN_POSITIVE);
        let precision = (sums.weight * (1.0 - share)).max(0.0) / self.variance;
        let pull = (sums.sum - share * total.sum) / self.variance + precision * value;
        Evidence { precision, pull }
    }

    /// The evidence for a term that is now `value`, if all other terms stay as they are.
    pub(super) fn plain_evidence(&self, sums: Sums, value: f64) -> Evidence {
        let precision = sums.weight / self.variance;
        Evidence { precision, pull: sums.sum / self.variance + precision * value }
    }

    /// Draws a time for each capped run, and with that begins a sweep.
    pub(super) fn impute(&mut self, rows: &[Row], rng: &mut ChaCha8Rng) {
        self.total = Sums::default();
        for (at, row) in rows.iter().enumerate() {
            if row.is_capped {
                let spread = self.variance.sqrt();
                let at_cap = self.values[at] - self.excess[at];
                self.values[at] = spread * normal_above(at_cap / spread, rng);
                self.excess[at] = self.values[at] - at_cap;
            }
            self.total.add(self.weights[at], self.values[at]);
        }
    }
}

/// Turns odds that are given as logarithms into probabilities.
pub(super) fn probabilities<Odds: AsMut<[f64]>>(mut log_odds: Odds) -> Odds {
    let all = log_odds.as_mut();
    let highest = all.iter().copied().fold(f64::MIN, f64::max);
    all.iter_mut().for_each(|odds| *odds = (*odds - highest).exp());
    let total: f64 = all.iter().sum();
    all.iter_mut().for_each(|odds| *odds /= total);
    log_odds
}

/// Picks a position with the probability that it has.
pub(super) fn pick(probabilities: &[f64], rng: &mut ChaCha8Rng) -> usize {
    let mut left = rng.random::<f64>();
    let is_reached = |probability: &f64| {
        left -= probability;
        left < 0.0
    };
    probabilities.iter().position(is_reached).unwrap_or(0)
}

/// A standard normal number that is at least `least` (Robert's method, where that is far out).
fn normal_above(least: f64, rng: &mut ChaCha8Rng) -> f64 {
    // The loop must end even for an infinite or undefined bound.
    let least = least.min(1e3);
    let rate = (least + (least * least + 4.0).sqrt()) / 2.0;
    loop {
        if least > 0.0 {
            let number = least + rng.sample::<f64, _>(Exp1) / rate;
            if 2.0 * rng.sample::<f64, _>(Exp1) >= (number - rate).powi(2) {
                return number;
            }
        } else if let number = rng.sample(StandardNormal)
            && number >= least
        {
            return number;
        }
    }
}

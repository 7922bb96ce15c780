//! A Bayesian regression of the logarithm of runtime, fitted by Gibbs sampling.
//!
//! A run's time is a term for its instance, one for its block of runs, one for each of its features
//! and for each pair of the strongest features, and noise. Most terms are tiny and a few are large.
//! A capped run only says that its time is above the cap.

use super::blocks::{BlockId, Blocks};
use super::posterior::Terms;
use crate::search::explore::axes::Axes;
use rand::Rng;
use rand_chacha::ChaCha8Rng;
use rand_distr::{Exp1, StandardNormal};
use std::collections::BTreeMap;
use std::ops::Range;

/// The number of the classes in [`PRIORS`].
const CLASSES: usize = 7;
/// A term belongs to one of these classes, each a mean and a standard deviation: nothing, little,
/// a gain, a large gain, a loss, a large loss, and a failure.
const PRIORS: [(f64, f64); CLASSES] = [
    (0.0, 0.002),
    (0.005, 0.025),
    (-0.09, 0.05),
    (-0.35, 0.25),
    (0.09, 0.05),
    (0.35, 0.25),
    (1.5, 0.8),
];
/// The classes' shares before any data: a solver's authors have chosen its defaults with care.
const SHARES: [f64; CLASSES] = [0.55, 0.27, 0.03, 0.008, 0.1, 0.035, 0.007];
/// The classes' shares where there are no defaults, so that gains are as likely as losses.
const SHARES_WITHOUT_DEFAULTS: [f64; CLASSES] = [0.45, 0.25, 0.1, 0.045, 0.1, 0.045, 0.01];
/// Those shares count as this many features. With fewer, early capped runs make every change look harmful.
const SHARES_WEIGHT: f64 = 400.0;
/// The classes' shares among the terms for pairs of features.
const PAIR_SHARES: [f64; CLASSES] = [0.75, 0.08, 0.04, 0.02, 0.06, 0.045, 0.005];
/// Their shares among the terms for what a listed configuration's features leave unexplained.
const OWN_SHARES: [f64; CLASSES] = [0.01, 0.09, 0.15, 0.25, 0.15, 0.25, 0.1];
/// The space's shares count as this many of a parameter's other features.
const SIBLINGS_WEIGHT: f64 = 3.0;
/// A feature whose term is this large may be paired with others. A pair is kept for good once its
/// own term is five times as large.
const STRONG: f64 = 0.02;
/// The standard deviation of the instances' terms.
const INSTANCE_SPREAD: f64 = 2.0;
/// The noise before any data, which counts as this many runs, and the least that is believed.
const NOISE: (f64, f64, f64) = (0.3, 4.0, 0.02);
/// Blocks differ only from this many runs for each feature on, when there are runs to spare.
const ROWS_FOR_BLOCKS: usize = 2;
/// The pairs among this many features get terms.
const PAIRED: usize = 12;

/// One run, as the model takes it.
pub(super) struct Row<'a> {
    pub features: &'a [u32],
    /// An index into [`Regression::instances`].
    pub instance: usize,
    pub block: BlockId,
    pub log_time: f64,
    pub is_capped: bool,
    pub weight: f64,
}

#[derive(Clone, Copy, Default)]
struct Term {
    value: f64,
    class: usize,
}

pub(super) struct Regression {
    /// The features of each parameter. After them, each listed configuration has one of its own.
    groups: Vec<Range<usize>>,
    /// Whether each parameter is ordered. One step of a number seldom does as much as a switch.
    is_ordered: Vec<bool>,
    shared: usize,
    terms: Vec<Term>,
    /// A running mean of each term, which picks the features to pair.
    strengths: Vec<f64>,
    pairs: BTreeMap<[u32; 2], Term>,
    shares: [f64; CLASSES],
    blocks: Blocks,
    /// The logarithm of each instance's time at the origin, once it has had a run.
    pub instances: Vec<Option<f64>>,
    /// The noise's standard deviation.
    pub noise: f64,
}

impl Regression {
    pub(super) fn new(axes: &Axes, listed: usize) -> Regression {
        Regression {
            groups: axes.all.iter().map(|axis| axis.all_features()).collect(),
            is_ordered: axes.all.iter().map(|axis| axis.is_ordered).collect(),
            blocks: Blocks::new(),
            shared: axes.features,
            terms: vec![Term::default(); axes.features + listed],
            strengths: vec![0.0; axes.features],
            pairs: BTreeMap::new(),
            shares: if axes.has_defaults { SHARES } else { SHARES_WITHOUT_DEFAULTS },
            instances: Vec::new(),
            noise: NOISE.0,
        }
    }

    /// Goes on sampling, and gives this many `draws`, each after `sweeps` over all terms.
    pub(super) fn fit(
        &mut self,
        rows: &[Row],
        draws: usize,
        sweeps: usize,
        rng: &mut ChaCha8Rng,
    ) -> Vec<Terms> {
        self.choose_pairs();
        let mut columns = vec![Vec::new(); self.terms.len()];
        for (row, at) in rows.iter().zip(0..) {
            row.features.iter().for_each(|&feature| columns[feature as usize].push(at));
        }
        let both = |&[a, b]: &[u32; 2]| intersection(&columns[a as usize], &columns[b as usize]);
        let pair_columns: Vec<Vec<u32>> = self.pairs.keys().map(both).collect();
        let mut residuals = Residuals::new(rows, &self.blocks);
        let terms = self.terms.iter().chain(self.pairs.values());
        for (term, column) in terms.zip(columns.iter().chain(&pair_columns)) {
            residuals.subtract(column, term.value);
        }
        self.seed_instances(rows, &mut residuals);
        let draw = |_| {
            for _ in 0..sweeps {
                residuals.weigh(rows, &self.blocks);
                residuals.impute(rows, self.noise, &self.blocks, rng);
                self.draw_terms(&columns, &pair_columns, &mut residuals, rng);
                self.draw_instances(rows, &mut residuals, rng);
                self.noise = residuals.noise(rows);
                let runs = rows.iter().map(|row| (row.block, row.weight));
                if rows.len() > ROWS_FOR_BLOCKS * self.shared {
                    self.blocks.draw(runs, &mut residuals.values, self.noise, rng);
                }
            }
            let pairs = self.pairs.iter().map(|(&pair, term)| (pair, term.value));
            Terms {
                single: self.terms.iter().map(|term| term.value).collect(),
                pairs: pairs.collect(),
            }
        };
        (0..draws).map(draw).collect()
    }

    fn choose_pairs(&mut self) {
        let features = self.groups.iter().enumerate();
        let mut strongest: Vec<(usize, usize)> =
            features.flat_map(|(group, all)| all.clone().map(move |at| (at, group))).collect();
        strongest.retain(|&(at, _)| self.strengths[at].abs() > STRONG);
        // Features that hurt are soon out of the data, so those that help go first.
        let rank = |at: usize| self.strengths[at].min(-self.strengths[at] / 4.0);
        strongest.sort_by(|a, b| rank(a.0).total_cmp(&rank(b.0)));
        strongest.truncate(PAIRED);
        let old = std::mem::take(&mut self.pairs);
        for (a, b) in strongest.iter().flat_map(|a| strongest.iter().map(move |b| (a, b))) {
            if a.1 < b.1 {
                let pair = [a.0 as u32, b.0 as u32];
                self.pairs.insert(pair, old.get(&pair).copied().unwrap_or_default());
            }
        }
        // One that has proved large stays, as it may carry all of its features' effect.
        let large = old.into_iter().filter(|(_, term)| term.value.abs() > 5.0 * STRONG);
        self.pairs.extend(large.take(PAIRED));
    }

    fn seed_instances(&mut self, rows: &[Row], residuals: &mut Residuals) {
        for (row, residual) in rows.iter().zip(&mut residuals.values) {
            if self.instances.len() <= row.instance {
                self.instances.resize(row.instance + 1, None);
            }
            *residual -= *self.instances[row.instance].get_or_insert(*residual);
        }
    }

    fn draw_terms(
        &mut self,
        columns: &[Vec<u32>],
        pair_columns: &[Vec<u32>],
        residuals: &mut Residuals,
        rng: &mut ChaCha8Rng,
    ) {
        let mut counts = [self.shares.map(|share| share * SHARES_WEIGHT); 2];
        for (group, &is_ordered) in self.groups.iter().zip(&self.is_ordered) {
            let counts = &mut counts[usize::from(is_ordered)];
            self.terms[group.clone()].iter().for_each(|term| counts[term.class] += 1.0);
        }
        let usual = counts.map(|all| all.map(|it| SIBLINGS_WEIGHT * it / all.iter().sum::<f64>()));
        let mut draw = Draw { residuals, variance: self.noise.powi(2), rng };
        draw.residuals.begin_terms();
        for (group, &is_ordered) in self.groups.iter().zip(&self.is_ordered) {
            let mut shares = usual[usize::from(is_ordered)];
            self.terms[group.clone()].iter().for_each(|term| shares[term.class] += 1.0);
            for at in group.clone() {
                let term = &mut self.terms[at];
                shares[term.class] -= 1.0;
                draw.term(term, &columns[at], &shares);
                shares[term.class] += 1.0;
                self.strengths[at] += 0.03 * (term.value - self.strengths[at]);
            }
        }
        for (term, column) in self.terms.iter_mut().zip(columns).skip(self.shared) {
            draw.term(term, column, &OWN_SHARES);
        }
        for (term, column) in self.pairs.values_mut().zip(pair_columns) {
            draw.term(term, column, &PAIR_SHARES);
        }
    }

    fn draw_instances(&mut self, rows: &[Row], residuals: &mut Residuals, rng: &mut ChaCha8Rng) {
        let mut sums = vec![(0.0, 0.0); self.instances.len()];
        for ((row, residual), weight) in rows.iter().zip(&residuals.values).zip(&residuals.weights)
        {
            sums[row.instance].0 += weight;
            sums[row.instance].1 += weight * residual;
        }
        let known = self.instances.iter().flatten();
        let typical = known.clone().sum::<f64>() / known.count() as f64;
        let (variance, prior) = (self.noise.powi(2), INSTANCE_SPREAD.powi(-2));
        let mut moves = vec![0.0; sums.len()];
        for ((term, (weight, sum)), moved) in self.instances.iter_mut().zip(sums).zip(&mut moves) {
            let Some(term) = term.as_mut().filter(|_| weight > 0.0) else { continue };
            let precision = weight / variance + prior;
            let mean = (sum / variance + prior * (typical - *term)) / precision;
            *moved = mean + rng.sample::<f64, _>(StandardNormal) / precision.sqrt();
            *term += *moved;
        }
        for (row, residual) in rows.iter().zip(&mut residuals.values) {
            *residual -= moves[row.instance];
        }
    }
}

/// Each row's time, less what the model explains.
struct Residuals {
    values: Vec<f64>,
    weights: Vec<f64>,
    /// How far above its cap each capped run is taken to be.
    excess: Vec<f64>,
    total_weight: f64,
    weighted_sum: f64,
}

impl Residuals {
    fn new(rows: &[Row], blocks: &Blocks) -> Residuals {
        Residuals {
            values: rows.iter().map(|row| row.log_time - blocks.get(row.block).term).collect(),
            weights: Vec::new(),
            excess: vec![0.0; rows.len()],
            total_weight: 0.0,
            weighted_sum: 0.0,
        }
    }

    fn weigh(&mut self, rows: &[Row], blocks: &Blocks) {
        self.weights.clear();
        self.weights.extend(rows.iter().map(|row| row.weight * blocks.get(row.block).precision));
        self.total_weight = self.weights.iter().sum();
    }

    fn subtract(&mut self, column: &[u32], amount: f64) {
        column.iter().for_each(|&row| self.values[row as usize] -= amount);
    }

    fn begin_terms(&mut self) {
        self.weighted_sum = self.values.iter().zip(&self.weights).map(|(r, w)| r * w).sum();
    }

    fn impute(&mut self, rows: &[Row], noise: f64, blocks: &Blocks, rng: &mut ChaCha8Rng) {
        for (at, row) in rows.iter().enumerate().filter(|(_, row)| row.is_capped) {
            let noise = noise / blocks.get(row.block).precision.sqrt();
            let at_cap = self.values[at] - self.excess[at];
            self.values[at] = noise * normal_above(at_cap / noise, rng);
            self.excess[at] = self.values[at] - at_cap;
        }
    }

    fn noise(&self, rows: &[Row]) -> f64 {
        let (prior, runs, least) = NOISE;
        let squares: f64 = self.values.iter().zip(rows).map(|(r, row)| row.weight * r * r).sum();
        let weight: f64 = rows.iter().map(|row| row.weight).sum();
        ((squares + runs * prior * prior) / (weight + runs)).sqrt().max(least)
    }
}

struct Draw<'a> {
    residuals: &'a mut Residuals,
    variance: f64,
    rng: &'a mut ChaCha8Rng,
}

impl Draw<'_> {
    /// Draws a term's class and value together, given all the others.
    ///
    /// The column is centred, so that a feature which most runs have does not stick to the
    /// instances' terms. What that leaves in the residuals' mean, those take up next.
    fn term(&mut self, term: &mut Term, column: &[u32], shares: &[f64; CLASSES]) {
        let residuals = &mut *self.residuals;
        let (weight, sum) = column.iter().fold((0.0, 0.0), |(weight, sum), &row| {
            let own = residuals.weights[row as usize];
            (weight + own, sum + own * residuals.values[row as usize])
        });
        let share = weight / residuals.total_weight.max(f64::MIN_POSITIVE);
        let precision = (weight * (1.0 - share)).max(0.0) / self.variance;
        let pull = (sum - share * residuals.weighted_sum) / self.variance + precision * term.value;
        let classes: [(f64, f64, f64); CLASSES] = std::array::from_fn(|class| {
            let (expected, prior) = (PRIORS[class].0, PRIORS[class].1.powi(-2));
            let total = precision + prior;
            let mean = (pull + prior * expected) / total;
            let fit = mean * mean * total - expected * expected * prior;
            (fit / 2.0, mean, total)
        });
        let likeliest = classes.iter().map(|class| class.0).fold(f64::MIN, f64::max);
        let odds: [f64; CLASSES] = std::array::from_fn(|class| {
            let ((fit, _, total), spread) = (classes[class], PRIORS[class].1);
            shares[class].max(0.0) * (fit - likeliest).exp() / (spread * total.sqrt())
        });
        let mut left = self.rng.random::<f64>() * odds.iter().sum::<f64>();
        let reached = |odds: &f64| {
            left -= odds;
            left < 0.0
        };
        let class = odds.iter().position(reached).unwrap_or(CLASSES - 1);
        let (_, mean, total) = classes[class];
        let value = mean + self.rng.sample::<f64, _>(StandardNormal) / total.sqrt();
        residuals.subtract(column, value - term.value);
        residuals.weighted_sum -= weight * (value - term.value);
        *term = Term { value, class };
    }
}

/// A standard normal number that is at least `least` (Robert's method, where that is far out).
fn normal_above(least: f64, rng: &mut ChaCha8Rng) -> f64 {
    let rate = (least + least.hypot(2.0)) / 2.0;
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

/// Of two ascending lists.
fn intersection(first: &[u32], second: &[u32]) -> Vec<u32> {
    let mut others = second.iter().peekable();
    let in_both = |row: &&u32| {
        while others.next_if(|other| other < row).is_some() {}
        others.peek() == Some(row)
    };
    first.iter().filter(in_both).copied().collect()
}

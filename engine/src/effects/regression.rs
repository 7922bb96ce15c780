//! Fits the terms by Gibbs sampling. Each fit goes on from where the last one ended.

use super::features::Factors;
use super::interactions::Interactions;
use super::prior::{self, ByClass, CLASSES};
use super::residuals::{Column, Residuals, Row, Sums, pick, probabilities};
use super::terms::Terms;
use rand::Rng;
use rand_chacha::ChaCha8Rng;

/// Each fit begins by forgetting these shares of the single terms and of the interactions, which take
/// longer to find. Otherwise wrong ones that cancel each other in the rows so far would stay for good.
const FORGETTING: [f64; 2] = [0.3, 0.1];
/// This many draws after that are thrown away.
const BURN_IN: usize = 3;

/// A quantity that is estimated from the rows, with a guess that counts as a few of them.
fn with_guess(sums: Sums, guess: f64, weight: f64) -> f64 {
    (sums.sum + weight * guess) / (sums.weight + weight)
}

pub(crate) struct Regression {
    factors: Factors,
    /// Each feature's term, and its class.
    single: Vec<(f64, usize)>,
    interactions: Interactions,
    instances: Vec<f64>,
    /// For each period, how slow the machine then was.
    pub periods: Vec<f64>,
    /// The variance of what the terms leave unexplained of a run's log time.
    pub variance: f64,
    /// The share of that which all runs of one configuration have in common.
    pub own_share: f64,
    /// Whether the rows decide how many terms matter. That suits a verdict. A search that did so
    /// would give up on small gains before it had the runs to see them.
    pub is_sceptical: bool,
}

impl Regression {
    pub(crate) fn new(factors: Factors) -> Regression {
        Regression {
            single: vec![(0.0, 0); factors.feature_count()],
            factors,
            interactions: Interactions::new(),
            instances: Vec::new(),
            periods: Vec::new(),
            variance: 0.09,
            own_share: 0.3,
            is_sceptical: false,
        }
    }

    /// The next fit must find every interaction again.
    pub(crate) fn forget_interactions(&mut self, rng: &mut ChaCha8Rng) {
        self.interactions.forget(1.0, rng);
    }

    /// Gives this many `draws`, each after `sweeps` over all terms. There must be a row.
    pub(crate) fn fit(
        &mut self,
        rows: &[Row],
        draws: usize,
        sweeps: usize,
        rng: &mut ChaCha8Rng,
    ) -> Vec<Terms> {
        let mut columns = vec![Column::new(); self.single.len()];
        let mut by_config =
            vec![Column::new(); rows.iter().map(|row| row.config + 1).max().unwrap_or(0)];
        for (row, at) in rows.iter().zip(0..) {
            row.features.for_each(|feature| columns[feature].push(at));
            by_config[row.config].push(at);
        }
        self.single
            .iter_mut()
            .filter(|_| rng.random_bool(FORGETTING[0]))
            .for_each(|it| *it = (0.0, 0));
        self.interactions.forget(FORGETTING[1], rng);
        let mut residuals = self.residuals(rows, &columns, &by_config);
        // The spread must fit the new rows before any term is judged by it.
        residuals.impute(rows, rng);
        self.draw_instances(rows, &[], &mut residuals, rng);
        self.estimate_spread(rows, &[], &mut residuals);
        by_config.retain(|runs| runs.len() > 1);
        let draw = |_| {
            let mut expected = vec![0.0; self.single.len()];
            for _ in 0..sweeps {
                residuals.impute(rows, rng);
                let means = self.draw_single(&columns, &mut residuals, rng);
                expected.iter_mut().zip(means).for_each(|(sum, mean)| *sum += mean / sweeps as f64);
                self.draw_interactions(rows, &mut residuals, rng);
                self.draw_instances(rows, &by_config, &mut residuals, rng);
                self.draw_periods(rows, &mut residuals, rng);
                self.estimate_spread(rows, &by_config, &mut residuals);
            }
            Terms {
                single: self.single.iter().map(|&(term, _)| term).collect(),
                expected,
                interactions: self.interactions.terms(),
                instances: self.instances.clone(),
            }
        };
        (0..BURN_IN + draws).map(draw).collect::<Vec<_>>().split_off(BURN_IN)
    }

    fn residuals(&mut self, rows: &[Row], columns: &[Column], by_config: &[Column]) -> Residuals {
        // The runs of one configuration share a part of their error, so each of many says less.
        let weight = |row: &Row| {
            row.weight / (1.0 + (by_config[row.config].len() - 1) as f64 * self.own_share)
        };
        let mut residuals = Residuals::new(rows, rows.iter().map(weight).collect(), self.variance);
        self.single
            .iter()
            .zip(columns)
            .for_each(|(&(term, _), column)| residuals.subtract(column, term));
        self.interactions.apply(rows, &mut residuals);
        for (row, residual) in rows.iter().zip(&mut residuals.values) {
            self.periods.resize(self.periods.len().max(row.period + 1), 0.0);
            *residual -= self.periods[row.period];
            self.instances.resize(self.instances.len().max(row.instance + 1), *residual);
            *residual -= self.instances[row.instance];
        }
        residuals
    }

    /// Gives the mean from which each term was drawn.
    fn draw_single(
        &mut self,
        columns: &[Column],
        residuals: &mut Residuals,
        rng: &mut ChaCha8Rng,
    ) -> Vec<f64> {
        let overall = match self.is_sceptical {
            true => prior::observed_shares(&self.factors, |feature| self.single[feature].1),
            false => prior::expected_shares(&self.factors),
        };
        let mut means = Vec::with_capacity(self.single.len());
        for (parameter, shares) in prior::by_parameter(&self.factors, overall).enumerate() {
            let features = self.factors.features_of(parameter);
            // The shares count as three of the parameter's own features, whose classes tend to agree.
            let mut counts = shares.map(|share| 3.0 * share);
            self.single[features.clone()].iter().for_each(|&(_, class)| counts[class] += 1.0);
            for ((term, class), column) in
                self.single[features.clone()].iter_mut().zip(&columns[features])
            {
                counts[*class] -= 1.0;
                let evidence = residuals.evidence(residuals.sums(column), *term);
                let chances: ByClass = probabilities(std::array::from_fn(|class| {
                    counts[class].ln() + evidence.support(CLASSES[class].prior)
                }));
                let parts = CLASSES.iter().zip(chances);
                means.push(parts.map(|(class, chance)| chance * evidence.mean(class.prior)).sum());
                *class = pick(&chances, rng);
                counts[*class] += 1.0;
                let before = std::mem::replace(term, evidence.draw(CLASSES[*class].prior, rng));
                residuals.subtract(column, *term - before);
            }
        }
        means
    }

    fn draw_interactions(&mut self, rows: &[Row], residuals: &mut Residuals, rng: &mut ChaCha8Rng) {
        self.interactions.draw_terms(residuals, rng);
        let is_strong = |&feature: &usize| self.single[feature].1 > 1;
        let strong = Vec::from_iter((0..self.single.len()).filter(is_strong));
        let counts = [self.single.len(), self.instances.len()];
        // A slot takes as long as all single terms do, so a sweep draws only a few.
        for _ in 0..3 {
            self.interactions.draw_slot(counts, self.is_sceptical, &strong, rows, residuals, rng);
        }
    }

    /// What a configuration's runs have in common is left out, or else an instance that only a fast
    /// one has run would look small.
    fn draw_instances(
        &mut self,
        rows: &[Row],
        by_config: &[Column],
        residuals: &mut Residuals,
        rng: &mut ChaCha8Rng,
    ) {
        let level = residuals.mean();
        residuals.values.iter_mut().for_each(|residual| *residual -= level);
        let mut unshared = residuals.values.clone();
        for runs in by_config {
            let sum: f64 = runs.iter().map(|&row| residuals.values[row as usize]).sum();
            let own = sum * self.own_share / (1.0 + (runs.len() - 1) as f64 * self.own_share);
            runs.iter().for_each(|&row| unshared[row as usize] -= own);
        }
        let mut sums = vec![Sums::default(); self.instances.len()];
        rows.iter()
            .zip(unshared)
            .for_each(|(row, residual)| sums[row.instance].add(row.weight, residual));
        // Instances are taken to differ about sevenfold.
        let prior = (level + self.instances.iter().sum::<f64>() / sums.len() as f64, 2.0);
        let mut moves = Vec::new();
        for (term, sums) in self.instances.iter_mut().zip(sums) {
            let before = *term + level;
            *term = if sums.weight > 0.0 {
                residuals.plain_evidence(sums, before).draw(prior, rng)
            } else {
                before
            };
            moves.push(*term - before);
        }
        rows.iter()
            .zip(&mut residuals.values)
            .for_each(|(row, residual)| *residual -= moves[row.instance]);
    }

    fn draw_periods(&mut self, rows: &[Row], residuals: &mut Residuals, rng: &mut ChaCha8Rng) {
        let mut sums = vec![Sums::default(); self.periods.len()];
        for (row, (&residual, &weight)) in
            rows.iter().zip(residuals.values.iter().zip(&residuals.weights))
        {
            sums[row.period].add(weight, residual);
        }
        // The machine is taken to be steady until many periods show otherwise.
        let mut squares = Sums::default();
        self.periods.iter().for_each(|term| squares.add(1.0, term * term));
        let prior = (0.0, with_guess(squares, 0.02_f64.powi(2), 2.0).sqrt().min(0.1));
        let mut moves = Vec::new();
        for (term, sums) in self.periods.iter_mut().zip(sums) {
            let before =
                std::mem::replace(term, residuals.plain_evidence(sums, *term).draw(prior, rng));
            moves.push(*term - before);
        }
        rows.iter()
            .zip(&mut residuals.values)
            .for_each(|(row, residual)| *residual -= moves[row.period]);
    }

    fn estimate_spread(&mut self, rows: &[Row], by_config: &[Column], residuals: &mut Residuals) {
        let mut squares = Sums::default();
        residuals
            .values
            .iter()
            .zip(&residuals.weights)
            .for_each(|(value, &weight)| squares.add(weight, value * value));
        // The guess is a wide one, so that the first few runs are not trusted too far.
        self.variance = with_guess(squares, 0.2, 4.0);
        residuals.variance = self.variance;
        // A lucky first run is why a configuration gets more, so only the slope from that to the
        // later ones is free of bias.
        let mut slopes = Sums::default();
        for runs in by_config {
            let (first, later) = (residuals.values[runs[0] as usize], &runs[1..]);
            let mean = later.iter().map(|&row| residuals.values[row as usize]).sum::<f64>()
                / later.len() as f64;
            let weight = rows[runs[0] as usize].weight / self.variance;
            (slopes.weight, slopes.sum) =
                (slopes.weight + weight * first * first, slopes.sum + weight * first * mean);
        }
        self.own_share = with_guess(slopes, 0.15, 20.0).clamp(0.02, 0.9);
    }
}

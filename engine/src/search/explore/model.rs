//! Keeps the model of the effects fitted to the search's runs, and predicts times from it.
//!
//! The model proposes challengers and tells each race what to expect. It never names the leader.
//!
//! A Bayesian regression explains each run's log time by its instance, its values, the machine's
//! speed at the time, and up to 48 *interactions*. An interaction is a combination of up to four
//! conditions on the values or the instance, which the sampler finds by itself. Most terms are
//! taken to be tiny and a few large. A capped run counts as "at least", and a failed one as very
//! slow. A number has 3 to 10 steps on each side of its default, whose terms add up and are together
//! as likely to matter as one switch. The model reads only as many of the latest runs as keep a fit
//! short, which is thousands, and is fitted again from the run log on `resume`.
//!
//! A wrong answer, or a ruinous run that cost a leader its place, is traced by running random
//! halves of the changes on that instance. From those runs the model learns which value is to
//! blame.

use super::configs::Configs;
use super::timings::{End, Run, SHORTEST, Timings};
use crate::effects::{FeatureSet, Regression, Row, Terms};
use crate::job::ConfigId;
use crate::runs::ledger::Ledger;
use rand_chacha::ChaCha8Rng;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// What the model believes is this many of its latest draws. A fit renews a quarter of them.
const DRAWS: usize = 32;
/// A fit reads the latest runs until they have this many features, which bounds its time.
const MOST_FEATURES: usize = 600_000;
/// Each new run pays for visiting about this many features, or half a millisecond.
const WORK_PER_RUN: f64 = 150_000.0;
/// The machine's speed is taken to be the same for this many runs. Then the leader is timed again.
pub(super) const PERIOD: usize = 40;
/// A run is *long* if it takes this many times what it should. Noise alone hardly does that.
pub(super) const LONG: f64 = 3.0;

pub(super) struct Model {
    regression: Regression,
    pub draws: Vec<Terms>,
    pub mean: Terms,
    /// The origin's time in seconds on each solved instance, and the sum of those and of their squares.
    sizes: Vec<f64>,
    totals: [f64; 2],
    /// The number of runs at the last fit, and the features that it visited in one sweep.
    fitted_runs: usize,
    work: usize,
    /// The mean number of features that a run's configuration has.
    pub usual_features: f64,
}

/// What the model expects of one configuration, in logarithms of time.
#[derive(Default)]
pub(super) struct Prediction {
    /// Its time over the origin's on most instances, and the further amounts on others.
    pub everywhere: f64,
    local: BTreeMap<usize, f64>,
    /// Its mean time over the origin's.
    pub log_mean: f64,
}

impl Model {
    pub(super) fn new(configs: &Configs) -> Model {
        Model {
            regression: Regression::new(configs.axes.factors.clone()),
            draws: Vec::new(),
            mean: Terms::default(),
            sizes: Vec::new(),
            totals: [0.0; 2],
            fitted_runs: 0,
            work: 0,
            usual_features: 1.0,
        }
    }

    pub(super) fn is_fitted(&self) -> bool {
        !self.draws.is_empty()
    }

    /// Whether enough runs have ended to pay for another fit.
    pub(super) fn is_stale(&self, timings: &Timings) -> bool {
        let paid = (DRAWS / 4 * self.work) as f64 / WORK_PER_RUN;
        let runs = self.fitted_runs as f64;
        // A fit comes at the latest when the runs have grown by a quarter.
        let batch = paid.max(4.0).max(runs / 50.0).min(runs / 4.0).min(256.0);
        !self.is_fitted() || (timings.count() - self.fitted_runs) as f64 > batch
    }

    /// From the next fit on, the model expects only as many effects as the runs show, or stops doing so.
    pub(super) fn set_sceptical(&mut self, is_sceptical: bool) {
        self.regression.is_sceptical = is_sceptical;
    }

    /// A fit that `is_thorough` finds the interactions anew, and renews all draws, many sweeps apart.
    pub(super) fn fit(
        &mut self,
        is_thorough: bool,
        leader: ConfigId,
        configs: &Configs,
        timings: &Timings,
        ledger: &Ledger,
        rng: &mut ChaCha8Rng,
    ) {
        let rows = self.rows(leader, configs, timings, ledger);
        if rows.is_empty() {
            return;
        }
        self.work = rows.iter().map(|row| work_of(row.features)).sum::<usize>()
            + 50 * configs.axes.factors.feature_count();
        self.usual_features =
            rows.iter().map(|row| row.features.len()).sum::<usize>() as f64 / rows.len() as f64;
        if is_thorough {
            self.regression.forget_interactions(rng);
        }
        let (draws, sweeps) = match () {
            () if is_thorough => (DRAWS, 16),
            () if !self.is_fitted() => (DRAWS, 4),
            () => (DRAWS / 4, 1),
        };
        self.draws.extend(self.regression.fit(&rows, draws, sweeps, rng));
        self.draws.drain(..self.draws.len() - DRAWS);
        (self.mean, self.fitted_runs) = (Terms::mean(&self.draws), timings.count());
        (self.sizes, self.totals) = (Vec::new(), [0.0; 2]);
        (0..self.mean.instances.len())
            .for_each(|place| self.add_size(self.mean.instances[place].exp()));
        self.size_new_instances(configs, timings);
    }

    fn add_size(&mut self, size: f64) {
        self.sizes.push(size);
        self.totals = [self.totals[0] + size, self.totals[1] + size * size];
    }

    /// Until the next fit, an instance that has just been solved is as large as that run says.
    pub(super) fn size_new_instances(&mut self, configs: &Configs, timings: &Timings) {
        for place in self.sizes.len()..timings.solved.len() {
            let size = timings
                .runs()
                .rev()
                .take(PERIOD)
                .find(|run| run.place == place && run.end == End::Finished)
                .map(|run| run.cost / self.predict(run.pair.config, configs).everywhere.exp());
            self.add_size(size.unwrap_or(self.mean_size()));
        }
    }

    fn rows<'a>(
        &self,
        leader: ConfigId,
        configs: &'a Configs,
        timings: &Timings,
        ledger: &Ledger,
    ) -> Vec<Row<'a>> {
        let mut work = 0;
        let is_affordable = |run: &Run| {
            work += work_of(configs.features(run.pair.config));
            work <= MOST_FEATURES
        };
        let runs = Vec::from_iter(timings.runs().rev().take_while(is_affordable));
        let (mut numbers, leader) = (FxHashMap::default(), self.predict(leader, configs));
        let mut row = |run: &Run| {
            let (config, next) = (run.pair.config, numbers.len());
            // Failures raise the predictions that they are scaled by, so a measured time bounds those.
            let usual =
                self.sizes.get(run.place).map_or(f64::MAX, |_| self.time(&leader, run.place));
            let usual = usual.min(timings.highest_cost);
            // A failure is one long run that spoils its configuration's mean. A wrong answer spoils
            // it on all instances.
            let (cost, is_capped) = match run.end {
                _ if ledger.fault_of(config) == Some(run.pair.instance) => {
                    (LONG * usual * timings.solved.len() as f64, true)
                }
                End::Failed => {
                    let failures =
                        timings.runs_of(config).filter(|run| run.end == End::Failed).count();
                    (LONG * usual * timings.count_of(config) as f64 / failures as f64, true)
                }
                end => (run.cost, end != End::Finished),
            };
            // The mean is mostly made of the large instances, so their runs count for more.
            let size = self.sizes.get(run.place).map_or(1.0, |size| size / self.mean_size());
            Row {
                features: configs.features(config),
                config: *numbers.entry(config).or_insert(next),
                instance: run.place,
                period: run.number / PERIOD,
                log_time: cost.max(SHORTEST).ln(),
                is_capped,
                weight: size.clamp(0.04, 2.0).sqrt(),
            }
        };
        runs.iter().rev().map(&mut row).collect()
    }

    pub(super) fn size(&self, place: usize) -> f64 {
        self.sizes.get(place).copied().unwrap_or(self.mean_size())
    }

    pub(super) fn mean_size(&self) -> f64 {
        (self.totals[0] / self.sizes.len() as f64).max(SHORTEST)
    }

    /// The mean square of the instances' sizes over the square of their mean, which is at least 1.
    pub(super) fn inequality(&self) -> f64 {
        (self.totals[1] * self.sizes.len() as f64 / self.totals[0].powi(2)).max(1.0)
    }

    /// The variance of what the model leaves unexplained of a run's log time.
    pub(super) fn variance(&self) -> f64 {
        self.regression.variance
    }

    /// The part of that which belongs to the run's configuration, whatever the instance.
    pub(super) fn own_variance(&self, timings: &Timings) -> f64 {
        let beyond_noise = (self.variance() - timings.noise()).max(self.variance() / 10.0);
        if timings.order.len() == 1 {
            beyond_noise
        } else {
            (self.regression.own_share * self.variance()).min(beyond_noise)
        }
    }

    /// The part that is neither noise nor the configuration's own, and differs from instance to instance.
    pub(super) fn variance_between_instances(&self, timings: &Timings) -> f64 {
        (self.variance() - self.own_variance(timings) - timings.noise()).max(0.0)
    }

    /// How slow the machine seems to have been during a run, by what all runs of that time show.
    pub(super) fn slowness(&self, run: &Run) -> f64 {
        let periods = &self.regression.periods;
        periods.get(run.number / PERIOD).or(periods.last()).copied().unwrap_or(0.0)
    }

    pub(super) fn predict(&self, config: ConfigId, configs: &Configs) -> Prediction {
        if self.is_fitted() {
            self.predict_by(&self.mean, configs.features(config))
        } else {
            Prediction::default()
        }
    }

    pub(super) fn predict_by(&self, terms: &Terms, features: &FeatureSet) -> Prediction {
        let (everywhere, local) = terms.effect(features);
        let excess: f64 =
            local.iter().map(|(&place, term)| self.share(place) * term.exp_m1()).sum();
        Prediction { everywhere, local, log_mean: everywhere + excess.max(-0.99).ln_1p() }
    }

    /// The share of the total time that the instance at `place` takes.
    pub(super) fn share(&self, place: usize) -> f64 {
        self.size(place) / self.totals[0]
    }

    /// The seconds that `prediction` gives for the instance at `place`.
    pub(super) fn time(&self, prediction: &Prediction, place: usize) -> f64 {
        self.size(place)
            * (prediction.everywhere + prediction.local.get(&place).unwrap_or(&0.0)).exp()
    }
}

/// A run takes a sweep as long as twenty features do, besides its own.
fn work_of(features: &FeatureSet) -> usize {
    20 + features.len()
}

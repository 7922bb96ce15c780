//! Weighs a challenger against the leader, by their runs and by what the model expects.
//!
//! A configuration's mean is the model's prediction times an *offset* of its own, which its runs
//! measure. The better the model fits, and the fewer and noisier the runs, the less the offset counts.
//! Where runs are exact and cover all instances, the model drops out. Amounts are logarithms.
//!
//! A challenger gets one run, on an instance that has been solved and under a low cap. Most go no
//! further. One that may be faster runs on more of the leader's instances, and then its runs that
//! were cut short go on. The ratio is that of the two means, so one long run counts in full.
//!
//! To take the lead, a challenger must be ahead after runs on at least eight of the leader's
//! instances, or on all if there are fewer. A near tie goes to the leader. Each change must also
//! pay a price. The defaults and former leaders take the lead back if later runs favour them.
//!
//! The search starts on eight instances. The leader takes up more with a small share of the time,
//! and so does a challenger whose race is still close, so a job with 100,000 instances begins as
//! quickly as one with ten.
//!
//! A change may help on most instances and be ruinous on a few. So the defaults follow the leader
//! to its slowest instances, and where they finish and it has not, its cap is doubled. Once an
//! instance has cost a leader its place, no challenger leads before it has run there. One that has a
//! ruinous run must be ahead in the total of its runs, however well the model thinks of it.

use super::configs::Configs;
use super::model::{Model, Prediction};
use super::normal::expected_excess;
use super::timings::{End, Run, SHORTEST, Timings};
use crate::job::ConfigId;
use std::collections::BTreeMap;

/// A challenger takes the lead only after runs on this many instances, or on all.
pub(super) const FEWEST_INSTANCES: usize = 8;
/// Where repeats differ it also needs this many runs, so that no lucky run leads.
const FEWEST_RUNS: usize = 3;
/// The variance of an offset that no run has measured.
const UNKNOWN: f64 = 1e4;

/// One configuration's runs on one instance.
#[derive(Clone, Copy, Default)]
pub(super) struct OnInstance {
    pub runs: usize,
    pub finished: usize,
    total: f64,
}

impl OnInstance {
    pub(super) fn mean(&self) -> f64 {
        self.total / self.runs as f64
    }
}

/// All that is known of one configuration's time.
#[derive(Default)]
pub(super) struct Profile {
    pub prediction: Prediction,
    /// By the place of the instance.
    pub instances: BTreeMap<usize, OnInstance>,
    pub cut_short: Vec<Run>,
    /// The seconds that its runs have taken, whatever they cost.
    pub seconds: f64,
    /// Its runs' total over the predicted one, so that one long run counts in full.
    offset: f64,
    /// The variance of that, as an estimate of the offset on all instances.
    pub variance: f64,
}

/// The challenger's mean cost over the leader's, so that a negative one favours the challenger.
#[derive(Clone, Copy, Debug)]
pub(super) struct Ratio {
    pub mean: f64,
    pub deviation: f64,
}

impl Ratio {
    /// The lowest value that is not unlikely.
    pub(super) fn least(self) -> f64 {
        self.mean - 2.0 * self.deviation
    }
}

pub(super) fn fewest_instances(timings: &Timings) -> usize {
    FEWEST_INSTANCES.min(timings.order.len() - timings.unsolved.len()).max(1)
}

impl Profile {
    pub(super) fn new(
        config: ConfigId,
        configs: &Configs,
        timings: &Timings,
        model: &Model,
    ) -> Profile {
        let mut profile = Profile {
            prediction: model.predict(config, configs),
            variance: UNKNOWN,
            ..Profile::default()
        };
        let (noise, spread) = (timings.noise(), model.variance().sqrt());
        // Repeats show a change in the machine's speed unless they are noisy. Then the model does.
        let trust = (noise / model.variance()).min(1.0);
        for run in timings.runs_of(config) {
            let mut cost = run.cost * (-trust * model.slowness(&run)).exp();
            if run.end == End::CutShort {
                let above = (cost / model.time(&profile.prediction, run.place)).ln() / spread;
                cost *= (spread * expected_excess(above)).exp();
                profile.cut_short.push(run);
            }
            profile.seconds += run.time;
            let on = profile.instances.entry(run.place).or_default();
            (on.runs, on.total) = (on.runs + 1, on.total + cost);
            on.finished += usize::from(run.end == End::Finished);
        }
        if profile.instances.is_empty() {
            return profile;
        }
        let predicted = |place: usize| model.time(&profile.prediction, place);
        let total: f64 = profile.instances.keys().map(|&place| predicted(place)).sum();
        let measured: f64 = profile.instances.values().map(OnInstance::mean).sum();
        let between = model.variance_between_instances(timings).max(model.variance() / 10.0);
        let unseen = 1.0
            - profile.instances.len() as f64
                / (timings.order.len() - timings.unsolved.len()) as f64;
        let part = |(&place, on): (&usize, &OnInstance)| {
            (predicted(place) / total).powi(2) * (noise / on.runs as f64 + unseen * between)
        };
        profile.variance = profile.instances.iter().map(part).sum::<f64>() + 1e-12;
        profile.offset = (measured / total).ln();
        profile
    }

    pub(super) fn runs(&self) -> usize {
        self.instances.values().map(|on| on.runs).sum()
    }

    /// Whether it has had enough runs to lead.
    pub(super) fn is_solid(&self, timings: &Timings) -> bool {
        self.instances.len() >= fewest_instances(timings)
            && (self.runs() >= FEWEST_RUNS || timings.noise() == 0.0)
    }

    /// The seconds that it should take on the instance at `place`: as measured there, or as predicted.
    pub(super) fn time_on(&self, place: usize, model: &Model) -> f64 {
        self.instances.get(&place).map_or_else(|| self.predicted_on(place, model), OnInstance::mean)
    }

    pub(super) fn predicted_on(&self, place: usize, model: &Model) -> f64 {
        model.time(&self.prediction, place) * self.offset.exp()
    }

    /// Its mean cost in seconds, on the instances that have been solved.
    pub(super) fn mean(&self, model: &Model) -> f64 {
        model.mean_size() * (self.prediction.log_mean + self.offset).exp()
    }

    /// How much one run's log time varies, by its ratios to `other` if they share enough instances.
    pub(super) fn variance_beside(&self, other: &Profile, timings: &Timings) -> Option<f64> {
        let log_ratio = |(place, on): (&usize, &OnInstance)| {
            Some((on.mean() / other.instances.get(place)?.mean()).ln())
        };
        let ratios = Vec::from_iter(self.instances.iter().filter_map(log_ratio));
        let (count, sum) = (ratios.len() as f64, ratios.iter().sum::<f64>());
        let squares: f64 = ratios.iter().map(|ratio| (ratio - sum / count).powi(2)).sum();
        (ratios.len() >= fewest_instances(timings).max(2)).then(|| squares / (count - 1.0) / 2.0)
    }

    /// Its total over that of `leader` on the instances that it has run. The model only fills in
    /// those that the leader lacks.
    pub(super) fn measured_over(&self, leader: &Profile, model: &Model) -> Ratio {
        let (own, leaders) =
            self.instances.iter().fold((SHORTEST, SHORTEST), |sums, (&place, on)| {
                (sums.0 + on.mean(), sums.1 + leader.time_on(place, model))
            });
        Ratio { mean: (own / leaders).ln(), deviation: (2.0 * self.variance).sqrt() }
    }

    /// Its mean over that of `leader`. Before their runs, the two offsets have a part in `common`, and
    /// each has a part of its `own`. Both are variances.
    pub(super) fn over(&self, leader: &Profile, common: f64, own: f64) -> Ratio {
        // A difference far beyond what was expected shows that the model is wrong about these two.
        let surprise =
            ((self.offset - leader.offset).powi(2) / 4.0 - self.variance - leader.variance) / 2.0;
        let own = own.max(surprise).max(1e-8);
        let [first, second] = [self.variance, leader.variance].map(|error| own + error);
        let determinant = first * second + common * (first + second);
        let [weight, leaders_weight] =
            [second, first].map(|other| own * (other + 2.0 * common) / determinant);
        let predicted = self.prediction.log_mean - leader.prediction.log_mean;
        Ratio {
            mean: predicted + weight * self.offset - leaders_weight * leader.offset,
            deviation: (own * (2.0 - weight - leaders_weight)).max(0.0).sqrt(),
        }
    }
}

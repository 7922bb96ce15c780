//! What is expected of a feature's term before its runs are looked at.

use super::features::{Factor, Factors};

/// A number for each class of terms.
pub(super) type ByClass = [f64; CLASSES.len()];

/// A feature's term belongs to one of these classes: nothing, little, a gain, a large gain, a loss,
/// a large loss, and a failure. Losses outnumber gains, because defaults are chosen with care.
pub(super) const CLASSES: [Class; 7] = [
    Class { prior: (0.0, 0.0005), count: |features| 0.82 * features - little(features) },
    Class { prior: (0.005, 0.025), count: little },
    Class { prior: (-0.09, 0.05), count: |_| 22.5 },
    Class { prior: (-0.35, 0.25), count: |_| 4.0 },
    Class { prior: (0.09, 0.05), count: |_| 50.0 },
    Class { prior: (0.35, 0.25), count: |_| 17.0 },
    Class { prior: (1.5, 0.8), count: |_| 3.5 },
];

pub(super) struct Class {
    /// The mean and the standard deviation of its terms.
    pub prior: (f64, f64),
    /// Its weight before any data, among so many features. Only those of the first two classes grow,
    /// so most of a few parameters are expected to matter, and few of a thousand.
    count: fn(f64) -> f64,
}

fn little(features: f64) -> f64 {
    (0.27 * features).min(160.0)
}

fn as_shares(counts: ByClass) -> ByClass {
    let total: f64 = counts.iter().sum();
    counts.map(|count| count / total)
}

/// The classes' shares before any data.
pub(super) fn expected_shares(factors: &Factors) -> ByClass {
    as_shares(CLASSES.map(|class| (class.count)(factors.feature_count() as f64)))
}

/// The shares that the rows show, where `class_of` gives each feature's present class.
pub(super) fn observed_shares(factors: &Factors, class_of: impl Fn(usize) -> usize) -> ByClass {
    // The expected shares count as four features.
    let mut counts = expected_shares(factors).map(|share| 4.0 * share);
    for parameter in 0..factors.all().len() {
        // The features of one parameter tend to agree, so they count as fewer than they are.
        let own = factors.features_of(parameter);
        let weight = (own.len() as f64).powf(-0.5);
        own.for_each(|feature| counts[class_of(feature)] += weight);
    }
    as_shares(counts)
}

/// Divides the `shares` of all features among the parameters.
///
/// All steps of a number together are as likely to matter as one switch is. Otherwise a solver's
/// many limits and intervals would draw the runs away from its switches.
pub(super) fn by_parameter(factors: &Factors, shares: ByClass) -> impl Iterator<Item = ByClass> {
    let odds = |factor: &Factor| match factor.has_steps {
        true => 1.0 / (factor.levels - 1).max(1) as f64,
        false => 1.0,
    };
    let of_features = |(at, factor)| odds(factor) * factors.features_of(at).len() as f64;
    let total: f64 = factors.all().iter().enumerate().map(of_features).sum();
    let mean = total / factors.feature_count() as f64;
    factors.all().iter().map(move |factor| {
        let mut own = shares;
        own[0] *= mean / odds(factor);
        as_shares(own)
    })
}

#[test]
fn a_step_of_a_number_is_as_many_times_less_likely_to_matter_as_there_are_steps() {
    let switch = Factor { levels: 2, origin: 0, has_steps: false, has_labels: true };
    let number = Factor { levels: 7, origin: 3, has_steps: true, has_labels: false };
    let factors = Factors::new(vec![switch, number]);
    let odds = by_parameter(&factors, expected_shares(&factors)).map(|it| (1.0 - it[0]) / it[0]);
    let odds = Vec::from_iter(odds);
    assert!((odds[0] / odds[1] - 6.0).abs() < 1e-9, "{odds:?}");
}

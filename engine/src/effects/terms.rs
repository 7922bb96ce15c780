//! One draw of all the regression's terms, or the mean of several. Amounts are logarithms of time.

use super::features::FeatureSet;
use std::collections::BTreeMap;

/// One thing that a run must meet for an interaction to apply.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Condition {
    Has(usize),
    Lacks(usize),
    OnInstance(usize),
}

/// Conditions, in order, that change a run's time when all of them hold.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Interaction(pub(super) Vec<Condition>);

impl Interaction {
    /// Whether a configuration meets the conditions on its features.
    pub(crate) fn fits(&self, features: &FeatureSet) -> bool {
        self.0.iter().all(|condition| match *condition {
            Condition::Has(feature) => features.has(feature),
            Condition::Lacks(feature) => !features.has(feature),
            Condition::OnInstance(_) => true,
        })
    }

    /// The one instance on which it applies, unless it does on all.
    pub(crate) fn instance(&self) -> Option<usize> {
        if let Some(&Condition::OnInstance(instance)) = self.0.last() {
            Some(instance)
        } else {
            None
        }
    }

    pub(crate) fn features(&self) -> impl Iterator<Item = usize> {
        self.0.iter().filter_map(|condition| match *condition {
            Condition::Has(feature) | Condition::Lacks(feature) => Some(feature),
            Condition::OnInstance(_) => None,
        })
    }
}

#[derive(Clone, Default)]
pub(crate) struct Terms {
    /// One for each feature.
    pub single: Vec<f64>,
    /// In a draw, the mean from which each of those was drawn.
    pub(super) expected: Vec<f64>,
    pub interactions: Vec<(Interaction, f64)>,
    /// One for each instance: its time with no feature and no interaction.
    pub instances: Vec<f64>,
}

impl Terms {
    /// Averages what each single term was expected to be, since the luck of its draws is as large as a
    /// small effect (Rao-Blackwellisation). The instances' terms come from the draws that have them
    /// all, which are the latest.
    pub(crate) fn mean(draws: &[Terms]) -> Terms {
        let mean_of = |list: fn(&Terms) -> &[f64]| {
            let length = draws.last().map_or(0, |last| list(last).len());
            let (mut sums, mut counts) = (vec![0.0; length], vec![0.0; length]);
            for (at, term) in draws.iter().flat_map(|draw| list(draw).iter().enumerate()) {
                (sums[at], counts[at]) = (sums[at] + term, counts[at] + 1.0);
            }
            Vec::from_iter(sums.into_iter().zip(counts).map(|(sum, count)| sum / count))
        };
        let mut interactions: BTreeMap<&Interaction, f64> = BTreeMap::new();
        for (interaction, term) in draws.iter().flat_map(|draw| &draw.interactions) {
            *interactions.entry(interaction).or_default() += term / draws.len() as f64;
        }
        Terms {
            single: mean_of(|draw| &draw.expected),
            expected: Vec::new(),
            interactions: interactions.into_iter().map(|(it, term)| (it.clone(), term)).collect(),
            instances: mean_of(|draw| &draw.instances),
        }
    }

    /// What `features` add on every instance, and what they add besides on single instances.
    pub(crate) fn effect(&self, features: &FeatureSet) -> (f64, BTreeMap<usize, f64>) {
        let (mut everywhere, mut local) = (0.0, BTreeMap::new());
        features.for_each(|feature| everywhere += self.single[feature]);
        for (interaction, term) in self.interactions.iter().filter(|it| it.0.fits(features)) {
            match interaction.instance() {
                Some(instance) => *local.entry(instance).or_default() += term,
                None => everywhere += term,
            }
        }
        (everywhere, local)
    }
}

//! The parameters of a plain list of configurations, which has no space to take them from.

use super::features::{Factor, Factors, FeatureSet};

/// One parameter's values in some configurations.
#[derive(Clone, Debug)]
pub struct Levels {
    /// Each configuration's value, as a number from zero up.
    pub of_config: Vec<usize>,
    /// Whether values with near numbers are likely to have like effects.
    pub are_ordered: bool,
}

impl Levels {
    pub(crate) fn count(&self) -> usize {
        self.of_config.iter().max().map_or(1, |last| last + 1)
    }

    /// The features of each of so many `configs`. They are the differences from the configuration
    /// `origin`, or else from the commonest values.
    pub(crate) fn features(
        parameters: &[Levels],
        configs: usize,
        origin: Option<usize>,
    ) -> (Factors, Vec<FeatureSet>) {
        let factors = Factors::new(parameters.iter().map(|it| it.factor(origin)).collect());
        let features =
            |config: usize| factors.set_of(parameters.iter().map(|it| Some(it.of_config[config])));
        let sets = (0..configs).map(features).collect();
        (factors, sets)
    }

    fn factor(&self, origin: Option<usize>) -> Factor {
        let mut counts = vec![0; self.count()];
        self.of_config.iter().for_each(|&level| counts[level] += 1);
        let commonest = (0..counts.len()).max_by_key(|&level| counts[level]).unwrap_or(0);
        Factor {
            levels: counts.len(),
            origin: origin.map_or(commonest, |config| self.of_config[config]),
            has_steps: self.are_ordered,
            has_labels: !self.are_ordered || counts.len() > 3,
        }
    }
}

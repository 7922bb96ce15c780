//! Turns parameters' values into the yes-or-no features that the regression has terms for.
//!
//! An ordered parameter has a feature for each step away from its origin, and a level has all those
//! on the way to it, so that near values share evidence. Any other has one for each level.

use std::ops::Range;

/// One parameter, as a number of levels.
#[derive(Clone, Copy)]
pub(crate) struct Factor {
    pub levels: usize,
    /// The level that has no feature: the default, if there is one.
    pub origin: usize,
    /// Whether each step between neighbouring levels has a feature.
    pub has_steps: bool,
    /// Whether each level has a feature that no other has.
    pub has_labels: bool,
}

/// All parameters, with their features numbered in a row.
#[derive(Clone)]
pub(crate) struct Factors {
    all: Vec<Factor>,
    /// Each parameter's first feature, and last the number of all.
    starts: Vec<usize>,
}

/// The features of one configuration.
#[derive(Clone, PartialEq, Eq)]
pub(crate) struct FeatureSet(Box<[u64]>);

impl Factors {
    pub(crate) fn new(all: Vec<Factor>) -> Factors {
        let mut starts = vec![0];
        for (at, factor) in all.iter().enumerate() {
            let kinds = usize::from(factor.has_steps) + usize::from(factor.has_labels);
            starts.push(starts[at] + kinds * (factor.levels - 1));
        }
        Factors { all, starts }
    }

    pub(crate) fn all(&self) -> &[Factor] {
        &self.all
    }

    pub(crate) fn feature_count(&self) -> usize {
        self.starts[self.all.len()]
    }

    pub(crate) fn features_of(&self, parameter: usize) -> Range<usize> {
        self.starts[parameter]..self.starts[parameter + 1]
    }

    pub(crate) fn parameter_of(&self, feature: usize) -> usize {
        self.starts.partition_point(|&start| start <= feature) - 1
    }

    /// The features that `parameter` has at `level`.
    pub(crate) fn at(&self, parameter: usize, level: usize) -> impl Iterator<Item = usize> + use<> {
        let (Factor { levels, origin, has_steps, has_labels }, first) =
            (self.all[parameter], self.starts[parameter]);
        let steps = if has_steps { level.min(origin)..level.max(origin) } else { 0..0 };
        let label = (has_labels && level != origin)
            .then(|| usize::from(has_steps) * (levels - 1) + level - usize::from(level > origin));
        steps.chain(label).map(move |offset| first + offset)
    }

    /// The features of a configuration with these levels. An inactive parameter has none.
    pub(crate) fn set_of(&self, levels: impl IntoIterator<Item = Option<usize>>) -> FeatureSet {
        let mut set = FeatureSet(vec![0; self.feature_count().div_ceil(64)].into());
        for (parameter, level) in levels.into_iter().enumerate() {
            level.into_iter().for_each(|level| self.toggle(&mut set, parameter, level));
        }
        set
    }

    /// Adds the features of `parameter` at `level` to `set` or, if it has them, takes them out.
    pub(crate) fn toggle(&self, set: &mut FeatureSet, parameter: usize, level: usize) {
        self.at(parameter, level).for_each(|feature| set.0[feature / 64] ^= 1 << (feature % 64));
    }
}

impl FeatureSet {
    pub(crate) fn has(&self, feature: usize) -> bool {
        self.0[feature / 64] >> (feature % 64) & 1 == 1
    }

    pub(crate) fn len(&self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }

    /// The number of features that only one of the two has.
    pub(crate) fn distance(&self, other: &FeatureSet) -> usize {
        self.0.iter().zip(&other.0).map(|(own, other)| (own ^ other).count_ones() as usize).sum()
    }

    pub(crate) fn for_each(&self, mut visit: impl FnMut(usize)) {
        for (at, mut word) in self.0.iter().copied().enumerate() {
            while word != 0 {
                visit(64 * at + word.trailing_zeros() as usize);
                word &= word - 1;
            }
        }
    }
}

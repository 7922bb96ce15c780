//! What the model believes: a few draws of all its terms. Amounts are logarithms of time.

use crate::search::explore::axes::{Axes, Point};

/// One draw.
pub(super) struct Terms {
    pub single: Vec<f64>,
    pub pairs: Vec<([u32; 2], f64)>,
}

/// An amount in each draw.
pub(super) struct Amounts(pub Vec<f64>);

impl Amounts {
    pub(super) fn mean(&self) -> f64 {
        self.0.iter().sum::<f64>() / self.0.len().max(1) as f64
    }

    /// The mean plus this many standard deviations.
    pub(super) fn bound(&self, deviations: f64) -> f64 {
        let mean = self.mean();
        let squares: f64 = self.0.iter().map(|amount| (amount - mean).powi(2)).sum();
        mean + deviations * (squares / self.0.len().max(1) as f64).sqrt()
    }

    /// The difference in each draw.
    pub(super) fn over(&self, other: &Amounts) -> Amounts {
        Amounts(self.0.iter().zip(&other.0).map(|(own, other)| own - other).collect())
    }
}

#[derive(Default)]
pub(super) struct Posterior {
    draws: Vec<Terms>,
    /// The features that are in a pair of some draw, in order.
    paired: Vec<u32>,
}

impl Posterior {
    /// Adds `draws`, and keeps the latest `kept`.
    pub(super) fn extend(&mut self, draws: Vec<Terms>, kept: usize) {
        self.draws.extend(draws);
        self.draws.drain(..self.draws.len().saturating_sub(kept));
        self.paired = self.draws.iter().flat_map(|draw| &draw.pairs).flat_map(|it| it.0).collect();
        self.paired.sort_unstable();
        self.paired.dedup();
    }

    pub(super) fn len(&self) -> usize {
        self.draws.len()
    }

    /// The time of a configuration with these ascending features, over that of the origin.
    pub(super) fn time(&self, features: &[u32]) -> Amounts {
        let paired = self.paired.iter().filter(|feature| features.binary_search(feature).is_ok());
        let paired: Vec<u32> = paired.copied().collect();
        let time = |draw: &Terms| {
            let single: f64 = features.iter().map(|&feature| draw.single[feature as usize]).sum();
            let has = |pair: &[u32; 2]| pair.iter().all(|feature| paired.contains(feature));
            single + draw.pairs.iter().filter(|it| has(&it.0)).map(|it| it.1).sum::<f64>()
        };
        Amounts(self.draws.iter().map(time).collect())
    }

    /// For each level of one parameter, the time at that level over the time at `point`. `None`
    /// where that is forbidden. An inactive parameter is judged as if it were active.
    pub(super) fn moves(
        &self,
        axes: &Axes,
        point: &Point,
        parameter: usize,
    ) -> Vec<Option<Amounts>> {
        let axis = &axes.all[parameter];
        let is_paired =
            axis.all_features().any(|at| self.paired.binary_search(&(at as u32)).is_ok());
        let alone = |level: usize| {
            Amounts(
                self.draws
                    .iter()
                    .map(|draw| draw.single[axis.features(level)].iter().sum())
                    .collect(),
            )
        };
        let mut moved = point.clone();
        let mut whole = |level: usize| {
            moved[parameter] = level;
            let mut active = axes.active(&axes.changes(&moved)?);
            active[parameter] = Some(level);
            Some(self.time(&axes.features_of(&active)))
        };
        let mut time = |level| match is_paired || axis.is_read_by_rules {
            true => whole(level),
            false => (!axis.banned.contains(&level)).then(|| alone(level)),
        };
        let here = time(point[parameter]);
        (0..axis.len()).map(|level| Some(time(level)?.over(here.as_ref()?))).collect()
    }
}

//! The model's mean time as a function of the parameters, and the way down it.

use super::axes::{Axes, Point};
use super::model::Model;
use crate::effects::{FeatureSet, Interaction, Terms};
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;
use rustc_hash::FxHashMap;

pub(super) struct Surface {
    single: Vec<f64>,
    interactions: Vec<(Interaction, f64)>,
    /// For each parameter that is in any, its interactions.
    by_parameter: FxHashMap<usize, Vec<usize>>,
    /// What each change from the defaults costs.
    price: f64,
}

impl Surface {
    /// The surface that lies this `share` of the way from the model's mean to one `draw`.
    pub(super) fn new(model: &Model, draw: &Terms, share: f64, price: f64, axes: &Axes) -> Surface {
        let single = model.mean.single.iter().zip(&draw.single);
        let single = single.map(|(mean, draw)| mean + share * (draw - mean)).collect();
        let (mut interactions, mut by_parameter) =
            (Vec::new(), FxHashMap::<usize, Vec<usize>>::default());
        for (terms, share) in
            [(&model.mean, 1.0 - share), (draw, share)].into_iter().filter(|part| part.1 > 0.0)
        {
            for (interaction, term) in &terms.interactions {
                let on_one = |place| (model.share(place) * (share * term).exp_m1()).ln_1p();
                for parameter in
                    interaction.features().map(|feature| axes.factors.parameter_of(feature))
                {
                    let own = by_parameter.entry(parameter).or_default();
                    own.extend(Some(interactions.len()).filter(|at| own.last() != Some(at)));
                }
                interactions.push((
                    interaction.clone(),
                    interaction.instance().map_or(share * term, on_one),
                ));
            }
        }
        Surface { single, interactions, by_parameter, price }
    }

    /// The surface of the model's mean.
    pub(super) fn of_mean(model: &Model, price: f64, axes: &Axes) -> Surface {
        Surface::new(model, &model.mean, 1.0, price, axes)
    }

    /// The logarithm of the time at `point`, with the price of its changes. `None` if it has no values.
    pub(super) fn height(&self, point: &Point, axes: &Axes) -> Option<f64> {
        let active = axes.active_at(point)?;
        let changes = active
            .iter()
            .zip(&axes.all)
            .filter(|(level, axis)| level.is_some_and(|level| level != axis.origin));
        let mut height = self.price * changes.count() as f64;
        let features = axes.factors.set_of(active);
        features.for_each(|feature| height += self.single[feature]);
        Some(
            height
                + self
                    .interactions
                    .iter()
                    .filter(|it| it.0.fits(&features))
                    .map(|it| it.1)
                    .sum::<f64>(),
        )
    }

    /// How much higher `point` is with each of `parameters` at its origin, the weakest first.
    pub(super) fn savings(
        &self,
        point: &Point,
        parameters: Vec<usize>,
        axes: &Axes,
    ) -> Vec<(usize, f64)> {
        let (with_all, mut point) = (self.height(point, axes), point.clone());
        let saving = |parameter: usize| {
            let level = std::mem::replace(&mut point[parameter], axes.all[parameter].origin);
            let heights = self.height(&point, axes).zip(with_all);
            point[parameter] = level;
            (parameter, heights.map_or(0.0, |(without, with)| without - with))
        };
        let mut savings = Vec::from_iter(parameters.into_iter().map(saving));
        savings.sort_by(|a, b| a.1.total_cmp(&b.1));
        savings
    }

    /// Keeps at most `most` of the changes, and of those only the ones that are worth their price.
    pub(super) fn trimmed(&self, point: Point, most: usize, axes: &Axes) -> Point {
        let mut point = self.shortened(point, most, axes);
        for count in (0..axes.changes(&point).map_or(0, |changes| changes.len())).rev() {
            let shorter = self.shortened(point.clone(), count, axes);
            if self.height(&shorter, axes) > self.height(&point, axes) {
                break;
            }
            point = shorter;
        }
        point
    }

    /// Undoes the weakest changes until at most `most` are left, or undoing any is forbidden.
    pub(super) fn shortened(&self, mut point: Point, most: usize, axes: &Axes) -> Point {
        while let Some(count) = axes.changes(&point).map(|changes| changes.len())
            && count > most
        {
            let moved = (0..point.len()).filter(|&at| point[at] != axes.all[at].origin).collect();
            let weakest = self.savings(&point, moved, axes).into_iter();
            let undo = |&(parameter, _): &(usize, f64)| {
                let level = std::mem::replace(&mut point[parameter], axes.all[parameter].origin);
                let is_allowed = axes.allows(&point);
                if !is_allowed {
                    point[parameter] = level;
                }
                is_allowed
            };
            // What a change saves depends on the others, so only half of the excess goes at a time.
            if weakest.filter(undo).take((count - most).div_ceil(2)).count() == 0 {
                break;
            }
        }
        point
    }

    /// What `parameter` adds to the height at `level`, without its interactions.
    fn alone(&self, parameter: usize, level: usize, axes: &Axes) -> f64 {
        let price = if level == axes.all[parameter].origin { 0.0 } else { self.price };
        price + axes.factors.at(parameter, level).map(|feature| self.single[feature]).sum::<f64>()
    }

    /// The part of the height that depends on `parameter`, at `level`. `others` lacks its features.
    fn part(&self, parameter: usize, level: usize, others: &mut FeatureSet, axes: &Axes) -> f64 {
        let mut part = self.alone(parameter, level, axes);
        if let Some(own) = self.by_parameter.get(&parameter) {
            axes.factors.toggle(others, parameter, level);
            let own = own.iter().map(|&at| &self.interactions[at]);
            part += own.filter(|it| it.0.fits(others)).map(|it| it.1).sum::<f64>();
            axes.factors.toggle(others, parameter, level);
        }
        part
    }

    /// Moves each parameter to its lowest allowed level, twice over and in a random order.
    ///
    /// An inactive parameter moves as if it were active, so that its parent is judged with it at
    /// its best.
    pub(super) fn descend(&self, point: &mut Point, axes: &Axes, rng: &mut ChaCha8Rng) {
        let mut order = Vec::from_iter(0..point.len());
        order.shuffle(rng);
        order.sort_by_key(|&parameter| !axes.all[parameter].disables.is_empty());
        let mut features = axes.factors.set_of(point.iter().copied().map(Some));
        let mut lower = Vec::new();
        for &parameter in order.iter().chain(&order) {
            let (axis, before) = (&axes.all[parameter], point[parameter]);
            axes.factors.toggle(&mut features, parameter, before);
            let mut height = |level: usize| {
                let disabled = axis.disables.get(level).into_iter().flatten();
                let lost: f64 = disabled.map(|&child| self.alone(child, point[child], axes)).sum();
                self.part(parameter, level, &mut features, axes) - lost
            };
            let here = height(before);
            lower.clear();
            let others = (0..axis.len()).filter(|&level| level != before);
            lower.extend(
                others.map(|level| (height(level), level)).filter(|&(height, _)| height < here),
            );
            lower.sort_by(|a, b| a.0.total_cmp(&b.0));
            let allowed = lower.iter().map(|&(_, level)| level).find(|&level| {
                point[parameter] = level;
                !axis.is_restricted || axes.allows(point)
            });
            point[parameter] = allowed.unwrap_or(before);
            axes.factors.toggle(&mut features, parameter, point[parameter]);
        }
    }
}

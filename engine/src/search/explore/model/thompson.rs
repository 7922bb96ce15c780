//! New configurations near a good one, by Thompson sampling.

use super::posterior::{Amounts, Posterior};
use crate::search::explore::axes::{Axes, Point};
use crate::space::Changes;
use rand::Rng;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;

/// A proposal is given up after this many forbidden tries, each less bold than the last.
const TRIES: usize = 24;
/// A proposal may be expected to be this much slower than its parent, as a logarithm.
const MOST_LOSS: f64 = 0.5;
/// However slow that makes it, a proposal draws this many parameters again.
const FEWEST_DRAWN: f64 = 3.0;
/// A change that seems to save this much would never be undone by a draw.
const SETTLED: f64 = 0.04;

/// How bold proposals are.
#[derive(Clone, Copy)]
pub(super) struct Boldness {
    /// The share of the parameters that are drawn again.
    pub share: f64,
    /// The draws' distance from their mean is multiplied by this.
    pub temperature: f64,
    /// What a level other than the origin costs.
    pub price: f64,
    /// The chance that one settled change is undone. Changes that came in together share the credit
    /// until they are seen apart.
    pub undo: f64,
}

/// What each level of each parameter would do to one point.
pub(super) struct Neighbourhood {
    moves: Vec<Vec<Option<(f64, Amounts)>>>,
    draws: usize,
    /// The parameters whose changes are settled.
    settled: Vec<usize>,
}

impl Neighbourhood {
    pub(super) fn of(centre: &Point, axes: &Axes, posterior: &Posterior) -> Neighbourhood {
        let with_means = |parameter| {
            let moves = posterior.moves(axes, centre, parameter).into_iter();
            moves.map(|amounts| amounts.map(|it| (it.mean(), it))).collect()
        };
        let moves: Vec<Vec<Option<(f64, Amounts)>>> = (0..centre.len()).map(with_means).collect();
        let is_settled =
            |&at: &usize| moves[at][axes.all[at].origin].as_ref().is_some_and(|it| it.0 > SETTLED);
        let settled = (0..centre.len()).filter(is_settled).collect();
        Neighbourhood { moves, draws: posterior.len(), settled }
    }

    /// `boldness`, with a share small enough that most proposals finish under their cap.
    pub(super) fn tamed(&self, boldness: Boldness, axes: &Axes) -> Boldness {
        let loss = |(parameter, draw): (usize, usize)| {
            let level = self.favoured(parameter, draw, boldness, axes)?;
            Some(self.moves[parameter][level].as_ref()?.0)
        };
        let all = (0..self.moves.len()).flat_map(|it| (0..self.draws).map(move |draw| (it, draw)));
        let loss = all.filter_map(loss).sum::<f64>() / self.draws as f64;
        let share = (MOST_LOSS / loss.max(0.0)).max(FEWEST_DRAWN / self.moves.len() as f64);
        Boldness { share: share.min(boldness.share), ..boldness }
    }

    /// `parent`, with some parameters at the level that one draw of the posterior favours.
    pub(super) fn vary(
        &self,
        parent: &Point,
        mut boldness: Boldness,
        axes: &Axes,
        rng: &mut ChaCha8Rng,
    ) -> Option<Changes> {
        (0..TRIES).find_map(|_| {
            let mut point = parent.clone();
            for (parameter, level) in point.iter_mut().enumerate() {
                if rng.random_bool(boldness.share) {
                    let draw = rng.random_range(0..self.draws);
                    *level = self.favoured(parameter, draw, boldness, axes).unwrap_or(*level);
                }
            }
            if rng.random_bool(boldness.undo)
                && let Some(&at) = self.settled.choose(rng)
            {
                point[at] = axes.all[at].origin;
            }
            boldness.share *= 0.9;
            axes.changes(&point)
        })
    }

    fn favoured(
        &self,
        parameter: usize,
        draw: usize,
        Boldness { temperature, price, .. }: Boldness,
        axes: &Axes,
    ) -> Option<usize> {
        let origin = axes.all[parameter].origin;
        let scores = self.moves[parameter].iter().enumerate().filter_map(|(level, moved)| {
            let (mean, amounts) = moved.as_ref()?;
            let price = if level == origin { 0.0 } else { price };
            Some((level, mean + temperature * (amounts.0[draw] - mean) + price))
        });
        scores.min_by(|a, b| a.1.total_cmp(&b.1)).map(|(level, _)| level)
    }
}

//! The configuration that the model favours, and the changes in it that earn their place.

use super::posterior::{Amounts, Posterior};
use crate::search::explore::axes::{Axes, Point};

/// A value must win by this many standard deviations.
const CAUTION: f64 = 0.5;
/// With this many changes the price of each has doubled, and it then rises steeply.
const LONG_ANSWER: f64 = 10.0;

/// Moves `point`, one parameter at a time, to the levels that look fastest. Each level other than
/// the origin costs `price`.
pub(super) fn improve(point: &mut Point, price: f64, axes: &Axes, posterior: &Posterior) {
    for (parameter, axis) in axes.all.iter().enumerate() {
        let moves = posterior.moves(axes, point, parameter);
        // Caution counts from the default where there is one, and else from where the point is.
        let base = moves[axis.origin].as_ref().filter(|_| axes.has_defaults);
        let score = |level: usize| {
            let amounts = moves[level].as_ref()?;
            let bound = match base {
                Some(base) => amounts.over(base).bound(CAUTION),
                None => amounts.bound(CAUTION),
            };
            Some((level, bound + if level == axis.origin { 0.0 } else { price }))
        };
        let best = (0..axis.len()).filter_map(score).min_by(|a, b| a.1.total_cmp(&b.1));
        point[parameter] = best.map_or(point[parameter], |(level, _)| level);
    }
}

/// Drops the weakest change of `point` until each one left saves its `price`.
pub(super) fn trim(point: &mut Point, price: f64, axes: &Axes, posterior: &Posterior) {
    if !axes.has_defaults {
        return;
    }
    loop {
        let savings = savings(point, axes, posterior);
        let price = price * (1.0 + (savings.len() as f64 / LONG_ANSWER).powi(6));
        let bounds =
            savings.iter().filter_map(|(at, saving)| Some((*at, saving.as_ref()?.bound(-CAUTION))));
        let mut weak = Vec::from_iter(bounds.filter(|&(_, saving)| saving < price));
        weak.sort_by(|a, b| a.1.total_cmp(&b.1));
        // A long answer loses a tenth of its changes at a time, which keeps this quick.
        weak.truncate(1 + savings.len() / 10);
        let before = point.clone();
        for (at, _) in weak {
            let level = std::mem::replace(&mut point[at], axes.all[at].origin);
            if axes.all[at].is_read_by_rules && axes.changes(point).is_none() {
                point[at] = level;
            }
        }
        if *point == before {
            return;
        }
    }
}

/// What each change of `point` saves. One that cannot be undone alone has no figure.
pub(super) fn savings(
    point: &Point,
    axes: &Axes,
    posterior: &Posterior,
) -> Vec<(usize, Option<Amounts>)> {
    let active = axes.changes(point).map_or(Vec::new(), |changes| axes.active(&changes));
    let is_change = |&at: &usize| active[at].is_some_and(|level| level != axes.all[at].origin);
    let saving =
        |at: usize| (at, posterior.moves(axes, point, at).swap_remove(axes.all[at].origin));
    (0..active.len()).filter(is_change).map(saving).collect()
}

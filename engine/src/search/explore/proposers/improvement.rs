//! Proposes the point that is expected to improve most on the leader, by the runs of those like it.

use super::gaussian_process::{GaussianProcess, Sample};
use super::{Proposers, Situation, digest};
use crate::job::ConfigId;
use crate::search::explore::axes::Point;
use crate::search::explore::model::LONG;
use crate::search::explore::race::FEWEST_INSTANCES;
use crate::search::explore::timings::{End, Run};
use rand::Rng;
use rand::seq::IndexedRandom;

/// Even exact runs are given this variance, since two configurations may differ in ways of their own.
const LEAST_NOISE: f64 = 0.003;
/// Only a gain beyond this logarithm counts, or the search would stay on a plateau around the leader.
const LEAST_GAIN: f64 = 0.3;
/// The climb looks at this many points. After the first half it goes on from the best few so far.
const STEPS: usize = 128;
const KEPT: usize = 4;

impl Proposers {
    /// Climbs from the leader, from points that have run and from random ones.
    pub(super) fn most_promising(&mut self, at: &mut Situation<'_>) -> Option<ConfigId> {
        let places = 0..at.timings.solved.len();
        let usual = Vec::from_iter(places.map(|place| at.profile.time_on(place, at.model)));
        let samples = samples(&usual, at);
        // Among many instances, what a configuration does on just one is as good as noise.
        let of_others = (1.0 - FEWEST_INSTANCES as f64 / at.timings.order.len() as f64).max(0.0);
        let scatter = of_others * at.model.variance_between_instances(at.timings);
        let noise = at.timings.noise() + scatter + LEAST_NOISE;
        let process = GaussianProcess::new(&samples, usual, noise, &at.configs.axes);
        let leader = at.configs.point(at.leader);
        let bar = process.total(&leader).mean - LEAST_GAIN;
        let mut best_first: Vec<(f64, Point)> = Vec::new();
        for turn in 0..STEPS {
            let start = match turn % 3 {
                _ if turn >= STEPS / 2 && !best_first.is_empty() => {
                    best_first.choose(at.rng)?.1.clone()
                }
                0 => leader.clone(),
                1 => samples.choose(at.rng)?.point.clone(),
                _ => at.random_point(),
            };
            let moves = 1 + (0..).take_while(|_| at.rng.random_ratio(1, 3)).count();
            let point = at.moved(start, moves);
            let Some(active) = at.configs.axes.active_at(&point) else { continue };
            let point = at.configs.axes.at_origins_if_inactive(active);
            if self.seen.contains(&digest(&point)) || best_first.iter().any(|it| it.1 == point) {
                continue;
            }
            let promise = process.total(&point).improvement_on(bar);
            let rank = best_first.partition_point(|it| it.0 > promise);
            // Whether a point is allowed is slow to tell, and matters only for the best.
            if rank < KEPT && at.configs.axes.allows(&point) {
                best_first.insert(rank, (promise, point));
                best_first.truncate(KEPT);
            }
        }
        best_first.iter().find_map(|(_, point)| self.take(point, at))
    }
}

/// The runs so far, with the exact ones first, against which the capped ones are then weighed.
fn samples(usual: &[f64], at: &Situation<'_>) -> Vec<Sample> {
    let sample = |run: Run| {
        let is_wrong = at.ledger.is_disqualified(run.pair.config);
        let factor = if is_wrong { f64::MAX } else { run.cost / usual[run.place] };
        Sample {
            point: at.configs.point(run.pair.config),
            place: run.place,
            // A failure or an extreme time must not colour its whole region.
            excess: factor.clamp(LONG.powi(-3), LONG).ln(),
            is_capped: run.end != End::Finished || factor > LONG,
        }
    };
    let is_point = |run: &Run| at.configs.changes(run.pair.config).is_some();
    let mut samples = Vec::from_iter(at.timings.runs().filter(is_point).map(sample));
    samples.sort_by_key(|sample| sample.is_capped);
    samples
}

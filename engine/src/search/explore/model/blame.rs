//! Finds the value that makes a solver wrong or ruinously slow on an instance, and bans it.
//!
//! Such a value may be right and fast on all instances but one, which to the model is a gain.

use crate::job::ConfigId;
use crate::search::explore::axes::{Axes, Point};
use rand::Rng;
use rand_chacha::ChaCha8Rng;
use std::collections::{BTreeMap, BTreeSet};

/// A bad configuration is run again on its instance in this many variants.
const PROBES: usize = 12;
/// At most this many bad configurations are looked into on one instance.
const CASES: usize = 4;
/// A feature is blamed once it has been in this many bad runs on an instance, and in no good one.
const PROOF: usize = 3;

/// The runs on one instance that say something of the cause: each one's features.
#[derive(Default)]
pub(super) struct Runs<'a> {
    pub bad: Vec<(ConfigId, &'a [u32])>,
    pub good: Vec<&'a [u32]>,
}

/// Bans the features that explain the bad runs, and gives the variants that would help to explain
/// the others. `probed` has the bad configurations whose variants have been given before.
pub(super) fn advance(
    mut runs: Runs<'_>,
    probed: &mut Vec<ConfigId>,
    axes: &mut Axes,
    rng: &mut ChaCha8Rng,
) -> Vec<Point> {
    let cleared: BTreeSet<u32> = runs.good.iter().copied().flatten().copied().collect();
    loop {
        runs.bad.retain(|(_, features)| !axes.is_banned(&axes.point_of(features)));
        let Some(feature) = culprit(&runs.bad, &cleared, axes) else { break };
        axes.ban(feature);
    }
    match runs.bad.iter().find(|(config, _)| !probed.contains(config)) {
        Some((config, features)) if probed.len() < CASES => {
            probed.push(*config);
            let point = axes.point_of(features);
            (0..PROBES).map(|_| half_of(&point, axes, rng)).collect()
        }
        _ => Vec::new(),
    }
}

/// The feature that is in most of `cases` and not cleared, if no other parameter has its equal.
fn culprit(cases: &[(ConfigId, &[u32])], cleared: &BTreeSet<u32>, axes: &Axes) -> Option<u32> {
    let mut counts: BTreeMap<u32, usize> = BTreeMap::new();
    let suspects = cases
        .iter()
        .flat_map(|case| case.1)
        .filter(|&&feature| (feature as usize) < axes.features && !cleared.contains(&feature));
    suspects.for_each(|&feature| *counts.entry(feature).or_default() += 1);
    let most = counts.values().copied().max().filter(|&most| most >= PROOF)?;
    let leaders = Vec::from_iter(
        counts.into_iter().filter(|&(_, count)| count == most).map(|(feature, _)| feature),
    );
    let parameter = axes.parameter_of(leaders[0]);
    let axis = &axes.all[parameter];
    // Of one parameter's steps, the farthest bans the fewest levels.
    let levels = |feature: &u32| (0..axis.len()).filter(|&level| axis.has(level, *feature)).count();
    let is_alone = leaders.iter().all(|&feature| axes.parameter_of(feature) == parameter);
    if is_alone { leaders.into_iter().min_by_key(levels) } else { None }
}

/// `point` with about half of its changes undone.
fn half_of(point: &Point, axes: &Axes, rng: &mut ChaCha8Rng) -> Point {
    let pick = |(&level, origin)| if rng.random() { level } else { origin };
    point.iter().zip(axes.origin()).map(pick).collect()
}

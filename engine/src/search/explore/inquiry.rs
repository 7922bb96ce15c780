//! Finds the value that makes a solver answer wrongly, so that the search can leave it out.
//!
//! Such a value may be right and fast on all instances but one, which to the model is a gain.

use super::axes::{Axes, Point};
use crate::job::{ConfigId, InstanceId, Pair};
use crate::runs::ledger::{Known, Ledger};
use rand::Rng;
use rand_chacha::ChaCha8Rng;
use std::collections::{BTreeMap, BTreeSet};

/// A wrong configuration is run again on its instance in this many variants,
const PROBES: usize = 12;
/// for at most this many wrong configurations on one instance.
const CASES: usize = 4;
/// A feature is blamed once it has been in this many wrong runs on an instance, and in no right one.
const PROOF: usize = 3;

#[derive(Default)]
pub(super) struct Inquiry {
    /// The wrong configurations whose variants have been planned, by instance.
    probed: BTreeMap<InstanceId, Vec<ConfigId>>,
}

impl Inquiry {
    /// Bans the features that explain the wrong ones among `runs`. Gives the runs that would help
    /// to explain the others.
    pub(super) fn advance<'a>(
        &mut self,
        runs: impl Iterator<Item = (Pair, &'a [u32])>,
        axes: &mut Axes,
        ledger: &Ledger,
        rng: &mut ChaCha8Rng,
    ) -> Vec<(Point, InstanceId)> {
        let mut wrong: BTreeMap<InstanceId, Vec<(ConfigId, &[u32])>> = BTreeMap::new();
        let mut right = Vec::new();
        for (pair, features) in runs {
            if ledger.fault_of(pair.config) == Some(pair.instance) {
                wrong.entry(pair.instance).or_default().push((pair.config, features));
            } else if matches!(ledger.known(pair), Known::Finished(_)) {
                right.push((pair.instance, features));
            }
        }
        let mut probes = Vec::new();
        for (instance, mut cases) in wrong {
            let cleared = right.iter().filter(|it| it.0 == instance).flat_map(|it| it.1);
            let cleared: BTreeSet<u32> = cleared.copied().collect();
            loop {
                cases.retain(|(_, features)| !axes.is_banned(&axes.point_of(features)));
                let Some(feature) = culprit(&cases, &cleared, axes) else { break };
                axes.ban(feature);
            }
            let probed = self.probed.entry(instance).or_default();
            let case = cases.iter().find(|case| !probed.contains(&case.0));
            if let Some((config, features)) = case.filter(|_| probed.len() < CASES) {
                probed.push(*config);
                let point = axes.point_of(features);
                probes.extend((0..PROBES).map(|_| (half_of(&point, axes, rng), instance)));
            }
        }
        probes
    }
}

/// The feature that is in most of `cases` and not cleared, if no other parameter has its equal.
fn culprit(cases: &[(ConfigId, &[u32])], cleared: &BTreeSet<u32>, axes: &Axes) -> Option<u32> {
    let mut counts: BTreeMap<u32, usize> = BTreeMap::new();
    let suspects = cases.iter().flat_map(|case| case.1).filter(|it| !cleared.contains(it));
    suspects.for_each(|&feature| *counts.entry(feature).or_default() += 1);
    let most = counts.values().copied().max().filter(|&most| most >= PROOF)?;
    let leaders = Vec::from_iter(counts.into_iter().filter(|it| it.1 == most).map(|it| it.0));
    let parameter = axes.parameter_of(leaders[0]);
    let axis = &axes.all[parameter];
    // Of one parameter's steps, the farthest bans the fewest levels.
    let levels = |feature: &u32| (0..axis.len()).filter(|&it| axis.has(it, *feature)).count();
    let is_alone = leaders.iter().all(|&feature| axes.parameter_of(feature) == parameter);
    leaders.into_iter().min_by_key(levels).filter(|_| is_alone)
}

/// `point` with about half of its changes undone.
fn half_of(point: &Point, axes: &Axes, rng: &mut ChaCha8Rng) -> Point {
    let pick = |(&level, origin)| if rng.random() { level } else { origin };
    point.iter().zip(axes.origin()).map(pick).collect()
}

//! The figures that a wrapper reports: whether they are times, and which of them are penalties.

use crate::job::{ConfigId, Job, Pair};
use crate::runs::self_report::{Fit, Real, ReportedFigure};
use std::collections::{BTreeMap, BTreeSet};

/// This many figures near their measured times show that the figures are times.
pub(super) const ENOUGH_CLOSE: usize = 3;
/// Penalties take fewer values than this. Costs that take more are not penalties.
const VARIED: usize = 4;
/// Nor is a figure a penalty if this many configurations report such figures and none a time.
const WIDESPREAD: usize = 8;

#[derive(Default)]
pub(super) struct Figures {
    close: usize,
    others: usize,
    /// How many of the others were costs.
    costs: usize,
    other_values: BTreeSet<Real>,
    are_times: bool,
    /// Each configuration's first figure that was far from its time, until that is explained.
    far: BTreeMap<ConfigId, (Pair, Real)>,
}

impl Figures {
    /// Whether a run that reports `figure` now has failed.
    pub(super) fn is_penalty(&self, figure: ReportedFigure) -> bool {
        self.are_times && figure.fit == Fit::Far
    }

    /// Gives the earlier runs that this one shows to have reported a penalty.
    pub(super) fn enter(
        &mut self,
        job: &Job,
        pair: Pair,
        figure: ReportedFigure,
    ) -> Vec<(Pair, Real)> {
        if figure.fit == Fit::Close {
            self.close += 1;
        } else if !self.are_times {
            (self.others, self.costs) = (self.others + 1, self.costs + usize::from(figure.is_cost));
            self.other_values.insert(figure.value);
        }
        if figure.fit == Fit::Far {
            self.far.entry(pair.config).or_insert((pair, figure.value));
        }
        let enough = job.instance_count().unwrap_or(ENOUGH_CLOSE).min(ENOUGH_CLOSE);
        self.are_times |= self.close >= enough.max(self.other_values.len());
        match self.are_times {
            true => std::mem::take(&mut self.far).into_values().collect(),
            false => Vec::new(),
        }
    }

    pub(super) fn has_far(&self, config: ConfigId) -> bool {
        self.far.contains_key(&config)
    }

    /// A figure of `config` that may yet turn out to be a penalty.
    pub(super) fn suspect(&self, config: ConfigId) -> Option<(Pair, Real)> {
        let is_usual =
            self.far.len() >= if self.other_values.len() >= VARIED { 2 } else { WIDESPREAD };
        self.far.get(&config).copied().filter(|_| !is_usual)
    }

    pub(super) fn some_are_close(&self) -> bool {
        self.close > 0
    }

    pub(super) fn far_configs(&self) -> usize {
        self.far.len()
    }

    /// The warning for a runner whose cost is plainly something else than its time.
    pub(super) fn warning(&self) -> Option<String> {
        (!self.are_times && self.costs > self.close).then(|| {
            format!(
                "in {} of {} finished runs the runner's cost was not its time in seconds, so this \
                 scenario seems to tune solution quality, which Leaps does not: it finds the \
                 fastest configuration, whatever its cost",
                self.costs,
                self.close + self.others
            )
        })
    }

    /// Whether so many runs bear [`Figures::warning`] out that it need not wait for the end.
    pub(super) fn are_plainly_not_times(&self) -> bool {
        !self.are_times && self.costs > self.close && self.other_values.len() >= VARIED
    }
}

//! The runs that races may compare, and how much one run varies.
//!
//! Times from before and after a change in the machine's speed must not meet in a race. So when the
//! leader's repeats show such a change, a new *epoch* begins, in which all run on new copies of the
//! instances and earlier runs only inform the model.

use crate::job::{ConfigId, Copies, Cpu, InstanceId, Job, Pair, Seeds, Series};
use crate::runs::ledger::{Known, Ledger, highest_cap};
use crate::runs::score::{Objective, RunEnd};
use crate::search::audit::{Settings, shuffle};
use rustc_hash::FxHashSet;
use std::collections::BTreeMap;

/// Before any data, the logarithm of two configurations' ratio is taken to vary this much between
/// instances, which is usual for a SAT solver.
const USUAL_SPREAD: f64 = 0.4;
/// A run is taken never to end after this many times the defaults' mean, or a third of this many
/// times the longest that has finished.
pub(super) const HORIZON: f64 = 10.0;
/// A challenger takes the lead only after this many instances in common with the leader, or all.
pub(super) const FEWEST_SHARED: usize = 8;
/// Times are never zero, so that each has a logarithm. This is a microsecond.
pub(super) const SHORTEST: f64 = 1e-6;

/// One configuration's runs on one instance.
#[derive(Clone, Copy, Default)]
pub(super) struct OnInstance {
    pub runs: u32,
    total: f64,
    pub finished: u32,
    /// One of them that was stopped below the cutoff, with the time that it had.
    pub unfinished: Option<(InstanceId, Cpu)>,
}

impl OnInstance {
    pub(super) fn mean(&self) -> f64 {
        self.total / f64::from(self.runs)
    }
}

/// One configuration's runs, by the position of their instance in [`Timings::order`].
pub(super) type Profile = BTreeMap<usize, OnInstance>;

/// A running estimate of a variance.
#[derive(Clone, Copy, Default)]
pub(super) struct Variance {
    pub squares: f64,
    pub samples: f64,
}

impl Variance {
    /// Takes the difference of two independent values.
    pub(super) fn add(&mut self, difference: f64) {
        (self.squares, self.samples) =
            (self.squares + difference * difference / 2.0, self.samples + 1.0);
    }
}

pub(super) struct Timings {
    /// All instances in a random order, in which the leader takes them up.
    pub order: Vec<InstanceId>,
    positions: Vec<u32>,
    copies: Copies,
    objective: Objective,
    pub highest_cap: Cpu,
    /// The number of the copies with which this epoch began.
    pub first_copy: u32,
    last_copy: u32,
    runs: Vec<Vec<InstanceId>>,
    seen: FxHashSet<Pair>,
    /// The positions of the instances that something has finished, in the order found.
    pub solved: Vec<usize>,
    is_solved: Vec<bool>,
    /// The positions of the instances on which a run has failed or been stopped, and none finished.
    pub unsolved: FxHashSet<usize>,
    pub longest: Cpu,
    /// Whether a run may be made again: to see the noise, or because it gets a fresh seed.
    pub may_repeat: bool,
    has_seeds: bool,
    /// Of the logarithm of a run's time, between repeats.
    pub repeats: Variance,
    /// Of the logarithm of a challenger's ratio to the leader, between instances.
    pub ratios: Variance,
}

impl Timings {
    pub(super) fn new(job: &Job, settings: &Settings, first_copy: u32) -> Timings {
        let mut order = Vec::from_iter((0..settings.instances as u32).map(InstanceId));
        shuffle(&mut order, &mut settings.scouting_rng());
        let mut positions = vec![0; order.len()];
        order.iter().zip(0..).for_each(|(instance, at)| positions[instance.index()] = at);
        Timings {
            order,
            positions,
            copies: job.copies(),
            objective: Objective::of(job),
            highest_cap: highest_cap(&job.limits),
            first_copy,
            last_copy: first_copy,
            runs: Vec::new(),
            seen: FxHashSet::default(),
            solved: Vec::new(),
            is_solved: vec![false; settings.instances],
            unsolved: FxHashSet::default(),
            longest: Cpu::ZERO,
            may_repeat: !job.is_recorded
                && (!job.limits.drift_interval.is_zero() || job.seeds != Seeds::None),
            has_seeds: job.seeds != Seeds::None,
            repeats: Variance::default(),
            ratios: Variance { squares: 2.0 * USUAL_SPREAD.powi(2), samples: 2.0 },
        }
    }

    pub(super) fn position(&self, id: InstanceId) -> usize {
        self.positions[self.copies.original(id).index()] as usize
    }

    /// Takes a pair that has run. Gives the logarithm of its time over the configuration's earlier
    /// ones on that instance, if it is a repeat.
    pub(super) fn note(&mut self, pair: Pair, ledger: &Ledger) -> Option<f64> {
        let (copy, at) = (self.copies.number(pair.instance), self.position(pair.instance));
        self.last_copy = self.last_copy.max(copy);
        self.runs.resize(self.runs.len().max(pair.config.index() + 1), Vec::new());
        if copy >= self.first_copy && ledger.has_run(pair) && self.seen.insert(pair) {
            self.runs[pair.config.index()].push(pair.instance);
        }
        let Known::Finished(time) = ledger.known(pair) else {
            if ledger.has_run(pair) && !self.is_solved(at) {
                self.unsolved.insert(at);
            }
            return None;
        };
        self.unsolved.remove(&at);
        self.longest = self.longest.max(time);
        if !std::mem::replace(&mut self.is_solved[at], true) {
            self.solved.push(at);
        }
        if copy <= self.first_copy {
            return None;
        }
        let earlier = self
            .runs_of(pair.config)
            .iter()
            .filter(|&&id| id != pair.instance && self.position(id) == at);
        let earlier = earlier
            .map(|&instance| ledger.known(Pair { instance, ..pair }))
            .filter(|known| known.is_finished());
        let logs = Vec::from_iter(earlier.map(|known| known.time().secs().max(SHORTEST).ln()));
        let log = time.secs().max(SHORTEST).ln();
        self.repeats.add(log - logs.last()?);
        Some(log - logs.iter().sum::<f64>() / logs.len() as f64)
    }

    pub(super) fn begin_epoch(&mut self) {
        (self.first_copy, self.last_copy) = (self.last_copy + 1, self.last_copy + 1);
        (self.runs, self.seen, self.repeats) = Default::default();
    }

    pub(super) fn runs_of(&self, config: ConfigId) -> &[InstanceId] {
        self.runs.get(config.index()).map_or(&[], Vec::as_slice)
    }

    pub(super) fn is_solved(&self, position: usize) -> bool {
        self.is_solved[position]
    }

    pub(super) fn fewest_shared(&self) -> usize {
        FEWEST_SHARED.min(self.order.len() - self.unsolved.len()).max(1)
    }

    /// The first run of `config` on an instance in this epoch.
    pub(super) fn first(&self, config: ConfigId, position: usize) -> Option<Pair> {
        Some(Pair {
            config,
            instance: self.copies.copy(Series::Search, self.order[position], self.first_copy)?,
        })
    }

    /// How many runs `config` has begun on an instance in this epoch.
    pub(super) fn begun(&self, config: ConfigId, position: usize, ledger: &Ledger) -> u32 {
        self.unused(config, position, ledger)
            .map_or(1, |pair| self.copies.number(pair.instance) - self.first_copy)
    }

    /// The first copy of an instance on which `config` has not begun to run, if it may have one.
    pub(super) fn unused(
        &self,
        config: ConfigId,
        position: usize,
        ledger: &Ledger,
    ) -> Option<Pair> {
        let last = if self.may_repeat { u32::MAX } else { self.first_copy };
        let copies = (self.first_copy..=last)
            .map_while(|number| self.copies.copy(Series::Search, self.order[position], number));
        copies.map(|instance| Pair { config, instance }).find(|&pair| !ledger.has_begun(pair))
    }

    /// The cap that stands for "never", where runs usually take `mean` seconds.
    pub(super) fn horizon(&self, mean: f64) -> Cpu {
        Cpu::from_secs(HORIZON * mean.max(self.longest.secs() / 3.0)).min(self.highest_cap)
    }

    /// The runs of `config` on the solved instances. A run that was stopped counts with the time
    /// that it had, and a failure as a run to the cutoff or, if there is none, to a far horizon.
    pub(super) fn profile(&self, config: ConfigId, ledger: &Ledger) -> Profile {
        let cap = self.objective.cutoff.unwrap_or(self.longest.times(HORIZON * HORIZON));
        let mut profile = Profile::new();
        for &instance in self.runs_of(config) {
            let (pair, at) = (Pair { config, instance }, self.position(instance));
            let score = self.objective.score(ledger, pair, cap);
            let (Some(score), true) = (score, self.is_solved(at)) else { continue };
            let runs = profile.entry(at).or_default();
            (runs.runs, runs.total) = (runs.runs + 1, runs.total + score.cost.0.max(SHORTEST));
            runs.finished += u32::from(score.end == RunEnd::Finished);
            if score.end == RunEnd::CutShort {
                runs.unfinished = Some((instance, ledger.known(pair).time()));
            }
        }
        profile
    }

    /// The time of each run of `config` that has not failed, with the position of its instance.
    pub(super) fn costs(
        &self,
        config: ConfigId,
        ledger: &Ledger,
    ) -> impl Iterator<Item = (f64, usize)> {
        let time = move |instance| ledger.known(Pair { config, instance }).time().secs();
        self.runs_of(config)
            .iter()
            .map(move |&id| (time(id), self.position(id)))
            .filter(|&(secs, _)| secs > 0.0)
    }

    /// The median change in a repeated run's time, once there have been two repeats with one seed.
    pub(super) fn measured_noise(&self) -> Option<f64> {
        // The median of a normal difference is about one standard deviation of a single value.
        (self.repeats.samples >= 2.0 && !self.has_seeds).then(|| self.noise().sqrt().exp_m1())
    }

    /// The variance of the logarithm of a run's time between repeats. Until one has been made, it
    /// is taken to be a small part of the usual spread.
    pub(super) fn noise(&self) -> f64 {
        match self.repeats {
            _ if !self.may_repeat => 0.0,
            Variance { samples: 0.0, .. } => (USUAL_SPREAD / 8.0).powi(2),
            Variance { squares, samples } => squares / samples,
        }
    }

    /// The part of the variance between instances that is not noise.
    pub(super) fn interplay(&self) -> f64 {
        let all = self.ratios.squares / self.ratios.samples;
        // The two estimates are rough, so their difference is never trusted to be zero.
        if self.order.len() == 1 { 0.0 } else { (all - 2.0 * self.noise()).max(all / 8.0) }
    }

    /// The standard deviation of the logarithm of one run's time, beyond what its configuration and
    /// its instance explain.
    pub(super) fn spread(&self) -> f64 {
        (self.noise() + self.interplay() / 2.0).sqrt()
    }
}

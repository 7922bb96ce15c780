//! The runs on the training instances, in the order in which they were made and on one time scale.
//!
//! All of this follows from the ledger, so a resumed job has the same.

use super::speed::Speed;
use crate::job::{ConfigId, Copies, Cpu, InstanceId, Job, Pair, Seeds, Series};
use crate::runs::ledger::{Known, Ledger, highest_cap};
use crate::runs::score::Objective;
use crate::search::audit::{Settings, shuffle};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

/// A run is taken never to end after this many times the defaults' mean, or a third of this many
/// times the longest that has finished.
pub(super) const HORIZON: f64 = 10.0;
/// A run that is to report its cost is stopped after this many times the longest so far, or a second.
const PATIENCE: f64 = 30.0;
/// Times are never zero, so that each has a logarithm. This is a microsecond.
pub(super) const SHORTEST: f64 = 1e-6;

/// One run on an instance that something has finished.
#[derive(Clone, Copy)]
pub(super) struct Run {
    pub pair: Pair,
    /// How many runs came before it.
    pub number: usize,
    /// The place of its instance in [`Timings::solved`].
    pub place: usize,
    /// Its cost at the machine's present speed. A failure counts as a run to the cutoff or, if there
    /// is none, to a far horizon.
    pub cost: f64,
    /// The seconds that it has taken.
    pub time: f64,
    pub end: End,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum End {
    /// Its cost is known, even if that is by its gap.
    Finished,
    /// It was stopped below the cutoff, so its cost is a lower bound.
    CutShort,
    TimedOut,
    Failed,
}

pub(super) struct Timings {
    /// All instances in a random order, in which they are taken up.
    pub order: Vec<InstanceId>,
    /// The instances that something has finished, in the order found.
    pub solved: Vec<InstanceId>,
    places: FxHashMap<InstanceId, usize>,
    /// The instances on which a run has failed or been stopped, and none has finished.
    pub unsolved: BTreeSet<InstanceId>,
    pub speed: Speed,
    /// The longest time and the highest cost of a finished run.
    pub longest: Cpu,
    pub highest_cost: f64,
    pub highest_cap: Cpu,
    /// Whether a run may be made again: to see the noise, or because it gets a fresh seed.
    pub may_repeat: bool,
    has_seeds: bool,
    copies: Copies,
    pub objective: Objective,
    /// The cost and the time of each finished run whose cost is not its time.
    scores: FxHashMap<Pair, (f64, Cpu)>,
    /// Each run, with what was last known of it.
    all: Vec<(Pair, Known)>,
    numbers: FxHashMap<Pair, usize>,
    by_config: Vec<Vec<usize>>,
    /// How much of the ledger's history has been read.
    read: usize,
}

impl Timings {
    pub(super) fn new(job: &Job, settings: &Settings) -> Timings {
        let mut order = Vec::from_iter((0..settings.instances as u32).map(InstanceId));
        shuffle(&mut order, &mut settings.scouting_rng());
        Timings {
            order,
            solved: Vec::new(),
            places: FxHashMap::default(),
            unsolved: BTreeSet::new(),
            speed: Speed::default(),
            longest: Cpu::ZERO,
            highest_cost: 0.0,
            scores: FxHashMap::default(),
            highest_cap: highest_cap(&job.limits),
            may_repeat: !job.is_recorded
                && (!job.limits.drift_interval.is_zero() || job.seeds != Seeds::None),
            has_seeds: job.seeds != Seeds::None,
            copies: job.copies(),
            objective: Objective::of(job),
            all: Vec::new(),
            numbers: FxHashMap::default(),
            by_config: Vec::new(),
            read: 0,
        }
    }

    /// Takes in what the ledger has learnt since the last call.
    pub(super) fn update(&mut self, ledger: &Ledger) {
        let read = std::mem::replace(&mut self.read, ledger.history().len());
        for (place, &pair) in (read..).zip(&ledger.history()[read..]) {
            if ledger.begins_leg(place) {
                self.speed.note_resume(self.all.len());
            }
            let is_training = pair.instance.series() == Some(Series::Search)
                || pair.instance.index() < self.order.len();
            if is_training && ledger.has_run(pair) {
                let of_gap = |gap| self.objective.of_gap(self.highest_cap, gap).0;
                let cost = ledger.gap(pair).map(of_gap).or(ledger.cost(pair));
                self.scores.extend(cost.map(|cost| (pair, (cost, ledger.time_taken(pair)))));
                self.note(pair, ledger.known(pair));
            }
        }
    }

    fn note(&mut self, pair: Pair, known: Known) {
        self.by_config.resize(self.by_config.len().max(pair.config.index() + 1), Vec::new());
        let number = *self.numbers.entry(pair).or_insert(self.all.len());
        if number == self.all.len() {
            self.by_config[pair.config.index()].push(number);
            self.all.push((pair, known));
        } else if std::mem::replace(&mut self.all[number].1, known) == known {
            return;
        }
        let instance = self.copies.original(pair.instance);
        let score = self.scores.get(&pair).copied();
        if !known.is_finished() && score.is_none() {
            self.unsolved.extend(Some(instance).filter(|it| !self.places.contains_key(it)));
            return;
        }
        self.unsolved.remove(&instance);
        let (cost, time) = score.unwrap_or((known.time().secs(), known.time()));
        (self.longest, self.highest_cost) = (self.longest.max(time), self.highest_cost.max(cost));
        if *self.places.entry(instance).or_insert(self.solved.len()) == self.solved.len() {
            self.solved.push(instance);
        }
        if pair.instance != instance && number + 1 == self.all.len() {
            self.note_repeat(number);
        }
    }

    fn note_repeat(&mut self, number: usize) -> Option<()> {
        let (repeat, before) = (self.run(number)?, self.speed.in_doubt_since().unwrap_or(number));
        let is_earlier = |run: &Run| {
            run.place == repeat.place && run.end == End::Finished && run.number < before
        };
        let logs = Vec::from_iter(
            self.runs_of(repeat.pair.config).filter(is_earlier).map(|run| run.cost.ln()),
        );
        let mean = (!logs.is_empty()).then(|| logs.iter().sum::<f64>() / logs.len() as f64)?;
        self.speed.note_repeat(number, repeat.cost.ln() - mean, logs.len());
        Some(())
    }

    /// The number of all runs, including those that say nothing of any configuration.
    pub(super) fn count(&self) -> usize {
        self.all.len()
    }

    pub(super) fn count_of(&self, config: ConfigId) -> usize {
        self.by_config.get(config.index()).map_or(0, Vec::len)
    }

    pub(super) fn has_finished(&self, config: ConfigId) -> bool {
        self.runs_of(config).any(|run| run.end == End::Finished)
    }

    /// The time of every run, also where nothing has finished. A copy counts as its instance.
    pub(super) fn times(&self) -> impl Iterator<Item = (Pair, Cpu)> {
        self.all.iter().map(|&(Pair { config, instance }, known)| {
            (Pair { config, instance: self.copies.original(instance) }, known.time())
        })
    }

    /// The number of the runs up to the latest repeat.
    pub(super) fn last_repeat(&self) -> usize {
        self.all
            .iter()
            .rposition(|(pair, _)| pair.instance.series().is_some())
            .map_or(0, |at| at + 1)
    }

    /// `None` if nothing solves its instance, or if the machine's speed at the time is unknown.
    pub(super) fn run(&self, number: usize) -> Option<Run> {
        let (pair, known) = self.all[number];
        let (place, scale) = (self.place(pair.instance)?, self.speed.scale(number)?);
        let cutoff = self.objective.cutoff.unwrap_or(self.longest.times(HORIZON * HORIZON));
        let (score, worst) =
            (self.scores.get(&pair), self.objective.worst(cutoff, self.highest_cost).0);
        let (cost, end) = match (score, known) {
            (Some(&(cost, _)), _) => (scale * cost, End::Finished),
            (_, Known::Never) => (worst, End::Failed),
            // A time says nothing of the cost that the run would have reported.
            (_, Known::AtLeast(time)) if self.objective.is_reported => {
                match time + time < self.horizon(0.0) {
                    true => (0.0, End::CutShort),
                    false => (worst, End::TimedOut),
                }
            }
            (_, Known::Finished(time)) if time <= cutoff => (scale * time.secs(), End::Finished),
            (_, Known::AtLeast(time)) if time < cutoff => (scale * time.secs(), End::CutShort),
            _ => (worst, End::TimedOut),
        };
        let time = scale * score.map_or(known.time(), |&(_, time)| time).secs();
        Some(Run { pair, number, place, cost: cost.max(SHORTEST), time, end })
    }

    pub(super) fn runs(&self) -> impl DoubleEndedIterator<Item = Run> {
        (0..self.count()).filter_map(|number| self.run(number))
    }

    pub(super) fn runs_of(&self, config: ConfigId) -> impl DoubleEndedIterator<Item = Run> {
        self.by_config
            .get(config.index())
            .into_iter()
            .flatten()
            .filter_map(|&number| self.run(number))
    }

    /// The place in [`Timings::solved`] of an instance, or of a copy of it.
    pub(super) fn place(&self, instance: InstanceId) -> Option<usize> {
        self.places.get(&self.copies.original(instance)).copied()
    }

    /// The first copy of `instance` on which `config` has not begun to run, if it may have one.
    pub(super) fn unused(
        &self,
        config: ConfigId,
        instance: InstanceId,
        ledger: &Ledger,
    ) -> Option<Pair> {
        let numbers = 0..if self.may_repeat { u32::MAX } else { 1 };
        let copies = numbers.map_while(|number| self.copies.copy(Series::Search, instance, number));
        copies.map(|instance| Pair { config, instance }).find(|&pair| !ledger.has_begun(pair))
    }

    /// The cap that stands for "never", where runs usually take `mean` seconds.
    pub(super) fn horizon(&self, mean: f64) -> Cpu {
        let secs = match self.objective {
            Objective { has_gaps: true, .. } => return self.highest_cap,
            Objective { is_reported: true, .. } => (PATIENCE * self.longest.secs()).max(1.0),
            _ => HORIZON * mean.max(self.longest.secs() / 3.0),
        };
        Cpu::from_secs(secs).min(self.highest_cap)
    }

    /// The variance of the logarithm of a run's time between repeats.
    pub(super) fn noise(&self) -> f64 {
        if self.may_repeat { self.speed.noise() } else { 0.0 }
    }

    /// The median change in a repeated run's time, once there have been two repeats with one seed.
    pub(super) fn measured_noise(&self) -> Option<f64> {
        // The median of a normal difference is about one standard deviation of a single value.
        (self.speed.samples >= 2 && !self.has_seeds).then(|| self.noise().sqrt().exp_m1())
    }
}

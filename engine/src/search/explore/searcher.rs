//! Proposes configurations, runs each once, and learns from all the runs.

use super::axes::{Axes, Point};
use super::choice::{self, PRICE};
use super::inquiry::Inquiry;
use super::model::Model;
use super::posterior::{Amounts, Posterior};
use super::proposal::{Boldness, Neighbourhood};
use super::runs::{Runs, Sizes};
use super::state::Candidate;
use crate::job::{ConfigId, Cpu, InstanceId, Job, Pair};
use crate::runs::ledger::{Known, Ledger};
use crate::search::audit::Settings;
use crate::search::contract::Request;
use crate::space::{Changes, Space};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rustc_hash::FxHashMap;
use std::collections::VecDeque;

/// The model is fitted again after a hundredth of the runs so far, within these limits.
const BATCH: (usize, usize) = (8, 64);
/// Planning a batch tries the rules on each level of each parameter, so a large space needs more runs
/// to share that cost.
const SQUARED_PARAMETERS_PER_RUN: usize = 2_400;
/// A fit makes as many sweeps as visit this many features for each new run, within these limits.
const WORK_PER_RUN: usize = 250_000;
const SWEEPS: (usize, usize) = (8, 32);
/// It gives this many draws.
const DRAWS_PER_FIT: usize = 8;
/// The latest draws steer the search. The first fit makes as many, and an answer rests on more.
const DRAWS: (usize, usize) = (32, 96);
const THOROUGH_SWEEPS: usize = 4;
/// A drawn configuration runs until it is capped, or has had this many runs.
const FIRST_RUNS: usize = 3;
/// A run is stopped at this multiple of the best configuration's expected time, or this many
/// standard deviations of the noise above it.
const CAP: (f64, f64) = (1.8, 1.2);
/// A run that looks for the cause of a wrong answer gets this multiple of the origin's time.
const PROBE_CAP: f64 = 3.0;
/// The draws are cooled, since hundreds of them add up in one proposal.
const SEARCHING: Boldness = Boldness { share: 0.7, temperature: 0.55, price: 0.0, undo: 0.12 };
/// While trimming, few parameters are still in doubt, and each should be tried both ways.
const TRIMMING: Boldness = Boldness { share: 1.0, temperature: 1.0, price: PRICE, undo: 0.35 };
/// Caps follow the best quarter of this many of the latest proposals.
const RECENT: usize = 24;
/// But they rise by no more than this above those of the best listed configuration. Nor is a
/// candidate taken to be faster than those proposals by more than this.
const RISE: f64 = 0.2;
/// The chance that a proposal looks at the listed configurations for a better parent: as a rule,
/// and while one of them is clearly faster than the centre.
const FROM_LISTED: (f64, f64) = (0.2, 0.6);

/// The configurations that the job has gained.
struct Added {
    first: u32,
    all: Vec<Changes>,
    ids: FxHashMap<u64, ConfigId>,
    /// How many of them the session has.
    taken: usize,
}

impl Added {
    fn get(&self, config: ConfigId) -> Option<&Changes> {
        self.all.get(config.0.checked_sub(self.first)? as usize)
    }

    fn id(&mut self, changes: Changes) -> ConfigId {
        let known = self.ids.get(&changes.digest()).filter(|&&id| self.get(id) == Some(&changes));
        known.copied().unwrap_or_else(|| {
            let id = ConfigId(self.first + self.all.len() as u32);
            self.ids.insert(changes.digest(), id);
            self.all.push(changes);
            id
        })
    }
}

pub(super) struct Searcher {
    /// The answer of a job whose runs this one reuses. The search starts there.
    pub earlier_winner: Option<Candidate>,
    settings: Settings,
    axes: Axes,
    added: Added,
    runs: Runs,
    model: Model,
    inquiry: Inquiry,
    posterior: Posterior,
    sizes: Sizes,
    /// The point that proposals stay near, and its time over the origin's.
    centre: Point,
    centre_time: Amounts,
    listed_times: Vec<Amounts>,
    /// The defaults' measured mean runtime in seconds, if they are the origin.
    default_mean: Option<f64>,
    /// The time over the origin's that the better of the latest proposals have taken.
    recent_time: f64,
    /// Runs that are wanted, and those that have been offered and may be under way.
    queue: VecDeque<Request>,
    offered: FxHashMap<Pair, Request>,
    /// The runs that have ended since the last fit.
    news: usize,
    rng: ChaCha8Rng,
}

impl Searcher {
    pub(super) fn new(
        job: &Job,
        space: &Space,
        order: Vec<InstanceId>,
        ledger: &Ledger,
    ) -> Searcher {
        let (axes, settings) = (Axes::new(space, job), Settings::new(job));
        let first = job.configs.len() as u32;
        let all: Vec<Changes> = job.added.values().cloned().collect();
        let ids = all.iter().map(Changes::digest).zip((first..).map(ConfigId)).collect();
        let added = Added { first, taken: all.len(), all, ids };
        let mut runs = Runs::new(job, &axes, order);
        runs.restore(&ledger.pairs_of_added(), |config| added.get(config).cloned(), &axes);
        let mut rng = ChaCha8Rng::from_rng(&mut settings.scouting_rng());
        rng.set_stream(added.all.len() as u64);
        let earlier = job.inherited.winner.filter(|it| it.0.index() < job.config_count());
        let start = earlier.and_then(|(config, _)| axes.active_in(&*job.config(config)?));
        let start = start.map(|it| axes.point(it)).filter(|it| axes.changes(it).is_some());
        Searcher {
            earlier_winner: earlier.map(|(config, mean)| Candidate {
                config,
                mean,
                effects: vec![],
            }),
            settings,
            model: Model::new(&axes, job.configs.len()),
            centre: start.unwrap_or_else(|| runs.allowed_point(&axes)),
            axes,
            added,
            runs,
            inquiry: Inquiry::default(),
            posterior: Posterior::default(),
            sizes: Sizes::default(),
            centre_time: Amounts(Vec::new()),
            listed_times: Vec::new(),
            default_mean: None,
            recent_time: 0.0,
            queue: VecDeque::new(),
            offered: FxHashMap::default(),
            news: 0,
            rng,
        }
    }

    pub(super) fn instances(&self) -> &[InstanceId] {
        self.runs.order()
    }

    pub(super) fn parameters(&self) -> usize {
        self.axes.all.len()
    }

    pub(super) fn configs(&self) -> usize {
        self.added.first as usize + self.added.all.len()
    }

    pub(super) fn take_added(&mut self) -> Vec<Changes> {
        let taken = std::mem::replace(&mut self.added.taken, self.added.all.len());
        self.added.all[taken..].to_vec()
    }

    pub(super) fn observe(&mut self, pair: Pair, ledger: &Ledger) {
        self.news += 1;
        if let Some(changes) = self.added.get(pair.config) {
            self.runs.note(pair, changes, &self.axes);
        }
        let Some(request) = self.offered.remove(&pair) else { return };
        if ledger.is_open(pair, request.cap) {
            self.queue.push_front(request);
        } else if pair.config.0 < self.added.first
            && matches!(ledger.known(pair), Known::Finished(_))
            && ledger.instances_of(pair.config).count() < FIRST_RUNS
        {
            self.plan_run(pair.config, ledger);
        }
    }

    /// The next run that is planned.
    pub(super) fn next(&mut self, ledger: &Ledger) -> Option<Request> {
        loop {
            let request = *self.queue.front()?;
            if ledger.is_open(request.pair, request.cap)
                && !ledger.is_disqualified(request.pair.config)
            {
                self.offered.insert(request.pair, request);
                return Some(request);
            }
            self.queue.pop_front();
        }
    }

    pub(super) fn drop_plans(&mut self) {
        self.queue.clear();
        self.offered.clear();
    }

    pub(super) fn is_fitted(&self) -> bool {
        self.posterior.len() > 0
    }

    /// Makes the first fit of a leg. `scale` is a typical runtime in seconds.
    pub(super) fn start(&mut self, scale: f64, ledger: &Ledger) {
        self.runs.set_scale(scale);
        self.default_mean = self.axes.has_defaults.then_some(scale);
        // Each fit chooses the pairs and the weights for the next.
        for draws in [DRAWS_PER_FIT, DRAWS_PER_FIT, DRAWS.0] {
            self.fit(draws, THOROUGH_SWEEPS, ledger);
        }
        self.move_centre(0.0, ledger);
    }

    /// Plans the runs that a stop has cut short, and the first runs of the drawn configurations.
    pub(super) fn plan_first_runs(&mut self, workers: usize, ledger: &Ledger) {
        let latest: Vec<Pair> =
            self.runs.latest().take(2 * workers).map(|(pair, _)| pair).collect();
        for pair in latest {
            let cap = self.cap(self.runs.size_of(pair.instance, &self.sizes));
            if matches!(ledger.known(pair), Known::AtLeast(time) if time.secs() < cap.secs() / 2.0)
            {
                self.queue.push_back(Request { pair, cap, last: true });
            }
        }
        for config in (0..self.added.first).map(ConfigId) {
            if ledger.instances_of(config).next().is_none() {
                self.plan_run(config, ledger);
            }
        }
    }

    fn batch(&self) -> usize {
        let for_planning = self.parameters().pow(2) / SQUARED_PARAMETERS_PER_RUN;
        (self.runs.count() / 100).max(for_planning).clamp(BATCH.0, BATCH.1)
    }

    /// Plans more runs. False if the space has nothing new to offer near the centre.
    pub(super) fn plan(&mut self, is_trimming: bool, ledger: &Ledger) -> bool {
        let boldness = if is_trimming && self.axes.has_defaults { TRIMMING } else { SEARCHING };
        let batch = self.batch();
        if self.news >= batch / 2 {
            self.refit(boldness.price, ledger);
        }
        let near = Neighbourhood::of(&self.centre, &self.axes, &self.posterior);
        let boldness = near.tamed(boldness, &self.axes);
        let wanted = self.queue.len() + batch;
        for tries in 0..8 * batch {
            // A small space soon repeats itself.
            let temperature = boldness.temperature * (1 + tries / batch) as f64;
            let config = self.propose(&near, Boldness { temperature, ..boldness });
            config.into_iter().for_each(|config| self.plan_run(config, ledger));
            if self.queue.len() >= wanted {
                break;
            }
        }
        self.queue.len() + batch > wanted
    }

    fn propose(&mut self, near: &Neighbourhood, mut boldness: Boldness) -> Option<ConfigId> {
        let is_ahead = |times: &Amounts| times.over(&self.centre_time).bound(2.0) < 0.0;
        let chance =
            if self.listed_times.iter().any(is_ahead) { FROM_LISTED.1 } else { FROM_LISTED.0 };
        let parent = match self.rng.random_bool(chance).then(|| self.better_listed()).flatten() {
            // Its own runs show whether it is better, and its children why.
            Some(listed) if self.rng.random_ratio(1, 3) => return Some(listed),
            Some(listed) => {
                boldness.share *= self.rng.random_range(0.3..1.0);
                self.runs.listed[listed.index()].point.as_ref()?
            }
            None => &self.centre,
        };
        let changes = near.vary(parent, boldness, &self.axes, &mut self.rng)?;
        Some(self.id(changes))
    }

    /// A listed configuration that one draw of the posterior takes to be faster than the centre.
    fn better_listed(&mut self) -> Option<ConfigId> {
        let draw = self.rng.random_range(0..self.posterior.len());
        let times = self.listed_times.iter().map(|times| times.0[draw]).zip((0..).map(ConfigId));
        let others = times.filter(|&(_, config)| Some(config) != self.settings.default);
        let (time, best) = others.min_by(|a, b| a.0.total_cmp(&b.0))?;
        (time < self.centre_time.0[draw]).then_some(best)
    }

    fn id(&mut self, changes: Changes) -> ConfigId {
        let default =
            self.settings.default.filter(|_| self.axes.has_defaults && changes.is_empty());
        default.unwrap_or_else(|| self.added.id(changes))
    }

    /// Plans a run of `config` on an instance that is new to it, if one is found.
    pub(super) fn plan_run(&mut self, config: ConfigId, ledger: &Ledger) {
        let picked = self.runs.pick(config, &self.sizes, ledger, &mut self.rng);
        let Some((instance, size)) = picked.filter(|_| !ledger.is_disqualified(config)) else {
            return;
        };
        // The proof may come back to a listed configuration's solver.
        let last = config.0 >= self.added.first;
        self.queue.push_back(Request {
            pair: Pair { config, instance },
            cap: self.cap(size),
            last,
        });
    }

    fn cap(&self, size: f64) -> Cpu {
        let multiple = CAP.0.max((CAP.1 * self.model.noise).exp());
        self.settings.cap(multiple * size * self.modelled_mean() * self.recent_time.exp())
    }

    /// The mean runtime in seconds that goes with a time over the origin's.
    fn secs(&self, time: f64) -> f64 {
        self.default_mean.unwrap_or_else(|| self.modelled_mean()) * time.exp()
    }

    /// The origin's mean runtime in seconds, as the model has it.
    fn modelled_mean(&self) -> f64 {
        self.sizes.mean * (self.model.noise.powi(2) / 2.0).exp()
    }

    fn refit(&mut self, price: f64, ledger: &Ledger) {
        let sweeps = self.news * WORK_PER_RUN / self.runs.features().max(1);
        self.fit(DRAWS_PER_FIT, sweeps.clamp(SWEEPS.0, SWEEPS.1) / DRAWS_PER_FIT, ledger);
        self.move_centre(price, ledger);
    }

    fn fit(&mut self, draws: usize, sweeps: usize, ledger: &Ledger) {
        let rows = self.runs.rows(&self.model, ledger);
        let drawn = self.model.fit(&rows, draws, sweeps, &mut self.rng);
        self.posterior.extend(drawn, draws.max(DRAWS.0));
        (self.sizes, self.news) = (self.runs.sizes(&self.model), 0);
        self.runs.set_scale(self.sizes.mean);
    }

    /// Plans the runs that would explain wrong answers, and leaves the values that do.
    fn inquire(&mut self, ledger: &Ledger) {
        let probes =
            self.inquiry.advance(self.runs.latest(), &mut self.axes, ledger, &mut self.rng);
        for (point, instance) in probes {
            let Some(config) = self.axes.changes(&point).map(|it| self.id(it)) else { continue };
            // The usual caps follow the wrong runs, which may be far quicker than any right one.
            let usual = self.runs.size_of(instance, &self.sizes) * self.modelled_mean();
            let cap = self.settings.cap(PROBE_CAP * usual);
            self.queue.push_back(Request { pair: Pair { config, instance }, cap, last: true });
        }
        if self.axes.is_banned(&self.centre) {
            for (level, axis) in self.centre.iter_mut().zip(&self.axes.all) {
                *level = if axis.banned.contains(level) { axis.origin } else { *level };
            }
            if self.axes.changes(&self.centre).is_none() {
                self.centre = self.runs.allowed_point(&self.axes);
            }
        }
    }

    fn move_centre(&mut self, price: f64, ledger: &Ledger) {
        self.inquire(ledger);
        choice::improve(&mut self.centre, price, &self.axes, &self.posterior);
        self.centre_time = self.time_at(&self.centre);
        let listed = self.runs.listed.iter();
        self.listed_times = listed.map(|listed| self.posterior.time(&listed.features)).collect();
        // The centre has not run, and the model flatters it. It can flatter the proposals too, so
        // far that all are capped and nothing corrects it, unless the caps also follow their times.
        let quartile = |time: &dyn Fn(Pair, &[u32]) -> f64| {
            let recent = self.runs.latest().take(RECENT).map(|(pair, it)| time(pair, it));
            let mut recent: Vec<f64> = recent.collect();
            recent.sort_by(f64::total_cmp);
            recent.get(RECENT / 4).copied()
        };
        let expected = quartile(&|_, features| self.posterior.time(features).mean());
        let seen = quartile(&|pair, _| self.runs.time_of(pair, &self.sizes, ledger));
        let listed = self.listed_times.iter().map(Amounts::mean).fold(f64::INFINITY, f64::min);
        let recent = expected.zip(seen).map(|(expected, seen)| expected.max(seen));
        self.recent_time = recent.map_or(listed, |time| time.min(listed + RISE));
    }

    fn time_at(&self, point: &Point) -> Amounts {
        self.posterior.time(&self.axes.features_at(point).unwrap_or_default())
    }

    /// The centre, trimmed. A `thorough` one rests on many more draws.
    pub(super) fn candidate(&mut self, thorough: bool, ledger: &Ledger) -> Option<Candidate> {
        let price = if self.axes.has_defaults { PRICE } else { 0.0 };
        if thorough {
            self.fit(DRAWS.1, THOROUGH_SWEEPS, ledger);
            self.move_centre(price, ledger);
        }
        let mut point = self.centre.clone();
        choice::improve(&mut point, price, &self.axes, &self.posterior);
        let effects = choice::trim(&mut point, &self.axes, &self.posterior);
        let name = |parameter: usize| self.axes.space.parameters()[parameter].name.clone();
        let effects =
            effects.into_iter().map(|(parameter, it)| (name(parameter), it.exp())).collect();
        let time = self.time_at(&point).bound(1.0).max(self.recent_time - RISE);
        let mean = Cpu::from_secs(self.secs(time));
        Some(Candidate { config: self.id(self.axes.changes(&point)?), mean, effects })
    }

    /// `candidate` without each of its changes in turn, and how many times slower that should be.
    pub(super) fn without_each_change(&mut self, candidate: &Candidate) -> Vec<(Candidate, f64)> {
        let Some(changes) = self.added.get(candidate.config) else { return Vec::new() };
        let point = self.axes.point(self.axes.active(changes));
        let without = |(name, slowdown): &(String, f64)| {
            let at = self.axes.space.parameters().iter().position(|it| it.name == *name)?;
            let mut point = point.clone();
            point[at] = self.axes.all[at].origin;
            let config = self.id(self.axes.changes(&point)?);
            let effects = candidate.effects.iter().filter(|it| it.0 != *name).cloned().collect();
            let mean = Cpu::from_secs(candidate.mean.secs() * slowdown);
            Some((Candidate { config, mean, effects }, *slowdown))
        };
        candidate.effects.iter().filter_map(without).collect()
    }

    /// The expected mean runtime of each listed configuration in seconds, in each draw.
    pub(super) fn listed_means(&self) -> impl Iterator<Item = Vec<f64>> {
        self.listed_times.iter().map(|times| times.0.iter().map(|&time| self.secs(time)).collect())
    }

    /// The mean size of an instance that the audit draws.
    pub(super) fn drawn_size(&self) -> f64 {
        self.sizes.drawn()
    }

    pub(super) fn unsolved(&self, ledger: &Ledger) -> (f64, f64) {
        self.runs.unsolved(ledger)
    }

    /// The standard deviation of the logarithm of one run's time.
    pub(super) fn noise(&self) -> f64 {
        self.model.noise
    }
}

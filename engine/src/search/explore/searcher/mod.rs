//! Holds the search's state, takes in each run, and decides what the next one is for.

mod challenger_runs;
mod judging;
mod leader_runs;

use super::configs::Configs;
use super::model::{Model, RUINOUS};
use super::proposers::Proposers;
use super::timings::{FEWEST_SHARED, Profile, SHORTEST, Timings};
use crate::job::{ConfigId, Cpu, Job, Pair};
use crate::runs::ledger::Ledger;
use crate::search::audit::Settings;
use crate::search::contract::Request;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rustc_hash::FxHashMap;
use std::collections::VecDeque;

/// A challenger stays in the race while it is within this many standard deviations of the lead.
const PATIENCE: f64 = 0.7;
/// Challengers are taken in the order of their ratios less this many standard deviations.
const OPTIMISM: f64 = 0.3;
/// While the search goes on, a challenger must be ahead by this many to take the lead.
const MARGIN: f64 = 0.5;
/// The leader gets this share of the time, to take up more instances and to be timed again.
const LEADER_SHARE: f64 = 0.08;
/// Further runs of challengers get at most these shares, where the model is and is not trusted.
const RACE_SHARE: [f64; 2] = [0.05, 0.3];
/// This many repeats of the leader in a row, all off to one side, show that the machine has changed.
const SHIFTED_REPEATS: i32 = 3;

/// What a run is for. Each purpose has its share of the time.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    Proposal,
    Race,
    Leader,
}

/// How far the search has come.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Phase {
    Open,
    /// Its last part, which settles which changes stay.
    Closing,
    /// It only races and trims a configuration that the audit prefers.
    Trimming,
    /// It proposes nothing more, and only finishes the races that look won.
    Over,
}

pub(super) struct Searcher {
    pub configs: Configs,
    pub timings: Timings,
    pub model: Model,
    /// The configurations that have led, the present leader last.
    pub leaders: Vec<ConfigId>,
    /// The leader's runs.
    pub profile: Profile,
    pub phase: Phase,
    /// The least cap of the leader while few instances are solved, since the others may be far longer.
    pub first_cap: Cpu,
    /// A challenger that the audit prefers. It is judged once it and the leader have run on every instance.
    pub rematch: Option<ConfigId>,
    /// Those that the audit has preferred. If one leads, it is beaten only on all its instances.
    pub preferred: Vec<ConfigId>,
    /// Those that have lost the lead since the last run. Races on different instances can go in a
    /// circle, so they need another run to take it back.
    deposed: Vec<ConfigId>,
    proposers: Proposers,
    /// The challengers that are still in the race, each with its most hopeful ratio.
    contenders: FxHashMap<ConfigId, f64>,
    /// It grows each time that the space is exhausted, so that near misses get another chance.
    patience: f64,
    queue: VecDeque<(Request, Purpose)>,
    /// The runs that have been asked for, each with the time that it had before.
    underway: FxHashMap<Pair, (Request, Purpose, Cpu)>,
    /// The seconds spent for each purpose.
    spent: [f64; 3],
    /// The leader is timed again when this many more runs have ended.
    runs_until_retiming: usize,
    /// How many of its latest repeats were slower or, if negative, faster than they should be.
    shift: i32,
    rng: ChaCha8Rng,
}

impl Searcher {
    pub(super) fn new(
        job: &Job,
        settings: &Settings,
        leaders: Vec<ConfigId>,
        first_copy: u32,
        ledger: &Ledger,
    ) -> Searcher {
        let (configs, mut timings) = (Configs::new(job), Timings::new(job, settings, first_copy));
        let runs_of = |config| {
            ledger
                .instances_of(config)
                .chain(ledger.search_copies_of(config))
                .map(move |instance| Pair { config, instance })
        };
        let runs =
            Vec::from_iter(configs.ids().flat_map(runs_of).filter(|&pair| ledger.has_run(pair)));
        runs.iter().for_each(|&pair| _ = timings.note(pair, ledger));
        let mut rng = ChaCha8Rng::from_rng(&mut settings.scouting_rng());
        rng.set_stream(runs.len() as u64);
        Searcher {
            model: Model::new(&configs, &runs),
            proposers: Proposers::new(&configs, &mut rng),
            leaders: leaders
                .into_iter()
                .filter(|leader| leader.index() < job.config_count())
                .collect(),
            configs,
            timings,
            profile: Profile::new(),
            phase: Phase::Open,
            first_cap: Cpu::ZERO,
            rematch: None,
            preferred: Vec::new(),
            deposed: Vec::new(),
            contenders: FxHashMap::default(),
            patience: PATIENCE,
            queue: VecDeque::new(),
            underway: FxHashMap::default(),
            spent: [0.0; 3],
            runs_until_retiming: FEWEST_SHARED,
            shift: 0,
            rng,
        }
    }

    pub(super) fn leader(&self) -> Option<ConfigId> {
        self.leaders.last().copied()
    }

    /// For a reader of the job, which fits no model.
    pub(super) fn read_leaders_runs(&mut self, ledger: &Ledger) {
        self.profile =
            self.leader().map_or(Profile::new(), |leader| self.timings.profile(leader, ledger));
    }

    /// Takes a run that is not the search's own.
    pub(super) fn note(&mut self, pair: Pair, ledger: &Ledger) {
        self.timings.note(pair, ledger);
        self.model.note(pair, &self.configs);
    }

    /// Enters `config` in the race. Its runs so far chose it, so both sides make new ones if they can.
    pub(super) fn race_afresh(&mut self, config: ConfigId, ledger: &Ledger) {
        if self.timings.noise() > 0.0 {
            self.begin_epoch();
        }
        self.refit(false, ledger);
        self.rematch = Some(config);
        self.preferred.push(config);
    }

    /// The leader's mean time, where its cost has failures in it.
    pub(super) fn leader_time(&self) -> f64 {
        self.bounded(self.time_per_size(&self.profile) * self.model.mean_size())
    }

    /// Runs that never end inflate the instances' sizes, and so the caps, which inflate them further.
    /// So no guess is above the longest run that has finished.
    fn bounded(&self, guess: f64) -> f64 {
        guess.min(self.timings.longest.secs()).max(SHORTEST)
    }

    fn time_per_size(&self, profile: &Profile) -> f64 {
        let runs = profile.iter().filter(|(_, runs)| runs.finished == runs.runs);
        let (time, size) = runs.fold((0.0, 0.0), |sum, (&at, runs)| {
            (sum.0 + runs.mean(), sum.1 + self.model.size(at))
        });
        if size > 0.0 { time / size } else { 1.0 }
    }

    /// Makes sure of a leader and a fitted model. Gives `None` while no run has finished.
    pub(super) fn prepare(&mut self, ledger: &Ledger) -> Option<ConfigId> {
        let before = self.leader();
        self.leaders.retain(|&leader| !ledger.is_disqualified(leader));
        if self.leaders.is_empty() {
            let finishes = |&config: &ConfigId| {
                !ledger.is_disqualified(config)
                    && self.timings.profile(config, ledger).values().any(|runs| runs.finished > 0)
            };
            self.leaders
                .extend(self.configs.default.into_iter().chain(self.configs.ids()).find(finishes));
        }
        self.timings.solved.first()?;
        let leader = self.leader()?;
        let is_first = !self.model.is_fitted();
        if self.model.is_stale() {
            self.refit(false, ledger);
        }
        if is_first || before != Some(leader) {
            self.profile = self.timings.profile(leader, ledger);
            self.reopen_races(ledger);
        }
        self.leader()
    }

    pub(super) fn refit(&mut self, is_thorough: bool, ledger: &Ledger) {
        let Some(leader) = self.leader() else { return };
        self.model.fit(is_thorough, leader, &self.configs, &self.timings, ledger, &mut self.rng);
        for (changes, at) in
            self.model.blame(&mut self.configs, &self.timings, ledger, &mut self.rng)
        {
            // The usual caps follow the leader, which may be quick because it shares the fault.
            let cap = 1.1 * RUINOUS * self.model.size(at);
            if let Some(config) = self.configs.id(changes) {
                self.plan(config, at, cap, Purpose::Proposal, ledger);
            }
        }
    }

    /// The leader's cost on an instance: as measured, or else by the instance's size.
    pub(super) fn expectation(&self) -> impl Fn(usize) -> f64 {
        let per_size = std::cell::OnceCell::new();
        move |at| {
            self.profile.get(&at).map_or_else(
                || {
                    self.bounded(
                        self.model.size(at)
                            * per_size.get_or_init(|| self.time_per_size(&self.profile)),
                    )
                },
                |runs| runs.mean(),
            )
        }
    }

    /// The leader's mean cost on the instances that have been solved.
    pub(super) fn leader_mean(&self) -> f64 {
        let solved = &self.timings.solved;
        (solved.iter().copied().map(self.expectation()).sum::<f64>() / solved.len().max(1) as f64)
            .max(SHORTEST)
    }

    /// The mean time of the defaults or, if they are faster or absent, of the leader.
    pub(super) fn usual_mean(&self, ledger: &Ledger) -> f64 {
        let of_defaults = self
            .configs
            .default
            .map_or(0.0, |default| self.time_per_size(&self.timings.profile(default, ledger)));
        self.leader_time().max(self.bounded(of_defaults * self.model.mean_size()))
    }

    /// Leaves all earlier times to the model, and races the former leaders again.
    pub(super) fn begin_epoch(&mut self) {
        self.timings.begin_epoch();
        (self.profile, self.shift, self.patience) = (Profile::new(), 0, PATIENCE);
        self.contenders =
            self.former_leaders().into_iter().map(|config| (config, f64::MIN)).collect();
        self.proposers = Proposers::new(&self.configs, &mut self.rng);
        self.queue.clear();
    }

    /// The job has been resumed, perhaps on a machine that has changed.
    pub(super) fn retime_soon(&mut self) {
        // One run comes first, so that a host which reopens the job for each run makes progress.
        self.runs_until_retiming = 1;
    }

    pub(super) fn observe(&mut self, pair: Pair, ledger: &Ledger) {
        self.deposed.clear();
        let asked = self.underway.remove(&pair);
        if let Some((request, purpose, before)) = asked {
            self.spent[purpose as usize] += (ledger.known(pair).time() - before).secs();
            if ledger.is_open(pair, request.cap) {
                self.queue.push_front((request, purpose));
            }
        }
        let (noise, deviation) = (self.timings.noise(), self.timings.note(pair, ledger));
        self.model.note(pair, &self.configs);
        if !self.model.is_fitted() || !ledger.has_run(pair) {
            return;
        }
        if Some(pair.config) != self.leader() {
            if self.runs_until_retiming > 1
                || self.timings.may_repeat
                    && self.spent[Purpose::Leader as usize] < LEADER_SHARE * self.total_spent()
            {
                self.runs_until_retiming = self.runs_until_retiming.saturating_sub(1);
            }
            self.note_ratio(pair, ledger);
            if asked.is_some() {
                self.judge(pair.config, ledger);
            }
            return;
        }
        if let Some(deviation) = deviation {
            self.note_retiming(deviation, noise);
        }
        // With many runs behind it, one more changes little unless it is a long one.
        let runs = self.timings.runs_of(pair.config).len();
        if runs < 256 || runs.is_multiple_of(runs / 64) || !ledger.known(pair).is_finished() {
            self.review_leader(ledger);
        }
    }

    /// The value between those for a model that is and is not trusted.
    fn by_reliance(&self, [trusted, untrusted]: [f64; 2]) -> f64 {
        untrusted + self.model.reliance() * (trusted - untrusted)
    }

    fn total_spent(&self) -> f64 {
        self.spent.iter().sum()
    }

    /// A repeat of the leader has differed from its earlier runs by `deviation`.
    fn note_retiming(&mut self, deviation: f64, noise: f64) {
        let side = if deviation.abs() > (4.0 * noise).sqrt().max(0.1)
            || deviation.abs() > 0.1 && deviation * f64::from(self.shift) > 0.0
        {
            deviation.signum() as i32
        } else {
            0
        };
        self.shift = if side * self.shift > 0 { self.shift + side } else { side };
        let knows_noise = self.timings.repeats.samples >= 4.0 || self.timings.noise() == 0.0;
        self.runs_until_retiming = if knows_noise { 4 * FEWEST_SHARED } else { FEWEST_SHARED };
        if self.shift.abs() >= SHIFTED_REPEATS {
            self.begin_epoch();
        }
    }

    /// Learns how much a challenger's ratio to the leader differs between two instances.
    fn note_ratio(&mut self, pair: Pair, ledger: &Ledger) {
        let ratio = |instance| {
            let (known, at) =
                (ledger.known(Pair { instance, ..pair }), self.timings.position(instance));
            let leaders = self.profile.get(&at).filter(|runs| runs.finished == runs.runs)?;
            (known.time() > Cpu::ZERO).then(|| (at, (known.time().secs() / leaders.mean()).ln()))
        };
        if let [.., earlier, latest] = *self.timings.runs_of(pair.config)
            && latest == pair.instance
            && ledger.known(Pair { instance: earlier, ..pair }).is_finished()
            && let (Some((first, a)), Some((second, b))) = (ratio(earlier), ratio(latest))
            && first != second
        {
            self.timings.ratios.add(a - b);
        }
    }

    /// Plans a new run of `config` on the instance at `position`. False if it can have none there.
    pub(super) fn plan(
        &mut self,
        config: ConfigId,
        position: usize,
        cap: f64,
        purpose: Purpose,
        ledger: &Ledger,
    ) -> bool {
        let pair = self.timings.unused(config, position, ledger);
        pair.inspect(|&pair| self.plan_pair(pair, cap, purpose)).is_some()
    }

    pub(super) fn plan_pair(&mut self, pair: Pair, cap: f64, purpose: Purpose) {
        let cap = Cpu::from_secs(cap.max(SHORTEST)).min(self.timings.highest_cap);
        // Only the runs of a leader or the defaults are likely to be wanted for longer.
        let is_kept =
            Some(pair.config) == self.leader() || Some(pair.config) == self.configs.default;
        self.queue.push_back((
            Request { pair, cap, last: !is_kept || cap == self.timings.highest_cap },
            purpose,
        ));
    }

    /// The first planned run that is still of use. It is offered until it has begun.
    pub(super) fn next_planned(&mut self, ledger: &Ledger) -> Option<Request> {
        loop {
            let &(request, purpose) = self.queue.front()?;
            if ledger.is_open(request.pair, request.cap)
                && !ledger.is_disqualified(request.pair.config)
            {
                self.underway
                    .insert(request.pair, (request, purpose, ledger.known(request.pair).time()));
                return Some(request);
            }
            self.queue.pop_front();
        }
    }

    pub(super) fn is_idle(&self, ledger: &Ledger) -> bool {
        !self.underway.keys().any(|&pair| ledger.is_busy(pair))
    }

    /// The next run, if there is any to make now.
    pub(super) fn next(&mut self, ledger: &Ledger) -> Option<Request> {
        loop {
            if let Some(request) = self.next_planned(ledger) {
                return Some(request);
            }
            self.prepare(ledger)?;
            if !self.plan_more(ledger) {
                return None;
            }
        }
    }

    fn plan_more(&mut self, ledger: &Ledger) -> bool {
        let (total, race_share) = (self.total_spent(), self.by_reliance(RACE_SHARE));
        let may = |purpose: Purpose, share: f64| {
            self.spent[purpose as usize] + self.promised(purpose, ledger) <= share * total
        };
        let (may_deepen, may_race) =
            (may(Purpose::Leader, LEADER_SHARE), may(Purpose::Race, race_share));
        if let Some(config) = self.rematch {
            return self.plan_rematch(config, ledger);
        }
        if self.plan_retiming(ledger) || self.plan_long_run_check(ledger) {
            return true;
        }
        if self.phase == Phase::Over {
            return self.plan_race(false, ledger);
        }
        (may_deepen || self.profile.is_empty()) && self.plan_leader_run(false, ledger)
            || may_deepen && self.plan_longer_try(ledger)
            || self.plan_race(!may_race, ledger)
            || self.plan_proposal(ledger)
            || self.plan_race(false, ledger)
            || self.phase < Phase::Trimming && self.is_idle(ledger) && self.plan_second_look(ledger)
    }

    /// The seconds that the runs under way for `purpose` are likely to take.
    fn promised(&self, purpose: Purpose, ledger: &Ledger) -> f64 {
        let runs = self
            .underway
            .iter()
            .filter(|(pair, asked)| asked.1 == purpose && ledger.is_busy(**pair));
        runs.map(|(pair, _)| self.timings.position(pair.instance)).map(self.expectation()).sum()
    }

    /// Enters the model's favourite in the race.
    pub(super) fn challenge_with_favourite(&mut self, ledger: &Ledger) {
        let favourite = self.model.favourite(&self.configs, &self.timings);
        if let Some(config) = favourite.and_then(|changes| self.configs.id(changes)) {
            self.judge(config, ledger);
        }
    }
}

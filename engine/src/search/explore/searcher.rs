//! Decides which run the search makes next, and changes the leader when a race is won.

use super::configs::Configs;
use super::model::{Model, RUINOUS};
use super::proposers::{Proposers, Situation};
use super::race::{self, Estimate};
use super::timings::{FEWEST_SHARED, Profile, SHORTEST, Timings};
use crate::job::{ConfigId, Cpu, Job, Pair};
use crate::runs::ledger::Ledger;
use crate::search::audit::Settings;
use crate::search::contract::Request;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rustc_hash::FxHashMap;
use std::collections::VecDeque;

/// A challenger stays in the race while it is within this many standard deviations of the lead.
const PATIENCE: f64 = 0.7;
/// Challengers are taken in the order of their ratios less this many standard deviations.
const OPTIMISM: f64 = 0.3;
/// Where the model is not trusted, this share of the proposals undoes some of the leader's changes.
const UNDOING_SHARE: f64 = 0.15;
/// While the search goes on, a challenger must be ahead by this many to take the lead.
const MARGIN: f64 = 0.5;
/// The leader gets this share of the time, to take up more instances and to be timed again.
const LEADER_SHARE: f64 = 0.08;
/// Further runs of challengers get at most these shares, where the model is and is not trusted.
const RACE_SHARE: [f64; 2] = [0.05, 0.3];
/// A challenger's first run may take this many spreads longer than the leader's, so that the model
/// learns from it even if it loses. The two are for a model that is and is not trusted.
const FIRST_CAP: [f64; 2] = [2.0, 0.5];
/// This many repeats of the leader in a row, all off to one side, show that the machine has changed.
const SHIFTED_REPEATS: i32 = 3;
/// Only this many of the most hopeful challengers stay in the race.
const MOST_CONTENDERS: usize = 32;
/// This many earlier leaders are kept, and take the lead back if later runs favour them.
const FORMER_LEADERS: usize = 4;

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
        self.contenders.insert(config, f64::MIN);
    }

    /// The leader's mean time, where its cost has failures in it.
    pub(super) fn leader_time(&self) -> f64 {
        (self.time_per_size(&self.profile) * self.model.mean_size()).max(SHORTEST)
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

    /// Judges again every configuration that has finished a run, and those that are not stopped for good.
    fn reopen_races(&mut self, ledger: &Ledger) {
        let lowest = self.patience * 4.0 * self.timings.spread();
        for config in self.configs.ids() {
            let own = self.timings.profile(config, ledger);
            let expected = self.expectation();
            let (cost, usual) = own
                .iter()
                .fold((0.0, 0.0), |sum, (&at, runs)| (sum.0 + runs.mean(), sum.1 + expected(at)));
            drop(expected);
            if !own.is_empty() && cost <= usual * lowest.exp() {
                self.judge(config, ledger);
            }
        }
    }

    /// The leader's cost on an instance: as measured, or else by the instance's size.
    pub(super) fn expectation(&self) -> impl Fn(usize) -> f64 {
        let per_size = std::cell::OnceCell::new();
        move |at| {
            self.profile.get(&at).map_or_else(
                || self.model.size(at) * per_size.get_or_init(|| self.time_per_size(&self.profile)),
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
        self.leader_time().max(of_defaults * self.model.mean_size())
    }

    pub(super) fn estimate(&self, config: ConfigId, own: &Profile) -> Estimate {
        let leader = self.leader().unwrap_or(config);
        let prior = self.model.prior(config, leader, &self.configs, &self.timings);
        Estimate::new(
            [own, &self.profile],
            self.expectation(),
            prior,
            self.handicap(config),
            &self.timings,
        )
    }

    fn handicap(&self, config: ConfigId) -> f64 {
        let of = |config| race::handicap(self.configs.change_count(config), &self.timings);
        of(config) - self.leader().map_or(0.0, of)
    }

    /// Puts `config` in the lead, in the race or out of it.
    pub(super) fn judge(&mut self, config: ConfigId, ledger: &Ledger) {
        self.contenders.remove(&config);
        let is_short_line =
            self.configs.changes(config).is_some_and(|changes| changes.is_short_line());
        if Some(config) == self.leader() || ledger.is_disqualified(config) || is_short_line {
            return;
        }
        let own = self.timings.profile(config, ledger);
        let estimate = self.estimate(config, &own);
        // Most challengers have one run, which has reached its cap. They wait for a second look.
        if self.patience == PATIENCE
            && !own.is_empty()
            && own.values().all(|runs| runs.finished == 0)
            && !self.former_leaders().contains(&config)
        {
            return;
        }
        // A win waits while it is in doubt whether the machine has changed.
        if estimate.wins(if self.phase == Phase::Over { 0.0 } else { MARGIN })
            && self.shift == 0
            && self.runs_until_retiming > 0
        {
            self.promote(config, own);
        } else if estimate.bound(-self.patience) < 0.0
            && (!estimate.is_decided() || estimate.wins(0.0))
        {
            self.contenders.insert(config, estimate.bound(-OPTIMISM));
        }
    }

    fn promote(&mut self, config: ConfigId, own: Profile) {
        let is_former = self.leaders.contains(&config) || Some(config) == self.configs.default;
        let is_ruin = |(at, runs): &(&usize, &_)| {
            own.get(at).is_some_and(|other| {
                super::timings::OnInstance::mean(runs) > RUINOUS * other.mean()
            })
        };
        if is_former && self.timings.order.len() > FEWEST_SHARED {
            self.profile.iter().filter(is_ruin).for_each(|(&at, _)| self.model.suspect(at));
        }
        self.leaders.retain(|&leader| leader != config);
        self.leaders.push(config);
        self.leaders.drain(..self.leaders.len().saturating_sub(FORMER_LEADERS + 1));
        self.profile = own;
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

    fn former_leaders(&self) -> Vec<ConfigId> {
        let all = self.leaders.iter().rev().copied().chain(self.configs.default);
        all.filter(|&config| Some(config) != self.leader()).collect()
    }

    /// The job has been resumed, perhaps on a machine that has changed.
    pub(super) fn retime_soon(&mut self) {
        self.runs_until_retiming = usize::from(!self.timings.may_repeat);
    }

    pub(super) fn observe(&mut self, pair: Pair, ledger: &Ledger) {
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

    pub(super) fn review_leader(&mut self, ledger: &Ledger) {
        let Some(leader) = self.leader() else { return };
        self.profile = self.timings.profile(leader, ledger);
        for former in self.former_leaders() {
            if self.leader() == Some(leader) {
                self.judge(former, ledger);
            }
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

    pub(super) fn horizon(&self, ledger: &Ledger) -> f64 {
        let least =
            if self.timings.solved.len() < FEWEST_SHARED { self.first_cap } else { Cpu::ZERO };
        self.timings
            .horizon(self.usual_mean(ledger))
            .max(least.min(self.timings.highest_cap))
            .secs()
    }

    /// Times the leader again on a typical instance, to see the noise and any change in the machine.
    fn plan_retiming(&mut self, ledger: &Ledger) -> bool {
        let Some(leader) = self.leader() else { return false };
        if self.runs_until_retiming > 0 && self.shift == 0 || ledger.has_busy_run(leader) {
            return false;
        }
        let finished = Vec::from_iter(
            self.profile.iter().filter(|(_, runs)| runs.finished == runs.runs).map(|(&at, _)| at),
        );
        let at = rand::seq::IndexedRandom::choose(&finished[..], &mut self.rng).copied();
        let is_planned = at
            .is_some_and(|at| self.plan(leader, at, self.horizon(ledger), Purpose::Leader, ledger));
        if !is_planned {
            (self.runs_until_retiming, self.shift) = (FEWEST_SHARED, 0);
        }
        is_planned
    }

    /// A change may help on most instances and be ruinous on a few. So the defaults follow the leader
    /// to its slowest instances, and where they finish and it has not, its cap is doubled.
    fn plan_long_run_check(&mut self, ledger: &Ledger) -> bool {
        let (Some(leader), Some(default)) = (self.leader(), self.configs.default) else {
            return false;
        };
        if leader == default || ledger.is_disqualified(default) {
            return false;
        }
        let (long, horizon) = (RUINOUS * self.leader_median(), self.horizon(ledger));
        for &instance in self.timings.runs_of(leader) {
            let (own, at) = (Pair { config: leader, instance }, self.timings.position(instance));
            let known = ledger.known(own);
            if known.is_finished() && known.time().secs() <= long {
                continue;
            }
            let Some(theirs) = self.timings.first(default, at) else { continue };
            // The defaults need to run only for as long as it takes to tell.
            let cap =
                if known.time() == Cpu::ZERO { horizon } else { known.time().secs().min(horizon) };
            let (pair, cap) = if ledger.known(theirs).is_finished() {
                (own, 2.0 * known.time().secs())
            } else {
                (theirs, cap)
            };
            let is_hopeless = !self.timings.is_solved(at) && ledger.has_run(theirs);
            if ledger.is_open(pair, Cpu::from_secs(cap).min(self.timings.highest_cap))
                && !is_hopeless
                && (pair == own || !ledger.has_run(theirs))
            {
                self.plan_pair(pair, cap, Purpose::Leader);
                return true;
            }
        }
        false
    }

    fn leader_median(&self) -> f64 {
        let mut means = Vec::from_iter(self.profile.values().map(|runs| runs.mean()));
        let middle = means.len() / 2;
        if means.is_empty() {
            SHORTEST
        } else {
            *means.select_nth_unstable_by(middle, f64::total_cmp).1
        }
    }

    /// Runs the leader on an instance that is new to it. Half of these are new to the job too, unless
    /// it is to be measured `on_all`. One that nothing has finished is tried last.
    pub(super) fn plan_leader_run(&mut self, on_all: bool, ledger: &Ledger) -> bool {
        let Some(leader) = self.leader() else { return false };
        let is_free = |&at: &usize| {
            self.timings.first(leader, at).is_some_and(|pair| !ledger.has_begun(pair))
        };
        let is_untried =
            |at: &usize| !self.timings.is_solved(*at) && !self.timings.unsolved.contains(at);
        let known = self.timings.solved.iter().copied().find(is_free);
        let tried = self.timings.solved.len() + self.timings.unsolved.len();
        let new = || {
            (tried.saturating_sub(256)..self.timings.order.len())
                .chain(0..tried)
                .filter(is_untried)
                .find(is_free)
        };
        let may_widen =
            on_all || self.profile.len() >= FEWEST_SHARED.min(self.timings.solved.len());
        let at = if may_widen && self.rng.random() { new().or(known) } else { known.or_else(new) };
        let at = at.or_else(|| self.timings.unsolved.iter().copied().filter(is_free).min());
        at.is_some_and(|at| self.plan(leader, at, self.horizon(ledger), Purpose::Leader, ledger))
    }

    /// Gives the leader four times as long on the unsolved instance that has had the least time.
    fn plan_longer_try(&mut self, ledger: &Ledger) -> bool {
        let Some(leader) = self.leader() else { return false };
        let runs = self.timings.unsolved.iter().filter_map(|&at| self.timings.first(leader, at));
        let stopped = runs
            .filter(|&pair| ledger.has_run(pair) && ledger.is_open(pair, self.timings.highest_cap));
        let Some((time, pair)) = stopped.map(|pair| (ledger.known(pair).time(), pair)).min() else {
            return false;
        };
        // It waits until the leader's share can pay for all of it.
        let cap = 4.0 * time.secs().min(self.timings.highest_cap.secs() / 4.0);
        let is_affordable =
            self.spent[Purpose::Leader as usize] + cap <= 2.0 * LEADER_SHARE * self.total_spent();
        if is_affordable && !ledger.has_busy_run(leader) {
            self.plan_pair(pair, cap + SHORTEST, Purpose::Leader);
        }
        !self.queue.is_empty()
    }

    /// Gives the most hopeful contender its next run. With `only_clear`, that must look well ahead.
    fn plan_race(&mut self, only_clear: bool, ledger: &Ledger) -> bool {
        let mut ranked =
            Vec::from_iter(self.contenders.iter().map(|(&config, &hope)| (hope, config)));
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        ranked
            .drain(ranked.len().min(MOST_CONTENDERS)..)
            .for_each(|(_, config)| _ = self.contenders.remove(&config));
        ranked.truncate(if only_clear { 1 } else { usize::MAX });
        for (_, config) in ranked {
            if ledger.busy_runs(config) >= FEWEST_SHARED {
                continue;
            }
            self.judge(config, ledger);
            if !self.contenders.contains_key(&config) {
                continue;
            }
            let own = self.timings.profile(config, ledger);
            let estimate = self.estimate(config, &own);
            let looks_won = estimate.bound(0.0) < 0.0 && !estimate.is_solid;
            if only_clear && !(looks_won && estimate.bound(MARGIN) < 0.0) {
                return false;
            }
            // Only a likely winner has several runs at once, since each may make the others needless.
            if !looks_won && (self.phase == Phase::Over || ledger.has_busy_run(config)) {
                continue;
            }
            if self.plan_race_run(config, &own, ledger) {
                return true;
            }
            if !ledger.has_busy_run(config)
                && self.leader().is_some_and(|leader| !ledger.has_busy_run(leader))
            {
                self.contenders.remove(&config);
            }
        }
        false
    }

    /// A run that was cut short goes on. Else the challenger takes up the leader's next instance,
    /// and the leader keeps up with it.
    fn plan_race_run(&mut self, config: ConfigId, own: &Profile, ledger: &Ledger) -> bool {
        let Some(leader) = self.leader() else { return false };
        let is_finished_by_leader =
            |at: &usize| self.profile.get(at).is_none_or(|runs| runs.finished > 0);
        let unfinished = own
            .iter()
            .filter(|(at, _)| is_finished_by_leader(at))
            .find_map(|(&at, runs)| Some((at, runs.unfinished?)));
        if let Some((at, (instance, time))) = unfinished {
            let pair = Pair { config, instance };
            self.plan_pair(
                pair,
                self.race_cap(config, own, at).max(2.0 * time.secs()),
                Purpose::Race,
            );
            return !ledger.is_busy(pair);
        }
        let begun = |config, at| self.timings.begun(config, at, ledger);
        if let Some(&at) = own.keys().find(|&&at| begun(leader, at) < own[&at].runs) {
            return self.plan(leader, at, self.horizon(ledger), Purpose::Race, ledger);
        }
        let shared_first = |&at: &usize| {
            (begun(config, at), !self.model.is_suspect(at), !self.profile.contains_key(&at))
        };
        let Some(at) = self.timings.solved.iter().copied().min_by_key(shared_first) else {
            return false;
        };
        // A new instance tells more than a repeat, and repeats tell nothing if runs are exact.
        if begun(config, at) > 0 {
            let has_untried =
                self.timings.solved.len() + self.timings.unsolved.len() < self.timings.order.len();
            if has_untried || self.timings.noise() == 0.0 {
                return has_untried
                    && !ledger.has_busy_run(leader)
                    && self.plan_leader_run(true, ledger);
            }
        }
        self.plan(config, at, self.race_cap(config, own, at), Purpose::Race, ledger)
    }

    /// The time after which a run on the instance at `position` would put `config` out of the race.
    fn race_cap(&self, config: ConfigId, own: &Profile, position: usize) -> f64 {
        let (expected, before) =
            (self.expectation(), own.get(&position).copied().unwrap_or_default());
        let is_new_run = before.unfinished.is_none();
        let runs_here = before.runs + u32::from(is_new_run);
        let others = own.iter().filter(|(at, _)| **at != position);
        let counts =
            others.clone().map(|(&at, runs)| (at, runs.runs)).chain([(position, runs_here)]);
        let leaders_runs = |at| self.profile.get(&at).map_or(0, |runs| runs.runs);
        let instances =
            Vec::from_iter(counts.map(|(at, runs)| (expected(at), [runs, leaders_runs(at)])));
        let prior =
            self.model.prior(config, self.leader().unwrap_or(config), &self.configs, &self.timings);
        let highest = prior.highest_tolerable(
            race::variance(&instances, &self.timings),
            self.handicap(config),
            self.patience,
        );
        let allowed = highest.exp() * instances.iter().map(|(cost, _)| cost).sum::<f64>()
            - others.map(|(_, runs)| runs.mean()).sum::<f64>();
        let earlier = if before.runs > 0 { before.mean() * f64::from(before.runs) } else { 0.0 };
        let cap = allowed * f64::from(runs_here) - earlier
            + before.unfinished.map_or(0.0, |(_, time)| time.secs());
        // A little is added, so that a run which reaches the cap has clearly lost.
        let least =
            expected(position) * (self.by_reliance(FIRST_CAP) * self.timings.spread()).exp();
        1.01 * if own.is_empty() {
            least
        } else {
            cap.clamp(
                least.min(expected(position)),
                (RUINOUS * RUINOUS * expected(position)).max(least),
            )
        }
    }

    /// Gives a new challenger its first run. Quick instances come up more often than slow ones.
    fn plan_proposal(&mut self, ledger: &Ledger) -> bool {
        let Some(leader) = self.leader() else { return false };
        let is_closing = self.phase == Phase::Closing;
        let reliance = self.model.reliance();
        let (configs, model, rng) = (&mut self.configs, &mut self.model, &mut self.rng);
        let mut situation =
            Situation { leader, is_closing, configs, model, timings: &self.timings, ledger, rng };
        // Where the model is trusted, its favourite is trimmed already.
        let undoes = self.phase == Phase::Trimming
            || situation.rng.random_bool(if is_closing {
                0.5
            } else {
                UNDOING_SHARE * (1.0 - reliance)
            });
        let undone = if undoes { self.proposers.next_undoing(&mut situation) } else { None };
        let proposed = if self.phase == Phase::Trimming {
            undone
        } else {
            undone
                .or_else(|| self.proposers.next(&mut situation))
                .or_else(|| self.proposers.next_undoing(&mut situation))
        };
        let Some(config) = proposed else { return false };
        if !self.timings.runs_of(config).is_empty() || ledger.has_busy_run(config) {
            self.judge(config, ledger);
            return true;
        }
        let solved = &self.timings.solved;
        // Only a trusted model can carry what a quick instance shows over to the others.
        let draws = 1 + usize::from(self.rng.random_bool(reliance / 2.0));
        let drawn =
            Vec::from_iter((0..draws).map(|_| solved[self.rng.random_range(0..solved.len())]));
        let expected = self.expectation();
        let at = drawn
            .into_iter()
            .min_by(|&a, &b| expected(a).total_cmp(&expected(b)))
            .unwrap_or_default();
        drop(expected);
        self.plan(config, at, self.race_cap(config, &Profile::new(), at), Purpose::Proposal, ledger)
    }

    /// The space is exhausted. The challengers that lost narrowly race again, twice at most.
    fn plan_second_look(&mut self, ledger: &Ledger) -> bool {
        if self.patience >= 3.0 * PATIENCE {
            return false;
        }
        self.patience += PATIENCE;
        self.reopen_races(ledger);
        true
    }

    /// Enters the model's favourite in the race.
    pub(super) fn challenge_with_favourite(&mut self, ledger: &Ledger) {
        let favourite = self.model.favourite(&self.configs, &self.timings);
        if let Some(config) = favourite.and_then(|changes| self.configs.id(changes)) {
            self.judge(config, ledger);
        }
    }
}

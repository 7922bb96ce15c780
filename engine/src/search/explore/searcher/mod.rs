//! Holds the search's state, takes in each run, and decides what the next one is for.

mod contenders;
mod judging;
mod leader_runs;
mod price;
mod runs;

pub(super) use price::SHORT_ANSWER;

use super::configs::Configs;
use super::model::{Model, PERIOD};
use super::proposers::{Proposers, Situation};
use super::race::{Profile, Ratio, fewest_instances};
use super::state::State;
use super::timings::{SHORTEST, Timings};
use super::trimming::Favourites;
use crate::job::{ConfigId, Cpu, Job, Pair};
use crate::runs::ledger::Ledger;
use crate::search::audit::Settings;
use crate::search::contract::Request;
use contenders::Contenders;
use price::TOKEN_PRICE;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::VecDeque;

/// The share of the time for races that may yet be lost, in a narrow space and in a broad one.
const RACE_SHARE: [f64; 2] = [0.15, 0.05];
/// The share of the time in which the leader is timed again and takes up more instances. The first few
/// may be unlike the rest, and the model learns only from those that have been taken up.
const LEADER_SHARE: f64 = 0.1;
/// At first, this many standard deviations of doubt count in a challenger's favour.
const OPTIMISM: f64 = 0.9;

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
    /// Its last part, in which the model is sceptical and each change must be worth its price.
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
    pub leader: Option<ConfigId>,
    /// The leader's, as of the last review.
    pub profile: Profile,
    /// The defaults' mean over the leader's, as of then.
    pub gain: Option<Ratio>,
    pub phase: Phase,
    /// The least cap on a new instance while few are solved, since the others may be far longer.
    pub first_cap: Cpu,
    /// What a new configuration takes before its first run.
    pub build_time: Cpu,
    epsilon: f64,
    proposers: Proposers,
    pub favourites: Favourites,
    contenders: Contenders,
    /// How many standard deviations of doubt count in a challenger's favour.
    optimism: f64,
    /// The sets of the leader's changes that have yet to be undone, the next one last.
    pub(super) undoings: Option<Vec<Vec<usize>>>,
    /// The places of the instances on which a leader was wrong or ruinously slow.
    suspects: FxHashSet<usize>,
    /// The number of runs when the leader was last timed again, and when it took the lead.
    retimed_at: usize,
    promoted_at: usize,
    /// The number of runs at which the model's favourites are next entered.
    next_favourite: usize,
    queue: VecDeque<(Request, Purpose)>,
    /// The runs that have been asked for, each with the time that it had before.
    underway: FxHashMap<Pair, (Request, Purpose, Cpu)>,
    /// The seconds spent for each purpose.
    spent: [f64; 3],
    pub(super) rng: ChaCha8Rng,
}

impl Searcher {
    pub(super) fn new(job: &Job, settings: &Settings, state: &State, ledger: &Ledger) -> Searcher {
        let (configs, mut timings) = (Configs::new(job), Timings::new(job, settings));
        timings.update(ledger);
        let mut rng = ChaCha8Rng::from_rng(&mut settings.scouting_rng());
        rng.set_stream(timings.count() as u64);
        Searcher {
            model: Model::new(&configs),
            proposers: Proposers::new(&configs, &mut rng),
            leader: state.leader.filter(|leader| leader.index() < job.config_count()),
            profile: Profile::default(),
            gain: None,
            favourites: Favourites::default(),
            phase: Phase::Open,
            first_cap: Cpu::ZERO,
            build_time: Cpu::ZERO,
            epsilon: settings.epsilon,
            contenders: Contenders::default(),
            optimism: OPTIMISM,
            undoings: None,
            suspects: state.suspects.iter().filter_map(|&it| timings.place(it)).collect(),
            retimed_at: timings.last_repeat(),
            promoted_at: 0,
            next_favourite: PERIOD,
            queue: VecDeque::new(),
            underway: FxHashMap::default(),
            spent: [0.0; 3],
            configs,
            timings,
            rng,
        }
    }

    /// Makes sure of a leader and a fitted model. Gives `None` while no run has finished.
    pub(super) fn prepare(&mut self, ledger: &Ledger) -> Option<ConfigId> {
        self.timings.solved.first()?;
        let is_lost = self.leader.is_none_or(|leader| ledger.is_disqualified(leader));
        if is_lost {
            let finishes = |&config: &ConfigId| {
                !ledger.is_disqualified(config) && self.timings.has_finished(config)
            };
            let first = self.configs.default.into_iter().chain(self.configs.ids()).find(finishes);
            if let Some(lost) = std::mem::replace(&mut self.leader, first) {
                let place = ledger.fault_of(lost).and_then(|instance| self.timings.place(instance));
                place.into_iter().for_each(|place| self.trace(lost, place, ledger));
            }
            self.undoings = None;
        }
        self.leader?;
        if is_lost || !self.model.is_fitted() {
            self.contenders.enter(self.configs.ids());
        }
        if is_lost || self.model.is_stale(&self.timings) {
            self.refit(false, ledger);
        }
        self.leader
    }

    pub(super) fn refit(&mut self, is_thorough: bool, ledger: &Ledger) {
        let Some(leader) = self.leader else { return };
        self.model.set_sceptical(matches!(self.phase, Phase::Closing | Phase::Over));
        self.model.fit(is_thorough, leader, &self.configs, &self.timings, ledger, &mut self.rng);
        self.review(ledger);
    }

    pub(super) fn profile_of(&self, config: ConfigId) -> Profile {
        Profile::new(config, &self.configs, &self.timings, &self.model)
    }

    pub(super) fn profile_of_defaults(&self) -> Option<Profile> {
        self.configs.default.map(|default| self.profile_of(default))
    }

    /// The mean cost of the runs of `profile` that finish. No guess is above the highest that has been
    /// measured, since caps that follow it would otherwise inflate it.
    fn cost_of(&self, profile: &Profile) -> f64 {
        let finished = profile.instances.iter().filter(|(_, on)| on.finished == on.runs);
        let (cost, size) = finished.fold((0.0, 0.0), |sum, (&place, on)| {
            (sum.0 + on.mean(), sum.1 + self.model.size(place))
        });
        let per_size = if size > 0.0 { cost / size } else { 1.0 };
        (per_size * self.model.mean_size()).min(self.timings.highest_cost).max(SHORTEST)
    }

    /// The mean seconds that the runs of `profile` take.
    fn time_of(&self, profile: &Profile) -> f64 {
        match profile.runs() {
            _ if self.timings.objective.is_time() => self.cost_of(profile),
            0 => self.timings.longest.secs().max(SHORTEST),
            runs => (profile.seconds / runs as f64).max(SHORTEST),
        }
    }

    pub(super) fn leader_time(&self) -> f64 {
        self.time_of(&self.profile)
    }

    /// The mean time of the defaults or, if they are faster or absent, of the leader.
    pub(super) fn usual_time(&self) -> f64 {
        self.leader_time().max(self.profile_of_defaults().map_or(0.0, |it| self.time_of(&it)))
    }

    /// The same for the cost.
    pub(super) fn usual_cost(&self) -> f64 {
        self.cost_of(&self.profile)
            .max(self.profile_of_defaults().map_or(0.0, |it| self.cost_of(&it)))
    }

    /// Takes in a run. Only one that `is_own` can change the leader.
    pub(super) fn observe(&mut self, pair: Pair, is_own: bool, ledger: &Ledger) {
        if let Some((request, purpose, before)) = self.underway.remove(&pair) {
            self.spent[purpose as usize] += (ledger.time_taken(pair) - before).secs();
            if ledger.is_open(pair, request.cap) {
                self.queue.push_front((request, purpose));
            }
        }
        let speed_changes = self.timings.speed.changes();
        self.timings.update(ledger);
        if !self.model.is_fitted() || !ledger.has_run(pair) {
            return;
        }
        self.model.size_new_instances(&self.configs, &self.timings);
        if !is_own {
            return;
        }
        let runs = self.timings.count_of(pair.config);
        if Some(pair.config) == self.leader && pair.instance.series().is_some() {
            self.retimed_at = self.timings.count();
        }
        if self.timings.speed.changes() > speed_changes {
            self.refit(true, ledger);
        } else if Some(pair.config) != self.leader {
            self.judge(pair.config, ledger);
        } else if runs < 256 || runs.is_multiple_of(runs / 64) || !ledger.known(pair).is_finished()
        {
            // With many runs behind it, one more changes little unless it is a long one.
            self.review(ledger);
        }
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

    /// Forgets the planned runs that have not begun.
    pub(super) fn drop_plans(&mut self) {
        self.queue.clear();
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
            let leader = self.prepare(ledger)?;
            if !self.plan_more(leader, ledger) {
                return None;
            }
        }
    }

    fn plan_more(&mut self, leader: ConfigId, ledger: &Ledger) -> bool {
        if self.plan_retiming(leader, ledger) || self.plan_long_run_check(leader, ledger) {
            return true;
        }
        if self.phase == Phase::Over {
            return self.plan_race(false, ledger);
        }
        if self.timings.count() >= self.next_favourite {
            // It takes ever more runs to change the model's mind.
            self.next_favourite = self.timings.count() + (self.timings.count() / 8).max(PERIOD);
            self.challenge_with_favourites(ledger);
        }
        let may_lead = self.has_time_for(Purpose::Leader, LEADER_SHARE, ledger)
            || self.profile.instances.len() < fewest_instances(&self.timings);
        let share = self.configs.axes.by_breadth(RACE_SHARE);
        let may_race = self.has_time_for(Purpose::Race, share, ledger);
        may_lead
            && (self.plan_new_instance(leader, Purpose::Leader, ledger)
                || self.plan_longer_try(leader, ledger))
            || self.plan_race(!may_race, ledger)
            || self.plan_proposal(leader, ledger)
            || self.plan_race(false, ledger)
            || self.phase < Phase::Trimming && self.is_idle(ledger) && self.look_again(ledger)
    }

    /// Whether `purpose` has had less than its `share` of the time, with the runs that are under way.
    fn has_time_for(&self, purpose: Purpose, share: f64, ledger: &Ledger) -> bool {
        let busy = self.underway.iter().filter(|(pair, _)| ledger.is_busy(**pair));
        let (own, all) = busy.fold((0.0, 0.0), |(own, all), (_, asked)| {
            (own + f64::from(asked.1 == purpose), all + 1.0)
        });
        let each = self.leader_time();
        self.spent[purpose as usize] + own * each
            <= share * (self.spent.iter().sum::<f64>() + all * each)
    }

    /// Gives a new challenger its first run.
    fn plan_proposal(&mut self, leader: ConfigId, ledger: &Ledger) -> bool {
        let proposed =
            if self.phase < Phase::Trimming { self.propose(leader, ledger) } else { None };
        let Some(config) = proposed.or_else(|| self.next_undoing(leader)) else { return false };
        if self.timings.count_of(config) > 0 || ledger.has_busy_run(config) {
            self.judge(config, ledger);
            return true;
        }
        self.spent[Purpose::Proposal as usize] += self.build_time.secs();
        let (place, cap) = self.draw_first_run(config);
        self.plan(config, self.timings.solved[place], cap, Purpose::Proposal, ledger)
    }

    fn propose(&mut self, leader: ConfigId, ledger: &Ledger) -> Option<ConfigId> {
        // Until the last part, a change that may be idle is worth trying.
        let price =
            if self.phase == Phase::Closing { self.price().max(TOKEN_PRICE) } else { TOKEN_PRICE };
        let contenders = self.contenders.ranked();
        let mut situation = Situation {
            leader,
            profile: &self.profile,
            contenders: &contenders,
            price,
            configs: &mut self.configs,
            model: &self.model,
            timings: &self.timings,
            ledger,
            rng: &mut self.rng,
        };
        self.proposers.next(&mut situation)
    }
}

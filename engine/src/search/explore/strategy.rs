//! Moves a job through baseline, search, finals and proof, within its budget.

use super::baseline::Baseline;
use super::finals::{Choice, Finals, Holder};
use super::reserve::{Reserve, Tests, own_budget};
use super::searcher::Searcher;
use super::state::{Candidate, State, Step};
use crate::encoding::codec::DecodeError;
use crate::job::{ConfigId, Cpu, InstanceId, Job, Limits, Pair};
use crate::runs::ledger::{Known, Ledger};
use crate::runs::log::Records;
use crate::search::audit::{Proof, Round, Settings, Verdict, shuffle};
use crate::search::contract::{
    Budget, Conclusion, ConfigState, Inspection, Request, Search, Standing,
};
use crate::space::{Changes, Space};

/// Another pass begins only if its search can have this share of what is left.
const LEAST_FURTHER_SEARCH: f64 = 0.15;
/// From this share of the search on, proposals only try the changes that may stay.
const TRIM_FROM: f64 = 0.75;
/// The candidate is named again each time that the search has spent this share of what it may.
const CANDIDATE_EVERY: f64 = 0.04;
/// A draw is taken to beat a candidate by ε if the model has it ahead by this factor more.
const CLEARLY_FASTER: f64 = 1.3;
/// Each new candidate gets this many runs, so that it can be compared with the defaults.
const CANDIDATE_RUNS: usize = 3;

enum Stage {
    Baseline,
    Search,
    Finals(Box<Finals>),
    Proof,
    Over(Conclusion),
}

pub(crate) struct Explore {
    settings: Settings,
    limits: Limits,
    test_instances: usize,
    baseline: Baseline,
    searcher: Searcher,
    /// The latest round, whose certificate stands while another pass searches.
    proof: Option<Proof>,
    next_round: u32,
    stage: Stage,
    state: State,
    saved: State,
    is_round_saved: bool,
    budget: Budget,
    reserve: Reserve,
    /// The CPU time spent at which the next candidate is due.
    next_candidate: Cpu,
}

impl Explore {
    pub(crate) fn restore(
        job: &Job,
        space: &Space,
        records: &Records,
        ledger: &Ledger,
    ) -> Result<Explore, DecodeError> {
        let settings = Settings::new(job);
        let mut instances: Vec<_> = (0..settings.instances as u32).map(InstanceId).collect();
        shuffle(&mut instances, &mut settings.scouting_rng());
        let (round, mut state) = (Round::restore(records)?, State::restore(records)?);
        let next_round = round.as_ref().map_or(0, |round| round.number + 1);
        let round = round.filter(|round| round.fits(&settings, ledger));
        let saved = state.clone();
        if state.step == Step::Proof && round.is_none() {
            state.step = Step::Finals;
        }
        Ok(Explore {
            limits: job.limits.clone(),
            test_instances: job.default_config.map_or(0, |_| job.test_ids().len()),
            baseline: Baseline::new(settings, &instances),
            searcher: Searcher::new(job, space, instances, ledger),
            proof: round.map(|round| Proof::new(round, settings, ledger)),
            settings,
            next_round,
            stage: if state.step == Step::Proof { Stage::Proof } else { Stage::Baseline },
            state,
            saved,
            is_round_saved: true,
            budget: Budget::default(),
            reserve: Reserve::default(),
            next_candidate: Cpu::ZERO,
        })
    }

    /// The CPU time that is left, in seconds. The job's own budget steers, and stops nothing.
    fn left(&self) -> f64 {
        let own = self.state.own_budget.map(|budget| budget - self.budget.spent);
        self.budget.left.or(own).unwrap_or_default().secs()
    }

    /// The mean of the times known of `config`, capped or not.
    fn mean(&self, config: ConfigId, ledger: &Ledger) -> Option<Cpu> {
        let time = |&instance| match ledger.known(Pair { config, instance }) {
            Known::Finished(time) | Known::AtLeast(time) if time > Cpu::ZERO => Some(time.secs()),
            _ => None,
        };
        let times: Vec<f64> = self.searcher.instances().iter().filter_map(time).collect();
        (!times.is_empty()).then(|| Cpu::from_secs(times.iter().sum::<f64>() / times.len() as f64))
    }

    fn tests(&self, ledger: &Ledger) -> Tests {
        let mean = self
            .settings
            .default
            .and_then(|default| self.mean(default, ledger))
            .map_or(0.0, Cpu::secs);
        Tests {
            count: self.test_instances,
            default_mean: mean.max(self.baseline.scale().unwrap_or(0.0)),
        }
    }

    fn own_budget(&self, ledger: &Ledger) -> Cpu {
        own_budget(&self.settings, self.searcher.parameters(), self.tests(ledger))
    }

    fn fit_model(&mut self, ledger: &Ledger) {
        if !self.searcher.is_fitted() {
            self.baseline.advance(ledger);
            self.searcher.start(self.tests(ledger).default_mean, ledger);
        }
    }

    fn begin_search(&mut self, workers: usize, ledger: &Ledger) -> Stage {
        self.fit_model(ledger);
        self.searcher.plan_first_runs(workers, ledger);
        self.state.began.get_or_insert(self.budget.spent);
        if self.budget.left.is_none() && self.state.own_budget.is_none() {
            self.state.own_budget = Some(self.own_budget(ledger));
        }
        (self.state.step, self.next_candidate) = (Step::Search, Cpu::ZERO);
        Stage::Search
    }

    /// What this pass's search has spent, and what it may spend in all, in seconds.
    fn allowance(&self) -> (f64, f64) {
        let spent = (self.budget.spent - self.state.began.unwrap_or_default()).secs();
        let whole = spent + self.left();
        match self.proof {
            None => (spent, self.reserve.for_first_search(whole, spent)),
            Some(_) => (spent, self.reserve.for_further_search(whole).max(0.0)),
        }
    }

    /// The search's next run. `None` when it is over.
    fn search(&mut self, ledger: &Ledger) -> Option<Request> {
        if self.budget.spent >= self.next_candidate {
            self.name_candidate(false, ledger);
        }
        let (spent, allowed) = self.allowance();
        if spent >= allowed {
            return None;
        }
        self.searcher.next(ledger).or_else(|| {
            self.searcher.plan(spent > TRIM_FROM * allowed, ledger);
            self.searcher.next(ledger)
        })
    }

    fn name_candidate(&mut self, is_last: bool, ledger: &Ledger) {
        let candidate = self.searcher.candidate(is_last, ledger);
        if let Some(Candidate { config, mean, .. }) = candidate {
            let mean = self.displacing(mean, ledger).map_or(mean, |(_, mean)| mean);
            let tests = self.tests(ledger);
            self.reserve =
                Reserve::new(&self.searcher, &self.settings, self.next_round, mean, tests, ledger);
            if self.state.leader.as_ref().is_none_or(|leader| leader.config != config) {
                (0..CANDIDATE_RUNS).for_each(|_| self.searcher.plan_run(config, ledger));
            }
        }
        self.state.leader = candidate;
        self.next_candidate =
            self.budget.spent + Cpu::from_secs(CANDIDATE_EVERY * self.allowance().1 + 1e-9);
    }

    /// The listed configurations with their expected means, the fastest first.
    fn ranked(&self) -> Vec<(ConfigId, Cpu)> {
        let mean = |means: Vec<f64>| Cpu::from_secs(means.iter().sum::<f64>() / means.len() as f64);
        let mut ranked =
            Vec::from_iter((0..).map(ConfigId).zip(self.searcher.listed_means().map(mean)));
        ranked.sort_by_key(|&(_, mean)| mean);
        ranked
    }

    /// The drawn configuration that the audit would put in the place of one with this mean.
    fn displacing(&self, mean: Cpu, ledger: &Ledger) -> Option<(ConfigId, Cpu)> {
        let mut drawn = self.ranked().into_iter().filter(|it| self.is_drawn(it.0));
        let best = drawn.find(|it| !ledger.is_disqualified(it.0))?;
        (CLEARLY_FASTER * (1.0 + self.settings.epsilon) * best.1.secs() < mean.secs())
            .then_some(best)
    }

    fn end_search(&mut self, ledger: &Ledger) -> Stage {
        self.name_candidate(true, ledger);
        self.searcher.drop_plans();
        self.state.finalists.extend(self.state.leader.clone());
        self.state.note_budgets(&self.limits);
        self.begin_finals(ledger)
    }

    fn begin_finals(&mut self, ledger: &Ledger) -> Stage {
        self.begin_finals_with(self.settings, ledger)
    }

    fn begin_finals_with(&mut self, settings: Settings, ledger: &Ledger) -> Stage {
        self.fit_model(ledger);
        self.state.step = Step::Finals;
        let finalists =
            Vec::from_iter(self.state.finalists.iter().rev().map(|it| (it.config, it.mean)));
        // A proof that began with the slower one would have a needlessly high τ.
        let first = finalists.first().and_then(|&(_, mean)| self.displacing(mean, ledger));
        let ranked = Vec::from_iter(first.into_iter().chain(finalists).chain(self.ranked()));
        let (mean, candidates) = (ranked[0].1, ranked.iter().map(|it| it.0).collect());
        let earlier = self.searcher.earlier_winner.as_ref().map(|it| it.config);
        let answer = self.proof.as_ref().and_then(Proof::incumbent).or(earlier);
        let holder = |config| Holder { config, is_untrimmed: self.is_drawn(config) };
        let holders = answer
            .filter(|&it| Some(it) != self.settings.default)
            .into_iter()
            .chain(self.settings.default);
        let (holders, noise) = (holders.map(holder).collect(), self.searcher.noise());
        let instances = self.searcher.instances();
        Stage::Finals(Box::new(Finals::new(settings, instances, candidates, holders, mean, noise)))
    }

    fn is_drawn(&self, config: ConfigId) -> bool {
        config.index() < self.settings.configs && Some(config) != self.settings.default
    }

    /// The configurations that the job began with, and the finalists.
    fn list(&self) -> Vec<ConfigId> {
        let finalists = self.state.finalists.iter().chain(&self.searcher.earlier_winner);
        let finalists = finalists.map(|finalist| finalist.config);
        let mut list: Vec<_> =
            (0..self.settings.configs as u32).map(ConfigId).chain(finalists).collect();
        list.sort_unstable();
        list.dedup();
        list
    }

    fn begin_proof(
        &mut self,
        config: ConfigId,
        tau: Cpu,
        is_lenient: bool,
        ledger: &Ledger,
    ) -> Stage {
        self.state.step = Step::Proof;
        let still_holds = self.proof.as_ref().is_some_and(|proof| {
            proof.incumbent() == Some(config)
                && matches!(proof.verdict(ledger), Some(Verdict::Certified | Verdict::MissesDelta))
        });
        if !still_holds {
            let round =
                Round::for_list(self.next_round, config, tau, self.list(), &self.settings, ledger)
                    .lenient(is_lenient, &self.settings);
            self.proof = Some(Proof::new(round, self.settings, ledger));
            (self.next_round, self.is_round_saved) = (self.next_round + 1, false);
        }
        Stage::Proof
    }

    /// Searches on if the budget has been raised, if the finalist was wrong, or if a drawn
    /// configuration has won and may yet be trimmed, as long as another proof can be paid for.
    fn after_proof(&mut self, conclusion: Conclusion, workers: usize, ledger: &Ledger) -> Stage {
        let answer = self.proof.as_ref().and_then(|proof| proof.standing(ledger).leader);
        let drawn = answer.map(|(config, _)| config).filter(|&config| self.is_drawn(config));
        let finalist = self.state.finalists.last().map(|finalist| finalist.config);
        let setback = finalist.filter(|&it| ledger.is_disqualified(it)).or(drawn);
        let is_new = setback.is_some() && setback != self.state.setback;
        if let Some((_, mean)) =
            answer.filter(|_| is_new || self.state.has_less_budget_than(&self.limits))
        {
            self.fit_model(ledger);
            if self.budget.left.is_none() && self.state.has_less_budget_than(&self.limits) {
                self.state.own_budget = Some(self.budget.spent + self.own_budget(ledger));
                self.state.note_budgets(&self.limits);
            }
            let tests = self.tests(ledger);
            self.reserve =
                Reserve::new(&self.searcher, &self.settings, self.next_round, mean, tests, ledger);
            if self.reserve.for_further_search(self.left()) > LEAST_FURTHER_SEARCH * self.left() {
                (self.state.began, self.state.leader, self.state.setback) = (None, None, setback);
                return self.begin_search(workers, ledger);
            }
        }
        Stage::Over(conclusion)
    }

    fn failure(&self, ledger: &Ledger) -> Stage {
        Stage::Over(match self.list().into_iter().all(|config| ledger.is_disqualified(config)) {
            true => Conclusion::all_disqualified(),
            false => Conclusion::none_meets_delta(),
        })
    }

    /// What the search has to show before its proof.
    fn unproved(&self, ledger: &Ledger) -> Standing {
        let leader = self.state.leader.as_ref().filter(|it| !ledger.is_disqualified(it.config));
        let has_run = |config| Some((config, self.mean(config, ledger)?));
        let candidate = leader.and_then(|it| has_run(it.config).map(|_| (it.config, it.mean)));
        let default =
            || self.settings.default.filter(|&it| !ledger.is_disqualified(it)).and_then(has_run);
        Standing { leader: candidate.or_else(default), ..Standing::default() }
    }
}

impl Search for Explore {
    fn next(&mut self, ledger: &Ledger, workers: usize) -> Option<Request> {
        loop {
            self.stage = match &mut self.stage {
                Stage::Baseline if !self.baseline.advance(ledger) => {
                    return self.baseline.next(ledger);
                }
                Stage::Baseline if self.state.step == Step::Search => {
                    self.begin_search(workers, ledger)
                }
                Stage::Baseline => self.begin_finals(ledger),
                Stage::Search => match self.search(ledger) {
                    None => self.end_search(ledger),
                    request => return request,
                },
                Stage::Finals(finals) => {
                    match finals.advance(self.state.finalists.last(), &mut self.searcher, ledger) {
                        None => return finals.next(ledger),
                        Some(Choice::Made { config, tau, is_lenient }) => {
                            self.begin_proof(config, tau, is_lenient, ledger)
                        }
                        Some(Choice::Mended(finalist)) => {
                            self.state.finalists.pop();
                            self.state.finalists.push(finalist.clone());
                            self.state.leader = Some(finalist);
                            self.begin_finals(ledger)
                        }
                        Some(Choice::NoneIsFit) => self.failure(ledger),
                    }
                }
                Stage::Proof => {
                    let proof = self.proof.as_mut()?;
                    match proof.verdict(ledger) {
                        None => return proof.next(ledger),
                        Some(Verdict::Certified) => {
                            self.after_proof(Conclusion::Certified, workers, ledger)
                        }
                        Some(Verdict::MissesDelta) => {
                            self.after_proof(Conclusion::MissesDelta, workers, ledger)
                        }
                        Some(Verdict::Blocked)
                            if proof.round().tau == self.settings.highest_cap =>
                        {
                            Stage::Over(Conclusion::fastest_misses_delta())
                        }
                        Some(Verdict::Blocked) => {
                            let settings = self.settings.above(proof.round().tau);
                            self.proof = None;
                            self.begin_finals_with(settings, ledger)
                        }
                        Some(Verdict::NoIncumbent) => {
                            self.proof = None;
                            self.begin_finals(ledger)
                        }
                    }
                }
                Stage::Over(_) => return None,
            };
        }
    }

    fn observe(&mut self, pair: Pair, ledger: &Ledger) {
        self.searcher.observe(pair, ledger);
        self.proof.iter_mut().for_each(|proof| proof.observe(pair, ledger));
        match &mut self.stage {
            Stage::Baseline => self.baseline.observe(pair, ledger),
            Stage::Finals(finals) => finals.observe(pair, ledger),
            _ => {}
        }
    }

    fn reconsider(&mut self, ledger: &Ledger) {
        self.proof.iter_mut().for_each(|proof| proof.reconsider(ledger));
        if matches!(&self.stage, Stage::Over(conclusion) if conclusion.has_answer()) {
            self.stage = Stage::Proof;
        }
    }

    fn set_budget(&mut self, budget: Budget) {
        self.budget = budget;
    }

    fn take_retired(&mut self) -> Option<ConfigId> {
        self.proof.as_mut()?.take_retired()
    }

    fn take_added(&mut self) -> Vec<Changes> {
        self.searcher.take_added()
    }

    fn wants_test(&self, ledger: &Ledger) -> Option<ConfigId> {
        let proof = self.proof.as_ref().filter(|_| matches!(self.stage, Stage::Proof))?;
        let left = self.budget.left.filter(|left| left.secs() <= self.reserve.test)?;
        // The proof has what was kept for the test only if that lets it finish.
        proof.incumbent().filter(|_| proof.standing(ledger).remaining > Some(left))
    }

    fn conclusion(&self) -> Option<Conclusion> {
        let Stage::Over(conclusion) = &self.stage else { return None };
        Some(conclusion.clone())
    }

    fn standing(&self, ledger: &Ledger) -> Standing {
        let proved = self.proof.as_ref().map(|proof| proof.standing(ledger));
        let standing =
            proved.filter(|it| it.leader.is_some()).unwrap_or_else(|| self.unproved(ledger));
        let (spent, allowed) = self.allowance();
        let search_left = Cpu::from_secs(allowed - spent);
        let to_prove = Some(Cpu::from_secs(self.reserve.proof())).filter(|&it| it > Cpu::ZERO);
        let (stage, remaining) = match (&self.stage, self.state.step) {
            (Stage::Proof | Stage::Over(_), _) => ("auditing", standing.remaining),
            (_, Step::Finals) => ("measuring the finalist", to_prove),
            _ if self.state.began.is_none() => ("measuring the defaults", None),
            _ if spent > TRIM_FROM * allowed => ("trimming", to_prove.map(|it| it + search_left)),
            _ => ("searching", to_prove.map(|it| it + search_left)),
        };
        let leader = standing.leader.map(|(config, _)| config);
        let mut candidates = self.state.leader.iter().chain(self.state.finalists.iter().rev());
        let effects = candidates.find(|it| Some(it.config) == leader).map(|it| it.effects.clone());
        let round = self.proof.as_ref().map(|proof| proof.round().list.clone());
        Standing {
            stage,
            remaining,
            list: Some(round.unwrap_or_else(|| self.list())),
            effects: effects.unwrap_or_default(),
            own_budget: self.state.own_budget.filter(|_| !self.limits.has_budget()),
            ..standing
        }
    }

    fn save(&mut self, records: &mut Records) {
        if self.state != self.saved {
            self.state.save(records);
            self.saved = self.state.clone();
        }
        if !std::mem::replace(&mut self.is_round_saved, true) {
            self.proof.iter().for_each(|proof| proof.round().save(records));
        }
    }

    fn inspect(&self, ledger: &Ledger) -> Inspection {
        let state = |config: ConfigId| ConfigState {
            status: match config.index() < self.settings.configs {
                _ if ledger.is_disqualified(config) => "disqualified",
                true => "waiting",
                false => "tried",
            },
            ..ConfigState::default()
        };
        let mut configs: Vec<_> =
            (0..self.searcher.configs() as u32).map(ConfigId).map(state).collect();
        if let Some(proof) = &self.proof {
            let listed = proof.round().list.iter().zip(proof.inspect(ledger));
            listed.for_each(|(config, state)| configs[config.index()] = state);
        }
        Inspection { configs, ..Inspection::default() }
    }
}

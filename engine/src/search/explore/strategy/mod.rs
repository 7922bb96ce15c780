//! Moves a job through search, finals, confirmation and proof, within its budget.

mod attempts;
mod budget;
mod finals;
mod proof;
mod standing;

use super::confirmation::{Attempt, Confirming};
use super::first_finish::{self, Start};
use super::proof_cost::ProofCost;
use super::race::fewest_instances;
use super::searcher::{Phase, Purpose, Searcher};
use super::state::{State, Step};
use crate::encoding::codec::DecodeError;
use crate::job::{Certify, ConfigId, Cpu, Job, Measure, Pair};
use crate::runs::ledger::Ledger;
use crate::runs::log::Records;
use crate::search::audit::{Audit, Settings};
use crate::search::contract::{
    Budget, Conclusion, ConfigState, Inspection, Request, Search, Standing,
};
use crate::search::pairs::Pool;
use crate::space::Changes;

/// From this share of its time on, the search proposes only changes that seem worth their price.
const CLOSING_FROM: f64 = 0.75;

/// The seconds that the steps after the search are expected to need.
#[derive(Clone, Copy, Default)]
struct Reserve {
    finals: f64,
    /// For the runs that compare the answer's results with those of the defaults.
    review: f64,
    confirmation: f64,
    /// How many pairs should show the gain.
    pairs: f64,
    /// `None` if no proof is planned.
    proof: Option<ProofCost>,
    /// For the run that is under way on each worker when the finals end, and when the proof does.
    underway: f64,
}

pub(crate) struct Explore {
    /// The job without its configurations, which `searcher` has.
    job: Job,
    settings: Settings,
    searcher: Searcher,
    pool: Pool,
    confirming: Option<Confirming>,
    audit: Audit,
    /// Whether `audit` has been told in this leg what to prove.
    is_auditing: bool,
    conclusion: Option<Conclusion>,
    /// Whether the job is ending, so that only what is confirmed may be its answer.
    is_closed: bool,
    state: State,
    saved: Option<State>,
    budget: Budget,
    reserve: Reserve,
    /// The time spent at which the next review is due.
    next_review: Cpu,
    /// The time spent at which the finals began in this leg.
    finals_began: Option<Cpu>,
    /// The leader for which the finals last worked out the reserve.
    finalist: Option<ConfigId>,
}

impl Explore {
    pub(crate) fn restore(
        job: &Job,
        records: &Records,
        ledger: &Ledger,
    ) -> Result<Explore, DecodeError> {
        let (settings, audit) =
            (Settings::new(job), Audit::restore_for_search(job, records, ledger)?);
        let saved = State::restore(records)?;
        let mut state = saved.clone().unwrap_or_default();
        if saved.is_none() {
            // The second release only audited a list. A job that reuses runs starts from the old winner.
            state.leader = audit.incumbent().or(job.inherited.winner.map(|(winner, _)| winner));
            state.finalists.extend(state.leader);
            state.step = if audit.incumbent().is_some() { Step::Finals } else { Step::Search };
        }
        if state.step == Step::Done {
            state.step = Step::Proof;
        }
        let mut plain = job.without_configs();
        if job.search.measure == Measure::Reported {
            plain.search.certify = Certify::Never;
        }
        let mut explore = Explore {
            job: plain,
            searcher: Searcher::new(job, &settings, &state, ledger),
            pool: Pool::of(job),
            settings,
            confirming: None,
            audit,
            is_auditing: false,
            conclusion: None,
            is_closed: false,
            state,
            saved,
            budget: Budget::default(),
            reserve: Reserve::default(),
            next_review: Cpu::ZERO,
            finals_began: None,
            finalist: None,
        };
        if explore.state.step == Step::Confirmation {
            explore.resume_confirmation(ledger);
        }
        Ok(explore)
    }

    fn default(&self, ledger: &Ledger) -> Option<ConfigId> {
        self.settings.default.filter(|&default| !ledger.is_disqualified(default))
    }

    /// The latest attempt that has shown a gain.
    fn confirmed(&self, ledger: &Ledger) -> Option<&Attempt> {
        let is_sound = |attempt: &&Attempt| {
            ![attempt.config, attempt.plan.configs[0]]
                .iter()
                .any(|&config| ledger.is_disqualified(config))
        };
        self.state
            .attempts
            .iter()
            .rev()
            .filter(is_sound)
            .find(|attempt| matches!(attempt.outcome, Some((_, true))))
    }

    /// What the job would recommend now. Only a job with no defaults needs no confirmation.
    fn answer(&self, ledger: &Ledger) -> Option<ConfigId> {
        match self.default(ledger) {
            Some(default) => Some(self.confirmed(ledger).map_or(default, |attempt| attempt.config)),
            None => self.searcher.leader,
        }
    }

    /// What a step changes when it moves the job on without a run.
    fn position(&self) -> (Step, bool, Cpu, Option<ConfigId>) {
        (self.state.step, self.is_auditing, self.state.lowest_tau, self.searcher.leader)
    }

    fn begin_pass(&mut self, is_revisit: bool) {
        (self.state.step, self.state.began, self.state.is_revisit) =
            (Step::Search, self.budget.spent, is_revisit);
        (self.next_review, self.finals_began, self.is_auditing, self.conclusion) =
            (Cpu::ZERO, None, false, None);
    }

    /// Each step gives the next run, or else moves the job to another step unless it must wait.
    fn search(&mut self, ledger: &Ledger) -> Option<Request> {
        if self.budget.left.is_none() && self.state.own_budget.is_none() {
            // Until the leader has a few runs, its mean says little.
            if self.searcher.profile.instances.len() < fewest_instances(&self.searcher.timings) {
                self.searcher.plan_new_instance(self.searcher.leader?, Purpose::Leader, ledger);
                let request = self.searcher.next_planned(ledger);
                if request.is_some() || !self.searcher.is_idle(ledger) {
                    return request;
                }
            }
            self.searcher.refit(false, ledger);
            self.state.own_budget = Some(self.budget.spent + self.own_budget());
        }
        if self.budget.spent >= self.next_review {
            self.review(ledger);
        }
        let (spent, allowed) = self.allowance();
        self.searcher.phase = match () {
            () if self.state.is_revisit => Phase::Trimming,
            () if spent > CLOSING_FROM * allowed => Phase::Closing,
            () => Phase::Open,
        };
        let request = if spent < allowed { self.searcher.next(ledger) } else { None };
        if request.is_none() && (spent >= allowed || self.searcher.is_idle(ledger)) {
            self.state.step = Step::Finals;
            self.state.note_budgets(&self.job.limits);
        }
        request
    }
}

impl Search for Explore {
    fn next(&mut self, ledger: &Ledger, workers: usize) -> Option<Request> {
        while self.conclusion.is_none() && self.budget.left != Some(Cpu::ZERO) {
            let before = self.position();
            let is_busy = self.state.step == Step::Confirmation || self.is_auditing;
            if (!is_busy || !self.searcher.model.is_fitted())
                && self.searcher.prepare(ledger).is_none()
            {
                match first_finish::next(
                    self.budget.left,
                    workers,
                    &self.searcher.configs,
                    &self.searcher.timings,
                    ledger,
                ) {
                    Start::Run(request) => return Some(request),
                    Start::Wait => return None,
                    Start::NothingFinishes if ledger.candidates().next().is_none() => {
                        self.conclusion = Some(Conclusion::all_disqualified())
                    }
                    Start::NothingFinishes => {
                        self.conclusion = Some(Conclusion::none_meets_delta())
                    }
                }
                break;
            }
            let request = match self.state.step {
                Step::Search => self.search(ledger),
                Step::Finals => self.finals(ledger),
                Step::Confirmation => self.confirm(workers, ledger),
                Step::Proof | Step::Done => self.prove(workers, ledger),
            };
            if request.is_some() || before == self.position() {
                return request;
            }
        }
        None
    }

    fn observe(&mut self, pair: Pair, ledger: &Ledger) {
        // The audit's runs are single ones under its own cap, and change no leader.
        self.searcher.observe(pair, matches!(self.state.step, Step::Search | Step::Finals), ledger);
        if pair.instance.index() < self.settings.instances {
            self.audit.observe(pair, ledger);
            if self.state.step == Step::Proof {
                self.check_proofs_run(pair, ledger);
            }
        } else if let Some(open) = &mut self.confirming {
            open.pairs.advance(&self.pool, ledger);
        }
    }

    fn reconsider(&mut self, ledger: &Ledger) {
        self.audit.reconsider(ledger);
        let has_lost_answer =
            self.state.attempts.last().is_some_and(|attempt| {
                attempt.outcome.is_some()
                    && attempt
                        .plan
                        .configs
                        .iter()
                        .chain([&attempt.config])
                        .any(|&config| ledger.is_disqualified(config))
            }) || self.searcher.leader.is_some_and(|leader| ledger.is_disqualified(leader));
        if matches!(self.state.step, Step::Proof | Step::Done) {
            (self.state.step, self.conclusion) = (Step::Proof, None);
            if has_lost_answer
                && self.audit.round().map(|round| round.anchor).is_none_or(|anchor| {
                    Some(anchor) != self.answer(ledger) || ledger.is_disqualified(anchor)
                })
            {
                self.begin_pass(false);
            }
        }
    }

    fn note_restart(&mut self, ledger: &Ledger) {
        if let (Some(open), Some(attempt)) = (&mut self.confirming, self.state.attempts.last_mut())
        {
            open.pairs.restart_split(&self.pool, ledger);
            attempt.plan = open.pairs.plan.clone();
        }
    }

    fn is_running_pairs(&self) -> bool {
        self.confirming.is_some()
    }

    fn set_budget(&mut self, budget: Budget) {
        (self.budget, self.searcher.build_time) = (budget, budget.build_time);
        self.searcher.first_cap =
            first_finish::first_cap(budget.left.map(|left| left + budget.spent));
    }

    fn take_retired(&mut self, ledger: &Ledger) -> Option<ConfigId> {
        self.audit.take_retired(ledger)
    }

    fn take_added(&mut self) -> Vec<Changes> {
        self.searcher.configs.take_added()
    }

    fn conclusion(&self) -> Option<Conclusion> {
        self.conclusion.clone()
    }

    fn conclusion_out_of_budget(&self, ledger: &Ledger) -> Option<Conclusion> {
        let is_audited = self.audit.incumbent().is_some()
            && self.audit.incumbent()
                == self.standing_when(true, ledger).leader.map(|(answer, _)| answer);
        let proved = if is_audited { self.audit.conclusion_out_of_budget(ledger) } else { None };
        let is_finished =
            self.job.search.certify != Certify::Always && self.searcher.leader.is_some();
        let proved = proved.filter(|end| *end == Conclusion::Certified || !is_finished);
        self.conclusion().or(proved).or(is_finished.then_some(Conclusion::Finished))
    }

    fn standing(&self, ledger: &Ledger) -> Standing {
        self.standing_when(self.is_closed, ledger)
    }

    fn final_standing(&self, ledger: &Ledger) -> Standing {
        self.standing_when(true, ledger)
    }

    fn close(&mut self, ledger: &Ledger) {
        self.is_closed = true;
        if let (Some(outcome), Some(attempt)) =
            (self.outcome_so_far(ledger), self.state.attempts.last_mut())
        {
            (attempt.outcome, self.confirming) = (Some(outcome), None);
            self.begin_proof(ledger);
        }
    }

    fn save(&mut self, records: &mut Records) {
        self.state.leader = self.searcher.leader;
        self.state.suspects = self.searcher.suspects().collect();
        if self.saved.as_ref() != Some(&self.state) {
            self.state.save(records);
            self.saved = Some(self.state.clone());
        }
        self.audit.save(records);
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
        let mut configs = Vec::from_iter(self.searcher.configs.ids().map(state));
        for (config, state) in self.audited().into_iter().zip(self.audit.inspect(ledger).configs) {
            configs[config.index()] = state;
        }
        Inspection { configs, ..Inspection::default() }
    }
}

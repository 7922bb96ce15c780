//! Moves a job through search, finals, confirmation and proof, within its budget.

use super::confirmation::{self, Attempt, Confirming};
use super::first_finish::{self, Start};
use super::proof_cost::ProofCost;
use super::searcher::{Phase, Searcher};
use super::state::{State, Step};
use super::timings::FEWEST_SHARED;
use crate::encoding::codec::DecodeError;
use crate::job::{Certify, ConfigId, Cpu, Job, Pair, Series};
use crate::runs::ledger::{Known, Ledger};
use crate::runs::log::Records;
use crate::search::audit::{Audit, Settings, Shortlist};
use crate::search::contract::{
    Budget, Cause, Conclusion, ConfigState, Inspection, Request, Search, Standing,
};
use crate::search::pairs::Pool;
use crate::space::Changes;

/// From this share of its time on, the search settles which changes stay.
const CLOSING_FROM: f64 = 0.75;
/// The model's favourite is raced, and the reserve worked out again, this many times in a pass.
const REVIEWS: f64 = 25.0;
/// This share of the budget is kept for what no estimate covers, such as the runs under way.
const SLACK: f64 = 0.02;
/// Whatever a proof needs, the first search gets this share of the budget.
const LEAST_SEARCH: f64 = 0.3;
/// With `certify = "auto"`, the answer is proved if that should take at most this share of the budget.
const CHEAP_PROOF: f64 = 0.2;
/// A job with no budget searches for this many runs of the defaults for each parameter, and for
/// at least 50 and at most 300 parameters' worth.
const RUNS_PER_PARAMETER: usize = 20;

/// The seconds that the steps after the search are expected to need.
#[derive(Clone, Copy, Default)]
struct Reserve {
    finals: f64,
    confirmation: f64,
    /// `None` if no proof is planned.
    proof: Option<ProofCost>,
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
            state
                .leaders
                .extend(audit.incumbent().or(job.inherited.winner.map(|(winner, _)| winner)));
            state.finalists.clone_from(&state.leaders);
            state.step = if audit.incumbent().is_some() { Step::Finals } else { Step::Search };
        }
        if state.step == Step::Done {
            state.step = Step::Proof;
        }
        let mut explore = Explore {
            job: job.without_configs(),
            searcher: Searcher::new(
                job,
                &settings,
                state.leaders.clone(),
                state.first_copy,
                ledger,
            ),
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
        };
        explore.searcher.read_leaders_runs(ledger);
        if explore.state.step == Step::Confirmation {
            explore.resume_confirmation(ledger);
        }
        Ok(explore)
    }

    /// The seconds that are left. The job's own budget steers, and stops nothing.
    fn left(&self) -> f64 {
        let own = self.state.own_budget.map(|budget| budget - self.budget.spent);
        self.budget.left.or(own).unwrap_or_default().secs()
    }

    fn whole_budget(&self) -> f64 {
        self.budget.spent.secs() + self.left()
    }

    fn own_budget(&self, ledger: &Ledger) -> Cpu {
        let search = RUNS_PER_PARAMETER * self.searcher.configs.axes.all.len().clamp(50, 300);
        // The rest is for the pairs, a census, and some draws of each rival in the audit.
        let runs = search
            + 2 * (self.settings.instances + self.job.test_ids().len())
            + 15 * self.settings.configs;
        Cpu::from_secs(runs as f64 * self.searcher.usual_mean(ledger))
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
            None => self.searcher.leader(),
        }
    }

    /// The seconds that one pair of the leader and the defaults should take.
    fn pair_time(&self, ledger: &Ledger) -> f64 {
        let timings = &self.searcher.timings;
        let unsolved = timings.unsolved.len() as f64
            / (timings.solved.len() + timings.unsolved.len()).max(1) as f64;
        let solved = self.searcher.usual_mean(ledger) + self.searcher.leader_time();
        (1.0 - unsolved) * solved + unsolved * 2.0 * self.pair_cap(ledger).secs()
    }

    /// The cap is high, so that long runs count, but one hopeless instance must not use up the pairs' time.
    fn pair_cap(&self, ledger: &Ledger) -> Cpu {
        let highest = self.searcher.timings.highest_cap;
        if self.settings.penalty.is_some() {
            highest
        } else {
            self.searcher
                .timings
                .horizon(2.0 * self.searcher.usual_mean(ledger))
                .max(self.searcher.timings.longest.times(4.0))
                .min(highest)
        }
    }

    fn review(&mut self, ledger: &Ledger) {
        let (whole, attempts) = (self.whole_budget(), self.state.attempts.len());
        let (usual, own) = (self.searcher.usual_mean(ledger), self.searcher.leader_time());
        let proof = (self.job.search.certify != Certify::Never).then(|| {
            ProofCost::new(&self.searcher, &self.settings, self.audit.next_round(), ledger)
        });
        let proof = proof.filter(|cost| {
            self.job.search.certify == Certify::Always || cost.total() <= CHEAP_PROOF * whole
        });
        let pairs = confirmation::pairs_needed(&self.searcher, attempts, self.pool.len(), ledger)
            .max(self.job.test_ids().len() as f64);
        // With too few pairs nothing can be shown, so there is room for one more and a slow start.
        let fewest = (confirmation::fewest_pairs(attempts) + 2) as f64;
        let pairs = pairs.max(fewest);
        // Where answers are compared, the defaults must answer each file that the leader has.
        let files =
            if proof.is_some() { self.settings.instances } else { self.searcher.profile.len() };
        let answered =
            self.settings.default.map_or(0, |default| ledger.instances_of(default).count());
        let review = if self.budget.compares_answers {
            1.5 * usual * files.saturating_sub(answered) as f64
        } else {
            0.0
        };
        self.reserve = Reserve {
            finals: (SLACK * whole
                + self.searcher.model.reliance() * 2.0 * FEWEST_SHARED as f64 * own)
                .min(0.1 * whole)
                + review.min(0.3 * whole),
            confirmation: (pairs * self.pair_time(ledger)).min(confirmation::MOST_SHARE * whole),
            proof,
        };
        self.next_review = self.budget.spent + Cpu::from_secs(self.allowance().1 / REVIEWS + 1e-9);
    }

    /// The seconds that this pass's search has spent, and those that it may spend in all.
    fn allowance(&self) -> (f64, f64) {
        let spent = (self.budget.spent - self.state.began).secs();
        let Reserve { finals, confirmation, proof } = self.reserve;
        let without_proof = (1.0 - SLACK / 2.0) * (spent + self.left()) - finals - confirmation;
        let with_proof = without_proof - proof.map_or(0.0, ProofCost::total);
        let least = LEAST_SEARCH * (spent + self.left());
        let allowed = match () {
            () if self.state.is_revisit => (without_proof / 4.0).max(0.0),
            () if self.state.began > Cpu::ZERO => with_proof.max(0.0),
            // A proof that is out of reach anyway is best brought nearer by a faster answer.
            () if with_proof < -least => without_proof,
            () => with_proof.max(least.min(without_proof)),
        };
        (spent, allowed)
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
            if self.searcher.profile.len() < self.searcher.timings.fewest_shared() {
                self.searcher.plan_leader_run(true, ledger);
                let request = self.searcher.next_planned(ledger);
                if request.is_some() || !self.searcher.is_idle(ledger) {
                    return request;
                }
            }
            self.searcher.refit(false, ledger);
            self.state.own_budget = Some(self.budget.spent + self.own_budget(ledger));
        }
        if self.budget.spent >= self.next_review {
            self.review(ledger);
            self.searcher.challenge_with_favourite(ledger);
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

    fn finals(&mut self, ledger: &Ledger) -> Option<Request> {
        self.searcher.phase = Phase::Over;
        if self.finals_began.is_none() {
            self.finals_began = Some(self.budget.spent);
            self.searcher.refit(true, ledger);
            self.searcher.challenge_with_favourite(ledger);
            self.review(ledger);
        }
        let spent = (self.budget.spent - self.finals_began.unwrap_or_default()).secs();
        let (has_budget, spare) =
            (self.budget.left.is_some(), self.left() - self.reserve.confirmation);
        let can_afford = |seconds: f64| !has_budget || seconds < spare;
        // A proof measures the leader on every instance. Doing that first can only improve the answer.
        let takes_census = self.reserve.proof.is_some_and(|proof| can_afford(proof.census - spent));
        if can_afford(0.0) {
            let request = self.searcher.next(ledger).or_else(|| {
                let is_planned = takes_census && self.searcher.plan_leader_run(true, ledger)
                    || spent < self.reserve.finals / 2.0
                        && self
                            .searcher
                            .shorter_answers()
                            .into_iter()
                            .any(|config| self.searcher.plan_sample(config, ledger));
                if is_planned { self.searcher.next_planned(ledger) } else { None }
            });
            if request.is_some() || !self.searcher.is_idle(ledger) {
                return request;
            }
        }
        self.searcher.review_leader(ledger);
        let (leader, default) = (self.searcher.leader()?, self.default(ledger));
        let Some(default) =
            default.filter(|&default| leader != default && Some(leader) != self.answer(ledger))
        else {
            self.begin_proof(ledger);
            return None;
        };
        let line = if self.job.defaults_are_implicit { self.searcher.short_line() } else { None };
        if line.is_some_and(|line| {
            can_afford(-0.2 * self.reserve.confirmation) && self.searcher.plan_sample(line, ledger)
        }) {
            return self.searcher.next_planned(ledger);
        }
        if self.searcher.is_idle(ledger) {
            let line = line.filter(|&line| self.searcher.behaves_like_leader(line, ledger));
            self.begin_confirmation(leader, [line.unwrap_or(leader), default], ledger);
        }
        None
    }

    fn begin_confirmation(&mut self, config: ConfigId, configs: [ConfigId; 2], ledger: &Ledger) {
        self.review(ledger);
        let spare =
            self.left() - self.reserve.proof.map_or(0.0, ProofCost::total) - self.reserve.finals;
        let allowance = spare
            .min(confirmation::MOST_SHARE * self.whole_budget())
            .max(self.reserve.confirmation);
        self.state.attempts.push(Attempt {
            config,
            mean: Cpu::from_secs(self.searcher.leader_mean()),
            findings: self.searcher.findings(ledger),
            plan: self.pool.plan(configs, self.pair_cap(ledger), ledger),
            allowance: Cpu::from_secs(allowance),
            outcome: None,
        });
        self.state.step = Step::Confirmation;
        self.resume_confirmation(ledger);
    }

    fn resume_confirmation(&mut self, ledger: &Ledger) {
        let number = self.state.attempts.len().saturating_sub(1);
        let confirming = |attempt: &Attempt| {
            Confirming::new(attempt, number, attempt.mean.times(3.0), &self.job, &self.pool, ledger)
        };
        self.confirming = self.state.attempts.last().map(confirming);
    }

    fn confirm(&mut self, workers: usize, ledger: &Ledger) -> Option<Request> {
        let left = self.budget.left.unwrap_or(Cpu::MAX);
        let (confirming, attempt) = (self.confirming.as_mut()?, self.state.attempts.last()?);
        let is_sound = !attempt.plan.configs.iter().any(|&config| ledger.is_disqualified(config));
        let request =
            confirming.next(attempt.allowance, left, workers, &self.job, &self.pool, ledger);
        if is_sound && (request.is_some() || confirming.pairs.complete < confirming.pairs.begun) {
            return request;
        }
        let (outcome, attempt) = (self.outcome_so_far(ledger), self.state.attempts.last_mut()?);
        (attempt.outcome, self.confirming) = (outcome, None);
        if !is_sound {
            self.searcher.leaders.retain(|&leader| leader != attempt.config);
            self.begin_pass(false);
        } else {
            self.begin_proof(ledger);
        }
        None
    }

    /// What the pairs under way show, if they end now.
    fn outcome_so_far(&self, ledger: &Ledger) -> Option<(usize, bool)> {
        let (count, number) =
            (self.confirming.as_ref()?.pairs.complete, self.state.attempts.len() - 1);
        let attempt = &self.state.attempts[number];
        Some((
            count,
            confirmation::shows_gain(
                attempt,
                number,
                count,
                &self.searcher,
                &self.job,
                &self.pool,
                ledger,
            ),
        ))
    }

    fn begin_proof(&mut self, ledger: &Ledger) {
        let answer = self.answer(ledger);
        if answer != self.audit.incumbent()
            && answer != self.audit.round().map(|round| round.anchor)
        {
            (self.state.first_round, self.state.lowest_tau) = (self.audit.next_round(), Cpu::ZERO);
        }
        (self.state.step, self.is_auditing) = (Step::Proof, false);
    }

    /// The job's own configurations, and its answers.
    fn list(&self) -> Vec<ConfigId> {
        let listed = self.searcher.configs.ids().take(self.settings.configs);
        let mut list = Vec::from_iter(listed.chain(self.state.finalists.iter().copied()));
        list.sort_unstable();
        list.dedup();
        list
    }

    /// The list of the audit's round, if there is one.
    fn audited(&self) -> Vec<ConfigId> {
        self.audit.round().map_or(Vec::new(), |round| round.configs(&self.settings))
    }

    fn begin_audit(&mut self, answer: ConfigId, ledger: &Ledger) {
        if !self.state.finalists.contains(&answer) {
            self.state.finalists.push(answer);
        }
        let Searcher { model, configs, timings, .. } = &self.searcher;
        let mut ranking = Vec::from_iter(
            self.list()
                .into_iter()
                .map(|config| (model.prior(config, answer, configs, timings).mean, config)),
        );
        ranking.sort_by(|a, b| (a.1 != answer).cmp(&(b.1 != answer)).then(a.0.total_cmp(&b.0)));
        let (ranking, mean) =
            (ranking.into_iter().map(|(_, config)| config).collect(), self.mean_of(answer, ledger));
        self.audit.prove(
            Shortlist { list: self.list(), ranking, mean },
            self.state.first_round,
            self.state.lowest_tau,
            ledger,
        );
        self.is_auditing = true;
    }

    fn wants_proof(&mut self, ledger: &Ledger) -> bool {
        if self.job.search.certify != Certify::IfCheap
            || self.audit.next_round() > self.state.first_round
        {
            return self.job.search.certify != Certify::Never;
        }
        self.review(ledger);
        self.reserve
            .proof
            .is_some_and(|cost| self.budget.left.is_none() || cost.total() <= 1.4 * self.left())
    }

    fn prove(&mut self, workers: usize, ledger: &Ledger) -> Option<Request> {
        let answer = self.answer(ledger)?;
        if !self.is_auditing && self.state.has_less_budget_than(&self.job.limits) {
            if self.budget.left.is_none() {
                self.state.own_budget = None;
            }
            self.state.note_budgets(&self.job.limits);
            self.begin_pass(false);
            return None;
        }
        if !self.is_auditing && !self.wants_proof(ledger) {
            return self.conclude(Conclusion::Finished);
        }
        if !self.is_auditing {
            self.begin_audit(answer, ledger);
        }
        match self.audit.incumbent().filter(|&incumbent| incumbent != answer) {
            Some(other)
                if self.default(ledger).is_some() || !self.state.preferred.contains(&other) =>
            {
                self.reconsider_answer(other, ledger)
            }
            // With no defaults there is nothing to confirm, so the audit has the last word.
            Some(other) => self.searcher.leaders.push(other),
            None => {
                return self
                    .audit
                    .next(ledger, workers)
                    .or_else(|| self.conclude(self.audit.conclusion()?));
            }
        }
        None
    }

    /// The audit prefers `other`, on single runs that are capped at τ. It is raced and trimmed like
    /// any challenger. If it has lost that before, τ or the noise has flattered it.
    fn reconsider_answer(&mut self, other: ConfigId, ledger: &Ledger) {
        let tau = self.audit.round().map_or(Cpu::ZERO, |round| round.tau);
        let is_capped = |instance| {
            matches!(ledger.known(Pair { config: other, instance }), Known::AtLeast(_))
                || ledger.known(Pair { config: other, instance }).time() > tau
        };
        if !self.state.preferred.contains(&other) {
            self.state.preferred.push(other);
            self.searcher.race_afresh(other, ledger);
            self.begin_pass(true);
        } else if self.audit.round().map(|round| round.anchor) == Some(other) {
            self.conclude(Conclusion::fastest_misses_delta());
        } else if ledger.instances_of(other).any(is_capped) && tau < self.settings.highest_cap {
            (self.state.first_round, self.state.lowest_tau) =
                (self.audit.next_round(), tau.times(3.0));
            self.is_auditing = false;
        } else {
            let reason = format!(
                "on single runs configuration {} looks faster than the answer, and fresh runs did not bear \
                 that out, so the times vary too much for a proof: add instances or seeds, or set certify = false",
                other.0
            );
            self.conclude(Conclusion::Uncertified(Cause::Noise, reason));
        }
    }

    fn conclude(&mut self, conclusion: Conclusion) -> Option<Request> {
        let was_asked =
            self.job.search.certify == Certify::Always || conclusion == Conclusion::Certified;
        self.conclusion = Some(if was_asked { conclusion } else { Conclusion::Finished });
        self.state.step = Step::Done;
        None
    }

    /// Its mean on the instances that it has run, with each run as far as it went.
    fn mean_of(&self, config: ConfigId, ledger: &Ledger) -> Cpu {
        let profile = self.searcher.timings.profile(config, ledger);
        let mean = Cpu::from_secs(
            profile.values().map(|runs| runs.mean()).sum::<f64>() / profile.len().max(1) as f64,
        );
        let attempt = self.state.attempts.iter().rfind(|attempt| attempt.config == config);
        let of_census = || {
            ledger.invested(config).times(1.0 / ledger.instances_of(config).count().max(1) as f64)
        };
        if profile.is_empty() {
            attempt.map_or_else(of_census, |attempt| attempt.mean)
        } else {
            mean
        }
    }

    /// Where the job stands. With `is_over`, the pairs under way are judged as they are.
    fn standing_when(&self, is_over: bool, ledger: &Ledger) -> Standing {
        let open = if is_over { self.outcome_so_far(ledger) } else { None };
        let confirmed = if matches!(open, Some((_, true))) {
            self.state.attempts.last()
        } else {
            self.confirmed(ledger)
        };
        let is_settled =
            is_over || confirmed.is_some() || matches!(self.state.step, Step::Proof | Step::Done);
        let leader = self.searcher.leader().filter(|&leader| !ledger.is_disqualified(leader));
        let answer = match self.default(ledger) {
            Some(default) if is_settled => {
                confirmed.map(|attempt| attempt.config).or(leader.and(Some(default)))
            }
            _ => leader,
        };
        let is_audited = answer.is_some() && self.audit.incumbent() == answer;
        let mut standing =
            if is_audited { self.audit.standing(ledger) } else { Standing::default() };
        standing.leader =
            standing.leader.or(answer.map(|answer| (answer, self.mean_of(answer, ledger))));

        let pairs_of = |attempt: &Attempt| {
            let count = attempt
                .outcome
                .map(|(count, _)| count)
                .or(self.confirming.as_ref().map(|open| open.pairs.complete));
            attempt.plan.paired_runs(count.unwrap_or(0), &self.pool)
        };
        if let Some(attempt) = confirmed.filter(|attempt| Some(attempt.config) == answer) {
            standing.pairs = Some(pairs_of(attempt));
            (standing.effects, standing.shorter) =
                (attempt.findings.effects.clone(), attempt.findings.shorter.clone());
        }
        standing.best_guess = leader
            .filter(|&leader| Some(leader) != answer && Some(leader) != self.settings.default)
            .map(|guess| {
                let attempt = self.state.attempts.iter().rfind(|attempt| attempt.config == guess);
                (guess, attempt.map(pairs_of))
            });
        let (spent, allowed) = self.allowance();
        let proof = self.reserve.proof.map_or(0.0, ProofCost::total);
        let (stage, needed) = match self.state.step {
            Step::Search
                if self.searcher.profile.len() < FEWEST_SHARED.min(self.settings.instances)
                    && answer == self.settings.default
                    || answer.is_none() =>
            {
                ("measuring the defaults", None)
            }
            Step::Search if self.searcher.phase == Phase::Open => {
                ("searching", Some((allowed - spent).max(0.0) + self.reserve.confirmation + proof))
            }
            Step::Search => {
                ("trimming", Some((allowed - spent).max(0.0) + self.reserve.confirmation + proof))
            }
            Step::Finals => ("measuring the finalist", Some(self.reserve.confirmation + proof)),
            Step::Confirmation => ("confirming", Some(self.reserve.confirmation + proof)),
            Step::Proof | Step::Done => {
                ("auditing", Some(standing.remaining.map_or(proof, Cpu::secs)))
            }
        };
        Standing {
            stage,
            remaining: needed.filter(|&needed| needed > 0.0 || is_audited).map(Cpu::from_secs),
            list: self
                .searcher
                .configs
                .can_grow
                .then(|| if is_audited { self.audited() } else { self.list() }),
            own_budget: if self.job.limits.has_budget() { None } else { self.state.own_budget },
            is_chosen: true,
            noise: self.searcher.timings.measured_noise(),
            has_seen_speed_change: self.searcher.timings.first_copy > 0
                && self.state.preferred.is_empty(),
            ..standing
        }
    }
}

impl Search for Explore {
    fn next(&mut self, ledger: &Ledger, workers: usize) -> Option<Request> {
        while self.conclusion.is_none() && self.budget.left != Some(Cpu::ZERO) {
            let before = (self.state.step, self.is_auditing, self.searcher.leader());
            if self.state.step != Step::Confirmation
                && !self.is_auditing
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
            if request.is_some()
                || before == (self.state.step, self.is_auditing, self.searcher.leader())
            {
                return request;
            }
        }
        None
    }

    fn observe(&mut self, pair: Pair, ledger: &Ledger) {
        match (pair.instance.series(), pair.instance.index() < self.settings.instances) {
            (Some(Series::Search), _) => self.searcher.observe(pair, ledger),
            (_, true) => {
                // The audit's runs are single ones under its own cap, and change no leader.
                if matches!(self.state.step, Step::Search | Step::Finals) {
                    self.searcher.observe(pair, ledger)
                } else {
                    self.searcher.note(pair, ledger)
                }
                self.audit.observe(pair, ledger);
            }
            _ => self.confirming.iter_mut().for_each(|open| open.pairs.advance(&self.pool, ledger)),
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
            }) || self.searcher.leader().is_some_and(|leader| ledger.is_disqualified(leader));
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
        self.searcher.retime_soon();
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
        self.budget = budget;
        self.searcher.first_cap =
            first_finish::first_cap(budget.left.map(|left| left + budget.spent));
    }

    fn take_retired(&mut self) -> Option<ConfigId> {
        self.audit.take_retired()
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
            self.job.search.certify != Certify::Always && self.searcher.leader().is_some();
        let proved = proved.filter(|end| *end == Conclusion::Certified || !is_finished);
        self.conclusion().or(proved).or(is_finished.then_some(Conclusion::Finished))
    }

    fn standing(&self, ledger: &Ledger) -> Standing {
        self.standing_when(self.is_closed, ledger)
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
        self.state.leaders.clone_from(&self.searcher.leaders);
        self.state.first_copy = self.searcher.timings.first_copy;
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

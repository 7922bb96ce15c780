//! Begins, runs and ends each attempt to confirm an answer.

use super::Explore;
use super::budget::SPARE_PAIRS;
use crate::job::{ConfigId, Cpu, Pair};
use crate::runs::ledger::Ledger;
use crate::search::contract::Request;
use crate::search::explore::confirmation::{Attempt, Confirming};
use crate::search::explore::proof_cost::ProofCost;
use crate::search::explore::state::Step;

impl Explore {
    pub(super) fn begin_confirmation(
        &mut self,
        config: ConfigId,
        configs: [ConfigId; 2],
        ledger: &Ledger,
    ) {
        self.review(ledger);
        // The cost of a proof is only a guess, and it matters more than a narrower interval.
        let proof = 2.0 * self.reserve.proof.map_or(0.0, ProofCost::total);
        let spare = self.left() - proof - self.reserve.review;
        let allowance =
            spare.min(self.most_for_pairs()).max(self.reserve.confirmation / SPARE_PAIRS);
        // The pairs of an attempt that showed too little still count, and the next look is stricter.
        let earlier = self.state.attempts.last().filter(|last| {
            last.plan.configs == configs && matches!(last.outcome, Some((1.., false)))
        });
        let (plan, allowance) = match earlier {
            Some(last) => (last.plan.clone(), allowance + last.allowance.secs()),
            None => (self.pool.plan(configs, self.pair_cap(), ledger), allowance),
        };
        self.state.attempts.push(Attempt {
            config,
            mean: Cpu::from_secs(match self.searcher.timings.objective.is_time() {
                true => self.searcher.profile.mean(&self.searcher.model),
                false => self.searcher.leader_time(),
            }),
            findings: self.searcher.findings(ledger),
            plan,
            needed: self.reserve.pairs as usize,
            allowance: Cpu::from_secs(allowance),
            outcome: None,
        });
        self.state.step = Step::Confirmation;
        self.resume_confirmation(ledger);
    }

    pub(super) fn resume_confirmation(&mut self, ledger: &Ledger) {
        let number = self.state.attempts.len().saturating_sub(1);
        let confirming = |attempt: &Attempt| {
            Confirming::new(attempt, number, attempt.mean.times(3.0), &self.job, &self.pool, ledger)
        };
        self.confirming = self.state.attempts.last().map(confirming);
    }

    pub(super) fn confirm(&mut self, workers: usize, ledger: &Ledger) -> Option<Request> {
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
            self.searcher.leader.take_if(|leader| *leader == attempt.config);
            self.begin_pass(false);
        } else {
            self.begin_proof(ledger);
        }
        None
    }

    pub(super) fn outcome_so_far(&self, ledger: &Ledger) -> Option<(usize, bool)> {
        let (open, attempt) = (self.confirming.as_ref()?, self.state.attempts.last()?);
        Some((
            open.pairs.complete,
            open.shows_gain(attempt, &self.searcher, &self.job, &self.pool, ledger),
        ))
    }

    /// A confirmation does not outlast the discovery of runs that cancel its gain.
    pub(super) fn revoke_undone_gains(&mut self) {
        for attempt in &mut self.state.attempts {
            if self.searcher.is_undone_by_long_runs(attempt.config) {
                attempt.outcome = attempt.outcome.map(|(pairs, _)| (pairs, false));
            }
        }
    }

    /// The proof may be the first to take the answer to an instance on which it is ruinously slow.
    pub(super) fn check_proofs_run(&mut self, Pair { instance, .. }: Pair, ledger: &Ledger) {
        let (Some(answer), Some(default)) = (self.answer(ledger), self.default(ledger)) else {
            return;
        };
        let runs = [answer, default].map(|config| ledger.known(Pair { config, instance }));
        if runs[1].is_finished() && self.searcher.has_long_run(&[runs.map(|run| run.time().secs())])
        {
            self.revoke_undone_gains();
            if self.answer(ledger) != Some(answer) {
                self.begin_proof(ledger);
            }
        }
    }
}

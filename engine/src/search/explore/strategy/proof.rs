//! Has the audit prove the answer, and deals with a configuration that it prefers.

use super::Explore;
use crate::job::{Certify, ConfigId, Cpu, Pair};
use crate::runs::ledger::{Known, Ledger};
use crate::search::audit::Shortlist;
use crate::search::contract::{Cause, Conclusion, Request, Search};
use crate::search::explore::proof_cost::MARGIN;
use crate::search::explore::searcher::Searcher;
use crate::search::explore::state::Step;

impl Explore {
    pub(super) fn begin_proof(&mut self, ledger: &Ledger) {
        let answer = self.answer(ledger);
        if answer != self.audit.incumbent()
            && answer != self.audit.round().map(|round| round.anchor)
        {
            (self.state.first_round, self.state.lowest_tau) = (self.audit.next_round(), Cpu::ZERO);
        }
        (self.state.step, self.is_auditing) = (Step::Proof, false);
    }

    /// The job's own configurations, and its answers.
    pub(super) fn list(&self) -> Vec<ConfigId> {
        let listed = self.searcher.configs.ids().take(self.settings.configs);
        let mut list = Vec::from_iter(listed.chain(self.state.finalists.iter().copied()));
        list.sort_unstable();
        list.dedup();
        list
    }

    /// The list of the audit's round, if there is one.
    pub(super) fn audited(&self) -> Vec<ConfigId> {
        self.audit.round().map_or(Vec::new(), |round| round.configs(&self.settings))
    }

    fn begin_audit(&mut self, answer: ConfigId, ledger: &Ledger) {
        if !self.state.finalists.contains(&answer) {
            self.state.finalists.push(answer);
        }
        let Searcher { model, configs, .. } = &self.searcher;
        let mut ranking = Vec::from_iter(
            self.list().into_iter().map(|config| (model.predict(config, configs).log_mean, config)),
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
            .is_some_and(|cost| self.budget.left.is_none() || cost.total() <= MARGIN * self.left())
    }

    pub(super) fn prove(&mut self, workers: usize, ledger: &Ledger) -> Option<Request> {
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
            Some(other) => self.searcher.leader = Some(other),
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
            self.searcher.refit(false, ledger);
            self.searcher.judge(other, ledger);
            self.begin_pass(true);
        } else if self.audit.round().map(|round| round.anchor) == Some(other) {
            self.conclude(Conclusion::fastest_misses_delta());
        } else if ledger.instances_of(other).any(is_capped) && tau < self.settings.highest_cap {
            (self.state.first_round, self.state.lowest_tau) =
                (self.audit.next_round(), tau.times(3.0));
            self.is_auditing = false;
        } else {
            let reason = format!(
                "on single runs configuration {} looks faster than the answer, but it did not win their \
                 race, so the times vary too much for a proof: add instances or seeds, or set certify = false",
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
}

//! Makes the last measurements of the leader, and decides whether it is worth a confirmation.

use super::{CLOSING_FROM, Explore};
use crate::runs::ledger::Ledger;
use crate::search::contract::Request;
use crate::search::explore::searcher::{Phase, Purpose};
use crate::search::explore::state::Step;

impl Explore {
    pub(super) fn finals(&mut self, ledger: &Ledger) -> Option<Request> {
        self.searcher.phase = Phase::Over;
        if self.finals_began.is_none() {
            (self.finals_began, self.finalist) = (Some(self.budget.spent), self.searcher.leader);
            self.searcher.refit(true, ledger);
            self.searcher.challenge_with_favourites(ledger);
            self.review(ledger);
        }
        // A faster leader is cheaper to confirm and to prove, which may leave time to search on.
        if std::mem::replace(&mut self.finalist, self.searcher.leader) != self.searcher.leader {
            self.review(ledger);
            let (spent, allowed) = self.allowance();
            if spent < CLOSING_FROM * allowed {
                (self.state.step, self.finals_began) = (Step::Search, None);
                return None;
            }
        }
        let spent = (self.budget.spent - self.finals_began.unwrap_or_default()).secs();
        let for_proof =
            self.reserve.proof.map_or(0.0, |proof| proof.rivals + self.reserve.underway);
        let kept = if spent < self.reserve.finals { 0.0 } else { for_proof };
        if self.can_spare(kept) {
            let request = self.searcher.next(ledger).or_else(|| self.measure_more(spent, ledger));
            let request = request.filter(|&it| self.can_spare(kept + self.overdraft(it, ledger)));
            if request.is_some() || !self.searcher.is_idle(ledger) {
                return request;
            }
            self.searcher.drop_plans();
        }
        let (leader, default) = (self.searcher.leader?, self.default(ledger));
        self.searcher.review(ledger);
        if self.searcher.leader != Some(leader) {
            return None;
        }
        self.revoke_undone_gains();
        let is_new =
            Some(leader) != self.answer(ledger) && !self.searcher.is_undone_by_long_runs(leader);
        let Some(default) = default.filter(|&default| leader != default && is_new) else {
            self.begin_proof(ledger);
            return None;
        };
        // These runs decide what the pairs run and what they must outweigh, so they may use some of their time.
        let line = if self.job.defaults_are_implicit { self.searcher.short_line() } else { None };
        let can_sample = self.can_spare(-0.2 * self.reserve.confirmation);
        if self.searcher.plan_defaults_beside_long_run(ledger)
            || self.searcher.plan_long_run_repeat(ledger)
            || can_sample && line.is_some_and(|line| self.searcher.plan_sample(line, ledger))
        {
            return self.searcher.next_planned(ledger);
        }
        if self.searcher.is_idle(ledger) {
            let line = line.filter(|&line| self.searcher.behaves_like_leader(line, ledger));
            self.begin_confirmation(leader, [line.unwrap_or(leader), default], ledger);
        }
        None
    }

    /// Whether these `seconds` can be spent without touching what the confirmation needs.
    fn can_spare(&self, seconds: f64) -> bool {
        self.budget.left.is_none()
            || seconds < self.left() - self.reserve.confirmation - self.reserve.review
    }

    /// The seconds by which `request` may overdraw the finals. A challenger may well reach its cap, or
    /// take as long as the longest run so far, while the leader's runs are planned for.
    fn overdraft(&self, Request { pair, cap, .. }: Request, ledger: &Ledger) -> f64 {
        match Some(pair.config) == self.searcher.leader {
            true => 0.0,
            false => (cap - ledger.known(pair).time()).min(self.searcher.timings.longest).secs(),
        }
    }

    /// A run for the proof or for the shorter answers, in finals that have `spent` so many seconds.
    fn measure_more(&mut self, spent: f64, ledger: &Ledger) -> Option<Request> {
        // A proof measures the leader on every instance. Doing that first can only improve the answer.
        let takes_census =
            self.reserve.proof.is_some_and(|proof| self.can_spare(proof.census - spent));
        // A search that has exhausted its space leaves the rest of its time to these runs.
        let (spent_in_pass, allowed) = self.allowance();
        let has_time = spent < self.reserve.finals || spent_in_pass < allowed;
        let searcher = &mut self.searcher;
        let is_planned = takes_census
            && searcher.plan_new_instance(searcher.leader?, Purpose::Leader, ledger)
            || has_time
                && searcher
                    .shorter_answers()
                    .into_iter()
                    .any(|it| searcher.plan_sample(it, ledger));
        if is_planned { searcher.next_planned(ledger) } else { None }
    }
}

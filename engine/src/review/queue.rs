//! Has the runs of a [`Review`] done once the search has a winner, and gives the job's conclusion.

use super::reviewer::{Case, Review};
use crate::search::{Cause, Conclusion, Request, Search};

/// The review's runs that were unfinished when last seen, the next one last.
#[derive(Default)]
pub(crate) struct ReviewQueue(Vec<Request>);

impl ReviewQueue {
    /// The next run, for a search that wants none.
    pub(crate) fn next(&mut self, case: Case<'_>, search: &dyn Search) -> Option<Request> {
        search.conclusion().filter(Conclusion::has_answer)?;
        while self.0.pop_if(|run| case.ledger.capped(run.pair, run.cap).is_some()).is_some() {}
        if self.0.is_empty() {
            let Review { needed, wanted, .. } = review(case, search)?;
            self.0.extend(needed.into_iter().chain(wanted).rev());
        }
        self.0.iter().rev().find(|run| case.ledger.is_open(run.pair, run.cap)).copied()
    }

    /// What becomes of the search's conclusion. With its budget spent, a job skips what it can.
    pub(crate) fn conclusion(
        &self,
        case: Case<'_>,
        search: &dyn Search,
        is_out_of_budget: bool,
    ) -> Option<Conclusion> {
        let conclusion = if is_out_of_budget {
            search.conclusion_out_of_budget(case.ledger)
        } else {
            search.conclusion()
        }?;
        if !conclusion.has_answer() {
            return Some(conclusion);
        }
        let is_unknown = |run: &Request| case.ledger.capped(run.pair, run.cap).is_none();
        if !is_out_of_budget && self.0.iter().any(is_unknown) {
            return None;
        }
        let review = review(case, search).unwrap_or_default();
        match review.objection {
            _ if !review.needed.is_empty() => None,
            _ if !review.wanted.is_empty() && !is_out_of_budget => None,
            Some(reason) => Some(Conclusion::Uncertified(Cause::Unconfirmed, reason)),
            None if conclusion == Conclusion::MissesDelta => Some(Conclusion::none_meets_delta()),
            None => Some(conclusion),
        }
    }
}

fn review(case: Case<'_>, search: &dyn Search) -> Option<Review> {
    let standing = case.needs_review().then(|| search.final_standing(case.ledger))?;
    Some(Review::of(case, standing.leader?.0, standing.tau.unwrap_or_default()))
}

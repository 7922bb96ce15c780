//! Has the runs of a [`Review`] done once the search has a winner, and gives the job's conclusion.

use super::measurements::Measurements;
use super::review::Review;
use crate::job::Job;
use crate::result::summary::Cause;
use crate::search::{Conclusion, Request, Search};

/// The review's runs that were unfinished when last seen, the next one last.
#[derive(Default)]
pub(super) struct Reviewing(Vec<Request>);

impl Reviewing {
    /// The winner may have changed.
    pub(super) fn forget(&mut self) {
        self.0.clear();
    }

    /// The next run, for a search that wants none.
    pub(super) fn next(
        &mut self,
        job: &Job,
        measured: &Measurements,
        search: &dyn Search,
    ) -> Option<Request> {
        let ledger = measured.ledger();
        search.conclusion().filter(Conclusion::has_answer)?;
        while self.0.pop_if(|it| ledger.capped(it.pair, it.cap).is_some()).is_some() {}
        if self.0.is_empty() {
            let Review { needed, wanted, .. } = review(job, measured, search)?;
            self.0.extend(needed.into_iter().chain(wanted).rev());
        }
        self.0.iter().rev().find(|it| ledger.is_open(it.pair, it.cap)).copied()
    }

    /// What becomes of the search's conclusion. With its budget spent, a job skips what it can.
    pub(super) fn conclusion(
        &self,
        job: &Job,
        measured: &Measurements,
        search: &dyn Search,
        is_out_of_budget: bool,
    ) -> Option<Conclusion> {
        let conclusion = if is_out_of_budget {
            search.conclusion_out_of_budget(measured.ledger())
        } else {
            search.conclusion()
        };
        if !conclusion.as_ref().is_some_and(Conclusion::has_answer) {
            return conclusion;
        }
        let is_unknown = |it: &Request| measured.ledger().capped(it.pair, it.cap).is_none();
        if !is_out_of_budget && self.0.iter().any(is_unknown) {
            return None;
        }
        let review = review(job, measured, search).unwrap_or_default();
        match review.objection {
            _ if !review.needed.is_empty() => None,
            _ if !review.wanted.is_empty() && !is_out_of_budget => None,
            Some(reason) => Some(Conclusion::Uncertified(Cause::Unconfirmed, reason)),
            None if conclusion == Some(Conclusion::MissesDelta) => {
                Some(Conclusion::none_meets_delta())
            }
            None => conclusion,
        }
    }
}

fn review(job: &Job, measured: &Measurements, search: &dyn Search) -> Option<Review> {
    let standing =
        Review::is_called_for(job, measured).then(|| search.standing(measured.ledger()))?;
    Some(Review::of(job, measured, standing.leader?.0, standing.tau.unwrap_or_default()))
}

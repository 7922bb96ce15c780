//! Settles what a job minimises, from `cost`, `gap` and `measure`, and the strategy that this takes.

use super::keys::SolverKeys;
use super::options::SearchOptions;
use super::remarks::Remarks;
use super::source::Source;
use crate::formats::Result;
use leaps_engine::{Certify, Job, Measure, Strategy};

/// `given` are the `[search]` settings of the file and of the flags.
pub(super) fn resolve(
    source: &Source,
    keys: &SolverKeys,
    given: [&SearchOptions; 2],
    job: &mut Job,
    remarks: &mut Remarks,
) -> Result<()> {
    let is_named = |names: fn(&SearchOptions) -> bool| given.into_iter().any(names);
    let search = &mut job.search;
    if keys.cost.is_some() && !is_named(SearchOptions::names_measure) {
        search.measure = Measure::Reported;
    }
    if search.measure == Measure::Reported {
        if keys.cost.is_none() {
            let cause =
                "measure = \"reported\" needs `cost` in [solver], such as cost = 'ticks: (\\d+)'";
            return Err(source.error(&["search", "measure"], cause));
        }
        without_proof(given, job, remarks);
    } else if keys.gap.is_some() {
        if !is_named(SearchOptions::names_strategy) {
            search.strategy = Strategy::Explore;
        }
        job.ranks_by_gap = search.strategy == Strategy::Explore;
        if !job.ranks_by_gap {
            remarks.warn("`gap` is not used, as only strategy = \"explore\" ranks runs by it");
        } else if keys.expect.is_none() && keys.reject.is_none() {
            remarks.warn(
                "with neither `expect` nor `reject`, a run that gives up and exits with one of the \
                 `success_codes` counts as solved, whatever its gap",
            );
        }
    }
    Ok(())
}

/// A reported cost gets no certificate, so its job explores and confirms.
pub(super) fn without_proof(given: [&SearchOptions; 2], job: &mut Job, remarks: &mut Remarks) {
    let search = &mut job.search;
    let asks_for_proof = given.into_iter().any(|given| {
        given.names_strategy() && search.strategy != Strategy::Explore
            || given.names_certify() && search.certify == Certify::Always
    });
    if asks_for_proof {
        remarks.warn(
            "a reported cost gets no certificate, since a run that is stopped gives no bound on it: \
             the job explores instead, and confirms its answer in fresh runs",
        );
    }
    (search.strategy, search.certify) = (Strategy::Explore, Certify::Never);
}

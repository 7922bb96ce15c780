//! Takes back failures or first runs that have counted, so that they are measured again.

use super::Scheduler;
use crate::error::Error;
use crate::runs::log::{Entry, Records};
use crate::search;
use crate::session::failure_limits::FailureLimits;
use crate::session::records;

impl Scheduler {
    /// Takes back the checker's rejections, for [`Scheduler::retry_failed`] to open their runs again.
    pub(crate) fn requalify_rejected(&mut self, records: &Records) {
        for pair in records::rejected(records) {
            self.measured.requalify(pair);
            self.measured.statements.objections.remove(&pair.config);
            self.pending.log(Entry::Requalified(pair));
        }
    }

    /// Forgets every failure but those of disqualified configurations, and restarts the search from
    /// what is left. `records` are the job's, as last committed.
    pub(crate) fn retry_failed(&mut self, records: &Records) -> Result<(), Error> {
        self.measured.forget_failures();
        self.pending.log(Entry::Retry);
        let mut changes = Records::new();
        for failed in records::failures(records) {
            let config = failed?.0.config;
            if !self.measured.ledger.is_disqualified(config) {
                records::forget_failure(config, &mut changes);
            }
        }
        self.restart_search(records, changes)?;
        self.failures = FailureLimits::default();
        self.measured.repeats.health.forget_unproven();
        self.set_unproven(false);
        Ok(())
    }

    /// Restarts the search from the ledger, without what it had concluded.
    fn restart_search(&mut self, records: &Records, mut changes: Records) -> Result<(), Error> {
        changes.extend(search::without_conclusions(records)?);
        let mut records = records.clone();
        records.extend(changes.clone());
        self.search = search::restore(&self.job, &records, &self.measured.ledger)?;
        self.pending.records().extend(changes);
        self.review = Default::default();
        Ok(())
    }

    /// First runs have turned out to be slower, so those that were made are taken back.
    pub(super) fn retry_cold_runs(&mut self) {
        self.with_records(|scheduler, records| {
            for pair in scheduler.measured.forget_cold_runs() {
                scheduler
                    .pool
                    .get(pair)
                    .into_iter()
                    .for_each(|kept| scheduler.pool.give_up(kept, &mut scheduler.pending));
            }
            scheduler.pending.log(Entry::ColdRuns);
            scheduler.restart_search(records, Records::new())
        });
    }

    /// Takes back the failures from before the first finished run, which were the machine's.
    pub(super) fn retry_unproven(&mut self) {
        self.with_records(Scheduler::retry_failed);
    }

    fn with_records(&mut self, act: impl FnOnce(&mut Scheduler, &Records) -> Result<(), Error>) {
        self.search.save(self.pending.records());
        let mut records = self.early_records.take().unwrap_or_default();
        records.extend(self.pending.records().clone());
        if let Err(error) = act(self, &records) {
            self.failures.set_fault(error.to_string());
        }
        self.early_records = Some(records);
    }

    /// A failure from before the first finished run has been shown to be real.
    pub(super) fn confirm_unproven(&mut self) {
        self.set_unproven(self.measured.repeats.health.has_unproven());
    }

    pub(super) fn set_unproven(&mut self, has_unproven: bool) {
        if std::mem::replace(&mut self.has_unproven, has_unproven) != has_unproven {
            records::save_unproven(has_unproven, self.pending.records());
        }
    }

    /// Follows the records for as long as a retry may need them.
    pub(super) fn keep_early_records(&mut self) {
        if !self.measured.may_take_runs_back(&self.job) && !self.has_unproven {
            self.early_records = None;
        }
        if let Some(records) = &mut self.early_records {
            records.extend(self.pending.records().clone());
        }
    }
}

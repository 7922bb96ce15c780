//! Takes back the failures that have counted, so that their runs are measured again.

use super::Scheduler;
use crate::error::Error;
use crate::runs::log::{Entry, Records};
use crate::search;
use crate::session::failures::Failures;
use crate::session::records;

impl Scheduler {
    /// Forgets every failure but those of disqualified configurations, and restarts the search from
    /// what is left. `records` are the job's, as last committed.
    pub(crate) fn retry_failed(&mut self, records: &Records) -> Result<(), Error> {
        self.measured.forget_failures();
        self.pending.log(Entry::Retry);
        let mut changes = search::without_conclusions(records)?;
        for failed in records::failures(records) {
            let config = failed?.0.config;
            if !self.measured.ledger().is_disqualified(config) {
                records::forget_failure(config, &mut changes);
            }
        }
        let mut records = records.clone();
        records.extend(changes.clone());
        self.search = search::restore(&self.job, &records, self.measured.ledger())?;
        self.pending.records().extend(changes);
        self.failures = Failures::default();
        self.reviewing.forget();
        self.health.forget_unproven();
        self.set_unproven(false);
        Ok(())
    }

    /// The failures from before the first finished run were the machine's.
    pub(super) fn retry_unproven(&mut self) {
        self.search.save(self.pending.records());
        let mut records = self.early_records.take().unwrap_or_default();
        records.extend(self.pending.records().clone());
        if let Err(error) = self.retry_failed(&records) {
            self.failures.set_fault(error.to_string());
        }
        self.early_records = Some(records);
    }

    /// One of those has been shown to be real.
    pub(super) fn confirm_unproven(&mut self) {
        self.set_unproven(self.health.has_unproven());
    }

    pub(super) fn set_unproven(&mut self, has_unproven: bool) {
        if std::mem::replace(&mut self.has_unproven, has_unproven) != has_unproven {
            records::save_unproven(has_unproven, self.pending.records());
        }
    }

    /// Follows the records for as long as a retry may need them.
    pub(super) fn keep_early_records(&mut self) {
        self.early_records.take_if(|_| self.measured.finished() > 0 && !self.has_unproven);
        if let Some(records) = &mut self.early_records {
            records.extend(self.pending.records().clone());
        }
    }
}

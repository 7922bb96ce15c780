//! What is known of a job's runs: the log of all that happened, and the ledger that sums it up.

pub(crate) mod ledger;
pub(crate) mod log;
pub(crate) mod self_report;

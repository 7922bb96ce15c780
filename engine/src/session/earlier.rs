//! What another job needs to know of this one's state to take its runs.

use super::{records, recovery};
use crate::error::Error;
use crate::job::{Job, Pair};
use crate::runs::log::{Entry, Records};

/// Gives `job` the configurations that it has gained, and tells why each disqualified one is.
pub(crate) fn restore_faults(
    job: &mut Job,
    records: &Records,
    log: impl Iterator<Item = Entry>,
) -> Result<Vec<(Pair, String)>, Error> {
    records::restore_configs(job, records)?;
    Ok(recovery::replay(job, log)?.measured.faults().collect())
}

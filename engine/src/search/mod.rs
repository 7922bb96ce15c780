//! The strategies. None of them learns whether its runs are real, replayed or remote.

mod audit;
mod contract;
mod draws;
mod exhaustive;
mod explore;
mod leaps_and_bounds;
mod pairs;
mod procrastination;
mod retry;
mod test_stage;

#[cfg(test)]
pub(crate) use audit::LOOSENING;
pub(crate) use contract::{Budget, Conclusion, PairedRuns, Request, Search, Standing};
pub use contract::{Cause, ConfigState, Inspection, PaperCost};
pub(crate) use retry::without_conclusions;

use crate::encoding::codec::DecodeError;
use crate::job::{Job, Strategy};
use crate::runs::ledger::{Ledger, highest_cap};
use crate::runs::log::Records;

/// Whether some strategy of this version writes records with keys like `key`.
pub(crate) fn is_known_key(key: &[u8]) -> bool {
    // The audit's round; LeapsAndBounds' estimates, draws and phase; procrastination's mark;
    // the test stage's pairs; explore's state in the second release and today.
    matches!(key, [b's', b'a' | b'e' | b'j' | b'p' | b'm' | b't' | b'x' | b'y', ..])
}

/// The job's strategy, in the state that `records` hold.
pub(crate) fn restore(
    job: &Job,
    records: &Records,
    ledger: &Ledger,
) -> Result<Box<dyn Search>, DecodeError> {
    // An empty record has been given up.
    let own = records.iter().filter(|(key, value)| is_known_key(key) && !value.is_empty());
    let records = &own.map(|(key, value)| (key.clone(), value.clone())).collect();
    let search: Box<dyn Search> = match job.search.strategy {
        _ if job.only_compares => {
            Box::new(test_stage::GivenAnswer { cutoff: highest_cap(&job.limits) })
        }
        Strategy::Explore => return Ok(Box::new(explore::Explore::restore(job, records, ledger)?)),
        Strategy::Audit => Box::new(audit::Audit::restore(job, records, ledger)?),
        Strategy::Exhaustive => Box::new(exhaustive::Exhaustive::new(job, ledger)),
        Strategy::Procrastination => {
            Box::new(procrastination::Procrastination::restore(job, records, ledger)?)
        }
        _ => Box::new(leaps_and_bounds::LeapsAndBounds::restore(job, records, ledger)?),
    };
    Ok(match job.default_config {
        Some(default) if job.only_compares || !job.test_instances.is_empty() => {
            Box::new(test_stage::WithTest::restore(search, job, default, records, ledger)?)
        }
        _ => search,
    })
}

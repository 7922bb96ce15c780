//! The strategies. None of them learns whether its runs are real, replayed or remote.

mod audit;
mod contract;
mod draws;
mod exhaustive;
mod explore;
mod leaps_and_bounds;
mod procrastination;
mod retry;
mod test_stage;

#[cfg(test)]
pub(crate) use audit::LOOSENING;
pub(crate) use contract::{Budget, Conclusion, Request, Search, Standing};
pub use contract::{ConfigState, Inspection};
pub(crate) use retry::without_conclusions;

use crate::encoding::codec::DecodeError;
use crate::job::{Job, Strategy};
use crate::runs::ledger::Ledger;
use crate::runs::log::Records;

/// Whether some strategy of this version writes records with keys like `key`.
pub(crate) fn is_known_key(key: &[u8]) -> bool {
    // The audit's round; LeapsAndBounds' estimates, draws and phase; procrastination's mark;
    // explore's state.
    matches!(key, [b's', b'a' | b'e' | b'j' | b'p' | b'm' | b'x', ..])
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
        Strategy::Audit | Strategy::Explore => match job.searched_space() {
            Some(space) => Box::new(explore::Explore::restore(job, space, records, ledger)?),
            None => Box::new(audit::Audit::restore(job, records, ledger)?),
        },
        Strategy::Exhaustive => Box::new(exhaustive::Exhaustive::new(job, ledger)),
        Strategy::Procrastination => {
            Box::new(procrastination::Procrastination::restore(job, records, ledger)?)
        }
        _ => Box::new(leaps_and_bounds::LeapsAndBounds::restore(job, records, ledger)?),
    };
    Ok(match job.default_config.filter(|_| !job.test_instances.is_empty()) {
        Some(default) => Box::new(test_stage::WithTest::new(search, job, default)),
        None => search,
    })
}

//! The job that a table of recorded runtimes stands for.

use super::options::{LimitOptions, SearchOptions};
use super::space::has_same_values;
use crate::formats::{InputError, table};
use leaps_engine::{Config, ConfigId, Instance, Job, JobError, Limits, Table};
use leaps_minisat_adapter::flags;
use std::path::Path;

#[derive(Debug, thiserror::Error)]
pub(crate) enum ReplayError {
    #[error(transparent)]
    Input(#[from] InputError),
    #[error(transparent)]
    Job(#[from] JobError),
    #[error(
        "--defaults is \"{named}\", but the table has no such column; the first is \"{first}\""
    )]
    NoSuchColumn { named: String, first: String },
}

/// `warn` gets the table's warnings at once, since they may explain a later error.
pub(crate) fn load(
    path: &Path,
    search: &SearchOptions,
    given: &LimitOptions,
    defaults: Option<&str>,
    mut warn: impl FnMut(String),
) -> Result<(Job, Table), ReplayError> {
    let mut limits = Limits::default();
    given.apply(&mut limits);
    limits.validate()?;
    let recorded = table::read(path, limits.cutoff)?;
    recorded.warnings.into_iter().for_each(&mut warn);
    let cutoffs = limits.cutoff.zip(recorded.cutoff);
    if let Some((given, own)) = cutoffs.filter(|(given, own)| given > own) {
        let excess = format!("--cutoff is {given}, above the table's own cutoff of {own}");
        warn(format!("{excess}, which is used instead"));
    }
    let configs =
        recorded.configs.iter().map(|name| Config::new(name.split_whitespace())).collect();
    let mut job = Job::new(configs, recorded.instances.iter().map(Instance::new).collect());
    limits.cutoff = recorded.cutoff;
    job.limits = limits;
    job.default_config = default_column(&job.configs, defaults)?.map(|at| ConfigId(at as u32));
    search.apply(&mut job.search);
    SearchOptions::choose_strategy(&mut job.search, search.names_strategy());
    job.validate()?;
    Ok((job, Table::new(recorded.configs.len(), recorded.cells)?))
}

/// The column that the user names or else, where the columns are minisat's flags, its defaults.
fn default_column(configs: &[Config], named: Option<&str>) -> Result<Option<usize>, ReplayError> {
    let Some(named) = named else {
        return Ok(configs.iter().position(|config| flags::are_defaults(&config.args)));
    };
    let wanted = Config::new(named.split_whitespace());
    let reordered = |config: &Config| has_same_values(config, &wanted);
    let exact = configs.iter().position(|config| config.args == wanted.args);
    let found = exact.or_else(|| configs.iter().position(reordered));
    let first = configs.first().map(|config| config.args.join(" ")).unwrap_or_default();
    found.map(Some).ok_or_else(|| ReplayError::NoSuchColumn { named: named.to_owned(), first })
}

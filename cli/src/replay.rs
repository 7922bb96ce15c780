//! The job that a table of recorded runtimes stands for.

use crate::error::Result;
use crate::formats::table;
use crate::options::{LimitOptions, SearchOptions};
use crate::output;
use leaps_engine::{Config, Instance, Job, Limits, Table};
use std::path::Path;

pub(crate) fn load(
    path: &Path,
    search: &SearchOptions,
    given: &LimitOptions,
) -> Result<(Job, Table)> {
    let mut limits = Limits::default();
    given.apply(&mut limits);
    limits.validate()?;
    let recorded = table::read(path, limits.cutoff)?;
    recorded.warnings.iter().for_each(output::warn);
    let configs =
        recorded.configs.iter().map(|name| Config::new(name.split_whitespace())).collect();
    let mut job = Job::new(configs, recorded.instances.iter().map(Instance::new).collect());
    limits.cutoff = recorded.cutoff;
    job.limits = limits;
    search.apply(&mut job.search);
    job.validate()?;
    Ok((job, Table::new(recorded.configs.len(), recorded.cells)?))
}

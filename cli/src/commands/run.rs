//! `leaps run`.

use crate::error::{Error, Result, Status};
use crate::foreground::Foreground;
use crate::options::{LimitOptions, SearchOptions};
use crate::solvers::SolverSpec;
use crate::{output, scenario};
use leaps_engine::{Job, Tuner};
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The scenario file; `leaps init` writes one
    scenario: PathBuf,
    /// A new or empty folder that will hold the job
    #[arg(long, value_name = "DIR")]
    state: PathBuf,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    search: SearchOptions,
    #[command(flatten)]
    limits: LimitOptions,
}

pub(crate) fn run(args: Args) -> Result<Status> {
    let loaded = scenario::load(&args.scenario, &args.search, &args.limits)?;
    loaded.warnings.iter().for_each(output::warn);
    start(loaded.job, &args.state, args.json)
}

pub(super) fn start(job: Job, dir: &Path, as_json: bool) -> Result<Status> {
    let solver = SolverSpec::of(&job).map_err(Error::bad_input)?;
    let foreground = Foreground::new()?;
    let handle = Tuner::create(dir, job).and_then(|tuner| tuner.spawn(solver.adapter()));
    foreground.attend(handle.map_err(Error::in_job(dir))?, dir, as_json)
}

//! `leaps run`.

use super::parent::Parent;
use crate::scenario;
use crate::scenario::options::{LimitOptions, SearchOptions};
use crate::slurm::{Placement, SlurmOptions};
use crate::solvers::SolverSpec;
use crate::terminal::error::{Error, Result, Status};
use crate::terminal::foreground::Foreground;
use crate::terminal::output;
use leaps_engine::{Cluster, Job, Tuner};
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The scenario file, or - for standard input; `leaps init` writes one
    scenario: PathBuf,
    /// A new or empty folder that will hold the job
    #[arg(long, value_name = "DIR")]
    state: PathBuf,
    /// If the folder holds this job already, go on with it under these limits
    #[arg(long)]
    resume: bool,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    parent: Parent,
    #[command(flatten)]
    search: SearchOptions,
    #[command(flatten)]
    limits: LimitOptions,
    #[command(flatten)]
    slurm: SlurmOptions,
}

pub(crate) fn run(args: Args) -> Result<Status> {
    args.parent.follow()?;
    let placement = args.slurm.placement(&args.limits)?;
    let mut loaded = scenario::load(&args.scenario, &args.search, &args.limits)?;
    if let Placement::Cluster(Cluster { most_workers: Some(_), .. }) = placement {
        // A cluster's count must not be stored, or the job would bring it to a workstation.
        loaded.job.limits.workers = None;
    }
    loaded.warnings.iter().for_each(output::warn);
    loaded.advice.iter().for_each(output::note);
    args.parent.await_release(&args.state);
    let open = if args.resume { Tuner::open_or_create } else { Tuner::create };
    start_with(open, loaded.job, &args.state, placement, args.json)
}

pub(super) fn start(job: Job, dir: &Path, placement: Placement, as_json: bool) -> Result<Status> {
    start_with(Tuner::create, job, dir, placement, as_json)
}

fn start_with<'a>(
    open: impl FnOnce(&'a Path, Job) -> std::result::Result<Tuner, leaps_engine::Error>,
    job: Job,
    dir: &'a Path,
    placement: Placement,
    as_json: bool,
) -> Result<Status> {
    let solver = SolverSpec::of(&job).map_err(Error::bad_input)?;
    let foreground = Foreground::new()?;
    let reminder = placement.reminder();
    let handle = open(dir, job).and_then(|tuner| placement.spawn(tuner, &solver));
    foreground.attend(handle.map_err(Error::in_job(dir))?, dir, as_json, reminder)
}

//! `leaps run`.

use super::cutoff;
use super::parent_process::Parent;
use super::reuse::Earlier;
use super::trial::Trials;
use crate::scenario;
use crate::scenario::options::{LimitOptions, SearchOptions};
use crate::slurm::{Placement, SlurmOptions};
use crate::solvers::SolverSpec;
use crate::terminal::error::{Error, Result, Status};
use crate::terminal::foreground::Foreground;
use crate::terminal::output;
use leaps_engine::{Cluster, History, Job, Tuner};
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The scenario file, or - for standard input; `leaps init` writes one
    #[arg(default_value = "scenario.toml")]
    scenario: PathBuf,
    /// A new or empty folder that will hold the job
    #[arg(long, value_name = "DIR", default_value = "job")]
    state: PathBuf,
    #[command(flatten)]
    earlier: Earlier,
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
    let (dir, foreground) = (&args.state, Foreground::new()?);
    let solver = SolverSpec::of(&loaded.job).map_err(Error::bad_input)?;
    let holds_job = leaps_engine::engine_of(dir).is_ok();
    let trials = Trials { solver: &solver, foreground: &foreground };
    if loaded.needs_cutoff && !holds_job {
        cutoff::pick(&mut loaded.job, &trials)?;
    } else if loaded.needs_cutoff && args.resume {
        let stored = History::read(dir).map_err(Error::in_job(dir))?;
        loaded.job.limits.cutoff = stored.job().limits.cutoff;
        loaded.job.ranks_by_gap &= stored.job().ranks_by_gap;
    }
    let tuner = if args.earlier.is_given() && !holds_job {
        let reuse = args.earlier.plan(&loaded, &solver, Some(&trials))?;
        output::note(args.earlier.describe(&reuse, &reuse.taken()));
        reuse.warnings().iter().for_each(output::warn);
        Tuner::create_reusing(dir, &reuse)
    } else if args.resume {
        Tuner::open_or_create(dir, loaded.job)
    } else {
        Tuner::create(dir, loaded.job)
    };
    attend(tuner.map_err(Error::in_job(dir))?, dir, &foreground, placement, args.json)
}

pub(super) fn start(job: Job, dir: &Path, as_json: bool) -> Result<Status> {
    let foreground = Foreground::new()?;
    let tuner = Tuner::create(dir, job).map_err(Error::in_job(dir))?;
    attend(tuner, dir, &foreground, Placement::ThisMachine, as_json)
}

fn attend(
    tuner: Tuner,
    dir: &Path,
    foreground: &Foreground,
    placement: Placement,
    as_json: bool,
) -> Result<Status> {
    let solver = SolverSpec::of(tuner.job()).map_err(Error::bad_input)?;
    let reminder = placement.reminder();
    let handle = placement.spawn(tuner, &solver).map_err(Error::in_job(dir))?;
    foreground.attend(handle, dir, as_json, reminder)
}

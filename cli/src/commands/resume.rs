//! `leaps resume`.

use crate::scenario::options::{Choice, LimitOptions};
use crate::slurm::{Placement, SlurmOptions};
use crate::solvers::SolverSpec;
use crate::terminal::error::{Error, Result, Status};
use crate::terminal::foreground::{Foreground, stopped};
use crate::terminal::output::{self, counted};
use leaps_engine::{Certify, Repair, StoreError, Tuner};
use std::path::PathBuf;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The job's state folder
    dir: PathBuf,
    /// If the folder is damaged, keep a copy and go on from what is intact
    #[arg(long)]
    repair: bool,
    /// Measure the failed runs again, also in a job that has ended
    #[arg(long)]
    retry_failed: bool,
    /// Keep this shell's PATH and other kept variables, ahead of those that the job has
    #[arg(long)]
    renew_env: bool,
    /// Have an audit or an exploring job, finished or not, prove this ε
    #[arg(long, value_name = "NUMBER", allow_negative_numbers = true)]
    epsilon: Option<f64>,
    /// Have an audit, an exploring job or an exhaustive one prove this δ
    #[arg(long, value_name = "NUMBER", allow_negative_numbers = true)]
    delta: Option<f64>,
    /// Change whether an exploring job proves its answer; true adds the proof to a finished one
    #[arg(long, value_name = "WHEN")]
    certify: Option<Choice<Certify>>,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    limits: LimitOptions,
    #[command(flatten)]
    slurm: SlurmOptions,
}

pub(crate) fn run(args: Args) -> Result<Status> {
    let foreground = Foreground::new()?;
    let placement = args.slurm.placement(&args.limits)?;
    let in_job = |error| match error {
        leaps_engine::Error::Store(StoreError::DiskFull { .. }) => stopped(error, &args.dir),
        _ => Error::in_job(&args.dir)(error),
    };
    let mut tuner = if args.repair {
        let (tuner, repair) = Tuner::repair(&args.dir).map_err(in_job)?;
        output::note(repair.as_ref().map_or("Nothing is damaged.".to_owned(), describe));
        tuner
    } else {
        Tuner::open(&args.dir).map_err(in_job)?
    };
    let solver = SolverSpec::of(tuner.job()).map_err(|cause| match args.retry_failed {
        true => Error::bad_input(format!("{cause}. `leaps serve` and `Study` take `retry_failed`")),
        false => Error::bad_input(cause),
    })?;
    let mut limits = tuner.job().limits.clone();
    args.limits.apply(&mut limits);
    if let Placement::Cluster(_) = placement {
        limits.workers = tuner.job().limits.workers;
    }
    tuner.set_limits(limits)?;
    if let Some(epsilon) = args.epsilon {
        tuner.set_epsilon(epsilon)?;
    }
    if let Some(delta) = args.delta {
        tuner.set_delta(delta)?;
    }
    if let Some(certify) = args.certify {
        tuner.set_certify(certify.value());
    }
    if args.renew_env {
        tuner.renew_environment();
    }
    if args.retry_failed {
        output::note(match tuner.retry_failed() {
            0 => "There is no failed run to measure again.".to_owned(),
            count => format!("Taking back {}.", counted(count, "failed run")),
        });
    }
    let reminder = placement.reminder();
    let handle = placement.spawn(tuner, &solver).map_err(in_job)?;
    foreground.attend(handle, &args.dir, args.json, reminder)
}

fn describe(repair: &Repair) -> String {
    let lost =
        repair.slices_lost.map_or("an unknown number of runs".to_owned(), |n| counted(n, "run"));
    format!(
        "Repaired: {}\nKept {}; {lost} must be measured again. The damaged copy is in {}",
        repair.damage,
        counted(repair.slices_kept, "run"),
        repair.kept_copy.display()
    )
}

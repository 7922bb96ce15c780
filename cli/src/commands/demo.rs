//! `leaps demo`.

use super::run;

use crate::solvers::embedded::instances;
use crate::terminal::error::{Error, Result, Status};
use crate::terminal::output;
use leaps_engine::StoreError;
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Keep the job in this folder [default: a temporary one]
    #[arg(long, value_name = "DIR")]
    state: Option<PathBuf>,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

pub(crate) fn run(args: Args) -> Result<Status> {
    if let Some(dir) = &args.state {
        refuse_used_folder(dir).map_err(|error| Error::in_job(dir)(error.into()))?;
        return tune(dir, args.json);
    }
    let scratch = tempfile::Builder::new().prefix("leaps-demo-").tempdir();
    let mut scratch = scratch.map_err(|cause| Error::cannot_write(&std::env::temp_dir(), cause))?;
    let result = tune(scratch.path(), args.json);
    // Otherwise the user has been told how to resume it.
    let has_ended = matches!(result, Ok(Status::Done | Status::Uncertified));
    scratch.disable_cleanup(!has_ended);
    if has_ended {
        output::note("That folder was temporary. To keep the job, run `leaps demo --state DIR`.");
    }
    result
}

/// The instances are written before the job is, so the engine's own check would come too late.
fn refuse_used_folder(dir: &Path) -> std::result::Result<(), StoreError> {
    let mut entries = std::fs::read_dir(dir).into_iter().flatten().flatten();
    match entries.find(|entry| entry.file_name() != "lost+found") {
        None => Ok(()),
        Some(_) if leaps_engine::engine_of(dir).is_ok() => {
            Err(StoreError::AlreadyExists { dir: dir.to_owned() })
        }
        Some(entry) => {
            Err(StoreError::NotEmpty { dir: dir.to_owned(), entry: entry.file_name().into() })
        }
    }
}

fn tune(dir: &Path, as_json: bool) -> Result<Status> {
    let job = instances::demo_job(dir).map_err(|cause| Error::cannot_write(dir, cause))?;
    output::note(format!(
        "Tuning the embedded SAT solver: {} configurations on {} generated instances,\n\
         and then timing the winner on {} others.\n\
         A solver that reaches its cap is suspended, and resumed when the cap is raised.",
        job.configs.len(),
        job.instances.len(),
        job.test_instances.len()
    ));
    run::start(job, dir, as_json)
}

//! `leaps status`.

use crate::terminal;
use crate::terminal::error::{Error, Result, Status};
use crate::terminal::output;
use crate::terminal::progress::{Progress, Subject};
use leaps_engine::State;
use std::path::PathBuf;
use std::time::Duration;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The job's state folder
    dir: PathBuf,
    /// Show the progress until the job stops running
    #[arg(long)]
    watch: bool,
    /// Print the status as JSON
    #[arg(long)]
    json: bool,
}

pub(crate) fn run(args: Args) -> Result<Status> {
    let read = || leaps_engine::status(&args.dir).map_err(Error::in_job(&args.dir));
    let mut summary = read()?;
    if args.watch {
        let mut progress = Progress::new(Subject::Job);
        let mut warned = 0;
        while summary.state == State::Running {
            progress.aside(|| summary.warnings.iter().skip(warned).for_each(output::warn));
            warned = summary.warnings.len();
            progress.show(&summary);
            std::thread::sleep(Duration::from_millis(500));
            summary = read()?;
        }
    }
    terminal::result(&summary, Some(&args.dir), args.json)?;
    Ok(Status::Done)
}

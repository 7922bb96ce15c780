//! `leaps simulate`.

use crate::scenario::options::{LimitOptions, SearchOptions};
use crate::scenario::replay;
use crate::terminal::error::{Error, Result, Status};
use crate::terminal::output;
use crate::terminal::{self, slices::CsvWriter};
use std::fs::File;
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(mut_arg("workers", |arg| arg.help("Solvers that run at once [default: 1]")))]
pub(crate) struct Args {
    /// A CSV file of runtimes, or an ASlib folder
    table: PathBuf,
    /// Write every slice to this file, as `leaps export` does
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,
    /// The column of the solver's defaults, where an audit starts [default: minisat's, if listed]
    #[arg(long, value_name = "ARGS", allow_hyphen_values = true)]
    defaults: Option<String>,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    search: SearchOptions,
    #[command(flatten)]
    limits: LimitOptions,
}

pub(crate) fn run(args: Args) -> Result<Status> {
    let Args { search, limits, defaults, .. } = &args;
    let (job, table) =
        replay::load(&args.table, search, limits, defaults.as_deref(), output::warn)?;
    let simulation = match &args.trace {
        None => leaps_engine::simulate(&job, &table, |_| {})?,
        Some(path) if path.canonicalize().ok() == args.table.canonicalize().ok() => {
            return Err(Error::bad_input("--trace names the table itself, which would be lost"));
        }
        Some(path) => {
            let cannot_write = |cause| Error::cannot_write(path, cause);
            let mut trace = CsvWriter::new(File::create(path).map_err(cannot_write)?);
            let simulation = leaps_engine::simulate(&job, &table, |slice| trace.write(slice))?;
            trace.finish().map_err(cannot_write)?;
            simulation
        }
    };
    let summary = simulation.summary();
    terminal::result(summary, None, args.json)?;
    if args.json
        && let Some(reason) = &summary.reason
    {
        output::note(format!("not certified: {reason}"));
    }
    Ok(Status::from(summary))
}

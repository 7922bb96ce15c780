//! `leaps export`.

use crate::terminal::error::{Error, Result, Status};
use crate::terminal::slices::{CsvWriter, Row};
use crate::terminal::table;
use crate::terminal::{named_slices, output};
use leaps_engine::History;
use serde::Serializer;
use std::path::PathBuf;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The job's state folder
    dir: PathBuf,
    /// Print a JSON list in place of CSV
    #[arg(long)]
    json: bool,
    /// Add each slice's instance name, seed, arguments and parameter values
    #[arg(long, conflicts_with = "table")]
    names: bool,
    /// Print the runtimes as a table for `leaps simulate`; every one must be known
    #[arg(long, conflicts_with = "json")]
    table: bool,
    /// End the table before the first instance with an unknown runtime
    #[arg(long, requires = "table")]
    partial: bool,
    /// Write the answer as the solver's own settings file, or as its arguments; - is standard output
    #[arg(long, value_name = "FILE", conflicts_with_all = ["json", "names", "table"])]
    settings: Option<PathBuf>,
}

pub(crate) fn run(args: Args) -> Result<Status> {
    let history = History::read(&args.dir).map_err(Error::in_job(&args.dir))?;
    if let Some(file) = &args.settings {
        return super::export_settings::write(&history, &args.dir, file).map(|()| Status::Done);
    } else if args.table {
        return table::print(&history, args.partial).map(|()| Status::Done);
    }
    output::stream(|out| {
        if args.names {
            let write = if args.json { named_slices::write_json } else { named_slices::write_csv };
            return write(&history, out);
        }
        let rows = history.slices_with_nodes().map(|(slice, node)| Row::new(&slice, node));
        if args.json {
            serde_json::Serializer::new(&mut *out).collect_seq(rows)?;
            return writeln!(out);
        }
        let mut csv = CsvWriter::new(out);
        rows.for_each(|row| csv.write_row(row));
        csv.finish()
    })?;
    Ok(Status::Done)
}

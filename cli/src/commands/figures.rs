//! `leaps figures`.

use crate::analysis::experiment::Experiment;
use crate::pages::charts::page::{Destination, name_of};
use crate::pages::figures::page;
use crate::scenario::options::{LimitOptions, SearchOptions};
use crate::scenario::replay;
use crate::terminal::error::{Result, Status};
use crate::terminal::progress::Tally;
use crate::terminal::{self, output};
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(mut_arg("workers", |arg| arg.help("Simulated solvers that run at once [default: 1]")))]
#[command(mut_arg("strategy", |arg| arg.help("The one whose winner is drawn [default: leaps-and-bounds]")))]
pub(crate) struct Args {
    /// A CSV file of runtimes, or an ASlib folder
    table: PathBuf,
    /// The HTML page to write
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// The multipliers of the last figure
    #[arg(long, value_name = "NUMBERS", value_delimiter = ',')]
    #[arg(default_value = "1.1,1.15,1.2,1.25,1.3,1.4,1.5,1.6,1.7,1.8,1.9,2")]
    multipliers: Vec<f64>,
    /// The column of the solver's defaults, as for `leaps simulate`
    #[arg(long, value_name = "ARGS", allow_hyphen_values = true)]
    defaults: Option<String>,
    /// Print the comparison as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    search: SearchOptions,
    #[command(flatten)]
    limits: LimitOptions,
}

pub(crate) fn run(args: Args) -> Result<Status> {
    let destination = Destination::new(&args.output, &args.table)?;
    let Args { search, limits, defaults, .. } = &args;
    let (job, table) =
        replay::load(&args.table, search, limits, defaults.as_deref(), output::warn)?;
    let tally = Tally::new("Simulating each strategy and multiplier");
    let experiment =
        Experiment::run(job, &table, &args.multipliers, move |done, all| tally.show(done, all))?;
    let name = name_of(&args.table);
    destination.write(&format!("Leaps figures: {name}"), page::body(&experiment, &name))?;
    terminal::experiment::remarks(&experiment).iter().for_each(output::warn);
    match args.json {
        true => output::json(&terminal::experiment::as_json(&experiment))?,
        false => output::text(terminal::experiment::as_text(&experiment))?,
    }
    Ok(Status::Done)
}

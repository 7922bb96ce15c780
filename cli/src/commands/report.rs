//! `leaps report`.

use crate::analysis::Findings;
use crate::analysis::gain::Gain;
use crate::pages;
use crate::pages::charts::page::{Destination, name_of};
use crate::terminal::error::{Error, Result, Status};
use crate::terminal::{output, report};
use leaps_engine::History;
use std::path::PathBuf;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The job's state folder
    dir: PathBuf,
    /// Write an HTML page in place of the text
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Print the report as JSON
    #[arg(long)]
    json: bool,
}

pub(crate) fn run(Args { dir, output: page, json }: Args) -> Result<Status> {
    let destination = page.as_deref().map(|page| Destination::new(page, &dir)).transpose()?;
    let history = History::read(&dir).map_err(Error::in_job(&dir))?;
    let findings = Findings::of(&history, &dir);
    let (findings, gain) = (findings.as_ref(), Gain::of(history.summary(), Some(&dir)));
    if let Some(destination) = destination {
        let name = name_of(&dir);
        let body =
            pages::report::body(&history, findings, &gain, &name).map_err(Error::in_job(&dir))?;
        destination.write(&format!("Leaps report: {name}"), body)?;
    } else {
        history.summary().warnings.iter().for_each(output::warn);
    }
    if json {
        output::json(&report::as_json(&history, findings, &gain, &dir))?;
    } else if page.is_none() {
        output::prose(report::as_text(&history, findings, &gain, &dir))?;
    }
    Ok(Status::Done)
}

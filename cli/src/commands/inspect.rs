//! `leaps inspect`.

use crate::scenario::options::Named;
use crate::terminal::error::{Error, Result, Status};
use crate::terminal::output;
use crate::terminal::{json::state_name, stage};
use leaps_engine::{ConfigId, ConfigState, Cpu, History};
use serde::Serialize;
use serde_json::{Map, Value};
use std::io::{self, Write};
use std::path::PathBuf;

/// How much of J and of each Q vector is shown without `--full`.
const SHOWN: usize = 12;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The job's state folder
    dir: PathBuf,
    /// Print J and the Q vectors whole, and all that a search has tried, as --json always does
    #[arg(long)]
    full: bool,
    /// Print the state as JSON
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct StateJson {
    state: &'static str,
    strategy: &'static str,
    phase: Option<u32>,
    theta: Option<f64>,
    tau: Option<f64>,
    slices: u64,
    #[serde(rename = "J")]
    draws: Vec<u32>,
    configurations: Vec<ConfigJson>,
}

#[derive(Serialize)]
struct ConfigJson {
    index: usize,
    args: Vec<String>,
    status: &'static str,
    #[serde(flatten)]
    variables: Map<String, Value>,
    estimate: Option<f64>,
    lower: Option<f64>,
    upper: Option<f64>,
    #[serde(rename = "Q")]
    q: Vec<f64>,
}

pub(crate) fn run(args: Args) -> Result<Status> {
    let history = History::read(&args.dir).map_err(Error::in_job(&args.dir))?;
    output::stream(|out| {
        if args.json {
            serde_json::to_writer(&mut *out, &as_json(&history))?;
            return writeln!(out);
        }
        write_text(out, &history, if args.full { usize::MAX } else { SHOWN })
    })?;
    Ok(Status::Done)
}

fn as_json(history: &History) -> StateJson {
    let (summary, inspection) = (history.summary(), history.inspect());
    let whole_or_real = |&(name, value): &(&str, f64)| {
        let whole = value as u64 as f64 == value;
        (name.to_owned(), if whole { Value::from(value as u64) } else { Value::from(value) })
    };
    let config = |(index, state): (usize, &ConfigState)| ConfigJson {
        index,
        args: arguments(history, index),
        status: state.status,
        variables: state.variables.iter().map(whole_or_real).collect(),
        estimate: state.estimate.map(Cpu::secs),
        lower: state.lower.map(Cpu::secs),
        upper: state.upper.map(Cpu::secs),
        q: state.q.iter().map(|time| time.secs()).collect(),
    };
    StateJson {
        state: state_name(summary.state),
        strategy: summary.settings.strategy.name(),
        phase: summary.phase,
        theta: summary.theta.map(Cpu::secs),
        tau: summary.tau.map(Cpu::secs),
        slices: summary.slices,
        draws: inspection.draws.iter().map(|instance| instance.0).collect(),
        configurations: inspection.configs.iter().enumerate().map(config).collect(),
    }
}

fn write_text(out: &mut dyn Write, history: &History, shown: usize) -> io::Result<()> {
    let (summary, inspection) = (history.summary(), history.inspect());
    writeln!(out, "{}: {}", state_name(summary.state), stage::in_detail(summary))?;
    let (kappa0, slices, suspended) = (summary.settings.kappa0, summary.slices, summary.suspended);
    writeln!(out, "κ0 = {kappa0}, {slices} slices, {suspended} suspended")?;
    writeln!(out, "J {}", list(inspection.draws.iter().map(|id| id.0.to_string()), shown))?;
    for (index, state) in inspection.configs.iter().enumerate() {
        // A search tries thousands, each once.
        if state.variables.is_empty() && index >= history.job().configs.len() && shown == SHOWN {
            continue;
        }
        let args = output::arguments(&arguments(history, index));
        writeln!(out, "\nconfiguration {index} ({}): {args}", state.status)?;
        let rounded =
            |&(name, value): &(&str, f64)| format!("{name} = {}", (value * 1e6).round() / 1e6);
        writeln!(out, "  {}", state.variables.iter().map(rounded).collect::<Vec<_>>().join(", "))?;
        let q = state.q.iter().map(|time| format!("{:.6}", time.secs()));
        writeln!(out, "  Q {}", list(q, shown))?;
    }
    Ok(())
}

fn arguments(history: &History, index: usize) -> Vec<String> {
    history.job().config(ConfigId(index as u32)).unwrap_or_default().into_owned().args
}

fn list(items: impl ExactSizeIterator<Item = String>, shown: usize) -> String {
    let count = items.len();
    let more = if count > shown { " ... (--full shows all)" } else { "" };
    format!("[{count}]: {}{more}", items.take(shown).collect::<Vec<_>>().join(" "))
}

//! `leaps import`: writes our scenario from another tuner's.

use crate::formats::import::{self, Dropped};
use crate::formats::text;
use crate::terminal::error::{Error, Result, Status};
use crate::terminal::output::{self, shell_word};
use serde_json::{Value, json};
use std::path::{self, Path, PathBuf};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The scenario.txt of irace, SMAC or ParamILS, or the YAML of RamParILS
    scenario: PathBuf,
    /// Write this new file instead of standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub(crate) fn run(args: Args) -> Result<Status> {
    let text = text::read(&args.scenario)?;
    let target = args.output.as_deref();
    let absolute = |file| path::absolute(file).map_err(|cause| Error::cannot_write(file, cause));
    let absolute = target.map(absolute).transpose()?;
    let imported = import::translate(&text, absolute.as_deref().and_then(Path::parent))?;
    if let Some(file) = target {
        write_new(file, &imported.toml)?;
    }
    imported.warnings.iter().for_each(output::warn);
    if args.json {
        let dropped = |Dropped { key, reason }: &Dropped| json!({"key": key, "reason": reason});
        output::json(&json!({
            "tuner": imported.tuner,
            "output": target.map(Path::to_string_lossy),
            "scenario": imported.toml,
            "not_carried_over": Value::from_iter(imported.dropped.iter().map(dropped)),
            "warnings": imported.warnings,
        }))?;
        return Ok(Status::Done);
    }
    for Dropped { key, reason } in &imported.dropped {
        output::note(format_args!("not carried over: {key} ({reason})"));
    }
    match target.map(shell_word) {
        Some(file) => output::text(format!("Wrote {file}. Try it with `leaps check {file}`."))?,
        None => output::stream(|out| out.write_all(imported.toml.as_bytes()))?,
    }
    Ok(Status::Done)
}

fn write_new(path: &Path, content: &str) -> Result<()> {
    let exists = Error::bad_input(format!("{} exists already", path.display()));
    let exists = exists.with_hint("name another file, or remove that one");
    let no_folder = Error::bad_input(format!("the folder of {} does not exist", path.display()));
    super::init::create(path, content, exists, no_folder)
}

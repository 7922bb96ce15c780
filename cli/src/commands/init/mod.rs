//! `leaps init`: writes a scenario to start from.

mod draft;
mod help_reader;
mod paths;

use crate::formats::help::Verdict;
use crate::terminal::error::{Error, Result, Status};
use crate::terminal::output::{self, counted, shell_word};
use clap::builder::NonEmptyStringValueParser;
use serde_json::json;
use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

const TEMPLATE: &str = include_str!("template.toml");
/// The template's line that `--instances` replaces.
const EXAMPLE_INSTANCES: &str = "paths = [\"cnf/\"]            # files, folders or globs";
const OTHER_SCENARIO: &str = "name another file, as in `leaps init other.toml`";
const OTHER_FOLDER: &str = "move it away, or name a scenario in another folder";

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The file to write, which must not exist yet
    #[arg(default_value = "scenario.toml")]
    file: PathBuf,
    /// Also write a parameter file, from this program's help text
    #[arg(long = "for", value_name = "PROGRAM", value_parser = NonEmptyStringValueParser::new())]
    program: Option<String>,
    /// The instances: a folder, a glob, a file, or a list that ends in .txt; may be repeated
    #[arg(long, value_name = "PATH", value_parser = NonEmptyStringValueParser::new())]
    instances: Vec<String>,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

pub(crate) fn run(args: Args) -> Result<Status> {
    let instances = paths::instances_line(&args.file, &args.instances)?;
    match &args.program {
        Some(program) => for_program(&args, program, instances.as_deref())?,
        None => from_template(&args, instances.as_deref())?,
    }
    Ok(Status::Done)
}

fn from_template(args: &Args, instances: Option<&str>) -> Result<()> {
    let scenario = TEMPLATE.replace(EXAMPLE_INSTANCES, instances.unwrap_or(EXAMPLE_INSTANCES));
    write_new(&args.file, &scenario, OTHER_SCENARIO)?;
    let name = shell_word(&args.file);
    match args.json {
        true => output::json(&json!({ "scenario": args.file.to_string_lossy() }))?,
        false => output::prose(format!("Wrote {name}. Edit it, then try `leaps check {name}`."))?,
    }
    Ok(())
}

fn for_program(args: &Args, program: &str, instances: Option<&str>) -> Result<()> {
    let help = help_reader::read_help(program)?;
    let draft = draft::draft(&help, &paths::program(&args.file, program)?, instances);
    let parameter_file = args.file.with_file_name(&draft.file_name);
    write_new(&args.file, &draft.scenario, OTHER_SCENARIO)?;
    write_new(&parameter_file, &draft.parameters, OTHER_FOLDER).inspect_err(|_| {
        let _ = fs::remove_file(&args.file);
    })?;

    let names = |is_wanted: fn(&Verdict) -> bool| {
        let wanted = help.parameters.iter().filter(|parameter| is_wanted(&parameter.verdict));
        Vec::from_iter(wanted.map(|parameter| &parameter.name))
    };
    let tuned = names(|verdict| matches!(verdict, Verdict::Tuned(_)));
    let doubtful = names(|verdict| matches!(verdict, Verdict::Doubtful(..)));
    let left_out = names(|verdict| matches!(verdict, Verdict::LeftOut(_)));
    if args.json {
        return Ok(output::json(&json!({
            "scenario": args.file.to_string_lossy(),
            "parameter_file": parameter_file.to_string_lossy(),
            "tuned": tuned,
            "commented_out": doubtful,
            "left_out": left_out,
            "to_do": draft.to_do,
        }))?);
    }
    let name = shell_word(&args.file);
    let mut lines = vec![format!(
        "Wrote {name} and {}. Of {} in the help: {} to tune, {} commented out, {} left out.",
        shell_word(&parameter_file),
        counted(help.parameters.len() as u64, "option"),
        tuned.len(),
        doubtful.len(),
        left_out.len(),
    )];
    lines.extend(draft.to_do.iter().map(|task| format!("To do: {task}.")));
    lines.push(match draft.to_do.is_empty() {
        true => format!("Start with `leaps run {name} --state job`."),
        false => format!("Then try `leaps check {name}`."),
    });
    Ok(output::prose(lines.join("\n"))?)
}

fn write_new(path: &Path, content: &str, if_it_exists: &str) -> Result<()> {
    let exists = Error::bad_input(format!("{} already exists", path.display()));
    let no_folder = Error::bad_input(format!("{}: no such folder", path.display()));
    create(path, content, exists.with_hint(if_it_exists), no_folder)
}

/// Writes a file that must not exist yet. The caller words the two errors that a user can mend.
pub(super) fn create(path: &Path, content: &str, exists: Error, no_folder: Error) -> Result<()> {
    let mut file = File::create_new(path).map_err(|cause| match cause.kind() {
        ErrorKind::AlreadyExists => exists,
        ErrorKind::NotFound => no_folder,
        _ => Error::cannot_write(path, cause),
    })?;
    file.write_all(content.as_bytes()).map_err(|cause| {
        // Half a scenario could still be valid, and would block a second try.
        let _ = fs::remove_file(path);
        Error::cannot_write(path, cause)
    })
}

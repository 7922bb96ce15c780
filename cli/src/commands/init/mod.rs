//! `leaps init`: writes a scenario to start from.

mod draft;
mod from_profile;
mod installed;
mod paths;
mod query;

use crate::formats::profile::Profile;
use crate::terminal::error::{Error, Result, Status};
use crate::terminal::output::{self, shell_word};
use clap::builder::NonEmptyStringValueParser;
use draft::Draft;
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
    /// The solver: highs, scip, cbc, z3, clasp, cpsat, gcc, a SAT solver, or any program with a help text
    #[arg(long = "for", value_name = "PROGRAM", value_parser = NonEmptyStringValueParser::new())]
    program: Option<String>,
    /// The profile that says how to call the solver and what to tune: your own file, or a built-in's name
    #[arg(long, value_name = "FILE")]
    profile: Option<PathBuf>,
    /// The instances: a folder, a glob, a file, or a list that ends in .txt; may be repeated
    #[arg(long, value_name = "PATH", value_parser = NonEmptyStringValueParser::new())]
    instances: Vec<String>,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

pub(crate) fn run(args: Args) -> Result<Status> {
    let given = args.program.as_deref();
    let own = args
        .profile
        .as_deref()
        .or(given.map(Path::new).filter(|it| it.extension() == Some("toml".as_ref())));
    let given = given.filter(|&program| own != Some(program.as_ref()));
    let profile = match own {
        Some(file) => {
            Some(match Profile::named_like(file).filter(|it| file.as_os_str() == &*it.name) {
                Some(built_in) => built_in.clone(),
                None => Profile::read(file)?,
            })
        }
        None => given.and_then(|program| Profile::named_like(program.as_ref())).cloned(),
    };
    let mut solver = None;
    if let Some(profile) = &profile {
        // `--for cpsat` names a profile whose program has another name.
        let named =
            given.filter(|&name| name != profile.name || profile.programs.contains(&profile.name));
        solver = from_profile::find_program(profile, named)?.map(|program| (profile, program));
    }
    let endings = solver.as_ref().map_or(&[][..], |(profile, _)| &profile.sources);
    let instances = paths::instances(&args.file, &args.instances, endings)?;
    let draft = match (solver, given) {
        (Some((profile, program)), _) => from_profile::draft(
            profile,
            &program,
            &paths::program(&args.file, &program)?,
            &instances,
        )?,
        (None, Some(program)) if own.is_some() => {
            let cause = format!(
                "{} is not the solver that the profile's `recognise` describes",
                shell_word(program)
            );
            return Err(Error::bad_input(cause));
        }
        (None, Some(program)) => {
            let help = query::read_help(program)?;
            draft::from_help(&help, &paths::program(&args.file, program)?, None, &instances)
        }
        (None, None) => {
            return from_template(&args, instances.line.as_deref()).map(|()| Status::Done);
        }
    };
    write(&args, &draft).map(|()| Status::Done)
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

fn write(args: &Args, draft: &Draft) -> Result<()> {
    let paths = Vec::from_iter(draft.files.iter().map(|(name, _)| args.file.with_file_name(name)));
    write_new(&args.file, &draft.scenario, OTHER_SCENARIO)?;
    for (at, (_, content)) in draft.files.iter().enumerate() {
        write_new(&paths[at], content, OTHER_FOLDER).inspect_err(|_| {
            paths[..at]
                .iter()
                .chain([&args.file])
                .for_each(|written| drop(fs::remove_file(written)));
        })?;
    }
    if args.json {
        return Ok(output::json(&json!({
            "scenario": args.file.to_string_lossy(),
            "parameter_file": paths[0].to_string_lossy(),
            "tuned": draft.tuned,
            "commented_out": draft.commented_out,
            "left_out": draft.left_out,
            "to_do": draft.to_do,
        }))?);
    }
    let (name, others) = (shell_word(&args.file), Vec::from_iter(paths.iter().map(shell_word)));
    let mut lines = vec![format!("Wrote {name}, with {}. {}.", others.join(" and "), draft.news)];
    lines.extend(draft.to_do.iter().map(|task| format!("To do: {task}.")));
    lines.push(match draft.to_do.is_empty() {
        true => format!("Start with `leaps run {name} --state job`, and add --cpu-budget TIME to set the effort."),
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

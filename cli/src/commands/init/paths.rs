//! Turns the paths of the command line into those of a scenario, which start at its folder.

use super::draft::Instances;
use crate::terminal::error::{Error, Result};
use crate::terminal::output::shell_word;
use std::path::{Component, Path, PathBuf};
use toml::Value;

const LIST_ENDINGS: [&str; 3] = ["txt", "list", "lst"];

/// `path` as `scenario` has to name it: from its folder if it lies inside, or else absolute.
fn seen_from(scenario: &Path, path: &str) -> Result<String> {
    let folder = scenario.parent().unwrap_or(scenario);
    if path.starts_with('/') || folder.components().all(|part| part == Component::CurDir) {
        return Ok(path.to_owned());
    }
    let absolute = |path: &Path| {
        std::path::absolute(path).map_err(|e| Error::bad_input(format!("{}: {e}", path.display())))
    };
    let (folder, path) = (absolute(folder)?, absolute(path.as_ref())?);
    let inside = path.strip_prefix(folder).map(|inside| Path::new(".").join(inside));
    let path: PathBuf = inside.unwrap_or_else(|_| path.clone());
    path.to_str().map(str::to_owned).ok_or_else(|| {
        Error::bad_input(format!("{} is not UTF-8, which TOML cannot hold", path.display()))
    })
}

/// A bare name stays one, and is looked up on `PATH`.
pub(super) fn program(scenario: &Path, program: &str) -> Result<String> {
    if program.contains('/') { seen_from(scenario, program) } else { Ok(program.to_owned()) }
}

/// Sorts the `given` paths into instances and a compiler's sources, which have one of `endings`.
pub(super) fn instances(
    scenario: &Path,
    given: &[String],
    endings: &[String],
) -> Result<Instances> {
    let is_source = |path: &String| endings.iter().any(|ending| path.ends_with(ending));
    let (mut sources, mut inputs, mut count) = (Vec::new(), Vec::new(), 0);
    for path in given {
        let files = files_at(path);
        match files.iter().any(is_source) {
            true => sources.extend(files.into_iter().filter(is_source)),
            false => {
                count += files.len();
                inputs.push(path.clone());
            }
        }
    }
    let line = instances_line(scenario, &inputs)?;
    if line.as_ref().is_some_and(|line| line.starts_with("list")) {
        count =
            std::fs::read(&inputs[0]).map_or(0, |list| list.split(|&byte| byte == b'\n').count());
    }
    let sources = sources.iter().map(|path| seen_from(scenario, path)).collect::<Result<_>>()?;
    Ok(Instances { line, count, sources })
}

/// The file at `path`, those below it if it is a folder, or those that it matches.
fn files_at(path: &str) -> Vec<String> {
    let pattern = match Path::new(path) {
        folder if folder.is_dir() => {
            format!("{}/**/*", glob::Pattern::escape(path.trim_end_matches('/')))
        }
        file if file.exists() => return vec![path.to_owned()],
        _ => path.to_owned(),
    };
    let found = glob::glob(&pattern).into_iter().flatten().flatten().filter(|path| path.is_file());
    found.filter_map(|path| path.into_os_string().into_string().ok()).collect()
}

/// The line of `[instances]` that names these, if there are any.
fn instances_line(scenario: &Path, instances: &[String]) -> Result<Option<String>> {
    let is_found = |path: &&String| {
        Path::new(path).exists() || glob::glob(path).is_ok_and(|mut found| found.next().is_some())
    };
    if let Some(path) = instances.iter().find(|path| !is_found(path)) {
        let cause = "there is no such file or folder, and nothing matches it";
        return Err(Error::bad_input(format!("--instances {}: {cause}", shell_word(path))));
    }
    let is_list = |path: &Path| {
        let ending = path.extension().unwrap_or_default();
        path.is_file() && LIST_ENDINGS.iter().any(|known| ending.eq_ignore_ascii_case(known))
    };
    let written = instances.iter().map(|path| seen_from(scenario, path));
    let written = written.collect::<Result<Vec<_>>>()?;
    Ok(match instances {
        [] => None,
        [one] if is_list(one.as_ref()) => Some(format!("list = {}", Value::from(&*written[0]))),
        _ => Some(format!("paths = {}", Value::from(written))),
    })
}

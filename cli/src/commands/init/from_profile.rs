//! The scenario for a solver that has a profile.

use super::draft::{self, Draft, Instances};
use super::installed::Installed;
use super::query;
use crate::formats::profile::Profile;
use crate::formats::space::SpaceFile;
use crate::formats::text::{self, Text};
use crate::terminal::error::{Error, Result};
use crate::terminal::output::{counted, shell_word};
use std::path::Path;
use toml::Value;

/// With fewer files, a quarter of them is too few to confirm on, and fresh seeds serve better.
const FEWEST_TO_HOLD_OUT: usize = 8;

/// The order of the keys in `[solver]`, and what a newcomer needs to be told of some.
const KEYS: [(&str, &str); 16] = [
    ("kind", ""),
    ("path", ""),
    ("build", "runs once for each configuration"),
    ("command", ""),
    ("param_format", ""),
    ("settings_format", ""),
    ("settings_header", ""),
    ("only_changes", "a parameter at its default is not passed"),
    ("max_seed", ""),
    ("success_codes", ""),
    ("expect", "a solved run prints this"),
    ("reject", "a solved run does not print this"),
    ("answer", "all settings must agree with the defaults on this"),
    ("answer_tolerance", ""),
    ("gap", "runs that do not finish rank by this"),
    ("cost", "the solver's count of its work, for measure = \"reported\""),
];

/// The program that is the solver of `profile`: `given`, or else the first of its usual names.
pub(super) fn find_program(profile: &Profile, given: Option<&str>) -> Result<Option<String>> {
    if let Some(program) = given {
        return Ok(Installed::new(profile, program)?.is_the_solver()?.then(|| program.to_owned()));
    }
    // A wheel's `leaps` lies beside the Python of its environment, which need not be on PATH.
    let own = std::env::current_exe().unwrap_or_default();
    let beside =
        profile.programs.iter().map(|name| own.with_file_name(name)).filter(|it| it.is_file());
    let beside = beside.filter_map(|path| path.into_os_string().into_string().ok());
    for program in profile.programs.iter().cloned().chain(beside) {
        if Installed::new(profile, &program)?.is_the_solver().unwrap_or(false) {
            return Ok(Some(program));
        }
    }
    let cause = format!(
        "{} is not installed: no {} on PATH has it",
        profile.name,
        profile.programs.join(" or ")
    );
    let hint = profile.recognise.as_ref().and_then(|call| call.hint.as_deref());
    Err(Error::bad_input(cause).with_hint(hint.unwrap_or("name the program with --for PATH")))
}

/// `program` is the one to ask, and `written` the same as the scenario names it.
pub(super) fn draft(
    profile: &Profile,
    program: &str,
    written: &str,
    instances: &Instances,
) -> Result<Draft> {
    let solver = solver_keys(profile, written, instances);
    let Some(parameters) = &profile.parameters else {
        return Ok(draft::from_help(&query::read_help(program)?, written, Some(solver), instances));
    };
    let whole = Text::decode(
        Path::new(&format!("the parameters of {}", profile.name)),
        parameters.clone().into(),
        text::MAX_BYTES,
    )?;
    SpaceFile::parse(&whole, None, None)?;
    if !profile.sources.is_empty() && instances.sources.is_empty() {
        let example = format!(
            "leaps init --for {} --instances kernel{}",
            shell_word(program),
            profile.sources[0]
        );
        let hint = format!("name the source files, and any inputs, as in `{example}`");
        return Err(Error::bad_input("there is nothing to compile").with_hint(hint));
    }
    let checked = Installed::new(profile, program)?.parameters(parameters)?;
    let file_name = format!("{}.pcs", profile.name);
    let mut news = format!("{} to tune", counted(checked.tuned.len() as u64, "parameter"));
    for (names, what) in
        [(&checked.missing, "lacks"), (&checked.with_other_default, "has another default for")]
    {
        if !names.is_empty() {
            news += &format!("; this version {what} {}", names.join(", "));
        }
    }
    let needs_instances = instances.line.is_none() && profile.sources.is_empty();
    let to_do = Vec::from_iter(needs_instances.then(|| draft::NAME_INSTANCES.to_owned()));

    let mut of_instances = instances.line.clone().map_or(String::new(), |line| line + "\n");
    if needs_instances {
        of_instances = format!("{}\n", draft::EXAMPLE_INSTANCES);
    }
    if needs_instances || instances.count >= FEWEST_TO_HOLD_OUT {
        of_instances += draft::HOLDOUT;
    }
    if solver.contains("{seed}") {
        of_instances += "seeds = \"fresh\"             # so that no lucky seed picks the answer\n";
    }
    let measure = Value::from(profile.measure.as_deref().unwrap_or("cpu"));
    let other =
        if profile.solver.contains_key("cost") { "; or \"reported\", for `cost`" } else { "" };
    let sections = draft::Sections {
        solver,
        space: format!("file = {}\n", Value::from(&*file_name)),
        instances: of_instances,
        search: format!("{:27} # what is minimised{other}\n", format!("measure = {measure}")),
        cutoff: "cutoff = \"auto\"             # or a time, such as \"5min\"; auto goes by the defaults' runs\n",
    };
    let header = format!(
        "# What Leaps may change in {}: each parameter's values, then its default.\n",
        profile.name
    );
    let mut files = vec![(file_name, header + &checked.file)];
    files.extend(profile.script.clone().map(|name| (name, profile.script_text.clone())));
    Ok(Draft {
        scenario: sections.text(&profile.name, &to_do),
        files,
        news,
        tuned: checked.tuned,
        commented_out: checked.missing,
        left_out: Vec::new(),
        to_do,
    })
}

fn solver_keys(profile: &Profile, program: &str, instances: &Instances) -> String {
    let has_no_input = !profile.sources.is_empty() && instances.line.is_none();
    let fill_in = |(at, word): (usize, &Value)| match word.as_str() {
        Some(name) if at == 0 && name == profile.programs[0] => vec![program.into()],
        Some("{script}") => Vec::from_iter(profile.script.as_deref().map(Value::from)),
        Some("{sources}") => instances.sources.iter().map(|path| path.as_str().into()).collect(),
        Some("{instance}") if has_no_input => Vec::new(),
        _ => vec![word.clone()],
    };
    let mut keys = Vec::from_iter(&profile.solver);
    let place = |key: &str| KEYS.iter().position(|(known, _)| *known == key);
    keys.sort_by_key(|(key, _)| place(key).unwrap_or(KEYS.len()));
    let mut text = String::new();
    for (key, value) in keys.into_iter().filter(|(key, _)| *key != "isolate") {
        let value = match (key.as_str(), value) {
            ("path", _) => program.into(),
            ("command" | "build", Value::Array(words)) => {
                Value::Array(words.iter().enumerate().flat_map(fill_in).collect())
            }
            _ => value.clone(),
        };
        match place(key).map_or("", |at| KEYS[at].1) {
            "" => text += &format!("{key} = {value}\n"),
            remark => text += &format!("{:27} # {remark}\n", format!("{key} = {value}")),
        }
    }
    if !profile.time_limit.is_empty() {
        let words = Value::from(profile.time_limit.clone());
        text += &format!(
            "# Leaps stops each run itself. For the solver's own limit, add {words} to `command`.\n"
        );
    }
    if !profile.sources.is_empty() {
        text += "# answer = 'checksum: (\\S+)' # names a result that all builds must agree on\n";
    }
    text
}

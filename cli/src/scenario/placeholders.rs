//! Checks a scenario's placeholders: each is known, and all that the solver needs reaches it.

use super::source::{Source, nearest};
use crate::formats::{Result, quoted};
use crate::solvers::placeholders::{
    BUILD, EXTRA, INSTANCE, PARAMS, SEED, SETTINGS, STDOUT, TIME_LIMIT, in_braces, parameter,
};
use crate::solvers::wrapper::{IRACE_LAYOUT, RUNNER_ARGS};
use crate::solvers::{Launcher, Settings, SolverSpec};
use leaps_engine::Job;
use leaps_engine::space::Parameter;
use std::collections::{BTreeMap, BTreeSet};

const COMMAND: [&str; 2] = ["solver", "command"];

pub(super) fn uses(launcher: &Launcher, placeholder: &str) -> bool {
    launcher.texts().any(|text| in_braces(text).any(|(_, found)| found == placeholder))
}

/// The names in the `{param.NAME}` that the solver gets.
pub(super) fn placed(launcher: &Launcher) -> impl Iterator<Item = &str> {
    launcher.texts().flat_map(|text| in_braces(text)).filter_map(|(_, found)| parameter(found))
}

/// Each of those names with its parameter's switch.
pub(super) fn with_switches(launcher: &Launcher, job: &Job) -> BTreeMap<String, Option<String>> {
    let parameters = job.space.iter().flat_map(|space| space.parameters());
    let switch =
        |name: &str| parameters.clone().find(|parameter| parameter.name == name)?.switch.clone();
    placed(launcher).map(|name| (name.to_owned(), switch(name))).collect()
}

/// The default and the switch of each parameter, for a solver that is to get only the changes.
pub(super) fn defaults_to_omit(
    source: &Source,
    job: &Job,
) -> Result<BTreeMap<String, (String, Option<String>)>> {
    let space = job.space.as_ref().filter(|space| space.defaults().is_some()).ok_or_else(|| {
        source
            .error(&["solver", "only_changes"], "`only_changes` needs a default for each parameter")
    })?;
    let defaults = space.defaults().unwrap_or_default();
    let default = |parameter: &Parameter| {
        // A configuration spells a number in the parameter's own way.
        let spelt = defaults.iter().find(|it| it.name == parameter.name);
        let value = spelt.map(|it| it.value.clone()).or(parameter.default.clone())?;
        Some((parameter.name.clone(), (value, parameter.switch.clone())))
    };
    Ok(space.parameters().iter().filter_map(default).collect())
}

pub(super) fn check(source: &Source, job: &Job, spec: &SolverSpec) -> Result<()> {
    let Some(launcher) = spec.launcher() else { return Ok(()) };
    let settings = job.configs.iter().flat_map(|config| &config.values);
    let names: BTreeSet<&str> = match &job.space {
        Some(space) => space.parameters().iter().map(|parameter| &*parameter.name).collect(),
        None => settings.map(|(name, _)| &**name).collect(),
    };
    let setup = &launcher.setup;
    let has_template = matches!(setup.settings, Some(Settings::Template { .. }));
    let template = if has_template { launcher.texts().last() } else { None };
    let texts = [
        ("command", Vec::from_iter(&launcher.args)),
        ("build", Vec::from_iter(setup.build.iter().flat_map(|build| &build.args))),
        ("stdin", Vec::from_iter(&setup.stdin)),
        ("env", Vec::from_iter(setup.env.values())),
        ("settings_template", Vec::from_iter(template)),
        ("check", Vec::from_iter(spec.checks.checker.iter().flat_map(|checker| &checker.args))),
    ];
    for (key, text) in texts.iter().flat_map(|(key, texts)| texts.iter().map(|text| (*key, text))) {
        // A wrapper's own arguments are passed as they are, but for the newer placeholders.
        let is_literal = key == "command" && spec.is_wrapper();
        for (_, found) in in_braces(text) {
            let is_list = [PARAMS, EXTRA].contains(&found);
            let cause = match parameter(found) {
                Some(name) if names.contains(name) => continue,
                Some(name) => unknown_parameter(name, &names),
                None if found == STDOUT && key != "check" => {
                    format!("{STDOUT} is only for `check`")
                }
                None if found == SETTINGS && setup.settings.is_none() => {
                    format!("{SETTINGS} needs `settings_format` or `settings_template`")
                }
                None if key == "build" && [INSTANCE, SEED, EXTRA].contains(&found) => {
                    format!("a build serves all instances, so it cannot have {found}")
                }
                None if is_literal || key == "build" && found == PARAMS => continue,
                None if is_list && (found != *text || !["command", "check"].contains(&key)) => {
                    format!("{found} is several arguments, so it must be an item of its own")
                }
                None => {
                    let Some(meant) = meant_by(found) else { continue };
                    format!("unknown placeholder {}; did you mean `{meant}`?", quoted(found))
                }
            };
            if key == "settings_template" {
                return Err(source.error(&["solver", key], format!("in the template, {cause}")));
            }
            return Err(source.error_near(&["solver", key], text, cause));
        }
    }
    let missing = |name: &str, what: &str| {
        Err(source.error(&COMMAND, format!("the command has no {name}, so it never gets {what}")))
    };
    if setup.settings.is_some() && !uses(launcher, SETTINGS) {
        return missing(SETTINGS, "the settings file");
    } else if setup.build.is_some() && !launcher.is_built() && !uses(launcher, BUILD) {
        let cause = format!("each configuration must be built into {BUILD}, and run from there");
        return Err(source.error(&["solver", "build"], cause));
    } else if spec.is_wrapper() {
        return Ok(());
    } else if !uses(launcher, INSTANCE) && !job.instances[0].path.as_os_str().is_empty() {
        return missing(INSTANCE, "the instance");
    }
    let placed = BTreeSet::from_iter(placed(launcher));
    let lacks_values =
        job.configs.iter().any(|config| config.values.is_empty() && !config.args.is_empty());
    let is_listed = matches!(setup.settings, Some(Settings::Format(_)));
    match names.difference(&placed).next() {
        _ if uses(launcher, PARAMS) => Ok(()),
        Some(name) if !is_listed && !placed.is_empty() => {
            missing(&format!("{PARAMS} or {{param.{name}}}"), "that parameter")
        }
        Some(_) if !is_listed => missing(PARAMS, "a configuration's arguments"),
        _ if lacks_values => missing(PARAMS, "a configuration's arguments"),
        _ => Ok(()),
    }
}

fn unknown_parameter(name: &str, names: &BTreeSet<&str>) -> String {
    let hint = nearest(name, names.iter().copied()).map(|near| format!("; did you mean `{near}`?"));
    format!("the space has no parameter {}{}", quoted(name), hint.unwrap_or_default())
}

/// The placeholder that `found` is a slip for. Other text in braces, such as a script's `{print}`,
/// is the user's own.
fn meant_by(found: &str) -> Option<&'static str> {
    let known = [PARAMS, EXTRA, INSTANCE, SEED, SETTINGS, STDOUT, BUILD, TIME_LIMIT];
    let is_near = |known: &&str| strsim::osa_distance(&found.to_lowercase(), known) <= 1;
    match found.starts_with("{params.") {
        true => Some("{param.NAME}"),
        false if known.contains(&found) => None,
        false => known.into_iter().find(is_near),
    }
}

/// Checks the `cmdline` of a wrapper.
pub(super) fn check_layout(source: &Source, words: &[String]) -> Result<()> {
    let key = ["solver", "cmdline"];
    let found = words.iter().flat_map(|word| in_braces(word));
    let found = Vec::from_iter(found.map(|(_, placeholder)| placeholder));
    if let Some(other) = found.iter().find(|word| !IRACE_LAYOUT.contains(word)) {
        let known = IRACE_LAYOUT.join(", ");
        let cause = format!("unknown placeholder {}; `cmdline` takes {known}", quoted(other));
        return Err(source.error_near(&key, other, cause));
    }
    if !found.contains(&INSTANCE) || !words.iter().any(|word| word == RUNNER_ARGS) {
        let cause = format!("`cmdline` needs {INSTANCE}, and {RUNNER_ARGS} as an item of its own");
        return Err(source.error(&key, cause));
    }
    Ok(())
}

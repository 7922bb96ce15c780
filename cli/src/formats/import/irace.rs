//! The scenarios of irace, versions 3 and 4.

use super::entries::Entries;
use super::plan::{NO_OUTPUT, NO_RUN_BUDGET, Plan};
use super::test_set::{self, Place, Training};
use crate::formats::error::Result;
use crate::formats::instance_list::ListStyle;
use std::path::{Path, PathBuf};

pub(super) const TELLTALE_KEYS: &[&str] = &[
    "parameterFile",
    "targetRunner",
    "trainInstancesDir",
    "trainInstancesFile",
    "maxExperiments",
    "maxTime",
];

/// The arguments of a target runner, in their usual order.
const PROTOCOL: [&str; 6] =
    ["{configurationID}", "{instanceID}", "{seed}", "{instance}", "{bound}", "{targetRunnerArgs}"];

/// The same with `aclib = 1`. The first two are there only with a bound.
#[rustfmt::skip]
const ACLIB_LAYOUT: [&str; 8] = [
    "--cutoff", "{bound}", "--instance", "{instance}", "--seed", "{seed}", "--config",
    "{targetRunnerArgs}",
];
const ACLIB_DIGITS: f64 = 15.0;

const TEST_SET: [&[&str]; 2] = [&["testInstancesDir"], &["testInstancesFile"]];

const DROPPED: [(&[&str], &str); 3] = [
    (&["maxExperiments", "minExperiments"], NO_RUN_BUDGET),
    (&["logFile", "recoveryFile"], NO_OUTPUT),
    (&["boundAsTimeout"], "a run that reaches the cutoff always counts as a timeout"),
];

/// Keys without which the scenario would mean something else.
const REFUSED: [(&str, &str); 3] = [
    (
        "targetEvaluator",
        "with a targetEvaluator the cost is solution quality or another figure computed \
         afterwards, and Leaps only minimises runtime",
    ),
    (
        "forbiddenExps",
        "Leaps does not run R code: put the expressions in the parameter file, under [forbidden]",
    ),
    ("instances", "Leaps does not run R code: list the instances in a trainInstancesFile"),
];

pub(super) fn translate(entries: &mut Entries, folder: &Path, plan: &mut Plan) -> Result<()> {
    let text = entries.text;
    for (key, cause) in REFUSED {
        if let Some(value) = entries.raw(&[key]) {
            return Err(text.error_at(value, cause));
        }
    }
    let mut path = |key: &str| -> Result<Option<PathBuf>> {
        Ok(entries.string(&[key])?.map(|written| text.path_from(folder, written)))
    };
    let space = path("parameterFile")?.unwrap_or_else(|| folder.join("parameters.txt"));
    let (forbidden, configurations) = (path("forbiddenFile")?, path("configurationsFile")?);
    let (dir, list) = (path("trainInstancesDir")?, path("trainInstancesFile")?);
    let runner = path("targetRunner")?.unwrap_or_else(|| folder.join("target-runner"));
    let workdir = path("execDir")?.unwrap_or_else(|| folder.to_owned());
    let (budget, bound) = (entries.limit(&["maxTime"])?, entries.limit(&["boundMax"])?);
    let is_aclib = entries.flag(&["aclib"])? == Some(true);
    let digits = entries.limit(&["digits"])?;

    if entries.flag(&["capping"])? != Some(true) && bound.is_none() {
        plan.warn(
            "this scenario does not say what the runner's cost is. Leaps minimises runtime: if the \
             cost is solution quality, the answer will be the fastest configuration, not the best",
        );
    }
    let (command, layout) = command(entries, plan, folder, &runner, &workdir)?;
    plan.set("solver", "kind", if is_aclib { "smac" } else { "irace" });
    plan.set("solver", "command", command);
    plan.set_path("solver", "workdir", &workdir)?;
    plan.set("solver", "isolate", true);
    if is_aclib {
        plan.set("solver", "style", "aclib");
        plan.set("solver", "cmdline", ACLIB_LAYOUT[if bound.is_some() { 0 } else { 2 }..].to_vec());
        plan.set("solver", "param_format", "-{switch} {value}");
    } else {
        // irace passes the bound whenever there is one, with or without capping.
        let has_place = layout.iter().any(|word| word.contains("{bound}"));
        plan.set("solver", "pass_bound", bound.is_some() && has_place);
        let is_usual = |own: &&str| has_place || *own != "{bound}";
        if !layout.iter().eq(PROTOCOL.into_iter().filter(is_usual)) {
            plan.set("solver", "cmdline", layout);
        }
    }
    let digits = if is_aclib { Some(ACLIB_DIGITS) } else { digits };

    let place =
        place_of(dir, list).unwrap_or_else(|| Place::Folder(folder.join("Instances"), None));
    let dir = if let Place::List(_, dir) = &place { dir.clone() } else { None };
    place.set_training(plan)?;
    plan.set_path("space", "file", &space)?;
    forbidden.iter().try_for_each(|file| plan.set_path("space", "forbidden", file))?;
    configurations.iter().try_for_each(|file| plan.set_path("space", "configurations", file))?;
    dir.iter().try_for_each(|dir| plan.set_path("instances", "dir", dir))?;
    let [test_dir, test_list] = TEST_SET
        .map(|key| entries.peek(key).ok().flatten().map(|written| text.path_from(folder, written)));
    let style = if is_aclib { ListStyle::Smac } else { ListStyle::Irace };
    let training = Training { place, dir, usual_dir: is_aclib.then_some(workdir), style };
    test_set::carry_over(entries, &TEST_SET, plan, &training, place_of(test_dir, test_list))?;
    plan.set_number("space", "digits", digits);
    if entries.flag(&["deterministic"])? != Some(true) {
        plan.use_several_seeds();
    }
    plan.set_seed(entries.number(&["seed"])?);
    plan.set_number("limits", "workers", entries.limit(&["parallel"])?);
    if bound.is_some() {
        entries.drop(&["targetRunnerTimeout"], "boundMax is the cutoff");
    }
    plan.set_number("limits", "cutoff", bound.or(entries.limit(&["targetRunnerTimeout"])?));
    plan.set_number("limits", "cpu_budget", budget);
    super::penalty::of_irace(entries, plan)?;
    DROPPED.into_iter().for_each(|(keys, reason)| entries.drop(keys, reason));
    Ok(())
}

fn place_of(dir: Option<PathBuf>, list: Option<PathBuf>) -> Option<Place> {
    match list {
        Some(list) => Some(Place::List(list, dir)),
        None => dir.map(|dir| Place::Folder(dir, None)),
    }
}

/// The words in front of the protocol's arguments, and the layout of those.
fn command(
    entries: &mut Entries,
    plan: &mut Plan,
    folder: &Path,
    runner: &Path,
    workdir: &Path,
) -> Result<(Vec<String>, Vec<String>)> {
    let text = entries.text;
    let launcher = entries.string(&["targetRunnerLauncher"])?;
    let cmdline = entries.string(&["targetCmdline"])?;
    let written = match cmdline {
        None => entries.string(&["targetRunnerLauncherArgs"])?,
        cmdline => cmdline,
    };
    let mut words = written.map_or(Ok(Vec::new()), |written| plan.words(written))?;
    let is_protocol = |word: &String| PROTOCOL.iter().any(|placeholder| word.contains(placeholder));
    let mut layout = words.split_off(words.iter().position(is_protocol).unwrap_or(words.len()));
    let has_args = layout.iter().any(|word| word == "{targetRunnerArgs}");
    let has_instance = cmdline.is_none() || layout.iter().any(|word| word.contains("{instance}"));
    if !(has_args && has_instance)
        && let Some(written) = written
    {
        let cause = "the arguments need {instance}, and {targetRunnerArgs} as a word of its own";
        return Err(text.error_at(written, cause));
    }
    if cmdline.is_none() {
        // In irace 3, that one word stands for the whole protocol.
        let at = layout.iter().position(|word| word == "{targetRunnerArgs}").unwrap_or(0);
        layout.splice(at..layout.len().min(at + 1), PROTOCOL.map(String::from));
    }
    let names_runner = words.iter().chain(&layout).any(|word| word.contains("{targetRunner}"));
    if launcher.is_none() || !names_runner {
        words.insert(0, "{targetRunner}".to_owned());
    }
    let runner = plan.written(runner, Some(workdir))?;
    for word in words.iter_mut().chain(&mut layout) {
        *word = word.replace("{targetRunner}", &runner);
    }
    match launcher {
        Some(path) if path.contains('/') => {
            words.insert(0, plan.written(&text.path_from(folder, path), Some(workdir))?);
        }
        Some(name) => words.insert(0, name.to_owned()),
        None => {}
    }
    Ok((words, layout))
}

//! The scenarios of SMAC, ParamILS, RamParILS and AClib.

use super::entries::{Entries, Syntax};
use super::plan::{AS_TIMEOUT, NO_OUTPUT, NO_RUN_BUDGET, Plan};
use super::test_set::{self, Place, Training};
use crate::formats::error::{Result, quoted};
use crate::formats::instance_list::ListStyle;
use std::path::{Path, PathBuf};

pub(super) const TELLTALE_KEYS: &[&str] =
    &["algo", "algo-exec", "ta", "paramfile", "pcs-file", "pcs-fn"];

const COMMAND: &[&str] = &["algo", "algo-exec", "ta"];
const SPACE: &[&str] = &["paramfile", "pcs-file", "pcs-fn"];
const INSTANCES: &[&str] =
    &["instance_file", "instances", "instance-dir", "i", "instance_seed_file", "train_inst_fn"];
const TEST_SET: &[&str] = &[
    "test_instance_file",
    "test-instances",
    "test-instance-dir",
    "test_instance_seed_file",
    "test_inst_fn",
];
const CUTOFF: &[&str] = &["cutoff_time", "cutoff", "algo-cutoff-time", "target_run_cputime_limit"];
const CPU_BUDGET: &[&str] =
    &["tunerTimeout", "tunertime-limit", "cputime_limit", "algo_runs_timelimit"];
const WALL_BUDGET: &[&str] = &["wallclock_limit", "runtime-limit"];
const RUN_BUDGET: &[&str] =
    &["runcount_limit", "totalNumRunsLimit", "numRunsLimit", "numberOfRunsLimit", "ta_run_limit"];

const DROPPED: [(&[&str], &str); 4] = [
    (&["cost_for_crash"], AS_TIMEOUT),
    (RUN_BUDGET, NO_RUN_BUDGET),
    (&["feature_file", "instanceFeatureFile", "feature_fn"], "Leaps uses no instance features"),
    (&["outdir", "output_dir", "outputDirectory"], NO_OUTPUT),
];

pub(super) fn translate(entries: &mut Entries, folder: &Path, plan: &mut Plan) -> Result<()> {
    let text = entries.text;
    match entries.string(&["run_obj", "run-objective"])? {
        Some(objective) if objective.eq_ignore_ascii_case("runtime") => {}
        Some(objective) => {
            let cause = format!(
                "this scenario optimises {}, and Leaps only minimises runtime: it stops slow runs \
                 early, which tells it nothing about solution quality or any other cost",
                quoted(objective)
            );
            return Err(text.error_at(objective, cause));
        }
        None => plan.warn("there is no `run_obj`; Leaps minimises runtime, never solution quality"),
    }
    let missing = |keys: &[&str]| text.error(format!("the key `{}` is missing", keys[0]));
    let command = entries.raw(COMMAND).ok_or_else(|| missing(COMMAND))?;
    let space = entries.string(SPACE)?.ok_or_else(|| missing(SPACE))?;
    let inline = entries.list(INSTANCES)?;
    let instances = entries.string(INSTANCES)?.or(inline.iter().flatten().next().copied());
    let instances = instances.ok_or_else(|| missing(INSTANCES))?.replace("<numRun>", "0");
    let execdir = entries.string(&["execdir", "algo-exec-dir"])?.unwrap_or(".");

    let start = launch_folder(folder, &[space, &instances, execdir]);
    if start != folder {
        plan.warn(format!("relative paths were found from {}", start.display()));
    }
    let workdir = text.path_from(&start, execdir);
    let locate = |written: &str| {
        let places = [&start, &workdir, folder].map(|place: &Path| text.path_from(place, written));
        places.iter().find(|path| path.exists()).unwrap_or(&places[0]).clone()
    };
    // Quotes around the whole value enclose either one path or a whole command.
    let inside = command.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    let inside = inside.filter(|inside| !inside.contains('"') && !locate(inside).exists());
    let mut words = plan.words(inside.unwrap_or(command))?;
    let program = locate(&words[0]);
    if words[0].contains('=') && !program.exists() {
        words.insert(0, "env".to_owned());
    } else if words[0].contains('/') || program.is_file() {
        words[0] = plan.written(&program, Some(&workdir))?;
    }
    plan.set("solver", "kind", "smac");
    let is_ramparils = entries.syntax == Syntax::Yaml;
    if is_ramparils {
        plan.set("solver", "style", "ramparils");
        plan.set_number("limits", "workers", entries.limit(&["cores"])?);
        // ParamILS's key of this name is CPU time.
        plan.set_number("limits", "wall_budget", entries.limit(&["tuner_timeout"])?);
        entries.drop(&["cache_db"], "`leaps run --reuse` takes the runs of earlier jobs");
        entries.drop(&["initial_config", "initial_config_file"], "give it as [space] default");
    }
    plan.set("solver", "command", words);
    plan.set_path("solver", "workdir", &workdir)?;
    plan.set("solver", "isolate", true);
    plan.set_path("space", "file", &locate(space))?;
    let place = |written: &str, ending: Option<&str>| {
        place_of(locate(&written.replace("<numRun>", "0")), ending, &start, &workdir)
    };
    let ending = entries.string(&["instance-suffix"])?;
    let training = match inline {
        Some(names) => Place::Files(names.into_iter().map(locate).collect()),
        None => place(&instances, ending),
    };
    let (training, lists_seeds) = set_instances(plan, training, &workdir)?;
    let ending = entries.string(&["test-instance-suffix"])?;
    let test = entries.peek(TEST_SET)?.map(|written| place(written, ending));
    test_set::carry_over(entries, &[TEST_SET], plan, &training, test)?;
    match entries.flag(&["deterministic", "algo-deterministic"])? {
        _ if lists_seeds || is_ramparils => {}
        Some(true) => {}
        Some(false) => plan.use_several_seeds(),
        None => plan
            .warn("there is no `deterministic`; set [instances] seeds if the solver is randomised"),
    }

    plan.set_seed(entries.number(&["seed"])?);
    plan.set_number("limits", "cutoff", entries.limit(CUTOFF)?);
    plan.set_number("limits", "cpu_budget", entries.limit(CPU_BUDGET)?);
    super::penalty::of_smac(entries, plan)?;
    if !is_ramparils {
        plan.set_number("limits", "wall_budget", entries.limit(WALL_BUDGET)?);
    }
    if let Some(megabytes) = entries.limit(&["memory_limit"])? {
        plan.set("limits", "memory", format!("{}MiB", megabytes.ceil()));
    }
    DROPPED.into_iter().for_each(|(keys, reason)| entries.drop(keys, reason));
    Ok(())
}

/// Paths start where the tuner was launched, which the file does not say: take the best fit.
fn launch_folder(folder: &Path, paths: &[&str]) -> PathBuf {
    let here = std::env::current_dir().ok();
    let candidates = [folder].into_iter().chain(here.as_deref()).chain(folder.ancestors().skip(1));
    let misses = |start: &&Path| paths.iter().filter(|path| !start.join(path).exists()).count();
    candidates.min_by_key(misses).unwrap_or(folder).to_owned()
}

/// Where the instances at `path` are. A list's names start at `start` if more are found from there.
fn place_of(path: PathBuf, ending: Option<&str>, start: &Path, workdir: &Path) -> Place {
    if path.is_dir() {
        return Place::Folder(path, ending.map(str::to_owned));
    }
    let found = |dir: &&Path| {
        let instances = test_set::listed(&path, Some(dir), ListStyle::Smac);
        instances.iter().filter(|instance| instance.path.is_absolute()).count()
    };
    let dir = if found(&start) > found(&workdir) { start } else { workdir };
    Place::List(path, Some(dir.to_owned()))
}

/// Names the training instances, and tells whether their list gives seeds.
fn set_instances(plan: &mut Plan, place: Place, workdir: &Path) -> Result<(Training, bool)> {
    place.set_training(plan)?;
    let (list, from) = match &place {
        Place::List(list, dir) => (Some(list), dir.as_deref()),
        _ => (None, None),
    };
    let dir = from.filter(|&dir| dir != workdir).map(Path::to_owned);
    dir.iter().try_for_each(|dir| plan.set_path("instances", "dir", dir))?;
    let style = ListStyle::Smac;
    let lists_seeds = list.is_some_and(|list| {
        test_set::listed(list, from, style).iter().any(|each| each.seed.is_some())
    });
    Ok((Training { place, dir, usual_dir: Some(workdir.to_owned()), style }, lists_seeds))
}

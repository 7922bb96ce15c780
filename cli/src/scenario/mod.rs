//! Turns a scenario file into a job, refusing up front whatever would waste or falsify a run.

mod arguments;
mod checks;
mod defaults;
mod file_search;
mod grid;
pub(crate) mod hosted;
mod instances;
mod json;
mod keys;
mod launch;
mod objective;
pub(crate) mod options;
mod placeholders;
mod programs;
mod remarks;
pub(crate) mod replay;
mod shell_words;
mod solver;
mod source;
mod space;
mod strategy_advice;
mod test_set;

pub(crate) use instances::instances_at;

use crate::formats::{InputError, Result};
use leaps_engine::{Cpu, Job, JobError, Limits, SearchSettings, Seeds, Strategy};
use options::{LimitOptions, SearchOptions};
use remarks::Remarks;
use source::Source;
use std::path::{Path, PathBuf};

/// A job that is ready to run.
#[derive(Debug)]
pub(crate) struct Loaded {
    pub job: Job,
    /// Things that are allowed but probably not meant.
    pub warnings: Vec<String>,
    /// Facts about how the scenario was resolved, for `leaps check`.
    pub notes: Vec<String>,
    /// A cheaper strategy, where none is named.
    pub advice: Option<String>,
    /// How many of the first configurations of a sample were given, not drawn.
    pub given_configs: usize,
    /// Whether the test instances are a random share.
    pub is_held_out: bool,
    /// Whether the job's cutoff only stands in for one that is to be picked from the defaults' runs.
    pub needs_cutoff: bool,
    /// A script of the solver's that may start programs which nothing watches.
    pub unwatched_script: Option<PathBuf>,
}

/// Reads the scenario at `path`. The flags `search` and `limits` override its keys.
pub(crate) fn load(path: &Path, search: &SearchOptions, limits: &LimitOptions) -> Result<Loaded> {
    let (source, keys) = Source::read::<keys::Scenario>(path)?;
    let mut remarks = Remarks::default();
    let mut job = Job::new(Vec::new(), Vec::new());
    keys.search.apply(&mut job.search);
    keys.limits.apply(&mut job.limits);
    let has_cutoff = job.limits.cutoff.is_some();
    let fault_of_file = first_fault(&job.search, &job.limits);
    search.apply(&mut job.search);
    limits.apply(&mut job.limits);
    let is_named = search.names_strategy() || keys.search.names_strategy();
    SearchOptions::choose_strategy(&mut job.search, is_named);
    match first_fault(&job.search, &job.limits) {
        None => {}
        Some(fault) if Some(&fault) == fault_of_file.as_ref() => return Err(place(&source, fault)),
        Some(fault) => return Err(source.error(&[], format!("with the flags given, {fault}"))),
    }

    objective::resolve(&source, &keys.solver, [&keys.search, search], &mut job, &mut remarks)?;
    let needs_cutoff =
        limits.picks_cutoff().or(keys.limits.picks_cutoff()).unwrap_or(job.ranks_by_gap);
    if needs_cutoff {
        job.limits.cutoff = Some(Cpu::from_secs(60.0));
    }
    let mut spec =
        solver::resolve(&source, &keys.solver, has_cutoff, job.search.measure, &mut remarks)?;
    let style = arguments::Style::new(&source, keys.solver.param_format.as_deref(), &spec)?;
    let mut space = space::resolve(&source, &keys.space, &style, &job.search, &mut remarks)?;
    if keys.instances.has_test_set() && space.default.is_none() {
        style.bare_config().into_iter().for_each(|bare| space.add_default(bare));
    }
    (job.configs, job.default_config, job.gamma) = (space.configs, space.default, space.gamma);
    (job.space, job.defaults_are_implicit) = (space.space, space.defaults_are_implicit);
    job.instances = instances::resolve(&source, &keys.instances, &spec, &mut remarks)?;
    job.seeds = keys.instances.seeds.map(|seeds| seeds.0).unwrap_or_default();
    test_set::resolve(&source, &keys.instances, &spec, &mut job, &mut remarks)?;
    if let Some(launcher) = spec.launcher_mut() {
        launcher.setup.placed = placeholders::with_switches(launcher, &job);
        if keys.solver.only_changes == Some(true) {
            launcher.setup.omitted = placeholders::defaults_to_omit(&source, &job)?;
            (job.passes_only_changes, job.defaults_are_implicit) =
                (launcher.setup.placed.is_empty(), false);
        }
        let needs_style = !(launcher.setup.placed.is_empty() && launcher.setup.omitted.is_empty());
        launcher.setup.style = needs_style.then_some(style.arguments);
    }
    (job.answers_unchecked, job.is_wrapped) = (spec.is_unchecked(), spec.is_wrapper());
    job.solver = spec.to_json();
    job.environment = launch::kept_environment(&source, &keys.solver, &mut remarks)?;
    list_fresh_seeds(&mut job);
    job.validate().map_err(|fault| place(&source, fault))?;
    checks::job_suits_solver(&source, &job, &spec, &mut remarks)?;

    // Last, because it reads every file.
    job.fingerprints = solver::fingerprints(&source, &keys.solver, &spec, &mut remarks)?;
    job.checker_files = solver::checker_files(&spec)?;
    let all = [&job.instances[..], &job.test_instances].concat();
    job.fingerprints.extend(instances::examine(&all, &spec, &mut remarks)?);
    let is_chosen = is_named || job.search.strategy != Strategy::LeapsAndBounds;
    let advice = if is_chosen { None } else { strategy_advice::cheaper_strategy(&job) };
    let is_held_out = keys.instances.holdout.is_some() && !job.test_instances.is_empty();
    let Remarks { warnings, notes } = remarks;
    Ok(Loaded {
        unwatched_script: solver::script(&spec).filter(|_| keys.solver.watch.is_none()),
        job,
        advice,
        warnings,
        notes,
        given_configs: space.given,
        is_held_out,
        needs_cutoff,
    })
}

fn first_fault(search: &SearchSettings, limits: &Limits) -> Option<JobError> {
    search.validate().and(limits.validate()).err()
}

/// Points at the key that `fault` is about, if the file has it.
fn place(source: &Source, fault: JobError) -> InputError {
    let name = if let JobError::OutOfRange { name, .. } = fault { name } else { "strategy" };
    let key = [["search", name], ["limits", name]].into_iter().find(|key| source.has(key));
    source.error(key.as_ref().map_or(&[], |key| key), fault)
}

#[cfg(test)]
mod tests;

/// Explore needs a list of instances, and draws fresh seeds by itself wherever it repeats a run. So
/// `seeds = "fresh"` gives it a list of at least this many.
const FEWEST_SEEDED: usize = 16;

fn list_fresh_seeds(job: &mut Job) {
    if job.seeds == Seeds::Fresh && job.search.strategy == Strategy::Explore {
        job.seeds = Seeds::PerFile(FEWEST_SEEDED.div_ceil(job.instances.len().max(1)) as u32);
    }
}

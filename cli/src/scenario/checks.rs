//! Finds the ways in which a job's configurations, instances and seeds miss its solver.

use super::remarks::Remarks;
use super::source::{Source, nearest};
use crate::formats::{InputError, quoted};
use crate::solvers::command::{EXTRA, FIXED_SEED, INSTANCE, PARAMS, SEED};
use crate::solvers::{Kind, SolverSpec, embedded};
use leaps_engine::{Job, Seeds};
use leaps_minisat_adapter::flags;
use std::collections::HashSet;

const COMMAND: [&str; 2] = ["solver", "command"];

pub(super) fn job_suits_solver(
    source: &Source,
    job: &Job,
    spec: &SolverSpec,
    remarks: &mut Remarks,
) -> Result<(), InputError> {
    if job.configs.iter().flat_map(|config| &config.args).any(|arg| arg.contains('\0')) {
        return Err(source.error(&["space"], "an argument cannot hold a zero byte"));
    }
    let lists_seeds = job.instances.iter().any(|instance| instance.seed.is_some());
    if lists_seeds && job.seeds != Seeds::None {
        remarks.warn("`seeds` replaces the seeds in the instance list");
    }
    let has_seeds = lists_seeds || job.seeds != Seeds::None;
    let mut uses_extra = spec.is_wrapper();
    if let Kind::Command { launcher, .. } = &spec.kind {
        check_template(source, job, &launcher.args)?;
        uses_extra = launcher.args.iter().any(|word| word == EXTRA);
        match (has_seeds, launcher.args.iter().any(|word| word.contains(SEED))) {
            (true, false) => remarks.warn("the seeds change nothing: the command has no {seed}"),
            (false, true) => {
                remarks.note(format!("without `seeds`, {SEED} is always {FIXED_SEED}"))
            }
            _ => {}
        }
    } else if spec.is_like_minisat() {
        check_flags(source, job, spec, remarks)?;
        if has_seeds && !job.configs.iter().any(|config| flags::use_the_seed(&config.args)) {
            remarks.warn(
                "the seeds change nothing, and only repeat runs: minisat uses a run's seed only \
                 with -rnd-freq above 0 or -rnd-init, and with no -rnd-seed of your own",
            );
        }
    }
    if !uses_extra && job.instances.iter().any(|instance| !instance.extra.is_empty()) {
        remarks.warn("the instance list has words after the names, which the solver does not get");
    }
    Ok(())
}

/// Refuses what minisat would misread, and warns of what it would refuse itself.
fn check_flags(
    source: &Source,
    job: &Job,
    spec: &SolverSpec,
    remarks: &mut Remarks,
) -> Result<(), InputError> {
    let is_embedded = matches!(spec.kind, Kind::Embedded { .. });
    let (mut seen, mut faults) = (HashSet::new(), Vec::new());
    for arg in job.configs.iter().flat_map(|config| &config.args).filter(|arg| seen.insert(*arg)) {
        let name = arg.split('=').next().unwrap_or(arg).trim_start_matches('-');
        let at_arg = |cause: String| match source.has(&["space", "grid", name]) {
            true => source.error(&["space", "grid", name], cause),
            false => source.error_near(&["space"], arg, cause),
        };
        let fault = match flags::check(arg) {
            Ok((flag, _)) if is_embedded && !embedded::has_flag(flag.name) => {
                format!("the embedded solver has no `{arg}`")
            }
            Ok(_) => continue,
            Err(fault @ flags::Error::Unknown(_)) => {
                let near = nearest(name, flags::ALL.iter().map(|flag| flag.name));
                let hint = near.map(|near| format!(" (did you mean `-{near}`?)"));
                format!("{fault}{}", hint.unwrap_or_default())
            }
            Err(fault) if fault.is_reported_by_minisat() => fault.to_string(),
            Err(fault) => return Err(at_arg(fault.to_string())),
        };
        faults.push(at_arg(format!("{fault}; expect the runs with it to fail")).headline());
    }
    remarks.warn_of_some(faults.into_iter());
    Ok(())
}

fn check_template(source: &Source, job: &Job, words: &[String]) -> Result<(), InputError> {
    for word in words {
        let refuse = |cause: String| Err(source.error_near(&COMMAND, word, cause));
        if let Some(list) = [PARAMS, EXTRA].iter().find(|&list| word.contains(list) && word != list)
        {
            return refuse(format!(
                "{list} is several arguments, so it must be an item of its own"
            ));
        }
        if let Some((slip, meant)) = misspelt_placeholder(word) {
            return refuse(format!(
                "unknown placeholder {}; did you mean `{meant}`?",
                quoted(slip)
            ));
        }
    }
    let missing = |name: &str, what: &str| {
        Err(source.error(&COMMAND, format!("the command has no {name}, so it never gets {what}")))
    };
    let has = |placeholder: &str| words.iter().any(|word| word.contains(placeholder));
    match () {
        () if !has(INSTANCE) => missing(INSTANCE, "the instance"),
        () if !has(PARAMS) && job.configs.iter().any(|config| !config.args.is_empty()) => {
            missing(PARAMS, "a configuration's arguments")
        }
        () => Ok(()),
    }
}

/// Other text in braces, such as a script's `${name}` or `{print}`, is the user's own.
fn misspelt_placeholder(word: &str) -> Option<(&str, &'static str)> {
    let starts = word.match_indices('{').filter(|&(at, _)| !word[..at].ends_with('$'));
    let braced = starts.filter_map(|(at, _)| Some(&word[at..=at + word[at..].find('}')?]));
    let known = [PARAMS, EXTRA, INSTANCE, SEED];
    braced.filter(|text| !known.contains(text)).find_map(|text| {
        let is_near = |known: &&str| strsim::osa_distance(&text.to_lowercase(), known) <= 1;
        Some((text, known.into_iter().find(is_near)?))
    })
}

//! Finds the ways in which a job's configurations, instances and seeds miss its solver.

use super::placeholders::{self, uses};
use super::remarks::Remarks;
use super::source::{Source, nearest};
use crate::formats::Result;
use crate::solvers::placeholders::{EXTRA, FIXED_SEED, SEED};
use crate::solvers::{Kind, SolverSpec, embedded};
use leaps_engine::{Job, Measure, Seeds};
use leaps_minisat_adapter::flags;
use std::collections::HashSet;

pub(super) fn job_suits_solver(
    source: &Source,
    job: &Job,
    spec: &SolverSpec,
    remarks: &mut Remarks,
) -> Result<()> {
    if job.configs.iter().flat_map(|config| &config.args).any(|arg| arg.contains('\0')) {
        return Err(source.error(&["space"], "an argument cannot hold a zero byte"));
    }
    let lists_seeds = job.instances.iter().any(|instance| instance.seed.is_some());
    if lists_seeds && job.seeds != Seeds::None {
        remarks.warn("`seeds` replaces the seeds in the instance list");
    }
    let has_seeds = lists_seeds || job.seeds != Seeds::None;
    let mut uses_extra = spec.is_wrapper();
    placeholders::check(source, job, spec)?;
    if !spec.is_wrapper()
        && let Some(launcher) = spec.launcher()
    {
        uses_extra = uses(launcher, EXTRA);
        if has_seeds && !uses(launcher, SEED) {
            remarks.warn("the seeds change nothing: the command has no {seed}");
        } else if !has_seeds && uses(launcher, SEED) {
            remarks.note(format!("without `seeds`, {SEED} is always {FIXED_SEED}"));
        }
    } else if spec.is_like_minisat() {
        check_flags(source, job, spec, remarks)?;
        let uses_seed = || job.configs.iter().any(|config| flags::use_the_seed(&config.args));
        if has_seeds && spec.has_minisats_flags() && !uses_seed() {
            remarks.warn(
                "the seeds change nothing, and only repeat runs: minisat uses a run's seed only \
                 with -rnd-freq above 0 or -rnd-init, and with no -rnd-seed of your own",
            );
        }
    }
    if !uses_extra && job.instances.iter().any(|instance| !instance.extra.is_empty()) {
        remarks.warn("the instance list has words after the names, which the solver does not get");
    }
    if spec.checks.answer.is_some() && job.default_config.is_none() {
        remarks.note(
            "no configuration is the defaults, so nothing can settle a disagreement on an answer: \
             name settings that you trust in [space] default",
        );
    }
    if job.search.measure == Measure::Wall && job.worker_count() > 1 {
        remarks.warn("runs at the same time can slow each other, which their wall time counts");
    }
    Ok(())
}

/// Refuses what minisat would misread, and warns of what it would refuse itself.
fn check_flags(source: &Source, job: &Job, spec: &SolverSpec, remarks: &mut Remarks) -> Result<()> {
    let is_embedded = matches!(spec.kind, Kind::Embedded { .. });
    let has_minisats_flags = spec.has_minisats_flags();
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
            Err(fault) if fault.is_reported_by_minisat() && !has_minisats_flags => continue,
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

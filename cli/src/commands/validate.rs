//! `leaps validate`.

use crate::analysis::validation;
use crate::scenario;
use crate::scenario::options::LimitOptions;
use crate::solvers::SolverSpec;
use crate::terminal;
use crate::terminal::error::{Error, Result, Status};
use crate::terminal::foreground::Foreground;
use crate::terminal::json::state_name;
use crate::terminal::output::{self, counted};
use crate::terminal::progress::Subject;
use leaps_engine::{Config, ConfigId, Cpu, History, Job, Seeds, State, Strategy, Tuner};
use std::collections::HashSet;
use std::path::{Path, PathBuf};

/// Without a cutoff, runs get this multiple of the job's τ.
const CAP_OVER_TAU: f64 = 10.0;

#[derive(clap::Args)]
#[command(override_usage = "leaps validate [OPTIONS] <DIR> --instances <PATH>...")]
pub(crate) struct Args {
    /// The job's state folder
    dir: Option<PathBuf>,
    /// A folder, a glob, an instance or a list of instances; takes several
    #[arg(long, value_name = "PATH", required = true, num_args = 1..)]
    instances: Vec<PathBuf>,
    /// Compare with these arguments in place of the solver's defaults
    #[arg(long, value_name = "ARGS", allow_hyphen_values = true)]
    baseline: Option<String>,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    limits: LimitOptions,
}

pub(crate) fn run(mut args: Args) -> Result<Status> {
    // The folder may stand after the paths, which then take it in.
    let last = || (args.instances.len() > 1).then(|| args.instances.pop()).flatten();
    let job_dir = args.dir.take().or_else(last);
    let job_dir = job_dir.ok_or_else(|| {
        Error::bad_input("name the job's state folder: leaps validate DIR --instances PATH")
    })?;
    let tuned = History::read(&job_dir).map_err(Error::in_job(&job_dir))?;
    let solver = SolverSpec::of(tuned.job()).map_err(Error::bad_input)?;
    let job = validation_job(&args, &job_dir, &tuned, &solver)?;
    drop(tuned);
    let title = format!(
        "Timing {} on {}",
        job.names.join(" and "),
        counted(job.instances.len() as u64, "file")
    );
    let foreground = Foreground::new()?;
    let (tuner, dir) = open(&job_dir, &job)?;
    let summary =
        foreground.follow(tuner.spawn(solver.adapter())?, Some(Subject::Comparison(title)))?;
    summary.warnings.iter().for_each(output::warn);

    let history = History::read(&dir)?;
    let comparison = validation::compare(&history);
    let complete =
        comparison.as_ref().is_some_and(|found| found.complete && found.speedup.is_some());
    let (status, state) = match summary.state {
        State::Interrupted => (Status::Interrupted, state_name(State::Interrupted)),
        _ if complete => (Status::Done, "done"),
        _ => (Status::Uncertified, "incomplete"),
    };
    if args.json {
        let mut result = serde_json::to_value(&comparison).map_err(Error::failed)?;
        result["state"] = state.into();
        result["cpu"] = serde_json::json!({"spent": summary.cpu.spent.secs()});
        output::json(&result)?;
    } else {
        comparison.iter().map(terminal::validation::as_text).try_for_each(output::prose)?;
    }
    match status {
        Status::Interrupted => output::note("Interrupted. The same command goes on from here."),
        Status::Uncertified => match history.failures()?.last() {
            Some((_, failure)) if comparison.is_some_and(|found| found.speedup.is_none()) => {
                output::note(format!("A run failed ({}): {failure}", failure.kind));
                output::note("hint: if the solver needs arguments, name some with --baseline");
            }
            _ => summary.reason.iter().for_each(output::note),
        },
        _ => {}
    }
    Ok(status)
}

/// Opens the validation that is `job`, or starts it in the next free folder.
fn open(job_dir: &Path, job: &Job) -> std::result::Result<(Tuner, PathBuf), leaps_engine::Error> {
    let mut number = 1;
    loop {
        let dir = validation::folder(job_dir, number);
        match Tuner::open_or_create(&dir, job.clone()) {
            Err(leaps_engine::Error::OtherJob { .. }) => number += 1,
            opened => return Ok((opened?, dir)),
        }
    }
}

fn validation_job(args: &Args, dir: &Path, tuned: &History, solver: &SolverSpec) -> Result<Job> {
    let (whole, summary) = (tuned.job(), tuned.summary());
    let best = summary.best.as_ref().ok_or_else(|| {
        Error::bad_input(format!("the job in {} has no leader yet", dir.display()))
    })?;
    if !terminal::answer::is_final(summary) {
        output::warn("the job is not certified, so this validates its leader so far");
    }
    let baseline = match (&args.baseline, whole.default_config) {
        (Some(words), _) => Config::new(
            shlex::split(words).ok_or_else(|| Error::bad_input("--baseline has an open quote"))?,
        ),
        (None, Some(default)) => whole.configs[default.index()].clone(),
        (None, None) => Config::default(),
    };
    let (mut instances, mut fingerprints, mut named) = (Vec::new(), Vec::new(), HashSet::new());
    for path in &args.instances {
        let (mut found, mut prints) = scenario::instances_at(path, solver)?;
        // A file that two paths name counts once.
        found.retain(|instance| !named.contains(&instance.path));
        prints.retain(|print| !named.contains(print.path()));
        named.extend(found.iter().map(|instance| instance.path.clone()));
        instances.extend(found);
        fingerprints.extend(prints);
    }
    let trained: HashSet<&Path> = whole.instances.iter().map(|instance| &*instance.path).collect();
    let seen = instances.iter().filter(|instance| trained.contains(&*instance.path)).count();
    if seen > 0 {
        let seen = counted(seen as u64, "instance");
        output::warn(format!("the job was tuned on {seen} of these, which flatters the winner"));
    }

    let winner = validation::recommended(tuned).unwrap_or_default();
    let mut job = Job::new(vec![winner, baseline], instances);
    let tested: HashSet<&Path> =
        whole.test_instances.iter().map(|instance| &*instance.path).collect();
    let is_instance = |path: &Path| trained.contains(path) || tested.contains(path);
    let of_solver = whole.fingerprints.iter().filter(|file| !is_instance(file.path()));
    job.fingerprints = of_solver.cloned().chain(fingerprints).collect();
    // The winner's answers are compared with the baseline's.
    job.default_config = Some(ConfigId(1));
    let baseline = if args.baseline.is_some() { "the baseline" } else { "the defaults" };
    job.names = vec![format!("configuration {}", best.config.0), baseline.to_owned()];
    job.solver = whole.solver.clone();
    (job.search.penalty, job.ranks_by_gap) = (whole.search.penalty, whole.ranks_by_gap);
    job.environment = whole.environment.clone();
    job.seeds = if whole.seeds == Seeds::Fresh { Seeds::PerFile(1) } else { whole.seeds };
    (job.search.strategy, job.only_compares) = (Strategy::Exhaustive, true);
    job.search.seed = whole.search.seed.wrapping_add(1);
    (job.search.measure, job.limits) = (whole.search.measure, whole.limits.clone());
    (job.limits.cpu_budget, job.limits.wall_budget) = (None, None);
    args.limits.apply(&mut job.limits);
    // A job that ended without a proof has no τ, and its own pairs show what cap will do.
    let from_tau = summary.tau.map(|tau| Cpu::from_secs(CAP_OVER_TAU * tau.secs()));
    let from_mean = Cpu::from_secs(CAP_OVER_TAU * CAP_OVER_TAU * best.capped_mean.secs());
    let own = summary.confirmation.as_ref().map_or(from_mean, |pairs| pairs.cap.max(from_mean));
    job.limits.cutoff = job.limits.cutoff.or(from_tau).or(Some(own));
    Ok(job)
}

//! `leaps check`.

mod remaining;
mod trial_run;

use super::reuse::Earlier;
use super::trial::Trials;
use crate::analysis::forecast::{Pilot, everything, start_forecasts};
use crate::formats::InputError;
use crate::scenario::options::{LimitOptions, Named, SearchOptions, Time};
use crate::scenario::{self, Loaded};
use crate::solvers::SolverSpec;
use crate::terminal;
use crate::terminal::error::{Error, Result, Status};
use crate::terminal::foreground::Foreground;
use crate::terminal::output::{self, arguments, counted};
use bytesize::ByteSize;
use leaps_engine::{
    Cause, Config, Cpu, Instance, Job, Measure, Outcome, Reuse, Slice, Strategy, Table,
};
use serde_json::{Map, Value, json};
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::Duration;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The scenario file
    #[arg(default_value = "scenario.toml")]
    scenario: PathBuf,
    /// Start no solver: skip the trial run and the pilot
    #[arg(long)]
    no_run: bool,
    /// The CPU time for the pilot that estimates the job's cost; 0 skips it
    #[arg(long, value_name = "TIME", default_value = "10s")]
    pilot: Time,
    #[command(flatten)]
    earlier: Earlier,
    /// Print the findings as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    search: SearchOptions,
    #[command(flatten)]
    limits: LimitOptions,
}

/// The simulations behind the estimates get this long.
const FORECAST_TIME: Duration = Duration::from_secs(30);

/// Text is printed as it is found, and JSON at the end.
struct Findings {
    json: Option<Map<String, Value>>,
    warnings: Vec<String>,
}

impl Findings {
    fn warn(&mut self, warning: &str) {
        if !self.warnings.iter().any(|earlier| earlier == warning) {
            output::warn(warning);
            self.warnings.push(warning.to_owned());
        }
    }

    fn add(&mut self, key: &str, value: impl Into<Value>, text: impl AsRef<str>) -> Result<()> {
        match &mut self.json {
            Some(object) => drop(object.insert(key.to_owned(), value.into())),
            None if text.as_ref().is_empty() => {}
            None => output::prose(text.as_ref())?,
        }
        Ok(())
    }
}

pub(crate) fn run(args: Args) -> Result<Status> {
    let loaded = scenario::load(&args.scenario, &args.search, &args.limits)?;
    let solver = SolverSpec::of(&loaded.job).map_err(Error::bad_input)?;
    let mut findings = Findings { json: args.json.then(Map::new), warnings: Vec::new() };
    loaded.warnings.iter().for_each(|warning| findings.warn(warning));
    describe(&loaded, &solver, &mut findings)?;
    refuse_impossible_settings(&loaded.job)
        .map_err(|cause| InputError::new(&args.scenario, cause))?;
    let foreground = Foreground::new()?;
    let trials = Trials { solver: &solver, foreground: &foreground };
    if !args.no_run {
        trial_run::make(&loaded.job, &trials, &mut findings)?;
    }
    // The estimates are for strategies that rank by time alone.
    let is_timed = !loaded.job.ranks_by_gap && loaded.job.search.measure != Measure::Reported;
    let mut needs_pilot = is_timed && !args.no_run && args.pilot.cpu() > Cpu::ZERO;
    if args.earlier.is_given() {
        let reuse = args.earlier.plan(&loaded, &solver, (!args.no_run).then_some(&trials))?;
        let taken = reuse.taken();
        let text = args.earlier.describe(&reuse, &taken);
        findings.add("reuse", args.earlier.as_json(&taken), text)?;
        reuse.warnings().iter().for_each(|warning| findings.warn(warning));
        if taken.iter().any(|taken| taken.finished > 0) {
            needs_pilot = false;
            estimate_remaining(reuse, &trials, &mut findings)?;
        }
    }
    if needs_pilot {
        estimate(&loaded.job, args.pilot.cpu(), &trials, &mut findings)?;
    }
    findings.add("warnings", findings.warnings.clone(), "")?;
    findings.json.iter().try_for_each(output::json)?;
    Ok(Status::Done)
}

fn describe(loaded: &Loaded, solver: &SolverSpec, findings: &mut Findings) -> Result<()> {
    let (job, search, limits) = (&loaded.job, &loaded.job.search, &loaded.job.limits);
    findings.add("solver", solver.describe(), format!("Solver: {}", solver.describe()))?;
    findings.add("suspend", solver.suspend, "")?;
    let (configs, first) = (job.configs.len(), arguments(&job.configs[0].args));
    let text = format!("Configurations: {configs}, the first being {first}");
    findings.add("configurations", configs, text)?;
    let first = &job.instances[0].path;
    let files =
        counted(job.instances.len() as u64, if first.is_absolute() { "file" } else { "name" });
    let instances = match job.instance_count() {
        Some(count) if count == job.instances.len() => files,
        Some(count) => format!("{count}, from {files} and their seeds"),
        None => format!("{files}, with a new seed for each draw"),
    };
    let text = match first.as_os_str().is_empty() {
        true => "Instances: none, as the command has no input".to_owned(),
        false => format!("Instances: {instances}, the first being {}", first.display()),
    };
    findings.add("instances", job.instance_count(), text)?;
    let tests = job.test_instances.len();
    let text = format!("Test instances: {}", counted(tests as u64, "file"));
    findings.add("test_instances", job.test_ids().len(), if tests > 0 { &text } else { "" })?;
    let (strategy, epsilon, delta, zeta) =
        (search.strategy.name(), search.epsilon, search.delta, search.zeta);
    let misses = search.penalty.map_or(format!("δ = {delta}"), |factor| format!("PAR{factor}"));
    let kappa0 =
        if output::is_verbose() { format!(", κ0 = {}", search.kappa0) } else { String::new() };
    findings.add(
        "search",
        json!({"strategy": strategy, "epsilon": epsilon, "delta": delta, "penalty": search.penalty, "zeta": zeta, "kappa0": search.kappa0.secs(), "measure": search.measure.name()}),
        format!("Search: {strategy}, ε = {epsilon}, {misses}, ζ = {zeta}{kappa0}, by {}", search.measure),
    )?;
    let workers = job.worker_count();
    let given = limits.cutoff.filter(|_| !loaded.needs_cutoff);
    let cutoff = match given {
        Some(cutoff) => format!("cutoff {cutoff}"),
        None if loaded.needs_cutoff => {
            "a cutoff that `leaps run` picks from the defaults' runs".into()
        }
        None => "no cutoff".into(),
    };
    findings.add(
        "limits",
        json!({"workers": workers, "max_suspended": limits.max_suspended, "cutoff": given.map(Cpu::secs)}),
        format!("Limits: {}, {cutoff}", counted(workers as u64, "worker")),
    )?;
    let notes: Vec<String> = loaded.notes.iter().map(|note| format!("Note: {note}")).collect();
    findings.add("notes", loaded.notes.clone(), notes.join("\n"))?;
    findings.add("advice", loaded.advice.clone(), loaded.advice.as_deref().unwrap_or_default())
}

/// Settings under which not even an instant solver could be certified.
fn refuse_impossible_settings(job: &Job) -> std::result::Result<(), Box<dyn std::error::Error>> {
    if job.search.strategy != Strategy::LeapsAndBounds {
        return Ok(());
    }
    let mut tiny = Job::new(vec![Config::default()], vec![Instance::new("")]);
    (tiny.search, tiny.limits.cutoff) = (job.search.clone(), job.limits.cutoff);
    let ended = leaps_engine::simulate(&tiny, &Table::new(1, vec![Cpu::ZERO])?, |_| {})?;
    ended.summary().reason.clone().map_or(Ok(()), |reason| Err(reason.into()))
}

fn estimate(job: &Job, budget: Cpu, trials: &Trials, findings: &mut Findings) -> Result<()> {
    output::note(format!("Running a pilot of at most {budget} of {}...", job.search.measure));
    let pilot = Pilot::plan(job, budget);
    let trial = trials.run(pilot.job.clone())?;
    for (pair, failure) in &trial.failures {
        let config = pilot.origin(*pair).config.0;
        output::warn(format!("configuration {config} failed in the pilot: {}", failure.reason));
    }
    let summary = &trial.summary;
    summary.setup_warnings.iter().for_each(|warning| findings.warn(warning));
    for config in &summary.disqualified {
        let config = arguments(&pilot.job.configs[config.index()].args);
        findings.warn(&format!("the pilot has disqualified {config}"));
    }
    if summary.cause == Some(Cause::Unconfirmed)
        && let Some(reason) = &summary.reason
    {
        findings.warn(&format!("in the pilot, which numbers configurations its own way: {reason}"));
    }
    warn_of_short_runs(job, &trial.slices);
    let Some(sample) = pilot.sample(trial.slices.iter().copied()) else {
        return findings.add("estimates", Value::Null, terminal::forecast::NO_ESTIMATE);
    };
    let pending = start_forecasts(job, &sample);
    let found =
        trials.foreground.collect(&pending, FORECAST_TIME).ok_or_else(Error::interrupted)?;
    let mut forecasts = Vec::from_iter(BTreeMap::from_iter(found).into_values());
    if pending.try_recv().is_err_and(|error| error.is_empty()) {
        output::warn(
            "a strategy is left out, since it takes too long to simulate with these settings",
        );
    }
    let of_strategies = terminal::forecast::as_json(&forecasts);
    let everything = everything(job, &sample);
    findings.add("everything", everything.as_ref().map(terminal::forecast::entry), "")?;
    forecasts.extend(everything);
    let mut text = terminal::forecast::as_text(&forecasts, &sample, job.limits.cutoff);
    if job.searched_space().is_some() {
        text += "\n  These are for the drawn configurations alone. explore searches beyond them, \
                 and plans its cost by its budget.";
    }
    findings.add("estimates", of_strategies, text)?;

    let pairs = job.instance_count().map_or(usize::MAX, |count| count * job.configs.len());
    let kept = if trials.solver.suspend { job.limits.max_suspended.min(pairs) } else { 0 };
    let each = if kept > 0 { trials.memory(&pilot.job, &trial.slices)? } else { Some(0) };
    let limit = job.limits.suspended_memory.unwrap_or(u64::MAX);
    let pool = each.map(|each| each.saturating_mul(kept as u64).min(limit));
    let text = match each.map(ByteSize).zip(pool.map(ByteSize)) {
        _ if kept == 0 => "Pool: no solver is suspended".to_owned(),
        Some((each, pool)) => format!("Pool: up to {pool}, at {each} a solver"),
        None => "Pool: the runs are too short to measure their memory".to_owned(),
    };
    findings.add("pool_memory", pool, text)
}

fn estimate_remaining(reuse: Reuse, trials: &Trials, findings: &mut Findings) -> Result<()> {
    let explores = reuse.job().searched_space().is_some();
    let pending = remaining::start_forecast(reuse);
    let found = trials.foreground.collect(&pending, FORECAST_TIME);
    let Some(forecast) = found.as_ref().ok_or_else(Error::interrupted)?.first() else {
        return findings.add("remaining", Value::Null, "Left to do: too large a job to simulate");
    };
    let ([cpu_low, _, cpu_high], [wall_low, _, wall_high]) = (forecast.cpu, forecast.wall);
    let mut text = format!(
        "Left to do, going by the reused runs: {cpu_low} to {cpu_high} of CPU, {wall_low} to {wall_high} of wall time"
    );
    if !forecast.certifies {
        text += ", probably ending without a certificate";
    }
    if explores {
        text += "\n  That is for the proof alone. explore plans its search by its budget.";
    }
    findings.add("remaining", terminal::forecast::entry(forecast), text)
}

fn warn_of_short_runs(job: &Job, slices: &[Slice]) {
    let finished = slices.iter().filter(|slice| slice.outcome == Outcome::Finished);
    let longest = finished.map(|slice| slice.to).max();
    if let Some(time) = longest.filter(|&time| time < job.search.kappa0) {
        output::warn(format!(
            "no run took more than {time}, but kappa0 must be below every runtime"
        ));
    }
}

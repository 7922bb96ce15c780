//! Jobs that follow one another, on runtimes that depend on the arguments, the name and the seed.

use super::{EarlierJob, Left, Reuse, ReuseOptions};
use crate::exec::replay::{Computed, Replay};
use crate::runs::log::{Commit, Entry};
use crate::runs::self_report::{AnswerDigest, Facts};
use crate::session::{self, Host, Scheduler, records};
use crate::space::{Parameter, Space};
use crate::*;
use std::collections::HashSet;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

type Runtime<'a> = &'a dyn Fn(&Config, &str, Option<u32>) -> Cpu;

/// A job that has run, as its folder would hold it.
#[derive(Clone)]
struct Ran {
    job: Job,
    stored: Commit,
    summary: Summary,
    scheduled: Job,
}

impl Host for Commit {
    fn commit(&mut self, scheduler: &mut Scheduler) -> Result<bool, Error> {
        let commit = scheduler.seal();
        self.entries.extend(commit.entries);
        self.records.extend(commit.records);
        Ok(true)
    }
}

fn go_on((job, mut stored): (Job, Commit), runtime: Runtime) -> Ran {
    let log = stored.entries.clone().into_iter();
    let mut scheduler = Scheduler::restore(job.clone(), &stored.records, log).unwrap();
    let runtime = |config: &Config, id| {
        runtime(config, job.instance(id).path.to_str().unwrap(), job.seed_of(id))
    };
    let mut replay = Replay::new(Computed { job: job.clone(), runtime }, 1);
    scheduler.set_room(session::room(&job.limits, &replay, true));
    let summary = session::drive(&mut scheduler, &mut replay, &mut stored, true).unwrap();
    Ran { scheduled: scheduler.job().clone(), job, stored, summary }
}

fn run(job: &Job, runtime: Runtime) -> Ran {
    go_on((job.clone(), Commit::default()), runtime)
}

impl Ran {
    fn earlier(&self) -> EarlierJob {
        let log = || self.stored.entries.iter().copied();
        EarlierJob::of(self.job.clone(), &self.stored.records, log, self.summary.best.clone())
            .unwrap()
    }

    fn reused_by(&self, job: &Job, seed: u64) -> Reuse {
        Reuse::new(job.clone(), vec![self.earlier()], &ReuseOptions::new(seed)).unwrap()
    }

    /// What was started, or what finished, in terms that hold across jobs.
    fn runs(&self, only_finished: bool) -> HashSet<(Vec<String>, Input)> {
        let slices = self.stored.entries.iter().filter_map(Entry::slice);
        // Pairs are run afresh on purpose.
        let slices = slices.filter(|slice| slice.pair.instance.series().is_none());
        let job = &self.scheduled;
        let named = |Slice { pair, .. }: &Slice| {
            let instance = (job.instance(pair.instance).path.clone(), job.seed_of(pair.instance));
            (job.config(pair.config).unwrap().args.clone(), instance)
        };
        slices.filter(|it| !only_finished || it.outcome == Outcome::Finished).map(named).collect()
    }
}

type Input = (std::path::PathBuf, Option<u32>);

fn luck(of: impl std::hash::Hash) -> f64 {
    BuildHasherDefault::<DefaultHasher>::default().hash_one(of) as f64 / u64::MAX as f64
}

/// Each parameter is best at 3.
fn usual(config: &Config, name: &str, seed: Option<u32>) -> Cpu {
    let values = config.values.iter().map(|(_, value)| value.parse::<f64>().unwrap());
    let speed: f64 = values.map(|value| 1.0 + 0.15 * (value - 3.0).abs()).product();
    Cpu::from_secs(
        0.1 * speed * (1.0 + luck(name)) * (1.0 + 0.2 * luck((&config.args, name, seed))),
    )
}

fn names(numbers: impl Iterator<Item = usize>) -> Vec<Instance> {
    numbers.map(|number| Instance::new(format!("i{number}"))).collect()
}

fn job(values: &[u32], instances: impl Iterator<Item = usize>, strategy: Strategy) -> Job {
    let configs = values.iter().map(|value| Config::new([format!("-x={value}")])).collect();
    let mut job = Job::new(configs, names(instances));
    (job.search.strategy, job.search.epsilon, job.search.delta) = (strategy, 0.3, 0.5);
    (job.search.kappa0, job.limits.cutoff) = (Cpu::from_secs(0.05), Some(Cpu::from_secs(9.0)));
    job.limits.drift_interval = std::time::Duration::ZERO;
    job
}

#[test]
fn with_one_more_value_and_more_instances_no_finished_run_is_repeated() {
    use Strategy::*;
    let strategies = [LeapsAndBounds, Audit, Procrastination, Exhaustive];
    for (old, new) in strategies.into_iter().flat_map(|old| strategies.map(|new| (old, new))) {
        let (mut old, mut new) =
            (job(&[9, 5, 20], 0..30, old), job(&[3, 20, 9, 5], (0..33).rev(), new));
        (old.seeds, new.seeds) = (Seeds::PerFile(2), Seeds::PerFile(3));
        let old = run(&old, &usual);
        let reuse = old.reused_by(&new, 7);
        let (taken, new) = (reuse.taken().remove(0), go_on(reuse.beginning(), &usual));
        assert_eq!((taken.finished as usize, taken.left.len()), (old.runs(true).len(), 0));
        assert!(old.runs(true).is_disjoint(&new.runs(false)));
        assert_eq!((new.summary.state, new.summary.cpu.reused), (State::Certified, taken.cpu));
        assert!(new.summary.best.unwrap().args[0].ends_with(['3', '5']));
    }
}

#[test]
fn lower_bounds_carry_over_and_failures_are_measured_again() {
    let runtime = |config: &Config, name: &str, seed| match (&*config.args[0], name) {
        ("-x=4", "i0") => Table::CRASH,
        ("-x=4", "i1") => Cpu::from_secs(100.0),
        _ => usual(config, name, seed),
    };
    let old = run(&job(&[3, 4, 5], 0..5, Strategy::Exhaustive), &runtime);
    let reuse = old.reused_by(&job(&[3, 4], 0..4, Strategy::Exhaustive), 7);
    let taken = reuse.taken().remove(0);
    assert_eq!((taken.finished, taken.lower_bounds), (6, 1));
    assert_eq!(
        taken.left,
        [(Left::Failed, 1), (Left::OtherConfig, 5), (Left::OtherInstance, 2)].into()
    );
    let started = go_on(reuse.beginning(), &runtime).runs(false);
    assert_eq!(started, [(vec!["-x=4".to_owned()], ("i0".into(), None))].into());
}

#[test]
fn runs_pass_through_a_chain_of_jobs_and_count_once() {
    let first = run(&job(&[3, 4], 0..5, Strategy::Exhaustive), &usual);
    let second =
        go_on(first.reused_by(&job(&[3, 4], 0..6, Strategy::Exhaustive), 7).beginning(), &usual);
    let both = vec![first.earlier(), second.earlier()];
    let third =
        Reuse::new(job(&[3, 4], 0..6, Strategy::Audit), both, &ReuseOptions::new(8)).unwrap();
    assert_eq!(Vec::from_iter(third.taken().iter().map(|it| it.finished)), [10, 2]);
    assert_eq!(third.taken()[1].left, [(Left::Known, 10)].into());
    assert_eq!(go_on(third.beginning(), &usual).summary.slices, 0);
}

#[test]
fn other_conditions_take_nothing() {
    let old = run(&job(&[3, 4], 0..5, Strategy::Exhaustive), &usual);
    let refusal = |old: &Ran, change: fn(&mut Job)| {
        let mut new = old.job.clone();
        change(&mut new);
        let taken = old.reused_by(&new, 7).taken().remove(0);
        assert_eq!(taken.finished, 0);
        taken.left.into_keys().next().unwrap().to_string()
    };
    assert!(refusal(&old, |job| job.search.measure = Measure::Wall).contains("measured CPU time"));
    assert!(refusal(&old, |job| job.limits.memory = Some(1 << 30)).contains("memory"));
    assert!(refusal(&old, |job| job.seeds = Seeds::PerFile(1)).contains("content and seed"));
    let mut elsewhere = old.clone();
    elsewhere.stored.records.insert(records::CPU_MODEL.to_vec(), b"an abacus".to_vec());
    assert!(refusal(&elsewhere, |_| {}).contains("an abacus"));
    assert!(Reuse::new(old.job.clone(), vec![old.earlier()], &ReuseOptions::new(0)).is_err());
}

#[test]
fn answers_carry_over_so_that_a_wrong_one_is_found_or_stays_found() {
    let mut old = run(&job(&[3, 9], 0..4, Strategy::Exhaustive), &usual);
    let say = |config, instance, text| {
        let facts = Facts { answer: Some(AnswerDigest::new(text, 0.0)), ..Facts::default() };
        Entry::Facts(Pair { config: ConfigId(config), instance: InstanceId(instance) }, facts)
    };
    old.stored.entries.extend([say(0, 3, "wrong"), say(1, 3, "right")]);
    // Only the second job has defaults to settle it, and the third lacks that instance.
    let mut second = job(&[9, 3], 0..4, Strategy::Audit);
    second.default_config = Some(ConfigId(0));
    let second = go_on(old.reused_by(&second, 7).beginning(), &usual);
    let third =
        go_on(second.reused_by(&job(&[9, 3], 0..3, Strategy::Audit), 8).beginning(), &usual);
    for Summary { disqualified, best, .. } in [second.summary, third.summary] {
        assert_eq!((disqualified, best.unwrap().config), (vec![ConfigId(1)], ConfigId(0)));
    }
}

#[test]
fn times_that_have_drifted_are_refused() {
    let old = run(&job(&[3, 4, 5, 6], 0..20, Strategy::Exhaustive), &usual);
    for (factor, is_taken, warnings) in
        [(1.05, true, 0), (1.2, true, 1), (1.4, false, 0), (0.7, false, 0), (1e3, false, 0)]
    {
        let mut reuse = old.reused_by(&old.job, 7);
        let now = |config: &Config, name: &str, seed| {
            Cpu::from_secs(factor * usual(config, name, seed).secs())
        };
        let slices =
            |ran: Ran| ran.stored.entries.iter().filter_map(Entry::slice).copied().collect();
        reuse.spot_check(|job| Ok::<_, ()>(slices(run(&job, &now)))).unwrap();
        let taken = reuse.taken().remove(0);
        assert_eq!(
            (taken.spot_checks, taken.finished > 0, reuse.warnings().len()),
            (9, is_taken, warnings),
            "{factor}"
        );
    }
}

#[test]
fn a_random_split_is_kept_and_test_instances_that_were_chosen_on_are_named() {
    let held_out = |instances: usize, share: f64| {
        let mut job = job(&[9, 3], 0..instances, Strategy::Audit);
        job.default_config = Some(ConfigId(0));
        job.hold_out(share);
        job
    };
    let old = run(&held_out(40, 0.25), &usual);
    let options = ReuseOptions { is_held_out: true, ..ReuseOptions::new(7) };
    let mut new = job(&[9, 3], 0..44, Strategy::Audit);
    (new.default_config, new.search.seed) = (Some(ConfigId(0)), 5);
    new.hold_out(0.25);
    let kept = Reuse::new(new.clone(), vec![old.earlier()], &options).unwrap();
    assert!(old.job.test_instances.iter().all(|it| kept.job().test_instances.contains(it)));
    assert_eq!(kept.warnings(), [""; 0]);
    let named = go_on(old.reused_by(&new, 7).beginning(), &usual);
    assert!(named.summary.warnings.iter().any(|it| it.contains("no longer clean")));

    // The job between them does not have the instance at all.
    let between =
        go_on(old.reused_by(&job(&[9, 3], 50..55, Strategy::Audit), 7).beginning(), &usual);
    let mut last = between.job.clone();
    last.test_instances = vec![old.job.instances[0].clone(), old.job.test_instances[0].clone()];
    assert!(between.reused_by(&last, 8).warnings()[0].starts_with("1 of the 2 test instances"));
}

/// The user knows the old job's draws, and gives the new job a configuration that is fast on just
/// those instances. With the old draws its certificate is false, and with new ones it is not.
#[test]
fn a_job_chosen_to_fit_the_old_draws_is_still_certified_truly() {
    const INSTANCES: usize = 40_000;
    let (mut false_with_old, mut false_with_new) = (0, 0);
    for seed in 0..10 {
        let mut first = job(&[0, 1], 0..INSTANCES, Strategy::LeapsAndBounds);
        first.search.seed = seed;
        let fixed =
            |config: &Config| Cpu::from_secs(if config.args == ["-x=0"] { 0.07 } else { 0.1 });
        let old = run(&first, &|config, _, _| fixed(config));
        let seen: HashSet<_> = old.runs(false).into_iter().map(|(_, (path, _))| path).collect();
        assert!(seen.len() < INSTANCES / 4, "{}", seen.len());
        let runtime = |config: &Config, name: &str, _| match &*config.args[0] {
            "-x=1" => Cpu::from_secs(0.1),
            _ => Cpu::from_secs(if seen.contains(std::path::Path::new(name)) { 0.09 } else { 9.0 }),
        };
        let mut second = first.clone();
        second.configs[0] = Config::new(["-x=2"]);
        let is_false = |ran: Ran| ran.summary.best.unwrap().args == ["-x=2"];
        let (mut same_draws, commit) = old.reused_by(&second, 100 + seed).beginning();
        false_with_new +=
            usize::from(is_false(go_on((same_draws.clone(), commit.clone()), &runtime)));
        same_draws.search.seed = seed;
        false_with_old += usize::from(is_false(go_on((same_draws, commit), &runtime)));
    }
    assert!(false_with_old >= 8 && false_with_new == 0, "{false_with_old}, {false_with_new}");
}

fn exploring(parameters: usize, instances: usize, budget: f64) -> Job {
    let parameter = |at| Parameter::integer(&format!("p{at}"), 0, 9).with_default(7);
    let space = Space::new((0..parameters).map(parameter).collect(), Vec::new()).unwrap();
    let mut job =
        Job::exploring(space, names(0..instances), 0.2, SearchSettings::default()).unwrap();
    job.limits.cpu_budget = Some(Cpu::from_secs(budget));
    job.limits.drift_interval = std::time::Duration::ZERO;
    job
}

#[test]
fn explore_learns_from_the_old_runs_and_starts_at_the_old_winner() {
    let old = run(&exploring(12, 40, 4000.0), &usual);
    let mean = |ran: &Ran| {
        let best = Config::new(&ran.summary.best.as_ref().unwrap().args);
        (0..40).map(|at| usual(&best, &format!("i{at}"), None).secs()).sum::<f64>()
    };
    let new = exploring(12, 44, 300.0);
    let reuse = old.reused_by(&new, 7);
    assert!(reuse.taken()[0].left.keys().all(|it| *it == Left::Known));
    assert_ne!(reuse.job().configs[1..], new.configs[1..], "the sample is drawn again");
    let (warm, cold) = (go_on(reuse.beginning(), &usual), run(&new, &usual));
    assert_eq!(warm.summary.state, State::Certified, "{:?}", warm.summary);
    assert!(old.runs(true).is_disjoint(&warm.runs(false)));
    assert!(mean(&warm) <= 1.02 * mean(&old) && 2.0 * mean(&warm) < mean(&cold));

    // With another parameter no arguments are the same, but the old winner is still a good start.
    let wider = old.reused_by(&exploring(13, 44, 4000.0), 7);
    assert_eq!(wider.taken()[0].finished, 0);
    assert!(mean(&go_on(wider.beginning(), &usual)) <= 1.02 * 1.6 * mean(&old));
}

#[test]
fn a_change_in_the_old_winner_alone_is_refused() {
    let old = run(&job(&Vec::from_iter(3..30), 0..3, Strategy::Exhaustive), &usual);
    let crashes_once = |name: &str, time| if name == "i1" { Table::CRASH } else { time };
    let slows_down = |_: &str, time: Cpu| Cpu::from_secs(2.0 * time.secs());
    type Change = fn(&str, Cpu) -> Cpu;
    let changes: [(Change, _); 2] =
        [(crashes_once, "on i1 fails now"), (slows_down, "take 2.00 times as long")];
    for (seed, (change, expected)) in (1..9).zip(changes.into_iter().cycle()) {
        let now = |config: &Config, name: &str, seed| match usual(config, name, seed) {
            time if config.args == old.summary.best.as_ref().unwrap().args => change(name, time),
            time => time,
        };
        let slices =
            |ran: Ran| ran.stored.entries.iter().filter_map(Entry::slice).copied().collect();
        let mut reuse = old.reused_by(&old.job, seed);
        reuse.spot_check(|job| Ok::<_, ()>(slices(run(&job, &now)))).unwrap();
        let taken = reuse.taken().remove(0);
        assert_eq!(taken.finished, 0);
        let reason = taken.left.into_keys().next().unwrap().to_string();
        assert!(reason.contains(expected), "{reason}");
    }
}

#[test]
fn an_old_job_that_kept_no_environment_is_not_doubted() {
    let old = run(&job(&[3, 4], 0..2, Strategy::Exhaustive), &usual);
    let new = Job { environment: Environment::capture(["PATH"]), ..old.job.clone() };
    let reuse = old.reused_by(&new, 7);
    assert_eq!((reuse.taken()[0].finished, reuse.warnings().len()), (4, 0));
}

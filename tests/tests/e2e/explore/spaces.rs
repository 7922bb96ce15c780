//! Every kind of parameter and rule, with defaults and without.

use super::changes;
use leaps_engine::space::{Parameter, Rule};
use leaps_engine::{Config, Cpu, Instance, Job, SearchSettings, Space, State, Strategy, Summary};

fn job_on(space: Space) -> Job {
    let instances = (0..30).map(|at| Instance::new(format!("i{at}"))).collect();
    let mut job = Job::exploring(space, instances, 0.05, SearchSettings::default()).unwrap();
    job.limits.cpu_budget = Some(Cpu::from_secs(4000.0));
    job
}

fn space(has_defaults: bool) -> Space {
    let mut parameters = vec![
        Parameter::categorical("mode", ["plain", "deep", "odd"]).with_default("plain"),
        Parameter::integer("depth", 1, 4096)
            .on_log_scale()
            .with_default(4)
            .when(Rule::is("mode", ["deep"])),
        Parameter::real("decay", 0.5, 1.0).with_default(0.95),
        Parameter::real("rate", 1e-6, 1.0).on_log_scale().with_default(1e-5),
        Parameter::ordinal("effort", ["low", "mid", "high"]).with_default("mid"),
        Parameter::categorical("unsafe", ["no", "yes"]).with_default("no"),
    ];
    parameters.iter_mut().filter(|_| !has_defaults).for_each(|it| it.default = None);
    let forbidden = Rule::is("mode", ["deep"]).and(Rule::is("unsafe", ["yes"]));
    Space::new(parameters, vec![forbidden]).unwrap()
}

/// At best 1, with `deep` at a depth of 256, a decay of 0.7 and a rate of 0.01; 9 at the defaults.
fn time(config: &Config) -> f64 {
    let text = |name: &str| config.values.iter().find(|it| it.0 == name).map(|it| &*it.1);
    let number = |name: &str| text(name).map(|it| it.parse::<f64>().unwrap());
    let is_deep = text("mode") == Some("deep");
    assert_eq!(text("depth").is_some(), is_deep, "a condition is broken: {config:?}");
    assert!(!is_deep || text("unsafe") == Some("no"), "a forbidden one is run: {config:?}");
    let (decay, rate) = (number("decay").unwrap(), number("rate").unwrap());
    assert!((0.5..=1.0).contains(&decay) && (1e-6..=1.0).contains(&rate), "{config:?}");
    let depth = number("depth").map_or(2.25, |depth| 1.0 + 0.05 * (depth / 256.0).ln().powi(2));
    let shortcut = if text("unsafe") == Some("yes") { 0.9 } else { 1.0 };
    depth
        * shortcut
        * (1.0 + 16.0 * (decay - 0.7).powi(2))
        * (1.0 + (rate / 0.01).log10().powi(2) / 9.0)
}

fn tune(job: &Job) -> (f64, Summary) {
    let runtime = |config: &Config, instance: leaps_engine::InstanceId| {
        Cpu::from_secs(time(config) * (0.5 + f64::from(instance.0) / 30.0))
    };
    let summary = leaps_engine::simulate_with(job, runtime, |_| {}).unwrap().summary().clone();
    assert_eq!(summary.state, State::Certified, "{summary:?}");
    let mut best = Config::default();
    best.values = summary.best.as_ref().unwrap().params.clone();
    (time(&best), summary)
}

#[test]
fn conditions_forbidden_clauses_log_scales_and_reals_are_respected() {
    let (time, summary) = tune(&job_on(space(true)));
    assert!(time < 1.1, "{time}: {summary:?}");
    let mut names =
        Vec::from_iter(changes(&summary).iter().map(|it| it.args[0].split('=').next().unwrap()));
    names.sort_unstable();
    assert_eq!(names, ["-decay", "-depth", "-mode", "-rate"]);
}

#[test]
fn without_defaults_it_starts_from_the_sample() {
    let (time, summary) = tune(&job_on(space(false)));
    assert!(time < 1.1, "{time}: {summary:?}");
    assert!(summary.default_config.is_none() && summary.speedup.is_none());
}

#[test]
fn a_small_space_is_listed_and_costs_little_more_than_its_audit() {
    let levels = Parameter::categorical("level", 1..=9).with_default(6);
    let explored = job_on(Space::new(vec![levels], Vec::new()).unwrap());
    let mut audited = explored.clone();
    audited.search.strategy = Strategy::Audit;
    let [explored, audited] = [explored, audited].map(|job| {
        let runtime = |config: &Config, _| Cpu::from_secs(config.values[0].1.parse().unwrap());
        leaps_engine::simulate_with(&job, runtime, |_| {}).unwrap().summary().clone()
    });
    assert_eq!(explored.best.as_ref().unwrap().args, ["-level=1"]);
    assert_eq!((explored.explored, explored.gamma), (None, None));
    assert!(explored.cpu.spent.secs() <= 1.5 * audited.cpu.spent.secs(), "{explored:?}");
}

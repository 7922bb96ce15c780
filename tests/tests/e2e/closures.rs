//! The builder, and tuning a Rust closure.

use leaps_engine::space::Parameter;
use leaps_engine::{Config, ConfigId, Error, Job, Space, State, Trial, Tuner, tune};
use std::time::Duration;

fn job() -> Job {
    let mode = Parameter::categorical("mode", ["slow", "fast", "error", "panic", "endless"]);
    let space = Space::new(vec![mode.with_default("slow")], vec![]).unwrap();
    Job::builder()
        .space(space)
        .instances(["a", "b", "c"])
        .cutoff(Duration::from_secs(1))
        .build()
        .unwrap()
}

#[test]
fn a_closure_that_fails_panics_or_never_ends_loses_and_the_job_is_kept() {
    let work = |trial: &Trial<'_>| {
        match trial.get::<String>("mode")?.as_str() {
            "slow" => std::thread::sleep(Duration::from_millis(40)),
            "fast" => std::thread::sleep(Duration::from_millis(2)),
            "error" => return Err("no luck".into()),
            "panic" => std::panic::resume_unwind(Box::new("worse luck")),
            _ => {
                while !trial.should_stop() {
                    std::thread::sleep(Duration::from_millis(1));
                }
            }
        }
        Ok(())
    };
    let dir = tempfile::tempdir().unwrap();
    let summary = tune(&dir, job(), work).unwrap();
    assert_eq!(summary.state, State::Certified, "{summary:?}");
    assert_eq!(summary.best.as_ref().unwrap().args, ["-mode=fast"]);
    assert!(summary.failed_runs >= 2);
    assert_eq!(tune(&dir, job(), |_| Err("it must not run again".into())).unwrap(), summary);
}

#[test]
fn the_builder_refuses_what_cannot_run() {
    let base = || Job::builder().configs([Config::new(["-a"])]).instances(["x", "y"]);
    assert_eq!(base().holdout(0.5).build().unwrap().test_instances.len(), 1);
    for bad in
        [Job::builder(), base().holdout(1.0), base().space(job().space.unwrap()), base().seeds(0)]
    {
        assert!(bad.build().is_err());
    }
}

#[test]
fn a_job_with_other_defaults_is_another_job() {
    let dir = tempfile::tempdir().unwrap();
    drop(Tuner::open_or_create(&dir, job()).unwrap());
    let changes: [fn(&mut Job); 3] = [
        |job| job.default_config = Some(ConfigId(1)),
        |job| job.default_config = None,
        |job| job.answers_unchecked = true,
    ];
    for change in changes {
        let mut other = job();
        change(&mut other);
        assert!(matches!(Tuner::open_or_create(&dir, other), Err(Error::OtherJob { .. })));
    }
    assert!(Tuner::open_or_create(&dir, job()).is_ok());
}

#[test]
fn a_job_written_as_json_by_the_first_release_loads() {
    let job = Job::new(vec![Config::new(["-a"])], vec![leaps_engine::Instance::new("x")]);
    let mut json = serde_json::to_value(&job).unwrap();
    let mut keep = |path: &str, fields: &str| {
        let object = json.pointer_mut(path).unwrap().as_object_mut().unwrap();
        object.retain(|key, _| fields.split(' ').any(|field| field == key));
    };
    keep("", "configs default_config gamma instances seeds search limits fingerprints solver");
    keep(
        "/search",
        "strategy stopping epsilon delta zeta kappa0 multiplier seed draw as_published order",
    );
    keep("/limits", "max_suspended max_output stall nice keeper_expiry drift_interval");
    assert_eq!(serde_json::from_value::<Job>(json).unwrap(), job);
}

//! The scenario of a job whose host does the runs: it has no solver, and its instances are names.

use super::arguments::Style;
use super::keys::{OneOrMany, SeedCount, SpaceKeys};
use super::options::{LimitOptions, SearchOptions};
use super::remarks::Remarks;
use super::source::Source;
use super::{first_fault, objective, place, space};
use crate::formats::Result;
use crate::formats::text::Text;
use leaps_engine::space::ArgumentStyle;
use leaps_engine::{Instance, Job, Measure, Strategy};
use serde::Deserialize;
use std::collections::HashSet;

/// What a job stores as its solver.
const SOLVER: &str = r#"{"kind":"host"}"#;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Keys {
    solver: SolverKeys,
    space: SpaceKeys,
    instances: InstanceKeys,
    search: SearchOptions,
    limits: LimitOptions,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a [solver] table")]
struct SolverKeys {
    param_format: Option<String>,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields, expecting = "an [instances] table")]
struct InstanceKeys {
    names: Option<OneOrMany>,
    test: Option<OneOrMany>,
    holdout: Option<f64>,
    seeds: Option<SeedCount>,
}

/// The job, and the warnings about it.
pub(crate) fn load(text: Text) -> Result<(Job, Vec<String>)> {
    let (source, keys) = Source::of::<Keys>(text)?;
    let mut remarks = Remarks::default();
    let mut job = Job::new(Vec::new(), Vec::new());
    // No run can be suspended, which the other strategies pay more for.
    job.search.strategy = Strategy::Explore;
    keys.search.apply(&mut job.search);
    keys.limits.apply(&mut job.limits);
    if job.search.measure == Measure::Reported {
        objective::without_proof([&keys.search; 2], &mut job, &mut remarks);
    }
    first_fault(&job.search, &job.limits).map_or(Ok(()), |fault| Err(place(&source, fault)))?;
    let format = keys.solver.param_format.as_deref().map(ArgumentStyle::new).transpose();
    let format = format.map_err(|cause| source.error(&["solver", "param_format"], cause))?;
    let style = Style::of_host(format.unwrap_or_default());
    let space = space::resolve(&source, &keys.space, &style, &job.search, &mut remarks)?;
    (job.configs, job.default_config, job.gamma) = (space.configs, space.default, space.gamma);
    (job.space, job.solver) = (space.space, SOLVER.to_owned());
    set_instances(&source, &keys.instances, &mut job)?;
    super::list_fresh_seeds(&mut job);
    job.validate().map_err(|fault| place(&source, fault))?;
    Ok((job, remarks.warnings))
}

fn set_instances(source: &Source, keys: &InstanceKeys, job: &mut Job) -> Result<()> {
    let refuse = |key: &str, cause: &str| Err(source.error(&["instances", key], cause));
    let named = |names: &Option<OneOrMany>| {
        Vec::from_iter(names.iter().flat_map(OneOrMany::as_slice).map(Instance::new))
    };
    (job.instances, job.test_instances) = (named(&keys.names), named(&keys.test));
    job.seeds = keys.seeds.map(|seeds| seeds.0).unwrap_or_default();
    let tests: HashSet<_> = job.test_instances.iter().map(|test| test.path.as_os_str()).collect();
    job.instances.retain(|instance| !tests.contains(instance.path.as_os_str()));
    match keys.holdout {
        _ if job.instances.is_empty() => {
            return refuse(
                "names",
                "[instances] needs `names`, with at least one that is not in `test`",
            );
        }
        Some(_) if !tests.is_empty() => {
            return refuse("holdout", "give `test` or `holdout`, not both");
        }
        Some(share) if share > 0.0 && share < 1.0 => job.hold_out(share),
        Some(_) => return refuse("holdout", "holdout must be above 0 and below 1"),
        None => {}
    }
    match job.test_instances.is_empty() || job.default_config.is_some() {
        true => Ok(()),
        false => {
            refuse("test", "a test compares the answer with the defaults, and the space has none")
        }
    }
}

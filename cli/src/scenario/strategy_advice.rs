//! Tells a user who has named no strategy when the default is far from the cheapest.

use leaps_engine::Job;

/// LeapsAndBounds runs each configuration on about this many instances over δ, or on all.
const DRAWS_TIMES_DELTA: f64 = 60.0;
/// The audit runs a few configurations on every instance, and each other one about this often.
const AUDITED_IN_FULL: f64 = 2.0;
const RUNS_PER_RIVAL: f64 = 15.0;
/// The saving that is worth a line.
const FAR_LESS: f64 = 2.0;

/// From the job's shape alone, so it needs no run.
pub(super) fn cheaper_strategy(job: &Job) -> Option<String> {
    let (configs, instances) = (job.configs.len() as f64, job.instance_count()? as f64);
    let by_default = configs * instances.min(DRAWS_TIMES_DELTA / job.search.delta);
    let by_audit = AUDITED_IN_FULL * instances + configs * instances.min(RUNS_PER_RIVAL);
    let is_sample = job.gamma.is_some();
    (by_default >= FAR_LESS * by_audit).then(|| {
        format!(
            "Advice: no strategy is named, so this is leaps-and-bounds. --strategy audit would prove \
             the same for far less CPU time{}.",
            if is_sample { ", and --strategy explore would search the whole space" } else { "" }
        )
    })
}

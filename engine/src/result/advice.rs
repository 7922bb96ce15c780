//! Explains why no configuration meets δ, and which settings would give a certificate.

use super::summary::Advice;
use super::timeouts::Misses;
use crate::job::{ConfigId, Cpu, Job, Pair, Strategy};
use crate::runs::ledger::{Ledger, highest_cap};
use crate::search::Standing;

/// Advice allows this many standard errors for the instances that have not run.
const CAUTION: f64 = 3.0;

/// Says how often `config`, the job's best, misses. The words follow another sentence.
pub(super) fn for_missed_delta(
    job: &Job,
    ledger: &Ledger,
    config: ConfigId,
    standing: &Standing,
) -> (String, Advice) {
    let is_exact = job.search.strategy.audits() || job.search.strategy == Strategy::Exhaustive;
    let times =
        ledger.instances_of(config).map(|instance| ledger.known(Pair { config, instance }).time());
    // Each run overshoots its cap by a little, so the cap was somewhat below the longest.
    let reached = times.max().unwrap_or_default().min(highest_cap(&job.limits)).times(0.95);
    let cap = if is_exact { standing.tau.unwrap_or(reached) } else { reached };
    let mut misses = Misses::of(ledger, config, cap);
    let mut at_worst = misses;
    if !is_exact {
        // The runs that finished at all would finish under the audit's cap too. Those that were
        // stopped below this cap are, at worst, all slow.
        let ended = Misses::of(ledger, config, Cpu::MAX).runs;
        misses.capped = misses.runs.saturating_sub(ended);
        at_worst.runs = Misses::of(ledger, config, Cpu::from_nanos(1)).runs;
        at_worst.capped = at_worst.runs - ended;
    }
    let advice = advise(job, &at_worst, is_exact);
    let role = if standing.fastest.is_some() { "fastest" } else { "leader" };
    let (index, finding, next) = (config.0, finding(job, &misses), in_words(job, advice));
    (format!(". The {role}, configuration {index}, {finding}{next}"), advice)
}

fn finding(job: &Job, misses: &Misses) -> String {
    let (count, runs) = (misses.count(), misses.runs);
    let verb = match (misses.capped, misses.failed) {
        _ if count == runs => return "has finished no instance".to_owned(),
        (_, 0) => "times out",
        (0, _) => "fails",
        _ => "times out or fails",
    };
    let sample = if Some(runs) == job.instance_count() { "" } else { " that it has run" };
    let share = (1e3 * count as f64 / runs as f64).round() / 10.0;
    format!("{verb} on {share} % of the instances{sample} ({count} of {runs})")
}

/// A share that the misses among all `instances` are very unlikely to pass (Wilson's bound).
fn highest_share(misses: &Misses, instances: f64) -> f64 {
    let (count, runs) = (misses.count() as f64, misses.runs as f64);
    // The instances that have not run differ from their expected share by chance, too.
    let z = CAUTION * (1.0 + runs / (instances - runs).max(1.0)).sqrt();
    let spread = (count * (runs - count) / runs + z * z / 4.0).sqrt();
    let bound = (count + z * z / 2.0 + z * spread) / (runs + z * z);
    (count + bound * (instances - runs)) / instances
}

fn advise(job: &Job, misses: &Misses, is_exact: bool) -> Advice {
    let fails_rarely = misses.failed as f64 <= job.search.delta * misses.runs as f64 / 2.0;
    let may_raise_cutoff = fails_rarely && job.limits.cutoff.is_some() && !job.is_recorded;
    let otherwise = Advice { may_raise_cutoff, ..Advice::default() };
    // The audit needs a list, and what the others need depends on more than the misses.
    let Some(instances) = job.instance_count() else { return otherwise };
    let share = highest_share(misses, instances as f64);
    let delta = (share > job.search.delta).then(|| ((100.0 * share + 1e-9).floor() + 1.0) / 100.0);
    if misses.count() == misses.runs || delta.is_some_and(|delta| delta >= 1.0) {
        return otherwise;
    }
    Advice { strategy: (!is_exact).then_some(Strategy::Audit), delta, ..otherwise }
}

fn in_words(job: &Job, advice: Advice) -> String {
    let strategy = advice.strategy.map_or("", |_| " --strategy audit");
    let delta = advice.delta.map(|delta| match job.limits.cutoff {
        Some(_) => format!(" --delta {delta} (or rank by PAR10 with{strategy} --penalty 10)"),
        None => format!(" --delta {delta}"),
    });
    let flags = format!("{strategy}{}", delta.unwrap_or_default());
    let cutoff = if advice.may_raise_cutoff { ". It may help to raise cutoff" } else { "" };
    match job.instance_count() {
        None => {
            format!("{cutoff}. With a number of seeds, the audit can certify any share below 100 %")
        }
        Some(_) if flags.is_empty() => cutoff.to_owned(),
        Some(_) => format!("{cutoff}. To certify it, use{flags}"),
    }
}

//! The instances that a configuration misses: what they hide, and which settings would allow them.

use crate::job::{ConfigId, Cpu, InstanceId, Job, Pair, Strategy};
use crate::result::summary::{Advice, Best};
use crate::runs::ledger::{Known, Ledger, highest_cap};
use crate::search::Standing;

/// The standard errors that advice allows for the instances that have not run.
const CAUTION: f64 = 3.0;
/// A rival is named if it has finished this many of the answer's misses, or all of them.
const FEWEST_FINISHES: usize = 3;
/// Each must take the answer this many times as long.
const CLEARLY: f64 = 1.5;

/// Of a configuration's runs under one cap.
#[derive(Default)]
pub(super) struct Misses {
    /// Those that have ended or reached the cap.
    pub runs: usize,
    pub capped: usize,
    pub failed: usize,
}

fn instances(job: &Job, ledger: &Ledger, config: ConfigId) -> Vec<InstanceId> {
    match config.index() < job.configs.len() {
        true => ledger.instances_of(config).collect(),
        false => (0..job.test_ids().start).map(InstanceId).collect(),
    }
}

impl Misses {
    pub(super) fn of(job: &Job, ledger: &Ledger, config: ConfigId, cap: Cpu) -> Misses {
        let mut misses = Misses::default();
        for pair in
            instances(job, ledger, config).into_iter().map(|instance| Pair { config, instance })
        {
            let is_known = ledger.capped(pair, cap).is_some();
            misses.runs += usize::from(is_known);
            match ledger.known(pair) {
                Known::Never => misses.failed += 1,
                _ => misses.capped += usize::from(is_known && !ledger.finishes_within(pair, cap)),
            }
        }
        misses
    }

    fn count(&self) -> usize {
        self.capped + self.failed
    }

    /// A share that the misses among all `instances` are very unlikely to pass (Wilson's bound).
    fn highest_share(&self, instances: usize) -> f64 {
        let (count, runs) = (self.count() as f64, self.runs as f64);
        // Those that have not run differ from their expected share by chance, too.
        let z = CAUTION * (1.0 + runs / (instances as f64 - runs).max(1.0)).sqrt();
        let spread = (count * (runs - count) / runs + z * z / 4.0).sqrt();
        let bound = (count + z * z / 2.0 + z * spread) / (runs + z * z);
        (count + bound * (instances as f64 - runs)) / instances as f64
    }
}

/// How often `config`, the best of a job that δ has stopped, misses, and what would certify it.
pub(super) fn shortfall(
    job: &Job,
    ledger: &Ledger,
    config: ConfigId,
    standing: &Standing,
) -> (String, Advice) {
    let reached = |instance| match ledger.known(Pair { config, instance }) {
        Known::AtLeast(time) | Known::Finished(time) => time,
        Known::Never => Cpu::ZERO,
    };
    let is_exact = job.search.strategy.audits() || job.search.strategy == Strategy::Exhaustive;
    let highest = instances(job, ledger, config).into_iter().map(reached).max().unwrap_or_default();
    // A run overshoots its cap a little, and each by another amount.
    let inexact = || Cpu::from_secs(0.95 * highest.secs().min(highest_cap(&job.limits).secs()));
    let cap = standing.tau.filter(|_| is_exact).unwrap_or_else(inexact);
    let mut misses = Misses::of(job, ledger, config, cap);
    let mut at_worst =
        Misses::of(job, ledger, config, if is_exact { cap } else { Cpu::from_nanos(1) });
    if !is_exact {
        // The runs that finished at all would finish under the audit's cap too.
        let finished = Misses::of(job, ledger, config, Cpu::MAX);
        misses.capped = misses.runs - finished.runs.min(misses.runs);
        // Those that were stopped sooner are the slow ones.
        at_worst.capped = at_worst.runs - finished.runs;
    }
    let role = if standing.fastest.is_some() { "fastest" } else { "leader" };
    let name = format!("The {role}, configuration {},", config.0);
    let advice = advise(job, &at_worst, is_exact);
    if misses.count() == misses.runs {
        return (format!("{name} has finished no instance{}", in_words(job, advice)), advice);
    }
    let verb = match (misses.capped, misses.failed) {
        (_, 0) => "times out",
        (0, _) => "fails",
        _ => "times out or fails",
    };
    let sample = if Some(misses.runs) == job.instance_count() { "" } else { " that it has run" };
    let share = (1e3 * misses.count() as f64 / misses.runs as f64).round() / 10.0;
    let words = format!(
        "{name} {verb} on {share} % of the instances{sample} ({} of {})",
        misses.count(),
        misses.runs
    );
    (words + &in_words(job, advice), advice)
}

fn advise(job: &Job, misses: &Misses, is_exact: bool) -> Advice {
    let fails_rarely = misses.failed as f64 <= job.search.delta * misses.runs as f64 / 2.0;
    let may_raise_cutoff = fails_rarely && job.limits.cutoff.is_some() && !job.is_recorded;
    let otherwise = Advice { may_raise_cutoff, ..Advice::default() };
    // The audit needs a list, and what the others need depends on more than the misses.
    let Some(instances) = job.instance_count() else { return otherwise };
    let share = misses.highest_share(instances);
    let delta =
        Some(((100.0 * share + 1e-9).floor() + 1.0) / 100.0).filter(|_| share > job.search.delta);
    match misses.count() < misses.runs && delta.is_none_or(|delta| delta < 1.0) {
        true => Advice { strategy: (!is_exact).then_some(Strategy::Audit), delta, ..otherwise },
        false => otherwise,
    }
}

/// Sentences that follow another.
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

/// What the cap hides about an answer that is proved under `tau`.
pub(super) fn warnings(job: &Job, ledger: &Ledger, best: &Best, tau: Cpu) -> Vec<String> {
    let missed = best.capped_runs + best.failed_runs;
    let part = missed as f64 * tau.secs() / (best.runs as f64 * best.capped_mean.secs());
    if job.search.penalty.is_some() || missed == 0 {
        return Vec::new();
    }
    let swamped = (part > 0.5).then(|| {
        format!(
            "most of the answer's mean ({:.0} %) is caps: {missed} of its {} runs count as {}, so \
             epsilon says little about its speed on the others",
            100.0 * part.min(1.0),
            best.runs,
            tau.rounded_up()
        )
    });
    swamped.into_iter().chain(steadier_rival(job, ledger, best.config, tau)).collect()
}

/// The rival that is clearly faster on the most of the answer's misses, if it is on nearly all that
/// it has run.
fn steadier_rival(job: &Job, ledger: &Ledger, answer: ConfigId, tau: Cpu) -> Option<String> {
    let on = |config, instance| Pair { config, instance };
    let is_missed = |&it: &InstanceId| {
        ledger.capped(on(answer, it), tau).is_some() && !ledger.finishes_within(on(answer, it), tau)
    };
    let missed = Vec::from_iter(instances(job, ledger, answer).into_iter().filter(is_missed));
    let score = |rival: ConfigId| {
        let runs =
            || missed.iter().map(|&it| [rival, answer].map(|config| ledger.known(on(config, it))));
        let gains = Vec::from_iter(runs().filter_map(|runs| match runs {
            [Known::Finished(own), Known::Never] => Some(own),
            [Known::Finished(own), Known::AtLeast(other) | Known::Finished(other)] => {
                Some(own).filter(|own| CLEARLY * own.secs() <= other.secs())
            }
            _ => None,
        }));
        let (finished, longest) = (gains.len(), *gains.iter().max()?);
        let is_no_gain = |runs: &[Known; 2]| match *runs {
            [Known::Finished(own), Known::Finished(other)] => CLEARLY * own.secs() > other.secs(),
            [Known::AtLeast(own), _] => own >= longest,
            [own, _] => own == Known::Never,
        };
        let tried = finished + runs().filter(is_no_gain).count();
        let is_clear = finished >= FEWEST_FINISHES.min(missed.len()) && 4 * finished >= 3 * tried;
        let others = || Misses::of(job, ledger, rival, tau.max(longest));
        let share = missed.len() as f64 / job.instance_count().unwrap_or(usize::MAX) as f64;
        let misses_less = |it: Misses| 2.0 * it.count() as f64 <= share * it.runs as f64;
        (is_clear && misses_less(others())).then_some((finished, tried, longest, rival))
    };
    let rivals = ledger.candidates().filter(|&it| it != answer && it.index() < job.configs.len());
    let (finished, tried, longest, rival) =
        rivals.filter_map(score).max_by_key(|it| (it.0, std::cmp::Reverse(it.2)))?;
    Some(format!(
        "{} hits the cap far less often: of the {} instances that the answer does not finish \
         within it, it was tried on {tried} and finished {finished}, each within {}. If those matter, \
         lower delta or set a penalty",
        job.describe(rival),
        missed.len(),
        longest.rounded_up()
    ))
}

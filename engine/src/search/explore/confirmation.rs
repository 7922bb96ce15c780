//! Decides from fresh pairs whether an answer is faster than the defaults.
//!
//! The pairs are looked at once, when they are over. How many there are depends only on the budget
//! and on the interval's width, so the look is a fair one.
//!
//! - Where the pairs ran on 20 or more of the files that the job was tuned on, a small gain must
//!   also stand out between those files. Otherwise it may be the luck that made the answer lead.
//!   Small is within ε, or twice over for an answer that is not on the job's list.
//!   The files on which the search ran the answer are left out of that test or, if they are the
//!   most, the test is ten times stricter.
//! - The pairs may miss rare long runs: about three times the defaults' time, or up to nine where
//!   all runs vary much. If the job has seen one, the gain must also hold with the search's runs
//!   added. The long runs that count are the answer's own, and those of configurations that share a
//!   change with it, unless a repeat shows that they belong to that configuration on that instance.

use super::searcher::Searcher;
use super::trimming::Findings;
use crate::comparison::{self, RISK};
use crate::job::{ConfigId, Cpu, Job};
use crate::runs::ledger::Ledger;
use crate::runs::score::{Objective, RunEnd};
use crate::search::contract::Request;
use crate::search::pairs::{Pairs, Plan, Pool};
use serde::{Deserialize, Serialize};

/// The confirmation takes at most this share of the budget.
pub(super) const MOST_SHARE: f64 = 0.2;
/// It may take this many times as long for the pairs without which nothing could be shown.
pub(super) const MOST_STRETCH: f64 = 1.25;
/// More pairs are of no use once the interval's ends are within this factor of each other.
const NARROW: f64 = 1.05;
/// The pairs are planned so that the expected gain is this many standard errors. Two show it, and
/// the rest allow for bad luck and for a search that flatters its leader.
const STANDARD_ERRORS: f64 = 6.0;

/// One answer's confirmation.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Attempt {
    /// The configuration as the search knows it. The pairs may run its short line.
    pub config: ConfigId,
    /// Its mean time on the training instances.
    pub mean: Cpu,
    pub findings: Findings,
    pub plan: Plan,
    /// How many pairs should show the gain, by the search's own runs.
    pub needed: usize,
    /// The time that the pairs may take.
    pub allowance: Cpu,
    /// Once it is over: the number of pairs, and whether they have shown a gain.
    pub outcome: Option<(usize, bool)>,
}

/// The chance of a false gain that the attempt with this `number` may take. The shares of 5 % are
/// 1/2, 1/6, 1/12 and so on, which add up to one.
pub(super) fn risk(number: usize) -> f64 {
    2.0 * RISK / ((number + 1) * (number + 2)) as f64
}

/// One more than could ever show a gain, so that a single unlucky pair need not decide.
pub(super) fn fewest_pairs(number: usize) -> usize {
    comparison::fewest_pairs(risk(number)) + 1
}

/// How many pairs on so many `instances` should show the leader's gain, by the search's own runs.
pub(super) fn pairs_needed(searcher: &Searcher, number: usize, instances: usize) -> f64 {
    if searcher.configs.default == searcher.leader {
        return 0.0;
    }
    let Some((gain, defaults)) = searcher.gain.zip(searcher.profile_of_defaults()) else {
        return 0.0;
    };
    // Too few pairs lose the whole gain and too many only a little search, so this plans for bad news.
    let gain = gain.least().max(1e-3);
    // Long runs count for more, so unequal instances are worth fewer pairs.
    let inequality = searcher.model.inequality();
    let for_spread = |variance: f64| 2.0 * variance * inequality * (STANDARD_ERRORS / gain).powi(2);
    let in_rounds = for_spread(searcher.timings.noise())
        .max(fewest_pairs(number).next_multiple_of(instances).max(2 * instances) as f64);
    let variance = match defaults.variance_beside(&searcher.profile, &searcher.timings) {
        _ if instances == 1 => searcher.timings.noise(),
        Some(measured) => measured.max(searcher.timings.noise()),
        None => searcher.model.variance(),
    };
    // Estimating the spread costs about two pairs.
    in_rounds.min((for_spread(variance) + 2.0).max(fewest_pairs(number) as f64))
}

pub(super) struct Confirming {
    pub pairs: Pairs,
    /// The time that one pair is expected to take.
    expected: Cpu,
    fewest: usize,
    needed: usize,
    risk: f64,
    /// The number of pairs at which the interval's width is looked at next, unless it is narrow.
    next_look: Option<usize>,
}

impl Confirming {
    pub(super) fn new(
        attempt: &Attempt,
        number: usize,
        expected: Cpu,
        job: &Job,
        pool: &Pool,
        ledger: &Ledger,
    ) -> Confirming {
        let fewest = fewest_pairs(number);
        // Every test instance gets its pair, if the allowance lasts.
        let next_look = Some(pool.whole_rounds(2 * fewest).max(job.test_ids().len()));
        Confirming {
            pairs: Pairs::new(attempt.plan.clone(), pool, ledger),
            expected,
            fewest,
            needed: attempt.needed,
            risk: risk(number),
            next_look,
        }
    }

    /// The next run, for a job that has this much of its budget `left`.
    pub(super) fn next(
        &mut self,
        allowance: Cpu,
        left: Cpu,
        workers: usize,
        job: &Job,
        pool: &Pool,
        ledger: &Ledger,
    ) -> Option<Request> {
        self.pairs.advance(pool, ledger);
        let Pairs { complete, spent, round_time, .. } = self.pairs;
        if self.next_look.is_some_and(|look| complete >= look) {
            let interval = self
                .pairs
                .plan
                .paired_runs(complete, pool)
                .compare(Objective::of(job), ledger)
                .interval(job);
            let is_narrow = interval.is_some_and(|[low, high]| high <= NARROW * low);
            self.next_look =
                (!is_narrow).then_some(pool.whole_rounds(complete + complete.div_ceil(4)));
        }
        let each = (spent + self.expected).secs() / (complete + 1) as f64;
        let affordable = complete + ((allowance - spent).min(left).secs() / each) as usize;
        // Two whole rounds give a far narrower interval than one pair fewer, so they may cost a little more.
        let two_rounds = round_time.map_or(2.0 * pool.len() as f64 * each, |it| 2.0 * it.secs());
        let is_near =
            two_rounds <= (MOST_STRETCH * allowance.secs()).min(spent.secs() + left.secs());
        let affordable = if is_near { affordable.max(2 * pool.len()) } else { affordable };
        // A few more pairs than are needed would hardly narrow the interval.
        let affordable =
            if affordable < 2 * self.fewest { affordable.min(self.needed) } else { affordable };
        // Pairs count in their order, so the other workers need several each while a slow one ends.
        let wanted = self
            .next_look
            .map_or(complete, |look| pool.usable(affordable).min(look + 4 * (workers - 1)))
            .max(pool.whole_rounds(self.fewest));
        self.pairs.next(wanted, workers, pool, ledger)
    }

    /// Whether the complete pairs show a gain for `attempt`.
    pub(super) fn shows_gain(
        &self,
        attempt: &Attempt,
        searcher: &Searcher,
        job: &Job,
        pool: &Pool,
        ledger: &Ledger,
    ) -> bool {
        let pairs =
            attempt.plan.paired_runs(self.pairs.complete, pool).compare(Objective::of(job), ledger);
        let is_gain = |interval: Option<[f64; 2]>| interval.is_some_and(|[low, _]| low > 1.0);
        // Here a failure of the defaults counts as the cap too, since mending it is a gain.
        let interval = pairs.interval_at(self.risk, true, job);
        // A proof would insist on a listed configuration's gain beyond ε, wherever that comes from.
        // But the luckiest of the many that a search makes up can gain as much.
        let is_listed = attempt.config.index() < searcher.configs.listed;
        let small = (1.0 + job.search.epsilon).powi(if is_listed { 1 } else { 2 });
        let is_small = interval.is_some_and(|[low, _]| low <= small);
        let searched = searcher.timings.runs_of(attempt.config).map(|run| run.pair.instance);
        if !is_gain(interval)
            || is_small && pairs.may_be_luck(self.risk, searched, job)
            || ledger.is_disqualified(attempt.plan.configs[0])
        {
            return false;
        }
        // Rare long runs may be missing from the pairs. If the job has seen any, the gain must hold
        // with its other runs added.
        let objective = Objective { penalty: None, ..Objective::of(job) };
        let (cap, usual) =
            (objective.worst(attempt.plan.cap, ledger.highest_cost()).0, searcher.usual_cost());
        let mut others = searcher.runs_beside_defaults(attempt.config);
        others.extend(searcher.chance_long_runs(attempt.config, cap));
        // A pair that does not count may have been cut short by the end of the budget.
        for run in self.pairs.left_out(pool) {
            let Some(score) = objective.score(ledger, run, attempt.plan.cap) else { continue };
            let beside = [score.cost.0, searcher.usual_cost_on(run.instance)];
            if score.end != RunEnd::Failed && searcher.has_long_run(&[beside]) {
                let is_exact = score.end == RunEnd::Finished || score.gap.is_some();
                others.push(if is_exact { beside } else { [cap, usual] });
            }
        }
        if !searcher.has_long_run(&others) {
            return true;
        }
        others.extend(pairs.independent_costs(job, true));
        is_gain(comparison::interval(&others, self.risk))
    }
}

//! What the stages after the search will cost, and the budget of a job that has none.

use super::searcher::Searcher;
use crate::job::{ConfigId, Cpu, Pair};
use crate::runs::ledger::{Known, Ledger};
use crate::search::audit::{FLOOR, Settings, expected_draws, round_risk};

/// The shares for the answer and for the audit are this many times their expected costs.
const MARGIN: (f64, f64) = (1.25, 1.4);
/// This share of the budget is kept for what no estimate covers, such as the runs under way.
const SLACK: f64 = 0.02;
/// Whatever the proof needs, the first search gets this many runs of the defaults for each
/// parameter, within these shares of the budget.
const LEAST_RUNS_PER_PARAMETER: usize = 8;
const LEAST_SEARCH: (f64, f64) = (0.2, 0.42);
/// A proof is not begun early if its share is this many times what is left.
const OUT_OF_REACH: f64 = 1.7;
/// A job with no budget searches for this many runs of the defaults for each parameter, within
/// these limits.
const RUNS_PER_PARAMETER: usize = 20;
const SEARCH_RUNS: (usize, usize) = (1_000, 6_000);
/// And it allows this many for each configuration on its list.
const RUNS_PER_RIVAL: usize = 15;
/// Finding that no configuration meets δ takes up to this many runs to the cutoff, and one for each.
const HORIZONS_TO_GIVE_UP: f64 = 15.0;

/// CPU time in seconds.
#[derive(Clone, Copy, Default)]
pub(super) struct Reserve {
    /// For measuring the answer in full.
    answer: f64,
    /// For auditing the list.
    audit: f64,
    pub test: f64,
    /// What a search needs to have a fair chance of a gain.
    search: f64,
}

impl Reserve {
    /// For an answer whose mean runtime is `mean`, proved in the round with this number.
    pub(super) fn new(
        searcher: &Searcher,
        settings: &Settings,
        round: u32,
        mean: Cpu,
        tests: Tests,
        ledger: &Ledger,
    ) -> Reserve {
        let (mean, instances) = (mean.secs().max(1e-9), settings.instances as f64);
        let (risk, size) = (round_risk(round, settings.zeta), searcher.drawn_size());
        // The model's means are of the solved instances. Each of the others counts, and may cost, τ.
        let (unsolved, endless) = searcher.unsolved(ledger);
        let misses_delta = settings.penalty.is_none() && unsolved > settings.delta;
        let usual = (mean * (1.0 - unsolved) / settings.ratio()).max(mean);
        let is_at_cutoff = settings.penalty.is_some() && unsolved > 0.0;
        let tau = if is_at_cutoff { settings.highest_cap.secs().max(mean) } else { usual };
        let miss = if is_at_cutoff { settings.miss(settings.highest_cap).secs() } else { tau };
        let (solved, missed) = ((1.0 - unsolved) * mean, unsolved * miss);
        let weights = [(1.0 - unsolved) * (mean + FLOOR * missed).sqrt(), unsolved * miss.sqrt()];
        let on_unsolved = weights[1] / (weights[0] + weights[1]);
        let census = |ratio: f64| instances * (ratio * solved + unsolved * endless * tau);
        let cost = |rival: &f64| {
            // One that is faster would become the answer.
            let most = tau / mean;
            let ratio = (rival / mean).clamp(1.0, most);
            let margin = (ratio * solved + missed) / (solved + missed) * (1.0 + settings.epsilon);
            // Runs that reach τ do not vary.
            let noise =
                searcher.noise() * ((1.0 - ratio / most) * solved / (solved + missed)).sqrt();
            let each =
                on_unsolved * endless * tau + (1.0 - on_unsolved) * mean * (ratio * size).min(most);
            (expected_draws(margin, noise, risk, instances) * each).min(census(ratio))
        };
        let horizon = settings.horizon(Cpu::from_secs(tau)).secs();
        let screening = if misses_delta {
            (HORIZONS_TO_GIVE_UP + settings.configs as f64) * endless * horizon
        } else {
            0.0
        };
        let expected = |means: Vec<f64>| means.iter().map(cost).sum::<f64>() / means.len() as f64;
        let rivals = searcher.listed_means().zip((0..).map(ConfigId));
        let audit: f64 =
            rivals.map(|(means, it)| expected(means) * unpaid_share(it, instances, ledger)).sum();
        Reserve {
            answer: MARGIN.0 * (census(1.0) + screening),
            audit: MARGIN.1 * audit,
            test: tests.cost(mean),
            search: (LEAST_RUNS_PER_PARAMETER * searcher.parameters()) as f64 * tests.default_mean,
        }
    }

    pub(super) fn proof(self) -> f64 {
        self.answer + self.audit
    }

    pub(super) fn total(self) -> f64 {
        self.proof() + self.test
    }

    /// What a search may spend of `whole`, if a certificate stands already.
    pub(super) fn for_further_search(self, whole: f64) -> f64 {
        (1.0 - SLACK) * whole - self.total()
    }

    /// The same for the first search, which has `spent` so much.
    pub(super) fn for_first_search(self, whole: f64, spent: f64) -> f64 {
        let least = self.search.clamp(LEAST_SEARCH.0 * whole, LEAST_SEARCH.1 * whole);
        // A proof that is out of reach is best brought nearer by a faster answer.
        let is_out_of_reach = self.total() > OUT_OF_REACH * (whole - spent.max(least));
        let without_audit = self.for_further_search(whole) + self.audit;
        least.max(if is_out_of_reach { without_audit } else { self.for_further_search(whole) })
    }
}

/// The share of the instances on which an audit of `config` would still cost something.
fn unpaid_share(config: ConfigId, instances: f64, ledger: &Ledger) -> f64 {
    let (mut runs, mut failed, mut finished) = (0, 0, 0);
    for instance in ledger.instances_of(config) {
        runs += 1;
        match ledger.known(Pair { config, instance }) {
            Known::Never => failed += 1,
            Known::Finished(_) => finished += 1,
            Known::AtLeast(_) => {}
        }
    }
    // One that has only ever failed will go on failing at once.
    if runs > 0 && failed == runs { 0.0 } else { 1.0 - f64::from(failed + finished) / instances }
}

/// The test instances.
#[derive(Clone, Copy)]
pub(super) struct Tests {
    pub count: usize,
    /// The defaults' mean runtime, in seconds.
    pub default_mean: f64,
}

impl Tests {
    /// For an answer with this mean runtime.
    pub(super) fn cost(self, mean: f64) -> f64 {
        1.1 * self.count as f64 * (self.default_mean + mean)
    }
}

pub(super) fn own_budget(settings: &Settings, parameters: usize, tests: Tests) -> Cpu {
    let search = (RUNS_PER_PARAMETER * parameters).clamp(SEARCH_RUNS.0, SEARCH_RUNS.1);
    let runs = search + 2 * (settings.instances + tests.count) + RUNS_PER_RIVAL * settings.configs;
    Cpu::from_secs(runs as f64 * tests.default_mean)
}

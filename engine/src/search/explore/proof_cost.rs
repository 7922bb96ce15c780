//! A guess at what the audit of an answer will cost, so that the search can leave that much.

use super::searcher::Searcher;
use crate::job::{ConfigId, Cpu, InstanceId, Pair};
use crate::runs::ledger::{Known, Ledger};
use crate::search::audit::{FLOOR, Settings, expected_draws, round_risk};

/// The guess is this many times the expected cost, since a proof that is cut off proves nothing.
pub(super) const MARGIN: f64 = 1.4;
/// Finding that no configuration meets δ takes up to this many runs to the cutoff, and one for each.
const HORIZONS_TO_GIVE_UP: f64 = 15.0;

/// In seconds.
#[derive(Clone, Copy, Default)]
pub(super) struct ProofCost {
    /// For running the answer on every instance.
    pub census: f64,
    /// For showing that no listed configuration is faster.
    pub rivals: f64,
}

impl ProofCost {
    /// For a proof of `answer` in the audit's round with this number.
    pub(super) fn new(
        answer: ConfigId,
        searcher: &Searcher,
        settings: &Settings,
        round: u32,
        ledger: &Ledger,
    ) -> ProofCost {
        let (timings, instances) = (&searcher.timings, settings.instances as f64);
        let behind_leader = searcher.ratio(answer, &searcher.profile_of(answer)).mean.exp();
        let mean = searcher.profile.mean(&searcher.model) * behind_leader;
        // The audit draws long instances more often.
        let sizes = |power: f64| {
            (0..timings.solved.len())
                .map(|at| (searcher.model.size(at) / searcher.model.mean_size()).powf(power))
                .sum::<f64>()
        };
        let (risk, size) = (round_risk(round, settings.zeta), sizes(1.5) / sizes(0.5));
        // The mean is that of the solved instances. Each of the others counts as τ, and costs that
        // much unless it simply fails.
        let tried = (timings.solved.len() + timings.unsolved.len()) as f64;
        let fails = |&&instance: &&InstanceId| {
            ledger.known(Pair { config: answer, instance }) == Known::Never
        };
        let unsolved = timings.unsolved.len() as f64 / tried;
        let endless = 1.0
            - timings.unsolved.iter().filter(fails).count() as f64
                / timings.unsolved.len().max(1) as f64;
        let is_at_cutoff = settings.penalty.is_some() && unsolved > 0.0;
        let tau = mean.max(if is_at_cutoff {
            settings.highest_cap.secs()
        } else {
            mean * (1.0 - unsolved) / settings.ratio()
        });
        let miss = if is_at_cutoff { settings.miss(settings.highest_cap).secs() } else { tau };
        let (solved, missed) = ((1.0 - unsolved) * mean, unsolved * miss);
        let weights = [(1.0 - unsolved) * (mean + FLOOR * missed).sqrt(), unsolved * miss.sqrt()];
        let on_unsolved = weights[1] / (weights[0] + weights[1]);
        let census = |ratio: f64| instances * (ratio * solved + unsolved * endless * tau);
        let cost = |ratio: &f64| {
            // The search flatters its leader. A rival that is faster would become the answer.
            let most = tau / mean;
            let ratio = (ratio / behind_leader / (1.0 + settings.epsilon / 2.0)).clamp(1.0, most);
            let margin = (ratio * solved + missed) / (solved + missed) * (1.0 + settings.epsilon);
            // Runs that reach τ do not vary.
            let noise = searcher.model.variance().sqrt()
                * ((1.0 - ratio / most) * solved / (solved + missed)).sqrt();
            let each =
                on_unsolved * endless * tau + (1.0 - on_unsolved) * mean * (ratio * size).min(most);
            (expected_draws(margin, noise, risk, instances) * each).min(census(ratio))
        };
        let of_rival = |rival: ConfigId| {
            let ratios = searcher.likely_slowdowns(rival);
            ratios.iter().map(cost).sum::<f64>() / ratios.len() as f64
                * unpaid_share(rival, instances, ledger)
        };
        let rivals: f64 = searcher
            .configs
            .ids()
            .take(settings.configs)
            .filter(|&rival| rival != answer)
            .map(of_rival)
            .sum();
        let misses_delta = settings.penalty.is_none() && unsolved > settings.delta;
        let horizons = if misses_delta {
            (HORIZONS_TO_GIVE_UP + settings.configs as f64) * endless
        } else {
            0.0
        };
        let screening = horizons * settings.horizon(Cpu::from_secs(tau)).secs();
        ProofCost {
            census: MARGIN * (census(1.0) * unpaid_share(answer, instances, ledger) + screening),
            rivals: MARGIN * rivals,
        }
    }

    pub(super) fn total(self) -> f64 {
        self.census + self.rivals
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

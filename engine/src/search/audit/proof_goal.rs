//! Says what the proof must show of each rival, given the configurations that have run on every
//! instance. Running a configuration on every instance is called its census.

use super::rival::Rival;
use super::round::Round;
use super::settings::Settings;
use crate::job::ConfigId;

/// A rival is measured further only while it looks faster by this many standard errors.
const STANDARD_ERRORS: f64 = 1.0;
/// A rival needs this many draws before it can look faster, since fewer give no usable error.
const FEWEST_DRAWS: usize = 6;
/// The share by which a rival must look faster lies in this range. It rises with a census's cost.
const GAINS: (f64, f64) = (0.005, 0.03);
/// A gain of 1 % saves the audit about 1.2 runs for each rival.
const RUNS_SAVED_PER_GAIN: f64 = 120.0;

/// Under a penalty, a rival is also measured while it may be faster by this share of ε.
const CLOSE_GAIN: f64 = 0.1;
/// A rival "may be faster" if its estimate is within this many standard errors of being so.
const DOUBT: f64 = 3.0;
/// All rivals that only may be faster share as many runs as this many censuses have.
const CENSUSES_FOR_DOUBT: usize = 12;

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Goal {
    /// The answer so far, which is measured in full and, unless the round is lenient, meets δ.
    pub incumbent: ConfigId,
    /// Its capped total, in seconds.
    pub total: f64,
    pub misses: usize,
    /// The lowest total measured in full, whether or not its configuration meets δ.
    pub fastest: (ConfigId, f64),
    /// Whether τ is too low for the usual ratio to the mean, so that misses may swamp the totals.
    pub is_swamped: bool,
    epsilon: f64,
    /// The seconds by which a rival must look faster to be worth its census.
    gain: f64,
    /// A rival that only may be faster is measured for at most this many draws.
    doubt_draws: usize,
}

impl Goal {
    /// Returns `None` if none of `rivals` can be the answer. The round's anchor, if a search has
    /// chosen it, stays the incumbent unless another is faster by more than ε.
    pub(super) fn new<'a>(
        rivals: impl Iterator<Item = &'a Rival> + Clone,
        round: &Round,
        settings: &Settings,
    ) -> Option<Goal> {
        let (epsilon, instances) = (settings.epsilon, settings.instances);
        let measured = rivals.filter_map(|rival| Some((rival, rival.exact()?)));
        let fastest = measured.clone().min_by(|a, b| a.1.total_cmp(&b.1))?;
        let goal = |(rival, total): (&Rival, f64), gain: f64| {
            let usual = settings.ratio() * round.tau.secs() * instances as f64;
            let is_swamped = rival.misses() > 0 && total > 1.01 * usual;
            let miss = round.miss.unwrap_or(round.tau).secs();
            let finished = (total - rival.misses() as f64 * miss).max(0.0);
            let has_doubt = round.miss > Some(round.tau) && rival.misses() > 0;
            Goal {
                incumbent: rival.config,
                total,
                misses: rival.misses(),
                fastest: (fastest.0.config, fastest.1),
                is_swamped: is_swamped || has_doubt,
                epsilon,
                gain: gain * if is_swamped { finished } else { total },
                doubt_draws: match has_doubt && round.list.is_empty() {
                    true => CENSUSES_FOR_DOUBT * instances / settings.configs,
                    false => 0,
                },
            }
        };
        let among = |allowed: usize| {
            let mut fit = measured.clone().filter(|(rival, _)| rival.misses() <= allowed);
            let best = fit.clone().min_by(|a, b| a.1.total_cmp(&b.1))?;
            let chosen =
                fit.find(|measured| !round.list.is_empty() && measured.0.config == round.anchor);
            let chosen = chosen.map(|chosen| goal(chosen, epsilon / (1.0 + epsilon)));
            let census_in_gain = instances as f64 / (RUNS_SAVED_PER_GAIN * settings.configs as f64);
            let best = goal(best, census_in_gain.clamp(GAINS.0, GAINS.1));
            Some(chosen.filter(|goal| !goal.is_blocked()).unwrap_or(best))
        };
        let fit = among(settings.misses_allowed_at(round.tau));
        match round.lenient_up_to {
            Some(_) => fit.filter(|goal| !goal.is_blocked()).or_else(|| among(instances - 1)),
            None => fit,
        }
    }

    /// The ε that holds if no total is below `lower`. It may be infinite.
    pub(super) fn epsilon_at(&self, lower: f64) -> f64 {
        if lower >= self.total { 0.0 } else { self.total / lower - 1.0 }
    }

    /// Whether the incumbent is too far behind a configuration that misses δ.
    pub(super) fn is_blocked(&self) -> bool {
        self.epsilon_at(self.fastest.1) > self.epsilon
    }

    /// Whether a rival whose total is at least `lower` needs no more runs.
    pub(super) fn is_met_by(&self, lower: f64) -> bool {
        match self.is_blocked() {
            false => self.epsilon_at(lower) <= self.epsilon,
            // Only another incumbent can help, and this rival is too slow to be it.
            true => lower > (1.0 + self.epsilon) * self.fastest.1,
        }
    }

    /// The total that rivals must be shown to reach.
    pub(super) fn target(&self) -> f64 {
        self.total / (1.0 + self.epsilon)
    }

    /// Whether `rival` looks faster than the incumbent by enough to pay for its census.
    pub(super) fn is_challenged_by(&self, rival: &Rival) -> bool {
        let looks_faster =
            |(total, error)| total + STANDARD_ERRORS * error < self.total - self.gain;
        let estimate = match self.is_swamped {
            true => rival.paired_estimate().map(|(total, error, _)| (total, error)),
            false => rival.estimate(),
        };
        rival.draws() >= FEWEST_DRAWS && estimate.is_some_and(looks_faster)
    }

    /// Whether `rival` may yet prove faster. Under a penalty a few instances decide the ranking, and
    /// ε is soon proved of configurations that are far apart in it.
    pub(super) fn is_in_doubt_about(&self, rival: &Rival) -> bool {
        let target = self.total * (1.0 - CLOSE_GAIN * self.epsilon);
        let may_be_faster = |(total, error, one_draw): (f64, f64, f64)| {
            total - rival.aside.missing - DOUBT * (error + 2.0 * one_draw) < target
        };
        rival.draws() < self.doubt_draws
            && rival.drawn() < target
            && rival.paired_estimate().is_none_or(may_be_faster)
    }
}

//! Says what a configuration's changes count against it, so that answers are short and keep their gain.
//!
//! Amounts are logarithms of time.

use super::{Phase, Searcher};
use crate::job::ConfigId;
use crate::search::explore::race::FEWEST_INSTANCES;

/// Each change must save half of one run's spread, since luck would pass for a smaller gain, but at
/// least this share of the time and at most that.
pub(super) const PRICE: [f64; 2] = [0.001, 0.008];
/// The price where length matters little. It only keeps out what the model takes to be idle.
pub(crate) const TOKEN_PRICE: f64 = 0.002;
/// An answer is *short* if it has at most this many changes, which a user can still read.
pub(crate) const SHORT_ANSWER: usize = 10;
/// A short answer wins unless it gives up more than this share of the time that the leader saves.
const GIVEN_UP_FOR_SHORT: f64 = 1.0 / 3.0;
/// No number of changes counts for more than a factor of 1.5, so a far faster configuration always leads.
const MOST_HANDICAP: f64 = 0.4;

impl Searcher {
    /// What each change of a short answer must save.
    pub(crate) fn price(&self) -> f64 {
        let is_sampled = self.timings.order.len() > FEWEST_INSTANCES;
        let spread = if is_sampled { self.model.variance() } else { self.timings.noise() }.sqrt();
        if self.configs.default.is_some() { (spread / 2.0).clamp(PRICE[0], PRICE[1]) } else { 0.0 }
    }

    /// The price of all its changes.
    pub(super) fn handicap(&self, config: ConfigId) -> f64 {
        let (changes, price) = (self.configs.change_count(config), self.price());
        let beyond = changes.saturating_sub(SHORT_ANSWER);
        let mut total = price * (changes - beyond) as f64 + price.min(PRICE[0]) * beyond as f64;
        // Until its last part the search follows the fastest, under whose caps it makes more runs.
        if beyond > 0 && self.phase > Phase::Open {
            let gain = self.gain.map_or(0.0, |gain| gain.mean.max(0.0));
            total += (GIVEN_UP_FOR_SHORT * gain.exp_m1()).ln_1p();
        }
        // What the audit prefers is faster by ε, and must not lose for its length alone.
        total.min(if self.phase == Phase::Trimming { self.epsilon.ln_1p() } else { MOST_HANDICAP })
    }
}

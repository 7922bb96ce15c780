//! Says what a configuration's changes count against it, so that answers are short and keep their gain.
//!
//! Length is paid for out of the gain. A small gain needs every part of it to pass its confirmation,
//! while a large one can spare some for an answer that is easier to read. Amounts are logarithms of time.

use super::{Phase, Searcher};
use crate::job::ConfigId;
use crate::search::explore::race::{FEWEST_INSTANCES, Ratio};

/// The least and the most that a change of a short answer must save.
const PRICE: [f64; 2] = [0.001, 0.008];
/// Between those, it must bring this share of the gain that is beyond doubt.
const SHARE_OF_GAIN: f64 = 0.025;
/// Beyond this many parameters the least price grows with their number, as do the idle ones that luck favours.
const MANY_PARAMETERS: f64 = 150.0;
/// The price where length matters little. It only keeps out what the model takes to be idle.
pub(super) const TOKEN_PRICE: f64 = 0.002;
/// An answer is *short* if it has at most this many changes, which a user can still read.
pub(crate) const SHORT_ANSWER: usize = 10;
/// A short answer wins over a faster, long one if it is itself this many times as fast as the defaults.
const AMPLE_SPEEDUP: f64 = 1.8;
/// But no number of changes counts for more than a factor of 1.5, so a far faster configuration always leads.
const MOST_HANDICAP: f64 = 0.4;

impl Searcher {
    /// What each change of a short answer must save on the model's surface, by the leader's gain. It is
    /// nothing unless the defaults are a point of the space.
    pub(crate) fn price(&self) -> f64 {
        self.gain.filter(|_| self.configs.axes.has_defaults).map_or(0.0, |gain| self.price_at(gain))
    }

    fn price_at(&self, gain: Ratio) -> f64 {
        let least = PRICE[0] * (self.configs.axes.all.len() as f64 / MANY_PARAMETERS).max(1.0);
        (SHARE_OF_GAIN * gain.least()).max(least).min(self.highest_price())
    }

    /// The price keeps luck from passing for a gain, so it need not exceed half of one run's spread.
    pub(super) fn highest_price(&self) -> f64 {
        let is_sampled = self.timings.order.len() > FEWEST_INSTANCES;
        let spread = if is_sampled { self.model.variance() } else { self.timings.noise() }.sqrt();
        (spread / 2.0).clamp(PRICE[0], PRICE[1])
    }

    /// What the length of `config` counts against it, where its mean over the leader's is `ratio`. It is
    /// negative if `config` is the shorter. It must not depend on which of the two leads, or they would
    /// take turns.
    pub(super) fn handicap(&self, config: ConfigId, leader: ConfigId, ratio: Ratio) -> f64 {
        let Some(leaders) = self.gain else { return 0.0 };
        let own = Ratio {
            mean: leaders.mean - ratio.mean,
            deviation: leaders.deviation.max(ratio.deviation),
        };
        let price = self.price_at(leaders).max(self.price_at(own));
        let is_leader_long = self.configs.change_count(leader) > SHORT_ANSWER;
        let gain_of_long = if is_leader_long { leaders.mean } else { own.mean };
        // Until its last part the search follows the fastest, under whose caps it makes more runs.
        let spare = if self.phase == Phase::Open { 0.0 } else { gain_of_long - AMPLE_SPEEDUP.ln() };
        // What the audit prefers is faster by ε, and must not lose for its length alone.
        let most = if self.phase == Phase::Trimming { self.epsilon.ln_1p() } else { MOST_HANDICAP };
        let cost =
            |config| cost_of_length(self.configs.change_count(config), price, spare).min(most);
        cost(config) - cost(leader)
    }
}

/// What so many `changes` cost. Those beyond a short answer's are cheap, but together they cost at least
/// the gain that a long answer has to `spare`.
fn cost_of_length(changes: usize, price: f64, spare: f64) -> f64 {
    let of_short = price * changes.min(SHORT_ANSWER) as f64;
    match changes.saturating_sub(SHORT_ANSWER) {
        0 => of_short,
        beyond => of_short + spare.max(price.min(TOKEN_PRICE) * beyond as f64),
    }
}

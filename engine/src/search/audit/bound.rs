//! A lower bound on a total that holds after every draw. docs/audit.md has the proof.

use super::weights::{BETS, Mass, ODDS, SHARES};

/// The bound is worked out after each of the first draws, then whenever they have grown by this part.
const GROWTH: usize = 32;
/// Newton's method starts near the bound, so few steps are needed.
const NEWTON_STEPS: usize = 2;

#[cfg(test)]
thread_local! {
    /// Multiplies the risk, so that tests can show that they would catch a bound that is too loose.
    pub(crate) static LOOSENING: std::cell::Cell<f64> = const { std::cell::Cell::new(1.0) };
}

pub(super) struct Bound {
    /// The instances that are not drawn yet.
    pub left: Mass,
    pub draws: usize,
    /// The times drawn, in seconds.
    sum: f64,
    /// For each bet: the logarithm of its share times its payouts over the wealth to be reached.
    log_payouts: [f64; BETS],
    /// For a claimed total m, a bet's fair prices add up to `cushions + odds · (slope · m − offset)`.
    cushions: [f64; BETS],
    slope: f64,
    offset: f64,
    due: usize,
    /// The highest total that has been refuted.
    refuted: f64,
}

impl Bound {
    /// For a total over instances of mass `all`. It is ever too high with probability at most `risk`.
    pub(super) fn new(all: Mass, risk: f64) -> Bound {
        #[cfg(test)]
        let risk = risk * LOOSENING.get();
        Bound {
            left: all,
            draws: 0,
            sum: 0.0,
            log_payouts: SHARES.map(|share| (share * risk).ln()),
            cushions: [0.0; BETS],
            slope: 0.0,
            offset: 0.0,
            due: 1,
            refuted: 0.0,
        }
    }

    pub(super) fn value(&self) -> f64 {
        self.refuted.max(self.sum)
    }

    /// Takes the next draw: an instance of mass `drawn`, on which the capped time was `time`.
    pub(super) fn add(&mut self, drawn: Mass, time: f64) {
        let chance = drawn.weight / self.left.weight;
        let unit = self.left.time;
        for (bet, odds) in ODDS.into_iter().enumerate() {
            let payout = drawn.cushion[bet] / drawn.weight + odds * time / (chance * unit);
            self.log_payouts[bet] += payout.ln();
            self.cushions[bet] += self.left.cushion[bet] / self.left.weight;
        }
        self.slope += 1.0 / unit;
        self.offset += self.sum / unit;
        self.sum += time;
        self.left = self.left - drawn;
        self.draws += 1;
        if self.draws == self.due {
            self.due += 1 + self.draws / GROWTH;
            self.raise();
        }
    }

    /// The logarithm of the wealth is convex and falls with the total, so Newton's method, begun
    /// at a total that is refuted, only visits such totals.
    fn raise(&mut self) {
        let draws = self.draws as f64;
        let reached_alone = |bet: usize| {
            (draws * (self.log_payouts[bet] / draws).exp() - self.cushions[bet]) / ODDS[bet]
        };
        let held = self.slope * self.value() - self.offset;
        let mut claim = (0..BETS).map(reached_alone).fold(held, f64::max);
        for _ in 0..NEWTON_STEPS {
            let (mut wealth, mut fall) = (0.0, 0.0);
            for (bet, odds) in ODDS.into_iter().enumerate() {
                let price = (self.cushions[bet] + odds * claim) / draws;
                let part = (self.log_payouts[bet] - draws * price.ln()).exp();
                wealth += part;
                fall += part * odds / price;
            }
            let step = wealth.ln() * wealth / fall;
            if !step.is_finite() || step <= 0.0 {
                break;
            }
            claim += step;
        }
        self.refuted = self.refuted.max((claim + self.offset) / self.slope);
    }
}

/// About how many of `instances` are drawn until the bound reaches a total that the true one is
/// `margin` times, where the logarithm of one run's time varies by `noise`.
pub(in crate::search) fn expected_draws(margin: f64, noise: f64, risk: f64, instances: f64) -> f64 {
    let alone = |(odds, share): (f64, f64)| {
        let stake = odds / (1.0 + odds);
        let payout = 1.0 + stake * (margin - 1.0);
        // The anchor's runs vary as much as the rival's.
        let growth = payout.ln() - (stake * margin * noise / payout).powi(2);
        -(share * risk).ln() / growth.max(0.0)
    };
    let draws = 0.5 + ODDS.into_iter().zip(SHARES).map(alone).fold(f64::INFINITY, f64::min);
    // Each draw also leaves less to be bounded.
    instances * (1.0 - (-draws / instances).exp())
}

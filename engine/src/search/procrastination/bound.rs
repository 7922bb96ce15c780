//! A lower confidence bound on a mean that holds at every sample size at once.
//!
//! For independent x ≥ 0 of mean μ, ∏(1 + λ(x/μ − 1)) is a martingale, so by Ville's inequality it
//! ever reaches 1/α with probability at most α. It rises with each x, so anything from 0 to x may
//! stand in for x, however it was chosen. And log(1 + λu) ≥ λu − ψu² for u ≥ −1, with
//! ψ = −log(1 − λ) − λ, which leaves a quadratic in 1/μ that needs only two sums.

/// λ is tried at 1/2, 1/4 and so on, this many times.
const BETS: i32 = 14;

/// Values that are not negative.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Sample {
    pub count: u32,
    pub sum: f64,
    pub squares: f64,
}

impl Sample {
    pub(super) fn of(values: impl Iterator<Item = f64>) -> Sample {
        values.fold(Sample::default(), |mut sample, value| {
            sample.count += 1;
            sample.raise(0.0, value);
            sample
        })
    }

    /// Replaces one of the values.
    #[inline]
    pub(super) fn raise(&mut self, from: f64, to: f64) {
        self.sum += to - from;
        self.squares += to * to - from * from;
    }

    /// Above the true mean with probability at most `risk`.
    pub(super) fn lower_bound(&self, risk: f64) -> f64 {
        let evidence = (f64::from(BETS) / risk).ln();
        let bound = |lambda: f64| {
            let psi = -(-lambda).ln_1p() - lambda;
            let linear = (lambda + 2.0 * psi) * self.sum;
            let constant = (lambda + psi) * f64::from(self.count) + evidence;
            let discriminant = linear * linear - 4.0 * psi * self.squares * constant;
            if discriminant < 0.0 { 0.0 } else { (linear + discriminant.sqrt()) / (2.0 * constant) }
        };
        (1..=BETS).map(|bet| bound(0.5_f64.powi(bet))).fold(0.0, f64::max)
    }
}

//! Decides when to give up on a configuration that does not finish its runs.

/// The best-ranked configuration may time out on at least this many instances, as one may be
/// chance.
const LEAST_PATIENCE: usize = 2;
/// No configuration may time out on more instances than this, since each costs a whole cutoff.
pub(super) const MOST_PATIENCE: usize = 6;
/// A count of successes is too low if chance would give it with less than this probability.
const UNLIKELY: f64 = 0.002;

/// Returns how many timeouts the configuration at `rank` is allowed on `missed` hard instances.
pub(super) fn patience(missed: usize, rank: usize) -> usize {
    (missed / 3).clamp(LEAST_PATIENCE, MOST_PATIENCE).div_ceil(rank + 1)
}

/// Whether `hits` of `tries` are too few for a chance of `share` each, by Chernoff's bound.
pub(super) fn is_unlikely(hits: usize, tries: usize, share: f64) -> bool {
    let seen = hits as f64 / tries as f64;
    let part = |seen: f64, share: f64| if seen > 0.0 { seen * (seen / share).ln() } else { 0.0 };
    let divergence = || part(seen, share) + part(1.0 - seen, 1.0 - share);
    seen < share && tries as f64 * divergence() > -UNLIKELY.ln()
}

//! When to give up on a configuration that does not finish its runs.

/// The first in rank may run to the cutoff on a third of the missed instances, within these limits.
const LEAST_PATIENCE: usize = 2;
pub(super) const MOST_PATIENCE: usize = 6;
/// A count is unlikely if chance gives so low a one less often than this.
const UNLIKELY: f64 = 0.002;

/// How many of so many `missed` instances may be run to the cutoff in vain at this `rank`.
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

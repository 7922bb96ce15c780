//! The numbers that follow from a job's settings.

use crate::job::{Cpu, Job};
use crate::runs::ledger::HIGHEST_CAP;

/// The list of caps ends here, since a multiplier near 1 would make it endless.
pub(super) const MOST_CAPS: usize = 10_000;

pub(super) struct Plan {
    pub epsilon: f64,
    pub delta: f64,
    /// The share of ζ of each of a configuration's four bounds.
    pub risk: f64,
    pub kappa0: Cpu,
    pub kappa_max: Cpu,
    /// No run gets more: κ̄, or the cutoff if that is lower.
    pub top: Cpu,
    pub is_top_the_cutoff: bool,
    /// κ0 times the multiplier's powers, with `top` in place of the first one that passes it.
    /// Only crashes, which need no further run, take a configuration to the caps above `top`.
    pub caps: Vec<Cpu>,
    /// 3βn/ζ.
    events: f64,
}

impl Plan {
    pub(super) fn new(job: &Job) -> Plan {
        let (search, cutoff) = (&job.search, job.limits.cutoff.unwrap_or(HIGHEST_CAP));
        let kappa_max = search.kappa_max.unwrap_or(cutoff).min(HIGHEST_CAP);
        let top = kappa_max.min(cutoff);
        let raise = |&cap: &Cpu| {
            let grown = (cap.nanos() as f64 * search.growth()).round() as u64;
            let limit = if cap < top { top } else { HIGHEST_CAP };
            (cap < limit).then(|| Cpu::from_nanos(grown.max(cap.nanos() + 1)).min(limit))
        };
        let beta = (kappa_max.secs() / search.kappa0.secs()).log2().max(1.0);
        let configs = job.configs.len() as f64;
        Plan {
            epsilon: search.epsilon,
            delta: search.delta,
            risk: search.zeta / (4.0 * configs),
            kappa0: search.kappa0,
            kappa_max,
            top,
            is_top_the_cutoff: search.kappa_max.is_none_or(|given| cutoff < given),
            caps: std::iter::successors(Some(search.kappa0), raise).take(MOST_CAPS).collect(),
            events: 3.0 * beta * configs / search.zeta,
        }
    }

    /// q, for a configuration that has started `k` draws.
    pub(super) fn queue_length(&self, k: u32) -> usize {
        let k = f64::from(k);
        (12.0 / self.epsilon.powi(2) * (self.events * k * k).ln()).ceil() as usize
    }
}

//! Runs one configuration on every instance, under a cap that grows until it fixes τ.

use super::batch::Batch;
use super::terms::{Terms, finishes_within};
use crate::job::{ConfigId, Cpu, InstanceId};
use crate::ledger::{Known, Ledger};

/// The least growth of the cap from one pass to the next, which bounds the cost of restarts.
const GROWTH: f64 = 1.4;

pub(super) enum Finding {
    /// The configuration meets δ under this τ.
    Tau(Cpu),
    /// It meets δ under no cap that is allowed.
    Unfit,
    /// Its τ is above the census's ceiling.
    AboveCeiling,
}

pub(super) struct Census {
    pub config: ConfigId,
    pub batch: Batch,
    ceiling: Cpu,
    /// Of this pass's runs so far: their capped times in seconds, and how many never finish.
    total: f64,
    hopeless: usize,
}

impl Census {
    pub(super) fn new(config: ConfigId, all: &[InstanceId], cap: Cpu, ceiling: Cpu) -> Census {
        let batch = Batch::product(&[config], all, cap);
        Census { config, batch, ceiling, total: 0.0, hopeless: 0 }
    }

    pub(super) fn advance(&mut self, terms: &Terms, ledger: &Ledger) -> Option<Finding> {
        if ledger.is_disqualified(self.config) {
            return Some(Finding::Unfit);
        }
        loop {
            let cap = self.batch.cap;
            while let Some((pair, time)) = self.batch.take_known(ledger) {
                self.total += time.secs();
                self.hopeless += usize::from(match cap == terms.highest_cap {
                    true => !finishes_within(pair, cap, ledger),
                    false => ledger.known(pair) == Known::Never,
                });
            }
            if self.hopeless > terms.allowed_misses() {
                return Some(Finding::Unfit);
            }
            if self.batch.left() > 0 {
                return None;
            }
            let caps = self.caps_in_total(terms, ledger);
            if self.total <= caps * cap.secs() {
                return Some(Finding::Tau(self.lowest_tau(caps, terms, ledger)));
            }
            if cap == terms.highest_cap {
                return Some(Finding::Tau(cap));
            }
            if cap >= self.ceiling {
                return Some(Finding::AboveCeiling);
            }
            let next = terms.cap((1.1 * self.total / caps).max(GROWTH * cap.secs() + 1e-9));
            self.batch = Batch::new(self.batch.pairs().to_vec(), next);
            (self.total, self.hopeless) = (0.0, 0);
        }
    }

    /// How many times τ the capped total may be: 3δN/4, or more where failed runs alone come near
    /// that. It stays below the misses allowed plus one, so Markov's inequality gives δ.
    fn caps_in_total(&self, terms: &Terms, ledger: &Ledger) -> f64 {
        let pairs = self.batch.pairs().iter();
        let failed = pairs.filter(|&&pair| ledger.known(pair) == Known::Never).count();
        let usual = terms.ratio() * terms.instances as f64;
        let halfway = (failed + terms.allowed_misses() + 1) as f64 / 2.0;
        if 1.5 * failed as f64 > usual { usual.max(halfway) } else { usual }
    }

    /// The lowest τ whose capped total is at most `caps` times τ. The pass's cap is one such.
    fn lowest_tau(&self, caps: f64, terms: &Terms, ledger: &Ledger) -> Cpu {
        let pairs = self.batch.pairs().iter();
        let mut times: Vec<Cpu> = pairs.filter_map(|&pair| self.batch.time(pair, ledger)).collect();
        times.sort_unstable();
        let mut below: f64 = times.iter().map(|time| time.secs()).sum();
        for (above, longest) in times.iter().rev().enumerate() {
            let tau = below / (caps - above as f64);
            if tau >= longest.secs() {
                // One more nanosecond, so that rounding cannot leave τ too low.
                return terms.cap(tau + 1e-9).min(self.batch.cap);
            }
            below = (below - longest.secs()).max(0.0);
        }
        self.batch.cap
    }
}

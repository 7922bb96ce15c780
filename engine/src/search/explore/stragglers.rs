//! Looks past τ at the instances on which a candidate is far slower than the defaults.
//!
//! A change can help on most instances and be ruinous on a few. The model sees little of that,
//! since it averages logarithms of capped times, and the certificate sees it only up to τ.

use crate::job::{ConfigId, Cpu, InstanceId, Pair};
use crate::runs::ledger::{Known, Ledger};
use crate::search::audit::Batch;

/// A straggler takes the candidate this many times as long as the defaults.
const SLOWDOWN: f64 = 2.0;
/// Their cause is looked for once they make up this share of the candidate's total.
const NOTABLE: f64 = 0.15;
/// It takes at least so many of them to tell a cause from chance, and no more than so many are run.
const PROBES: (usize, usize) = (2, 4);

/// A candidate and the defaults, which are both known on every instance up to τ.
pub(super) struct Stragglers {
    config: ConfigId,
    /// Each with the defaults' time, the worst first.
    instances: Vec<(InstanceId, Cpu)>,
    /// The candidate's total on the other instances, and the defaults' on all, in seconds.
    rest: f64,
    defaults_total: f64,
    pub batch: Batch,
}

impl Stragglers {
    pub(super) fn find(
        [config, default]: [ConfigId; 2],
        all: &[InstanceId],
        tau: Cpu,
        ledger: &Ledger,
    ) -> Stragglers {
        let secs =
            |config, instance| ledger.capped(Pair { config, instance }, tau).unwrap_or(tau).secs();
        let (mut instances, mut rest, mut defaults_total) = (Vec::new(), 0.0, 0.0);
        for &instance in all {
            let (own, known) =
                (secs(config, instance), ledger.known(Pair { config: default, instance }));
            // The defaults' own long runs count in full too, where the candidate's is known.
            defaults_total += match known {
                Known::Finished(time) | Known::AtLeast(time) if own < tau.secs() => time.secs(),
                _ => secs(default, instance),
            };
            match known {
                Known::Finished(time) if own > SLOWDOWN * time.secs() => {
                    instances.push((instance, time));
                }
                _ => rest += own,
            }
        }
        let excess = |&(instance, time): &(InstanceId, Cpu)| secs(config, instance) - time.secs();
        instances.sort_by(|a, b| excess(b).total_cmp(&excess(a)));
        let pairs = instances.iter().map(|&(instance, _)| Pair { config, instance }).collect();
        Stragglers { config, instances, rest, defaults_total, batch: Batch::new(pairs, tau) }
    }

    /// Doubles their cap until they finish, or the candidate is no faster than the defaults, or the
    /// cap is `highest`. Says whether that is done.
    pub(super) fn advance(&mut self, highest: Cpu, ledger: &Ledger) -> bool {
        while self.batch.is_complete(ledger) {
            let (pairs, cap) = (self.batch.pairs(), self.batch.cap);
            let is_done =
                pairs.iter().all(|&pair| !matches!(ledger.known(pair), Known::AtLeast(_)));
            if is_done || cap >= highest || self.cancel_the_gain(ledger) {
                return true;
            }
            self.batch = Batch::new(pairs.to_vec(), (cap + cap).min(highest));
        }
        false
    }

    fn total(&self, ledger: &Ledger) -> f64 {
        let times = self.batch.pairs().iter().filter_map(|&pair| self.batch.time(pair, ledger));
        times.map(Cpu::secs).sum()
    }

    pub(super) fn cancel_the_gain(&self, ledger: &Ledger) -> bool {
        !self.instances.is_empty() && self.rest + self.total(ledger) >= self.defaults_total
    }

    /// How many times longer they make the candidate's total, if that is worth looking into.
    pub(super) fn cost(&self, ledger: &Ledger) -> Option<f64> {
        let usual: f64 = self.instances.iter().map(|(_, time)| time.secs()).sum();
        let cost = (self.rest + self.total(ledger)) / (self.rest + usual);
        (cost > 1.0 + NOTABLE && self.instances.len() >= PROBES.0).then_some(cost)
    }

    pub(super) fn config(&self) -> ConfigId {
        self.config
    }

    /// Runs `variants`, which each undo one of the candidate's changes, on the worst of them.
    pub(super) fn ablate(&self, variants: Vec<ConfigId>) -> Ablation {
        let probe = |&(instance, time): &(InstanceId, Cpu)| {
            Batch::product(&variants, &[instance], Cpu::from_secs(SLOWDOWN * time.secs()))
        };
        let probes = self.instances.iter().take(PROBES.1).map(probe).collect();
        Ablation { variants, probes }
    }
}

/// Finds the change that makes the stragglers.
pub(super) struct Ablation {
    variants: Vec<ConfigId>,
    pub probes: Vec<Batch>,
}

impl Ablation {
    pub(super) fn is_complete(&mut self, ledger: &Ledger) -> bool {
        self.probes.iter_mut().all(|probe| probe.is_complete(ledger))
    }

    /// The position of the one variant that mends most probes, if no other does. Where the
    /// stragglers were bad luck, most variants mend them.
    pub(super) fn cause(&self, ledger: &Ledger) -> Option<usize> {
        let mends = |at: &usize| {
            let finishes = |probe: &&Batch| matches!(ledger.known(probe.pairs()[*at]), Known::Finished(it) if it <= probe.cap);
            2 * self.probes.iter().filter(finishes).count() > self.probes.len()
        };
        let mut menders = (0..self.variants.len()).filter(mends);
        menders.next().filter(|_| menders.next().is_none())
    }
}

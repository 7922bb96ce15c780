//! What every stage of an audit needs to know of the job.

use crate::job::{ConfigId, Cpu, Job, Pair, SearchSettings};
use crate::runs::ledger::{Known, Ledger, highest_cap};
use crate::runs::score::Objective;
use rand::{RngCore, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// With no cutoff, a run is taken never to end after this many times the longest that has ended,
const HORIZON_OVER_LONGEST: f64 = 1000.0;
/// and after at least this many seconds.
const LEAST_HORIZON: f64 = 3600.0;

#[derive(Clone, Copy)]
pub(in crate::search) struct Settings {
    pub configs: usize,
    pub default: Option<ConfigId>,
    pub instances: usize,
    pub epsilon: f64,
    pub delta: f64,
    /// The most instances that may take the answer longer than τ.
    pub allowed_misses: usize,
    pub penalty: Option<f64>,
    pub zeta: f64,
    pub seed: u64,
    pub cutoff: Option<Cpu>,
    pub lowest_cap: Cpu,
    pub highest_cap: Cpu,
}

impl Settings {
    pub fn new(job: &Job) -> Settings {
        let highest_cap = highest_cap(&job.limits);
        let instances = job.instance_count().unwrap_or(job.instances.len());
        Settings {
            configs: job.configs.len(),
            default: job.default_config,
            instances,
            epsilon: job.search.epsilon,
            // With a penalty, δ would only steer the caps.
            delta: job.search.penalty.map_or(job.search.delta, |_| SearchSettings::default().delta),
            penalty: job.search.penalty,
            allowed_misses: job.search.allowed_misses(instances),
            zeta: job.search.zeta,
            seed: job.search.seed,
            cutoff: job.limits.cutoff,
            lowest_cap: job.search.kappa0.min(highest_cap),
            highest_cap,
        }
    }

    /// The cap nearest to `secs` that may be asked for.
    pub fn cap(&self, secs: f64) -> Cpu {
        Cpu::from_secs(secs).clamp(self.lowest_cap, self.highest_cap)
    }

    /// The same settings for another round, after one under `tau` has been blocked.
    pub fn above(self, tau: Cpu) -> Settings {
        Settings { lowest_cap: self.cap(3.0 * tau.secs()), ..self }
    }

    /// The highest cap worth trying, where the `longest` run that has finished took so long.
    pub fn horizon(&self, longest: Cpu) -> Cpu {
        let without_cutoff = (HORIZON_OVER_LONGEST * longest.secs()).max(LEAST_HORIZON);
        self.cap(self.cutoff.map_or(without_cutoff, |_| f64::INFINITY))
    }

    /// The most instances that may take the answer longer than `tau`. Below the cutoff, a capped
    /// mean is the penalised one only if there are none.
    pub(super) fn misses_allowed_at(&self, tau: Cpu) -> usize {
        if self.penalty.is_some() && tau < self.highest_cap { 0 } else { self.allowed_misses }
    }

    /// What a run that fails or passes `cap` counts for.
    pub fn miss(&self, cap: Cpu) -> Cpu {
        self.objective().miss(cap)
    }

    pub fn objective(&self) -> Objective {
        Objective { cutoff: self.cutoff, penalty: self.penalty, ..Objective::default() }
    }

    /// A capped mean over its cap, as LeapsAndBounds has it: 3δ/4.
    pub fn ratio(&self) -> f64 {
        0.75 * self.delta
    }

    /// The randomness of the heuristics, which the proof never uses.
    pub fn scouting_rng(&self) -> ChaCha8Rng {
        let key = blake3::derive_key("leaps audit scout", &self.seed.to_le_bytes());
        ChaCha8Rng::from_seed(key)
    }
}

/// The least that the time of `pair`, capped at `cap`, can be.
pub(in crate::search) fn time_had(pair: Pair, cap: Cpu, ledger: &Ledger) -> Cpu {
    match ledger.known(pair) {
        Known::AtLeast(time) | Known::Finished(time) => time.min(cap),
        Known::Never => cap,
    }
}

/// Stored jobs depend on the exact result, which `rand` does not promise between versions.
pub(in crate::search) fn shuffle<T>(items: &mut [T], rng: &mut ChaCha8Rng) {
    for last in (1..items.len()).rev() {
        items.swap(last, ((u128::from(rng.next_u64()) * (last as u128 + 1)) >> 64) as usize);
    }
}

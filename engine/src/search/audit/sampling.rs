//! A round with everything that follows from it and the census: weights and random orders.

use super::round::Round;
use super::settings::Settings;
use super::weights::Weights;
use crate::job::{ConfigId, Cpu, InstanceId};
use crate::runs::ledger::Ledger;

/// Rivals have orders of their own, so that no one unlucky order is paid for by all. They share
/// them only to keep the orders' length in all near this.
const MOST_POSITIONS: usize = 1 << 18;

pub(super) struct Sampling {
    pub round: Round,
    pub weights: Weights,
    /// The anchor's capped times in seconds, and their sum.
    pub times: Vec<f64>,
    pub total: f64,
    orders: Vec<Vec<InstanceId>>,
}

impl Sampling {
    pub(super) fn new(round: Round, settings: &Settings, ledger: &Ledger) -> Sampling {
        let times: Vec<f64> = round.census(settings, ledger).map(Cpu::secs).collect();
        let weights = Weights::new(&times);
        let count = (MOST_POSITIONS / settings.instances).clamp(1, settings.configs) as u64;
        let orders = (0..count).map(|stream| weights.draw_order(round.key, stream)).collect();
        Sampling { round, weights, total: times.iter().sum(), times, orders }
    }

    pub(super) fn order(&self, config: ConfigId) -> &[InstanceId] {
        &self.orders[config.index() % self.orders.len()]
    }
}

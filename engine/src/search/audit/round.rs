//! What is fixed before a proof's draws are made: the audit's only stored state.

use super::settings::Settings;
use crate::encoding::codec::{self, DecodeError};
use crate::encoding::record::{self, record};
use crate::job::{ConfigId, Cpu, InstanceId, Pair};
use crate::runs::ledger::{Known, Ledger};
use crate::runs::log::Records;

const KEY: &[u8] = b"sa";
/// The part of ζ that is kept for later rounds.
const RESERVE: f64 = 0.05;

#[derive(Clone)]
pub(in crate::search) struct Round {
    /// Counts from 0. A job needs another round only when it must change τ.
    pub number: u32,
    /// The configuration whose census gave τ, and gives the weights.
    pub anchor: ConfigId,
    pub tau: Cpu,
    /// The ε that was asked for when the round began.
    pub epsilon: f64,
    /// The source of the draws.
    pub key: [u8; 32],
    /// The runs that had begun but not reached τ, in order. They are never drawn.
    pub set_aside: Vec<Pair>,
    /// Where a search has chosen the anchor: the configurations to audit, in order. The anchor then
    /// stays the answer for as long as it can be. Empty in an audit of all the job's.
    pub list: Vec<ConfigId>,
    /// The highest cap that was allowed, if no configuration was found to meet δ under it. The
    /// answer may then miss δ.
    pub lenient_up_to: Option<Cpu>,
    /// With a penalty, what a miss counts for. The bounds hold for no other value.
    pub miss: Option<Cpu>,
}

record!(Round {
    fixed: [number, anchor, tau, epsilon, key, set_aside],
    later: [list, lenient_up_to, miss]
});

impl Round {
    /// The key is a hash of everything that is known, so no result that the ledger holds can have
    /// come from this round's draws, whatever a crash or a repair has made the job forget.
    pub fn begin(
        number: u32,
        anchor: ConfigId,
        tau: Cpu,
        list: Vec<ConfigId>,
        settings: &Settings,
        ledger: &Ledger,
    ) -> Round {
        let (epsilon, key, set_aside) = (settings.epsilon, [0; 32], Vec::new());
        let miss = settings.penalty.map(|_| settings.miss(tau));
        let mut round =
            Round { number, anchor, tau, epsilon, key, set_aside, list, lenient_up_to: None, miss };
        let mut hasher = blake3::Hasher::new_derive_key("leaps audit round");
        hasher.update(&codec::encode(&(settings.seed, number, anchor, tau)));
        for config in round.configs(settings) {
            for instance in (0..settings.instances as u32).map(InstanceId) {
                let pair = Pair { config, instance };
                let (kind, time) = match ledger.known(pair) {
                    Known::AtLeast(Cpu::ZERO) if !ledger.is_busy(pair) => continue,
                    Known::AtLeast(time) => (0, time),
                    Known::Finished(time) => (1, time),
                    Known::Never => (2, Cpu::ZERO),
                };
                let words = [config.0.into(), instance.0.into(), kind, time.nanos()];
                hasher.update(words.map(u64::to_le_bytes).as_flattened());
                if ledger.capped(pair, tau).is_none() {
                    round.set_aside.push(pair);
                }
            }
        }
        Round { key: hasher.finalize().into(), ..round }
    }

    /// Lets the answer miss δ, if `is_lenient`.
    pub fn lenient(self, is_lenient: bool, settings: &Settings) -> Round {
        Round { lenient_up_to: is_lenient.then_some(settings.highest_cap), ..self }
    }

    /// The configurations that it audits, in order.
    pub fn configs(&self, settings: &Settings) -> Vec<ConfigId> {
        match self.list.is_empty() {
            true => (0..settings.configs as u32).map(ConfigId).collect(),
            false => self.list.clone(),
        }
    }

    /// The position of `config` among those.
    pub(super) fn position(&self, config: ConfigId) -> Option<usize> {
        if self.list.is_empty() {
            Some(config.index())
        } else {
            self.list.binary_search(&config).ok()
        }
    }

    pub fn restore(records: &Records) -> Result<Option<Round>, DecodeError> {
        records.get(KEY).map(|bytes| record::decode(bytes)).transpose()
    }

    pub fn save(&self, records: &mut Records) {
        records.insert(KEY.to_vec(), record::encode(self));
    }

    /// Whether the job allows this τ, and the ledger holds the census that the round rests on.
    pub fn fits(&self, settings: &Settings, ledger: &Ledger) -> bool {
        let count = if self.list.is_empty() { settings.configs } else { self.list.len() };
        let is_listed = |config| self.position(config).is_some_and(|at| at < count);
        let inside =
            |pair: &Pair| is_listed(pair.config) && pair.instance.index() < settings.instances;
        self.tau <= settings.highest_cap
            && self.lenient_up_to.is_none_or(|cap| cap >= settings.highest_cap)
            && self.miss.is_none_or(|miss| miss == settings.miss(self.tau))
            && is_listed(self.anchor)
            && self.set_aside.iter().all(inside)
            && self.census(settings, ledger).count() == settings.instances
    }

    /// The anchor's capped times, instance by instance.
    pub fn census(&self, settings: &Settings, ledger: &Ledger) -> impl Iterator<Item = Cpu> {
        let pair = |index| Pair { config: self.anchor, instance: InstanceId(index) };
        (0..settings.instances as u32).map(pair).map_while(|pair| self.score(pair, ledger))
    }

    /// What `pair` adds to its configuration's total, if that is known.
    #[inline]
    pub(super) fn score(&self, pair: Pair, ledger: &Ledger) -> Option<Cpu> {
        ledger.scored(pair, self.tau, self.miss.unwrap_or(self.tau))
    }

    pub fn set_aside_for(&self, config: ConfigId) -> &[Pair] {
        let start = self.set_aside.partition_point(|pair| pair.config < config);
        let rest = &self.set_aside[start..];
        &rest[..rest.partition_point(|pair| pair.config == config)]
    }

    pub fn risk(&self, zeta: f64) -> f64 {
        round_risk(self.number, zeta)
    }
}

/// The part of `zeta` of the round with this number. The parts of all rounds add up to it.
pub(in crate::search) fn round_risk(number: u32, zeta: f64) -> f64 {
    match f64::from(number) {
        0.0 => zeta * (1.0 - RESERVE),
        later => zeta * RESERVE / (later * (later + 1.0)),
    }
}

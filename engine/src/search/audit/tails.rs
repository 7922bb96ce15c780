//! Looks for a rival that finishes the instances on which the answer reaches a low τ.
//!
//! The certificate does not rest on this. The result names such a rival, since the user may prefer it.

use super::settings::Settings;
use crate::job::{ConfigId, Cpu, InstanceId, Pair};
use crate::runs::ledger::{Known, Ledger};
use crate::search::contract::Request;

/// The rivals get this many times τ,
const ABOVE_TAU: f64 = 8.0;
/// on at most this many instances each.
const INSTANCES: usize = 4;
/// The rivals that finish none may cost this part of the answer's census.
const SHARE: f64 = 0.5;

pub(super) struct Tails {
    answer: ConfigId,
    rivals: Vec<ConfigId>,
    missed: Vec<InstanceId>,
    cap: Cpu,
}

impl Tails {
    /// For an `answer` whose capped times make `total` seconds, and `rivals` with the best first.
    pub(super) fn new(
        (answer, total): (ConfigId, f64),
        mut rivals: Vec<ConfigId>,
        tau: Cpu,
        settings: &Settings,
        ledger: &Ledger,
    ) -> Tails {
        let budget = SHARE * total;
        let cap = settings.cap((ABOVE_TAU * tau.secs()).min(budget));
        rivals.truncate(if cap > tau { ((budget / cap.secs()) as usize).max(1) } else { 0 });
        let is_missed =
            |&instance: &_| !ledger.finishes_within(Pair { config: answer, instance }, tau);
        let missed =
            Vec::from_iter((0..settings.instances as u32).map(InstanceId).filter(is_missed));
        let missed = missed.iter().step_by((missed.len() / INSTANCES).max(1)).take(INSTANCES);
        Tails { answer, rivals, missed: missed.copied().collect(), cap }
    }

    pub(super) fn answer(&self) -> ConfigId {
        self.answer
    }

    /// The run that each rival waits for, up to the first rival that has finished them all.
    pub(super) fn needed(&self, ledger: &Ledger) -> Vec<Request> {
        let mut needed = Vec::new();
        for &rival in self.rivals.iter().filter(|&&it| !ledger.is_disqualified(it)) {
            match self.missed.iter().try_for_each(|&it| self.compare(rival, it, ledger)) {
                Ok(()) => break,
                Err(request) => needed.extend(request),
            }
        }
        needed
    }

    /// Succeeds if `rival` is twice as fast as the answer on `instance`. Fails with the run that
    /// would tell, or with none if it is not.
    fn compare(
        &self,
        rival: ConfigId,
        instance: InstanceId,
        ledger: &Ledger,
    ) -> Result<(), Option<Request>> {
        let finishes = |config, cap| -> Result<Option<Cpu>, Option<Request>> {
            let pair = Pair { config, instance };
            ledger.capped(pair, cap).ok_or(Some(Request { pair, cap, last: true }))?;
            Ok(match ledger.known(pair) {
                Known::Finished(time) if time <= cap => Some(time),
                _ => None,
            })
        };
        let time = finishes(rival, self.cap)?.ok_or(None)?;
        finishes(self.answer, (time + time).min(self.cap))?.map_or(Ok(()), |_| Err(None))
    }
}

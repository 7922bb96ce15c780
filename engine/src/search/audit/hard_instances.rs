//! Looks for a rival that finishes the instances on which the answer is stopped at a low cap τ.
//!
//! The certificate does not depend on this, but the result names the rival as an alternative.

use super::settings::Settings;
use crate::job::{ConfigId, Cpu, InstanceId, Pair};
use crate::runs::ledger::{Known, Ledger};
use crate::search::contract::Request;

/// A rival's runs are capped at this multiple of τ, which is enough to show a clear difference.
const ABOVE_TAU: f64 = 8.0;
/// Each rival runs on at most this many instances, to keep the check cheap.
const INSTANCES: usize = 4;
/// Rivals that finish nothing may together cost this share of the answer's time on all instances.
const SHARE: f64 = 0.5;

pub(super) struct HardInstanceCheck {
    answer: ConfigId,
    rivals: Vec<ConfigId>,
    missed: Vec<InstanceId>,
    cap: Cpu,
}

impl HardInstanceCheck {
    /// `total` is the sum of the answer's capped times in seconds. The best of `rivals` comes
    /// first.
    pub(super) fn new(
        (answer, total): (ConfigId, f64),
        mut rivals: Vec<ConfigId>,
        tau: Cpu,
        settings: &Settings,
        ledger: &Ledger,
    ) -> HardInstanceCheck {
        let budget = SHARE * total;
        let cap = settings.cap((ABOVE_TAU * tau.secs()).min(budget));
        rivals.truncate(if cap > tau { ((budget / cap.secs()) as usize).max(1) } else { 0 });
        let is_missed =
            |&instance: &_| !ledger.finishes_within(Pair { config: answer, instance }, tau);
        let missed =
            Vec::from_iter((0..settings.instances as u32).map(InstanceId).filter(is_missed));
        let missed = missed.iter().step_by((missed.len() / INSTANCES).max(1)).take(INSTANCES);
        HardInstanceCheck { answer, rivals, missed: missed.copied().collect(), cap }
    }

    pub(super) fn answer(&self) -> ConfigId {
        self.answer
    }

    /// Lists the next run of each rival, up to the first rival that has won on every instance.
    pub(super) fn needed(&self, ledger: &Ledger) -> Vec<Request> {
        let mut needed = Vec::new();
        for &rival in self.rivals.iter().filter(|&&rival| !ledger.is_disqualified(rival)) {
            match self.missed.iter().try_for_each(|&instance| self.compare(rival, instance, ledger))
            {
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

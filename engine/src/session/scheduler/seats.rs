//! Finds out whether the job's own suspended solvers keep new ones from running, as they do when
//! each holds a licence seat or a lock.

use super::Scheduler;
use crate::evidence::health::{Check, Finding};
use crate::session::pool::Room;
use crate::warning::Warning;
use std::time::Duration;

/// Solvers that are given up get this long to end before the next control.
const TIME_TO_END: Duration = Duration::from_millis(300);
/// One cure may be chance, as a short outage can end at that very moment.
const CURES: u32 = 2;

#[derive(Default)]
pub(super) struct Seats {
    /// The suspended solvers have been given up since the last control.
    are_freed: bool,
    /// How often the next control then worked.
    cures: u32,
}

impl Scheduler {
    /// Gives up the suspended solvers before a second failed control would declare an outage. True
    /// if so, and the control is to be made again.
    pub(super) fn tries_without_suspended(&mut self, check: &Check, finding: &Finding) -> bool {
        if !check.is_control() {
            return false;
        }
        let were_freed = std::mem::take(&mut self.seats.are_freed);
        match finding {
            Finding::Failed(_) if self.pool.len() > 0 => {
                let health = &mut self.measured.repeats.health;
                self.seats.are_freed = health.postpone_if_all_are_broken(self.now + TIME_TO_END);
                if self.seats.are_freed {
                    self.pool.shrink(Room::default(), &mut self.pending);
                }
            }
            Finding::Finished(_) | Finding::Outlasted if were_freed => {
                self.seats.cures += 1;
                if self.seats.cures == CURES {
                    self.pool.is_closed = true;
                    self.warn(Warning::SuspensionStopped);
                }
            }
            _ => {}
        }
        self.seats.are_freed
    }
}

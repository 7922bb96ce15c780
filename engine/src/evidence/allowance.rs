//! How much of a job each kind of repeated run may take.

use crate::job::Cpu;
use crate::runs::log::Tally;

/// Why a run is repeated. Each purpose has an allowance of its own, so none can starve another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Purpose {
    /// To see whether the machine's speed has changed.
    Drift,
    /// To see how much one run's time varies.
    Noise,
    /// To see whether a failure of a kind that is new to the job recurs.
    NewFailure,
    /// Any other check of a node that the job could do without.
    Check,
}

/// The runs and the time that each purpose has used.
#[derive(Default)]
pub(super) struct Allowances([(u64, Cpu); 4]);

impl Allowances {
    /// Whether a job that has reached `tally` can afford one more repeat that takes `time`.
    pub(super) fn allow(&self, purpose: Purpose, time: Cpu, tally: Tally) -> bool {
        let (runs, used) = self.0[purpose as usize];
        let is_within = |parts: u64| (used + time).nanos() <= tally.spent.nanos() / parts;
        match purpose {
            Purpose::Drift => is_within(125),
            // It takes two repeats to say anything of the noise, so those get twice the share.
            Purpose::Noise => is_within(if runs < 2 { 55 } else { 110 }),
            // However short a leg is, it may look into a few new kinds of failure.
            Purpose::NewFailure if runs < 4 => true,
            Purpose::NewFailure | Purpose::Check => is_within(200) && runs < tally.slices / 200,
        }
    }

    pub(super) fn charge(&mut self, purpose: Purpose, time: Cpu) {
        let (runs, used) = &mut self.0[purpose as usize];
        (*runs, *used) = (*runs + 1, *used + time);
    }

    /// Charges a repeat if it is allowed, and says whether it was.
    pub(super) fn take(&mut self, purpose: Purpose, time: Cpu, tally: Tally) -> bool {
        let is_allowed = self.allow(purpose, time, tally);
        if is_allowed {
            self.charge(purpose, time);
        }
        is_allowed
    }

    pub(super) fn renew(&mut self, purpose: Purpose) {
        self.0[purpose as usize] = Default::default();
    }
}

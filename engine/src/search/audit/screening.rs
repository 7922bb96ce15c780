//! Once a configuration misses δ: finds the others that may not, by the instances that it missed.
//!
//! To meet δ, another has to finish some share of those. Most instances that defeat one
//! configuration defeat all, and each costs a whole cutoff, so only a few are tried.

use super::census::Census;
use super::giving_up::{MOST_PATIENCE, is_unlikely, patience};
use super::settings::Settings;
use crate::job::{ConfigId, Cpu, InstanceId, Pair};
use crate::runs::ledger::{Known, Ledger};
use crate::search::contract::Request;

/// It takes this many finished runs to pass.
const FEWEST_FINISHES: usize = 3;
/// The first pass has at most this many times the census's cap, on at most this many instances.
const BROAD: (f64, usize) = (16.0, 24);

/// A configuration that passes one needs no further.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Pass {
    /// Many instances under a low cap, for a configuration that finds some of them easy.
    Broad,
    /// A few up to the cutoff.
    Brief,
    /// As many as it takes, where the configurations seem to miss different instances.
    Full,
}

struct Trial {
    config: ConfigId,
    tries: usize,
    finishes: usize,
    /// The tries that failed, which costs too little to count against its patience.
    failures: usize,
    has_passed: bool,
}

pub(super) struct Screening {
    /// The best first.
    trials: Vec<Trial>,
    /// The trials before this one are over.
    over: usize,
    missed: Vec<InstanceId>,
    /// The share of those that a configuration must finish.
    needed: f64,
    horizon: Cpu,
    highest_cap: Cpu,
    census_cap: Cpu,
    pass: Pass,
}

impl Screening {
    /// For `others`, the best first, after `census` has found its configuration unfit.
    pub(super) fn new(
        census: &Census,
        others: impl Iterator<Item = ConfigId>,
        settings: &Settings,
    ) -> Screening {
        let (missed, share) = census.missed();
        let allowed = settings.allowed_misses as f64 / settings.instances as f64;
        let untried =
            |config| Trial { config, tries: 0, finishes: 0, failures: 0, has_passed: false };
        Screening {
            trials: others.map(untried).collect(),
            over: 0,
            missed: missed.to_vec(),
            needed: (1.0 - allowed / share).clamp(1e-9, 1.0),
            horizon: settings.horizon(census.longest()),
            highest_cap: settings.highest_cap,
            census_cap: census.cap(),
            pass: Pass::Broad,
        }
    }

    fn pair(&self, rank: usize, step: usize) -> Pair {
        let instance = self.missed[(rank * MOST_PATIENCE + step) % self.missed.len()];
        Pair { config: self.trials[rank].config, instance }
    }

    fn cap(&self, rank: usize) -> Cpu {
        // Where the patience would be less than one run, the cap is less than the cutoff.
        let share = patience(self.missed.len(), 0) as f64 / (rank + 1) as f64 * self.horizon.secs();
        let secs = match self.pass {
            Pass::Broad => (share / (2 * BROAD.1) as f64).min(BROAD.0 * self.census_cap.secs()),
            Pass::Brief => share.max(self.census_cap.secs()),
            Pass::Full => f64::INFINITY,
        };
        Cpu::from_secs(secs).clamp(Cpu::from_nanos(1), self.horizon)
    }

    /// Whether the trial at `rank` has passed, if it is over after so many tries.
    fn verdict(&self, rank: usize, tries: usize) -> Option<bool> {
        let Trial { finishes, failures, has_passed, .. } = self.trials[rank];
        if has_passed || self.pass == Pass::Broad && self.cap(rank) < self.census_cap {
            return Some(has_passed);
        }
        let is_enough = finishes as f64 >= self.needed * tries as f64;
        if tries >= self.missed.len() || is_enough && finishes >= FEWEST_FINISHES {
            return Some(is_enough);
        }
        let is_spent = match self.pass {
            Pass::Broad => tries >= BROAD.1,
            Pass::Brief => finishes == 0 && tries - failures >= patience(self.missed.len(), rank),
            Pass::Full => false,
        };
        if is_spent && finishes > 0 {
            return Some(is_enough);
        }
        (is_spent || is_unlikely(finishes, tries, self.needed)).then_some(false)
    }

    /// Counts what is known of one trial, and says whether it is over.
    fn count(&mut self, rank: usize, ledger: &Ledger) -> bool {
        while self.verdict(rank, self.trials[rank].tries).is_none() {
            let (pair, cap) = (self.pair(rank, self.trials[rank].tries), self.cap(rank));
            if ledger.capped(pair, cap).is_none() && !ledger.is_disqualified(pair.config) {
                return false;
            }
            self.trials[rank].tries += 1;
            self.trials[rank].failures += usize::from(ledger.known(pair) == Known::Never);
            self.trials[rank].finishes += usize::from(ledger.finishes_within(pair, cap));
        }
        true
    }

    /// The configurations that are worth a census, the best first, once all trials are over.
    pub(super) fn advance(&mut self, ledger: &Ledger) -> Option<Vec<ConfigId>> {
        loop {
            while self.over < self.trials.len() {
                self.count(self.over, ledger).then_some(())?;
                self.over += 1;
            }
            for rank in 0..self.trials.len() {
                self.trials[rank].has_passed =
                    self.verdict(rank, self.trials[rank].tries) == Some(true);
            }
            let finishers =
                self.trials.iter().filter(|trial| trial.has_passed || trial.finishes > 0).count();
            self.pass = match self.pass {
                Pass::Broad => Pass::Brief,
                // Where many finish some, a trial that ended without a finish was only unlucky.
                Pass::Brief if 4 * finishers > self.trials.len() => Pass::Full,
                _ => {
                    let passed = self.trials.iter().filter(|trial| trial.has_passed);
                    return Some(passed.map(|trial| trial.config).collect());
                }
            };
            self.over = 0;
            for trial in &mut self.trials {
                (trial.tries, trial.finishes, trial.failures) = (0, 0, 0);
            }
        }
    }

    /// A run that some trial needs, if those before it finish nothing.
    pub(super) fn next(&mut self, ledger: &Ledger) -> Option<Request> {
        (self.over..self.trials.len()).find_map(|rank| {
            self.count(rank, ledger);
            let cap = self.cap(rank);
            let steps = self.trials[rank].tries..;
            let steps = steps.take_while(|&step| self.verdict(rank, step).is_none());
            let pair =
                steps.map(|step| self.pair(rank, step)).find(|&pair| ledger.is_open(pair, cap))?;
            Some(Request { pair, cap, last: cap == self.highest_cap })
        })
    }
}

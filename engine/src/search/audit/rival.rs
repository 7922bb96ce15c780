//! One configuration's way through its order. Results count strictly in that order.

use super::bound::Bound;
use super::estimate::{Comparison, Differences};
use super::sampling::Sampling;
use super::settings::time_had;
use crate::job::{ConfigId, Cpu, InstanceId, Pair};
use crate::runs::ledger::Ledger;

/// The runs that were set aside, as far as the ledger knows them. Times are in seconds.
#[derive(Clone, Copy, Default)]
pub(super) struct Aside {
    nanos: u128,
    misses: usize,
    /// How many are still short of τ.
    pub open: usize,
    /// What the anchor needed on those beyond the time that they have had.
    pub missing: f64,
    /// What the anchor needed on all of them.
    anchor: f64,
}

pub(super) struct Rival {
    pub config: ConfigId,
    instances: usize,
    /// The positions of the order before this one have been counted.
    counted: usize,
    /// Those before this one are known or running.
    asked: usize,
    nanos: u128,
    misses: usize,
    bound: Bound,
    comparison: Comparison,
    differences: Differences,
    anchor_total: f64,
    pub aside: Aside,
}

impl Rival {
    pub(super) fn new(config: ConfigId, risk: f64, sampling: &Sampling, ledger: &Ledger) -> Rival {
        let set_aside = sampling.round.set_aside_for(config).iter();
        let weights = &sampling.weights;
        let mass = set_aside.fold(weights.total, |left, pair| left - weights.of(pair.instance));
        let mut rival = Rival {
            config,
            instances: sampling.order(config).len(),
            counted: 0,
            asked: 0,
            nanos: 0,
            misses: 0,
            bound: Bound::new(mass, risk),
            comparison: Comparison::default(),
            differences: Differences::default(),
            anchor_total: sampling.total,
            aside: Aside::default(),
        };
        rival.count_aside(sampling, ledger);
        rival.count_draws(sampling, ledger);
        rival
    }

    pub(super) fn observe(&mut self, pair: Pair, sampling: &Sampling, ledger: &Ledger) {
        if sampling.round.set_aside_for(self.config).binary_search(&pair).is_ok() {
            return self.count_aside(sampling, ledger);
        }
        if ledger.is_open(pair, sampling.round.tau) {
            self.asked = self.counted;
        }
        self.count_draws(sampling, ledger);
    }

    fn count_draws(&mut self, sampling: &Sampling, ledger: &Ledger) {
        let (tau, set_aside) = (sampling.round.tau, sampling.round.set_aside_for(self.config));
        for &instance in &sampling.order(self.config)[self.counted..] {
            let pair = self.on(instance);
            if set_aside.binary_search(&pair).is_err() {
                let Some(time) = sampling.round.score(pair, ledger) else { break };
                let mass = sampling.weights.of(instance);
                self.bound.add(mass, time.secs());
                self.comparison.add(mass, time.secs());
                self.differences.add(mass.weight, sampling.times[instance.index()], time.secs());
                self.nanos += u128::from(time.nanos());
                self.misses += usize::from(time >= tau && !ledger.finishes_within(pair, tau));
            }
            self.counted += 1;
        }
        self.asked = self.asked.max(self.counted);
    }

    fn count_aside(&mut self, sampling: &Sampling, ledger: &Ledger) {
        let tau = sampling.round.tau;
        self.aside = Aside::default();
        for &pair in sampling.round.set_aside_for(self.config) {
            let had =
                sampling.round.score(pair, ledger).unwrap_or_else(|| time_had(pair, tau, ledger));
            self.aside.anchor += sampling.times[pair.instance.index()];
            self.aside.nanos += u128::from(had.nanos());
            self.aside.misses += usize::from(!ledger.finishes_within(pair, tau));
            if ledger.capped(pair, tau).is_none() {
                self.aside.open += 1;
                self.aside.missing +=
                    (sampling.weights.of(pair.instance).time - had.secs()).max(0.0);
            }
        }
    }

    fn on(&self, instance: InstanceId) -> Pair {
        Pair { config: self.config, instance }
    }

    /// Passes over the draws that are known or running, and names the first that is neither.
    pub(super) fn next_draw(&mut self, sampling: &Sampling, ledger: &Ledger) -> Option<Pair> {
        let set_aside = sampling.round.set_aside_for(self.config);
        loop {
            let pair = self.on(*sampling.order(self.config).get(self.asked)?);
            if ledger.is_open(pair, sampling.round.tau) && set_aside.binary_search(&pair).is_err() {
                return Some(pair);
            }
            self.asked += 1;
        }
    }

    pub(super) fn draws(&self) -> usize {
        self.bound.draws
    }

    /// How far the runs that were started are ahead of those that count.
    pub(super) fn ahead(&self) -> usize {
        self.asked - self.counted
    }

    pub(super) fn is_exhausted(&self) -> bool {
        self.counted == self.instances
    }

    /// The sum of the times drawn, in seconds.
    pub(super) fn drawn(&self) -> f64 {
        seconds(self.nanos)
    }

    /// Its capped total in seconds, once every run is known.
    pub(super) fn exact(&self) -> Option<f64> {
        (self.is_exhausted() && self.aside.open == 0).then(|| self.lower())
    }

    /// The instances that take it longer than τ, once every run is known.
    pub(super) fn misses(&self) -> usize {
        self.misses + self.aside.misses
    }

    /// A lower bound on its capped total, in seconds.
    pub(super) fn lower(&self) -> f64 {
        match self.is_exhausted() {
            true => seconds(self.nanos + self.aside.nanos),
            false => self.bound.value() + seconds(self.aside.nanos),
        }
    }

    /// A guess at its capped total, and the standard error of that.
    pub(super) fn estimate(&self) -> Option<(f64, f64)> {
        let known = seconds(self.nanos + self.aside.nanos) + self.aside.missing;
        if self.is_exhausted() {
            return Some((known, 0.0));
        }
        let (ratio, error) = self.comparison.ratio()?;
        // The instances left differ from the whole by chance too, the more so the fewer they are.
        let share_left = 1.0 - self.counted as f64 / self.instances as f64;
        let left = self.bound.left.time;
        Some((known + ratio * left, error * left / share_left.sqrt()))
    }

    /// The same from its differences to the anchor, and what one draw could change in that.
    pub(super) fn paired_estimate(&self) -> Option<(f64, f64, f64)> {
        if self.is_exhausted() || self.draws() == 0 {
            return self.estimate().map(|(total, error)| (total, error, 0.0));
        }
        let left = self.bound.left.weight;
        let (difference, error) = self.differences.total(left);
        let widening = (1.0 - self.counted as f64 / self.instances as f64).sqrt().recip();
        let one_draw = self.differences.one_draw(left);
        let aside = seconds(self.aside.nanos) + self.aside.missing - self.aside.anchor;
        Some((self.anchor_total + difference + aside, error * widening, one_draw * widening))
    }

    /// Its capped times in the order drawn.
    pub(super) fn times(&self, sampling: &Sampling, ledger: &Ledger) -> Vec<Cpu> {
        let set_aside = sampling.round.set_aside_for(self.config);
        let pairs = sampling.order(self.config)[..self.counted].iter().map(|&j| self.on(j));
        let drawn = pairs.filter(|pair| set_aside.binary_search(pair).is_err());
        drawn.filter_map(|pair| sampling.round.score(pair, ledger)).collect()
    }
}

fn seconds(nanos: u128) -> f64 {
    nanos as f64 / 1e9
}

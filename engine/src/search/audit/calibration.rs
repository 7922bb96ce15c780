//! Finds the scale of the runtimes: the lowest cap under which some configuration does well.

use super::batch::Batch;
use super::settings::Settings;
use crate::job::{ConfigId, Cpu, InstanceId, Pair};
use crate::runs::ledger::{Known, Ledger};

/// The scale is found on this many configurations and instances, since every doubling runs them all.
const CONFIGS: usize = 5;
const INSTANCES: usize = 6;
/// After this many doublings, all configurations get a short try, in case the few are far slower.
const SWEEP_EVERY: usize = 3;
/// Its cap is at least this many times the lowest, since each try starts a process.
const SHORTEST_SWEEP: f64 = 8.0;
/// A list of at most this many is tried after every doubling, and under lower caps.
const SHORT_LIST: usize = 64;
/// After this many doublings that finish no run, the sample doubles too: it may be hopeless.
const PATIENCE: usize = 16;
/// A cap of this many times the longest finished run, or twice as many times the best mean on the
/// solved instances, is high enough: nothing may ever finish the others.
const STUCK: f64 = 4.0;
/// For the same reason, the scale is at most this many times that mean.
const ABOVE_SOLVED: f64 = 2.0;

pub(in crate::search) struct Calibration {
    field: Vec<ConfigId>,
    everyone: Vec<ConfigId>,
    instances: Vec<InstanceId>,
    spare_instances: Vec<InstanceId>,
    cap: Cpu,
    /// The highest cap so far. A sweep that finds a fast configuration lowers `cap` again.
    reached: Cpu,
    doublings: usize,
    sweeps: usize,
    sweeping: bool,
    pub batch: Batch,
}

impl Calibration {
    /// Starts with the first few of `configs` and of `instances`.
    pub fn new(configs: &[ConfigId], instances: &[InstanceId], cap: Cpu) -> Calibration {
        let field = configs[..CONFIGS.min(configs.len())].to_vec();
        let (first, spare) = instances.split_at(INSTANCES.min(instances.len()));
        let instances = first.to_vec();
        Calibration {
            batch: Batch::product(&field, &instances, cap),
            everyone: configs.to_vec(),
            field,
            instances,
            spare_instances: spare.to_vec(),
            cap,
            reached: cap,
            doublings: 0,
            sweeps: 0,
            sweeping: false,
        }
    }

    /// The best capped mean in seconds, once a higher cap would not change it much.
    pub fn advance(&mut self, settings: &Settings, ledger: &Ledger) -> Option<f64> {
        while self.batch.is_complete(ledger) {
            if std::mem::take(&mut self.sweeping) {
                self.admit_fastest(ledger);
            } else {
                let best = self.best_mean(&self.instances, ledger);
                let solved = self.solved(ledger);
                let on_solved = self.best_mean(&solved, ledger);
                let longest = self.longest(ledger);
                let is_stuck = !solved.is_empty()
                    && self.cap == self.reached
                    && (STUCK * longest <= self.cap.secs()
                        || 2.0 * STUCK * on_solved <= self.cap.secs());
                if best <= settings.ratio().max(0.5) * self.cap.secs()
                    || self.cap == settings.highest_cap
                    || self.has_ended(ledger)
                    || is_stuck
                {
                    return Some(best.min(ABOVE_SOLVED * on_solved));
                }
                self.cap = settings.cap(2.0 * self.cap.secs());
                if self.cap <= self.reached {
                    self.batch = Batch::product(&self.field, &self.instances, self.cap);
                    continue;
                }
                (self.reached, self.doublings) = (self.cap, self.doublings + 1);
                if solved.is_empty() && self.doublings.is_multiple_of(PATIENCE) {
                    let more = self.instances.len().min(self.spare_instances.len());
                    self.instances.extend(self.spare_instances.drain(..more));
                }
                if let Some(sweep) = self.due_sweep(settings) {
                    (self.batch, self.sweeping) = (sweep, true);
                    self.sweeps += 1;
                    continue;
                }
            }
            self.batch = Batch::product(&self.field, &self.instances, self.cap);
        }
        None
    }

    /// The instances that some configuration of the field has finished under the cap.
    fn solved(&self, ledger: &Ledger) -> Vec<InstanceId> {
        let finishes =
            |instance, &config: &_| ledger.finishes_within(Pair { config, instance }, self.cap);
        let instances = self.instances.iter().copied();
        instances
            .filter(|&instance| self.field.iter().any(|config| finishes(instance, config)))
            .collect()
    }

    /// The longest run that has finished, in seconds.
    fn longest(&self, ledger: &Ledger) -> f64 {
        let pairs =
            self.batch.pairs().iter().filter(|&&pair| ledger.finishes_within(pair, self.cap));
        pairs.filter_map(|&pair| self.batch.time(pair, ledger)).max().unwrap_or_default().secs()
    }

    /// The field's lowest capped mean on `instances`, which is infinite if there are none.
    fn best_mean(&self, instances: &[InstanceId], ledger: &Ledger) -> f64 {
        let mean = |&config: &ConfigId| {
            let time = |&instance| self.batch.time(Pair { config, instance }, ledger);
            instances.iter().filter_map(time).map(Cpu::secs).sum::<f64>() / instances.len() as f64
        };
        self.field.iter().map(mean).fold(f64::INFINITY, f64::min)
    }

    /// Whether every run has finished or failed under the cap.
    fn has_ended(&self, ledger: &Ledger) -> bool {
        self.batch.pairs().iter().all(|&pair| {
            ledger.is_disqualified(pair.config)
                || ledger.known(pair) == Known::Never
                || ledger.capped(pair, self.cap) < Some(self.cap)
        })
    }

    /// All configurations on one instance, for as much CPU time as one run of the field may take.
    fn due_sweep(&self, settings: &Settings) -> Option<Batch> {
        let cap = self.cap.secs() / self.everyone.len() as f64;
        let is_short = self.everyone.len() <= SHORT_LIST;
        let due = (is_short || self.doublings.is_multiple_of(SWEEP_EVERY))
            && self.everyone.len() > self.field.len()
            && cap >= if is_short { 0.5 } else { SHORTEST_SWEEP } * settings.lowest_cap.secs();
        let instance = self.instances[self.sweeps / 2 % self.instances.len()];
        due.then(|| Batch::product(&self.everyone, &[instance], settings.cap(cap)))
    }

    fn admit_fastest(&mut self, ledger: &Ledger) {
        let outsiders = self.batch.pairs().iter().filter(|pair| !self.field.contains(&pair.config));
        let times = outsiders.filter_map(|&pair| Some((self.batch.time(pair, ledger)?, pair)));
        let instance = self.batch.pairs()[0].instance;
        let field = self
            .field
            .iter()
            .filter_map(|&config| self.batch.time(Pair { config, instance }, ledger));
        let fastest = times.min().filter(|&(time, _)| Some(time) < field.min());
        if let Some((_, pair)) = fastest {
            self.field.push(pair.config);
            self.cap = self.batch.cap;
        }
    }
}

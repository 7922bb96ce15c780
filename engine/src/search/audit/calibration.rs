//! Finds the scale of the runtimes: the lowest cap under which some configuration does well.

use super::batch::Batch;
use super::settings::Settings;
use crate::job::{ConfigId, Cpu, InstanceId, Pair};
use crate::ledger::{Known, Ledger};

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
/// At this many times the longest run that has finished, the others are left out of the scale.
const STUCK: f64 = 4.0;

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
    pub(in crate::search) fn new(
        configs: &[ConfigId],
        instances: &[InstanceId],
        cap: Cpu,
    ) -> Calibration {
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

    /// Starts with no more than `count` configurations, where only the scale is wanted of them.
    pub(in crate::search) fn narrowed(mut self, count: usize) -> Calibration {
        self.field.truncate(count);
        self.batch = Batch::product(&self.field, &self.instances, self.cap);
        self
    }

    /// The best capped mean in seconds, once a higher cap would not change it much.
    pub(in crate::search) fn advance(
        &mut self,
        settings: &Settings,
        ledger: &Ledger,
    ) -> Option<f64> {
        while self.batch.is_complete(ledger) {
            if std::mem::take(&mut self.sweeping) {
                self.admit_fastest(ledger);
            } else {
                let means = self.field.iter().map(|&config| self.mean(config, ledger));
                let best = means.fold(f64::INFINITY, f64::min);
                if best <= settings.ratio().max(0.5) * self.cap.secs()
                    || self.cap == settings.highest_cap
                    || self.has_ended(ledger)
                {
                    return Some(best);
                }
                let finished = self.finished_times(ledger);
                let longest = finished.iter().copied().fold(0.0, f64::max);
                if !finished.is_empty() && self.cap == self.reached && STUCK * longest <= self.cap.secs() {
                    return Some(finished.iter().sum::<f64>() / finished.len() as f64);
                }
                self.cap = settings.cap(2.0 * self.cap.secs());
                if self.cap <= self.reached {
                    self.batch = Batch::product(&self.field, &self.instances, self.cap);
                    continue;
                }
                (self.reached, self.doublings) = (self.cap, self.doublings + 1);
                if finished.is_empty() && self.doublings.is_multiple_of(PATIENCE) {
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

    /// In seconds.
    fn finished_times(&self, ledger: &Ledger) -> Vec<f64> {
        let pairs = self.batch.pairs().iter().filter(|&&it| ledger.finishes_within(it, self.cap));
        pairs.filter_map(|&pair| self.batch.time(pair, ledger)).map(Cpu::secs).collect()
    }

    fn mean(&self, config: ConfigId, ledger: &Ledger) -> f64 {
        let time = |&instance| self.batch.time(Pair { config, instance }, ledger);
        let total: f64 = self.instances.iter().filter_map(time).map(Cpu::secs).sum();
        total / self.instances.len() as f64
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
        let fastest = times.min().filter(|&(time, _)| time < self.batch.cap);
        if let Some((_, pair)) = fastest {
            self.field.push(pair.config);
            self.cap = self.batch.cap;
        }
    }
}

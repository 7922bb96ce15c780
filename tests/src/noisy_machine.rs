//! Made-up jobs on a machine that is noisy and changes its speed, whose true gain is known.

use leaps_engine::space::Parameter;
use leaps_engine::{
    Certify, Config, Cpu, Instance, InstanceId, Job, SearchSettings, Space, Summary,
};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::LogNormal;
use std::cell::{Cell, RefCell};
use std::collections::{HashSet, VecDeque};

/// How a machine's speed changes during a job.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Machine {
    /// It does not.
    Steady,
    /// It is 1.5 times slower for a third of the job, at a random time.
    Hump,
    /// It becomes 1.5 times faster or slower at a random time.
    Step,
    /// The first run on each file takes twice as long.
    SlowFirstRuns,
}

impl Machine {
    /// Every kind.
    pub const ALL: [Machine; 4] =
        [Machine::Steady, Machine::Hump, Machine::Step, Machine::SlowFirstRuns];
}

/// A solver with twelve switches, of which only the first may matter, on one machine.
#[derive(Clone, Copy, Debug)]
pub struct NoisyJob {
    /// The machine.
    pub machine: Machine,
    /// The standard deviation of the logarithm of one run's time.
    pub noise: f64,
    /// How many times faster the first switch makes a run.
    pub gain: f64,
    /// The share of its runs that the first switch makes 30 times slower instead.
    pub blow_ups: f64,
    /// The training files, whose sizes differ about tenfold.
    pub files: usize,
    /// The test files.
    pub test_files: usize,
    /// The budget, in mean runs of the defaults.
    pub budget: f64,
    /// Whether the answer is to be proved.
    pub certify: Certify,
}

/// What came of a [`NoisyJob`].
pub struct NoisyOutcome {
    /// The job's result.
    pub summary: Summary,
    /// The true speed-up of its answer.
    pub truth: f64,
    /// Whether a run of the answer's kind has blown up during the job, and ran long enough to show it.
    pub has_seen_blow_up: bool,
}

impl NoisyOutcome {
    /// Whether the job recommends any change.
    pub fn recommends(&self) -> bool {
        self.summary
            .best
            .as_ref()
            .is_some_and(|best| Some(best.config) != self.summary.default_config)
    }

    /// Whether the interval that the job states holds the truth, if it states one.
    pub fn is_covered(&self) -> Option<bool> {
        let [low, high] = self.summary.confirmation.as_ref()?.interval?;
        Some((low..=high).contains(&self.truth))
    }
}

impl NoisyJob {
    /// No switch does anything.
    pub const FLAT: NoisyJob = NoisyJob {
        machine: Machine::Steady,
        noise: 0.15,
        gain: 1.0,
        blow_ups: 0.0,
        files: 30,
        test_files: 0,
        budget: 500.0,
        certify: Certify::IfCheap,
    };

    /// Runs the job that `seed` gives, on a virtual clock.
    pub fn run(&self, seed: u64) -> NoisyOutcome {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let spread = |sigma: f64| LogNormal::new(-sigma * sigma / 2.0, sigma).expect("a spread");
        let sizes =
            Vec::from_iter((0..self.files + self.test_files).map(|_| rng.sample(spread(0.6))));
        let budget = self.budget * sizes[..self.files].iter().sum::<f64>() / self.files as f64;
        let (change_at, step) = (rng.random::<f64>(), if rng.random() { 1.5 } else { 1.0 / 1.5 });
        let (spent, mut warm) = (Cell::new(0.0), HashSet::new());
        // A slice is traced only after the next run has begun, so the runs wait here in order.
        let blown = RefCell::new(VecDeque::new());
        let runtime = |config: &Config, instance: InstanceId| {
            let since = spent.get() / budget - change_at;
            let slowdown = match self.machine {
                Machine::Hump if since.abs() < 1.0 / 6.0 => 1.5,
                Machine::Step if since > 0.0 => step,
                Machine::SlowFirstRuns if warm.insert(instance) => 2.0,
                _ => 1.0,
            };
            let (size, is_on) = (sizes[instance.index()], config.values[0].1 == "1");
            let blows_up = is_on && rng.random_bool(self.blow_ups);
            blown.borrow_mut().push_back(blows_up.then_some(size));
            let factor = if blows_up {
                30.0
            } else if is_on {
                1.0 / self.gain
            } else {
                1.0
            };
            Cpu::from_secs(size * factor * slowdown * rng.sample(spread(self.noise)))
        };
        let mut has_seen_blow_up = false;
        let trace = |slice: &leaps_engine::Slice| {
            spent.set(spent.get() + (slice.to - slice.from).secs());
            let size = blown.borrow_mut().pop_front().flatten();
            has_seen_blow_up |= size.is_some_and(|size| slice.to.secs() > 3.0 * size);
        };
        let simulation = leaps_engine::simulate_with(&self.job(seed, budget), runtime, trace);
        let summary = simulation.expect("a job that runs").summary().clone();
        let is_on = summary.best.as_ref().is_some_and(|best| best.params[0].1 == "1");
        let truth = if is_on {
            1.0 / ((1.0 - self.blow_ups) / self.gain + 30.0 * self.blow_ups)
        } else {
            1.0
        };
        NoisyOutcome { summary, truth, has_seen_blow_up }
    }

    fn job(&self, seed: u64, budget: f64) -> Job {
        let switch = |at| Parameter::categorical(&format!("s{at}"), [0, 1]).with_default(0);
        let space = Space::new((0..12).map(switch).collect(), Vec::new()).expect("a valid space");
        let named = |prefix: &str, count| {
            Vec::from_iter((0..count).map(|at| Instance::new(format!("{prefix}{at}"))))
        };
        let mut search = SearchSettings::default();
        (search.seed, search.certify) = (seed, self.certify);
        let mut job =
            Job::exploring(space, named("train", self.files), 0.05, search).expect("a valid job");
        job.test_instances = named("test", self.test_files);
        (job.limits.cpu_budget, job.limits.max_suspended) = (Some(Cpu::from_secs(budget)), 0);
        job
    }
}

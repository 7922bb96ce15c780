//! What is to be proved, and the resources that the proof may use.

use super::{Cpu, JobError, Measure};
use crate::encoding::record::record;
use serde::{Deserialize, Serialize};
use std::time::Duration;

/// The method that picks the runs and proves the answer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Strategy {
    /// LeapsAndBounds (Weisz, György and Szepesvári, 2018).
    #[default]
    LeapsAndBounds,
    /// Proves LeapsAndBounds' certificate for a finite list of instances, at a small part of the cost.
    Audit,
    /// Structured Procrastination (Kleinberg, Leyton-Brown and Lucier, 2017).
    Procrastination,
    /// Runs every configuration on every instance up to the cutoff, so the answer is exact.
    Exhaustive,
    /// Searches the job's [`space`](crate::Job::space) or list, trims the answer, confirms it in fresh
    /// pairs of runs, and [may audit it](Certify).
    Explore,
}

impl Strategy {
    /// Whether its proof is the audit's, which has an ε at every moment and can be tightened.
    pub fn audits(self) -> bool {
        matches!(self, Strategy::Audit | Strategy::Explore)
    }
}

/// Whether [`Strategy::Explore`] ends with the audit. The other strategies always prove their answer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Certify {
    /// Prove the answer, whatever that takes from the search.
    #[default]
    Always,
    /// Spend all on the search and the confirmation.
    Never,
    /// Prove the answer if that should take at most a fifth of the budget.
    IfCheap,
}

/// The stopping rules of LeapsAndBounds' RuntimeEst.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Stopping {
    /// Stop only when the budget or the list of draws is used up.
    Basic,
    /// Also stop when an empirical Bernstein bound settles the estimate.
    Bernstein,
    /// Also stop when EBGStop's tighter bound settles the estimate.
    #[default]
    EbgStop,
}

/// How instances are drawn.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Draw {
    /// Uniformly and independently, from the seed.
    #[default]
    Random,
    /// In list order, over and over. This reproduces figures; the proofs assume random draws.
    Cyclic,
}

/// The order of LeapsAndBounds' work. It changes the cost, never the answer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum RunOrder {
    /// The most promising configuration first, which needs few suspended solvers.
    #[default]
    Ranked,
    /// Phase by phase, as the paper prints it.
    Printed,
}

/// The statement to prove and the method. They are fixed when a job starts, but for `certify` and
/// an audit's `epsilon` and `delta`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SearchSettings {
    /// The method.
    pub strategy: Strategy,
    /// LeapsAndBounds' stopping rules.
    pub stopping: Stopping,
    /// The answer's capped mean is within a factor 1 + ε of the best. In (0, 1/3).
    pub epsilon: f64,
    /// The largest share of instances on which the answer may pass the cap. In (0, 1).
    pub delta: f64,
    /// The largest probability that the certificate is false. In (0, 1).
    pub zeta: f64,
    /// A lower bound on every runtime.
    pub kappa0: Cpu,
    /// Structured Procrastination's upper bound on every runtime. `None` takes the cutoff.
    pub kappa_max: Option<Cpu>,
    /// How fast caps grow. `None` is 1.25, or 2 for Structured Procrastination.
    pub multiplier: Option<f64>,
    /// The source of all randomness.
    pub seed: u64,
    /// How instances are drawn.
    pub draw: Draw,
    /// Follow the paper without its two corrections, which proves a weaker statement.
    pub as_published: bool,
    /// The order of LeapsAndBounds' work.
    pub order: RunOrder,
    /// What is minimised.
    #[serde(default)]
    pub measure: Measure,
    /// Minimise the mean in which a timeout or failure counts this many times the cutoff, such as
    /// 10 for PAR10. τ is then the cutoff, and `delta` has no effect. From 1 to 1,000.
    #[serde(default)]
    pub penalty: Option<f64>,
    /// Whether explore proves its answer.
    #[serde(default)]
    pub certify: Certify,
}

record!(SearchSettings {
    fixed: [
        strategy,
        stopping,
        epsilon,
        delta,
        zeta,
        kappa0,
        kappa_max,
        multiplier,
        seed,
        draw,
        as_published,
        order,
    ],
    later: [measure, penalty, certify],
});

impl Default for SearchSettings {
    fn default() -> Self {
        SearchSettings {
            strategy: Strategy::default(),
            stopping: Stopping::default(),
            epsilon: 0.2,
            delta: 0.2,
            zeta: 0.1,
            kappa0: Cpu::from_secs(0.001),
            kappa_max: None,
            multiplier: None,
            seed: 0,
            draw: Draw::default(),
            as_published: false,
            order: RunOrder::default(),
            measure: Measure::default(),
            penalty: None,
            certify: Certify::default(),
        }
    }
}

impl SearchSettings {
    /// The multiplier in force: the one given, or the strategy's default.
    pub fn growth(&self) -> f64 {
        let default = match self.strategy {
            Strategy::Procrastination => 2.0,
            _ => 1.25,
        };
        self.multiplier.unwrap_or(default)
    }

    /// How many uniform draws reach a space's best share `gamma` with probability at least 1 − ζ.
    pub fn draws_to_reach(&self, gamma: f64) -> Result<usize, JobError> {
        require(gamma > 0.0 && gamma < 1.0, "gamma", gamma, "above 0 and below 1")?;
        let reason =
            "with gamma the certificate holds with probability 1 − 2ζ, so zeta must be below 0.5";
        (self.zeta < 0.5)
            .then(|| ((1.0 / self.zeta).ln() / gamma).ceil() as usize)
            .ok_or(JobError::Unsupported(reason))
    }

    /// The most of `instances` that may pass the cap. An answer has to finish at least one.
    pub(crate) fn allowed_misses(&self, instances: usize) -> usize {
        // In floating point, 0.29 × 100 is just under 29.
        let allowed = (self.delta * instances as f64 * (1.0 + 1e-12)) as usize;
        self.penalty.map_or(allowed, |_| instances).min(instances.saturating_sub(1))
    }

    /// Checks that each setting is in its range.
    pub fn validate(&self) -> Result<(), JobError> {
        let within = |value: f64, high: f64| value > 0.0 && value < high;
        let unit = "above 0 and below 1";
        let (epsilon, growth, kappa0) = (self.epsilon, self.growth(), self.kappa0.secs());
        require(within(epsilon, 1.0 / 3.0), "epsilon", epsilon, "above 0 and below 1/3")?;
        require(within(self.delta, 1.0), "delta", self.delta, unit)?;
        require(within(self.zeta, 1.0), "zeta", self.zeta, unit)?;
        require(within(kappa0, 1e6), "kappa0", kappa0, "from 1 ns to below 1,000,000 s")?;
        require(growth > 1.0 && growth.is_finite(), "multiplier", growth, "above 1")?;
        let penalty = self.penalty.unwrap_or(1.0);
        require((1.0..=1e3).contains(&penalty), "penalty", penalty, "from 1 to 1,000")?;
        let kappa_max = self.kappa_max.map_or(f64::INFINITY, Cpu::secs);
        require(kappa_max >= 2.0 * kappa0, "kappa_max", kappa_max, "at least twice kappa0")
    }
}

/// The resources that a job may use. They can be changed whenever the job is opened.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Limits {
    /// Solvers that run at once. `None` is the number of physical cores available, or 1 when wall
    /// time is measured.
    pub workers: Option<usize>,
    /// Solvers kept suspended. With 0 they are restarted instead; `usize::MAX` is no limit.
    pub max_suspended: usize,
    /// Bytes that all suspended solvers may hold. `None` is a quarter of the machine's memory.
    pub suspended_memory: Option<u64>,
    /// Bytes that one solver may hold.
    pub memory: Option<u64>,
    /// Bytes of output that one solver may write.
    pub max_output: u64,
    /// No run gets more CPU time than this.
    pub cutoff: Option<Cpu>,
    /// The job stops when its solvers have used this much in all.
    pub cpu_budget: Option<Cpu>,
    /// The job stops when it has been running this long in all.
    pub wall_budget: Option<Duration>,
    /// A solver is ended when it has been idle for this long plus ten times its cap.
    pub stall: Duration,
    /// The solvers' niceness, from 0 to 19.
    pub nice: u8,
    /// How long a keeper holds its solver while no engine claims it.
    pub keeper_expiry: Duration,
    /// The time between two repeats of a finished run, which measure drift. Zero turns off all
    /// repeats that measure the machine: for drift, for noise and for slow first runs.
    pub drift_interval: Duration,
    /// How long a run's checker may take. `None` is a minute plus ten times the run's time.
    #[serde(default)]
    pub check_timeout: Option<Duration>,
    /// How long a job waits for a broken machine before it stops. `None` is a minute.
    #[serde(default)]
    pub outage_wait: Option<Duration>,
    /// Bytes that the [builds](crate::Adapter::build) may take on the disk. `None` is 1 GiB.
    #[serde(default)]
    pub build_space: Option<u64>,
}

record!(Limits {
    fixed: [
        workers,
        max_suspended,
        suspended_memory,
        memory,
        max_output,
        cutoff,
        cpu_budget,
        wall_budget,
        stall,
        nice,
        keeper_expiry,
        drift_interval,
    ],
    later: [check_timeout, outage_wait, build_space],
});

impl Default for Limits {
    fn default() -> Self {
        Limits {
            workers: None,
            max_suspended: 256,
            suspended_memory: None,
            memory: None,
            max_output: 64 << 20,
            cutoff: None,
            cpu_budget: None,
            wall_budget: None,
            stall: Duration::from_secs(5),
            nice: 0,
            keeper_expiry: Duration::from_secs(24 * 3600),
            drift_interval: Duration::from_secs(600),
            check_timeout: None,
            outage_wait: None,
            build_space: None,
        }
    }
}

impl Limits {
    /// The most workers that a job may have.
    pub const MAX_WORKERS: usize = 65_536;

    /// The number of workers on this machine for a job that measures CPU time.
    pub fn worker_count(&self) -> usize {
        self.workers.unwrap_or_else(|| num_cpus::get_physical().min(num_cpus::get()))
    }

    pub(crate) fn outage_wait(&self) -> Duration {
        self.outage_wait.unwrap_or(Duration::from_secs(60))
    }

    pub(crate) fn has_budget(&self) -> bool {
        self.cpu_budget.is_some() || self.wall_budget.is_some()
    }

    /// Whether a budget is larger than that of `old`, or is set where `old` has none or the reverse.
    pub(crate) fn has_more_budget_than(&self, old: &Limits) -> bool {
        fn is_more<T: Ord>(new: Option<T>, old: Option<T>) -> bool {
            new > old || new.is_none() && old.is_some()
        }
        is_more(self.cpu_budget, old.cpu_budget) || is_more(self.wall_budget, old.wall_budget)
    }

    /// Checks that each limit is in its range.
    pub fn validate(&self) -> Result<(), JobError> {
        let workers = self.workers.unwrap_or(1);
        let in_range = (1..=Self::MAX_WORKERS).contains(&workers);
        require(in_range, "workers", workers as f64, "from 1 to 65,536")?;
        require(self.nice <= 19, "nice", self.nice.into(), "from 0 to 19")?;
        let zeros = [
            ("memory", self.memory == Some(0)),
            ("max_output", self.max_output == 0),
            ("cutoff", self.cutoff == Some(Cpu::ZERO)),
            ("cpu_budget", self.cpu_budget == Some(Cpu::ZERO)),
            ("wall_budget", self.wall_budget == Some(Duration::ZERO)),
            ("stall", self.stall.is_zero()),
            ("check_timeout", self.check_timeout == Some(Duration::ZERO)),
            ("keeper_expiry", self.keeper_expiry.is_zero()),
        ];
        zeros.into_iter().try_for_each(|(name, zero)| require(!zero, name, 0.0, "above 0"))
    }
}

pub(super) fn require(
    ok: bool,
    name: &'static str,
    value: f64,
    range: &'static str,
) -> Result<(), JobError> {
    ok.then_some(()).ok_or(JobError::OutOfRange { name, value, range })
}

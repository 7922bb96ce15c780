//! What is tuned: configurations, instances and the statement to prove.

mod builder;
mod copies;
mod cpu;
mod differences;
mod environment;
mod fingerprint;
mod inherited;
mod instances;
mod measure;
mod settings;

pub use crate::space::Config;
pub use builder::JobBuilder;
pub(crate) use copies::{Copies, Series};
pub use cpu::Cpu;
pub use environment::Environment;
pub use fingerprint::Fingerprint;
pub(crate) use inherited::ContentId;
pub use instances::{Instance, Seeds};
pub use measure::{Clock, Cost, Measure};
pub use settings::{Certify, Draw, Limits, RunOrder, SearchSettings, Stopping, Strategy};

use crate::encoding::record::record;
use crate::space::{Changes, Space, SpaceError};
use serde::{Deserialize, Serialize};
use std::borrow::Cow;
use std::collections::{BTreeMap, HashSet};

/// The position of a configuration in [`Job::configs`], or after those; see [`Job::config`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct ConfigId(pub u32);

impl ConfigId {
    /// The number, for indexing a list.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// One (file, seed) combination. Without seeds, the position in [`Job::instances`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct InstanceId(pub u32);

impl InstanceId {
    /// The number, for indexing a list.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A configuration on an instance: the thing that has one runtime.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Pair {
    /// The configuration.
    pub config: ConfigId,
    /// The instance.
    pub instance: InstanceId,
}

/// Everything that defines a tuning job.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Job {
    /// The candidates that the job begins with.
    pub configs: Vec<Config>,
    /// The candidate that is the solver's defaults, if one is.
    pub default_config: Option<ConfigId>,
    /// Set when `configs` is a random sample, large enough to reach this best share of a space.
    pub gamma: Option<f64>,
    /// The inputs.
    pub instances: Vec<Instance>,
    /// The seeds for each input.
    pub seeds: Seeds,
    /// The statement to prove.
    pub search: SearchSettings,
    /// The resources.
    pub limits: Limits,
    /// Files that must not change while the job lasts: the solver and the instances.
    pub fingerprints: Vec<Fingerprint>,
    /// The host's own description of its solver, stored so that it can rebuild its adapter.
    pub solver: String,
    /// The space that `configs` come from, if it is known.
    #[serde(default)]
    pub space: Option<Space>,
    /// Whether the solver takes the space's default for each parameter that it is not given, so that
    /// an answer's changes may be a whole command line. Explore then runs that line before it
    /// recommends it.
    #[serde(default)]
    pub defaults_are_implicit: bool,
    /// Inputs on which nothing is chosen. The job ends by running its answer and the defaults on them.
    #[serde(default)]
    pub test_instances: Vec<Instance>,
    /// Whether nothing tells a run that gives up from one that solves. A winner that is implausibly
    /// fast then gets a warning, for which a few more runs may be made.
    #[serde(default)]
    pub answers_unchecked: bool,
    /// Whether the solver is behind a wrapper, which is never started under a cap that its own
    /// start would use up.
    #[serde(default)]
    pub is_wrapped: bool,
    /// What warnings call the first configurations, in place of "configuration" and the index.
    #[serde(default)]
    pub names: Vec<String>,
    /// What it has from earlier jobs.
    #[serde(default)]
    pub(crate) inherited: inherited::Inherited,
    /// The variables that its solvers get, whatever starts or resumes the job.
    #[serde(default)]
    pub environment: Environment,
    /// The checker's files as the job began. They may change while it runs, so that a broken checker
    /// can be mended, but a job with other ones [reuses](crate::Reuse) none of its runs.
    #[serde(default)]
    pub checker_files: Vec<Fingerprint>,
    /// Whether the job chooses nothing, and only runs its first configuration against the default
    /// one, in fresh pairs up to the cutoff.
    #[serde(default)]
    pub only_compares: bool,
    /// Whether a run that gives up, or is unsolved at the cutoff, ranks by its [gap](crate::Adapter::gap),
    /// behind all that finish. It takes explore and a cutoff, which then cannot change.
    #[serde(default)]
    pub ranks_by_gap: bool,
    /// Whether the adapter gives the solver only the parameters that differ from the space's
    /// defaults. An answer's changes are then its whole command line.
    #[serde(default)]
    pub passes_only_changes: bool,
    /// The configurations of `space` that the job has gained. A worker has only those that it runs.
    #[serde(skip)]
    pub(crate) added: BTreeMap<ConfigId, Changes>,
    /// Whether its runs come from a table, which knows nothing beyond its cutoff.
    #[serde(skip)]
    pub(crate) is_recorded: bool,
}

record!(Job {
    fixed: [
        configs, default_config, gamma, instances, seeds, search: record, limits: record,
        fingerprints, solver,
    ],
    later: [space, defaults_are_implicit, test_instances, answers_unchecked, is_wrapped, names, inherited, environment, checker_files, only_compares, ranks_by_gap, passes_only_changes],
    not_stored: [added, is_recorded],
});

/// Why a job cannot be run.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum JobError {
    /// A number is outside its range.
    #[error("{name} is {value}, but it must be {range}")]
    OutOfRange {
        /// The setting.
        name: &'static str,
        /// Its value.
        value: f64,
        /// The values allowed.
        range: &'static str,
    },
    /// The settings do not work together.
    #[error("{0}")]
    Unsupported(&'static str),
    /// The space cannot be sampled.
    #[error(transparent)]
    Space(#[from] SpaceError),
}

impl Job {
    /// The most configurations that a job may have.
    pub const MAX_CONFIGS: usize = 1_000_000;
    /// The most instances that a job may have, counting each seed.
    pub const MAX_INSTANCES: usize = 10_000_000;
    /// The largest product of the two. The engine keeps eight bytes for each pair.
    pub const MAX_PAIRS: usize = 1_000_000_000;

    /// A job with the default settings and limits.
    pub fn new(configs: Vec<Config>, instances: Vec<Instance>) -> Job {
        Job {
            configs,
            default_config: None,
            gamma: None,
            instances,
            seeds: Seeds::None,
            search: SearchSettings::default(),
            limits: Limits::default(),
            fingerprints: Vec::new(),
            solver: String::new(),
            space: None,
            defaults_are_implicit: false,
            test_instances: Vec::new(),
            answers_unchecked: false,
            is_wrapped: false,
            names: Vec::new(),
            inherited: Default::default(),
            environment: Environment::default(),
            checker_files: Vec::new(),
            only_compares: false,
            ranks_by_gap: false,
            passes_only_changes: false,
            added: BTreeMap::new(),
            is_recorded: false,
        }
    }

    /// A job that explores `space`: its defaults, if it has some, and enough uniform draws to reach
    /// its best share `gamma`, by the seed and ζ of `search`. A small space is listed whole.
    pub fn exploring(
        space: Space,
        instances: Vec<Instance>,
        gamma: f64,
        search: SearchSettings,
    ) -> Result<Job, JobError> {
        let count = search.draws_to_reach(gamma)?;
        let (drawn, gamma) = match space.enumerate(count) {
            Some(all) => (all, None),
            None => (space.sample(count, search.seed)?, Some(gamma)),
        };
        let (defaults, mut seen) = (space.defaults(), HashSet::new());
        let default_config = defaults.as_ref().map(|_| ConfigId(0));
        let configs = defaults.into_iter().chain(drawn).map(|values| space.config(&values));
        let configs = configs.filter(|config| seen.insert(config.args.clone())).collect();
        let (search, space) =
            (SearchSettings { strategy: Strategy::Explore, ..search }, Some(space));
        Ok(Job { default_config, gamma, search, space, ..Job::new(configs, instances) })
    }

    /// The space that the job searches: none unless it explores one that its list does not cover.
    pub fn searched_space(&self) -> Option<&Space> {
        let space = self.space.as_ref().filter(|_| self.search.strategy == Strategy::Explore)?;
        space.count(self.configs.len()).is_none().then_some(space)
    }

    /// The number of configurations, with those that the job has gained as it ran.
    pub fn config_count(&self) -> usize {
        self.configs.len() + self.added.len()
    }

    /// One of [`Job::configs`], or one that the job has gained.
    pub fn config(&self, id: ConfigId) -> Option<Cow<'_, Config>> {
        self.configs.get(id.index()).map(Cow::Borrowed).or_else(|| {
            let (space, changes) = (self.space.as_ref()?, self.added.get(&id)?);
            let mut config = space.config(&space.changed(changes)?);
            if changes.is_short_line() {
                config.args =
                    self.differences(&config).into_iter().flat_map(|change| change.args).collect();
            }
            Some(Cow::Owned(config))
        })
    }

    /// A configuration's number and arguments, for a message. Many are cut down to their changes.
    pub(crate) fn describe(&self, id: ConfigId) -> String {
        const MOST_ARGS: usize = 12;
        let config = self.config(id).unwrap_or_default();
        let args = match config.args.len() {
            0 => "no arguments".to_owned(),
            1..=MOST_ARGS => config.args.join(" "),
            _ if Some(id) == self.default_config => "the defaults".to_owned(),
            _ => self.changed_arguments(id).join(" "),
        };
        match self.names.get(id.index()) {
            Some(name) => format!("{name} ({args})"),
            None => format!("configuration {} ({args})", id.0),
        }
    }

    pub(crate) fn changed_arguments(&self, id: ConfigId) -> Vec<String> {
        let differences = self.differences(&self.config(id).unwrap_or_default());
        differences.into_iter().flat_map(|change| change.args).collect()
    }

    /// A copy for code that needs only the job's instances and settings.
    pub(crate) fn without_configs(&self) -> Job {
        let (search, limits) = (self.search.clone(), self.limits.clone());
        Job {
            test_instances: self.test_instances.clone(),
            seeds: self.seeds,
            defaults_are_implicit: self.defaults_are_implicit,
            ranks_by_gap: self.ranks_by_gap,
            search,
            limits,
            ..Job::new(Vec::new(), self.instances.clone())
        }
    }

    /// The number of workers in force on this machine.
    pub fn worker_count(&self) -> usize {
        match self.search.measure.clock() {
            Clock::Cpu => self.limits.worker_count(),
            Clock::Wall => self.limits.workers.unwrap_or(1),
        }
    }

    pub(crate) fn add_configs(&mut self, configs: Vec<Changes>) {
        let ids = (self.config_count() as u32..).map(ConfigId);
        self.added.extend(ids.zip(configs));
    }

    /// Whether `pair` names one of the job's configurations and one of its instances.
    pub fn has_pair(&self, pair: Pair) -> bool {
        pair.config.index() < self.config_count()
            && self.original(pair).instance.0 < self.test_ids().end
    }

    /// Checks the sizes, the settings and the limits.
    pub fn validate(&self) -> Result<(), JobError> {
        self.search.validate()?;
        self.limits.validate()?;
        let configs = self.configs.len();
        let instances = self.instance_count().unwrap_or(self.instances.len());
        let pairs = configs.saturating_mul(instances);
        for (name, count, most, range) in [
            ("the number of configurations", configs, Self::MAX_CONFIGS, "from 1 to 1,000,000"),
            ("the number of instances", instances, Self::MAX_INSTANCES, "from 1 to 10,000,000"),
            ("configurations × instances", pairs, Self::MAX_PAIRS, "at most 1,000,000,000"),
        ] {
            if !(1..=most).contains(&count) {
                return Err(JobError::OutOfRange { name, value: count as f64, range });
            }
        }
        self.conflict().map_or(Ok(()), |reason| Err(JobError::Unsupported(reason)))
    }

    /// The first part, other than the limits, in which two jobs differ.
    pub(crate) fn difference(&self, other: &Job) -> Option<&'static str> {
        let defaults = |job: &Job| (job.default_config, job.defaults_are_implicit);
        let checks = |job: &Job| (job.answers_unchecked, job.is_wrapped, job.ranks_by_gap);
        // The second release listed whole some spaces that are now sampled and searched.
        let covers = self.searched_space().is_none()
            && other.searched_space().is_some()
            && other.configs.iter().all(|config| self.configs.contains(config));
        let parts = [
            (
                "configurations",
                covers || self.configs == other.configs && self.gamma == other.gamma,
            ),
            ("spaces", self.space == other.space),
            ("defaults", defaults(self) == defaults(other)),
            ("checks of the solver", checks(self) == checks(other)),
            ("test instances", self.test_instances == other.test_instances),
            ("instances", self.instances == other.instances && self.seeds == other.seeds),
            (
                "search settings",
                self.search
                    == SearchSettings { certify: self.search.certify, ..other.search.clone() },
            ),
            ("solver descriptions", self.solver == other.solver),
            ("files' contents", self.fingerprints == other.fingerprints),
        ];
        let part = parts.into_iter().find(|(_, same)| !same).map(|(part, _)| part)?;
        // A job that reuses runs has other draws than the one that was asked for.
        self.inherited
            .asked
            .map_or(Some(part), |asked| (asked != other.digest()).then_some("settings or files"))
    }

    fn conflict(&self) -> Option<&'static str> {
        let (cutoff, penalty) = (self.limits.cutoff, self.search.penalty);
        let is_reported = self.search.measure == Measure::Reported;
        let wants_proof =
            self.search.strategy != Strategy::Explore || self.search.certify == Certify::Always;
        match self.search.strategy {
            _ if is_reported && wants_proof && !self.only_compares => Some(
                "a reported cost gets no certificate, since a run that is stopped gives no bound on \
                 it: use strategy = \"explore\" with certify = false",
            ),
            _ if is_reported && (penalty.is_some() || self.ranks_by_gap) => {
                Some("a reported cost can have neither a penalty nor a gap, which count in time")
            }
            _ if self.ranks_by_gap && cutoff.is_none() => {
                Some("gaps are compared at the cutoff: set cutoff")
            }
            _ if self.default_config.is_some_and(|id| id.index() >= self.configs.len()) => {
                Some("the default configuration is not one of the job's configurations")
            }
            _ if self.test_ids().len() > Self::MAX_INSTANCES => {
                Some("there are over 10,000,000 test instances")
            }
            Strategy::Audit | Strategy::Explore | Strategy::Exhaustive
                if self.seeds == Seeds::Fresh =>
            {
                Some(
                    "this strategy needs a finite list of instances, and seeds = \"fresh\" has none: \
                 give a number of seeds, such as seeds = 5, or use strategy = \"leaps-and-bounds\"",
                )
            }
            Strategy::LeapsAndBounds | Strategy::Procrastination if penalty.is_some() => {
                Some("this strategy cannot prove a penalty: use strategy = \"audit\"")
            }
            _ if penalty.is_some() && cutoff.is_none() => {
                Some("a penalty is a multiple of the cutoff: set cutoff")
            }
            _ if penalty
                .zip(cutoff)
                .is_some_and(|(penalty, cutoff)| penalty * cutoff.secs() > 3e8) =>
            {
                Some("penalty times cutoff must be below 300,000,000 s")
            }
            Strategy::Procrastination if self.search.kappa_max.or(cutoff).is_none() => Some(
                "procrastination needs an upper bound on all runtimes: set kappa_max or cutoff",
            ),
            Strategy::LeapsAndBounds | Strategy::Procrastination
                if self.search.delta * self.search.epsilon.powi(2) < 5e-6 =>
            {
                Some(
                    "epsilon and delta are so small that this strategy would take hundreds of \
                     millions of draws: keep delta·epsilon² above 0.000005, or use \
                     strategy = \"audit\"",
                )
            }
            Strategy::Procrastination
                if self.configs.len() as f64 > 1e6 * self.search.epsilon.powi(2) =>
            {
                Some(
                    "procrastination's queues would take gigabytes: keep the number of \
                     configurations below 1,000,000·epsilon², or use another strategy",
                )
            }
            _ if self.only_compares
                && (self.default_config != Some(ConfigId(1))
                    || cutoff.is_none()
                    || self.seeds == Seeds::Fresh) =>
            {
                Some(
                    "a job that only compares needs a cutoff, a list of instances, and its second configuration as the default",
                )
            }
            Strategy::Exhaustive if cutoff.is_none() => {
                Some("the exhaustive strategy runs everything up to the cutoff: set cutoff")
            }
            _ => None,
        }
    }
}

/// Independent uses of the job's seed.
#[derive(Clone, Copy)]
pub(crate) enum Stream {
    Draws = 1,
    Seeds = 2,
    Shuffle = 3,
    Tests = 4,
    Holdout = 5,
    Coins = 6,
}

/// The `position`-th number below `bound` of a stream. Stored jobs depend on these exact values.
pub(crate) fn uniform(seed: u64, stream: Stream, position: u64, bound: usize) -> usize {
    use rand::{RngCore, SeedableRng};
    let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
    rng.set_stream(stream as u64);
    rng.set_word_pos(u128::from(position) * 2);
    ((u128::from(rng.next_u64()) * bound as u128) >> 64) as usize
}

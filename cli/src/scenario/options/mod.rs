//! The `[search]` and `[limits]` settings. Each is declared once, as a scenario key and a flag.

mod names;
mod values;

pub(crate) use names::{Choice, Named};
pub(crate) use values::{Time, from_scalar};

use leaps_engine::{Certify, Draw, Limits, Measure, RunOrder, SearchSettings, Stopping, Strategy};
use serde::Deserialize;
use values::{Cutoff, Limit, Real, Size, Whole};

/// The `[search]` settings that were given. Its help heading also covers later flags.
#[derive(Clone, Debug, Default, PartialEq, clap::Args, Deserialize)]
#[command(next_help_heading = "Search", allow_negative_numbers = true)]
#[serde(deny_unknown_fields, expecting = "a [search] table")]
pub(crate) struct SearchOptions {
    /// The method that picks the runs and proves the answer [default: leaps-and-bounds; audit with a penalty]
    #[arg(long, value_name = "NAME")]
    strategy: Option<Choice<Strategy>>,
    /// Whether explore proves its answer; auto does if that takes at most a fifth of the budget [default: true]
    #[arg(long, value_name = "WHEN")]
    certify: Option<Choice<Certify>>,
    /// The stopping rules of leaps-and-bounds [default: ebgstop]
    #[arg(long, value_name = "NAME")]
    stopping: Option<Choice<Stopping>>,
    /// Prove the winner within a factor 1 + ε of the best; below 1/3 [default: 0.2]
    #[arg(long, value_name = "NUMBER")]
    epsilon: Option<Real>,
    /// The share of instances on which the winner may pass the cap [default: 0.2]
    #[arg(long, value_name = "NUMBER")]
    delta: Option<Real>,
    /// Rank by the mean in which a timeout or failure counts this many times the cutoff, such as 10
    #[arg(long, value_name = "NUMBER")]
    penalty: Option<Real>,
    /// The largest probability that the certificate is false [default: 0.1]
    #[arg(long, value_name = "NUMBER")]
    zeta: Option<Real>,
    /// A lower bound on every runtime [default: 1ms]
    #[arg(long, value_name = "TIME")]
    kappa0: Option<Time>,
    /// An upper bound on every runtime, for procrastination [default: the cutoff]
    #[arg(long, value_name = "TIME")]
    kappa_max: Option<Time>,
    /// How fast caps grow [default: 1.25, or 2 for procrastination]
    #[arg(long, value_name = "NUMBER")]
    multiplier: Option<Real>,
    /// The source of all randomness [default: 0]
    #[arg(long, value_name = "N")]
    seed: Option<Whole<u64>>,
    /// How instances are drawn; cyclic only serves to reproduce figures [default: random]
    #[arg(long, value_name = "NAME")]
    draw: Option<Choice<Draw>>,
    /// Follow the paper without its two corrections, which proves a weaker statement
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true)]
    #[arg(default_missing_value = "true", hide_possible_values = true)]
    as_published: Option<bool>,
    /// The order of the work of leaps-and-bounds; it changes only the cost [default: ranked]
    #[arg(long, value_name = "NAME")]
    order: Option<Choice<RunOrder>>,
    /// What is minimised; wall is for threads and servers, and reported for the solver's `cost` [default: cpu]
    #[arg(long, value_name = "NAME")]
    measure: Option<Choice<Measure>>,
}

impl SearchOptions {
    pub(crate) fn names_strategy(&self) -> bool {
        self.strategy.is_some()
    }

    pub(crate) fn names_measure(&self) -> bool {
        self.measure.is_some()
    }

    pub(crate) fn names_certify(&self) -> bool {
        self.certify.is_some()
    }

    /// The default strategy cannot prove a penalty, so a job with one that names none is an audit.
    pub(crate) fn choose_strategy(search: &mut SearchSettings, is_named: bool) {
        if !is_named && search.penalty.is_some() {
            search.strategy = Strategy::Audit;
        }
    }

    /// Overwrites the settings that were given. The engine checks their ranges.
    pub(crate) fn apply(&self, search: &mut SearchSettings) {
        set(&mut search.penalty, self.penalty.map(|penalty| Some(penalty.0)));
        set(&mut search.strategy, self.strategy.map(Choice::value));
        set(&mut search.certify, self.certify.map(Choice::value));
        set(&mut search.stopping, self.stopping.map(Choice::value));
        set(&mut search.epsilon, self.epsilon.map(|epsilon| epsilon.0));
        set(&mut search.delta, self.delta.map(|delta| delta.0));
        set(&mut search.zeta, self.zeta.map(|zeta| zeta.0));
        set(&mut search.kappa0, self.kappa0.map(Time::cpu));
        set(&mut search.kappa_max, self.kappa_max.map(|time| Some(time.cpu())));
        set(&mut search.multiplier, self.multiplier.map(|multiplier| Some(multiplier.0)));
        set(&mut search.seed, self.seed.map(|seed| seed.0));
        set(&mut search.draw, self.draw.map(Choice::value));
        set(&mut search.as_published, self.as_published);
        set(&mut search.order, self.order.map(Choice::value));
        set(&mut search.measure, self.measure.map(Choice::value));
    }
}

/// The `[limits]` settings that were given. Its help heading also covers later flags.
#[derive(Clone, Debug, Default, PartialEq, clap::Args, Deserialize)]
#[command(next_help_heading = "Limits", allow_negative_numbers = true)]
#[serde(deny_unknown_fields, expecting = "a [limits] table")]
pub(crate) struct LimitOptions {
    /// Solvers that run at once [default: the physical cores available; 1 for wall time]
    #[arg(long, value_name = "N")]
    workers: Option<Whole<usize>>,
    /// Solvers kept suspended, or "unlimited"; 0 restarts them instead [default: 256]
    #[arg(long, value_name = "N")]
    max_suspended: Option<Limit<Whole<usize>>>,
    /// Memory that all suspended solvers may hold [default: a quarter of the machine's]
    #[arg(long, value_name = "SIZE")]
    suspended_memory: Option<Limit<Size>>,
    /// Memory that one solver may hold, such as 2GiB [default: unlimited]
    #[arg(long, value_name = "SIZE")]
    memory: Option<Limit<Size>>,
    /// Output that one solver may write [default: 64MiB]
    #[arg(long, value_name = "SIZE")]
    max_output: Option<Size>,
    /// No run gets more CPU time than this, such as 15min; auto picks it from the defaults' runs [default: unlimited]
    #[arg(long, value_name = "TIME")]
    cutoff: Option<Cutoff>,
    /// Stop when the solvers have used this much CPU time in all [default: unlimited]
    #[arg(long, value_name = "TIME")]
    cpu_budget: Option<Limit<Time>>,
    /// Stop when the job has been running this long in all [default: unlimited]
    #[arg(long, value_name = "TIME")]
    wall_budget: Option<Limit<Time>>,
    /// End a solver that has been idle this long plus ten times its cap [default: 5s]
    #[arg(long, value_name = "TIME")]
    stall: Option<Time>,
    /// The solvers' niceness, from 0 to 19 [default: 0]
    #[arg(long, value_name = "N")]
    nice: Option<Whole<u8>>,
    /// How long suspended solvers wait for an interrupted job to be resumed [default: 24h]
    #[arg(long, value_name = "TIME")]
    keeper_expiry: Option<Time>,
    /// The time between the repeated runs that measure drift; 0 turns off all repeats [default: 10min]
    #[arg(long, value_name = "TIME")]
    drift_interval: Option<Time>,
    /// How long `check` may take on one run [default: 1min plus ten times the run's time]
    #[arg(long, value_name = "TIME")]
    check_timeout: Option<Time>,
    /// How long to wait for a broken machine before the job stops [default: 1min]
    #[arg(long, value_name = "TIME")]
    outage_wait: Option<Time>,
    /// Disk space for the builds of all configurations [default: 1GiB]
    #[arg(long, value_name = "SIZE")]
    build_space: Option<Limit<Size>>,
}

impl LimitOptions {
    /// Whether the cutoff is `auto`, if one is given.
    pub(crate) fn picks_cutoff(&self) -> Option<bool> {
        self.cutoff.map(|cutoff| cutoff.0.is_none())
    }

    /// Overwrites the limits that were given. The engine checks their ranges.
    pub(crate) fn apply(&self, limits: &mut Limits) {
        let count_or_most = |limit: Limit<Whole<usize>>| limit.0.map_or(usize::MAX, |n| n.0);
        let size_or_most = |limit: Limit<Size>| Some(limit.0.map_or(u64::MAX, |size| size.0));
        set(&mut limits.workers, self.workers.map(|workers| Some(workers.0)));
        set(&mut limits.max_suspended, self.max_suspended.map(count_or_most));
        set(&mut limits.suspended_memory, self.suspended_memory.map(size_or_most));
        set(&mut limits.memory, self.memory.map(|limit| limit.0.map(|size| size.0)));
        set(&mut limits.max_output, self.max_output.map(|size| size.0));
        set(
            &mut limits.cutoff,
            self.cutoff.and_then(|it| it.0).map(|limit| limit.0.map(Time::cpu)),
        );
        set(&mut limits.build_space, self.build_space.map(size_or_most));
        set(&mut limits.cpu_budget, self.cpu_budget.map(|limit| limit.0.map(Time::cpu)));
        set(&mut limits.wall_budget, self.wall_budget.map(|limit| limit.0.map(|time| time.0)));
        set(&mut limits.stall, self.stall.map(|time| time.0));
        set(&mut limits.nice, self.nice.map(|nice| nice.0));
        set(&mut limits.keeper_expiry, self.keeper_expiry.map(|time| time.0));
        set(&mut limits.drift_interval, self.drift_interval.map(|time| time.0));
        set(&mut limits.check_timeout, self.check_timeout.map(|time| Some(time.0)));
        set(&mut limits.outage_wait, self.outage_wait.map(|time| Some(time.0)));
    }
}

fn set<T>(setting: &mut T, given: Option<T>) {
    if let Some(value) = given {
        *setting = value;
    }
}

#[cfg(test)]
mod tests;

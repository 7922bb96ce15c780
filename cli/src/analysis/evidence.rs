//! A job's runs, set against those of its winner.
//!
//! Configurations run on different instances and under different caps, so their own estimates
//! cannot be compared. Their times on the instances that they share with the winner can.

use leaps_engine::{ConfigId, ConfigState, Cpu, History, InstanceId, Job, Known, Pair, Summary};

const NOT_RUN: Known = Known::AtLeast(Cpu::ZERO);
/// Fewer shared instances say little, unless the winner has no more.
const ENOUGH_SHARED: usize = 10;

/// A runtime under a cap.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Capped {
    pub time: Cpu,
    pub is_finished: bool,
    /// It was stopped below the cap, so `time` is only a lower bound.
    pub is_cut_short: bool,
}

impl Capped {
    /// A run that fails or passes `cap` counts as `miss`.
    fn of(run: Known, cap: Cpu, miss: Cpu) -> Capped {
        let (time, is_finished, is_cut_short) = match run {
            Known::Finished(time) if time <= cap => (time, true, false),
            Known::AtLeast(time) if time < cap => (time, false, true),
            _ => (miss, false, false),
        };
        Capped { time, is_finished, is_cut_short }
    }
}

/// A configuration on the instances that both it and the winner have run.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Paired {
    pub shared: usize,
    /// Its runs that had not finished at their cap or at τ.
    pub capped: usize,
    /// The instances on which either was cut short. Both count as capped at that time.
    cut_short: usize,
    /// Whether any of those times is a finished run's, without which both totals are just caps.
    any_finished: bool,
    /// The two totals, in seconds.
    own: f64,
    winner: f64,
}

impl Paired {
    fn add(mut self, (own, winner): (Capped, Capped)) -> Paired {
        let stops = [own, winner].into_iter().filter(|run| run.is_cut_short).map(|run| run.time);
        let cap = stops.min().unwrap_or(Cpu::MAX);
        self.shared += 1;
        self.capped += usize::from(!own.is_finished);
        self.cut_short += usize::from(cap < Cpu::MAX);
        self.any_finished |= [own, winner].iter().any(|run| run.is_finished && run.time <= cap);
        self.own += own.time.min(cap).secs();
        self.winner += winner.time.min(cap).secs();
        self
    }

    /// Its total time over the winner's.
    pub(super) fn ratio(&self) -> Option<f64> {
        let is_defined = self.any_finished && self.own > 0.0 && self.winner > 0.0;
        is_defined.then(|| self.own / self.winner)
    }
}

pub(super) struct Evidence<'a> {
    pub history: &'a History,
    pub job: &'a Job,
    pub summary: &'a Summary,
    /// The answer, or the leader so far.
    pub winner: ConfigId,
    pub winner_runs: Vec<(InstanceId, Known)>,
    /// τ or, before there is one, the longest run.
    pub cap: Cpu,
    /// What a run counts for that fails or passes it.
    pub miss: Cpu,
    // One for each configuration.
    pub states: Vec<ConfigState>,
    pub spent: Vec<Cpu>,
    pub paired: Vec<Paired>,
}

impl<'a> Evidence<'a> {
    /// `None` while the job has no leader.
    pub(super) fn gather(history: &'a History) -> Option<Evidence<'a>> {
        let (job, summary) = (history.job(), history.summary());
        let winner = summary.best.as_ref()?.config;
        let mut spent = vec![Cpu::ZERO; job.config_count()];
        let (mut instances, mut longest) = (Vec::new(), Cpu::ZERO);
        for slice in history.slices() {
            spent[slice.pair.config.index()] += slice.to - slice.from;
            if job.test_ids().contains(&slice.pair.instance.0) {
                continue;
            }
            longest = longest.max(slice.to);
            if slice.pair.config == winner {
                instances.push(slice.pair);
            }
        }
        for (pair, time) in history.reused().filter(|it| it.0.instance.0 < job.test_ids().start) {
            longest = longest.max(time);
            instances.extend((pair.config == winner).then_some(pair));
        }
        instances.sort_unstable();
        instances.dedup();
        let runs = instances.into_iter().map(|pair| (pair.instance, history.known(pair)));
        let penalty = job.search.penalty.zip(summary.tau).map(|(it, tau)| it * tau.secs());
        let cap = summary.tau.unwrap_or(longest);
        let mut evidence = Evidence {
            history,
            job,
            summary,
            winner,
            winner_runs: runs.filter(|&(_, run)| run != NOT_RUN).collect(),
            cap,
            miss: penalty.map_or(cap, Cpu::from_secs),
            states: history.inspect().configs,
            spent,
            paired: Vec::new(),
        };
        let pair_up = |config| {
            evidence.shared_runs(config).map(|(_, runs)| runs).fold(Paired::default(), Paired::add)
        };
        evidence.paired = (0..job.config_count() as u32).map(ConfigId).map(pair_up).collect();
        Some(evidence)
    }

    /// Those that the job began with, and those of a search that reached its proof or lead.
    pub(super) fn configs(&self) -> impl Iterator<Item = ConfigId> {
        (0..self.job.config_count() as u32).map(ConfigId).filter(|config| {
            config.index() < self.job.configs.len()
                || self.states[config.index()].lower.is_some()
                || *config == self.winner
        })
    }

    /// The runs of `config` and of the winner, on each instance that both have run.
    pub(super) fn shared_runs(
        &self,
        config: ConfigId,
    ) -> impl Iterator<Item = (InstanceId, (Capped, Capped))> {
        let capped = |run| Capped::of(run, self.cap, self.miss);
        self.winner_runs.iter().filter_map(move |&(instance, winner)| {
            let own = self.history.known(Pair { config, instance });
            (own != NOT_RUN).then(|| (instance, (capped(own), capped(winner))))
        })
    }

    /// Whether the ratio of `config` rests on few instances, or mostly on runs that were cut short.
    pub(super) fn is_rough(&self, config: ConfigId) -> bool {
        let Paired { shared, cut_short, .. } = self.paired[config.index()];
        shared < ENOUGH_SHARED.min(self.winner_runs.len()) || 2 * cut_short > shared
    }

    /// The ratio by which `config` ranks: at least 1 + ε if it is rough, as it may well be luck.
    pub(super) fn cautious_ratio(&self, config: ConfigId) -> Option<f64> {
        let is_rough = self.is_rough(config) && config != self.winner;
        let least = if is_rough { 1.0 + self.job.search.epsilon } else { 0.0 };
        Some(self.paired[config.index()].ratio()?.max(least))
    }

    /// Whether every run that `config` shares with the winner has failed.
    pub(super) fn only_fails(&self, config: ConfigId) -> bool {
        let runs = self.winner_runs.iter();
        let mut runs = runs.map(|&(instance, _)| self.history.known(Pair { config, instance }));
        runs.all(|run| run == NOT_RUN || run == Known::Never)
    }

    pub(super) fn is_disqualified(&self, config: ConfigId) -> bool {
        self.summary.disqualified.contains(&config)
    }
}

#[test]
fn a_run_that_was_cut_short_does_not_look_fast() {
    let secs = Cpu::from_secs;
    let ratio = |runs: &[(Known, f64)]| {
        let capped = |run| Capped::of(run, secs(10.0), secs(10.0));
        let runs =
            runs.iter().map(|&(own, winner)| (capped(own), capped(Known::Finished(secs(winner)))));
        runs.fold(Paired::default(), Paired::add).ratio()
    };
    assert_eq!(ratio(&[(Known::AtLeast(secs(1.0)), 8.0)]), None);
    assert_eq!(
        ratio(&[(Known::AtLeast(secs(1.0)), 8.0), (Known::Finished(secs(3.0)), 1.0)]),
        Some(2.0)
    );
    assert_eq!(ratio(&[(Known::Never, 1.0), (Known::Finished(secs(99.0)), 3.0)]), Some(5.0));
}

//! A job's runs, set against those of its winner.
//!
//! Configurations run on different instances and under different caps, so their own estimates
//! cannot be compared. Their times on the instances that they share with the winner can.

use leaps_engine::{
    Comparison, ConfigId, ConfigState, Cpu, History, InstanceId, Job, Known, Pair, RunEnd, Summary,
};

const NOT_RUN: Known = Known::AtLeast(Cpu::ZERO);
/// Fewer shared instances say little, unless the winner has no more.
const ENOUGH_SHARED: usize = 10;

/// A configuration on the instances that both it and the winner have run.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Paired {
    pub shared: usize,
    /// How many of its runs had not finished at their cap or at τ.
    pub capped: usize,
    /// On how many instances one of the two was cut short.
    cut_short: usize,
    /// Its mean cost over the winner's.
    pub ratio: Option<f64>,
}

impl Paired {
    fn of(comparison: &Comparison) -> Paired {
        let ends = || comparison.runs.iter().map(|runs| [runs.candidate.end, runs.baseline.end]);
        // Without a finished run, both means are only caps.
        let any_finished = ends().any(|ends| ends.contains(&RunEnd::Finished))
            || comparison.runs.iter().any(|runs| runs.baseline.gap.is_some());
        Paired {
            shared: comparison.runs.len(),
            capped: ends().filter(|[own, _]| *own != RunEnd::Finished).count(),
            cut_short: ends().filter(|ends| ends.contains(&RunEnd::CutShort)).count(),
            ratio: comparison
                .speedup
                .filter(|&speedup| any_finished && speedup > 0.0)
                .map(f64::recip),
        }
    }
}

pub(super) struct AgainstWinner<'a> {
    pub history: &'a History,
    pub job: &'a Job,
    pub summary: &'a Summary,
    /// The answer, or the leader so far.
    pub winner: ConfigId,
    pub winner_runs: Vec<(InstanceId, Known)>,
    // These three have one entry for each configuration.
    pub states: Vec<ConfigState>,
    pub spent: Vec<Cpu>,
    pub paired: Vec<Paired>,
}

impl<'a> AgainstWinner<'a> {
    /// `None` while the job has no leader.
    pub(super) fn gather(history: &'a History) -> Option<AgainstWinner<'a>> {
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
        for (pair, time) in
            history.reused().filter(|(pair, _)| pair.instance.0 < job.test_ids().start)
        {
            longest = longest.max(time);
            instances.extend((pair.config == winner).then_some(pair));
        }
        instances.sort_unstable();
        instances.dedup();
        let runs = instances.into_iter().map(|pair| (pair.instance, history.known(pair)));
        let winner_runs = Vec::from_iter(runs.filter(|&(_, run)| run != NOT_RUN));
        let pair_up = |config| {
            let instances = winner_runs.iter().map(|&(instance, _)| instance);
            Paired::of(&history.compare(
                [config, winner],
                instances,
                summary.tau.unwrap_or(longest),
            ))
        };
        let paired = (0..job.config_count() as u32).map(ConfigId).map(pair_up).collect();
        let states = history.inspect().configs;
        Some(AgainstWinner { history, job, summary, winner, winner_runs, states, spent, paired })
    }

    /// Those that the job began with, and those of a search that reached its proof or lead.
    pub(super) fn configs(&self) -> impl Iterator<Item = ConfigId> {
        (0..self.job.config_count() as u32).map(ConfigId).filter(|config| {
            config.index() < self.job.configs.len()
                || self.states[config.index()].lower.is_some()
                || *config == self.winner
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
        Some(self.paired[config.index()].ratio?.max(least))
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

//! All configurations, in the order of their times relative to the winner.

use super::against_winner::AgainstWinner;
use leaps_engine::{ConfigId, Cpu};

/// One configuration, on the instances that both it and the winner have run.
pub(crate) struct Ranked {
    pub config: ConfigId,
    pub is_winner: bool,
    pub is_default: bool,
    pub is_disqualified: bool,
    /// Its total time over the winner's.
    pub ratio: Option<f64>,
    /// It shares few instances, or mostly runs that were cut short.
    pub is_rough: bool,
    pub shared: usize,
    /// Its runs that had not finished at their cap or at τ.
    pub capped: usize,
    /// The strategy's confidence bounds, over all instances.
    pub lower: Option<Cpu>,
    pub upper: Option<Cpu>,
    pub spent: Cpu,
    pub status: &'static str,
}

impl Ranked {
    /// The winner's ratio is 1, however rough its runs are.
    pub(crate) fn has_rough_ratio(&self) -> bool {
        self.ratio.is_some() && self.is_rough && !self.is_winner
    }
}

pub(super) fn rank(compared: &AgainstWinner) -> Vec<Ranked> {
    let mut ranking: Vec<_> = compared.configs().map(|config| row(compared, config)).collect();
    ranking.sort_by_key(|row| {
        // The bits of a positive float sort as it does.
        let ratio = compared
            .cautious_ratio(row.config)
            .zip(row.ratio)
            .map(|(a, b)| (a.to_bits(), b.to_bits()));
        (!row.is_winner, row.is_disqualified, ratio.is_none(), ratio)
    });
    ranking
}

fn row(compared: &AgainstWinner, config: ConfigId) -> Ranked {
    let (paired, state) = (&compared.paired[config.index()], &compared.states[config.index()]);
    let is_disqualified = compared.is_disqualified(config);
    Ranked {
        config,
        is_winner: config == compared.winner,
        is_default: Some(config) == compared.job.default_config,
        is_disqualified,
        ratio: paired.ratio,
        is_rough: compared.is_rough(config),
        shared: paired.shared,
        capped: paired.capped,
        lower: state.lower.filter(|&lower| lower > Cpu::ZERO),
        upper: state.upper,
        spent: compared.spent[config.index()],
        status: if is_disqualified { "disqualified" } else { state.status },
    }
}

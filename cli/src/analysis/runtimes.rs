//! What a table says of its configurations, with no search.

use leaps_engine::{ConfigId, Cpu, InstanceId, Known, Pair, Table};

/// A mean in seconds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Mean {
    pub secs: f64,
    /// False when timeouts or crashes lie under the cap, so that the true mean is larger.
    pub is_exact: bool,
}

pub(crate) struct Runtimes<'a> {
    table: &'a Table,
    /// The cutoff or, without one, the longest time.
    pub longest: Cpu,
}

impl<'a> Runtimes<'a> {
    pub(crate) fn new(table: &'a Table, cutoff: Option<Cpu>) -> Runtimes<'a> {
        let mut runtimes = Runtimes { table, longest: Cpu::ZERO };
        let times = runtimes.configs().flat_map(|config| runtimes.column(config));
        let longest =
            cutoff.or_else(|| times.filter(|&time| time < Table::out_of_memory(Cpu::ZERO)).max());
        runtimes.longest = longest.unwrap_or_default();
        runtimes
    }

    pub(crate) fn configs(&self) -> impl Iterator<Item = ConfigId> + use<> {
        (0..self.table.configs() as u32).map(ConfigId)
    }

    fn column(&self, config: ConfigId) -> impl Iterator<Item = Cpu> + use<'a> {
        let table = self.table;
        let instances = (0..table.instances() as u32).map(InstanceId);
        instances.map(move |instance| table.get(Pair { config, instance }))
    }

    pub(crate) fn runs(&self, config: ConfigId) -> Vec<Known> {
        let known = |cell| match cell {
            cell if Table::failure(cell).is_some() => Known::Never,
            Table::TIMEOUT => Known::AtLeast(self.longest),
            time => Known::Finished(time),
        };
        self.column(config).map(known).collect()
    }

    fn mean(&self, config: ConfigId, cap: Cpu) -> f64 {
        let total: f64 = self.column(config).map(|time| time.min(cap).secs()).sum();
        total / self.table.instances() as f64
    }

    /// The mean under the lowest cap that at most a share `delta` of the instances pass.
    pub(crate) fn mean_at_quantile(&self, config: ConfigId, delta: f64) -> Mean {
        let mut times: Vec<Cpu> = self.column(config).collect();
        let over = ((delta * times.len() as f64 + 1e-9) as usize).min(times.len() - 1);
        let position = times.len() - 1 - over;
        let cap = *times.select_nth_unstable(position).1;
        Mean { secs: self.mean(config, cap.min(self.longest)), is_exact: cap <= self.longest }
    }

    /// The configurations by [`Runtimes::mean_at_quantile`], fastest first.
    pub(crate) fn ranking(&self, delta: f64) -> Vec<(ConfigId, Mean)> {
        let means = self.configs().map(|config| (config, self.mean_at_quantile(config, delta)));
        let mut ranking: Vec<_> = means.collect();
        ranking.sort_by(|a, b| a.1.secs.total_cmp(&b.1.secs));
        ranking
    }

    /// How far the mean of `config` lies above the lowest, both capped at `tau`.
    pub(crate) fn regret(&self, config: ConfigId, tau: Cpu) -> Option<f64> {
        let lowest = self.configs().map(|rival| self.mean(rival, tau)).reduce(f64::min)?;
        let own = self.mean(config, tau);
        Some(if own == lowest { 0.0 } else { own / lowest - 1.0 }).filter(|it| it.is_finite())
    }
}

#[test]
fn a_timeout_under_the_cap_makes_a_mean_a_lower_bound() {
    let cells = [1.0, 2.0, 3.0].map(Cpu::from_secs).into_iter().chain([Table::TIMEOUT]).collect();
    let table = Table::new(1, cells).unwrap();
    let mean = |delta| Runtimes::new(&table, Some(Cpu::from_secs(10.0))).ranking(delta)[0].1;
    assert_eq!(mean(0.2), Mean { secs: 4.0, is_exact: false });
    assert_eq!(mean(0.25), Mean { secs: 2.25, is_exact: true });
    assert_eq!(mean(0.5), Mean { secs: 1.75, is_exact: true });
}

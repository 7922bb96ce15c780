//! Blows a sample up to tables of the job's shape, and simulates a strategy on those.

use super::pilot::Sample;
use crossbeam_channel::Receiver;
use leaps_engine::{Config, Cpu, Instance, Job, State, Strategy, Table};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::sync::Arc;

const SIMULATIONS: u64 = 5;
/// Larger jobs are simulated at this size. Their cost is in proportion to the configurations,
/// and no estimate takes many more draws than this.
const MOST_CONFIGS: usize = 100;
const MOST_INSTANCES: usize = 4_000;
/// The range is at least this factor either way, for all that a sample cannot show.
const MARGIN: f64 = 2.0;
/// The seconds that starting and committing one slice add to a worker's time.
const OVERHEAD: f64 = 0.0005;

/// A low, a likely and a high figure.
pub(crate) type Range = [Cpu; 3];

pub(crate) struct Forecast {
    pub strategy: Strategy,
    pub cpu: Range,
    pub wall: Range,
    /// Whether it ended with a certificate on most tables.
    pub certifies: bool,
}

impl Forecast {
    /// Sums up a few simulations. For a seed, `simulate` gives the seconds of CPU time and of wall
    /// time, and how the job has ended.
    pub(crate) fn of(
        strategy: Strategy,
        simulate: impl FnMut(u64) -> Option<(f64, f64, State)>,
    ) -> Option<Forecast> {
        let (cpu, wall, states): (_, _, Vec<_>) =
            (0..SIMULATIONS).map(simulate).collect::<Option<_>>()?;
        let certified = states.iter().filter(|&&state| state == State::Certified).count();
        let certifies = 2 * certified > states.len();
        Some(Forecast { strategy, cpu: range(cpu), wall: range(wall), certifies })
    }
}

/// Forecasts each strategy that suits `job` on a thread of its own, so that one whose simulation
/// is slow holds up neither the others nor the caller. Each comes with its place in the list.
pub(crate) fn start_forecasts(job: &Job, sample: &Sample) -> Receiver<(usize, Forecast)> {
    let (sender, receiver) = crossbeam_channel::unbounded();
    let shared = Arc::new((job.clone(), sample.clone()));
    let strategies = [Strategy::LeapsAndBounds, Strategy::Audit, Strategy::Procrastination];
    for (place, strategy) in strategies.into_iter().enumerate() {
        let (sender, shared) = (sender.clone(), Arc::clone(&shared));
        let work = move || sender.send((place, forecast(&shared.0, strategy, &shared.1)?)).ok();
        std::thread::spawn(work);
    }
    receiver
}

/// `None` if `strategy` cannot be used for `job`.
pub(super) fn forecast(job: &Job, strategy: Strategy, sample: &Sample) -> Option<Forecast> {
    let mut asked = job.clone();
    asked.search.strategy = strategy;
    asked.validate().ok()?;
    let configs = job.configs.len().min(MOST_CONFIGS);
    let instances = job.instance_count().unwrap_or(usize::MAX).min(MOST_INSTANCES);
    let mut small = Job::new(vec![Config::default(); configs], vec![Instance::new(""); instances]);
    small.search = asked.search;
    small.limits.cutoff = job.limits.cutoff;
    small.limits.max_suspended = job.limits.max_suspended;
    let scale = job.configs.len() as f64 / configs as f64;

    Forecast::of(strategy, |seed| {
        small.search.seed = seed;
        let table = Table::new(configs, cells(sample, configs, instances, seed)).ok()?;
        let simulation = leaps_engine::simulate(&small, &table, |_| {}).ok()?;
        let summary = simulation.summary();
        let spent = scale * summary.cpu.spent.secs();
        let busy = spent + scale * summary.slices as f64 * OVERHEAD;
        Some((spent, busy / job.worker_count() as f64, summary.state))
    })
}

/// What it costs to run every configuration on every instance, if those are finite in number.
pub(crate) fn everything(job: &Job, sample: &Sample) -> Option<Forecast> {
    let pairs = job.instance_count()? as f64 * job.configs.len() as f64;
    let cutoff = job.limits.cutoff.map_or(f64::INFINITY, Cpu::secs);
    let cost =
        |&time: &Cpu| if time == Table::CRASH { 0.0 } else { seconds(time, sample).min(cutoff) };
    let cells = || sample.rows.iter().flatten();
    let cpu = pairs * cells().map(cost).sum::<f64>() / cells().count() as f64;
    let wall = (cpu + pairs * OVERHEAD) / job.worker_count() as f64;
    let (cpu, wall) = (range(vec![cpu]), range(vec![wall]));
    Some(Forecast { strategy: Strategy::Exhaustive, cpu, wall, certifies: true })
}

fn range(mut secs: Vec<f64>) -> Range {
    secs.sort_by(f64::total_cmp);
    let (low, likely, high) = (secs[0], secs[secs.len() / 2], secs[secs.len() - 1]);
    [low.min(likely / MARGIN), likely, high.max(likely * MARGIN)].map(Cpu::from_secs)
}

/// A table whose rows and columns repeat the sample's.
fn cells(sample: &Sample, configs: usize, instances: usize, seed: u64) -> Vec<Cpu> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let (height, width) = (sample.rows.len(), sample.rows[0].len());
    // A pilot that saw every instance needs no resampling.
    let pick = |row| if height == instances { row } else { rng.random_range(0..height) };
    let rows = Vec::from_iter((0..height).map(pick).map(|row| &sample.rows[row]));
    // Unseen configurations spread around the seen ones, so the best of many is better.
    let spread = spread(sample);
    let mut unseen = || (rng.random_range(-0.5..0.5) * spread).exp();
    let factors = Vec::from_iter((0..configs).map(|at| if at < width { 1.0 } else { unseen() }));
    let cell = |at: usize| match rows[at / configs % height][at % configs % width] {
        Table::CRASH => Table::CRASH,
        time => Cpu::from_secs(seconds(time, sample) * factors[at % configs]),
    };
    (0..configs * instances).map(cell).collect()
}

/// A run that the pilot gave up is taken to need as long again.
fn seconds(time: Cpu, sample: &Sample) -> f64 {
    if time >= Table::TIMEOUT { 2.0 * sample.cap.secs() } else { time.secs() }
}

/// The standard deviation of the logarithms of the configurations' totals.
fn spread(sample: &Sample) -> f64 {
    let total =
        |config: usize| sample.rows.iter().map(|row| seconds(row[config], sample)).sum::<f64>();
    let logs: Vec<f64> =
        (0..sample.rows[0].len()).map(|config| total(config).max(1e-9).ln()).collect();
    let mean = logs.iter().sum::<f64>() / logs.len() as f64;
    (logs.iter().map(|log| (log - mean).powi(2)).sum::<f64>() / logs.len() as f64).sqrt()
}

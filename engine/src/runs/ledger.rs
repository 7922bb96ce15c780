//! What is known of each pair's runtime. A pair has one runtime, so knowledge only grows.

use crate::job::{ConfigId, Cpu, InstanceId, Job, Limits, Pair, Series};
use crate::runs::log::ReusedRun;
use rustc_hash::FxHashMap;

/// What is known of one configuration's runtime on one instance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Known {
    /// It has not finished in this time, which is zero if it never ran.
    AtLeast(Cpu),
    /// It finished in this time.
    Finished(Cpu),
    /// It failed, which counts as a run that never ends.
    Never,
}

impl Known {
    /// The time that the run has had, which is zero for one that failed.
    pub(crate) fn time(self) -> Cpu {
        if let Known::AtLeast(time) | Known::Finished(time) = self { time } else { Cpu::ZERO }
    }

    pub(crate) fn is_finished(self) -> bool {
        matches!(self, Known::Finished(_))
    }
}

impl ReusedRun {
    pub(crate) fn known(&self) -> Known {
        if self.is_finished { Known::Finished(self.time) } else { Known::AtLeast(self.time) }
    }
}

// A cell is the time in its low bits and these flags, so that a large job stays small.
const FINISHED: u64 = 1 << 63;
const NEVER: u64 = 1 << 62;
const BUSY: u64 = 1 << 61;
const TIME: u64 = BUSY - 1;

/// No cap is higher (ten years), which ends a search in which nothing works.
pub(crate) const HIGHEST_CAP: Cpu = Cpu::from_nanos(315_360_000_000_000_000);

/// The highest cap that a search may ask for under `limits`.
pub(crate) fn highest_cap(limits: &Limits) -> Cpu {
    limits.cutoff.unwrap_or(HIGHEST_CAP).min(HIGHEST_CAP)
}

#[derive(Clone, Default)]
struct Row {
    cells: Vec<u64>,
    /// The training instances for which it has a cell in [`Ledger::sparse`].
    sparse_instances: Vec<InstanceId>,
    /// The copies on which the search has run it.
    search_copies: Vec<InstanceId>,
    /// How many of its pairs are busy.
    busy: usize,
    invested: Cpu,
    /// The instance that disqualified it.
    fault: Option<InstanceId>,
}

#[derive(Clone)]
pub(crate) struct Ledger {
    /// A configuration that the job has gained mostly runs once, so its row has no cells.
    rows: Vec<Row>,
    /// The rows that may have cells.
    listed: usize,
    /// The first test instance.
    first_test: InstanceId,
    /// The cells of the other rows, and of the test instances.
    sparse: FxHashMap<Pair, u64>,
    /// The length of a full row, or 0 when instances are without number.
    width: usize,
    /// The highest copy that a fresh pair has used.
    last_paired_copy: Option<InstanceId>,
    /// The pair of each measurement in turn, if the strategy needs to know when runs were made.
    history: Option<Vec<Pair>>,
    /// Each leg that has made a measurement, with the length of the history before it.
    legs: Vec<(u32, usize)>,
    /// The costs that finished runs have reported, and the highest of them.
    costs: FxHashMap<Pair, f64>,
    highest_cost: f64,
    /// The gap of each run that was left unsolved, and the time that it took.
    gaps: FxHashMap<Pair, (f64, Cpu)>,
}

impl Ledger {
    pub(crate) fn new(configs: usize, instances: Option<usize>) -> Ledger {
        let (rows, width) = (vec![Row::default(); configs], instances.unwrap_or(0));
        let first_test = InstanceId(instances.unwrap_or(Job::MAX_PAIRS) as u32);
        Ledger {
            rows,
            listed: configs,
            first_test,
            sparse: FxHashMap::default(),
            width,
            last_paired_copy: None,
            history: None,
            legs: Vec::new(),
            costs: FxHashMap::default(),
            highest_cost: 0.0,
            gaps: FxHashMap::default(),
        }
    }

    pub(crate) fn keep_history(&mut self) {
        self.history.get_or_insert_default();
    }

    pub(crate) fn history(&self) -> &[Pair] {
        self.history.as_deref().unwrap_or_default()
    }

    /// The measurements from here on are made in `leg`, unless a later one has begun.
    pub(crate) fn note_leg(&mut self, leg: u32) {
        if self.legs.last().is_none_or(|&(latest, _)| leg > latest) {
            self.legs.push((leg, self.history().len()));
        }
    }

    /// Whether the measurement at this `place` in the history was the first of its leg.
    pub(crate) fn begins_leg(&self, place: usize) -> bool {
        self.legs.binary_search_by_key(&place, |&(_, first)| first).is_ok()
    }

    /// Makes room for this many configurations in all.
    pub(crate) fn grow(&mut self, configs: usize) {
        self.rows.resize(configs, Row::default());
    }

    #[inline]
    fn is_in_rows(&self, pair: Pair) -> bool {
        pair.config.index() < self.listed && pair.instance < self.first_test
    }

    pub(crate) fn search_copies_of(&self, config: ConfigId) -> impl Iterator<Item = InstanceId> {
        self.rows[config.index()].search_copies.iter().copied()
    }

    pub(crate) fn last_paired_copy(&self) -> Option<InstanceId> {
        self.last_paired_copy
    }

    /// Whether a slice of the pair has ended or is running.
    pub(crate) fn has_begun(&self, pair: Pair) -> bool {
        self.cell(pair) != 0
    }

    /// Whether anything is known of the pair.
    pub(crate) fn has_run(&self, pair: Pair) -> bool {
        self.cell(pair) & !BUSY != 0
    }

    pub(crate) fn busy_runs(&self, config: ConfigId) -> usize {
        self.rows.get(config.index()).map_or(0, |row| row.busy)
    }

    pub(crate) fn has_busy_run(&self, config: ConfigId) -> bool {
        self.busy_runs(config) > 0
    }

    /// The training instances on which `config` has had a run, without their copies.
    pub(crate) fn instances_of(&self, config: ConfigId) -> impl Iterator<Item = InstanceId> {
        let row = &self.rows[config.index()];
        let dense = row.cells.iter().zip(0..).filter(|(cell, _)| **cell != 0);
        dense.map(|(_, index)| InstanceId(index)).chain(row.sparse_instances.iter().copied())
    }

    #[inline]
    fn cell(&self, pair: Pair) -> u64 {
        let cell = match self.is_in_rows(pair) {
            true => self.rows[pair.config.index()].cells.get(pair.instance.index()),
            false => self.sparse.get(&pair),
        };
        cell.copied().unwrap_or(0)
    }

    fn cell_mut(&mut self, pair: Pair) -> &mut u64 {
        if !self.is_in_rows(pair) {
            return self.sparse.entry(pair).or_insert_with(|| {
                let row = &mut self.rows[pair.config.index()];
                match pair.instance.series() {
                    Some(Series::Search) => row.search_copies.push(pair.instance),
                    Some(Series::Pairs) => {
                        self.last_paired_copy = self.last_paired_copy.max(Some(pair.instance))
                    }
                    None => row
                        .sparse_instances
                        .extend((pair.instance < self.first_test).then_some(pair.instance)),
                }
                0
            });
        }
        let cells = &mut self.rows[pair.config.index()].cells;
        if cells.is_empty() {
            // Zeroed pages cost nothing until they are written.
            *cells = vec![0; self.width];
        }
        if cells.len() <= pair.instance.index() {
            cells.resize(pair.instance.index() + 1, 0);
        }
        &mut cells[pair.instance.index()]
    }

    #[inline]
    pub(crate) fn known(&self, pair: Pair) -> Known {
        match self.cell(pair) {
            cell if cell & NEVER != 0 => Known::Never,
            cell if cell & FINISHED != 0 => Known::Finished(Cpu::from_nanos(cell & TIME)),
            cell => Known::AtLeast(Cpu::from_nanos(cell & TIME)),
        }
    }

    /// The runtime capped at `cap`, if no further run is needed to know it.
    #[inline]
    pub(crate) fn capped(&self, pair: Pair, cap: Cpu) -> Option<Cpu> {
        match self.known(pair) {
            Known::Finished(time) => Some(time.min(cap)),
            Known::AtLeast(time) if time < cap => None,
            Known::AtLeast(_) | Known::Never => Some(cap),
        }
    }

    #[inline]
    pub(crate) fn finishes_within(&self, pair: Pair, cap: Cpu) -> bool {
        matches!(self.known(pair), Known::Finished(time) if time <= cap)
    }

    /// Like [`Ledger::capped`], but a run that fails or passes `cap` counts as `miss`.
    #[inline]
    pub(crate) fn scored(&self, pair: Pair, cap: Cpu, miss: Cpu) -> Option<Cpu> {
        self.capped(pair, cap).map(|time| if self.finishes_within(pair, cap) { time } else { miss })
    }

    /// Whether the pair has finished or failed.
    pub(crate) fn is_settled(&self, pair: Pair) -> bool {
        self.cell(pair) & (FINISHED | NEVER) != 0
    }

    /// Whether a slice of the pair is running.
    #[inline]
    pub(crate) fn is_busy(&self, pair: Pair) -> bool {
        self.cell(pair) & BUSY != 0
    }

    /// Whether a run up to `cap` can start now and would tell something new.
    #[inline]
    pub(crate) fn is_open(&self, pair: Pair, cap: Cpu) -> bool {
        !self.is_busy(pair) && self.capped(pair, cap).is_none()
    }

    pub(crate) fn set_busy(&mut self, pair: Pair, busy: bool) {
        let cell = self.cell_mut(pair);
        let was_busy = *cell & BUSY != 0;
        *cell = if busy { *cell | BUSY } else { *cell & !BUSY };
        let row = &mut self.rows[pair.config.index()];
        row.busy = row.busy + usize::from(busy) - usize::from(was_busy);
    }

    /// Adds a measurement. A restart that finishes a little sooner than an earlier process was
    /// stopped keeps the earlier bound, since estimates may have used it.
    pub(crate) fn learn(&mut self, pair: Pair, fact: Known) {
        if self.is_settled(pair) {
            return;
        }
        self.history.iter_mut().for_each(|history| history.push(pair));
        let (flag, time) = match fact {
            Known::AtLeast(time) => (0, time),
            Known::Finished(time) => (FINISHED, time),
            Known::Never => (NEVER, Cpu::ZERO),
        };
        let cell = self.cell_mut(pair);
        let gained = time.nanos().min(TIME).saturating_sub(*cell & TIME);
        *cell = (*cell + gained) | flag;
        if pair.instance < self.first_test {
            self.rows[pair.config.index()].invested += Cpu::from_nanos(gained);
        }
    }

    pub(crate) fn learn_cost(&mut self, pair: Pair, cost: f64) {
        self.costs.insert(pair, cost);
        self.highest_cost = self.highest_cost.max(cost);
    }

    pub(crate) fn cost(&self, pair: Pair) -> Option<f64> {
        self.costs.get(&pair).copied()
    }

    pub(crate) fn highest_cost(&self) -> f64 {
        self.highest_cost
    }

    /// A run was left with `gap` after `time`. Even one that gave up sooner counts as passing `cutoff`.
    pub(crate) fn learn_gap(&mut self, pair: Pair, gap: f64, time: Cpu, cutoff: Cpu) {
        if !self.is_settled(pair) {
            self.gaps.insert(pair, (gap, time));
            self.learn(pair, Known::AtLeast(cutoff));
        }
    }

    pub(crate) fn gap(&self, pair: Pair) -> Option<f64> {
        self.gaps.get(&pair).map(|&(gap, _)| gap)
    }

    /// The time that the pair's run has really had.
    pub(crate) fn time_taken(&self, pair: Pair) -> Cpu {
        self.gaps.get(&pair).map_or(self.known(pair).time(), |&(_, time)| time)
    }

    /// Forgets a time that turned out to be tainted. A search that has seen it must restart.
    pub(crate) fn forget_time(&mut self, pair: Pair) {
        if self.known(pair) != Known::Never {
            let time =
                if pair.instance < self.first_test { self.known(pair).time() } else { Cpu::ZERO };
            *self.cell_mut(pair) &= BUSY;
            self.gaps.remove(&pair);
            let row = &mut self.rows[pair.config.index()];
            row.invested = row.invested - time;
        }
    }

    /// Forgets the failures. A search that has seen one must restart.
    pub(crate) fn forget_failures(&mut self) {
        for (pair, cell) in &mut self.sparse {
            if self.rows[pair.config.index()].fault.is_none() {
                *cell &= !NEVER;
            }
        }
        let cells = self.rows.iter_mut().filter(|row| row.fault.is_none());
        let failed = cells.flat_map(|row| &mut row.cells).filter(|cell| **cell & NEVER != 0);
        failed.for_each(|cell| *cell &= !NEVER);
    }

    /// The sum of the times known for `config`.
    pub(crate) fn invested(&self, config: ConfigId) -> Cpu {
        self.rows[config.index()].invested
    }

    /// Whether `config` gave a wrong answer. It is then neither an answer nor a rival.
    pub(crate) fn is_disqualified(&self, config: ConfigId) -> bool {
        self.fault_of(config).is_some()
    }

    /// The instance on which `config` was found wrong.
    pub(crate) fn fault_of(&self, config: ConfigId) -> Option<InstanceId> {
        self.rows.get(config.index())?.fault
    }

    pub(crate) fn disqualify(&mut self, pair: Pair) {
        self.rows[pair.config.index()].fault = Some(pair.instance);
    }

    pub(crate) fn requalify(&mut self, config: ConfigId) {
        self.rows[config.index()].fault = None;
    }

    /// The configurations that are not disqualified.
    pub(crate) fn candidates(&self) -> impl Iterator<Item = ConfigId> + '_ {
        (0..self.rows.len() as u32).map(ConfigId).filter(|&config| !self.is_disqualified(config))
    }
}

//! Answers orders from recorded or computed runtimes, on a virtual clock.

use super::contract::{Ending, Executor, Order, Report, Survivor};
use super::error::ExecError;
use crate::job::{Config, ConfigId, Copies, Cpu, InstanceId, Job, JobError, Pair};
use crate::runs::log::{Failure, FailureKind, ProcessId};
use crate::space::Changes;
use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::time::Duration;

/// The recorded runtime of every configuration on every instance.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Table {
    configs: usize,
    cells: Vec<Cpu>,
}

impl Table {
    /// The cell of a run that had not finished at the table's cutoff.
    pub const TIMEOUT: Cpu = Cpu::from_nanos(u64::MAX - 1);
    /// The cell of a run that crashed.
    pub const CRASH: Cpu = Cpu::MAX;

    /// Plus the time of the failure, the cell of a run that passed its memory limit.
    const OUT_OF_MEMORY: u64 = 1 << 63;
    const LATEST_FAILURE: u64 = 1 << 62;

    /// Returns the cell of a run that exceeded its memory limit after running for `after`.
    pub fn out_of_memory(after: Cpu) -> Cpu {
        Cpu::from_nanos(Table::OUT_OF_MEMORY + after.nanos().min(Table::LATEST_FAILURE))
    }

    /// How and when the run of `cell` failed, if it did. A table does not say how long a crash took.
    pub fn failure(cell: Cpu) -> Option<(FailureKind, Cpu)> {
        match cell.nanos().checked_sub(Table::OUT_OF_MEMORY)? {
            after @ ..=Table::LATEST_FAILURE => Some((FailureKind::Memory, Cpu::from_nanos(after))),
            _ => (cell == Table::CRASH).then_some((FailureKind::Crash, Cpu::ZERO)),
        }
    }

    /// Makes a table from `cells`, which has one row of `configs` cells for each instance.
    pub fn new(configs: usize, cells: Vec<Cpu>) -> Result<Table, JobError> {
        if cells.is_empty() || !cells.len().is_multiple_of(configs) {
            return Err(JobError::Unsupported("a table needs one cell for each pair, and a pair"));
        }
        Ok(Table { configs, cells })
    }

    /// Returns the number of configurations, which are the columns.
    pub fn configs(&self) -> usize {
        self.configs
    }

    /// Returns the number of instances, which are the rows.
    pub fn instances(&self) -> usize {
        self.cells.len() / self.configs
    }

    /// Returns the cell of `pair`. Panics if the pair is outside the table.
    pub fn get(&self, pair: Pair) -> Cpu {
        self.cells[pair.instance.index() * self.configs + pair.config.index()]
    }

    pub(crate) fn has_timeouts(&self) -> bool {
        self.cells.contains(&Table::TIMEOUT)
    }
}

/// The slice that ends first is the greatest.
#[derive(PartialEq, Eq)]
struct Underway {
    ends: Cpu,
    /// The process's CPU time at that moment.
    reaches: Cpu,
    runtime: Cpu,
    order: Order,
}

impl Ord for Underway {
    fn cmp(&self, other: &Self) -> Ordering {
        (other.ends, other.order.process).cmp(&(self.ends, self.order.process))
    }
}

impl PartialOrd for Underway {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// Gives each pair's runtime, as a table's cell.
pub(crate) trait Runtimes {
    fn runtime(&mut self, pair: Pair) -> Cpu;

    fn define(&mut self, _config: ConfigId, _changes: &Changes) {}
}

impl Runtimes for &Table {
    fn runtime(&mut self, pair: Pair) -> Cpu {
        self.get(Pair {
            instance: Copies::of_table(self.instances()).original(pair.instance),
            ..pair
        })
    }
}

/// Runtimes that a function computes.
pub(crate) struct Computed<F> {
    pub job: Job,
    pub runtime: F,
}

impl<F: FnMut(&Config, InstanceId) -> Cpu> Runtimes for Computed<F> {
    fn runtime(&mut self, pair: Pair) -> Cpu {
        (self.runtime)(
            &self.job.config(pair.config).unwrap_or_default(),
            self.job.original(pair).instance,
        )
    }

    fn define(&mut self, config: ConfigId, changes: &Changes) {
        self.job.added = [(config, changes.clone())].into();
    }
}

pub(crate) struct Replay<R> {
    pub runtimes: R,
    workers: usize,
    now: Cpu,
    underway: BinaryHeap<Underway>,
}

impl<R> Replay<R> {
    pub(crate) fn new(runtimes: R, workers: usize) -> Replay<R> {
        Replay { runtimes, workers, now: Cpu::ZERO, underway: BinaryHeap::new() }
    }
}

impl<R: Runtimes> Executor for Replay<R> {
    fn recover(&mut self) -> Result<Vec<Survivor>, ExecError> {
        Ok(Vec::new())
    }

    fn workers(&self) -> usize {
        self.workers
    }

    fn set_workers(&mut self, workers: usize) {
        self.workers = workers;
    }

    fn has_room(&self) -> bool {
        self.underway.len() < self.workers
    }

    fn define(&mut self, config: ConfigId, changes: &Changes) {
        self.runtimes.define(config, changes);
    }

    fn dispatch(&mut self, order: Order) -> Result<(), ExecError> {
        let from = order.resume_from.unwrap_or_default();
        let runtime = self.runtimes.runtime(order.pair);
        let reaches =
            Table::failure(runtime).map_or(runtime, |(_, after)| after).min(order.cap).max(from);
        self.underway.push(Underway { ends: self.now + (reaches - from), reaches, runtime, order });
        Ok(())
    }

    fn wait(&mut self, _timeout: Duration, reports: &mut Vec<Report>) -> Result<(), ExecError> {
        if let Some(Underway { ends, reaches, runtime, order }) = self.underway.pop() {
            self.now = ends;
            let ending = match Table::failure(runtime) {
                Some((kind, after)) if after <= reaches => {
                    let what = if kind == FailureKind::Crash { "crash" } else { "memout" };
                    Ending::Failed(Box::new(Failure::new(kind, format!("a {what} in the table"))))
                }
                None if runtime <= reaches => Ending::FINISHED,
                _ => Ending::Suspended { memory: 0 },
            };
            reports.push(Report { process: order.process, pair: order.pair, cpu: reaches, ending });
        }
        Ok(())
    }

    fn interrupt(&mut self) {
        let now = self.now;
        let cut =
            |run: Underway| Underway { ends: now, reaches: run.reaches - (run.ends - now), ..run };
        self.underway = self.underway.drain().map(cut).collect();
    }

    fn release(&mut self, _process: ProcessId) {}

    fn elapsed(&self) -> Duration {
        self.now.into()
    }
}

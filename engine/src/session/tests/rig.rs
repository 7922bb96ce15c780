//! A machine and a disk that outlive the engine, so that it can be crashed at any commit.

use super::tables::rng;
use crate::ConfigId;
use crate::encoding::codec;
use crate::exec::replay::{Replay, Runtimes};
use crate::exec::{Ending, ExecError, Executor, Order, Readiness, Report, Survivor};
use crate::runs::log::{Entry, ProcessId, Records};
use crate::session::{self, Host, Scheduler};
use crate::space::Changes;
use crate::{Cpu, Error, Job, Pair, StoreError, Summary};
use rand::Rng;
use rand_chacha::ChaCha8Rng;
use std::cell::Cell;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;
use std::time::Duration;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// The engine dies just before its commit is durable.
    KillBefore,
    /// The engine dies just after it, having released nothing.
    KillAfter,
    /// The commit is dropped, and every process dies.
    PowerCut,
    /// The same, and the search's records are lost too.
    Repair,
}

/// Keeps what keepers would keep.
pub struct Machine<R> {
    replay: Replay<R>,
    pub held: BTreeMap<ProcessId, Survivor>,
    engine_is_dead: Rc<Cell<bool>>,
    cpu: BTreeMap<ProcessId, Cpu>,
    pub starts: BTreeMap<Pair, u32>,
    finished: BTreeSet<Pair>,
    /// Starts of pairs that had finished already.
    pub repeats: u32,
    /// Whether its failures are checked, as a real machine's are.
    pub can_break: bool,
    is_set_aside: bool,
    idle: Duration,
}

impl<R> Machine<R> {
    pub fn runtimes(&mut self) -> &mut R {
        &mut self.replay.runtimes
    }

    pub fn cpu_used(&self) -> Cpu {
        self.cpu.values().copied().sum()
    }
}

impl<R: Runtimes> Executor for Machine<R> {
    fn recover(&mut self) -> Result<Vec<Survivor>, ExecError> {
        Ok(self.held.values().cloned().collect())
    }

    fn workers(&self) -> usize {
        self.replay.workers()
    }

    fn set_workers(&mut self, workers: usize) {
        self.replay.set_workers(workers);
    }

    fn has_room(&self) -> bool {
        self.replay.has_room() && !self.is_set_aside
    }

    fn nodes(&self) -> Vec<String> {
        Vec::from_iter(self.can_break.then(|| "here".to_owned()))
    }

    fn readiness(&self) -> Vec<Readiness> {
        vec![if self.replay.has_room() { Readiness::Free } else { Readiness::Busy }]
    }

    fn set_aside(&mut self, _node: usize, is_aside: bool) {
        self.is_set_aside = is_aside;
    }

    fn define(&mut self, config: ConfigId, changes: &Changes) {
        self.replay.define(config, changes);
    }

    fn dispatch(&mut self, order: Order) -> Result<(), ExecError> {
        let Order { process, pair, cap, resume_from, .. } = order;
        match (resume_from, self.held.insert(process, Survivor::Running { process, pair, cap })) {
            (None, None) => {
                assert!(self.cpu.insert(process, Cpu::ZERO).is_none(), "an id is used twice");
                *self.starts.entry(pair).or_default() += 1;
                self.repeats += u32::from(self.finished.contains(&pair));
            }
            (Some(from), Some(Survivor::Stopped(report))) => assert_eq!(report.cpu, from),
            other => panic!("{order:?} meets {other:?}"),
        }
        self.replay.dispatch(order)
    }

    fn wait(&mut self, timeout: Duration, reports: &mut Vec<Report>) -> Result<(), ExecError> {
        self.replay.wait(timeout, reports)?;
        self.idle += if reports.is_empty() && self.is_set_aside { timeout } else { Duration::ZERO };
        for report in reports {
            self.cpu.insert(report.process, report.cpu);
            self.held.insert(report.process, Survivor::Stopped(report.clone()));
            if matches!(report.ending, Ending::Finished { .. }) {
                self.finished.insert(report.pair);
            }
        }
        Ok(())
    }

    fn interrupt(&mut self) {
        if !self.engine_is_dead.get() {
            self.replay.interrupt();
        }
    }

    fn release(&mut self, process: ProcessId) {
        assert!(!matches!(self.held.remove(&process), Some(Survivor::Running { .. })));
    }

    fn elapsed(&self) -> Duration {
        self.replay.elapsed() + self.idle
    }
}

#[derive(Default)]
pub struct Disk {
    pub log: Vec<Entry>,
    pub records: Records,
    pub largest_commit: usize,
    /// The commits that still succeed, and what happens then.
    fuse: Option<(usize, Fault)>,
    engine_is_dead: Rc<Cell<bool>>,
}

impl Host for Disk {
    fn commit(&mut self, scheduler: &mut Scheduler) -> Result<bool, Error> {
        let fault = self.fuse.take_if(|(left, _)| *left == 0).map(|(_, fault)| fault);
        self.fuse = self.fuse.map(|(left, fault)| (left - 1, fault));
        if matches!(fault, None | Some(Fault::KillAfter)) {
            let commit = scheduler.seal();
            let bytes = codec::encode(&commit.records).len();
            self.largest_commit = self.largest_commit.max(bytes);
            self.log.extend(&commit.entries);
            self.records.extend(commit.records.clone());
        }
        self.engine_is_dead.set(fault.is_some());
        let died = |_| Err(StoreError::DiskFull { file: "simulated".into() }.into());
        fault.map_or(Ok(true), died)
    }
}

pub struct Rig<R> {
    pub job: Job,
    pub machine: Machine<R>,
    pub disk: Disk,
    /// Whether the next leg takes back the failures.
    pub retries: bool,
    rng: ChaCha8Rng,
}

impl<R: Runtimes> Rig<R> {
    pub fn new(job: &Job, runtimes: R) -> Rig<R> {
        let disk = Disk::default();
        let machine = Machine {
            replay: Replay::new(runtimes, job.limits.worker_count()),
            held: BTreeMap::new(),
            engine_is_dead: Rc::clone(&disk.engine_is_dead),
            cpu: BTreeMap::new(),
            starts: BTreeMap::new(),
            finished: BTreeSet::new(),
            repeats: 0,
            can_break: false,
            is_set_aside: false,
            idle: Duration::ZERO,
        };
        Rig { job: job.clone(), machine, disk, retries: false, rng: rng(job.search.seed) }
    }

    /// The job as a reader of its folder finds it.
    pub fn stored(&self) -> Scheduler {
        Scheduler::restore(self.job.clone(), &self.disk.records, self.disk.log.iter().copied())
            .unwrap()
    }

    /// Resumes the job. `None` if it met `fault` after that many commits.
    pub fn leg(&mut self, fault: Option<(usize, Fault)>) -> Option<Summary> {
        let log = || self.disk.log.iter().copied();
        let mut scheduler = self.stored();
        if std::mem::take(&mut self.retries) || session::records::has_unproven(&self.disk.records) {
            scheduler.retry_failed(&self.disk.records).unwrap();
        }
        self.machine.is_set_aside = false;
        scheduler.watch(self.machine.nodes());
        scheduler.set_room(session::room(&self.job.limits, &self.machine, true));
        scheduler.begin_leg(self.machine.recover().unwrap(), log(), 0);
        self.disk.fuse = fault;
        match session::drive(&mut scheduler, &mut self.machine, &mut self.disk, true) {
            Ok(summary) => return Some(summary),
            Err(Error::Store(_)) => self.suffer(fault.unwrap().1),
            Err(error) => panic!("{error}"),
        }
        None
    }

    fn suffer(&mut self, fault: Fault) {
        let reboot = matches!(fault, Fault::PowerCut | Fault::Repair);
        // Some solvers, or all, come to their end while no engine listens.
        let workers = self.machine.workers();
        for _ in 0..if reboot { workers } else { self.rng.random_range(0..=workers) } {
            self.machine.wait(Duration::ZERO, &mut Vec::new()).unwrap();
        }
        if reboot {
            // Some of the keepers' notes survive.
            self.machine.held.retain(|_, survivor| {
                if let Survivor::Stopped(report) = survivor {
                    report.ending = Ending::Lost;
                }
                self.rng.random()
            });
        }
        if fault == Fault::Repair {
            self.disk.records.retain(|key, _| !key.starts_with(b"s"));
        }
    }

    /// Runs the job to its end through up to `crashes` of `faults`, at most `gap` commits apart.
    pub fn storm(&mut self, crashes: usize, gap: usize, faults: &[Fault]) -> (Summary, usize) {
        for survived in 0..crashes {
            let fault = faults[self.rng.random_range(0..faults.len())];
            let commits = self.rng.random_range(0..gap);
            if let Some(summary) = self.leg(Some((commits, fault))) {
                return (summary, survived);
            }
        }
        (self.leg(None).unwrap(), crashes)
    }
}

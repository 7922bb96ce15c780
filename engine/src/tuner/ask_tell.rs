//! The host runs the work itself, and the engine only decides and remembers.

use super::durable::Durable;
use crate::encoding::codec;
use crate::error::Error;
use crate::exec::{Ending, Order, Report, RunDetails};
use crate::job::{ConfigId, Cost, Cpu, InstanceId, Job, JobError, Pair};
use crate::result::Halt;
use crate::result::summary::Summary;
use crate::runs::ledger::Known;
use crate::runs::log::{Failure, FailureKind, ProcessId};
use crate::session::Scheduler;
use serde::{Deserialize, Serialize};
use std::time::Instant;

/// A run that the job wants. It can be stored, and told after the job has been opened again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Task {
    ticket: ProcessId,
    /// What to run, from its beginning. [`Job::config`], [`Job::instance`] and [`AskTell::seed_of`]
    /// name its parts. The same pair may be asked for again, to see how its time varies.
    pub pair: Pair,
    /// When to give up.
    pub cap: Cpu,
}

/// In the upper half of a ticket's serial number, this marks a repeat of a finished run. Any other
/// number but zero there is the copy of the instance that is run. Tasks that hosts have stored must
/// keep their layout, so neither has a field of its own.
const REPEAT: u32 = 1;

impl Task {
    fn new(order: Order, is_repeat: bool, job: &Job) -> Task {
        let (pair, copy) = (job.original(order.pair), order.pair.instance);
        let mark = if pair != order.pair {
            copy.0
        } else if is_repeat {
            REPEAT
        } else {
            0
        };
        let ticket =
            ProcessId { serial: order.process.serial | u64::from(mark) << 32, ..order.process };
        Task { ticket, pair, cap: order.cap }
    }

    fn mark(&self) -> u32 {
        (self.ticket.serial >> 32) as u32
    }

    fn process(&self) -> ProcessId {
        ProcessId { serial: self.ticket.serial & u64::from(u32::MAX), ..self.ticket }
    }

    /// The pair as the ledger knows it.
    fn stored_pair(&self) -> Pair {
        if self.mark() > REPEAT {
            Pair { instance: InstanceId(self.mark()), ..self.pair }
        } else {
            self.pair
        }
    }
}

/// What became of a [`Task`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Observation {
    /// It finished in this time.
    Finished(Cpu),
    /// It had not finished at its cap.
    Capped,
    /// It failed after this time and for this reason, so it counts as never finishing.
    Failed(Cpu, String),
    /// It was not run after all, and will be asked for again.
    Abandoned,
    /// It had not finished in this time, which counts as its cap if it is less.
    Unfinished(Cpu),
    /// Its answer was wrong, after this time and for this reason. That disqualifies the configuration.
    WrongAnswer(Cpu, String),
}

/// An open job that hands out tasks. Dropping it frees the folder and loses nothing told.
pub struct AskTell {
    durable: Durable,
    scheduler: Scheduler,
    workers: usize,
    result: Option<Summary>,
    /// When the scheduler was last told the time.
    last_tick: Instant,
}

impl AskTell {
    pub(super) fn new(
        durable: Durable,
        scheduler: Scheduler,
        result: Option<Summary>,
    ) -> Result<AskTell, Error> {
        let workers = scheduler.job().worker_count();
        let last_tick = Instant::now();
        let mut job = AskTell { durable, scheduler, workers, result, last_tick };
        if job.result.is_none() {
            job.commit()?;
        }
        Ok(job)
    }

    /// The job.
    pub fn job(&self) -> &Job {
        self.scheduler.job()
    }

    /// The next task. `None` means that the job has ended or, while tasks are out, that it needs
    /// their results first.
    pub fn ask(&mut self) -> Result<Option<Task>, Error> {
        if self.result.is_some() {
            return Ok(None);
        }
        self.tick();
        let workers = self.workers.max(self.scheduler.running() + 1);
        if self.scheduler.may_go_on()
            && let Some(order) = self.scheduler.next_order(workers)
        {
            if self.scheduler.pending().has_new_configs() {
                self.commit()?;
            }
            return Ok(Some(Task::new(order, self.scheduler.is_timing(order.process), self.job())));
        }
        if let Some(halt) = self.scheduler.halt().filter(|_| self.scheduler.running() == 0) {
            self.end(&halt)?;
        }
        Ok(None)
    }

    /// The solver's seed for `task`. It is a fresh one where the task measures its pair afresh.
    pub fn seed_of(&self, task: &Task) -> Option<u32> {
        self.job().seed_of(task.stored_pair().instance)
    }

    /// Whether [`AskTell::ask`] has found the job's end.
    pub fn has_ended(&self) -> bool {
        self.result.is_some()
    }

    /// `task` as a word that another process can hold, even while the job is closed.
    pub fn token(&self, task: &Task) -> String {
        let Task { ticket, pair, cap } = task;
        let (config, instance) = (pair.config.0, pair.instance.0);
        let numbers =
            format!("{}-{}-{config}-{instance}-{}", ticket.leg, ticket.serial, cap.nanos());
        let job = self.job();
        let run = job.has_pair(*pair).then(|| {
            (job.config(pair.config), job.instance(pair.instance), job.seed_of(pair.instance))
        });
        let check = blake3::hash(&codec::encode(&(&numbers, run)));
        format!("{numbers}-{}", &check.to_hex()[..8])
    }

    /// The task behind a [token](AskTell::token), unless that is garbled or stands for a run that
    /// this job does not have.
    pub fn task(&self, token: &str) -> Option<Task> {
        let mut words = token.split('-');
        let mut number = || words.next()?.parse::<u64>().ok();
        let ticket = ProcessId { leg: number()? as u32, serial: number()? };
        let pair =
            Pair { config: ConfigId(number()? as u32), instance: InstanceId(number()? as u32) };
        let task = Task { ticket, pair, cap: Cpu::from_nanos(number()?) };
        (self.job().has_pair(pair) && self.token(&task) == token).then_some(task)
    }

    /// Records a result, durably by the time it returns. Gives `false` if that was known already,
    /// so a result that is told twice counts once. A wrong answer counts even after the run was told
    /// as finished; once the job has ended, it is an error.
    pub fn tell(&mut self, task: &Task, observation: Observation) -> Result<bool, Error> {
        Ok(self.tell_all([(*task, observation)])? == 1)
    }

    /// Records a run that finished in `time` with this `cost`, in a job whose measure is
    /// [reported](crate::Measure::Reported). Otherwise it is like [`AskTell::tell`].
    pub fn tell_cost(&mut self, task: &Task, time: Cpu, cost: Cost) -> Result<bool, Error> {
        Ok(self.take_all(vec![(*task, Observation::Finished(time))], Some(cost))? == 1)
    }

    /// Records several results in one commit, and counts those that were not known already.
    pub fn tell_all(
        &mut self,
        results: impl IntoIterator<Item = (Task, Observation)>,
    ) -> Result<usize, Error> {
        self.take_all(Vec::from_iter(results), None)
    }

    fn take_all(
        &mut self,
        results: Vec<(Task, Observation)>,
        cost: Option<Cost>,
    ) -> Result<usize, Error> {
        if !results.iter().all(|(task, _)| self.job().has_pair(task.stored_pair())) {
            return Err(JobError::Unsupported("a task belongs to another job").into());
        }
        if self.result.is_some() {
            if results.iter().any(|(task, observation)| self.disqualifies(task, observation)) {
                let reason = "the job has ended, so this wrong answer cannot be recorded and its \
                              result does not allow for it: start a new job";
                return Err(JobError::Unsupported(reason).into());
            }
            return Ok(0);
        }
        self.tick();
        let news =
            results.into_iter().map(|(task, observation)| self.take(&task, observation, cost));
        let count = news.filter(|&is_news| is_news).count();
        self.commit()?;
        Ok(count)
    }

    fn disqualifies(&self, task: &Task, observation: &Observation) -> bool {
        matches!(observation, Observation::WrongAnswer(..))
            && !self.scheduler.ledger().is_disqualified(task.pair.config)
    }

    fn take(&mut self, task: &Task, observation: Observation, cost: Option<Cost>) -> bool {
        let disqualifies = self.disqualifies(task, &observation);
        let (cpu, ending) = match observation {
            Observation::Finished(cpu) => {
                let details =
                    |Cost(cost)| RunDetails { cost: Some(cost.into()), ..RunDetails::default() };
                (
                    cpu,
                    Ending::Finished {
                        answer: None,
                        own_cpu: None,
                        noted: cost.map(details).map(Box::new),
                    },
                )
            }
            Observation::Capped => (task.cap, Ending::Suspended { memory: 0 }),
            Observation::Failed(cpu, reason) => {
                (cpu, Ending::Failed(Box::new(Failure::new(FailureKind::Crash, reason))))
            }
            Observation::Unfinished(cpu) => (cpu.max(task.cap), Ending::Suspended { memory: 0 }),
            Observation::WrongAnswer(cpu, reason) => {
                (cpu, Ending::Failed(Box::new(Failure::new(FailureKind::WrongAnswer, reason))))
            }
            Observation::Abandoned => (Cpu::ZERO, Ending::Evicted),
        };
        let (process, pair) = (task.process(), task.stored_pair());
        let is_repeat = task.mark() == REPEAT || self.scheduler.is_timing(process);
        let is_news = match (self.scheduler.ledger().known(pair), &ending) {
            (_, Ending::Evicted) => false,
            _ if self.scheduler.has_repeated(process) => disqualifies,
            _ if is_repeat => true,
            (Known::AtLeast(known), Ending::Suspended { .. }) => known < cpu,
            (Known::AtLeast(_), Ending::Finished { .. } | Ending::Failed(_)) => true,
            _ => disqualifies,
        };
        let report = Report { process, pair, cpu, ending };
        if self.scheduler.is_running(process) {
            // A restart that a budget cut short may be no news, but its time was spent.
            self.scheduler.tell(report);
        } else if is_news {
            self.scheduler.adopt(report);
        }
        is_news
    }

    /// The job's progress or, once [`AskTell::ask`] has found its end, its result.
    pub fn summary(&self) -> Summary {
        self.result.clone().unwrap_or_else(|| self.scheduler.summary(None, self.workers))
    }

    fn tick(&mut self) {
        let last = std::mem::replace(&mut self.last_tick, Instant::now());
        self.scheduler.pass_time(self.last_tick - last);
    }

    fn end(&mut self, halt: &Halt) -> Result<(), Error> {
        let summary = self.scheduler.end_leg(halt, self.scheduler.room(), self.workers);
        self.commit()?;
        self.durable.snapshot(&summary);
        self.result = Some(summary);
        Ok(())
    }

    fn commit(&mut self) -> Result<(), Error> {
        self.durable.begin(&mut self.scheduler);
        self.durable.wait(0)?;
        self.scheduler.pending().take_spent().for_each(drop);
        // The summary repeats them.
        self.scheduler.pending().take_warnings().for_each(drop);
        if self.durable.snapshot_is_due() {
            let summary = self.summary();
            self.durable.snapshot(&summary);
        }
        Ok(())
    }
}

//! Whether a job is over, and its summary.

use super::keys;
use super::scheduler::{Room, Scheduler};
use crate::job::{Cpu, Job, Pair};
use crate::ledger::Known;
use crate::search::{Conclusion, Inspection};
use crate::summary::{Best, CpuAccount, State, Summary};
use std::time::Duration;

/// Why a leg ends.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Halt {
    Concluded(Conclusion),
    /// A larger budget lets it go on, so the suspended solvers are kept.
    OutOfBudget(String),
    Interrupted,
}

impl Scheduler {
    /// Up to date once `next_order` has returned `None`.
    pub(crate) fn halt(&self) -> Option<Halt> {
        let conclusion = self.search.conclusion();
        let mostly_failed = 2 * self.streak.runs() > self.books.tally.slices;
        let hopeless = conclusion.is_some() && mostly_failed || self.streak.is_hopeless(&self.job);
        if hopeless && let Some(reason) = self.streak.describe() {
            return Some(Halt::Concluded(Conclusion::Uncertified(reason)));
        }
        let conclusion = conclusion.map(|conclusion| self.with_example(conclusion));
        conclusion.map(Halt::Concluded).or_else(|| self.spent_budget().map(Halt::OutOfBudget))
    }

    /// Shows a failed run, where there are enough of them to be the cause.
    fn with_example(&self, conclusion: Conclusion) -> Conclusion {
        let failed = self.books.failures_by_kind.values().sum::<u64>() as f64;
        let many = failed > self.job.search.delta * self.books.finished as f64 / 2.0;
        match (conclusion, &self.example) {
            (Conclusion::Uncertified(reason), Some(failure)) if many => Conclusion::Uncertified(
                format!("{reason}\nA run failed ({}): {failure}", failure.kind),
            ),
            (conclusion, _) => conclusion,
        }
    }

    /// Whether to ask for more orders. A spent CPU budget grants none by itself.
    pub(crate) fn may_go_on(&self) -> bool {
        let in_time = self.job.limits.wall_budget.is_none_or(|budget| self.now < budget);
        in_time && !self.streak.is_hopeless(&self.job)
    }

    fn spent_budget(&self) -> Option<String> {
        let limits = &self.job.limits;
        let cpu = limits.cpu_budget.filter(|&budget| self.books.tally.spent >= budget);
        let wall = limits.wall_budget.filter(|&budget| self.now >= budget).map(Cpu::from);
        let (name, budget) =
            cpu.map(|cpu| ("cpu_budget", cpu)).or(wall.map(|w| ("wall_budget", w)))?;
        Some(format!("the {name} of {budget} is used up: resume with a larger one to go on"))
    }

    /// Prepares a leg's last commit. A job that can go on keeps as many solvers as `room` holds.
    pub(crate) fn end_leg(&mut self, halt: &Halt, room: Room, workers: usize) -> Summary {
        self.shrink_pool(if matches!(halt, Halt::Concluded(_)) { Room::default() } else { room });
        let summary = self.summary(Some(halt), workers);
        keys::save_ending(Some(&summary), &mut self.pending.records);
        summary
    }

    /// The summary of a job that is running, or that has ended with `halt`.
    pub(crate) fn summary(&self, halt: Option<&Halt>, workers: usize) -> Summary {
        let (state, reason) = match halt {
            None => (State::Running, None),
            Some(Halt::Interrupted) => (State::Interrupted, None),
            Some(Halt::Concluded(Conclusion::Certified)) => (State::Certified, None),
            Some(Halt::Concluded(Conclusion::Uncertified(reason)) | Halt::OutOfBudget(reason)) => {
                (State::Uncertified, Some(reason.clone()))
            }
        };
        let (job, books, tally) = (&self.job, &self.books, self.tally());
        let concluded = matches!(halt, Some(Halt::Concluded(_)));
        let standing = self.search.standing(&books.ledger);
        let remaining = standing.remaining.filter(|_| !concluded).map(Duration::from);
        let proved = standing.proved || state == State::Certified;
        // A mean above all the time spent is made of failed runs' caps.
        let is_real = |&(_, mean): &(_, Cpu)| proved || books.finished > 0 && mean <= tally.spent;
        let leader = standing.leader.filter(is_real);
        Summary {
            state,
            reason,
            paused: false,
            settings: job.search.clone(),
            gamma: job.gamma,
            configs: job.configs.len(),
            instances: job.instance_count(),
            best: leader.map(|(config, capped_mean)| Best {
                config,
                args: job.configs[config.index()].args.clone(),
                capped_mean,
                failed_runs: books.failures_by_config.get(&config).copied().unwrap_or(0),
            }),
            tau: standing.tau,
            epsilon: standing.epsilon,
            proved,
            phase: standing.phase,
            theta: standing.theta,
            stage: if concluded { "done" } else { standing.stage }.to_owned(),
            settled: standing.settled,
            slices: tally.slices,
            suspended: self.pool.len() as u64,
            suspended_memory: self.pool.memory(),
            workers,
            cpu: CpuAccount::from(tally),
            paper_cost: standing.paper_cost,
            wall: self.now,
            remaining: remaining.map(|cpu| cpu / workers.max(1) as u32),
            failed_runs: books.failures_by_kind.values().sum(),
            disqualified: books.disqualified.iter().map(|&(config, _)| config).collect(),
            drift: books.drift.worst(),
            warnings: [standing.caveats, books.warnings()].concat(),
        }
    }

    pub(crate) fn job(&self) -> &Job {
        &self.job
    }

    pub(crate) fn inspect(&self) -> Inspection {
        self.search.inspect(&self.books.ledger)
    }

    pub(crate) fn known(&self, pair: Pair) -> Known {
        self.books.ledger.known(pair)
    }
}

//! Turns the executor's reports into log entries, and tells the search.

use super::Scheduler;
use crate::exec::{Ending, Report, RunDetails};
use crate::job::{Cpu, Measure, Pair};
use crate::result;
use crate::review::ReviewQueue;
use crate::runs::log::{Entry, Failure, FailureKind, Outcome, ProcessId, Slice, command_line};
use crate::runs::self_report::{Facts, Real};
use crate::session::measurements::Measurements;
use crate::session::pool::Suspended;
use crate::session::records;
use crate::warning::Warning;

/// What the log keeps of a run besides its slice.
pub(super) enum Extra {
    Details(Box<RunDetails>),
    Gap(Real),
}

impl Scheduler {
    pub(super) fn enter_report(&mut self, node: usize, report: Report) {
        let Report { process, pair, cpu, ending } = report;
        let Some(span) = self.running.remove(process) else {
            return self.tell_unasked(process, pair, &ending);
        };
        self.measured.ledger.set_busy(pair, false);
        let mut slice = self.slice(process, pair, span.from, cpu.max(span.from));
        let mut more = None;
        let is_warm_up = !slice.recheck && span.from == Cpu::ZERO && self.needs_warm_up(pair);
        slice.outcome = match self.with_figures_checked(ending) {
            Ending::Finished { .. } | Ending::Suspended { .. } | Ending::Unsolved { .. }
                if is_warm_up =>
            {
                slice.recheck = true;
                Outcome::Check
            }
            Ending::Evicted => {
                self.pending.log(Entry::Released(process));
                return self.search.observe(pair, &self.measured.ledger);
            }
            Ending::Finished { answer, own_cpu, noted } => {
                (slice.answer, slice.own_cpu) = (answer, own_cpu);
                if !slice.recheck {
                    more = noted.map(Extra::Details);
                }
                self.measured.repeats.health.note_success(node, process);
                Outcome::Finished
            }
            Ending::Unsolved { gap } => {
                more = (!slice.recheck).then_some(Extra::Gap(gap));
                self.measured.repeats.health.note_success(node, process);
                self.failures.end_streak();
                Outcome::Killed
            }
            Ending::Built => {
                slice.recheck = true;
                Outcome::Built
            }
            Ending::Suspended { memory } => {
                let wanted = !(slice.recheck || span.last && slice.to >= span.cap);
                let solver = Suspended { process, pair, cpu: slice.to, memory };
                let kept = wanted && self.pool.admit(solver, &mut self.pending);
                if kept { Outcome::Suspended } else { Outcome::Killed }
            }
            Ending::Failed(failure) => return self.hold_failure(node, slice, *failure),
            Ending::Killed => match self.failures.note_kill(pair) {
                Some(failure) => return self.hold_failure(node, slice, failure),
                None => Outcome::Lost,
            },
            Ending::Lost => {
                self.failures.note_loss(pair);
                Outcome::Lost
            }
        };
        // A run that was interrupted, perhaps because of the streak, shows nothing.
        let reached_cap =
            matches!(slice.outcome, Outcome::Suspended | Outcome::Killed) && slice.to >= span.cap;
        if reached_cap || slice.outcome == Outcome::Finished {
            self.failures.end_streak();
        }
        self.record(slice, more);
    }

    /// A run has failed if it reports a penalty in place of its time, or lacks the job's cost.
    pub(super) fn with_figures_checked(&self, ending: Ending) -> Ending {
        let Ending::Finished { noted, .. } = &ending else { return ending };
        let figure = noted.as_ref().and_then(|noted| noted.facts.figure);
        let cost = noted.as_ref().and_then(|noted| noted.cost).map(Real::get);
        let reason =
            match figure.filter(|&figure| self.measured.statements.figures.is_penalty(figure)) {
                Some(penalty) => format!(
                    "it reported {}, which is far from its time where other runs report theirs",
                    penalty.value.get()
                ),
                None if self.job.search.measure != Measure::Reported => return ending,
                None => match cost {
                    Some(0.0..=f64::MAX) => return ending,
                    Some(cost) => format!(
                        "it reported the cost {cost}, which is no finite number of at least 0"
                    ),
                    None => "it reported no cost".to_owned(),
                },
            };
        let mut failure = Failure::new(FailureKind::Crash, reason);
        if let Some(noted) = noted {
            (failure.command, failure.stdin) = (noted.command.clone(), noted.stdin.clone());
        }
        Ending::Failed(Box::new(failure))
    }

    /// A suspended process is gone. If it is not in the pool, it has been given up already.
    pub(super) fn tell_unasked(&mut self, process: ProcessId, pair: Pair, ending: &Ending) {
        let Some(suspended) = self.pool.get(pair).filter(|found| found.process == process) else {
            return;
        };
        if *ending == Ending::Evicted {
            return self.pool.give_up(suspended, &mut self.pending);
        }
        self.pool.remove(pair);
        self.record(self.slice(process, pair, suspended.cpu, suspended.cpu), None);
    }

    /// A slice whose outcome is `Lost` until the caller sets another.
    pub(super) fn slice(&self, process: ProcessId, pair: Pair, from: Cpu, to: Cpu) -> Slice {
        Slice {
            process,
            pair,
            from,
            to,
            outcome: Outcome::Lost,
            answer: None,
            own_cpu: None,
            recheck: self.measured.ledger.is_settled(pair),
            at_millis: self.now.as_millis() as u64,
            fresh_seed: None,
        }
    }

    pub(super) fn record(&mut self, slice: Slice, extra: Option<Extra>) {
        let before = self.measured.outcomes.disqualified.len();
        self.measured.enter(&self.job, &slice);
        self.pending.log(Entry::Slice(slice));
        match extra {
            Some(Extra::Details(details)) => self.record_details(slice.pair, &details),
            Some(Extra::Gap(gap)) => {
                self.measured.enter_gap(&self.job, slice.pair, gap.get(), slice.to);
                self.pending.log(Entry::Gap(slice.pair, gap, slice.to));
            }
            None => {}
        }
        self.search.observe(slice.pair, &self.measured.ledger);
        if self.measured.outcomes.disqualified.len() > before {
            let news = result::disqualifications(
                self.measured.case(&self.job),
                &self.measured.outcomes.disqualified[before..],
            );
            news.into_iter().for_each(|warning| self.pending.warn(warning));
            self.search.reconsider(&self.measured.ledger);
            self.review = ReviewQueue::default();
        }
        if self.measured.repeats.first_runs.has_cold_runs() {
            self.retry_cold_runs();
        }
    }

    fn record_details(&mut self, pair: Pair, details: &RunDetails) {
        if let Some(cost) = details.cost.filter(|_| self.job.search.measure == Measure::Reported) {
            self.measured.ledger.learn_cost(pair, cost.get());
            self.pending.log(Entry::Cost(pair, cost));
        }
        if details.facts != Facts::default() {
            self.record_facts(pair, details);
        }
    }

    fn record_facts(&mut self, pair: Pair, RunDetails { facts, command, stdin, .. }: &RunDetails) {
        let (job, measured) = (&self.job, &mut self.measured);
        let answers = &measured.statements.answers;
        let is_new =
            facts.answer.is_some_and(|answer| answers.is_new(job, &measured.ledger, pair, &answer));
        let is_disputed =
            |all: &Measurements| all.statements.answers.disputes(&all.ledger).next().is_some();
        let may_begin_dispute = is_new && job.default_config.is_none() && !is_disputed(measured);
        let was_plain = measured.statements.figures.are_plainly_not_times();
        measured.enter_facts(job, pair, *facts);
        self.pending.log(Entry::Facts(pair, *facts));
        if is_new && !measured.ledger.is_disqualified(pair.config) {
            let line = command_line(command, stdin.as_deref());
            records::save_command(pair, &line, self.pending.records());
            measured.statements.commands.insert(pair, line);
        }
        if may_begin_dispute && is_disputed(measured) {
            let file = job.instance(pair.instance).path.display().to_string();
            self.pending.warn(Warning::Disagreement { file });
        }
        if !was_plain && measured.statements.figures.are_plainly_not_times() {
            measured
                .statements
                .figures
                .warning()
                .into_iter()
                .for_each(|warning| self.pending.warn(warning));
        }
    }

    pub(super) fn fail(&mut self, pair: Pair, failure: &Failure) -> Outcome {
        let disqualifies = failure.kind == FailureKind::WrongAnswer
            && !self.measured.ledger.is_disqualified(pair.config);
        if disqualifies {
            self.measured.statements.objections.insert(pair.config, failure.reason.clone());
        }
        if disqualifies || self.measured.outcomes.failed_of(pair.config) == 0 {
            records::save_failure(pair, failure.clone(), self.pending.records());
        }
        self.failures.note(failure);
        Outcome::Failed(failure.kind)
    }
}

//! Everything that follows from the run log. A live job and a reopened one take the same path.

use crate::evidence::Repeats;
use crate::job::{Cpu, Job, Pair, Strategy};
use crate::review::{Case, Statements, wrong_answer};
use crate::runs::ledger::{Known, Ledger, highest_cap};
use crate::runs::log::ProcessId;
use crate::runs::log::{Answer, FailureKind, Outcome, ReusedRun, Slice, Tally};
use crate::runs::outcomes::Outcomes;
use crate::runs::self_report::Facts;
use std::collections::BTreeSet;
use std::time::Duration;

/// Until a run has finished, a wrapper is taken to need this long to start.
const LONGEST_START: Cpu = Cpu::from_nanos(1_000_000_000);

pub(super) struct Measurements {
    pub ledger: Ledger,
    pub tally: Tally,
    pub outcomes: Outcomes,
    pub statements: Statements,
    pub repeats: Repeats,
    /// How long the job had been running at its latest slice.
    pub latest: Duration,
    /// The processes that have repeated a run, so that one which a host tells twice counts once.
    pub repeaters: BTreeSet<ProcessId>,
    /// The least time in which a wrapper has been seen to start.
    start_up: Option<Cpu>,
    /// The number of builds, and their time.
    builds: (u32, Cpu),
}

impl Measurements {
    pub(super) fn new(job: &Job) -> Measurements {
        let mut measured = Measurements {
            ledger: Ledger::new(job.configs.len(), job.instance_count()),
            tally: Tally::default(),
            outcomes: Outcomes::default(),
            statements: Statements::default(),
            repeats: Repeats::default(),
            latest: Duration::ZERO,
            repeaters: BTreeSet::new(),
            start_up: None,
            builds: (0, Cpu::ZERO),
        };
        measured.ledger.grow(job.config_count());
        if job.search.strategy == Strategy::Explore {
            measured.ledger.keep_history();
        }
        let inherited = job.inherited.disqualified.iter();
        measured.disqualify(inherited.filter(|(pair, _)| job.has_pair(*pair)).cloned());
        measured
    }

    pub(super) fn case<'a>(&'a self, job: &'a Job) -> Case<'a> {
        Case { job, ledger: &self.ledger, statements: &self.statements, spent: self.tally.spent }
    }

    /// A cap under which a new process of the job would only have started.
    pub(super) fn least_cap(&self, job: &Job) -> Cpu {
        if job.is_wrapped { self.start_up.unwrap_or(LONGEST_START) } else { Cpu::ZERO }
    }

    pub(super) fn enter(&mut self, job: &Job, slice: &Slice) {
        self.tally.slices += 1;
        self.tally.spent += slice.to - slice.from;
        self.latest = Duration::from_millis(slice.at_millis);
        match slice.outcome {
            Outcome::Lost | Outcome::Excused => self.tally.lost += slice.to,
            Outcome::Built => self.builds = (self.builds.0 + 1, self.builds.1 + slice.to),
            _ => self.tally.saved_by_resume += slice.from,
        }
        self.ledger.note_leg(slice.process.leg);
        self.repeats.note(job, slice, self.ledger.known(slice.pair));
        if slice.outcome == Outcome::Failed(FailureKind::WrongAnswer) {
            self.disqualify([wrong_answer(job, slice.pair)]);
        }
        let fact = match slice.outcome {
            _ if slice.recheck => {
                self.repeaters.insert(slice.process);
                return;
            }
            Outcome::Finished => {
                self.enter_finish(job, slice.pair, slice.to, slice.own_cpu, slice.answer);
                Known::Finished(slice.to)
            }
            Outcome::Failed(kind) => {
                let is_training = slice.pair.instance.0 < job.test_ids().start;
                *self.outcomes.failures_by_config.entry(slice.pair.config).or_default() +=
                    u64::from(is_training);
                *self.outcomes.failures_by_kind.entry(kind).or_default() += 1;
                Known::Never
            }
            Outcome::Suspended | Outcome::Killed | Outcome::Lost => Known::AtLeast(slice.to),
            // On a broken machine, not even a run's time is a lower bound.
            Outcome::Excused | Outcome::Check | Outcome::Built => return,
        };
        self.ledger.learn(slice.pair, fact);
    }

    /// A run that is left with a gap shows that the solver and its machine work, as a finished one does.
    pub(super) fn enter_gap(&mut self, job: &Job, pair: Pair, gap: f64, time: Cpu) {
        self.outcomes.finished += 1;
        self.repeats.controls.offer(pair, time);
        self.ledger.learn_gap(pair, gap, time, highest_cap(&job.limits));
    }

    pub(super) fn mean_build_time(&self) -> Cpu {
        self.builds.1.times(1.0 / f64::from(self.builds.0.max(1)))
    }

    /// A run of an earlier job counts as any other, but costs this job nothing.
    pub(super) fn enter_reused(&mut self, job: &Job, run: &ReusedRun) {
        if run.is_finished {
            self.enter_finish(job, run.pair, run.time, None, run.answer);
        } else if job.ranks_by_gap && run.time >= highest_cap(&job.limits) {
            // It would never be run again, and without a gap it would rank as the worst of all.
            return;
        }
        self.ledger.learn(run.pair, run.known());
    }

    fn enter_finish(
        &mut self,
        job: &Job,
        pair: Pair,
        time: Cpu,
        own: Option<Cpu>,
        answer: Option<Answer>,
    ) {
        self.outcomes.finished += 1;
        self.outcomes.misreported += u64::from(own.is_some_and(|own| are_far_apart(own, time)));
        self.repeats.controls.offer(pair, time);
        if job.is_wrapped {
            // A wrapper's own figure may or may not leave out its start.
            let outside = own.map_or(Cpu::ZERO, |own| time - own);
            let start_up = time.min(outside.max(LONGEST_START));
            self.start_up = Some(self.start_up.map_or(start_up, |least| least.min(start_up)));
        }
        if let Some(answer) = answer {
            let faults = self.statements.enter_solvability(job, pair, answer);
            self.disqualify(faults);
        }
    }

    pub(super) fn enter_facts(&mut self, job: &Job, pair: Pair, facts: Facts) {
        let faults = self.statements.enter_facts(job, &self.ledger, pair, facts);
        self.disqualify(faults);
    }

    /// Whether the job's early runs may yet turn out to be the machine's fault or a cold cache's.
    pub(super) fn may_take_runs_back(&self, job: &Job) -> bool {
        let first_runs = &self.repeats.first_runs;
        self.outcomes.finished == 0
            || first_runs.has_cold_runs()
            || first_runs.is_open() && !job.limits.drift_interval.is_zero()
    }

    /// Gives the pairs that have been forgotten.
    pub(super) fn forget_cold_runs(&mut self) -> BTreeSet<Pair> {
        let cold = self.repeats.take_cold_runs();
        cold.iter().for_each(|&pair| self.ledger.forget_time(pair));
        cold
    }

    pub(super) fn requalify(&mut self, pair: Pair) {
        self.outcomes.requalify(&mut self.ledger, pair.config);
        self.statements.to_recheck.push(pair);
    }

    pub(super) fn forget_failures(&mut self) {
        self.outcomes.forget_failures(&mut self.ledger);
    }

    fn disqualify(&mut self, faults: impl IntoIterator<Item = (Pair, String)>) {
        faults.into_iter().for_each(|fault| self.outcomes.disqualify(&mut self.ledger, fault));
    }
}

/// The test is loose, because solvers leave out their start and their system time.
fn are_far_apart(own: Cpu, charged: Cpu) -> bool {
    own.max(charged).secs() > 2.0 * own.min(charged).secs() + 0.25
}

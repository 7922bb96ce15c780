//! Everything that follows from the run log. A live job and a reopened one take the same path.

use super::answers::{Answers, GivenAnswer};
use super::drift::Drift;
use super::figures::Figures;
use super::health::Controls;
use super::noise::Noise;
use crate::job::{ConfigId, Cpu, InstanceId, Job, Pair};
use crate::runs::ledger::{Known, Ledger};
use crate::runs::log::{Answer, FailureKind, Outcome, ProcessId, ReusedRun, Slice, Tally};
use crate::runs::self_report::{CpuUse, Facts};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::time::Duration;

/// Until a run has finished, a wrapper is taken to need this long to start.
const LONGEST_START: Cpu = Cpu::from_nanos(1_000_000_000);

/// What solvers have said of one file.
enum Claims {
    Solvable,
    DeniedBy(Vec<ConfigId>),
}

pub(super) struct Measurements {
    ledger: Ledger,
    tally: Tally,
    drift: Drift,
    noise: Noise,
    controls: Controls,
    claims: FxHashMap<usize, Claims>,
    has_denials: bool,
    answers: Answers,
    /// The command lines of the runs that a disagreement may have to show.
    commands: FxHashMap<Pair, String>,
    figures: Figures,
    habits: FxHashMap<(ConfigId, CpuUse), usize>,
    /// The least time in which a wrapper has been seen to start.
    start_up: Option<Cpu>,
    /// Each with what it did, in the order found.
    disqualified: Vec<(ConfigId, String)>,
    failures_by_config: FxHashMap<ConfigId, u64>,
    failures_by_kind: BTreeMap<FailureKind, u64>,
    finished: u64,
    /// Finished runs whose own figure for their CPU time is far from the kernel's.
    misreported: u64,
    latest_millis: u64,
}

impl Measurements {
    pub(super) fn new(job: &Job) -> Measurements {
        let mut ledger = Ledger::new(job.configs.len(), job.instance_count());
        ledger.grow(job.config_count());
        let mut disqualified = Vec::new();
        for (pair, fault) in job.inherited.disqualified.iter().filter(|it| job.has_pair(it.0)) {
            if !ledger.is_disqualified(pair.config) {
                ledger.disqualify(*pair);
                disqualified.push((pair.config, fault.clone()));
            }
        }
        Measurements {
            ledger,
            tally: Tally::default(),
            drift: Drift::default(),
            noise: Noise::default(),
            controls: Controls::default(),
            claims: FxHashMap::default(),
            has_denials: false,
            answers: Answers::default(),
            commands: FxHashMap::default(),
            figures: Figures::default(),
            habits: FxHashMap::default(),
            start_up: None,
            disqualified,
            failures_by_config: FxHashMap::default(),
            failures_by_kind: BTreeMap::new(),
            finished: 0,
            misreported: 0,
            latest_millis: 0,
        }
    }

    pub(super) fn ledger(&self) -> &Ledger {
        &self.ledger
    }

    pub(super) fn tally(&self) -> Tally {
        self.tally
    }

    pub(super) fn drift(&self) -> &Drift {
        &self.drift
    }

    pub(super) fn noise(&self) -> &Noise {
        &self.noise
    }

    pub(super) fn controls(&self) -> &Controls {
        &self.controls
    }

    pub(super) fn answers(&self) -> &Answers {
        &self.answers
    }

    pub(super) fn figures(&self) -> &Figures {
        &self.figures
    }

    pub(super) fn command_of(&self, pair: Pair) -> Option<&String> {
        self.commands.get(&pair)
    }

    pub(super) fn keep_command(&mut self, pair: Pair, line: String) {
        self.commands.insert(pair, line);
    }

    /// Whether any solver has said that a file has no solution.
    pub(super) fn has_denials(&self) -> bool {
        self.has_denials
    }

    pub(super) fn denies(&self, config: ConfigId, file: usize) -> bool {
        matches!(self.claims.get(&file), Some(Claims::DeniedBy(all)) if all.contains(&config))
    }

    pub(super) fn runs_with(&self, config: ConfigId, habit: CpuUse) -> usize {
        self.habits.get(&(config, habit)).copied().unwrap_or(0)
    }

    /// A cap under which a new process of the job would only have started.
    pub(super) fn least_cap(&self, job: &Job) -> Cpu {
        if job.is_wrapped { self.start_up.unwrap_or(LONGEST_START) } else { Cpu::ZERO }
    }

    pub(super) fn finished(&self) -> u64 {
        self.finished
    }

    pub(super) fn failed(&self) -> u64 {
        self.failures_by_kind.values().sum()
    }

    pub(super) fn failed_of(&self, config: ConfigId) -> u64 {
        self.failures_by_config.get(&config).copied().unwrap_or(0)
    }

    pub(super) fn disqualified(&self) -> impl ExactSizeIterator<Item = ConfigId> {
        self.disqualified.iter().map(|(config, _)| *config)
    }

    /// Where and why each of them was disqualified.
    pub(super) fn faults(&self) -> impl Iterator<Item = (Pair, String)> {
        self.disqualified.iter().filter_map(|&(config, ref fault)| {
            Some((Pair { config, instance: self.ledger.fault_of(config)? }, fault.clone()))
        })
    }

    /// How long the job had been running at its latest slice.
    pub(super) fn latest(&self) -> Duration {
        Duration::from_millis(self.latest_millis)
    }

    pub(super) fn set_busy(&mut self, pair: Pair, busy: bool) {
        self.ledger.set_busy(pair, busy);
    }

    /// For the configurations that `job` has gained.
    pub(super) fn make_room(&mut self, job: &Job) {
        self.ledger.grow(job.config_count());
    }

    pub(super) fn enter(&mut self, job: &Job, slice: &Slice) {
        self.tally.slices += 1;
        self.tally.spent += slice.to - slice.from;
        self.latest_millis = slice.at_millis;
        match slice.outcome {
            Outcome::Lost | Outcome::Excused => self.tally.lost += slice.to,
            _ => self.tally.saved_by_resume += slice.from,
        }
        if slice.outcome != Outcome::Check {
            self.drift.note(slice);
            self.noise.note(slice, self.ledger.known(slice.pair));
        }
        if slice.recheck {
            if slice.outcome == Outcome::Failed(FailureKind::WrongAnswer) {
                self.disqualify(slice.pair, wrong_on(job, slice.pair.instance));
            }
            return;
        }
        let fact = match slice.outcome {
            Outcome::Finished => {
                self.enter_finish(job, slice);
                Known::Finished(slice.to)
            }
            Outcome::Failed(kind) => {
                let is_training = !job.test_ids().contains(&slice.pair.instance.0);
                *self.failures_by_config.entry(slice.pair.config).or_default() +=
                    u64::from(is_training);
                *self.failures_by_kind.entry(kind).or_default() += 1;
                if kind == FailureKind::WrongAnswer {
                    self.disqualify(slice.pair, wrong_on(job, slice.pair.instance));
                }
                Known::Never
            }
            Outcome::Suspended | Outcome::Killed | Outcome::Lost => Known::AtLeast(slice.to),
            // On a broken machine, not even its time is a lower bound.
            Outcome::Excused | Outcome::Check => return,
        };
        self.ledger.learn(slice.pair, fact);
    }

    /// It counts as any run does, but costs this job nothing.
    pub(super) fn enter_reused(&mut self, job: &Job, run: &ReusedRun) {
        if run.is_finished {
            let slice = Slice {
                process: ProcessId { leg: 0, serial: 0 },
                pair: run.pair,
                from: Cpu::ZERO,
                to: run.time,
                outcome: Outcome::Finished,
                answer: run.answer,
                own_cpu: None,
                recheck: false,
                at_millis: 0,
            };
            self.enter_finish(job, &slice);
        }
        self.ledger.learn(run.pair, run.known());
    }

    /// Failed runs are open again, but for those of disqualified configurations. If no run has been
    /// accepted, nothing shows that the check works, and those are too.
    pub(super) fn forget_failures(&mut self) {
        if self.finished == 0 {
            self.disqualified.drain(..).for_each(|(config, _)| self.ledger.requalify(config));
            self.failures_by_kind.clear();
        }
        self.ledger.forget_failures();
        self.failures_by_config.retain(|&config, _| self.ledger.is_disqualified(config));
        self.failures_by_kind.retain(|&kind, _| kind == FailureKind::WrongAnswer);
    }

    fn enter_finish(&mut self, job: &Job, slice: &Slice) {
        self.finished += 1;
        self.controls.offer(slice.pair, slice.to);
        self.misreported += u64::from(slice.own_cpu.is_some_and(|own| far_apart(own, slice.to)));
        if job.is_wrapped {
            // A wrapper's own figure may or may not leave out its start.
            let outside = slice.own_cpu.map_or(Cpu::ZERO, |own| slice.to - own);
            let start_up = slice.to.min(outside.max(LONGEST_START));
            self.start_up = Some(self.start_up.map_or(start_up, |least| least.min(start_up)));
        }
        let Some(answer) = slice.answer else { return };
        self.has_denials |= answer == Answer::Unsolvable;
        let file = job.file_of(slice.pair.instance);
        let claims = self.claims.entry(file).or_insert(Claims::DeniedBy(Vec::new()));
        let wrong = match (answer, &mut *claims) {
            (Answer::Solvable, Claims::Solvable) => return,
            (Answer::Unsolvable, Claims::DeniedBy(deniers)) => {
                return deniers.push(slice.pair.config);
            }
            (Answer::Unsolvable, Claims::Solvable) => vec![slice.pair.config],
            (Answer::Solvable, Claims::DeniedBy(deniers)) => std::mem::take(deniers),
        };
        *claims = Claims::Solvable;
        for config in wrong {
            self.disqualify(Pair { config, ..slice.pair }, wrong_on(job, slice.pair.instance));
        }
    }

    pub(super) fn enter_facts(&mut self, job: &Job, pair: Pair, facts: Facts) {
        if let Some(habit) = facts.habit {
            *self.habits.entry((pair.config, habit)).or_default() += 1;
        }
        let said = facts.answer.map(|answer| GivenAnswer { pair, answer });
        let wrong = said.map(|said| self.answers.enter(job, &self.ledger, said));
        for (GivenAnswer { pair, answer }, right) in wrong.unwrap_or_default() {
            let fault = wrong_on(job, pair.instance);
            self.disqualify(pair, format!("{fault}: {answer}, where the defaults say {right}"));
        }
        // The search has used these runs' times, so they can no longer just count as failures.
        let penalties = facts.figure.map(|figure| self.figures.enter(job, pair, figure));
        for (pair, value) in penalties.unwrap_or_default() {
            let (value, file) = (value.get(), job.instance(pair.instance).path.display());
            let fault =
                format!("it failed on {file}, reporting {value} where others report their time");
            self.disqualify(pair, fault);
        }
    }

    fn disqualify(&mut self, pair: Pair, fault: String) {
        if !self.ledger.is_disqualified(pair.config) {
            self.ledger.disqualify(pair);
            self.disqualified.push((pair.config, fault));
        }
    }

    /// In words, but for the first `skipped`.
    pub(super) fn disqualifications(
        &self,
        job: &Job,
        skipped: usize,
    ) -> impl Iterator<Item = String> {
        let news = self.disqualified[skipped..].iter();
        news.map(|(config, fault)| format!("{} is disqualified: {fault}", job.describe(*config)))
    }

    /// What limits the trust in any result.
    pub(super) fn warnings(&self, job: &Job) -> Vec<String> {
        const NAMED: usize = 10;
        let mut warnings: Vec<String> = self.disqualifications(job, 0).take(NAMED).collect();
        if let Some(more @ 1..) = self.disqualified.len().checked_sub(NAMED) {
            warnings.push(format!("{more} more configurations are disqualified"));
        }
        warnings.extend_from_slice(&job.inherited.warnings);
        if job.default_config.is_some_and(|default| self.ledger.is_disqualified(default)) {
            warnings
                .push("the defaults are disqualified, so there is no speed-up over them".into());
        }
        if !self.failures_by_kind.is_empty() {
            let counts =
                self.failures_by_kind.iter().map(|(kind, count)| format!("{kind}: {count}"));
            let counts = counts.collect::<Vec<_>>().join(", ");
            warnings.push(format!("failed runs count as never finishing ({counts})"));
        }
        if self.misreported > 0 {
            warnings.push(format!(
                "in {} of {} finished runs the solver's own CPU figure was far from the kernel's, \
                 which is the one charged",
                self.misreported, self.finished
            ));
        }
        if let Some(drift) = self.drift.worst().filter(|d| d.abs() > job.search.epsilon / 2.0) {
            warnings.push(format!(
                "{}s have drifted: repeated runs were up to {:.0} % {} than at first, which \
                 is large beside epsilon, and the proof assumes that times do not change",
                job.search.measure,
                drift.abs() * 100.0,
                if drift > 0.0 { "slower" } else { "faster" }
            ));
        }
        warnings
    }
}

fn wrong_on(job: &Job, instance: InstanceId) -> String {
    format!("it gave a wrong answer on {}", job.instance(instance).path.display())
}

/// Solvers leave out start-up and system time, and wrappers leave out themselves.
fn far_apart(own: Cpu, charged: Cpu) -> bool {
    let (low, high) = (own.min(charged).secs(), own.max(charged).secs());
    high > 2.0 * low + 0.25
}

//! Everything that follows from the run log. A live job and a reopened one take the same path.

use super::drift::Drift;
use crate::job::{ConfigId, Cpu, Job};
use crate::ledger::{Known, Ledger};
use crate::log::{Answer, FailureKind, Outcome, Slice, Tally};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::sync::Arc;

/// What solvers have said of one file.
enum Claims {
    Solvable,
    DeniedBy(Vec<ConfigId>),
}

pub(super) struct Books {
    job: Arc<Job>,
    pub ledger: Ledger,
    pub tally: Tally,
    pub drift: Drift,
    claims: FxHashMap<usize, Claims>,
    /// Each with the file on which it was wrong, in the order found.
    pub disqualified: Vec<(ConfigId, usize)>,
    pub failures_by_config: FxHashMap<ConfigId, u64>,
    pub failures_by_kind: BTreeMap<FailureKind, u64>,
    pub finished: u64,
    /// Finished runs whose own figure for their CPU time is far from the kernel's.
    pub misreported: u64,
    pub latest_millis: u64,
}

impl Books {
    pub(super) fn new(job: Arc<Job>) -> Books {
        Books {
            ledger: Ledger::new(job.configs.len(), job.instance_count()),
            job,
            tally: Tally::default(),
            drift: Drift::default(),
            claims: FxHashMap::default(),
            disqualified: Vec::new(),
            failures_by_config: FxHashMap::default(),
            failures_by_kind: BTreeMap::new(),
            finished: 0,
            misreported: 0,
            latest_millis: 0,
        }
    }

    pub(super) fn enter(&mut self, slice: &Slice) {
        self.tally.slices += 1;
        self.tally.spent += slice.to - slice.from;
        self.latest_millis = slice.at_millis;
        match slice.outcome {
            Outcome::Lost => self.tally.lost += slice.to,
            _ => self.tally.saved_by_resume += slice.from,
        }
        self.drift.note(slice);
        if slice.recheck {
            return;
        }
        let fact = match slice.outcome {
            Outcome::Finished => {
                self.enter_finish(slice);
                Known::Finished(slice.to)
            }
            Outcome::Failed(kind) => {
                *self.failures_by_config.entry(slice.pair.config).or_default() += 1;
                *self.failures_by_kind.entry(kind).or_default() += 1;
                if kind == FailureKind::WrongAnswer {
                    self.disqualify(slice.pair.config, self.job.file_of(slice.pair.instance));
                }
                Known::Never
            }
            Outcome::Suspended | Outcome::Killed | Outcome::Lost => Known::AtLeast(slice.to),
        };
        self.ledger.learn(slice.pair, fact);
    }

    fn enter_finish(&mut self, slice: &Slice) {
        self.finished += 1;
        self.misreported += u64::from(slice.own_cpu.is_some_and(|own| far_apart(own, slice.to)));
        let Some(answer) = slice.answer else { return };
        let file = self.job.file_of(slice.pair.instance);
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
        wrong.into_iter().for_each(|config| self.disqualify(config, file));
    }

    fn disqualify(&mut self, config: ConfigId, file: usize) {
        if !self.ledger.is_disqualified(config) {
            self.ledger.disqualify(config);
            self.disqualified.push((config, file));
        }
    }

    pub(super) fn disqualification(&self, &(config, file): &(ConfigId, usize)) -> String {
        format!(
            "configuration {} ({}) is disqualified: it gave a wrong answer on {}",
            config.0,
            self.job.configs[config.index()].args.join(" "),
            self.job.instances[file].path.display()
        )
    }

    /// What limits the trust in any result.
    pub(super) fn warnings(&self) -> Vec<String> {
        const NAMED: usize = 10;
        let named = self.disqualified.iter().take(NAMED);
        let mut warnings: Vec<String> = named.map(|found| self.disqualification(found)).collect();
        if let Some(more @ 1..) = self.disqualified.len().checked_sub(NAMED) {
            warnings.push(format!("{more} more configurations are disqualified"));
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
        if let Some(drift) = self.drift.worst().filter(|d| d.abs() > self.job.search.epsilon / 2.0)
        {
            warnings.push(format!(
                "CPU times have drifted: repeated runs were up to {:.0} % {} than at first, which \
                 is large beside epsilon, and the proof assumes that times do not change",
                drift.abs() * 100.0,
                if drift > 0.0 { "slower" } else { "faster" }
            ));
        }
        warnings
    }
}

/// Solvers leave out start-up and system time, and wrappers leave out themselves.
fn far_apart(own: Cpu, charged: Cpu) -> bool {
    let (low, high) = (own.min(charged).secs(), own.max(charged).secs());
    high > 2.0 * low + 0.25
}

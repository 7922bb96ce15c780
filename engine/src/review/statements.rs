//! All that finished runs have said of their instances and themselves, and what that proves wrong.

use super::answers::{Answers, GivenAnswer};
use super::reported_figures::ReportedFigures;
use crate::job::{ConfigId, Job, Pair};
use crate::runs::ledger::Ledger;
use crate::runs::log::Answer;
use crate::runs::self_report::{CpuUse, Facts};
use rustc_hash::FxHashMap;

/// A run that disqualifies its configuration, and what it did.
type Fault = (Pair, String);

/// Whether a file has a solution, as far as solvers have said.
enum Solvability {
    Solvable,
    DeniedBy(Vec<ConfigId>),
}

#[derive(Default)]
pub(crate) struct Statements {
    pub answers: Answers,
    pub figures: ReportedFigures,
    /// The command lines of the runs that a disagreement may have to show.
    pub commands: FxHashMap<Pair, String>,
    /// Why each configuration's answer was found wrong, in the words of whatever checked it.
    pub objections: FxHashMap<ConfigId, String>,
    /// The runs whose rejection the user has taken back.
    pub to_recheck: Vec<Pair>,
    pub(super) cpu_uses: FxHashMap<(ConfigId, CpuUse), usize>,
    /// Whether any solver has said that a file has no solution.
    pub(super) has_denials: bool,
    by_file: FxHashMap<usize, Solvability>,
}

impl Statements {
    pub(super) fn denies(&self, config: ConfigId, file: usize) -> bool {
        matches!(self.by_file.get(&file), Some(Solvability::DeniedBy(all)) if all.contains(&config))
    }

    /// A solution has been checked, so it refutes every run that says there is none.
    pub(crate) fn enter_solvability(
        &mut self,
        job: &Job,
        pair: Pair,
        answer: Answer,
    ) -> Vec<Fault> {
        self.has_denials |= answer == Answer::Unsolvable;
        let file = job.file_of(pair.instance);
        let known = self.by_file.entry(file).or_insert(Solvability::DeniedBy(Vec::new()));
        let wrong = match (answer, &mut *known) {
            (Answer::Solvable, Solvability::Solvable) => Vec::new(),
            (Answer::Unsolvable, Solvability::Solvable) => vec![pair.config],
            (Answer::Solvable, Solvability::DeniedBy(deniers)) => std::mem::take(deniers),
            (Answer::Unsolvable, Solvability::DeniedBy(deniers)) => {
                deniers.push(pair.config);
                return Vec::new();
            }
        };
        *known = Solvability::Solvable;
        wrong.into_iter().map(|config| wrong_answer(job, Pair { config, ..pair })).collect()
    }

    pub(crate) fn enter_facts(
        &mut self,
        job: &Job,
        ledger: &Ledger,
        pair: Pair,
        facts: Facts,
    ) -> Vec<Fault> {
        if let Some(cpu_use) = facts.cpu_use {
            *self.cpu_uses.entry((pair.config, cpu_use)).or_default() += 1;
        }
        let mut faults = Vec::new();
        let wrong = facts.answer.map(|answer| self.answers.enter(job, ledger, pair, answer));
        for (GivenAnswer { pair, answer }, right) in wrong.unwrap_or_default() {
            let (_, fault) = wrong_answer(job, pair);
            faults.push((pair, format!("{fault}: {answer}, where the defaults say {right}")));
        }
        // The search has used these runs' times, so they can no longer just count as failures.
        let penalties = facts.figure.map(|figure| self.figures.enter(job, pair, figure));
        for (pair, value) in penalties.unwrap_or_default() {
            let (value, file) = (value.get(), job.instance(pair.instance).path.display());
            faults.push((
                pair,
                format!("it failed on {file}, reporting {value} where others report their time"),
            ));
        }
        faults
    }
}

pub(crate) fn wrong_answer(job: &Job, pair: Pair) -> Fault {
    (pair, format!("it gave a wrong answer on {}", job.instance(pair.instance).path.display()))
}

//! The answers that configurations have given on each file, and who disagrees with whom.

use crate::job::{ConfigId, Job, Pair};
use crate::runs::ledger::Ledger;
use crate::runs::self_report::AnswerDigest;
use std::collections::{BTreeMap, BTreeSet};

/// One run's answer.
#[derive(Clone, Copy)]
pub(crate) struct GivenAnswer {
    pub pair: Pair,
    pub answer: AnswerDigest,
}

#[derive(Default)]
pub(crate) struct FileAnswers {
    of_defaults: Option<GivenAnswer>,
    all: Vec<GivenAnswer>,
}

impl FileAnswers {
    /// The answers of the configurations that are not disqualified, the defaults' first.
    pub(crate) fn standing<'a>(
        &'a self,
        ledger: &'a Ledger,
    ) -> impl Iterator<Item = &'a GivenAnswer> {
        let all = self.of_defaults.iter().chain(&self.all);
        all.filter(|given| !ledger.is_disqualified(given.pair.config))
    }

    pub(crate) fn of(&self, config: ConfigId) -> Option<&GivenAnswer> {
        self.all.iter().find(|given| given.pair.config == config)
    }
}

#[derive(Default)]
pub(crate) struct Answers {
    by_file: BTreeMap<usize, FileAnswers>,
    /// The files on which two answers have differed.
    disputed: BTreeSet<usize>,
}

impl Answers {
    pub(crate) fn files(&self) -> impl ExactSizeIterator<Item = &FileAnswers> {
        self.by_file.values()
    }

    /// Whether no configuration that is still in the job has given this answer on the file yet.
    pub(crate) fn is_new(
        &self,
        job: &Job,
        ledger: &Ledger,
        pair: Pair,
        answer: &AnswerDigest,
    ) -> bool {
        let file = self.by_file.get(&job.file_of(pair.instance));
        file.is_none_or(|file| !file.standing(ledger).any(|given| given.answer.agrees_with(answer)))
    }

    /// Gives the answers that this one shows to be wrong, each with the defaults' answer.
    pub(crate) fn enter(
        &mut self,
        job: &Job,
        ledger: &Ledger,
        pair: Pair,
        answer: AnswerDigest,
    ) -> Vec<(GivenAnswer, AnswerDigest)> {
        let (given, index) = (GivenAnswer { pair, answer }, job.file_of(pair.instance));
        let file = self.by_file.entry(index).or_default();
        if file
            .standing(ledger)
            .next()
            .is_some_and(|other| !other.answer.agrees_with(&given.answer))
        {
            self.disputed.insert(index);
        }
        let is_default = |given: &GivenAnswer| Some(given.pair.config) == job.default_config;
        let mut uncompared = file.all.len();
        file.all.push(given);
        if is_default(&given) && file.of_defaults.is_none() {
            (file.of_defaults, uncompared) = (Some(given), 0);
        }
        let Some(right) =
            file.of_defaults.filter(|other| !ledger.is_disqualified(other.pair.config))
        else {
            return Vec::new();
        };
        let others = file.all[uncompared..].iter().filter(|other| !is_default(other));
        let wrong = others.filter(|other| !other.answer.agrees_with(&right.answer));
        wrong.map(|&other| (other, right.answer)).collect()
    }

    /// For each file on which standing configurations disagree, two that do.
    pub(crate) fn disputes<'a>(
        &'a self,
        ledger: &'a Ledger,
    ) -> impl Iterator<Item = [GivenAnswer; 2]> {
        self.disputed.iter().filter_map(|index| {
            let mut standing = self.by_file[index].standing(ledger);
            let first = *standing.next()?;
            Some([first, *standing.find(|other| !other.answer.agrees_with(&first.answer))?])
        })
    }
}

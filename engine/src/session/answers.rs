//! The answers that configurations have given on each file, and who disagrees with whom.

use crate::job::{ConfigId, Job, Pair};
use crate::runs::ledger::Ledger;
use crate::runs::self_report::AnswerDigest;
use std::collections::{BTreeMap, BTreeSet};

/// One run's answer.
#[derive(Clone, Copy)]
pub(super) struct GivenAnswer {
    pub pair: Pair,
    pub answer: AnswerDigest,
}

#[derive(Default)]
pub(super) struct OnFile {
    of_defaults: Option<GivenAnswer>,
    all: Vec<GivenAnswer>,
}

impl OnFile {
    /// The answers of the configurations that are not disqualified, the defaults' first.
    pub(super) fn standing<'a>(
        &'a self,
        ledger: &'a Ledger,
    ) -> impl Iterator<Item = &'a GivenAnswer> {
        let all = self.of_defaults.iter().chain(&self.all);
        all.filter(|said| !ledger.is_disqualified(said.pair.config))
    }

    pub(super) fn of(&self, config: ConfigId) -> Option<&GivenAnswer> {
        self.all.iter().find(|said| said.pair.config == config)
    }
}

#[derive(Default)]
pub(super) struct Answers {
    by_file: BTreeMap<usize, OnFile>,
    /// The files on which two answers have differed.
    doubtful: BTreeSet<usize>,
    /// How many files the defaults have answered.
    settled: usize,
}

impl Answers {
    pub(super) fn files(&self) -> impl ExactSizeIterator<Item = &OnFile> {
        self.by_file.values()
    }

    pub(super) fn settled_files(&self) -> usize {
        self.settled
    }

    /// Whether no standing configuration has given this answer on the file of `said` yet.
    pub(super) fn is_new(&self, job: &Job, ledger: &Ledger, said: &GivenAnswer) -> bool {
        let file = self.by_file.get(&job.file_of(said.pair.instance));
        file.is_none_or(|file| !file.standing(ledger).any(|it| it.answer.agrees_with(&said.answer)))
    }

    /// Gives the answers that this one shows to be wrong, each with the defaults' answer.
    pub(super) fn enter(
        &mut self,
        job: &Job,
        ledger: &Ledger,
        said: GivenAnswer,
    ) -> Vec<(GivenAnswer, AnswerDigest)> {
        let index = job.file_of(said.pair.instance);
        let file = self.by_file.entry(index).or_default();
        if file.standing(ledger).next().is_some_and(|it| !it.answer.agrees_with(&said.answer)) {
            self.doubtful.insert(index);
        }
        let is_default = |said: &GivenAnswer| Some(said.pair.config) == job.default_config;
        let mut uncompared = file.all.len();
        file.all.push(said);
        if is_default(&said) && file.of_defaults.is_none() {
            (file.of_defaults, uncompared, self.settled) = (Some(said), 0, self.settled + 1);
        }
        let Some(right) = file.of_defaults.filter(|it| !ledger.is_disqualified(it.pair.config))
        else {
            return Vec::new();
        };
        let others = file.all[uncompared..].iter().filter(|other| !is_default(other));
        let wrong = others.filter(|other| !other.answer.agrees_with(&right.answer));
        wrong.map(|&other| (other, right.answer)).collect()
    }

    /// For each file on which standing configurations disagree, two that do.
    pub(super) fn disputes<'a>(
        &'a self,
        ledger: &'a Ledger,
    ) -> impl Iterator<Item = [GivenAnswer; 2]> {
        self.doubtful.iter().filter_map(|index| {
            let mut standing = self.by_file[index].standing(ledger);
            let first = *standing.next()?;
            Some([first, *standing.find(|other| !other.answer.agrees_with(&first.answer))?])
        })
    }
}

//! Every warning of the engine, as a value with its facts. `words.rs` has their texts.

mod words;

use crate::job::{Cpu, Measure};
use crate::runs::log::FailureKind;
use serde::{Deserialize, Serialize};

/// Something that a person should know of a job. Its `Display` is the text to show.
///
/// A field called `config`, `rival` or `run` names a configuration with its arguments. A share or
/// change of 0.1 is 10 %.
// Warnings are stored by position, so a new kind goes at the end and no kind ever changes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's sentence explains its fields")]
pub enum Warning {
    /// Runs wrote these `files` in the working folder that they all share.
    SharedFiles { files: String },
    /// The working folder is too large for isolated runs to get all of it.
    IncompleteIsolation,
    /// A `node` of the cluster has had an outage.
    NodeSetAside { node: String },
    /// The checker rejected a `run`, and that was put down to an outage.
    RejectionExcused { run: String },
    /// A result of an earlier release holds only this `text`.
    Other { text: String },
    /// The runs taken from an earlier job are in doubt, for the reason in `text`.
    ReusedRuns { text: String },
    /// A configuration is out of the job, because of its `fault`.
    Disqualified { config: String, fault: String },
    /// So many more configurations are disqualified than the other warnings name.
    MoreDisqualified { count: usize },
    /// The defaults gave a wrong answer.
    DefaultsDisqualified,
    /// So many runs have failed in each way.
    FailedRuns { counts: Vec<(FailureKind, u64)> },
    /// In `count` of the `finished` runs, the solver's own CPU time was far from the kernel's.
    MisreportedTime { count: u64, finished: u64 },
    /// In `count` of the `finished` runs, the cost that a wrapper reported was not its time.
    CostIsNotTime { count: usize, finished: usize },
    /// Repeated runs have changed in time by up to this share during the job.
    Drift { measure: Measure, change: f64 },
    /// The median `change` over so many `repeats` of runs is larger than ε.
    Noise { change: f64, repeats: usize },
    /// The job began on the processor `first`, and goes on on another.
    OtherProcessor { first: String, now: String },
    /// Every configuration has failed somewhere, which empties a claim about uncapped means.
    EmptyComparison,
    /// Configurations disagree on the answer for `file`, and there are no defaults to settle it.
    Disagreement { file: String },
    /// The leader's answers are in doubt, for this `reason`.
    AnswersInDoubt { reason: String },
    /// No other configuration answered `count` of the winner's `total` files within `cap`.
    UncomparedAnswers { config: String, count: usize, total: usize, cap: Cpu },
    /// The winner says that `count` instances have no solution, and nothing confirms it.
    UnconfirmedUnsolvable { config: String, count: usize },
    /// The winner is `factor` times faster than `rival` everywhere, and nothing checks its answers.
    ImplausiblyFast { config: String, rival: String, factor: f64 },
    /// The winner mostly waits, which its CPU time does not show.
    MostlyWaits { config: String },
    /// The winner uses several cores, so its CPU time is longer than its wall time.
    UsesSeveralCores { config: String },
    /// The budget ended after `done` of the `total` test instances.
    UnfinishedTest { done: usize, total: usize },
    /// The answer failed or timed out on `count` of the `total` test instances.
    TestMisses { count: usize, total: usize },
    /// The defaults failed on `count` of the `total` test instances.
    DefaultsFailedTests { count: usize, total: usize },
    /// The answer is slower than the defaults on the test instances.
    SlowerOnTests,
    /// This `share` of the answer's mean is its `missed` runs, of all its `runs`, that count as `cap`.
    MeanIsMostlyCaps { share: f64, missed: u64, runs: u64, cap: Cpu },
    /// Of the instances that the answer has `missed`, a rival `finished` most that it `tried`.
    SteadierRival { rival: String, missed: usize, tried: usize, finished: usize, longest: Cpu },
    /// A run that has finished before meets this `failure` on `node`, and the job will `wait`.
    NodeBroken { node: String, failure: String, wait: Cpu },
    /// The job is waiting for a broken `node`, where runs fail for this `reason`.
    WaitingForNode { node: String, reason: String },
    /// A broken `node` works again.
    NodeMended { node: String },
    /// A `node` cannot be used because of this `trouble`.
    NodeLost { node: String, trouble: String, is_tried_again: bool },
    /// A `node` is used in spite of this `difference` in its processor.
    MixedProcessors { node: String, difference: String },
    /// The worker on `node` gave the warning in `text`.
    OnNode { node: String, text: String },
    /// Suspended solvers are being ended because of this `shortage`.
    SolversEvicted { shortage: String },
    /// A search `path` or an interpreter's home was different in an earlier job.
    OtherSearchPath { path: String },
    /// An earlier job chose on `count` of the `total` test instances, such as `example`.
    TestsWereUsed { count: usize, total: usize, example: String },
    /// Repeats of an earlier job's runs took another time, as `finding` says.
    ReusedRunsDrifted { finding: String },
    /// The first run on a file takes `factor` times as long as later ones.
    SlowFirstRuns { factor: f64 },
    /// The certificate rests on one run on each of a few `instances`, with this `noise` if it is known.
    SingleRuns { instances: usize, noise: Option<f64> },
    /// The machine's speed changed during the search.
    SpeedChanged,
    /// The build of a configuration met this `failure`. Only the first is named.
    BuildFailed { config: String, failure: String },
    /// The checker rejected an answer for this `reason`, and accepted it when it was asked again.
    FickleChecker { reason: String },
    /// Runs failed until the suspended solvers were ended, so no more are kept.
    SuspensionStopped,
}

impl Warning {
    /// A short name that never changes, such as `drift` or `failed_runs`.
    pub fn kind(&self) -> String {
        // The variant's name is its kind, so the two cannot get out of step.
        let mut kind = String::new();
        for letter in format!("{self:?}").chars().take_while(char::is_ascii_alphabetic) {
            kind.extend((letter.is_uppercase() && !kind.is_empty()).then_some('_'));
            kind.push(letter.to_ascii_lowercase());
        }
        kind
    }

    /// Whether the job stores it, because it cannot be worked out again from the run log.
    pub(crate) fn is_stored(&self) -> bool {
        use Warning::*;
        matches!(
            self,
            SharedFiles { .. }
                | IncompleteIsolation
                | NodeSetAside { .. }
                | RejectionExcused { .. }
                | BuildFailed { .. }
                | FickleChecker { .. }
                | SuspensionStopped
        )
    }
}

/// `warnings`, with all the shared files named in one, which comes first.
pub(crate) fn merged(warnings: &[Warning]) -> Vec<Warning> {
    let (mut files, mut others) = (Vec::new(), Vec::new());
    for warning in warnings {
        match warning {
            Warning::SharedFiles { files: file } => files.push(file.as_str()),
            other => others.push(other.clone()),
        }
    }
    let shared = (!files.is_empty()).then(|| Warning::SharedFiles { files: files.join(", ") });
    shared.into_iter().chain(others).collect()
}

#[test]
fn a_kind_is_the_variants_name_in_snake_case() {
    assert_eq!(Warning::SlowerOnTests.kind(), "slower_on_tests");
    assert_eq!(Warning::Noise { change: 0.1, repeats: 2 }.kind(), "noise");
}

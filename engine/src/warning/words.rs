//! The text of every warning.

use super::Warning::{self, *};
use std::fmt;

impl fmt::Display for Warning {
    #[rustfmt::skip]
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Other { text } | ReusedRuns { text } | AnswersInDoubt { reason: text } => f.write_str(text),
            SharedFiles { files } => write!(f,
                "runs seem to write in the folder that they share ({}), so one may read or \
                 overwrite another's files: set `isolate = true`, or have them write in {{tmp}}",
                files.escape_debug()),
            IncompleteIsolation => write!(f,
                "`isolate` is incomplete: the workdir holds over 1 GiB besides instances, and runs \
                 do not see all of it. Name a large file that they need in `command`, or give \
                 them a smaller `workdir`"),
            FickleChecker { reason } => write!(f,
                "one answer passed its second check, and counts as right, although at first {reason}"),
            SuspensionStopped => write!(f,
                "runs failed until the suspended solvers were ended, as when each holds a licence \
                 seat, so solvers now restart instead. `suspend = false` does that from the start"),
            NodeSetAside { node } => write!(f,
                "node {node} was set aside while runs failed there that had finished before; no \
                 configuration is blamed for that"),
            RejectionExcused { run } => write!(f,
                "the check rejected the answer of {run}, which was put down to an outage, as it \
                 rejected a run that it had accepted before. If the solver can be wrong at random, \
                 the winner may be too"),
            Disqualified { config, fault } => write!(f, "{config} is disqualified: {fault}"),
            MoreDisqualified { count } => write!(f, "{count} more configurations are disqualified"),
            DefaultsDisqualified => write!(f,
                "the defaults are disqualified, so there is no speed-up over them"),
            FailedRuns { counts } => write!(f, "failed runs count as never finishing ({})",
                Vec::from_iter(counts.iter().map(|(kind, count)| format!("{kind}: {count}"))).join(", ")),
            MisreportedTime { count, finished } => write!(f,
                "in {count} of {finished} finished runs the solver's own CPU figure was far from \
                 the kernel's, which is the one charged"),
            CostIsNotTime { count, finished } => write!(f,
                "in {count} of {finished} finished runs the runner's cost was not its time in \
                 seconds, so this scenario seems to tune solution quality, which Leaps does not: it \
                 finds the fastest configuration, whatever its cost"),
            Drift { measure, change } => write!(f,
                "{measure}s have drifted: repeated runs were up to {:.0} % {} than at first, so \
                 the machine's speed has changed, which a certificate does not allow for",
                100.0 * change.abs(), if *change > 0.0 { "slower" } else { "faster" }),
            Noise { change, repeats } => write!(f,
                "timings here are noisy: the same run, made again, typically differed by {:.1} % \
                 ({repeats} repeats). The certificate rests on single runs and draws a finer line \
                 than that, so settings that are close may swap places on another day",
                100.0 * change),
            SingleRuns { instances, noise } => write!(f,
                "the certificate rests on a single run of each configuration on {}, and {}, so luck \
                 may be part of it: add instances or `seeds`",
                if *instances == 1 { "one instance".to_owned() } else { format!("each of {instances} instances") },
                noise.map_or("no run was repeated to see the noise".to_owned(),
                    |noise| format!("the same run, made again, typically differed by {:.1} %", 100.0 * noise))),
            SlowFirstRuns { factor } => write!(f,
                "the first run on each file is slower, by about {factor:.1}×, as when it fills a \
                 cache. Such runs are made again, and left out of every comparison"),
            BuildFailed { config, failure } => write!(f, "{config} cannot run, as {failure}"),
            SpeedChanged => write!(f,
                "the machine's speed changed during the search, so its earlier times were rescaled"),
            OtherProcessor { first, now } => write!(f,
                "the job began on another processor ({first}) than this one ({now}); the proof \
                 assumes that their times can be compared"),
            EmptyComparison => write!(f,
                "every configuration has failed on some instance, so every uncapped mean is \
                 infinite and the certificate's comparison is empty: use leaps-and-bounds or \
                 audit, which compare capped means"),
            Disagreement { file } => write!(f,
                "configurations disagree on the answer for {file}, and there are no defaults to \
                 settle it, so expect no certificate"),
            UncomparedAnswers { config, count, total, cap } => write!(f,
                "{count} of the {total} answers of {config} could be compared with no other, since \
                 no other configuration that was tried gave one within {cap}"),
            UnconfirmedUnsolvable { config, count } => write!(f,
                "{config} says that {count} of the instances have no solution, and none of that is \
                 confirmed"),
            ImplausiblyFast { config, rival, factor } => write!(f,
                "{config} is at least {factor} times faster than {rival} on every instance \
                 compared, and nothing checks its answers: if it may be giving up early, set \
                 `expect`, `reject`, `answer` or `check` in [solver]"),
            MostlyWaits { config } | UsesSeveralCores { config } => write!(f,
                "{config} {}, so its CPU time is not how long it takes: to minimise that, set \
                 measure = \"wall\" in [search]",
                if matches!(self, MostlyWaits { .. }) { "mostly waits" } else { "uses several cores" }),
            UnfinishedTest { done, total } => write!(f,
                "the budget ended after {done} of the {total} test instances: resume with a larger \
                 one for the rest"),
            TestMisses { count, total } => write!(f,
                "the answer failed or reached the cap on {count} of {total} test instances, which \
                 the proof does not cover"),
            DefaultsFailedTests { count, total } => write!(f,
                "the defaults failed on {count} of {total} test instances, which the speed-up \
                 leaves out"),
            SlowerOnTests => write!(f,
                "the answer is slower than the defaults on the test instances: keep your settings, \
                 or tune on more instances like those"),
            MeanIsMostlyCaps { share, missed, runs, cap } => write!(f,
                "most of the answer's mean ({:.0} %) is caps: {missed} of its {runs} runs count as \
                 {}, so epsilon says little about its speed on the others",
                100.0 * share, cap.rounded_up()),
            SteadierRival { rival, missed, tried, finished, longest } => write!(f,
                "{rival} hits the cap far less often: of the {missed} instances that the answer \
                 does not finish within it, it was tried on {tried} and finished {finished}, each \
                 within {}. If those matter, lower delta or set a penalty",
                longest.rounded_up()),
            NodeBroken { node, failure, wait } => write!(f,
                "{node} seems broken, as a run that has finished before now fails there. No \
                 failure counts until that run works again, which is waited for up to {wait} if no \
                 other node works: {failure}"),
            WaitingForNode { node, reason } => write!(f,
                "waiting for {node}, where a run that has finished before now fails: {reason}"),
            NodeMended { node } => write!(f, "{node} works again"),
            NodeLost { node, trouble, is_tried_again } => write!(f, "node {node} {}: {trouble}",
                if *is_tried_again { "failed and will be tried again" } else { "is refused" }),
            MixedProcessors { node, difference } => write!(f,
                "node {node} is used although {difference}"),
            OnNode { node, text } => write!(f, "node {node}: {text}"),
            SolversEvicted { shortage } => write!(f,
                "{shortage}, so suspended solvers are being ended; they will be restarted when \
                 they are needed"),
            OtherSearchPath { path } => write!(f,
                "an earlier job ran with another {path}, so its solver may have found other \
                 programs or libraries: name those in `watch` to have them compared"),
            TestsWereUsed { count, total, example } => write!(f,
                "{count} of the {total} test instances, such as {example}, are no longer clean: an \
                 earlier job chose on them, so the speed-up on the test instances may flatter"),
            ReusedRunsDrifted { finding } => write!(f,
                "repeated runs of an earlier job {finding}, which is large beside epsilon, and the \
                 proof assumes that times do not change"),
        }
    }
}

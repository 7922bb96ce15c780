//! Faults of a job's set-up that only show once solvers run. They stay in its result.

use serde::{Deserialize, Serialize};

/// More files than this are not named.
pub(crate) const MOST_NOTICES: usize = 8;

/// A new kind goes at the end, since these are stored.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Notice {
    /// This file was written in the working folder that all runs share.
    SharedFile(String),
    /// The system cannot keep an isolated run from writing to large files.
    Unguarded,
    /// This node of a cluster has had an outage.
    NodeSetAside(String),
    /// The check has rejected this run, and that was put down to an outage.
    RejectionExcused(String),
}

pub(crate) fn in_words(notices: &[Notice]) -> Vec<String> {
    let files = notices.iter().filter_map(|notice| match notice {
        Notice::SharedFile(file) => Some(file.escape_debug().to_string()),
        _ => None,
    });
    let files = Vec::from_iter(files).join(", ");
    let shared = (!files.is_empty()).then(|| {
        format!(
            "runs seem to write in the folder that they share ({files}), so one may read or \
             overwrite another's files: set `isolate = true`, or have them write in {{tmp}}"
        )
    });
    let unguarded = notices.contains(&Notice::Unguarded).then(|| {
        "`isolate` is incomplete on this system, which does not offer seccomp notifications \
         (Linux 5.5): a run that writes to a large file or in a large folder of its workdir \
         changes the original"
            .to_owned()
    });
    let outages = notices.iter().filter_map(|notice| match notice {
        Notice::NodeSetAside(node) => Some(format!(
            "node {node} was set aside while runs failed there that had finished before; no \
             configuration is blamed for that"
        )),
        Notice::RejectionExcused(run) => Some(format!(
            "the check rejected the answer of {run}, which was put down to an outage, as it \
             rejected a run that it had accepted before. If the solver can be wrong at random, \
             the winner may be too"
        )),
        _ => None,
    });
    shared.into_iter().chain(unguarded).chain(outages).collect()
}

/// The words for the kinds of notice that the first `known` lack. A node has a warning of its own.
pub(crate) fn news(notices: &[Notice], known: usize) -> impl Iterator<Item = String> {
    let is_news = |notice: &&Notice| {
        let is_like = |old| std::mem::discriminant(old) == std::mem::discriminant(*notice);
        !matches!(notice, Notice::NodeSetAside(_)) && !notices[..known].iter().any(is_like)
    };
    in_words(&Vec::from_iter(notices[known..].iter().filter(is_news).cloned())).into_iter()
}

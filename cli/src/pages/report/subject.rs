//! Names what a job has tuned: the solver and the instances.

use crate::pages::charts::page::Foreign;
use crate::solvers::SolverSpec;
use crate::terminal::output::counted;
use crate::terminal::text::strategy_title;
use leaps_engine::{History, Instance};
use maud::{Markup, html};
use std::path::Path;

const EXAMPLES: usize = 2;

pub(super) fn body(history: &History) -> Markup {
    let (job, summary) = (history.job(), history.summary());
    let solver = SolverSpec::of(job).map(|solver| solver.describe());
    let seeds = match summary.instances {
        None => ", with fresh seeds".to_owned(),
        Some(count) if count > job.instances.len() => {
            format!(", each with {} seeds", count / job.instances.len())
        }
        Some(_) => String::new(),
    };
    let tried = summary.explored.map(|it| format!(", after trying {it} more"));
    html! {
        dl.subject {
            dt { "Solver" }
            dd { (Foreign(solver.unwrap_or_else(|_| "run by another program".to_owned()))) }
            dt { "Instances" }
            dd { (files(&job.instances)) (seeds) }
            @if !job.test_instances.is_empty() { dt { "Tested on" } dd { (files(&job.test_instances)) } }
            dt { "Method" }
            dd {
                (strategy_title(summary.settings.strategy)) " on "
                (counted(summary.configs as u64, "configuration")) (tried.unwrap_or_default())
            }
        }
    }
}

/// Their number, the folder that holds them all, and the first few.
fn files(instances: &[Instance]) -> Markup {
    let holds_all = |folder: &&Path| instances.iter().all(|it| it.path.starts_with(folder));
    let folder = instances[0].path.ancestors().skip(1).find(holds_all).unwrap_or("".as_ref());
    let inside =
        |it: &Instance| it.path.strip_prefix(folder).unwrap_or(&it.path).display().to_string();
    let names = Vec::from_iter(instances.iter().take(EXAMPLES).map(inside)).join(", ");
    html! {
        (counted(instances.len() as u64, "file"))
        @if let Some(name) = folder.file_name() { " in " code { (Foreign(name.to_string_lossy())) } }
        " (" code { (Foreign(names)) } @if instances.len() > EXAMPLES { ", …" } ")"
    }
}

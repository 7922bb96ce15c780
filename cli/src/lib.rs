//! The `leaps` command-line tool. To embed Leaps, use the `leaps-engine` crate instead.

// The result's JSON is one `json!`, which recurses once for each field.
#![recursion_limit = "256"]

mod analysis;
mod commands;
mod formats;
mod pages;
mod scenario;
mod slurm;
mod solvers;
mod terminal;

use std::process::ExitCode;
use terminal::output;

/// Runs the command that this process's arguments name.
pub fn main() -> ExitCode {
    leaps_engine::serve_keeper_if_asked();
    let mut args = std::env::args_os().skip(1);
    // Before anything else is set up, since start-up is charged to every run.
    if args.next().is_some_and(|first| first == solvers::embedded::SUBCOMMAND) {
        return solvers::embedded::main(args);
    }
    let report_panic = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !leaps_engine::panic_is_contained() {
            report_panic(panic);
        }
    }));
    let status = commands::dispatch().unwrap_or_else(|error| {
        output::note(format!("error: {}", error.message));
        error.hint.iter().for_each(|hint| output::note(format!("hint: {hint}")));
        error.status
    });
    ExitCode::from(status as u8)
}

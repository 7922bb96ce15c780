//! The `leaps` command-line tool. To embed Leaps, use the `leaps-engine` crate instead.

mod formats;
mod generate;
mod options;
mod scenario;
mod solvers;

use std::process::ExitCode;

/// Runs the command that this process's arguments name.
pub fn main() -> ExitCode {
    ExitCode::SUCCESS
}

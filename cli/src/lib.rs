//! The `leaps` command-line tool. To embed Leaps, use the `leaps-engine` crate instead.

mod formats;
mod options;

use std::process::ExitCode;

/// Runs the command that this process's arguments name.
pub fn main() -> ExitCode {
    ExitCode::SUCCESS
}

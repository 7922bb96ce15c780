//! What a checker's ending means.

use crate::exec::adapter::Exit;
use crate::exec::error::ExecError;
use crate::exec::keeper::protocol::{Cause, Checked};
use crate::job::{Cpu, Limits};
use crate::runs::log::REJECTION;
use crate::system::shell::shell_words;
use std::io;
use std::time::Duration;

/// This many of a checker's last lines go into the reason for a rejection.
const SHOWN_LINES: usize = 3;

/// How long the checker of a run that took `time` may take.
pub(super) fn time_limit(limits: &Limits, time: Cpu) -> Duration {
    limits.check_timeout.unwrap_or(Duration::from_secs(60) + Duration::from(time) * 10)
}

impl Checked {
    pub(super) fn has_verdict(&self) -> bool {
        matches!(self.cause, Cause::Exited(Exit::Code(0 | 1)))
    }

    /// Why the answer is wrong, if it is. An error is the checker's own.
    pub(super) fn objection(self) -> Result<Option<String>, ExecError> {
        let command = shell_words(&self.command);
        let error = io::Error::from_raw_os_error;
        let trouble = match self.cause {
            Cause::Exited(Exit::Code(0)) => return Ok(None),
            Cause::Exited(Exit::Code(1)) => {
                let lines = Vec::from_iter(self.said.lines());
                let said = lines[lines.len().saturating_sub(SHOWN_LINES)..].join("\n");
                let said = if said.is_empty() { said } else { format!(": {said:?}") };
                return Ok(Some(format!("{REJECTION}{said}")));
            }
            Cause::Fault { action, errno } => return Err(ExecError::io(action, error(errno))),
            Cause::Exited(exit) => format!("ended with {exit}, where 0 accepts and 1 rejects"),
            Cause::Limit(_, reason) => reason,
            Cause::NotStarted(errno) => format!("cannot be started: {}", error(errno)),
            Cause::Evicted | Cause::Disturbed | Cause::AtCutoff => "was disturbed".to_owned(),
        };
        let said = if self.said.is_empty() { "" } else { "\noutput: " };
        let message = format!(
            "the checker {trouble}; no configuration is blamed\ncommand: {command}{said}{}",
            self.said
        );
        Err(ExecError::Adapter(message.into()))
    }
}

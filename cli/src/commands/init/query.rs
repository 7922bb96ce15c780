//! Asks a program about itself: for its help, its version or its parameters.

use crate::formats::help::{self, Help};
use crate::formats::text::Text;
use crate::terminal::error::{Error, Result};
use crate::terminal::output::{shell_word, shell_words};
use nix::sys::signal::{Signal, killpg};
use nix::unistd::Pid;
use std::fs::File;
use std::io::{self, ErrorKind, Read, Seek};
use std::os::unix::fs::FileExt;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command};
use std::time::{Duration, Instant};

const TIME_LIMIT: Duration = Duration::from_secs(10);
const POLL: Duration = Duration::from_millis(2);
/// The most that is read of each stream.
const MAX_BYTES: u64 = 1 << 20;
const BY_HAND: &str = "`leaps init` without --for writes a scenario to fill in by hand";

/// One call of a program.
pub(super) struct Query<'a> {
    pub program: &'a str,
    pub args: &'a [String],
    pub stdin: &'a str,
    /// Where it runs, if it may leave files.
    pub folder: Option<&'a Path>,
}

/// Follows the hints of each help text to a fuller one.
pub(super) fn read_help(program: &str) -> Result<Help> {
    let ask =
        |flag: &str| Query { program, args: &[flag.to_owned()], stdin: "", folder: None }.output();
    let (mut text, mut asked) = (ask("--help")?, Vec::new());
    while let Some(flag) = help::fuller_help_flag(&text).filter(|flag| !asked.contains(flag)) {
        asked.push(flag);
        // Where both describe an option, the first counts.
        let both = format!("{}\n\n{}", ask(flag)?.as_str(), text.as_str());
        text = Text::decode(text.path(), both.into(), u64::MAX)?;
    }
    Ok(help::read(&text, help::range_flag(&text).map(ask).transpose()?.as_ref()))
}

impl Query<'_> {
    /// Standard output, then standard error. The exit code says nothing, since many fail on `--help`.
    pub(super) fn output(&self) -> Result<Text> {
        let Query { program, args, .. } = *self;
        let call = format!("`{} {}`", shell_word(program), shell_words(args));
        let failed = |cause: io::Error| Error::failed(format!("{call}: {cause}"));
        // Files, since a child that the program leaves behind would hold a pipe open.
        let streams =
            [tempfile::tempfile().map_err(failed)?, tempfile::tempfile().map_err(failed)?];
        let stdin = tempfile::tempfile().map_err(failed)?;
        stdin.write_all_at(self.stdin.as_bytes(), 0).map_err(failed)?;
        let is_path = program.contains('/');
        let mut command = Command::new(if is_path {
            std::path::absolute(program).map_err(failed)?
        } else {
            program.into()
        });
        command.args(args).env("LC_ALL", "C").stdin(stdin).process_group(0);
        command.current_dir(self.folder.unwrap_or(".".as_ref()));
        command.stdout(streams[0].try_clone().map_err(failed)?);
        command.stderr(streams[1].try_clone().map_err(failed)?);
        // In a group of its own it gets no Ctrl-C, so it has to end with this process.
        // SAFETY: the closure makes one system call, and allocates nothing.
        unsafe { command.pre_exec(|| Ok(nix::sys::prctl::set_pdeathsig(Signal::SIGKILL)?)) };
        let mut child = command.spawn().map_err(|cause| cannot_start(program, &cause))?;
        let fault = watch(&mut child, &streams);
        let _ = killpg(Pid::from_raw(child.id() as i32), Signal::SIGKILL);
        let _ = child.kill();
        child.wait().map_err(failed)?;
        if let Some(fault) = fault.map_err(failed)? {
            return Err(Error::bad_input(format!("{call} {fault}")).with_hint(BY_HAND));
        }
        let mut bytes = Vec::new();
        for mut stream in &streams {
            stream.rewind().map_err(failed)?;
            stream.take(MAX_BYTES).read_to_end(&mut bytes).map_err(failed)?;
        }
        let text = Text::decode(Path::new(&format!("the output of {call}")), bytes, MAX_BYTES);
        text.map_err(|cause| Error::from(cause).with_hint(BY_HAND))
    }
}

/// Waits until the program ends, or passes a limit, which is then named.
fn watch(child: &mut Child, streams: &[File]) -> io::Result<Option<String>> {
    let started = Instant::now();
    loop {
        let has_ended = child.try_wait()?.is_some();
        for stream in streams {
            if stream.metadata()?.len() > MAX_BYTES {
                return Ok(Some(format!("printed more than {} MiB", MAX_BYTES >> 20)));
            }
        }
        if has_ended {
            return Ok(None);
        } else if started.elapsed() > TIME_LIMIT {
            return Ok(Some(format!("did not end within {} s", TIME_LIMIT.as_secs())));
        }
        std::thread::sleep(POLL);
    }
}

fn cannot_start(program: &str, cause: &io::Error) -> Error {
    let (name, path, is_path) = (shell_word(program), Path::new(program), program.contains('/'));
    Error::bad_input(match cause.kind() {
        ErrorKind::NotFound if is_path && path.is_file() => {
            format!("{name} cannot be run: its interpreter is missing")
        }
        ErrorKind::NotFound if path.is_file() => {
            format!("{name} is not on PATH; for the file here, write ./{name}")
        }
        ErrorKind::NotFound if program.contains(' ') => {
            format!("there is no program {name}; --for takes a program without arguments")
        }
        ErrorKind::NotFound if is_path => format!("there is no program {name}"),
        ErrorKind::NotFound => format!("{name} is not on PATH"),
        ErrorKind::PermissionDenied if path.is_dir() => format!("{name} is a folder"),
        ErrorKind::PermissionDenied => format!("{name} is not executable (try chmod +x)"),
        _ => format!("{name} cannot be run: {cause}"),
    })
}

//! `leaps service`.

use crate::terminal::error::{Error, Result, Status};
use crate::terminal::output;
use leaps_engine::{Environment, History};
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::process::Command;

/// The first systemd that has `OOMPolicy`, and that would otherwise stop a unit for one solver.
const OOM_POLICY_SINCE: u32 = 243;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The job's state folder
    dir: PathBuf,
}

pub(crate) fn run(args: Args) -> Result<Status> {
    leaps_engine::engine_of(&args.dir).map_err(Error::in_job(&args.dir))?;
    let cannot = |cause| Error::failed(format!("cannot find this program or the job: {cause}"));
    let (program, dir) = (std::env::current_exe(), args.dir.canonicalize());
    // A job of format 1 keeps no variables, so its unit must.
    let keeps_none = |history: History| history.job().environment == Environment::default();
    let variables = match History::read(&args.dir).is_ok_and(keeps_none) {
        true => Environment::capture([] as [String; 0]),
        false => Environment::default(),
    };
    output::text(unit(&program.map_err(cannot)?, &dir.map_err(cannot)?, &variables))?;
    Ok(Status::Done)
}

fn systemd_version() -> Option<u32> {
    let said = Command::new("systemctl").arg("--version").output().ok()?.stdout;
    String::from_utf8_lossy(&said).split_whitespace().nth(1)?.parse().ok()
}

fn unit(program: &Path, dir: &Path, variables: &Environment) -> String {
    // systemd expands `$` in arguments, but not in the program's path.
    let (program, dir) = (quoted(program.as_ref()), quoted(dir.as_ref()).replace('$', "$$"));
    let line = |(name, value): (&str, &OsStr)| {
        format!("Environment={}\n", quoted(&[name.as_ref(), value].join(OsStr::new("="))))
    };
    let variables: String = variables.variables().map(line).collect();
    let oom_policy = match systemd_version() {
        Some(..OOM_POLICY_SINCE) => "",
        _ => "# A solver that runs out of memory must not end the job.\nOOMPolicy=continue\n",
    };
    format!(
        "# Save this as ~/.config/systemd/user/leaps-job.service, then run:\n\
         #   systemctl --user enable --now leaps-job\n\
         #   loginctl enable-linger    (so that it starts at boot, and outlives your logout)\n\
         [Unit]\n\
         Description=Leaps tuning job\n\
         \n\
         [Service]\n\
         ExecStart={program} resume {dir}\n\
         {variables}\
         # Only the engine is stopped, so the suspended solvers outlive a restart.\n\
         KillMode=process\n\
         {oom_policy}\
         # 3: ended without a certificate. 75: interrupted. 2: needs a person.\n\
         SuccessExitStatus=3 75\n\
         RestartPreventExitStatus=2\n\
         Restart=on-failure\n\
         RestartSec=10\n\
         \n\
         [Install]\n\
         WantedBy=default.target"
    )
}

/// One word of a unit's command line, whatever bytes it holds.
fn quoted(word: &OsStr) -> String {
    let escape = |&byte: &u8| match byte {
        b'%' => "%%".to_owned(),
        b' '..=b'~' if !b"\"\\".contains(&byte) => char::from(byte).to_string(),
        _ => format!("\\x{byte:02x}"),
    };
    format!("\"{}\"", word.as_bytes().iter().map(escape).collect::<String>())
}

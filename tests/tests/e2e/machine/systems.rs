//! Habits of systemd, Slurm, file systems and other operating systems.

use super::{assert_nobody_blamed, licensed_job, write_script};
use crate::processes::{EACH_ONCE, RUN};
use crate::remote::{cluster, start};
use leaps_tests::{Background, Sandbox, repository, wait_until};
use nix::sys::signal::Signal;
use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::process::Command;

#[test]
fn the_unit_has_only_what_the_installed_systemd_knows() {
    let sandbox = licensed_job();
    sandbox.write("gate", "");
    sandbox.leaps(RUN).exits(0);
    for (version, has_policy) in [("239 (239-82.el8)", false), ("252 (252.39-1)", true)] {
        write_script(&sandbox, "bin/systemctl", &format!("echo 'systemd {version}'"));
        let mut service = sandbox.command(["service", "job"]);
        let unit = Background::start(service.env("PATH", sandbox.path("bin"))).finish().stdout;
        assert!(unit.contains("\nExecStart=\"/") && !unit.contains("Environment"), "{unit}");
        assert_eq!(unit.contains("OOMPolicy"), has_policy);
    }
}

#[test]
fn a_coordinator_goes_on_after_a_suspension_that_overtook_its_pause() {
    let sandbox = cluster("");
    sandbox.scenario(&["-gate=gate"], &[0.01; 4], EACH_ONCE);
    let mut job = start(&sandbox, RUN);
    wait_until("each node runs a solver", || sandbox.logged("start") == 2);
    let mut workers = sandbox.processes();
    workers.retain(|process| process.file("cmdline").contains("\0worker\0"));
    // The workers are stopped before they can answer.
    workers.iter().for_each(|worker| worker.signal(Signal::SIGSTOP));
    for signal in [Signal::SIGTSTP, Signal::SIGSTOP, Signal::SIGCONT] {
        job.signal(signal);
        std::thread::sleep(std::time::Duration::from_millis(200));
    }
    workers.iter().for_each(|worker| worker.signal(Signal::SIGCONT));
    sandbox.write("gate", "");
    assert_nobody_blamed(&sandbox, &job.finish().exits(0).json());
}

#[test]
fn no_variable_of_srun_diverts_a_workers_streams() {
    let sandbox = cluster("[ -z \"$SRUN_INPUT$SRUN_OUTPUT$SRUN_ERROR\" ] || exit 1");
    sandbox.scenario(&["-a=1"], &[0.001; 2], EACH_ONCE);
    let mut command = crate::remote::command(&sandbox, RUN);
    command.envs(["SRUN_INPUT", "SRUN_OUTPUT", "SRUN_ERROR"].map(|name| (name, "/dev/null")));
    Background::start(&mut command).finish().exits(0);
}

/// Makes `call` succeed without an effect, in this process and all that it starts.
fn ignore_call(call: libc::c_long) -> std::io::Result<()> {
    let step = |code: u32, jf, k| libc::sock_filter { code: code as u16, jt: 0, jf, k };
    let mut steps = [
        step(libc::BPF_LD | libc::BPF_W | libc::BPF_ABS, 0, 0),
        step(libc::BPF_JMP | libc::BPF_JEQ, 1, call as u32),
        step(libc::BPF_RET, 0, libc::SECCOMP_RET_ERRNO),
        step(libc::BPF_RET, 0, libc::SECCOMP_RET_ALLOW),
    ];
    let program = libc::sock_fprog { len: steps.len() as u16, filter: steps.as_mut_ptr() };
    nix::sys::prctl::set_no_new_privs()?;
    // SAFETY: the program and its steps outlive the call.
    let result = unsafe { libc::prctl(libc::PR_SET_SECCOMP, libc::SECCOMP_MODE_FILTER, &program) };
    Ok(nix::errno::Errno::result(result).map(drop)?)
}

#[test]
fn a_folder_on_which_chmod_has_no_effect_is_refused_before_any_run() {
    let sandbox = licensed_job();
    fs::create_dir(sandbox.path("job")).unwrap();
    fs::set_permissions(sandbox.path("job"), fs::Permissions::from_mode(0o777)).unwrap();
    let mut command = sandbox.command(RUN.split(' '));
    #[cfg(target_arch = "x86_64")]
    let call = libc::SYS_chmod;
    #[cfg(not(target_arch = "x86_64"))]
    let call = libc::SYS_fchmodat;
    // SAFETY: the child makes only system calls before it execs.
    unsafe { command.pre_exec(move || ignore_call(call)) };
    Background::start(&mut command).finish().exits(2).says("chmod has no effect");
    assert!(sandbox.solver_log().is_empty() && sandbox.status("job").is_null());
}

#[test]
fn a_build_for_another_system_gets_one_message() {
    let sandbox = Sandbox::new();
    let mut rustc = Command::new("rustc");
    rustc.arg(repository().join("engine/build.rs")).arg("-o").arg(sandbox.path("build"));
    Background::start(&mut rustc).finish().exits(0);
    for (system, errors) in [("linux", 0), ("macos", 1), ("windows", 1)] {
        let mut script = Command::new(sandbox.path("build"));
        let said = Background::start(script.env("CARGO_CFG_TARGET_OS", system)).finish().stdout;
        assert_eq!(said.matches("cargo::error=Leaps runs only on Linux").count(), errors);
    }
}

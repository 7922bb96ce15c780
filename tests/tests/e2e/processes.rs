//! How solvers are timed and limited, and who is blamed when one fails.

use leaps_tests::{Background, Sandbox, SliceRow, binary, wait_until};
use nix::sys::signal::Signal;
use std::collections::BTreeSet;
use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

pub(crate) const RUN: &str = "run scenario.toml --state job --json";
/// Each pair is run once, so that a test knows which runs there will be.
pub(crate) const EACH_ONCE: &str =
    "[search]\nstrategy = \"exhaustive\"\n[limits]\nworkers = 2\ncutoff = 60\ndrift_interval = 0";

/// Puts the scenario's solver behind a shell script, in which it is `"$@"`.
pub(crate) fn wrap(sandbox: &Sandbox, script: &str) {
    let wrapper = sandbox.write("wrapper", format!("#!/bin/sh\n{script}\n"));
    fs::set_permissions(&wrapper, fs::Permissions::from_mode(0o755)).unwrap();
    let scenario = fs::read_to_string(sandbox.path("scenario.toml")).unwrap();
    sandbox.write("scenario.toml", scenario.replace("command = [", "command = [\"./wrapper\", "));
}

/// The tool with `args`, started by a shell that has run `setup`.
pub(crate) fn after(sandbox: &Sandbox, setup: &str, args: &str) -> Background {
    let mut shell = Command::new("bash");
    shell.args(["-c", &format!("{setup}; exec \"$0\" {args}")]).arg(binary("leaps-under-test"));
    Background::start(shell.current_dir(sandbox.path("")))
}

pub(crate) fn outcomes(slices: &[SliceRow], config: usize) -> Vec<&str> {
    let own = slices.iter().filter(|slice| slice.config == config && !slice.recheck);
    own.map(|slice| if slice.failure.is_empty() { &*slice.outcome } else { &*slice.failure })
        .collect()
}

#[track_caller]
pub(crate) fn assert_no_restart(sandbox: &Sandbox) {
    let log = sandbox.solver_log();
    let starts: Vec<_> = log.iter().filter(|event| event.kind == "start").collect();
    let runs: BTreeSet<_> = starts.iter().map(|event| &event.run).collect();
    assert_eq!(runs.len(), starts.len(), "{starts:#?}");
}

#[test]
fn no_solver_is_restarted_and_the_charge_is_the_cpu_used() {
    let sandbox = Sandbox::new();
    let configs = ["-factor=1 -tick=0.0005", "-factor=2 -tick=0.0005", "-factor=9 -tick=0.0005"];
    sandbox.scenario(&configs, &[0.1, 0.15, 0.2], "[search]\nkappa0 = 0.01");
    let result = sandbox.leaps(RUN).exits(0).json();
    assert_no_restart(&sandbox);
    assert!(sandbox.export("job").iter().filter(|slice| slice.from > 0.0).count() >= 5);

    let last_words: std::collections::BTreeMap<_, _> =
        sandbox.solver_log().into_iter().map(|event| (event.pid, event.cpu)).collect();
    let (used, charged): (f64, _) =
        (last_words.values().sum(), result["cpu"]["spent"].as_f64().unwrap());
    assert!((charged / used - 1.0).abs() < 0.02, "charged {charged} for {used}");
    assert_eq!(sandbox.processes(), []);
}

#[test]
fn a_whole_tree_is_suspended_resumed_and_charged() {
    let trees = [
        ("-threads=3", "exec \"$@\""),
        ("-via=child", "timeout 600 \"$@\""),
        ("-via=setsid", "exec setsid \"$@\""),
        ("-via=double-fork", "trap '' TERM; \"$@\""),
    ];
    for (config, wrapper) in trees {
        let sandbox = Sandbox::new();
        sandbox.scenario(&[config], &[0.25], "[search]\nkappa0 = 0.002");
        wrap(&sandbox, wrapper);
        sandbox.leaps(RUN).exits(0);
        let slices = sandbox.export("job");
        let (last, before) = slices.split_last().unwrap();
        assert!(!before.is_empty() && before.iter().all(|slice| slice.outcome == "suspended"));
        assert!((0.25..0.29).contains(&last.to), "{config}: {slices:?}");
        assert_eq!((sandbox.logged("start"), sandbox.logged("end")), (1, 1));
        assert_eq!(sandbox.processes(), []);
    }
}

#[test]
fn nothing_escapes_the_cutoff() {
    let sandbox = Sandbox::new();
    let endless =
        ["-term=ignore", "-threads=3", "-via=setsid", "-via=double-fork", "-via=unwaited"];
    let mut configs = endless.map(|config| format!("-mode=spin {config}")).to_vec();
    configs.push("-mode=solve".to_owned());
    sandbox.scenario(&configs, &[0], EACH_ONCE);
    sandbox.leaps(&format!("{RUN} --cutoff 0.1")).exits(0);
    let slices = sandbox.export("job");
    for (config, name) in endless.iter().enumerate() {
        let last = slices.iter().rfind(|slice| slice.config == config).unwrap();
        assert!(last.outcome == "killed" && (0.1..1.0).contains(&last.to), "{name}: {last:?}");
    }
    assert_eq!(sandbox.processes(), []);
}

#[test]
fn a_child_that_nobody_waits_for_is_charged_and_one_left_behind_is_killed() {
    let sandbox = Sandbox::new();
    sandbox.scenario(&["-via=unwaited"], &[0.4], EACH_ONCE);
    wrap(&sandbox, "setsid sleep 600 & \"$@\"");
    sandbox.leaps(RUN).exits(0);
    let charged = sandbox.export("job").last().unwrap().to;
    assert!((0.25..0.45).contains(&charged), "{charged}");
    assert_eq!(sandbox.processes(), []);
}

#[test]
fn each_kind_of_failure_is_reported_as_itself() {
    let sandbox = Sandbox::new();
    let modes = ["solve", "crash", "abort", "sleep", "flood", "hog", "hog -via=double-fork"];
    sandbox.scenario(&modes.map(|mode| format!("-mode={mode}")), &[0.02], EACH_ONCE);
    let limits = "--cutoff 0.4 --stall 0.1 --memory 24MiB --max-output 1MiB";
    let result =
        after(&sandbox, "ulimit -c 0", &format!("{RUN} {limits}")).finish().exits(0).json();
    assert_eq!(result["best"]["index"], 0);
    let slices = sandbox.export("job");
    let found: Vec<_> =
        (0..modes.len()).map(|config| outcomes(&slices, config).join(" ")).collect();
    let (stall, flood, memory) = ("wall-clock limit", "output limit", "memory limit");
    assert_eq!(found, ["finished", "crash", "crash", stall, flood, memory, memory]);
    assert_eq!(sandbox.processes(), []);
}

#[test]
fn a_starved_solver_is_not_idle() {
    // Sixteen solvers share one CPU, so each takes longer than the stall limit of 10 caps.
    let sandbox = Sandbox::new();
    sandbox.scenario(&["-mode=solve"], &[0.04; 16], EACH_ONCE);
    let one_cpu = "taskset -pc $(taskset -pc $$ | grep -o '[0-9]*$') $$ > /dev/null";
    let limits = "--workers 16 --cutoff 0.05 --stall 0.001";
    after(&sandbox, one_cpu, &format!("{RUN} {limits}")).finish().exits(0);
    assert_eq!(outcomes(&sandbox.export("job"), 0), ["finished"; 16]);
}

#[test]
fn a_solver_killed_from_outside_is_measured_again() {
    let signals = [Signal::SIGTERM, Signal::SIGKILL, Signal::SIGHUP, Signal::SIGINT];
    for wrapper in ["exec \"$@\"", "\"$@\"; exit $?"] {
        let sandbox = Sandbox::new();
        sandbox.scenario(&["-gate=gate"], &[0.01], EACH_ONCE);
        wrap(&sandbox, wrapper);
        let job = sandbox.start(RUN);
        for (starts, signal) in (1..).zip(signals) {
            wait_until("the solver has started", || sandbox.logged("start") == starts);
            sandbox.processes_named("test-solver")[0].signal(signal);
        }
        wait_until("it has started once more", || sandbox.logged("start") > signals.len());
        sandbox.write("gate", "");
        assert_eq!(job.finish().exits(0).json()["failed_runs"], 0);
        assert_eq!(
            outcomes(&sandbox.export("job"), 0),
            ["lost", "lost", "lost", "lost", "finished"]
        );
    }
}

#[test]
fn a_solver_stopped_from_outside_is_continued() {
    let sandbox = Sandbox::new();
    sandbox.scenario(&["-mode=solve"], &[0.01], EACH_ONCE);
    wrap(&sandbox, "kill -STOP $$; exec \"$@\"");
    sandbox.leaps(RUN).exits(0);
    assert_eq!(outcomes(&sandbox.export("job"), 0), ["finished"]);
}

#[test]
fn a_solver_inherits_nothing_but_its_niceness() {
    let sandbox = Sandbox::new();
    sandbox.scenario(&["-gate=gate"], &[0], EACH_ONCE);
    let host = "exec 7> held; trap '' CHLD USR1 QUIT";
    let job = after(&sandbox, host, &format!("{RUN} --nice 19"));
    wait_until("the solver has started", || sandbox.logged("start") == 1);
    let solver = sandbox.processes_named("test-solver").remove(0);
    // Rust's own start-up ignores SIGPIPE.
    let signals = "SigBlk:\t0000000000000000\nSigIgn:\t0000000000001000\n";
    assert!(solver.file("status").contains(signals), "{}", solver.file("status"));
    assert_eq!(solver.file("stat").split(' ').nth(18), Some("19"));
    let open_files = |pid| fs::read_dir(format!("/proc/{pid}/fd")).unwrap().flatten();
    wait_until("its log is closed", || open_files(solver.pid).count() == 3);
    let kept = open_files(solver.parent).filter_map(|file| fs::read_link(file.path()).ok());
    let kept: Vec<_> = kept.filter(|file| file.is_file()).collect();
    assert!(kept.iter().all(|file| file.starts_with("/proc")), "{kept:?}");
    sandbox.write("gate", "");
    job.finish().exits(0);
}

#[test]
fn a_solver_that_cannot_start_stops_the_job_and_is_not_blamed() {
    let sandbox = Sandbox::new();
    sandbox.scenario(&["-gate=gate"], &[0, 0], EACH_ONCE);
    wrap(&sandbox, "exec \"$@\"");
    let job = sandbox.start(&format!("{RUN} --workers 1 --outage-wait 0.1"));
    wait_until("the solver has started", || sandbox.logged("start") == 1);
    fs::rename(sandbox.path("wrapper"), sandbox.path("away")).unwrap();
    sandbox.write("gate", "");
    job.finish().exits(1).says("cannot start the solver").says("wrapper");
    fs::rename(sandbox.path("away"), sandbox.path("wrapper")).unwrap();
    assert_eq!(sandbox.leaps("resume job --json").exits(0).json()["failed_runs"], 0);
}

#[test]
fn a_solver_that_meets_a_full_disk_stops_the_job_and_is_not_blamed() {
    let sandbox = Sandbox::new();
    sandbox.scenario(&["-mode=solve"], &[0], EACH_ONCE);
    wrap(&sandbox, "test -e mended || LC_ALL=C cp wrapper /dev/full || exit 1; exec \"$@\"");
    sandbox.leaps(RUN).exits(75).says("the disk is full");
    sandbox.write("mended", "");
    assert_eq!(sandbox.leaps("resume job --json").exits(0).json()["failed_runs"], 0);
}

#[test]
fn more_solvers_can_be_suspended_than_files_opened() {
    let sandbox = Sandbox::new();
    let configs: Vec<_> = (0..100).map(|index| format!("-mode=spin -n={index}")).collect();
    sandbox.scenario(&configs, &[0], "[search]\norder = \"printed\"\n[limits]\nworkers = 2");
    let mut job = after(&sandbox, "ulimit -n 80", RUN);
    sandbox.wait_for("job", |status| status["phase"].as_u64() >= Some(2));
    job.signal(Signal::SIGKILL);
    job.finish();
    let result = after(&sandbox, "ulimit -n 80", "resume job --json --cpu-budget 0.001").finish();
    let result = result.exits(3).json();
    assert_eq!((&result["suspended"], &result["cpu"]["lost"]), (&100.into(), &0.0.into()));
    assert_no_restart(&sandbox);
    sandbox.leaps("stop job --release").exits(0);
    assert_eq!(sandbox.processes(), []);
}

/// Gives the calling thread, and all that it starts, mounts of its own, and then runs `mount`.
fn mount_privately(sandbox: &Sandbox, mount: &str) {
    nix::sched::unshare(nix::sched::CloneFlags::CLONE_NEWNS).expect("this needs root");
    shell(sandbox, &format!("mount --make-rprivate / && {mount}"));
}

fn shell(sandbox: &Sandbox, line: &str) {
    let mut shell = Command::new("sh");
    Background::start(shell.args(["-c", line]).current_dir(sandbox.path(""))).finish().exits(0);
}

#[test]
#[ignore = "needs root, to mount"]
fn a_solver_that_fails_silently_on_a_full_disk_is_not_blamed() {
    let sandbox = Sandbox::new();
    sandbox.scenario(&["-mode=solve"], &[0], EACH_ONCE);
    wrap(&sandbox, "head -c 3M /dev/zero > $SCRATCH/work 2> /dev/null && exec \"$@\"");
    mount_privately(&sandbox, "mkdir small && mount -t tmpfs -o size=2m tmpfs small");
    // The solver's own TMPDIR is private, but it may know of the engine's.
    let small = "export TMPDIR=$PWD/small SCRATCH=$PWD/small";
    after(&sandbox, small, RUN).finish().exits(75).says("small has no room");
    shell(&sandbox, "mount -o remount,size=8m small");
    let result = after(&sandbox, small, "resume job --json").finish().exits(0).json();
    assert_eq!(result["failed_runs"], 0);
    shell(&sandbox, "umount small");
}

#[test]
#[ignore = "needs root, to mount"]
fn suspended_solvers_go_first_when_memory_is_short() {
    let sandbox = Sandbox::new();
    let set_available = |kib: u32| {
        sandbox.write("meminfo", format!("MemTotal: 8000000 kB\nMemAvailable: {kib} kB\n"));
    };
    set_available(4_000_000);
    mount_privately(&sandbox, "mount --bind meminfo /proc/meminfo");
    let configs = ["-mode=spin -n=1", "-mode=spin -n=2", "-mode=spin -n=3"];
    sandbox.scenario(&configs, &[0], "[search]\norder = \"printed\"\nkappa0 = 0.05");
    let mut job = sandbox.start(&format!("{RUN} --workers 1"));
    sandbox.wait_for("job", |status| status["suspended"] == 2);
    set_available(1_000);
    wait_until("an evicted solver is restarted", || sandbox.logged("start") > configs.len());
    set_available(4_000_000);
    job.signal(Signal::SIGTERM);
    let result = job.finish().exits(75).says("memory is short").json();
    assert_eq!((&result["cpu"]["lost"], &result["failed_runs"]), (&0.0.into(), &0.into()));

    set_available(1_000);
    wait_until("the keepers end theirs too", || sandbox.processes_named("test-solver").is_empty());
    assert_eq!(sandbox.leaps("stop job --release --json").exits(0).json()["cpu"]["lost"], 0.0);
}

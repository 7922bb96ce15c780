//! `--slurm` over plain pipes: stand-ins for `srun` and `scontrol` start real workers here.

use crate::explore;
use crate::processes::{EACH_ONCE, RUN, assert_no_restart};
use leaps_tests::{Background, Process, Sandbox, wait_until};
use nix::sys::signal::Signal;
use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

/// Two nodes, `a` and `b`, of one CPU. Before each launch, `prologue` runs with `$node` set.
pub fn cluster(prologue: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    let srun = format!(
        "while case $1 in --nodelist=*) node=${{1#*=}};; --*) ;; *) false;; esac; do shift; done\n\
         echo $node >> launches; echo 'Welcome to the cluster'\n{prologue}\n\
         mkdir -p tmp-$node; TMPDIR=$PWD/tmp-$node NODE=$node exec \"$@\""
    );
    for (name, script) in [("srun", &*srun), ("scontrol", "echo a; echo b")] {
        let file = sandbox.write(format!("bin/{name}"), format!("#!/bin/sh\n{script}\n"));
        fs::set_permissions(file, fs::Permissions::from_mode(0o755)).unwrap();
    }
    sandbox
}

pub fn command(sandbox: &Sandbox, args: &str) -> Command {
    let path = format!("{}:{}", sandbox.path("bin").display(), std::env::var("PATH").unwrap());
    let allocation = [("SLURM_JOB_NODELIST", "a,b"), ("SLURM_JOB_CPUS_PER_NODE", "1(x2)")];
    let mut command = sandbox.command(args.split(' ').chain(["--slurm"]));
    command.env("PATH", path).envs(allocation);
    command
}

pub fn start(sandbox: &Sandbox, args: &str) -> Background {
    Background::start(&mut command(sandbox, args))
}

fn worker(sandbox: &Sandbox, node: &str) -> Process {
    let is_it = |process: &Process| {
        process.file("cmdline").contains("\0worker\0")
            && process.file("environ").contains(&format!("NODE={node}\0"))
    };
    sandbox.processes().into_iter().find(is_it).expect("the node has a worker")
}

/// A job of four runs that wait for the file `gate`, with one running on each node.
fn waiting_job(sandbox: &Sandbox, flags: &str) -> Background {
    sandbox.scenario(&["-gate=gate"], &[0.01; 4], EACH_ONCE);
    let job = start(sandbox, format!("{RUN} {flags}").trim_end());
    wait_until("each node runs a solver", || sandbox.logged("start") == 2);
    job
}

#[test]
fn solvers_are_resumed_on_their_nodes() {
    let sandbox = cluster("");
    sandbox.scenario(&["-factor=4", "-factor=1", "-factor=9"], &[0.01, 0.015, 0.02, 0.03], "");
    let result = start(&sandbox, RUN).finish().exits(0).json();
    assert_eq!((&result["best"]["index"], &result["cpu"]["lost"]), (&1.into(), &0.0.into()));
    assert!(result["cpu"]["saved_by_resume"].as_f64().unwrap() > 0.0);
    assert_no_restart(&sandbox);
    assert_eq!(sandbox.processes(), []);
    assert_eq!(fs::read_dir(sandbox.path("tmp-a")).unwrap().count(), 0);
}

#[test]
fn workers_run_the_configurations_that_a_search_makes_up() {
    let sandbox = cluster("");
    explore::tool::scenario(&sandbox);
    let ended = start(&sandbox, RUN).finish();
    assert!(ended.json()["explored"].as_u64() > Some(5), "{ended:?}");
    explore::tool::assert_tuned(&explore::tool::certified(&sandbox, ended));
    sandbox.wait_until_deserted();
}

#[test]
fn a_late_worker_joins_and_failed_launches_are_tried_again() {
    let fail_twice =
        "[ $node = b ] || [ $(grep -c a launches) -gt 2 ] || { echo busy >&2; exit 1; }";
    let wait = "[ $node = a ] || until [ -e solver.log ]; do sleep 0.05; done";
    let sandbox = cluster(&format!("{fail_twice}\n{wait}"));
    let job = waiting_job(&sandbox, "");
    sandbox.write("gate", "");
    job.finish().exits(0).says("node a failed and will be tried again: its worker ended (busy)");
    assert!(sandbox.export("job").iter().all(|slice| slice.outcome == "finished"));
}

#[test]
fn a_dead_or_hung_worker_loses_only_its_own_solver() {
    for signal in [Signal::SIGKILL, Signal::SIGTERM, Signal::SIGSTOP] {
        let sandbox = cluster("");
        let job = waiting_job(&sandbox, "--worker-timeout 3");
        worker(&sandbox, "a").signal(signal);
        wait_until("a new worker runs a solver", || sandbox.logged("start") == 3);
        sandbox.write("gate", "");
        assert_eq!(job.finish().exits(0).says("node a failed").json()["failed_runs"], 0);
        let slices = sandbox.export("job");
        assert_eq!(slices.iter().filter(|slice| slice.outcome == "lost").count(), 1, "{signal}");
        sandbox.wait_until_deserted();
    }
}

#[test]
fn a_stopped_coordinator_blames_no_worker() {
    let sandbox = cluster("");
    let mut job = waiting_job(&sandbox, "--worker-timeout 2");
    job.signal(Signal::SIGSTOP);
    // The time itself is under test: longer than the workers may be silent.
    std::thread::sleep(std::time::Duration::from_millis(2500));
    job.signal(Signal::SIGCONT);
    sandbox.write("gate", "");
    job.finish().exits(0);
    assert_no_restart(&sandbox);
}

#[test]
fn a_job_moves_from_a_cluster_to_a_workstation_and_back() {
    let sandbox = cluster("");
    let mut job = waiting_job(&sandbox, "");
    job.signal(Signal::SIGTERM);
    assert_eq!(job.finish().exits(75).json()["suspended"], 0);
    assert_eq!(sandbox.processes(), []);

    let mut job = sandbox.start("resume job --json");
    wait_until("the solvers run here", || sandbox.logged("start") == 4);
    job.signal(Signal::SIGTERM);
    assert_eq!(job.finish().exits(75).json()["cpu"]["lost"], 0.0);

    let job = start(&sandbox, "resume job");
    wait_until("they run on the nodes", || sandbox.logged("start") == 6);
    job.kill();
    sandbox.wait_until_deserted();
    sandbox.write("gate", "");
    start(&sandbox, "resume job").finish().exits(0);
}

#[test]
fn instances_in_the_state_folder_are_sent_to_the_nodes() {
    let sandbox = cluster("");
    let mut demo = sandbox.start("demo --state job");
    sandbox.wait_for("job", |status| status["slices"].as_u64() > Some(0));
    demo.signal(Signal::SIGTERM);
    demo.finish().exits(75);
    let finished = || sandbox.export("job").iter().filter(|s| s.outcome == "finished").count();
    let before = finished();
    let mut job = start(&sandbox, "resume job --json");
    wait_until("the nodes have solved some", || finished() > before + 2);
    job.signal(Signal::SIGTERM);
    assert_eq!(job.finish().json()["failed_runs"], 0);
}

#[test]
fn a_node_with_other_files_is_refused() {
    let sandbox = cluster("echo 0.5 > instances/00000");
    sandbox.scenario(&["-mode=solve"], &[0], EACH_ONCE);
    let refusal = start(&sandbox, RUN).finish().exits(1);
    refusal.says("no node can run solvers").says("00000 is not the file that the job began with");
    assert_eq!((sandbox.export("job").len(), sandbox.logged("start")), (0, 0));
}

#[test]
fn a_job_stops_when_no_launch_ever_works() {
    let sandbox = cluster("echo 'srun: error: no such partition' >&2; exit 1");
    sandbox.scenario(&["-mode=solve"], &[0], EACH_ONCE);
    start(&sandbox, RUN)
        .finish()
        .exits(1)
        .says("no node can run solvers")
        .says("no such partition");
    assert_eq!(sandbox.export("job"), []);
    sandbox.leaps("resume job").exits(0);
}

#[test]
fn misuse_is_explained() {
    let sandbox = Sandbox::new();
    sandbox.scenario(&["-mode=solve"], &[0], EACH_ONCE);
    let mut outside = sandbox.command(RUN.split(' ').chain(["--slurm"]));
    let outside = Background::start(outside.env_remove("SLURM_JOB_NODELIST"));
    outside.finish().exits(2).says("needs an allocation");
    assert!(!sandbox.path("job").exists());
    sandbox.leaps("sbatch job").exits(2).says("--scenario");
    sandbox.leaps("sbatch job --scenario scenario.toml --time 1").exits(2).says("5 minutes");
}

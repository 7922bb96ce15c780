//! What durability and keepers add to real runs.

use crate::measure::{kilobytes, leaps, median, timed};
use leaps_tests::{Sandbox, binary};
use std::process::Command;

/// LeapsAndBounds on configurations that are all alike, so that it runs every pair.
fn alike(configs: usize, instances: usize, secs: f64) -> Sandbox {
    let sandbox = Sandbox::new();
    let configs: Vec<String> = (0..configs).map(|index| format!("-id={index}")).collect();
    sandbox.scenario(&configs, &vec![secs; instances], "[limits]\nworkers = 2");
    sandbox
}

pub fn short_runs() {
    let sandbox = alike(20, 200, 0.001);
    let log = format!("-log={}", sandbox.path("solver.log").display());
    let line = |run: usize| format!("{log} -id={} instances/{:05}\n", run / 200, run % 200);
    sandbox.write("runs", (0..4000).map(line).collect::<String>());
    let mut xargs = Command::new("xargs");
    xargs
        .args(["-P2", "-L1", "-a", "runs"])
        .arg(binary("test-solver"))
        .current_dir(sandbox.path(""));
    let ratios = (0..5).map(|round| {
        let plain = timed(&mut xargs).secs;
        let job = leaps(&sandbox, &format!("run scenario.toml --state job{round} --json"));
        println!("  {} slices in {:.2} s; xargs -P2 {plain:.2} s", job.number("/slices"), job.secs);
        job.secs / plain
    });
    println!("  median: {:.2}× xargs", median(ratios));
}

pub fn utilisation() {
    for (millis, instances, workers) in [(20.0, 100, 1.0), (20.0, 100, 2.0), (100.0, 20, 2.0)] {
        let command = format!("run scenario.toml --state job --json --workers {workers}");
        let job = leaps(&alike(10, instances, millis / 1e3), &command);
        let share = 100.0 * job.number("/cpu/spent") / (workers * job.secs);
        println!("  {millis} ms runs, {workers} workers: solvers got {share:.1} % of their time");
    }
}

pub fn keepers() {
    let sandbox = alike(300, 50, 100.0);
    let script = "ulimit -n 1024 && exec \"$0\" \"$@\"";
    let limited = |args: &str| {
        let mut command = Command::new("sh");
        command.args(["-c", script]).arg(binary("leaps-under-test")).args(args.split(' '));
        timed(command.current_dir(sandbox.path("")))
    };
    let first =
        limited("run scenario.toml --state job --max-suspended 1000 --cpu-budget 17 --json");
    let parent = |pid: i32| kilobytes(pid, "status", "PPid:") as i32;
    let keepers =
        sandbox.solver_log().into_iter().map(|event| parent(event.pid)).filter(|&pid| pid > 1);
    let private = median(keepers.map(|pid| kilobytes(pid, "smaps_rollup", "Private_")));
    let again = limited("resume job --json");
    println!(
        "  {} suspended under 1,024 open files, {private} KiB of private memory a keeper; \
         {} adopted in {:.2} s, {} s lost",
        first.number("/suspended"),
        again.number("/suspended"),
        again.secs,
        again.number("/cpu/lost")
    );
}

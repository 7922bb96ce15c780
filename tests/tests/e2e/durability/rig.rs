//! A job for the test solver, whose own log shows what really ran.

use super::processes::{self, MARK};
use leaps_tests::{Background, Finished, Sandbox, SliceRow, binary, wait_until};
use nix::unistd::Pid;
use serde_json::Value;
use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;

/// A configuration and an instance.
pub type Pair = (usize, usize);

/// The CPU time that a gated solver burns before it waits.
pub const GATED_SECS: f64 = 0.25;

pub struct Rig {
    sandbox: Sandbox,
    pub state: PathBuf,
}

/// A line of the solvers' log.
#[derive(Debug)]
pub struct Event {
    pub pid: Pid,
    pub cpu: f64,
    pub pair: Pair,
}

pub fn pair(slice: &SliceRow) -> Pair {
    (slice.config, slice.instance)
}

impl Rig {
    /// Each instance holds words for the solver, and each configuration scales their time.
    pub fn new(factors: &[f64], instances: &[String], search: &str) -> Rig {
        let sandbox = Sandbox::new();
        let gate = sandbox.path("gate").display().to_string();
        let instances: Vec<_> =
            instances.iter().map(|words| words.replace("GATE", &gate)).collect();
        let configs = factors.iter().enumerate().map(|(i, f)| format!("-factor={f} -config={i}"));
        let more =
            format!("[search]\n{search}\n[limits]\nworkers = 2\ncutoff = 60\ndrift_interval = 0");
        sandbox.scenario(&configs.collect::<Vec<_>>(), &instances, &more);
        sandbox.write("solver.log", "");
        Rig { state: sandbox.path("state"), sandbox }
    }

    /// Puts `words` in the test solver's place in the scenario's command.
    pub fn set_solver(&self, words: &[&str]) {
        let scenario = fs::read_to_string(self.path("scenario.toml")).unwrap();
        let words: Vec<String> = words.iter().map(|word| format!("{word:?}")).collect();
        let solver = format!("{:?}", binary("test-solver"));
        self.sandbox.write("scenario.toml", scenario.replace(&solver, &words.join(", ")));
    }

    /// Runs each of two configurations on this many instances of a millisecond or so.
    pub fn quick(instances: usize) -> Rig {
        Rig::new(&[1.0, 2.0], &vec!["0.001".to_owned(); instances], "strategy = 'exhaustive'")
    }

    /// Ten quick runs, then two that occupy both workers until the gate is opened.
    pub fn gated() -> Rig {
        let mut instances = vec!["0.001".to_owned(); 5];
        instances.push(format!("{GATED_SECS} tick=0.12 gate=GATE"));
        Rig::new(&[1.0, 1.0], &instances, "strategy = 'exhaustive'")
    }

    /// LeapsAndBounds from a low first guess, so that it suspends and resumes solvers.
    pub fn suspending(instances: usize) -> Rig {
        let secs = (0..instances).map(|i| format!("{}", 0.004 + 0.002 * (i % 7) as f64));
        Rig::new(&[1.0, 3.0, 4.0, 6.0], &secs.collect::<Vec<_>>(), "kappa0 = 0.0001\ndelta = 0.9")
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.sandbox.path(name)
    }

    /// Starts `leaps` in a process group of its own, as a shell does.
    pub fn start_on(&self, state: &Path, command: &str, options: &[&str]) -> Background {
        let mut leaps = self.sandbox.command([command]);
        if command == "run" {
            leaps.args(["scenario.toml", "--state"]);
        }
        Background::start(leaps.arg(state).args(options).env(MARK, self.path("")).process_group(0))
    }

    /// Starts the job with another build of the tool.
    pub fn run_with(&self, tool: &Path, options: &[&str]) -> Background {
        let mut leaps = Command::new(tool);
        leaps.args(["run", "scenario.toml", "--state"]).arg(&self.state).args(options);
        Background::start(leaps.current_dir(self.path("")).env(MARK, self.path("")))
    }

    pub fn start(&self, command: &str, options: &[&str]) -> Background {
        self.start_on(&self.state, command, options)
    }

    pub fn leaps(&self, command: &str, options: &[&str]) -> Finished {
        self.start(command, options).finish()
    }

    /// Starts a gated job, and returns once the rest is committed and two solvers are at the gate.
    pub fn start_until_gate(&self, options: &[&str]) -> (Background, Vec<Pid>) {
        let engine = self.start("run", options);
        wait_until("both solvers have burnt their time", || self.events("tick").len() >= 4);
        wait_until("the quick runs are committed", || self.status()["slices"] == 10);
        let solvers: BTreeSet<Pid> = self.events("tick").iter().map(|tick| tick.pid).collect();
        (engine, solvers.into_iter().collect())
    }

    pub fn open_gate(&self) {
        self.sandbox.write("gate", "");
    }

    /// Opens the gate, resumes the job to its certificate, and gives the result.
    pub fn finish(&self) -> Value {
        self.open_gate();
        let result = self.leaps("resume", &["--json"]).exits(0).json();
        assert!(result["state"] == "certified" && result["failed_runs"] == 0, "{result}");
        result
    }

    pub fn status(&self) -> Value {
        self.leaps("status", &["--json"]).exits(0).json()
    }

    pub fn slices(&self) -> Vec<SliceRow> {
        SliceRow::parse(&self.leaps("export", &[]).exits(0).stdout)
    }

    /// The solvers' log lines of one kind: `start`, `tick` or `end`.
    pub fn events(&self, kind: &str) -> Vec<Event> {
        let event = |line: leaps_tests::SolverEvent| {
            let config =
                line.run.split(' ').find_map(|word| word.strip_prefix("-config=")).unwrap();
            let instance = line.run.rsplit('/').next().unwrap();
            let pair = (config.parse().unwrap(), instance.parse().unwrap());
            Event { pid: Pid::from_raw(line.pid), cpu: line.cpu, pair }
        };
        self.sandbox.solver_log().into_iter().filter(|line| line.kind == kind).map(event).collect()
    }

    /// How often each pair's solver has been started.
    pub fn starts(&self) -> BTreeMap<Pair, usize> {
        let mut starts = BTreeMap::new();
        self.events("start").iter().for_each(|start| *starts.entry(start.pair).or_default() += 1);
        starts
    }

    /// The pairs whose solver has been started more than once, once for each repeat.
    pub fn restarts(&self) -> Vec<Pair> {
        self.starts().into_iter().flat_map(|(pair, starts)| vec![pair; starts - 1]).collect()
    }

    /// Checks that no solver ran twice, and that the export tells each one's story without a gap.
    pub fn assert_nothing_lost(&self) {
        assert_eq!(self.restarts(), [], "solvers were restarted");
        let mut last: BTreeMap<Pair, SliceRow> = BTreeMap::new();
        for slice in self.slices() {
            assert!(!["lost", "crashed"].contains(&&*slice.outcome), "{slice:?}");
            let before = last.insert(pair(&slice), slice.clone());
            let follows =
                |before: &SliceRow| before.outcome == "suspended" && before.to == slice.from;
            assert!(before.as_ref().map_or(slice.from == 0.0, follows), "{before:?}, {slice:?}");
        }
        for end in self.events("end") {
            // A solver can be suspended between logging its end and exiting.
            assert!(last.get(&end.pair).is_some_and(|slice| slice.to + 1e-5 >= end.cpu), "{end:?}");
        }
        assert_eq!(self.status()["cpu"]["lost"], 0.0);
    }

    pub fn processes(&self) -> Vec<Pid> {
        processes::marked(&self.path(""))
    }

    pub fn kill_everything(&self) {
        processes::kill_marked(&self.path(""));
    }

    pub fn wait_until_deserted(&self) {
        wait_until("no keeper or solver is left", || self.processes().is_empty());
    }
}

impl Drop for Rig {
    fn drop(&mut self) {
        self.kill_everything();
    }
}

pub fn count(value: &Value) -> usize {
    value.as_u64().unwrap() as usize
}

/// Every file under `dir`, with its content.
pub fn files(dir: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let entries = fs::read_dir(dir).unwrap().map(|entry| entry.unwrap().path());
    let read = |path: PathBuf| match fs::read(&path) {
        Ok(bytes) => BTreeMap::from([(path, bytes)]),
        Err(_) => files(&path),
    };
    entries.flat_map(read).collect()
}

pub fn copy_folder(from: &Path, to: &Path) {
    assert!(Command::new("cp").arg("-a").args([from, to]).status().unwrap().success());
}

//! A folder in which a test runs the tool as a user would.

use crate::command::{Background, Finished, wait_until};
use crate::places::{binary, fixture};
use crate::solver_log::{SolverEvent, read_solver_log};
use serde_json::Value;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;
use tempfile::TempDir;

/// One row of `leaps export`.
#[derive(Clone, Debug, PartialEq, serde::Deserialize)]
#[allow(missing_docs, reason = "the fields are the CSV's columns")]
pub struct SliceRow {
    pub config: usize,
    pub instance: usize,
    pub from: f64,
    pub to: f64,
    pub outcome: String,
    pub failure: String,
    pub recheck: bool,
    #[serde(default)]
    pub node: String,
}

impl SliceRow {
    /// The rows of an export or a trace.
    pub fn parse(csv: &str) -> Vec<SliceRow> {
        let rows = csv::Reader::from_reader(csv.as_bytes()).into_deserialize();
        rows.collect::<Result<_, _>>().expect("valid CSV")
    }
}

/// A temporary working folder. Dropping it ends the solvers of every job inside it.
pub struct Sandbox {
    folder: TempDir,
    tool: PathBuf,
}

impl Default for Sandbox {
    fn default() -> Sandbox {
        Sandbox::new()
    }
}

impl Sandbox {
    /// An empty one.
    pub fn new() -> Sandbox {
        Sandbox::with_tool(&binary("leaps-under-test"))
    }

    /// An empty one for another build of the tool, at an absolute path.
    pub fn with_tool(tool: &Path) -> Sandbox {
        let folder = tempfile::Builder::new().prefix("leaps-test-").tempdir().expect("a folder");
        Sandbox { folder, tool: tool.to_owned() }
    }

    /// The absolute path of `name`.
    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Writes a file, and the folders above it.
    pub fn write(&self, name: impl AsRef<Path>, content: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path(name);
        std::fs::create_dir_all(path.parent().expect("a parent")).expect("a folder");
        std::fs::write(&path, content).expect("a file");
        path
    }

    /// Copies a file or folder from `fixtures/`.
    pub fn copy_fixture(&self, name: &str, to: &str) {
        let (from, to) = (fixture(name), self.path(to));
        assert!(Command::new("cp").arg("-r").args([&from, &to]).status().expect("cp").success());
        // A checkout made under a lax umask is writable by its group.
        let mut chmod = Command::new("chmod");
        assert!(chmod.args(["-R", "go-w"]).arg(to).status().expect("chmod").success());
    }

    /// Writes `scenario.toml` for `test-solver`, which logs to `solver.log`.
    ///
    /// Each of `configs` is a list of its options, and each of `instances` a file's content, such
    /// as its seconds. `more` is added to the end, for `[search]` and `[limits]`.
    pub fn scenario(&self, configs: &[impl AsRef<str>], instances: &[impl ToString], more: &str) {
        for (index, content) in instances.iter().enumerate() {
            self.write(format!("instances/{index:05}"), content.to_string());
        }
        let (solver, log) = (binary("test-solver"), self.path("solver.log"));
        let configs: Vec<&str> = configs.iter().map(AsRef::as_ref).collect();
        let text = format!(
            "[solver]\nkind = \"command\"\n\
             command = [{solver:?}, \"-log={}\", \"{{params}}\", \"{{instance}}\"]\n\
             [space]\nlist = {configs:?}\n[instances]\npaths = [\"instances\"]\n{more}\n",
            log.display()
        );
        self.write("scenario.toml", text);
    }

    /// What `test-solver` has logged so far.
    pub fn solver_log(&self) -> Vec<SolverEvent> {
        read_solver_log(&self.path("solver.log"))
    }

    /// The tool with `args`, to be run in this folder.
    pub fn command(&self, args: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Command {
        let mut command = Command::new(&self.tool);
        command.args(args).current_dir(self.folder.path());
        command
    }

    /// Starts the tool. `args` is split as a shell would split it.
    pub fn start(&self, args: &str) -> Background {
        Background::start(&mut self.command(shlex::split(args).expect("balanced quotes")))
    }

    /// Runs the tool to its end.
    #[track_caller]
    pub fn leaps(&self, args: &str) -> Finished {
        self.start(args).finish()
    }

    /// `leaps status DIR --json`, or null while there is no job.
    pub fn status(&self, dir: &str) -> Value {
        let status = Background::start(&mut self.command(["status", dir, "--json"])).finish();
        serde_json::from_str(&status.stdout).unwrap_or_default()
    }

    /// Waits until the status of the job in `dir` is as wanted, and returns it.
    #[track_caller]
    pub fn wait_for(&self, dir: &str, wanted: impl Fn(&Value) -> bool) -> Value {
        let mut status = Value::Null;
        wait_until("the job's status is as wanted", || {
            std::thread::sleep(std::time::Duration::from_millis(15));
            status = self.status(dir);
            wanted(&status)
        });
        status
    }

    /// `leaps export DIR`.
    #[track_caller]
    pub fn export(&self, dir: &str) -> Vec<SliceRow> {
        let export = Background::start(&mut self.command(["export", dir])).finish();
        SliceRow::parse(&export.exits(0).stdout)
    }
}

impl Drop for Sandbox {
    fn drop(&mut self) {
        release_below(self.folder.path());
    }
}

fn release_below(dir: &Path) {
    if dir.join("run").is_dir() {
        let _ = leaps_engine::release_keepers(dir);
    }
    for entry in std::fs::read_dir(dir).into_iter().flatten().flatten() {
        if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            release_below(&entry.path());
        }
    }
}

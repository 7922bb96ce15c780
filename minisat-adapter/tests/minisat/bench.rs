//! An adapter with a scratch folder, driven as the engine drives it.

use leaps_engine::{
    Adapter, AdapterError, Answer, Config, ConfigId, Cpu, Ended, Exit, InstanceId, Invocation,
    Pair, Run, Verdict,
};
use leaps_minisat_adapter::Minisat;
use std::path::{Path, PathBuf};
use tempfile::TempDir;

pub struct Bench {
    adapter: Minisat,
    dir: TempDir,
    pub pair: Pair,
    pub config: Config,
    pub seed: Option<u32>,
}

impl Bench {
    pub fn new() -> Bench {
        let dir = tempfile::tempdir().unwrap();
        let pair = Pair { config: ConfigId(0), instance: InstanceId(0) };
        Bench { adapter: Minisat::new("minisat"), dir, pair, config: Config::default(), seed: None }
    }

    pub fn dir(&self) -> &Path {
        self.dir.path()
    }

    pub fn write(&self, name: impl AsRef<Path>, content: impl AsRef<[u8]>) -> PathBuf {
        let path = self.dir().join(name);
        std::fs::write(&path, content).unwrap();
        path
    }

    pub fn command(&mut self, instance: &Path) -> Result<Invocation, AdapterError> {
        let (result, cache) = (self.dir().join("result"), self.dir().join("cache"));
        let mut run = Run::new(self.pair, &self.config, instance, &result, &cache);
        run.seed = self.seed;
        self.adapter.command(&run)
    }

    /// Judges the files `stdout`, `stderr` and `result` in `outputs`.
    pub fn judge(
        &mut self,
        instance: &Path,
        exit: Exit,
        outputs: &Path,
    ) -> Result<Verdict, AdapterError> {
        let [out, err, result] = ["stdout", "stderr", "result"].map(|name| outputs.join(name));
        let run = Run::new(self.pair, &self.config, instance, &result, self.dir.path());
        self.adapter.judge(&run, &Ended::new(exit, Cpu::ZERO, &out, &err))
    }
}

/// The verdict in words, to compare with a table.
pub fn in_words(verdict: Verdict) -> String {
    match verdict {
        Verdict::Solved { answer: Some(Answer::Solvable), .. } => "solvable".into(),
        Verdict::Solved { answer: Some(Answer::Unsolvable), .. } => "unsolvable".into(),
        Verdict::Failed { kind, reason } => format!("{kind}: {reason}"),
        other => format!("{other:?}"),
    }
}

pub fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../fixtures").join(name)
}

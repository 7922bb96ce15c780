//! `--reuse`, which `leaps run` and `leaps check` share.

use super::trial::Trials;
use crate::scenario::Loaded;
use crate::solvers::{SolverSpec, call_comparison};
use crate::terminal::error::{Error, Result};
use crate::terminal::output::{self, counted, grouped, shell_word};
use leaps_engine::{EarlierJob, Reuse, ReuseOptions, Taken};
use serde_json::{Value, json};
use std::io::Read;
use std::path::PathBuf;

#[derive(clap::Args)]
pub(super) struct Earlier {
    /// Start with the runs of the earlier job in this folder that still hold; may be repeated
    #[arg(long = "reuse", value_name = "DIR")]
    dirs: Vec<PathBuf>,
}

impl Earlier {
    pub(super) fn is_given(&self) -> bool {
        !self.dirs.is_empty()
    }

    /// Finds the runs that hold for `loaded`, and has `trials` spot-check them.
    pub(super) fn plan(
        &self,
        loaded: &Loaded,
        solver: &SolverSpec,
        trials: Option<&Trials>,
    ) -> Result<Reuse> {
        let read = |dir: &PathBuf| {
            let mut earlier = EarlierJob::read(dir).map_err(|cause| {
                let error = Error::from(cause);
                Error { message: format!("--reuse: {}", error.message), ..error }
            })?;
            let difference = call_comparison::other_call(earlier.job(), &loaded.job, solver);
            difference.into_iter().for_each(|reason| earlier.refuse(reason));
            Ok(earlier)
        };
        let earlier = self.dirs.iter().map(read).collect::<Result<_>>()?;
        let mut options = ReuseOptions::new(random_seed()?);
        (options.given_configs, options.is_held_out) = (loaded.given_configs, loaded.is_held_out);
        options.reads_values = call_comparison::reads_values(solver);
        options.doubt = loaded.unwatched_script.as_ref().map(|script| {
            format!(
                "only the script {} is known to be unchanged since the earlier job, not the \
                 programs and libraries that it uses: if one has changed, the reused times are \
                 wrong. Name them in `watch` to have later jobs compare them",
                script.display()
            )
        });
        let mut reuse = Reuse::new(loaded.job.clone(), earlier, &options)?;
        if let Some(trials) = trials {
            let mut note =
                Some("Repeating a few earlier runs, to see if their times still hold...");
            reuse.spot_check(|job| {
                note.take().into_iter().for_each(output::note);
                trials.run(job).map(|trial| trial.slices)
            })?;
        }
        Ok(reuse)
    }

    /// What is taken and what is left, in words.
    pub(super) fn describe(&self, reuse: &Reuse, taken: &[Taken]) -> String {
        let mut lines = Vec::new();
        for (dir, taken) in self.dirs.iter().zip(taken) {
            let (dir, all, cpu) = (shell_word(dir), taken.finished + taken.lower_bounds, taken.cpu);
            let (finished, bounds) = (grouped(taken.finished), grouped(taken.lower_bounds));
            let kinds = format!("{finished} finished, and {bounds} as lower bounds");
            lines.push(match all {
                0 => format!("Reusing no run of {dir}."),
                _ => format!("Reusing {} of {dir}, worth {cpu}: {kinds}.", runs(all)),
            });
            if let Some(ratio) = taken.ratio {
                let repeated = runs(taken.spot_checks as u64);
                lines.push(format!("  Repeated {repeated}, at {ratio:.2} times the old time."));
            }
            if taken.disqualified > 0 {
                let configs = counted(taken.disqualified as u64, "configuration");
                lines.push(format!("  Still disqualified: {configs}."));
            }
            for (why, &count) in &taken.left {
                lines.push(format!("  Left {}: {why}.", runs(count)));
            }
        }
        let job = reuse.job();
        if job.gamma.is_some() && job.searched_space().is_none() {
            lines.push(
                "gamma needs a new sample of configurations; `samples` in its place keeps the same one.".into(),
            );
        }
        lines.join("\n")
    }

    pub(super) fn as_json(&self, taken: &[Taken]) -> Value {
        let entry = |(dir, taken): (&PathBuf, &Taken)| {
            let left = taken.left.iter();
            let left = left.map(|(why, runs)| json!({"runs": runs, "reason": why.to_string()}));
            json!({
                "dir": dir.to_string_lossy(),
                "finished": taken.finished,
                "lower_bounds": taken.lower_bounds,
                "cpu": taken.cpu.secs(),
                "disqualified": taken.disqualified,
                "spot_checks": taken.spot_checks,
                "ratio": taken.ratio,
                "left": Value::from_iter(left),
            })
        };
        self.dirs.iter().zip(taken).map(entry).collect()
    }
}

fn runs(count: u64) -> String {
    format!("{} run{}", grouped(count), if count == 1 { "" } else { "s" })
}

/// Nothing that the user has seen may tell the new job's draws. It fits any JSON reader's numbers.
fn random_seed() -> Result<u64> {
    let mut bytes = [0; 8];
    let read = std::fs::File::open("/dev/urandom").and_then(|mut file| file.read_exact(&mut bytes));
    read.map_err(|cause| Error::failed(format!("cannot read /dev/urandom: {cause}")))?;
    Ok(u64::from_le_bytes(bytes) >> 11)
}

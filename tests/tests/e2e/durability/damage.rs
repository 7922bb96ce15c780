//! Damage gives the whole job or a refusal, and `resume --repair` goes on.

use super::rig::{Rig, copy_folder, files};
use std::fs;
use std::path::Path;

/// A gated job with ten runs done and no process left.
fn stopped_job() -> Rig {
    let rig = Rig::gated();
    let (engine, _) = rig.start_until_gate(&[]);
    rig.leaps("stop", &["--release"]).exits(0);
    engine.finish().exits(75);
    rig.open_gate();
    rig
}

fn flip(path: &Path) {
    let mut bytes = fs::read(path).unwrap();
    let used: Vec<usize> = (0..bytes.len()).filter(|at| bytes[*at] > 1).collect();
    used.get(used.len() / 2).into_iter().for_each(|at| bytes[*at] ^= 0x04);
    fs::write(path, bytes).unwrap();
}

fn cut(path: &Path) {
    let bytes = fs::read(path).unwrap();
    let used = bytes.iter().rposition(|byte| *byte > 1).unwrap_or(0);
    fs::write(path, &bytes[..used / 2]).unwrap();
}

fn delete(path: &Path) {
    fs::remove_file(path).unwrap();
}

#[test]
fn any_file_flipped_cut_or_deleted_costs_no_run() {
    let rig = stopped_job();
    let (before, backup) = (rig.slices(), rig.path("backup"));
    copy_folder(&rig.state, &backup);
    // The budget is spent, so the job opens and commits, and ends without a run.
    let no_runs = ["--cpu-budget", "0.01"];
    let mut refusals = 0;
    for file in files(&rig.state).keys() {
        for harm in [flip, cut, delete] {
            harm(file);
            let damaged = files(&rig.state);
            assert!(matches!(rig.leaps("status", &[]).code, Some(0 | 2)), "{file:?}");
            let resumed = rig.leaps("resume", &no_runs);
            if resumed.code == Some(2) {
                refusals += 1;
                let named = file.ancestors().find(|path| path.ends_with("sled")).unwrap_or(file);
                resumed.says(named.to_str().unwrap()).says("is damaged").says("--repair");
                assert!(files(&rig.state) == damaged, "refusing {file:?} changed the folder");
                let repair = rig.leaps("resume", &["--repair", no_runs[0], no_runs[1]]);
                repair.exits(3).says("must be measured again").says("damaged-1");
            } else {
                resumed.exits(3);
            }
            assert_eq!(rig.slices(), before, "{file:?}");
            fs::remove_dir_all(&rig.state).unwrap();
            copy_folder(&backup, &rig.state);
        }
    }
    assert!(refusals >= 10, "only {refusals} refusals");
}

#[test]
fn repair_without_sled_adopts_the_solvers_and_rebuilds_the_search() {
    let rig = Rig::suspending(20);
    let stopped = rig.leaps("run", &["--cpu-budget", "0.15", "--json"]).exits(3).json();
    fs::remove_dir_all(rig.state.join("store/sled")).unwrap();
    rig.leaps("run", &[]).exits(2).says("already holds a job");
    rig.leaps("export", &[]).exits(2).says("is damaged");

    let repaired = rig.leaps("resume", &["--repair", "--cpu-budget", "1h"]).exits(0);
    repaired.says(&format!("Kept {} runs; 0 runs must be measured again", stopped["slices"]));
    assert_eq!(rig.finish()["best"]["index"], 0);
    rig.assert_nothing_lost();
    rig.wait_until_deserted();
}

#[test]
fn repair_after_two_faults_says_how_many_runs_it_repeats() {
    let rig = Rig::quick(10);
    rig.leaps("run", &[]).exits(0);
    delete(&rig.state.join("store/sled/db"));
    delete(&rig.state.join("store/mirror"));
    rig.leaps("resume", &["--repair"]).exits(0).says("20 runs must be measured again");
    assert_eq!((rig.restarts().len(), rig.slices().len()), (20, 20));
}

#[test]
fn the_solvers_of_a_damaged_job_can_be_released() {
    let rig = Rig::gated();
    rig.start_until_gate(&[]).0.kill();
    delete(&rig.state.join("store/witness"));
    rig.leaps("stop", &["--release"]).says("Ended 2 solvers");
    rig.wait_until_deserted();
}

//! Power cuts and a full disk, on an ext4 image of the test's own.

use super::processes::signal_group;
use super::rig::{Pair, Rig, copy_folder, count, pair};
use leaps_tests::{Image, binary, fixture, wait_until};
use nix::sys::signal::Signal;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::Write;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::Duration;

/// A job whose state folder is on a mounted image.
struct OnImage {
    image: Image,
    rig: Rig,
}

fn succeeds(command: &mut Command) -> bool {
    command.stderr(Stdio::null()).status().unwrap().success()
}

impl OnImage {
    fn new(mut rig: Rig) -> OnImage {
        let image = Image::new(rig.path("image"), rig.path("mount"));
        rig.state = image.mount.join("state");
        OnImage { image, rig }
    }

    fn power_on(&self) {
        self.image.power_on();
    }

    fn cut_power(&self) {
        self.image.cut_power(|| self.rig.kill_everything());
    }

    /// Takes all the room, and gives the file that has it.
    fn fill(&self) -> PathBuf {
        let path = self.image.mount.join("ballast");
        let mut ballast = File::create(&path).unwrap();
        for size in [1 << 20, 4096, 4096] {
            while ballast.write_all(&vec![1; size]).is_ok() {}
            ballast.sync_all().unwrap();
        }
        path
    }
}

impl Drop for OnImage {
    fn drop(&mut self) {
        self.rig.kill_everything();
    }
}

#[test]
#[ignore = "needs root, a loop device and xfs_io"]
fn every_acknowledged_run_survives_twenty_power_cuts() {
    // Many runs from a small job: storing a large one leaves sled room to reuse.
    let instances = vec!["0.002".to_owned(); 200];
    let job = OnImage::new(Rig::new(&[1.0; 100], &instances, "strategy = 'exhaustive'"));
    let (rig, mut rng) = (&job.rig, ChaCha8Rng::seed_from_u64(1));
    let mut kept = Vec::new();
    // How often each pair had been started by the time it was found finished.
    let mut settled: BTreeMap<Pair, usize> = BTreeMap::new();
    for cut in 0..24 {
        let ends = rig.events("end").len();
        let engine = rig.start(if cut == 0 { "run" } else { "resume" }, &[]);
        // Every fourth cut falls into the start of `resume`.
        if cut % 4 != 3 {
            wait_until("runs finish", || rig.events("end").len() > ends + 10);
        }
        // A loop device keeps what is overwritten in place, so a missing sync shows only when
        // sled's file has just grown. sled may reuse old room instead, so the wait is bounded.
        if cut % 8 == 0 {
            let size = |path: PathBuf| fs::metadata(path).unwrap().len();
            let sizes = || (size(rig.state.join("store/sled/db")), size(rig.path("solver.log")));
            let (db, log) = sizes();
            wait_until("sled's file grows", || sizes().0 > db || sizes().1 > log + (300 << 10));
        }
        std::thread::sleep(Duration::from_millis(100).mul_f64(rng.random()));
        // A frozen engine has acknowledged nothing after `status`, so nothing can hide a loss.
        if cut % 2 == 0 {
            signal_group(&engine, Signal::SIGSTOP);
        }
        let acknowledged = count(&rig.status()["slices"]);
        job.cut_power();
        engine.finish();
        job.power_on();

        let slices = rig.slices();
        assert!(slices.len() >= acknowledged, "cut {cut}: {} of {acknowledged}", slices.len());
        assert!(slices.starts_with(&kept), "cut {cut} changed earlier runs");
        assert!(slices.iter().all(|slice| slice.outcome != "crashed"));
        let starts = rig.starts();
        for slice in slices.iter().filter(|slice| slice.outcome == "finished") {
            let then = *settled.entry(pair(slice)).or_insert(starts[&pair(slice)]);
            assert_eq!(starts[&pair(slice)], then, "{slice:?} was run again");
        }
        kept = slices;
    }
    assert!(settled.len() > 100);
    // A cut takes the two running solvers, and on average no more results being committed.
    println!("{} restarts", rig.restarts().len());
    assert!(rig.restarts().len() <= 4 * 24, "{:?}", rig.restarts());
}

#[test]
#[ignore = "needs root, a loop device and xfs_io"]
fn a_power_cut_during_start_up_leaves_a_whole_job_or_none() {
    let job = OnImage::new(Rig::quick(3));
    for millis in (0..40).step_by(5) {
        let engine = job.rig.start("run", &[]);
        wait_until("the folder appears", || job.rig.state.exists());
        std::thread::sleep(Duration::from_millis(millis));
        signal_group(&engine, Signal::SIGSTOP);
        job.cut_power();
        engine.finish();
        job.power_on();
        let resumed = job.rig.leaps("resume", &[]);
        if resumed.code != Some(0) {
            resumed.says("there is no job");
            job.rig.leaps("run", &[]).exits(0);
        }
        job.rig.wait_until_deserted();
        fs::remove_dir_all(&job.rig.state).unwrap();
    }
}

#[test]
#[ignore = "needs root, a loop device and xfs_io"]
fn a_power_cut_around_the_migration_of_format_1_loses_nothing() {
    let job = OnImage::new(Rig::quick(1));
    let (rig, format) = (&job.rig, job.rig.state.join("store/format"));
    let is_migrated = || fs::read_to_string(&format).unwrap().contains("format 2");
    for moment in 0..6 {
        copy_folder(&fixture("state-v1/leaps-and-bounds"), &rig.state);
        assert!(succeeds(Command::new("chmod").args(["-R", "go-w"]).arg(&rig.state)));
        assert!(succeeds(Command::new("sync").arg("-f").arg(&rig.state)));
        let before = rig.slices();
        let engine = rig.start("resume", &[]);
        // It spins, since the draft lasts for one sync.
        let has_come = || match moment % 3 {
            0 => rig.state.join("store.tmp").exists() || is_migrated(),
            1 => rig.state.join("store/format.new").exists() || is_migrated(),
            _ => is_migrated(),
        };
        wait_until("the moment has come", || (0..10_000).any(|_| has_come()));
        signal_group(&engine, Signal::SIGSTOP);
        job.cut_power();
        engine.finish();
        job.power_on();

        rig.leaps("resume", &["--cpu-budget", "1ms"]).exits(3);
        assert!(is_migrated() && rig.slices().starts_with(&before), "moment {moment}");
        rig.kill_everything();
        fs::remove_dir_all(&rig.state).unwrap();
    }
}

#[test]
#[ignore = "needs root and a loop device"]
fn a_full_disk_is_a_resumable_stop() {
    let mut instances = vec!["0".to_owned(); 300];
    instances[30] += " gate=GATE";
    let job = OnImage::new(Rig::new(&[1.0, 1.0], &instances, "strategy = 'exhaustive'"));
    let rig = &job.rig;
    let ballast = job.fill();
    rig.leaps("run", &[]).exits(1).says("the disk is full");
    fs::remove_file(ballast).unwrap();

    let engine = rig.start("run", &[]);
    wait_until("both solvers are at the gate", || rig.starts().len() == 62);
    let ballast = job.fill();
    rig.open_gate();
    let stopped = engine.finish().exits(75).says("leaps resume");
    assert!(["the disk is full", "No space left"].iter().any(|why| stopped.stderr.contains(why)));
    assert_eq!(count(&rig.status()["slices"]), rig.slices().len());
    rig.leaps("resume", &[]).says("the disk is full");

    fs::remove_file(ballast).unwrap();
    let result = rig.finish();
    assert!(result["cpu"]["lost"] == 0.0 && rig.restarts().is_empty(), "{result}");
}

#[test]
#[ignore = "needs root and a loop device"]
fn a_solver_that_fails_on_a_full_disk_is_not_blamed() {
    let job = OnImage::new(Rig::gated());
    let rig = &job.rig;
    // The solver writes a file, and fails without a word about the cause.
    let script = r#""$0" "$@"; head -c 200000 /dev/zero >mount/proof-$$ 2>&-"#;
    rig.set_solver(&["sh", "-c", script, binary("test-solver").to_str().unwrap()]);

    let (engine, _) = rig.start_until_gate(&[]);
    let ballast = job.fill();
    rig.open_gate();
    engine.finish().exits(75).says("disk");
    fs::remove_file(ballast).unwrap();
    rig.finish();
    assert!(rig.slices().iter().all(|slice| slice.outcome != "crashed"));
}

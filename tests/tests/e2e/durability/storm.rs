//! SIGKILL, at any moment, costs nothing.

use super::processes::{all_stopped, state};
use super::rig::{Rig, count};
use leaps_tests::wait_until;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::Value;
use std::fs;
use std::time::{Duration, Instant};

const KILLS: usize = 200;

/// Kills the engines of one job until it ends or `most` have died, and gives their number.
fn storm(rig: &Rig, rng: &mut ChaCha8Rng, most: usize) -> usize {
    let activity = || fs::metadata(rig.path("solver.log")).unwrap().len();
    // Measured as the storm goes, so that early kills cover start-up on a machine of any speed.
    let mut start_up = Duration::from_millis(20);
    let (mut exists, mut slices) = (false, 0);
    for kills in 0..most {
        let (began, before) = (Instant::now(), activity());
        let mut engine = rig.start(if exists { "resume" } else { "run" }, &[]);
        if kills < 5 || rng.random() {
            std::thread::sleep(start_up.mul_f64(rng.random()));
        } else {
            wait_until("a solver starts or ends", || activity() > before || engine.has_ended());
            start_up = (start_up * 3 + began.elapsed().min(Duration::from_millis(300))) / 4;
            std::thread::sleep(Duration::from_millis(30).mul_f64(rng.random()));
        }
        let ended = engine.kill();
        if ended.code.is_some() {
            ended.exits(0);
            return kills;
        }

        let status = rig.leaps("status", &["--json"]);
        if !exists && status.code != Some(0) {
            status.says("there is no job");
            assert_eq!(activity(), 0, "a solver ran before its job was stored");
            continue;
        }
        exists = true;
        let status = status.exits(0).json();
        assert_ne!(status["state"], "running");
        assert!(count(&status["slices"]) >= slices, "rolled back from {slices}: {status}");
        slices = count(&status["slices"]);
        if kills % 8 == 0 {
            assert_eq!(rig.slices().len(), slices);
        }
    }
    most
}

/// The start of the list J, which every job with this seed draws.
fn first_draws(rig: &Rig) -> Vec<Value> {
    let state = rig.leaps("inspect", &["--json"]).exits(0).json();
    state["J"].as_array().unwrap()[..50].to_vec()
}

#[test]
fn a_storm_of_kills_repeats_no_run_and_restarts_no_solver() {
    let calm = Rig::suspending(30);
    calm.leaps("run", &[]).exits(0);
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let mut kills = 0;
    while kills < KILLS {
        let rig = Rig::suspending(30);
        kills += storm(&rig, &mut rng, KILLS);
        let result = rig.finish();
        assert_eq!(result["best"]["index"], 0);
        assert!(result["cpu"]["saved_by_resume"].as_f64() > Some(0.0), "nothing was resumed");
        assert_eq!(first_draws(&rig), first_draws(&calm));
        rig.assert_nothing_lost();
        rig.wait_until_deserted();
    }
}

#[test]
fn a_result_reached_while_the_engine_was_dead_is_collected() {
    let rig = Rig::gated();
    let (engine, solvers) = rig.start_until_gate(&[]);
    engine.kill();
    rig.open_gate();
    wait_until("the solvers have exited", || solvers.iter().all(|pid| state(*pid).is_none()));
    assert_eq!(rig.finish()["slices"], 12);
    rig.assert_nothing_lost();
}

#[test]
fn a_solver_stops_at_its_cap_while_the_engine_is_dead() {
    let rig = Rig::new(&[1.0, 1.0], &["50 tick=0.02".to_owned()], "strategy = 'exhaustive'");
    let engine = rig.start("run", &["--cutoff", "0.5"]);
    wait_until("both solvers have started", || rig.starts().len() == 2);
    engine.kill();
    let solvers: Vec<_> = rig.events("start").iter().map(|start| start.pid).collect();
    wait_until("both are stopped", || all_stopped(&solvers));
    let most = rig.events("tick").iter().map(|tick| tick.cpu).fold(0.0, f64::max);
    assert!((0.4..0.7).contains(&most), "{most} s used under a cap of 0.5 s");
    rig.leaps("resume", &[]).exits(3);
    rig.assert_nothing_lost();
}

//! One node of a cluster is broken.

use super::{assert_nobody_blamed, write_script};
use crate::processes::{EACH_ONCE, RUN, wrap};
use crate::remote::{cluster, start};
use leaps_tests::Sandbox;

/// Runs a job whose wrapper misses a helper where `condition` holds.
fn run_with_fault(sandbox: &Sandbox, condition: &str, search: &str) {
    sandbox.scenario(&["-factor=2", "-factor=1", "-factor=3"], &[0.004; 30], search);
    wrap(sandbox, &format!("if {condition}; then no-such-helper || exit; fi; exec \"$@\""));
    let ended = start(sandbox, RUN).finish().exits(0);
    assert_nobody_blamed(sandbox, &ended.json());
    let warnings = ended.json()["warnings"].to_string();
    assert!(
        warnings.contains("node b was set aside") && !warnings.contains("node a"),
        "{warnings}"
    );
    ended.says("no-such-helper");
    sandbox.wait_until_deserted();
}

#[test]
fn a_node_that_lacks_a_helper_is_set_aside_and_named() {
    for search in [EACH_ONCE, "[search]\nstrategy = 'audit'", "[search]\nkappa0 = 0.0001"] {
        let sandbox = cluster("");
        run_with_fault(&sandbox, "[ $NODE = b ]", search);
        let slices = sandbox.export("job");
        assert!(slices.iter().all(|slice| slice.outcome != "finished" || slice.node == "a"));
        assert!(slices.iter().any(|slice| slice.outcome == "lost" && slice.node == "b"));
    }
}

#[test]
fn a_broken_node_that_joins_first_does_not_end_the_job() {
    let sandbox = cluster("[ $node = b ] || sleep 1");
    run_with_fault(&sandbox, "[ $NODE = b ]", EACH_ONCE);
}

#[test]
fn a_helper_that_only_some_runs_need_is_found_missing() {
    let sandbox = cluster("");
    run_with_fault(&sandbox, "[ $NODE = b -a $3 = -factor=3 ]", EACH_ONCE);
}

#[test]
fn a_job_whose_every_node_breaks_stops_resumably() {
    let sandbox = cluster("");
    sandbox.scenario(&["-a=1", "-a=2"], &[0.001; 30], EACH_ONCE);
    wrap(
        &sandbox,
        "case $4 in *15) [ -e mended ] || : > broken; esac; [ ! -e broken ] && exec \"$@\"",
    );
    start(&sandbox, &format!("{RUN} --outage-wait 0.2")).finish().exits(75).says("node: ");
    sandbox.write("mended", "");
    std::fs::remove_file(sandbox.path("broken")).unwrap();
    assert_nobody_blamed(&sandbox, &start(&sandbox, "resume job --json").finish().exits(0).json());
}

#[test]
fn a_checker_that_breaks_on_one_node_stops_the_job_only_if_it_does_on_all() {
    let sandbox = cluster("");
    sandbox.scenario(&["-a=1", "-a=2"], &[0.004; 30], EACH_ONCE);
    let scenario = std::fs::read_to_string(sandbox.path("scenario.toml")).unwrap();
    sandbox.write("scenario.toml", scenario.replace("[space]", "check = ['./verify']\n[space]"));
    write_script(&sandbox, "verify", "no-such-helper");
    start(&sandbox, RUN).finish().exits(1).says("on node").says("no-such-helper");
    write_script(&sandbox, "verify", "[ $NODE = a ] || no-such-helper");
    let ended = start(&sandbox, "resume job --json").finish().exits(0).says("node b failed");
    assert_nobody_blamed(&sandbox, &ended.json());
}

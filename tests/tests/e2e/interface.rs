//! All that the last release accepted and printed is still there; see `docs/compatibility.md`.

use leaps_tests::interface::{command_line, outputs, scenario_keys};
use leaps_tests::{Sandbox, fixture};

fn released(name: &str) -> String {
    let listing = std::fs::read_to_string(fixture("interface").join(name)).unwrap();
    assert!(listing.lines().count() > 100, "{name} is cut short");
    listing
}

#[track_caller]
fn assert_unbroken(breaks: &[String]) {
    assert!(breaks.is_empty(), "the released interface is broken:\n{}", breaks.join("\n"));
}

#[test]
fn released_commands_and_flags_are_accepted() {
    assert_unbroken(&command_line::breaks(&Sandbox::new(), &released("command-line.txt")));
}

#[test]
fn released_scenario_keys_are_accepted() {
    assert_unbroken(&scenario_keys::breaks(&Sandbox::new(), &released("scenario-keys.txt")));
}

#[test]
fn released_fields_and_columns_keep_their_types() {
    let today = outputs::record(&Sandbox::new()).join("\n");
    assert_unbroken(&outputs::breaks(&today, &released("outputs.txt")));
}

#[test]
fn a_lost_command_flag_or_value_is_noticed() {
    let sandbox = Sandbox::new();
    for listing in [
        "gone",
        "status word --gone",
        "status word -g",
        "status word another",
        "status word -- another",
        "status word --json false",
        "run word --state",
        "run word --strategy gone",
        "run word --workers 0.5",
        "status",
        "validate\nvalidate requires argument 1",
    ] {
        assert_eq!(command_line::breaks(&sandbox, listing).len(), 1, "{listing}");
    }
    assert_unbroken(&command_line::breaks(&sandbox, "init\ninit requires argument 1"));
}

#[test]
fn a_lost_key_or_type_of_value_is_noticed() {
    let sandbox = Sandbox::new();
    for listing in [
        "embedded: search.gone = 3",
        "embedded: search.strategy = 'gone'",
        "embedded: limits.workers = true",
        "command: solver.style = 'aclib'",
    ] {
        assert_eq!(scenario_keys::breaks(&sandbox, listing).len(), 1, "{listing}");
    }
}

#[test]
fn a_lost_or_retyped_field_is_noticed_and_a_new_one_is_not() {
    for (before, today, breaks) in [
        ("run $.a real", "run $.b real", 1),
        ("run $.a null", "run $.b null", 1),
        ("run $.a real", "run $.a string", 1),
        ("run $.a integer", "run $.a real", 1),
        ("run $.a real", "run $.a null", 1),
        ("run $[] real", "run $[] real\nrun $[] null", 1),
        ("run $[] real\nrun $[] null", "run $[] null", 1),
        ("run $[] real\nrun $[] null", "run $[] real", 0),
        ("run $.a null", "run $.a real", 0),
        ("run $.a real", "run $.a real\nrun $.b real", 0),
    ] {
        assert_eq!(outputs::breaks(today, before).len(), breaks, "{before} -> {today}");
    }
}

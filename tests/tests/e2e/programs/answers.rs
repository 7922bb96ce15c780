//! `expect`, `reject` and `answer`, and the warning where there are none.

use super::{RUN, SOLVE, read, rerun, scenario, steady_warnings, warnings, winner};
use serde_json::json;

const WITH_DEFAULTS: &str = "grid = { mode = ['cheat', 'quick', 'usual'] }\ndefault = 'usual'";

#[test]
fn output_that_is_missing_or_unwanted_makes_a_failure() {
    let body = "case $1 in\nquiet) ;;\nsorry) echo optimal; echo 'gave up' >&2;;\n\
                *) burn 0.02; printf 'noise\\r\\noptimal\\r\\n';;\nesac";
    let solver = format!("{SOLVE}\nexpect = '^optimal$'\nreject = 'gave up'");
    let sandbox = scenario(body, &solver, "grid = { mode = ['quiet', 'sorry', 'honest'] }", "");
    assert_eq!(winner(&sandbox.leaps(RUN).exits(0).json()), "honest");
    let failed = sandbox.export("job").into_iter().filter(|row| row.failure == "crash");
    assert_eq!(failed.map(|row| 1 << row.config).fold(0, |all, one| all | one), 0b011);
}

#[test]
fn one_wrong_answer_disqualifies_even_where_the_defaults_were_never_left_to_finish() {
    let body = "read n < $2; echo 'value 0'\ncase $1$n in\ncheat3) echo 'value 31';;\n\
                cheat*) echo \"value ${n}0\";;\nquick*) burn 0.03; echo \"value ${n}0.00001\";;\n\
                *) burn 0.12; echo \"value ${n}e1\";;\nesac";
    let solver = format!("{SOLVE}\nanswer = 'value (.*)'\nanswer_tolerance = 1e-4");
    for strategy in ["audit", "leaps-and-bounds"] {
        let sandbox = scenario(body, &solver, WITH_DEFAULTS, "drift_interval = 0");
        let result = sandbox.leaps(&format!("{RUN} --strategy {strategy}")).exits(0).json();
        assert_eq!((winner(&result), &result["disqualified"]), ("quick", &json!([0])));
        assert!(warnings(&result).contains(r#"in/3: "31", where the defaults say "3e1""#));
        let rows = sandbox.export("job");
        let compared = rows.iter().filter(|row| row.config == 2 && row.outcome == "finished");
        assert_eq!(compared.count(), 4);
    }
}

#[test]
fn a_job_is_not_certified_until_the_answers_are_compared() {
    let body = "case $1 in\nusual) burn 0.3; echo 'value 1';;\n*) echo 'value 2';;\nesac";
    let space = "grid = { mode = ['cheat', 'usual'] }\ndefault = 'usual'";
    let sandbox = scenario(body, &format!("{SOLVE}\nanswer = 'value (.*)'"), space, "");
    let stopped = sandbox.leaps(&format!("{RUN} --cpu-budget 0.25")).exits(3).json();
    assert!(stopped["certificate"].is_null(), "{stopped}");
    let cut = sandbox.leaps("resume job --cpu-budget unlimited --cutoff 0.2 --json").exits(3);
    assert!(cut.says("could be compared with no other").json()["certificate"].is_null());
    assert_eq!(winner(&sandbox.leaps("resume job --cutoff 5 --json").exits(0).json()), "usual");
}

#[test]
fn a_disagreement_that_nothing_settles_shows_both_commands() {
    let body = "[ $1 = slow ] && burn 0.05; echo \"value $1\"";
    let solver =
        format!("{SOLVE}\nanswer = 'value (.*)'\nstdin = '{{instance}}'\nenv = {{ A = 1 }}");
    let sandbox = scenario(body, &solver, "grid = { mode = ['fast', 'slow'] }", "");
    for command in [RUN, "resume job --json"] {
        let result = sandbox.leaps(command).exits(3).json();
        let reason = result["reason"].as_str().unwrap();
        for mode in ["fast", "slow"] {
            let command = format!("env A=1 {} {mode} ", sandbox.path("solve").display());
            assert!(reason.contains(&command) && reason.contains(" < /"), "{reason}");
        }
        assert!(result["certificate"].is_null());
    }
}

#[test]
fn a_wrong_value_that_most_of_the_list_shares_is_found_without_defaults() {
    let body = "case $* in\n*guess*) echo 'value 0';;\n*) burn 0.2; echo 'value 1';;\nesac";
    let space = "list = ['guess a', 'guess b', 'guess c', 'guess d e', 'guess', 'guess f', 'a']";
    for seed in 0..3 {
        let sandbox = scenario(body, &format!("{SOLVE}\nanswer = 'value (.*)'"), space, "");
        sandbox.leaps(&format!("{RUN} --seed {seed}")).exits(3).says("disagree");
    }
}

#[test]
fn explore_bans_a_value_that_is_wrong_on_one_file_and_tunes_the_rest() {
    let body = "case $* in\n*guess*/in/3) echo 'value 0'; exit;;\n*guess*) ;;\n\
                *lean*) burn 0.005;;\n*) burn 0.02;;\nesac\necho 'value 1'";
    let space = "grid = { a = ['exact', 'guess'], b = ['full', 'lean'], c = ['c0', 'c1', 'c2'], \
                 d = ['d0', 'd1', 'd2'], e = ['e0', 'e1', 'e2'] }\n\
                 default = 'exact full c0 d0 e0'\ngamma = 0.5";
    let sandbox = scenario(body, &format!("{SOLVE}\nanswer = 'value (.*)'"), space, "");
    let ended = sandbox.leaps(&format!("{RUN} --strategy explore --cpu-budget 3"));
    let result = crate::explore::tool::certified(&sandbox, ended);
    assert_eq!(result["best"]["changes"][0], "lean", "{result}");
    assert!(
        result["best"]["params"]["a"] == "exact" && result["best"]["effects"][0]["factor"].is_f64()
    );
}

#[test]
fn a_run_with_no_answer_has_failed() {
    let sandbox = scenario(":", &format!("{SOLVE}\nanswer = 'value (.*)'"), WITH_DEFAULTS, "");
    sandbox.leaps("check s.toml").exits(2).says("no line of its output matches `answer`");
}

#[test]
fn an_unchecked_winner_is_doubted_only_if_it_is_implausibly_fast() {
    let body = "[ $1 = 0 ] || burn $1; echo done";
    let sandbox = scenario(body, SOLVE, "grid = { secs = [0, 0.2] }", "");
    let doubt = "set `expect`, `reject`, `answer` or `check`";
    assert!(warnings(&sandbox.leaps(RUN).exits(0).json()).contains(doubt));

    sandbox
        .write("t.toml", read(&sandbox, "s.toml").replace("[space]", "expect = 'done'\n[space]"));
    assert_eq!(steady_warnings(&sandbox.leaps("run t.toml --state t --json").exits(0).json()), "");
    assert_eq!(steady_warnings(&rerun(&sandbox, "0, 0.2", "0.02, 0.06").exits(0).json()), "");
}

//! The variables that a job keeps, and limits on processes.

use super::{assert_nobody_blamed, write_script};
use crate::processes::{EACH_ONCE, RUN, wrap};
use leaps_tests::{Background, Finished, Sandbox, binary};
use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::process::Command;

/// A job whose wrapper needs a helper in `tools`, and `SERVER` as it is in the file `server`.
fn needy_job() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.scenario(&["-a=1", "-a=2"], &[0.01; 20], EACH_ONCE);
    write_script(&sandbox, "tools/helper", "read wanted < server; [ \"$SERVER\" = $wanted ]");
    sandbox.write("server", "first\n");
    wrap(&sandbox, "helper && exec \"$@\"");
    let scenario = fs::read_to_string(sandbox.path("scenario.toml")).unwrap();
    sandbox.write("scenario.toml", scenario.replace("[space]", "keep_env = ['SERVER']\n[space]"));
    sandbox
}

fn leaps_with(sandbox: &Sandbox, variables: &[(&str, &str)], args: &str) -> Finished {
    let mut command = sandbox.command(args.split(' '));
    Background::start(command.env_clear().envs(variables.iter().copied())).finish()
}

#[test]
fn a_job_keeps_the_variables_that_it_needs_and_no_others() {
    let sandbox = needy_job();
    let tools = sandbox.path("tools").display().to_string();
    let variables = [("PATH", &*tools), ("SERVER", "first"), ("TOKEN", "a-secret-word")];
    leaps_with(&sandbox, &variables, &format!("{RUN} --cpu-budget 0.1")).exits(3);
    let mut grep = Command::new("grep");
    grep.args(["-r", "a-secret-word"]).arg(sandbox.path("job"));
    Background::start(&mut grep).finish().exits(1);

    let others = [("PATH", "/nowhere"), ("SERVER", "another")];
    leaps_with(&sandbox, &others, "resume job --cpu-budget 0.2 --outage-wait 0.1").exits(3);
    sandbox.write("server", "second\n");
    leaps_with(&sandbox, &[], "resume job --cpu-budget 0.3").exits(75);
    leaps_with(&sandbox, &[("SERVER", "second")], "resume job --renew-env").exits(3);
    let ended = leaps_with(&sandbox, &[], "resume job --cpu-budget unlimited --json");
    assert_nobody_blamed(&sandbox, &ended.exits(0).json());
}

#[test]
fn a_job_that_began_with_the_wrong_variables_takes_the_mended_ones() {
    let sandbox = needy_job();
    leaps_with(&sandbox, &[("PATH", "/nowhere"), ("SERVER", "wrong")], RUN).exits(3);
    let tools = sandbox.path("tools").display().to_string();
    let ended = leaps_with(&sandbox, &[("PATH", &tools), ("SERVER", "first")], "resume job --json");
    assert_nobody_blamed(&sandbox, &ended.exits(0).json());
}

#[test]
#[ignore = "needs root, to become a user with no other processes"]
fn the_pool_shrinks_under_a_limit_on_processes() {
    let sandbox = Sandbox::new();
    let configs = Vec::from_iter((0..6).map(|index| format!("-id={index}")));
    let more = "[search]\nkappa0 = 0.0005\norder = 'printed'\n[limits]\nworkers = 2";
    sandbox.scenario(&configs, &[0.012; 12], more);
    wrap(&sandbox, "\"$@\"; (true) | (true)");
    // The other user may be unable to reach the build.
    for name in ["test-solver", "leaps-under-test"] {
        fs::copy(binary(name), sandbox.path(name)).unwrap();
    }
    let scenario = fs::read_to_string(sandbox.path("scenario.toml")).unwrap();
    sandbox.write("scenario.toml", scenario.replace(binary("").to_str().unwrap(), "./"));
    fs::set_permissions(sandbox.path(""), fs::Permissions::from_mode(0o777)).unwrap();
    let user = 3_000_000 + std::process::id();
    let mut shell = Command::new("bash");
    shell.args(["-c", &format!("ulimit -u 70; exec ./leaps-under-test {RUN}")]);
    let ended = Background::start(shell.uid(user).gid(user).current_dir(sandbox.path(""))).finish();
    let ended = ended.exits(0).says("the limit on processes");
    assert!(!ended.stderr.contains("seems broken"), "{}", ended.stderr);
    assert!(ended.json()["failed_runs"] == 0 && ended.json()["cpu"]["saved_by_resume"] != 0.0);
    sandbox.wait_until_deserted();
}

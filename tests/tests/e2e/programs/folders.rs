//! `{tmp}`, `isolate`, the folder that runs share, and cleaning up after a cap.

use super::{RUN, SOLVE, read, rerun, scenario, script, steady_warnings, warnings};
use leaps_tests::{Sandbox, wait_until};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use std::collections::BTreeSet;
use std::fs::{self, File};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::Path;

const ALL_RUNS: &str = "run s.toml --state job --json --strategy exhaustive --cutoff 60";
const TWO_MODES: &str = "grid = { mode = ['a', 'b'] }";

fn isolated(body: &str, more: &str) -> Sandbox {
    scenario(&format!("set -e\n{body}"), &format!("{SOLVE}\nisolate = true\n{more}"), TWO_MODES, "")
}

#[track_caller]
fn assert_every_run_succeeds(sandbox: &Sandbox) {
    sandbox.leaps("check s.toml --pilot 0").exits(0);
    let result = sandbox.leaps(ALL_RUNS).exits(0).json();
    assert_eq!((&result["failed_runs"], steady_warnings(&result)), (&0.into(), String::new()));
}

#[test]
fn each_run_has_an_empty_tmp_that_is_removed() {
    let body = "set -e; [ $3 = $TMPDIR ]; [ -z \"$(ls $3)\" ]; echo $3 >> $HERE/.log/seen\n\
                [ $1 = a ] || { mkdir -p $3/x/y; chmod 0 $3/x; }";
    let sandbox = scenario(body, &SOLVE.replace("']\n", "', '{tmp}']\n"), TWO_MODES, "");
    sandbox.write(".log/seen", "");
    assert_every_run_succeeds(&sandbox);
    let seen = read(&sandbox, ".log/seen");
    assert!(
        seen.lines().count() >= 9
            && BTreeSet::from_iter(seen.lines()).len() == seen.lines().count()
    );
    assert!(seen.lines().all(|folder| !Path::new(folder).exists()));
}

#[test]
fn the_tmp_of_a_run_that_died_with_its_keeper_is_removed() {
    for cure in ["resume job", "stop --release job"] {
        let body = "[ -e go ] && exit; touch $TMPDIR/x; echo $PPID $TMPDIR > draft; mv draft began\n\
                    sleep 600";
        let sandbox = scenario(body, SOLVE, TWO_MODES, "");
        let engine = sandbox.start(ALL_RUNS);
        wait_until("a run has begun", || sandbox.path("began").exists());
        engine.kill();
        let began = read(&sandbox, "began");
        let (keeper, tmp) = began.trim().split_once(' ').unwrap();
        kill(Pid::from_raw(keeper.parse().unwrap()), Signal::SIGKILL).unwrap();
        assert!(Path::new(tmp).join("x").exists());
        sandbox.write("go", "");
        sandbox.leaps(cure).exits(0);
        assert!(!Path::new(tmp).exists());
    }
}

#[test]
fn suspended_runs_share_a_file_with_a_warning_or_have_their_own() {
    let body = "echo $1 > options.txt; burn $1; read own < options.txt; [ $own = $1 ]";
    let sandbox = scenario(body, SOLVE, "grid = { secs = [0.05, 0.03, 0.04] }", "");
    let checked = sandbox.leaps("check s.toml --pilot 0 --json").exits(0).json();
    assert!(warnings(&checked).contains("options.txt"), "{checked}");
    let ended = sandbox.leaps(RUN);
    assert_eq!(ended.stderr.matches("options.txt").count(), 2, "at the start and in the result");
    assert!(warnings(&sandbox.status("job")).contains("`isolate = true`"));

    fs::remove_file(sandbox.path("options.txt")).unwrap();
    let result = rerun(&sandbox, "[space]", "isolate = true\n[space]").exits(0).json();
    assert_eq!((&result["failed_runs"], steady_warnings(&result)), (&0.into(), String::new()));
    assert!(sandbox.export("again").iter().any(|row| row.from > 0.0), "none was resumed");
    assert!(!sandbox.path("options.txt").exists());
}

#[test]
fn an_isolated_run_finds_the_files_and_changes_only_its_own() {
    let body = "cd \"$(dirname \"$0\")\"; [ \"$(cat small sub/deep link ../bin/tool)\" = 1214 ]\n\
                [ ! -e new ]; [ -e gone ]\n\
                echo x >> small; echo x > sub/deep; echo x >> link; touch new; rm gone";
    let sandbox = isolated(":", "workdir = 'work'");
    script(&sandbox, "work/solve", &format!("set -e\n{body}"));
    let files =
        [("work/small", "1"), ("work/sub/deep", "2"), ("work/gone", "3"), ("bin/tool", "4")];
    files.iter().for_each(|(name, content)| drop(sandbox.write(name, content)));
    std::os::unix::fs::symlink("small", sandbox.path("work/link")).unwrap();
    assert_every_run_succeeds(&sandbox);
    assert!(files.iter().all(|(name, content)| read(&sandbox, name) == *content));
    assert!(!sandbox.path("work/new").exists());
}

fn make_large(sandbox: &Sandbox, name: &str, bytes: u64) {
    File::create(sandbox.write(name, "")).unwrap().set_len(bytes).unwrap();
}

#[test]
fn runs_may_change_large_files_and_folders_and_never_reach_the_originals() {
    let body = "[ $(cat many/7) = 7 ]; [ -e many/8 ]; [ ! -e many/new ]; [ ! large -ef $HERE/large ]\n\
                [ $(wc -c < large) = 5000000 ]; [ $(wc -c < cut) = 5000000 ]; [ $(stat -c %a mode) != 600 ]\n\
                echo >> large; [ $(wc -c < large) = 5000001 ]; : > cut; chmod 600 mode\n\
                echo >> $(readlink -f inward); echo >> $(readlink -f many/9)\n\
                case $1 in\na) echo x > many/7; touch many/new; rm many/8;;\n\
                b) cd many; rm 8; echo x >> 7; cd ..; rm -r many/ more;;\nesac";
    let sandbox = isolated(body, "");
    let large = ["large", "cut", "named", "mode"];
    large.iter().for_each(|name| make_large(&sandbox, name, 5_000_000));
    fs::set_permissions(sandbox.path("mode"), fs::Permissions::from_mode(0o644)).unwrap();
    std::os::unix::fs::symlink(sandbox.path("named"), sandbox.path("inward")).unwrap();
    for number in 0..600 {
        sandbox.write(format!("many/{number}"), number.to_string());
        sandbox.write(format!("more/{number}"), "");
    }
    assert_every_run_succeeds(&sandbox);
    let about = |name| fs::metadata(sandbox.path(name)).unwrap();
    assert_eq!(large.map(|name| (about(name).len(), about(name).nlink())), [(5_000_000, 1); 4]);
    assert_eq!(
        (["many/7", "many/9"].map(|name| about(name).len()), about("mode").mode() & 0o777),
        ([1, 1], 0o644)
    );
    let count = |name| fs::read_dir(sandbox.path(name)).unwrap().count();
    assert_eq!(["many", "more"].map(count), [600, 600]);
}

#[test]
fn a_program_that_refuses_a_linked_file_gets_a_copy() {
    let sandbox = isolated("gzip -1 data; [ ! -e data ]", "");
    make_large(&sandbox, "data", 5_000_000);
    assert_every_run_succeeds(&sandbox);
}

#[test]
fn large_instances_are_not_copied_unless_a_run_asks_for_one() {
    let body = "[ -e $2 ]; head -c 1 in/5 > /dev/null; [ $(du -sk --apparent-size $HERE/job | cut -f 1) -lt 100000 ]";
    let sandbox = isolated(body, "");
    (1..=4).for_each(|number| make_large(&sandbox, &format!("in/{number}"), 40 << 20));
    make_large(&sandbox, "in/5", 5_000_000);
    assert_eq!(sandbox.leaps(ALL_RUNS).exits(0).json()["failed_runs"], 0);
}

#[test]
fn what_is_too_large_for_the_snapshot_is_left_out_with_a_warning() {
    let sandbox = isolated("[ ! -e backup.img ]", "");
    make_large(&sandbox, "backup.img", 3 << 30);
    assert!(warnings(&sandbox.leaps(ALL_RUNS).exits(0).json()).contains("`isolate` is incomplete"));
}

#[test]
fn a_capped_wrapper_cleans_up_uncharged_and_gets_the_time_to_start() {
    let body = "trap 'burn 0.1; rm run-$$; exit 1' TERM; touch run-$$; burn 0.05\n\
                case $* in *endless) burn -mode=spin;; esac; rm run-$$; echo 0.001";
    for suspend in [false, true] {
        let solver = format!("kind = 'irace'\ncommand = ['./solve']\nsuspend = {suspend}");
        let sandbox = scenario(body, &solver, "grid = { mode = ['brief', 'endless'] }", "");
        let limits = if suspend { "--strategy exhaustive --cutoff 0.1" } else { "" };
        sandbox.leaps(&format!("{RUN} {limits}")).exits(0);
        let names = fs::read_dir(sandbox.path("")).unwrap().map(|it| it.unwrap().file_name());
        assert_eq!(names.filter(|name| name.to_string_lossy().starts_with("run-")).count(), 0);
        let rows = sandbox.export("job");
        assert!(rows.iter().any(|row| row.outcome == "killed"));
        assert!(rows.iter().all(|row| row.to >= 0.05 && (!suspend || row.to < 0.2)), "{rows:?}");
    }
}

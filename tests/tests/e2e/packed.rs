//! Packed instances, which a solver gets unpacked.

use leaps_tests::Sandbox;

const REST: &str = "[instances]\npaths = [\"cnf\"]\n[search]\nstrategy = \"exhaustive\"\n\
                    [limits]\ncutoff = 20\nworkers = 1\n";

fn with_formulas() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.copy_fixture("packed", "cnf");
    std::fs::rename(sandbox.path("cnf/bomb.zst"), sandbox.path("bomb.zst")).unwrap();
    sandbox
}

#[test]
fn a_sat_solver_gets_every_packing_unpacked() {
    let sandbox = with_formulas();
    sandbox
        .write("s.toml", format!("[solver]\nkind = \"embedded\"\n[space]\nlist = [\"\"]\n{REST}"));
    let result = sandbox.leaps("run s.toml --state job --json").exits(0).json();
    assert_eq!([&result["instances"], &result["failed_runs"]], [4, 0]);
    sandbox
        .write("cnf/cut.cnf.xz", &std::fs::read(sandbox.path("cnf/formula.cnf.xz")).unwrap()[..40]);
    sandbox.leaps("check s.toml").exits(2).says("cut.cnf.xz: the xz data cannot be unpacked");
}

#[test]
fn a_command_gets_one_unpacked_copy_of_each_if_it_asks() {
    let sandbox = with_formulas();
    let script = "grep -q '^p cnf 3 2$' $0 && ls -i $0 >> seen";
    let scenario = |key: &str| {
        format!(
            "[solver]\nkind = \"command\"\ncommand = [\"sh\", \"-c\", {script:?}, \"{{instance}}\", \
             \"{{params}}\"]\n{key}\n[space]\nlist = [\"-a\", \"-b\"]\n{REST}"
        )
    };
    sandbox.write("s.toml", scenario(""));
    sandbox.leaps("check s.toml --no-run").exits(0).says("`unpack = true`");
    sandbox.write("s.toml", scenario("unpack = true"));
    assert_eq!(sandbox.leaps("run s.toml --state job --json").exits(0).json()["failed_runs"], 0);
    let seen = std::fs::read_to_string(sandbox.path("seen")).unwrap();
    assert!(seen.lines().all(|line| line.ends_with("/formula.cnf")), "{seen}");
    assert_eq!(
        (seen.lines().count(), std::collections::HashSet::<_>::from_iter(seen.lines()).len()),
        (8, 4)
    );
    std::fs::rename(sandbox.path("bomb.zst"), sandbox.path("cnf/bomb.zst")).unwrap();
    sandbox.leaps("check s.toml").exits(2).says("over 200 times its size");
}

#[test]
#[ignore = "needs xz and bzip2"]
fn what_the_packers_accept_is_read() {
    let sandbox = Sandbox::new();
    sandbox.write("f", "p cnf 2 2\n1 2 0\n-2 0\n");
    let script = "mkdir cnf; (bzip2 < f; head -c 512 /dev/zero) > cnf/a.cnf.bz2\n\
                  xz --lzma2=dict=512MiB,mf=hc3 < f > cnf/b.cnf.xz; xz -F lzma --lzma1=pb=0 < f > cnf/c.cnf.lzma";
    let mut shell = std::process::Command::new("sh");
    assert!(shell.args(["-ec", script]).current_dir(sandbox.path("")).status().unwrap().success());
    sandbox
        .write("s.toml", format!("[solver]\nkind = \"embedded\"\n[space]\nlist = [\"\"]\n{REST}"));
    let result = sandbox.leaps("run s.toml --state job --json").exits(0).json();
    assert_eq!([&result["instances"], &result["failed_runs"]], [3, 0]);
}

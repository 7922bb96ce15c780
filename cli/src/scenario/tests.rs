use super::*;
use crate::solvers::{Kind, SolverSpec};
use clap::Parser;
use leaps_engine::{ConfigId, Seeds};
use std::fs;
use std::os::unix::fs::PermissionsExt;
use tempfile::TempDir;

const CNF: &str = "p cnf 2 1\n1 2 0\n";
const EMBEDDED: &str = "kind = 'embedded'";
const COMMAND: &str = "kind = 'command'\ncommand = ['./solve', '{params}', '{instance}']";
const SMAC: &str = "kind = 'smac'\ncommand = ['./solve']";
const IRACE: &str = "kind = 'irace'\ncommand = ['./solve']";
const LIST: &str = "list = ['-rinc=3']";
const PATHS: &str = "paths = ['cnf']";

#[derive(Parser)]
struct Flags {
    #[command(flatten)]
    search: SearchOptions,
    #[command(flatten)]
    limits: LimitOptions,
}

/// A folder with a solver and two instances.
struct Project(TempDir);

impl Project {
    fn new() -> Project {
        let project = Project(tempfile::tempdir().unwrap());
        let project = project.with("cnf/b.cnf", CNF).with("cnf/a.cnf", CNF).with("solve", "#!");
        fs::set_permissions(project.0.path().join("solve"), PermissionsExt::from_mode(0o755))
            .unwrap();
        project
    }

    fn with(self, name: &str, content: &str) -> Project {
        let path = self.0.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
        self
    }

    fn try_load(
        &self,
        [solver, space, instances]: [&str; 3],
        flags: &str,
    ) -> Result<Loaded, String> {
        let path = self.0.path().join("s.toml");
        let text = format!("[solver]\n{solver}\n[space]\n{space}\n[instances]\n{instances}\n");
        fs::write(&path, text).unwrap();
        let flags = Flags::parse_from(format!("leaps {flags}").split_whitespace());
        load(&path, &flags.search, &flags.limits).map_err(|error| error.headline())
    }

    #[track_caller]
    fn load(&self, sections: [&str; 3]) -> Loaded {
        self.try_load(sections, "").unwrap()
    }

    fn relative<'a>(&self, paths: impl Iterator<Item = &'a Path>) -> Vec<String> {
        let root = self.0.path().canonicalize().unwrap();
        paths.map(|path| path.strip_prefix(&root).unwrap().display().to_string()).collect()
    }
}

fn lines(job: &Job) -> Vec<String> {
    job.configs.iter().map(|config| config.args.join("|")).collect()
}

#[test]
fn a_grid_sorts_its_names_and_varies_the_last_fastest() {
    let grid = "grid = { rinc = [5, 2.0], luby = [false, true] }";
    let Loaded { job, warnings, .. } = Project::new().load([EMBEDDED, grid, PATHS]);
    let expected = ["-no-luby|-rinc=5", "-no-luby|-rinc=2", "-luby|-rinc=5", "-luby|-rinc=2"];
    assert_eq!(lines(&job), expected);
    assert_eq!((job.default_config, warnings), (Some(ConfigId(3)), vec![]));
}

#[test]
fn the_papers_winner_has_index_898_in_its_grid() {
    let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("../fixtures");
    // The embedded solver takes the same flags, and needs nothing installed.
    let text = fs::read_to_string(fixtures.join("paper-grid.toml")).unwrap();
    let text = text.replace("\"minisat\"", "'embedded'").replace("\"instances\"", "'cnf'");
    let project = Project::new().with("grid.toml", &text);
    let path = project.0.path().join("grid.toml");
    let job = load(&path, &Default::default(), &Default::default()).unwrap().job;
    let winner =
        "-ccmin-mode=2 -cla-decay=0.999 -phase-saving=0 -rfirst=10 -rinc=5 -var-decay=0.95";
    assert_eq!((job.configs.len(), &*job.configs[898].args.join(" ")), (972, winner));
    assert!(job.default_config.is_some());
}

#[test]
fn values_stay_single_arguments() {
    let project = Project::new();
    let solver = format!("{COMMAND}\nparam_format = '--{{name}} {{value}}'");
    let job = project.load([&solver, "grid = { Mode = ['a b', '{name}'] }", PATHS]).job;
    assert_eq!(lines(&job), ["--Mode|a b", "--Mode|{name}"]);
    let job = project.load([COMMAND, "list = [\"-x 'a b'\", ['c d', 1], '']", PATHS]).job;
    assert_eq!(lines(&job), ["-x|a b", "c d|1", ""]);
    assert_eq!(job.default_config, Some(ConfigId(2)));
}

#[test]
fn flags_override_keys_in_any_letter_case() {
    let rest = format!("{PATHS}\nseeds = 'Fresh'\n[SEARCH]\nEpsilon = 0.9\ndelta = 0.5");
    let project = Project::new();
    let job = project.try_load(["Kind = 'EMBEDDED'", LIST, &rest], "--epsilon 0.1").unwrap().job;
    assert_eq!((job.search.epsilon, job.search.delta, job.seeds), (0.1, 0.5, Seeds::Fresh));
    let error = project.try_load([EMBEDDED, LIST, &rest], "--epsilon 0.5").unwrap_err();
    assert!(error.contains("with the flags given, epsilon is 0.5"), "{error}");
}

#[test]
fn faults_are_refused_with_their_place() {
    let project = Project::new().with("empty.cnf", "").with("cut.cnf", "p cnf 2 2\n1 0\n");
    let huge: String = (0..12).map(|n| format!("grid.p{n} = [0,1,2,3,4,5,6,7,8,9]\n")).collect();
    let command = |words: &str| format!("kind = 'command'\ncommand = [{words}]");
    let search = |line: &str| format!("{PATHS}\n[search]\n{line}");
    for (sections, fault) in [
        (["kind = 'minsat'", LIST, PATHS], "2:8: unknown value `minsat`; did you mean `minisat`?"),
        (["", LIST, PATHS], "1:2: [solver] needs a `kind`"),
        (["kind = 'embedded'\npath = 'x'", LIST, PATHS], "3:1: `path` is only for kind = minisat"),
        (["kind = 'minisat'\npath = 'solve'", LIST, PATHS], "write \"./solve\""),
        ([&command("'./cut.cnf'"), LIST, PATHS], "not executable"),
        ([&command("'./solve -x'"), LIST, PATHS], "there is no shell"),
        ([&command("'./solve', '{params}'"), LIST, PATHS], "has no {instance}"),
        ([&command("'./solve', '{instance}'"), LIST, PATHS], "has no {params}"),
        ([&command("'./solve', '-{params}'"), LIST, PATHS], "an item of its own"),
        ([&command("'./solve', '{instnace}'"), LIST, PATHS], "did you mean `{instance}`?"),
        ([EMBEDDED, "grid.rfirst = [10, 1.5]", PATHS], "4:6: `-rfirst=1.5` needs a 32-bit integer"),
        ([EMBEDDED, "list = ['-rinc 3']", PATHS], "`3` is not a flag"),
        ([EMBEDDED, "grid.rinc = []", PATHS], "`rinc` has no values"),
        ([EMBEDDED, "list = []", PATHS], "no configurations"),
        ([EMBEDDED, "list = ['']\nfile = 'x'", PATHS], "exactly one of"),
        ([EMBEDDED, "grid.rinc = [2]\ngamma = 0", PATHS], "gamma is 0"),
        ([EMBEDDED, "grid.rinc = [2]\ngamma = 1e-300", PATHS], "more samples than the limit"),
        ([COMMAND, &huge, PATHS], "has 1000000000000 configurations"),
        ([EMBEDDED, LIST, "paths = ['none/*.cnf']"], "6:11: "),
        ([EMBEDDED, LIST, "paths = ['empty.cnf']"], "empty.cnf: the file is empty"),
        ([EMBEDDED, LIST, "paths = ['cut.cnf']"], "cut.cnf: the file is cut off"),
        ([EMBEDDED, LIST, "paths = ['/dev/null']"], "cannot be an instance"),
        ([EMBEDDED, LIST, "paths = ['cnf']\nseeds = 0"], "from 1 up"),
        ([EMBEDDED, LIST, "paths = ['cnf']\nseeds = 9000000"], "the number of instances"),
        (
            [EMBEDDED, LIST, &search("epsilom = 0.1")],
            "8:1: unknown key `epsilom`; did you mean `eps",
        ),
        ([EMBEDDED, LIST, &search("epsilon = 0.5")], "8:1: epsilon is 0.5"),
        ([EMBEDDED, LIST, &search("zeta = 0.1\nZeta = 0.2")], "9:1: this key is given twice"),
        ([EMBEDDED, LIST, &search("strategy = 'exhaustive'")], "8:1: the exhaustive strategy"),
        ([EMBEDDED, LIST, &search("kappa0 = 1ms")], "this is not TOML"),
    ] {
        let error = project.try_load(sections, "").unwrap_err();
        assert!(error.contains(fault), "{sections:?}: {error}");
    }
}

#[test]
fn doubtful_scenarios_load_with_a_warning() {
    let project = Project::new().with("mixed/a.cnf", CNF).with("mixed/README", "hello");
    let seeded = "paths = ['cnf']\nseeds = 3";
    for (sections, warning) in [
        ([EMBEDDED, LIST, seeded], "the seeds change nothing"),
        ([COMMAND, LIST, seeded], "the seeds change nothing"),
        ([EMBEDDED, "list = ['-rnic=2']", PATHS], "did you mean `-rinc`?"),
        ([EMBEDDED, "list = ['-rinc=1']", PATHS], "must be above 1"),
        ([EMBEDDED, "list = ['-no-elim']", PATHS], "the embedded solver has no"),
        ([EMBEDDED, "grid.rinc = [2, 2.0]", PATHS], "configuration 1 repeats"),
        ([EMBEDDED, LIST, "paths = 'mixed'"], "README: left out"),
    ] {
        let warnings = project.load(sections).warnings;
        assert!(matches!(&warnings[..], [only] if only.contains(warning)), "{warnings:?}");
    }
    assert_eq!(project.load([EMBEDDED, "list = ['-rnd-init']", seeded]).warnings, [""; 0]);
}

#[test]
fn paths_give_each_file_once_in_sorted_order() {
    let project =
        Project::new().with("cnf/.hidden", "").with("[x]/d/e/c.cnf", CNF).with("[x]/n", "");
    std::os::unix::fs::symlink(".", project.0.path().join("cnf/loop")).unwrap();
    let job = project.load([COMMAND, LIST, "paths = ['cnf/b*', './cnf/', '[x]/**/*.cnf']"]).job;
    let names = project.relative(job.instances.iter().map(|instance| &*instance.path));
    assert_eq!(names, ["[x]/d/e/c.cnf", "cnf/a.cnf", "cnf/b.cnf"]);
}

#[test]
fn the_solver_and_its_inputs_are_fingerprinted_but_not_its_log() {
    let project = Project::new().with("rules", "a.").with("run.py", "pass").with("runs.log", "1");
    let solver = "kind = 'smac'\ncommand = ['./solve', 'run.py', '--use=rules', 'runs.log', 'cnf']";
    let files = |solver: &str| {
        let job = project.load([solver, LIST, "paths = ['cnf/a.cnf']"]).job;
        project.relative(job.fingerprints.iter().map(|fingerprint| fingerprint.path()))
    };
    assert_eq!(files(solver), ["solve", "run.py", "rules", "cnf/a.cnf"]);
    assert_eq!(files(&format!("{solver}\nwatch = ['rules']")), ["solve", "rules", "cnf/a.cnf"]);
    assert_eq!(files(EMBEDDED), ["cnf/a.cnf"]);
}

#[test]
fn a_large_space_is_sampled_and_holds_its_default() {
    let project = Project::new().with("p.pcs", "x real [0, 1] [0.25]\ny real [0, 1] [0.5]");
    for (keys, count, gamma) in
        [("gamma = 0.1", 24, Some(0.1)), ("samples = 7", 7, None), ("", 231, Some(0.01))]
    {
        let space = format!("file = 'p.pcs'\n{keys}");
        let job = project.load([SMAC, &space, PATHS]).job;
        assert_eq!((job.configs.len(), job.gamma), (count + 1, gamma));
        assert_eq!((job.default_config, &*lines(&job)[0]), (Some(ConfigId(0)), "-x|0.25|-y|0.5"));
        assert_eq!(project.load([SMAC, &space, PATHS]).job, job);
        assert_ne!(
            project.try_load([SMAC, &space, PATHS], "--seed 1").unwrap().job.configs,
            job.configs
        );
    }
    let huge: String = (0..12).map(|n| format!("grid.p{n} = [0,1,2,3,4,5,6,7,8,9]\n")).collect();
    let job = project.load([COMMAND, &format!("{huge}gamma = 0.1"), PATHS]).job;
    assert_eq!((job.configs.len(), job.gamma, &*lines(&job)[0]), (25, Some(0.1), ""));
}

#[test]
fn a_small_space_is_enumerated_without_its_inactive_parameters() {
    let pcs = "luby {on, off} [off]\nrfirst {10, 50} [10]\nrfirst | luby in {on}";
    let project = Project::new().with("p.pcs", pcs);
    let job = project.load([EMBEDDED, "file = 'p.pcs'\ngamma = 0.1", PATHS]).job;
    assert_eq!(lines(&job), ["-no-luby", "-luby|-rfirst=10", "-luby|-rfirst=50"]);
    assert_eq!(job.gamma, None);
}

#[test]
fn an_irace_file_brings_its_switches_and_its_starting_configuration() {
    let parameters = "a \"--\" c (as, mmas)\nn \"--ants \" o (5, 9) | a == \"as\"";
    let project = Project::new().with("p.txt", parameters).with("c.txt", "a n\nas 9");
    let Loaded { job, notes, .. } =
        project.load([IRACE, "file = 'p.txt'\nconfigurations = 'c.txt'", PATHS]);
    assert_eq!(lines(&job), ["--as|--ants|9", "--as|--ants|5", "--mmas"]);
    assert_eq!(job.default_config, Some(ConfigId(0)));
    assert!(notes.iter().any(|note| note.contains("suspension is off")), "{notes:?}");
    assert!(!SolverSpec::of(&job).unwrap().adapter().can_suspend());
}

#[test]
fn only_the_file_decides_whether_a_runner_gets_a_bound() {
    let project = Project::new();
    let passes = |rest: &str, flags| {
        let job = project.try_load([IRACE, LIST, rest], flags).unwrap().job;
        matches!(SolverSpec::of(&job).unwrap().kind, Kind::Irace { pass_bound: true, .. })
    };
    assert!(passes("paths = ['cnf']\n[limits]\ncutoff = 5", ""));
    assert!(!passes(PATHS, "--cutoff 5"));
}

#[test]
fn validation_instances_may_be_a_folder_a_glob_a_file_or_a_list() {
    let project = Project::new().with("test.txt", "cnf/b.cnf\n").with("held-out", "cnf/b.cnf\n");
    let project = project.with("stale.txt", "cnf/gone.cnf\n").with("empty.cnf", "");
    let count = |name: &str| {
        let found = instances_at(&project.0.path().join(name), &SolverSpec::embedded());
        found.map(|(instances, prints)| (instances.len(), prints.len())).map_err(|e| e.to_string())
    };
    for (name, files) in
        [("cnf", 2), ("cnf/?.cnf", 2), ("cnf/a.cnf", 1), ("test.txt", 1), ("held-out", 1)]
    {
        assert_eq!(count(name), Ok((files, files)), "{name}");
    }
    for (name, fault) in [("stale.txt", "gone.cnf"), ("empty.cnf", "empty"), ("x", "no such file")]
    {
        assert!(count(name).unwrap_err().contains(fault), "{name}");
    }
}

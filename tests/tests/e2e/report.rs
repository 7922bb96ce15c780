//! `leaps report`, on jobs of every strategy and in every state.

use leaps_engine::{Config, ConfigId, Cpu, Instance, Job, Observation, Strategy, Tuner};
use leaps_tests::{HOSTILE, Page, Sandbox};
use nix::sys::signal::Signal;
use serde_json::{Value, json};

const SECONDS: [f64; 4] = [0.01, 0.012, 0.016, 0.02];
const QUICK: &str = "[search]\nepsilon = 0.3\ndelta = 0.5\nkappa0 = 0.004\n[limits]\ncutoff = 0.25";

fn report(sandbox: &Sandbox, dir: &str) -> Page {
    sandbox.leaps(&format!("report {dir} -o page.html")).exits(0);
    Page::read(&sandbox.path("page.html"))
}

/// A finished job whose names and solver output try to break out of the page.
fn hostile_job() -> Sandbox {
    let sandbox = Sandbox::new();
    let configs =
        [0.2, 0.3, 1.0].map(|factor| format!("-factor={factor} '-{HOSTILE}={}'", factor > 0.5));
    let others = [format!("-mode=crash '-complain={HOSTILE}'"), String::new()];
    sandbox.scenario(&[&configs[..], &others].concat(), &[0.05; 3], QUICK);
    sandbox.write("instances/0 <img src=x>\x1b[2J", "0.05");
    sandbox.leaps("run scenario.toml --state '<script>job' --strategy exhaustive").exits(0);
    sandbox
}

/// A finished job of exact times: instance i takes i + 1 seconds times `a` times `b`.
fn job_of_known_ratios() -> Sandbox {
    let grid = [(4.0, 1.0), (2.0, 1.25), (1.0, 1.0), (4.0, 1.25), (1.0, 1.25), (2.0, 1.0)];
    let configs = grid.map(|(a, b)| Config::new([format!("-a={a}"), format!("-b={b}")]));
    let instances = (0..11).map(|index| Instance::new(index.to_string()));
    let mut job = Job::new(configs.into(), instances.collect());
    job.default_config = Some(ConfigId(0));
    (job.search.strategy, job.limits.cutoff) = (Strategy::Exhaustive, Some(Cpu::from_secs(59.0)));
    let sandbox = Sandbox::new();
    let mut job = Tuner::create(sandbox.path("job"), job).and_then(Tuner::ask_tell).unwrap();
    while let Some(task) = job.ask().unwrap() {
        let (a, b) = grid[task.pair.config.index()];
        let time = Cpu::from_secs(f64::from(task.pair.instance.0 + 1) * a * b);
        job.tell_all([(task, Observation::Finished(time))]).unwrap();
    }
    sandbox
}

#[test]
fn the_page_the_text_and_the_json_give_the_true_ratios() {
    let sandbox = job_of_known_ratios();
    let page = report(&sandbox, "job");
    let json = sandbox.leaps("report job --json").exits(0).json();
    let text = sandbox.leaps("report job").exits(0).stdout;
    let text = text.split_whitespace().collect::<Vec<_>>().join(" ");
    let says = |wanted: &str| assert!(text.contains(wanted), "no {wanted:?} in:\n{text}");
    let is_near = |found: &Value, truth: f64| (found.as_f64().unwrap() - truth).abs() < 1e-4;

    let speedup = "The defaults take 4.00× the winner's time.";
    page.section("defaults").shows(speedup);
    says(speedup);
    let defaults = json!({
        "state": "compared", "instances": 11, "cap": 59.0, "speedup": 4.0, "at_least": false,
        "winner_mean": {"low": 6.0, "high": 6.0}, "default_mean": {"low": 24.0, "high": 24.0},
    });
    assert_eq!(json["defaults"], defaults);

    page.section("defaults").shows("gain most Instance Defaults Tuned 10 44.0 s 11.0 s 9 40.0 s");
    assert!(
        json["by_instance"]["gains"][0]["name"] == "10"
            && json["by_instance"]["losses"] == json!([])
    );
    let steps =
        json["best_so_far"].as_array().unwrap().iter().map(|it| (&it["index"], &it["mean"]));
    assert_eq!(json!(Vec::from_iter(steps)), json!([[0, 24.0], [1, 15.0], [2, 6.0]]));
    assert!(
        page.text().find("4.00× as fast as the defaults").unwrap()
            < page.text().find("Certified").unwrap()
    );
    page.shows("-a=1 4.00×");

    let ranking = [
        (2, 1.0, 1.0),
        (4, 1.0, 1.25),
        (5, 2.0, 1.0),
        (1, 2.0, 1.25),
        (0, 4.0, 1.0),
        (3, 4.0, 1.25),
    ];
    assert_eq!(json["ranking"].as_array().unwrap().len(), ranking.len());
    for (rank, (index, a, b)) in (1..).zip(ranking) {
        let (row, ratio) = (&json["ranking"][rank - 1], a * b);
        page.section("ranking").shows(&format!("{rank} {index} -a={a} -b={b} {ratio:.2}× 11 0"));
        says(&format!("{rank} {index} {ratio:.2}× 11 0"));
        assert!(row["index"] == index && is_near(&row["ratio"], ratio), "{row}");
        assert!(row["default"] == (index == 0) && row["rough"] == false, "{row}");
    }

    // Each value of one parameter is multiplied by the geometric mean of the other's.
    page.section("parameters").shows("a changes the time by up to 4.00× 1 1.12× 2 2.24× 4 4.47×");
    page.section("parameters").shows("b changes the time by up to 1.25× 1 2.00× 1.25 2.50×");
    says("a changes the time by up to 4.00×; fastest 1 (1.12×); slowest 4 (4.47×)");
    says("b changes the time by up to 1.25×; fastest 1 (2.00×); slowest 1.25 (2.50×)");
    let effects =
        [("a", 0.96259, 1.25_f64.sqrt(), &[1.0, 2.0, 4.0][..]), ("b", 0.03741, 2.0, &[1.0, 1.25])];
    for (at, (name, share, others, values)) in effects.into_iter().enumerate() {
        let effect = &json["parameters"][at];
        assert!(effect["name"] == name && is_near(&effect["explains"], share), "{effect}");
        for (at, value) in values.iter().enumerate() {
            let group = &effect["values"][at];
            assert_eq!(group["value"], json!(value.to_string()));
            assert!(is_near(&group["ratio"], value * others), "{group}");
        }
    }

    assert_eq!(sandbox.leaps("report job -o page.html").exits(0).stdout, "");
    assert_eq!(sandbox.leaps("report job -o both.html --json").exits(0).json(), json);
    assert_eq!(Page::read(&sandbox.path("both.html")).text(), page.text());
}

#[test]
fn every_strategy_is_reported_with_its_certificate() {
    let sandbox = Sandbox::new();
    sandbox.scenario(&["", "-factor=0.4", "-factor=2", "-mode=spin"], &SECONDS, QUICK);
    for strategy in ["leaps-and-bounds", "audit", "procrastination", "exhaustive"] {
        let run = format!("run scenario.toml --state {strategy} --strategy {strategy} --json");
        let result = sandbox.leaps(&run).exits(0).json();
        let page = report(&sandbox, strategy);
        let best = &result["best"]["index"];
        page.shows(&format!("Certified: configuration {best}"));
        page.shows(result["certificate"]["sentence"].as_str().unwrap());
        page.section("ranking").shows(&format!("Status 1 {best} ")).shows("-mode=spin");
        page.section("defaults").shows("that both have run").shows("leaps validate");
        page.section("runtimes").shows("τ = ");
        page.section("failures").shows("No run has failed");
        page.shows("test-solver").shows("4 files in instances");
        assert_eq!(page.charts(), 5);
    }
    let ranking = report(&sandbox, "exhaustive").section("ranking");
    ranking.shows("4 4 = 250 ms");

    sandbox.leaps("validate exhaustive --instances instances").exits(0);
    report(&sandbox, "exhaustive").section("defaults").shows("Speed-up on 4 instances");
    sandbox.leaps("report exhaustive").exits(0).says("Speed-up on 4 instances");
    let json = sandbox.leaps("report exhaustive --json").exits(0).json();
    assert_eq!(json["validations"][0]["instances"], 4);
}

#[test]
fn a_job_is_reported_while_it_runs_and_after_it_was_resumed() {
    let sandbox = Sandbox::new();
    let gate = format!("-factor=3 -gate={}", sandbox.path("gate").display());
    sandbox.scenario(&["-factor=1", &gate], &SECONDS, &format!("{QUICK}\nstall = \"1h\""));
    let mut engine =
        sandbox.start("run scenario.toml --state job --strategy exhaustive --workers 1");
    sandbox.wait_for("job", |status| status["slices"] == 1);
    let page = report(&sandbox, "job");
    page.shows("Running: ").shows("Nothing is proved of how it compares");
    page.section("defaults").shows("not among the candidates").shows("leaps validate");

    engine.signal(Signal::SIGINT);
    engine.finish().exits(75);
    report(&sandbox, "job").shows("Interrupted at ");
    sandbox.write("gate", "");
    sandbox.leaps("resume job").exits(0);
    report(&sandbox, "job").section("cpu").shows("resumed 1 time,").shows("Resumed 20");
}

#[test]
fn a_job_in_which_nothing_works_shows_why() {
    let sandbox = Sandbox::new();
    sandbox.scenario(&["-mode=crash -complain=no-licence"], &SECONDS, QUICK);
    sandbox.leaps("run scenario.toml --state job").exits(3);
    let page = report(&sandbox, "job");
    page.shows("Not certified").shows("There is no leader");
    page.section("failures").shows("exit code 3").shows("no-licence");
    sandbox.leaps("report job").exits(0).says("Leader: none yet");
    assert_eq!(
        sandbox.leaps("report job --json").exits(0).json().get("ranking"),
        Some(&Value::Null)
    );
}

#[test]
fn names_and_solver_output_stay_text() {
    let page = report(&hostile_job(), "'<script>job'");
    page.shows("Tuning report: <script>job").shows("failed runs count as never finishing");
    for section in ["ranking", "parameters", "failures"] {
        page.section(section).shows(HOSTILE.split('=').next().unwrap());
    }
    page.section("failures").shows(HOSTILE).shows("<img src=x>\\u{1b}[2J");
}

#[test]
fn the_job_is_never_overwritten() {
    let sandbox = Sandbox::new();
    sandbox.leaps("report job -o page.html").exits(2).says("no job");
    sandbox.scenario(&[""], &[0.001], QUICK);
    sandbox.leaps("run scenario.toml --state job --strategy exhaustive").exits(0);
    for entry in std::fs::read_dir(sandbox.path("job")).unwrap() {
        sandbox.leaps(&format!("report job -o {:?}", entry.unwrap().path())).exits(2);
    }
    for _ in 0..2 {
        sandbox.leaps("report job -o job/report.html").exits(0);
    }
    sandbox.leaps("resume job").exits(0);
}

#[test]
#[ignore = "needs chromium"]
fn a_browser_shows_both_pages() {
    let sandbox = hostile_job();
    let source = report(&sandbox, "'<script>job'");
    let shown = Page::render(&sandbox.path("page.html"));
    assert_eq!((shown.charts(), shown.text().replace("&nbsp;", " ")), (5, source.text()));

    sandbox.write("table.csv", sandbox.leaps("export '<script>job' --table").exits(0).stdout);
    sandbox.leaps("figures table.csv --cutoff 0.25 --multipliers 1.5,2 -o figures.html").exits(0);
    assert_eq!(Page::render(&sandbox.path("figures.html")).shows(HOSTILE).charts(), 5);
}

//! `leaps figures`, Structured Procrastination's costs, and `export --table`.

use leaps_tests::{HOSTILE, Page, Sandbox, fixture, shared};
use serde_json::{Value, json};

const QUICK: &str = "--epsilon 0.3 --delta 0.5 --kappa0 0.01 --multipliers 1.5,2";

/// The second column is the fastest. It has a timeout and a crash.
fn sandbox() -> Sandbox {
    let mut table = format!("instance,-a=1,{HOSTILE},-a=3\n");
    for row in 1..=30 {
        let time = 0.02 * f64::from(row);
        table += &format!("i{row},{},{time},{}\n", 2.0 * time, 5.0 * time);
    }
    let sandbox = Sandbox::new();
    sandbox.write("table.csv", table + "hard,timeout,timeout,timeout\nbad,crash,crash,1\n");
    sandbox
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[test]
fn the_figures_agree_with_simulate() {
    let sandbox = sandbox();
    let command = format!("figures table.csv --cutoff 20 -o page.html {QUICK}");
    let result = sandbox.leaps(&format!("{command} --json")).exits(0).json();
    let simulate = |more: String| {
        let settings = "--cutoff 20 --epsilon 0.3 --delta 0.5 --kappa0 0.01 --json";
        sandbox.leaps(&format!("simulate table.csv {settings} {more}")).exits(0).json()
    };
    for (index, name) in ["leaps-and-bounds", "procrastination", "audit"].into_iter().enumerate() {
        let mut expected = simulate(format!("--strategy {name}"));
        assert_eq!(expected["best"]["index"], 1);
        expected["regret"] = json!(0.0);
        assert_eq!(result["strategies"][index], expected);
    }
    assert_eq!(result["multipliers"].as_array().unwrap().len(), 4);
    for point in result["multipliers"].as_array().unwrap() {
        let flags =
            format!("--strategy {} --multiplier {}", point["strategy"], point["multiplier"]);
        assert_eq!(point["paper_cost"], simulate(flags)["paper_cost"]);
    }

    sandbox.leaps(&command).exits(0).says("Structured Procrastination  ").says("Paper, resume");
    let page = Page::read(&sandbox.path("page.html"));
    assert_eq!(page.charts(), 5);
    page.section("means").shows("δ = 0.5").shows("A cross is a lower bound");
    let runtimes = page.section("runtimes");
    runtimes.shows(HOSTILE).shows("Finished (30)").shows("at least this long (1)");
    runtimes.shows("never finishes (1)").shows("τ = ");
    page.section("multiplier").shows("LeapsAndBounds, restart");
}

#[test]
fn tables_on_which_nothing_is_certified_still_give_a_page() {
    let sandbox = sandbox();
    let figures = |args: &str| {
        let finished = sandbox.leaps(&format!("figures {args} -o page.html {QUICK}")).exits(0);
        (finished, Page::read(&sandbox.path("page.html")))
    };
    let (finished, page) = figures("table.csv --cutoff 0.1");
    finished.says("LeapsAndBounds: not certified");
    page.shows("No strategy certified an answer").shows("so left out: LeapsAndBounds at 1.5, 2");

    for cell in ["0", "crash", "1e8"] {
        sandbox.write("one.csv", format!("instance,only\na,{cell}\n"));
        assert_eq!(figures("one.csv").1.charts(), 5);
    }
}

#[test]
fn bad_arguments_are_refused_and_the_table_is_kept() {
    let sandbox = sandbox();
    let before = std::fs::read(sandbox.path("table.csv")).unwrap();
    let refused =
        |args: &str| sandbox.leaps(&format!("figures table.csv --cutoff 9 {args}")).exits(2);
    refused("-o ./table.csv").says("would be lost");
    refused("-o missing/page.html").says("missing/page.html");
    refused("-o page.html --multipliers 2,1").says("multiplier is 1");
    assert_eq!(std::fs::read(sandbox.path("table.csv")).unwrap(), before);
    assert!(!sandbox.path("page.html").exists());
}

#[test]
fn an_exported_table_reads_back_with_the_same_names() {
    let sandbox = Sandbox::new();
    let configs = ["-factor=3 -x=a,b", "-factor=1 -y==1+1", "-mode=crash", "-mode=spin", ""];
    let search = "[search]\nstrategy = \"exhaustive\"\n[limits]\ncutoff = 0.1";
    sandbox.scenario(&configs, &[0.01, 0.02], search);
    sandbox.write("instances/=SUM(A1)", "0.01");
    sandbox.leaps("run scenario.toml --state job --cpu-budget 0.05 --workers 1").exits(3);
    let refusal = sandbox.leaps("export job --table").exits(2).says("of the table's 15 cells");
    assert_eq!(refusal.stdout, "");
    sandbox.leaps("export job --table --partial").exits(2);
    sandbox.leaps("resume job --cpu-budget 0.23 --workers 1").exits(3);
    let partial = sandbox.leaps("export job --table --partial").exits(0).says("first 1 of the 3");

    let result = sandbox.leaps("resume job --cpu-budget unlimited --json").exits(0).json();
    let table = sandbox.leaps("export job --table").exits(0).says("--cutoff 0.1").stdout;
    assert_eq!(partial.stdout.lines().collect::<Vec<_>>(), table.lines().collect::<Vec<_>>()[..2]);
    let rows = csv::ReaderBuilder::new().has_headers(false).from_reader(table.as_bytes());
    let rows: Vec<_> = rows.into_records().map(Result::unwrap).collect();
    assert!(rows.iter().flatten().all(|cell| !cell.starts_with(['=', '+', '-', '@'])));
    assert_eq!((&rows[0][1], &rows[0][5]), ("'-factor=3 -x=a,b", "(no arguments)"));
    assert_eq!((&rows[3][0], &rows[3][3], &rows[3][4]), ("'=SUM(A1)", "crash", "timeout"));

    sandbox.write("table.csv", &table);
    let replayed = "simulate table.csv --strategy exhaustive --cutoff 0.1 --json";
    let replayed = sandbox.leaps(replayed).exits(0).json();
    for field in ["index", "capped_mean"] {
        assert_eq!(replayed["best"][field], result["best"][field]);
    }
    sandbox.write("first.csv", table.replace("timeout", "0").replace("crash", "0.09"));
    let replayed = "simulate first.csv --strategy exhaustive --cutoff 0.1 --json";
    assert_eq!(sandbox.leaps(replayed).exits(0).json()["best"]["args"], json!(["-mode=spin"]));
}

#[test]
#[ignore = "needs the shared runtime tables"]
fn procrastination_costs_what_the_authors_program_does() {
    let published =
        [("x264", 14, 7_696_392.0, 4_741_472.0), ("imagemagick", 32, 1_106_665.0, 696_844.0)];
    for (name, answer, restart, resume) in published {
        let table = shared(&format!("tables/{name}.csv"));
        let settings = "--strategy procrastination --draw cyclic --kappa0 0.01 --kappa-max 10000";
        let command = format!("simulate {table:?} {settings} --json");
        let result = Sandbox::new().leaps(&command).exits(0).json();
        assert_eq!(result["best"]["index"], answer);
        assert!((number(&result["paper_cost"]["restart"]) / restart - 1.0).abs() < 0.02);
        assert!((number(&result["paper_cost"]["resume"]) / resume - 1.0).abs() < 0.02);
    }
}

#[test]
fn the_shipped_table_is_certified_under_its_cutoff() {
    let command = format!("simulate {:?} --cutoff 0.2 --json", fixture("tables/minisat.csv"));
    let result = Sandbox::new().leaps(&command).exits(0).json();
    assert_eq!((&result["configurations"], &result["instances"]), (&json!(216), &json!(110)));
    assert_eq!(result["best"]["args"][0], "-ccmin-mode=1");
}

use super::support::assert_refused;
use crate::formats::InputError;
use crate::formats::table::{self, RuntimeTable};
use leaps_engine::{Cpu, Table};
use std::fs;

const TIMEOUT: Cpu = Table::TIMEOUT;
const CRASH: Cpu = Table::CRASH;

fn csv(content: &str, cutoff: Option<f64>) -> Result<RuntimeTable, InputError> {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, content).unwrap();
    table::read(file.path(), cutoff.map(Cpu::from_secs))
}

fn aslib(description: &str, rows: &str, cutoff: Option<f64>) -> Result<RuntimeTable, InputError> {
    let folder = tempfile::tempdir().unwrap();
    let header = "% runs\n@relation r\n@attribute instance_id string\n@ATTRIBUTE repetition numeric\n\
                  @attribute algorithm string\n@attribute nodes numeric\n@attribute 'PAR10' numeric\n\
                  @attribute runstatus {ok, timeout}\n\n@data\n";
    fs::write(folder.path().join("algorithm_runs.arff"), format!("{header}{rows}")).unwrap();
    fs::write(folder.path().join("description.txt"), description).unwrap();
    table::read(folder.path(), cutoff.map(Cpu::from_secs))
}

#[test]
fn spreadsheet_spellings_give_the_same_table() {
    let clean = csv("instance,a,b\nx,0.5,timeout\ny,crash,2\nz,0,11\n", Some(10.0)).unwrap();
    assert_eq!(clean.configs, ["a", "b"]);
    assert_eq!(clean.instances, ["x", "y", "z"]);
    let secs = Cpu::from_secs;
    assert_eq!(clean.cells, [secs(0.5), TIMEOUT, CRASH, secs(2.0), Cpu::ZERO, TIMEOUT]);
    for content in [
        "Runs, May\n\nInstance;a;b\nx;0,500;TIMEOUT\n;;\ny;Crash;2\nz;0;11",
        "instance\ta\tb\t\nx\t0,5\ttimeout\t\ny\tcrash\t2e0\t\nz\t0\t11\t\n",
        "\"instance\",\"a\",\"b\"\n\"x\",\"0,5\",\"timeout\"\ny , crash , 2\nz,0,11\n",
        "a;b;instance\n0,5;timeout;x\ncrash;2.0;y\n0;11;z",
        ",a,b\nx,.5,timeout\ny,crash,2\nz,0,inf\n",
    ] {
        assert_eq!(csv(content, Some(10.0)).unwrap(), clean, "{content}");
    }
}

#[test]
fn a_bad_table_is_refused_at_the_cell() {
    for (content, expected) in [
        ("instance,a,b\n\nx,1,timeout", ":3:5: `timeout` for `b` on `x` needs the time limit"),
        ("instance,a,b\nx,1,timeout", "--cutoff"),
        ("instance,a,b\nx,,1", ":2:3: an empty cell for `a`"),
        ("instance,a,b\n\"x,y\",1,-2", ":2:9: `-2`"),
        ("instance,a\nx,NaN", "is not a time"),
        ("instance,a\nx,1e300", "too large"),
        ("instance,a,b\nx,1", "has 2 cells, but the header has 3"),
        ("instance,a\nx,0,5", "has 3 cells, but the header has 2"),
        ("instance,a\nx,\"1,250\"", "thousands separator"),
        ("instance;a;b\nx;1.250;0,5", "mixes points and commas"),
        ("instance,a,a\nx,1,1", ":1:12: two columns are named `a`"),
        ("x,1,2\ny,3,4", "starts with a header"),
        ("instance,a\nx,1\nTotal,1", ":3:1: `Total` looks like a summary"),
        ("instance,a\n", "no rows"),
        ("\n", "empty"),
    ] {
        assert_refused(csv(content, None), expected);
    }
}

#[test]
fn aslib_repetitions_become_rows_and_gaps_are_left_out() {
    let description = "performance_measures:\n- nodes\n- PAR10\nalgorithm_cutoff_time: 100\n\
                       performance_type:\n  - solution_quality\n  - runtime\n";
    let rows = "'x,1',1,a,7,0,ok\n'x,1',1,b,7,1000,timeout\n'x,1',2,b,7,1000,ok\n'x,1',2,a,7,?,memout\n\
                y,1,a,7,3,ok\ny,1,b,7,?,ok\nz,1,a,7,60,ok\nz,1,b,7,4,ok\n";
    let table = aslib(description, rows, Some(500.0)).unwrap();
    let secs = Cpu::from_secs;
    assert_eq!(table.instances, ["x,1#1", "x,1#2", "z#1"]);
    assert_eq!(table.cells, [Cpu::ZERO, TIMEOUT, CRASH, TIMEOUT, secs(60.0), secs(4.0)]);
    assert_eq!(table.cutoff, Some(secs(100.0)));
    assert!(table.warnings[0].contains("left out 1 of 4 rows"), "{:?}", table.warnings);
    assert_eq!(aslib(description, rows, Some(50.0)).unwrap().cells[4], TIMEOUT);
}

#[test]
fn a_bad_aslib_folder_is_refused() {
    let run = "x,1,a,7,1,ok\n";
    assert_refused(aslib("performance_type: solution_quality", run, None), "solution quality");
    assert_refused(aslib("algorithm_cutoff_time: '?'", "x,1,a,7,1,timeout", None), "--cutoff");
    assert_refused(aslib("", &run.repeat(2), None), ":12:1: an earlier row");
    assert_refused(aslib("", "x,1,a,7,1,fine", None), ":11:11: `fine`");
    assert_refused(aslib("", "x,1,a,7,1", None), "needs 6 cells");
}

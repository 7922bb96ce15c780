use super::support::assert_refused;
use crate::formats::InputError;
use crate::formats::table::{self, RuntimeTable};
use leaps_engine::{Cpu, FailureKind, Table};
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
    assert_eq!(
        table.cells,
        [Cpu::ZERO, TIMEOUT, Table::out_of_memory(Cpu::ZERO), TIMEOUT, secs(60.0), secs(4.0)]
    );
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

#[test]
fn a_memout_keeps_its_time_up_to_the_cutoff() {
    let rows = "x,1,a,7,30,memout\nx,1,b,7,1000,memout\nx,1,c,7,5,crash";
    let cells = aslib("algorithm_cutoff_time: 100", rows, None).unwrap().cells;
    let expected =
        [(FailureKind::Memory, 30.0), (FailureKind::Memory, 100.0), (FailureKind::Crash, 0.0)];
    let failures = Vec::from_iter(cells.into_iter().map(Table::failure));
    assert_eq!(failures, expected.map(|(kind, secs)| Some((kind, Cpu::from_secs(secs)))));
}

#[test]
fn other_layouts_give_the_same_table() {
    let clean = csv("instance,a,b\nx,0.5,timeout\ny,crash,2\n", Some(10.0)).unwrap();
    for (content, warning) in [
        ("instance,config,runtime\nx,a,0.5\nx,b,timeout\ny,a,crash\ny,b,2", ""),
        ("Solver;CPU time (s);Benchmark\na;0,5;x\na;crash;y\nb;11;x\nb;2;y", ""),
        ("file,algo,time_ms,status\nx,a,500,SAT\nx,b,,time out\ny,a,3,error\ny,b,2000,ok", ""),
        (
            "run,instance,args,seed,cpu,runtime\n1,x,a,7,9,.5\n2,x,b,8,9,99\n3,y,a,9,9,crash\n4,y,b,1,9,2",
            "`cpu`",
        ),
        ("graph,heuristic,t\nx,a,0.5\nx,b,timeout\ny,a,crash\ny,b,2", ""),
        ("instance,,a,,b\nx,,0.5,,timeout\ny,,crash,,2", ""),
        ("Problem,Seed,a,b\nx,1,0.5,timeout\ny,2,crash,2", "no runtimes: `Seed`"),
        ("seed,name,a,b,why\n1,x,0.5,timeout,too hard\n2,y,crash,2", "`seed`, `why`"),
        (",instance,a,b,Notes,Mean\n0,x,0.5,timeout,7,1\n1,y,crash,2,,1", "`Notes`, `Mean`"),
        ("instance,a,best,b\nx,0.5,0.5,timeout\ny,crash,2,2", "left out `best`"),
    ] {
        let table = csv(content, Some(10.0)).unwrap_or_else(|error| panic!("{error}"));
        let warnings = table.warnings.concat();
        assert!(
            warnings.contains(warning) && warning.is_empty() == warnings.is_empty(),
            "{warnings}"
        );
        assert_eq!(RuntimeTable { warnings: Vec::new(), ..table }, clean, "{content}");
    }
}

#[test]
fn configurations_may_be_numbered_or_named_like_other_columns() {
    for (content, configs) in [
        ("query,0,1\nq,1,2", ["0", "1"]),
        ("graph,16,64\ng,1.5,2", ["16", "64"]),
        ("instance,0.5,0.9\nq,1,2", ["0.5", "0.9"]),
        ("instance,--seed,best\nq,1,2", ["--seed", "best"]),
        ("sql,file,memory\nq,1,2", ["file", "memory"]),
        ("instance,cpu,gpu\nq,1,2", ["cpu", "gpu"]),
    ] {
        assert_eq!(csv(content, None).unwrap().configs, configs);
    }
}

#[test]
fn repeated_runs_become_rows_and_gaps_are_left_out() {
    let runs = "instance,config,time\nx,0,1\nx,0,2\nx,1,3\nx,1,4\ny,0,5";
    let table = csv(runs, None).unwrap();
    assert_eq!(table.instances, ["x#1", "x#2"]);
    assert_eq!(table.cells, [1.0, 3.0, 2.0, 4.0].map(Cpu::from_secs));
    assert!(table.warnings[0].contains("left out 1 of 3 rows"), "{:?}", table.warnings);
}

#[test]
fn an_ambiguous_layout_is_refused() {
    for (content, expected) in [
        ("instance,k,t\nx,0,8.5\nx,1,3\ny,0,9.5\ny,1,4", ":1:10: the layout is ambiguous: `k`"),
        ("instance,rng,a,b\nx,7,1.5,2\nx,9,1,2\ny,7,3,4\ny,9,3,5", "name it `seed`"),
        ("instance,n,a\nw,1,.5\nx,2,.5\ny,3,.5\nz,4,.5", "`n` counts the rows"),
        ("instance,config,cpu,wall\nx,a,1,2", "each of `cpu`, `wall` could be the time"),
        ("instance,alpha,beta,time\nx,1,1,5\nx,1,2,6", "could tell the configuration"),
        ("instance,config,time,status\nx,a,1,fine", ":2:7: the status `fine`"),
        ("a.cnf,1,2\nb.cnf,3.5,4", "rename its first column to `instance`"),
        ("instance;config;ms\nx;a;2.000", "may separate thousands"),
        ("instance,,a\nx,1,2", "this column has no name"),
        ("instance,seed\nx,1", "no column holds runtimes"),
    ] {
        assert_refused(csv(content, None), expected);
    }
    let sizes = csv("instance,size,a\nx,70,.5\ny,9,.5\nz,12,.5", None).unwrap();
    assert!(sizes.warnings[0].contains("`size` alone holds whole numbers"), "{sizes:?}");
}

#[test]
fn words_in_headings_tell_seeds_sizes_units_and_failures() {
    let clean = csv("instance,a,b\nx,0.5,timeout\ny,crash,2\n", Some(10.0)).unwrap();
    for content in [
        "instance,shuffleSeed,a,Disk (GB),b,timeout\nx,4,.5,.1,timeout,10\ny,4,crash,.2,2,10",
        "instance,a (us),b_sec\nx,500000,timeout\ny,crash,2",
        "instance,a_time,a_exit_code,b,status b\nx,.5,0,1,timeout\ny,.1,-11,2,ok",
        "instance,config,runtime_ns\nx,a,5e8\nx,b,9e13\ny,a,crash\ny,b,2e9",
        "instance,config,time,returncode,timed_out\nx,a,.5,10,0\nx,b,1,137,1\ny,a,.1,134,0\ny,b,2,0,0",
        "instance,config,time,is_success,rc\nx,a,.5,True,30\nx,b,11,1,0\ny,a,.1,False,1\ny,b,2,yes,0",
        "instance,config,time,rinc\nx,a,.5,1\nx,b,11,2\ny,a,crash,1\ny,b,2,2",
    ] {
        let table = csv(content, Some(10.0)).unwrap_or_else(|error| panic!("{content}: {error}"));
        assert_eq!(table.cells, clean.cells, "{content}");
    }
    let names = ["-rnd-seed=3", "run --status", "size_16", "timeout_5", "-t 5 ms"];
    let table = csv(&format!("instance,{}\nx,1,2,3,4,5", names.join(",")), None).unwrap();
    assert_eq!(table.configs, names);
}

#[test]
fn words_in_headings_that_leave_a_doubt_are_refused() {
    for (content, expected) in [
        ("instance,num_vars,a\nx,3,.5", "`num_vars` seems to hold no runtimes"),
        ("instance,fixed_seed,a\nx,.3,.5", "`fixed_seed` seems to hold no runtimes"),
        ("instance,a_ms,b\nx,300,.5", "`a_ms` may end with the unit"),
        ("instance,a,b,crashed\nx,1,2,true", "but not whose"),
        ("instance,config,time_min\nx,a,1\nx,b,2", "unclear unit"),
        ("instance,config,time,exit_code\nx,a,1,3", "add a column `status`"),
        ("instance,config,time,success\nx,a,1,", "write `true` or `false`"),
        ("instance,solver,decay,time\nx,a,.8,1\nx,a,.9,2\ny,a,.7,1", "`decay` differs"),
        ("instance,solver,run,cache_mb,time\nx,a,1,8,1\nx,a,2,16,2", "`cache_mb` differs"),
    ] {
        assert_refused(csv(content, None), expected);
    }
}

#[test]
fn benchexecs_run_sets_are_configurations_and_wrong_verdicts_are_failures() {
    let content = "tool\t\tV\tV\tV\tV\nrun set\t\tbmc\tbmc\tkind\tkind\n\
        ../t/\t\tstatus\tcputime (s)\tstatus\tcputime (s)\n\
        a.c\ttrue\ttrue\t2.5\tfalse(reach)\t0.1\nb.c\tfalse\tTIMEOUT (true)\t11\tfalse(reach)\t3\n\
        c.c\ttrue\tERROR (7)\t0.2\tunknown\t0.2\nd.c\ttrue\t\t\ttrue\t1\n";
    let table = csv(content, Some(10.0)).unwrap();
    assert_eq!(
        (table.configs, table.warnings.len()),
        (vec!["bmc".to_owned(), "kind".to_owned()], 1)
    );
    assert_eq!(
        table.cells,
        [Cpu::from_secs(2.5), CRASH, TIMEOUT, Cpu::from_secs(3.0), CRASH, CRASH]
    );
    assert_eq!(csv(&content.to_uppercase(), Some(10.0)).unwrap().cells, table.cells);
    let strange = csv(&content.replace("unknown", "solved"), Some(10.0)).unwrap();
    assert!(strange.warnings.join("").contains("count as failures: `solved`"));
    assert_refused(csv(content, None), ":5:11: a timeout needs the time limit");
}

#[test]
fn hyperfines_statistics_are_no_configurations() {
    let head = "command,mean,stddev,median,user,system,min,max";
    let scan = format!(
        "{head},parameter_input,parameter_n\nz -1 x,3,0,3,1,0,3,3,x,1\nz -2 x,2,0,2,1,0,2,2,x,2\n"
    );
    let json = r#"{"results": [{"command": "z -1 x", "mean": 3, "parameters": {"input": "x", "n": "1"}},
        {"command": "z -2 x", "mean": 2.0, "exit_codes": [0, 0], "parameters": {"input": "x", "n": "2"}}]}"#;
    let table = csv(&scan, None).unwrap();
    assert_eq!(table, csv(json, None).unwrap());
    assert_eq!(
        (table.configs.join(" "), table.instances.join(" ")),
        ("n=1 n=2".into(), "x".into())
    );
    assert_eq!(
        csv(&json.replace("[0, 0]", "[0, 1]"), None).unwrap().cells,
        [Cpu::from_secs(3.0), CRASH]
    );
    let retyped = scan.replace("mean", "MEAN").replace("parameter_", "Parameter ");
    assert_eq!(csv(&retyped, None).unwrap(), table);
    assert_refused(csv(&scan.replace("command", "what"), None), "needs one column `command`");
    let plain = csv(&format!("{head}\nsort a,3,0,3,1,0,3,3\nsort -u a,2,0,2,1,0,2,2\n"), None);
    assert_eq!(plain.unwrap().configs, ["sort a", "sort -u a"]);
    assert_refused(
        csv("| Command | Mean [ms] | Relative |\n|:--|--:|--:|\n", None),
        "--export-csv",
    );
}

#[test]
fn optunas_trials_are_runs() {
    let content = ",number,value,duration,params_depth,params_mode,user_attrs_instance,state\n\
        0,0,1.5,0 days,2,x,p,COMPLETE\n1,1,,0 days,3,,p,FAIL\n2,2,0.1,0 days,4,x,p,PRUNED\n";
    let table = csv(content, None).unwrap();
    assert_eq!(
        (table.configs.join("|"), table.instances.join("|")),
        ("depth=2 mode=x|depth=3".into(), "p".into())
    );
    assert_eq!(table.cells, [Cpu::from_secs(1.5), CRASH]);
    assert_refused(csv(&content.replace("value", "values_0"), None), "needs one column `value`");
}

//! A service that hosts two jobs. Kill it with SIGKILL and start it again, and both go on.
//!
//! `cargo run -p leaps-engine --example service -- STATE_DIR`
//!
//! The solver is this same program: a Shell sort, whose parameter is the ratio between its gaps.

use leaps_engine::{
    Adapter, AdapterError, Config, Event, Handle, Instance, Invocation, Job, Run, Tuner,
};
use std::error::Error;
use std::path::Path;

struct ShellSort;

impl Adapter for ShellSort {
    fn command(&mut self, run: &Run<'_>) -> Result<Invocation, AdapterError> {
        let mut invocation = Invocation::new(std::env::current_exe()?, &run.config.args);
        invocation.args.push(run.instance.into());
        Ok(invocation)
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    leaps_engine::serve_keeper_if_asked();

    match &std::env::args().skip(1).collect::<Vec<_>>()[..] {
        [_, ratio, length] => sort(ratio.parse()?, length.parse()?),
        [dir] => serve(Path::new(dir))?,
        _ => return Err("usage: service STATE_DIR".into()),
    }
    Ok(())
}

fn serve(dir: &Path) -> Result<(), Box<dyn Error>> {
    let jobs = [
        ("short", start(&dir.join("short"), 20_000)?),
        ("long", start(&dir.join("long"), 60_000)?),
    ];
    std::thread::scope(|scope| {
        for (name, job) in &jobs {
            scope.spawn(move || job.events().iter().for_each(|event| log(name, &event)));
        }
    });
    for (name, job) in jobs {
        let summary = job.join()?;
        let args = summary.best.as_ref().map(|best| best.args.join(" ")).unwrap_or_default();
        println!("{name}: {:?} {args}, {} lost", summary.state, summary.cpu.lost);
    }
    Ok(())
}

/// The same call starts a new job and resumes an old one.
fn start(dir: &Path, length: usize) -> Result<Handle, leaps_engine::Error> {
    let configs = ["1.05", "2.3", "200"].map(|ratio| Config::new(["--ratio", ratio]));
    let instances = (0..12).map(|step| Instance::new((length + 1_000 * step).to_string()));
    let mut job = Job::new(configs.into(), instances.collect());
    job.limits.workers = Some(1);
    Tuner::open_or_create(dir, job)?.spawn(ShellSort)
}

fn log(name: &str, event: &Event) {
    match event {
        Event::Progress(now) => eprintln!("{name}: {} slices, {} spent", now.slices, now.cpu.spent),
        Event::Warning(warning) => eprintln!("{name}: warning: {warning}"),
        _ => {}
    }
}

fn sort(ratio: f64, length: u64) {
    let scramble = |n: u64| (n * n).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let mut numbers: Vec<u64> = (0..length).map(scramble).collect();
    let mut gap = numbers.len();
    while gap > 1 {
        gap = ((gap as f64 / ratio) as usize).max(1);
        for start in gap..numbers.len() {
            let mut at = start;
            while at >= gap && numbers[at - gap] > numbers[at] {
                numbers.swap(at - gap, at);
                at -= gap;
            }
        }
    }
    assert!(numbers.is_sorted());
}

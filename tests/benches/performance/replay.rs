//! The speed of `leaps simulate`, and how busy it keeps many workers.

use crate::measure::{leaps, median, peak_memory};
use leaps_tests::{Sandbox, shared};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::fmt::Write;

pub fn public_table() {
    let table = shared("tables/x264.csv");
    if !table.exists() {
        return println!("  skipped: there is no {}", table.display());
    }
    let (sandbox, command) = (Sandbox::new(), format!("simulate {table:?} --kappa0 0.01"));
    println!("  x264: {:.3} s", median((0..9).map(|_| leaps(&sandbox, &command).secs)));
}

/// 972 × 20,118 log-normal times of a second and more, cut off at 900 s like the paper's.
fn paper_sized_table() -> String {
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let mut log_normal = |spread: f64| {
        let normal: f64 = (0..3).map(|_| rng.random_range(-1.0..1.0)).sum();
        (spread * normal).exp()
    };
    let speeds: Vec<f64> = (0..972).map(|_| log_normal(0.7)).collect();
    let mut csv = (0..972).fold("instance".to_owned(), |row, config| row + &format!(",c{config}"));
    for instance in 0..20_118 {
        let size = 15.0 * log_normal(1.3);
        csv += &format!("\ni{instance}");
        for speed in &speeds {
            match 1.0 + size * speed * log_normal(0.6) {
                secs if secs > 900.0 => csv += ",timeout",
                secs => write!(csv, ",{secs:.3}").expect("writing to memory"),
            }
        }
    }
    csv
}

pub fn paper_size() {
    let sandbox = Sandbox::new();
    sandbox.write("table.csv", paper_sized_table());
    for strategy in ["leaps-and-bounds", "audit"] {
        for workers in [1.0, 512.0] {
            let command = format!(
                "simulate table.csv --kappa0 1 --cutoff 900 --json --strategy {strategy} --workers {workers}"
            );
            let run = leaps(&sandbox, &command);
            let spent = run.number("/cpu/spent");
            println!(
                "  {strategy}, {workers} workers: {:.1} s, {:.0} MB; {:.1} CPU-days in {} slices, {:.1} % busy",
                run.secs,
                peak_memory(&sandbox, &command),
                spent / 86_400.0,
                run.number("/slices"),
                100.0 * spent / (workers * run.number("/wall"))
            );
        }
    }
}

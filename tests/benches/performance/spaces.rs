//! The search on measured tables of whole spaces. `SPACES` in the environment names their folder.

use leaps_tests::SpaceTable;

pub fn run() {
    let Some(folder) = std::env::var_os("SPACES") else {
        return println!("set SPACES to a folder of tables");
    };
    let seeds: u64 = std::env::var("SEEDS").map_or(10, |seeds| seeds.parse().expect("a number"));
    let files = std::fs::read_dir(folder).expect("a folder").flatten().map(|entry| entry.path());
    let mut files =
        Vec::from_iter(files.filter(|file| file.extension().is_some_and(|end| end == "pcs")));
    files.sort();
    let budgets = std::env::var("BUDGETS").unwrap_or("100 300 1000".to_owned());
    let budgets =
        Vec::from_iter(budgets.split(' ').map(|budget| budget.parse::<f64>().expect("a number")));
    let cells = Vec::from_iter(
        [0.0, 0.2].into_iter().flat_map(|noise| budgets.iter().map(move |&budget| (budget, noise))),
    );
    let print = |name: &str, logs: &[f64]| {
        println!(
            "{name:20}{}",
            String::from_iter(logs.iter().map(|log| format!("{:7.1}", 100.0 * log.exp_m1())))
        );
    };
    println!("Per cent slower than the best at {budgets:?} runs, without noise and with 0.2");
    let mut all = vec![0.0; cells.len()];
    for file in &files {
        let table = SpaceTable::read(file);
        let mean_log = |&(budget, noise): &(f64, f64)| {
            (0..seeds).map(|seed| table.tune(budget, noise, seed).ln()).sum::<f64>() / seeds as f64
        };
        let logs = Vec::from_iter(cells.iter().map(mean_log));
        print(&file.file_stem().unwrap_or_default().to_string_lossy(), &logs);
        all.iter_mut().zip(logs).for_each(|(sum, log)| *sum += log / files.len() as f64);
    }
    print("all", &all);
}

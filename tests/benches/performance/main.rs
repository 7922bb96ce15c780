//! The figures in docs/performance.md: `cargo bench -p leaps-tests [-- NAME...]`.

mod confirmation;
mod explore;
mod measure;
mod overhead;
mod replay;
mod report;
mod reuse;
mod scale;
mod soak;
mod spaces;

fn main() {
    let benchmarks: [(&str, fn()); 14] = [
        ("short-runs", overhead::short_runs),
        ("utilisation", overhead::utilisation),
        ("keepers", overhead::keepers),
        ("ceiling", scale::ceiling),
        ("resume", scale::resume),
        ("reuse", reuse::million_runs),
        ("replay", replay::public_table),
        ("paper-size", replay::paper_size),
        ("report", report::large_jobs),
        ("landscapes", explore::landscapes),
        ("explore-scale", explore::scale),
        ("spaces", spaces::run),
        ("confirmation", confirmation::run),
        ("soak", soak::run),
    ];
    let wanted: Vec<String> =
        std::env::args().skip(1).filter(|arg| !arg.starts_with('-')).collect();
    for (name, benchmark) in benchmarks {
        // The soak needs root and takes long.
        if wanted.is_empty() && name != "soak" || wanted.iter().any(|wanted| wanted == name) {
            println!("{name}");
            benchmark();
        }
    }
}

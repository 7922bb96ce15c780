//! The commands: one file or folder each, with its arguments.

mod check;
mod completions;
mod cutoff;
mod demo;
mod export;
mod export_settings;
mod figures;
mod generate;
mod import;
mod init;
mod inspect;
mod parent_process;
mod report;
mod resume;
mod reuse;
mod run;
mod sbatch;
mod serve;
mod service;
mod simulate;
mod space;
mod status;
mod stop;
mod trial;
mod validate;
mod worker;
mod workers;

use crate::terminal::error::{Result, Status};
use clap::{CommandFactory, Parser, Subcommand};

const EXIT_CODES: &str = "Exit codes: 0 done (for a job: certified); 2 bad input; 3 ended without a \
                          certificate; 75 interrupted and resumable; 1 anything else.";

/// Finds a solver's fastest parameter settings and proves the answer
#[derive(Parser)]
#[command(name = "leaps", bin_name = "leaps", version, after_help = EXIT_CODES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Also show the algorithm's own figures, such as θ, slices and suspended solvers
    #[arg(long, global = true, display_order = 900, help_heading = "Options")]
    verbose: bool,
}

#[derive(Subcommand)]
enum Command {
    /// Tune the embedded solver on generated instances; needs no file
    Demo(demo::Args),
    /// Write a commented scenario to start from
    Init(init::Args),
    /// Validate a scenario, try a run, and estimate the job's cost
    Check(check::Args),
    /// Start a job
    Run(run::Args),
    /// Go on with a job, or print its result if it is finished
    Resume(resume::Args),
    /// Let another program do the runs: ask and tell as JSON lines on the standard streams
    Serve(serve::Args),
    /// Show a job's progress or result, also while it runs
    Status(status::Args),
    /// Interrupt a running job
    Stop(stop::Args),
    /// Change the number of workers of a running job
    Workers(workers::Args),
    /// Show a job's stored algorithm state
    Inspect(inspect::Args),
    /// Write a job's answer as a settings file, or print its slices as CSV
    Export(export::Args),
    /// Compare the winner with the solver's defaults on other instances
    Validate(validate::Args),
    /// Print a systemd user unit that resumes a job after a reboot
    Service(service::Args),
    /// Analyse a job, running or finished, as text, JSON or one HTML page
    Report(report::Args),
    /// Run the same search and scheduler on a table of recorded runtimes
    Simulate(simulate::Args),
    /// Compare the strategies on a table, and draw the paper's figures
    Figures(figures::Args),
    /// Show what a parameter file allows
    Space(space::Args),
    /// Write a scenario from one of irace, SMAC or ParamILS
    Import(import::Args),
    /// Print a Slurm batch script that runs a job to its end
    Sbatch(sbatch::Args),
    /// Run solvers on this node for a job started with --slurm
    Worker(worker::Args),
    /// Print a shell's completion script
    Completions(completions::Args),
    /// Print the manual page, or write one for each command
    Man(completions::ManArgs),
    /// Write seeded SAT instances
    #[command(hide = true)]
    Generate(generate::Args),
}

/// Runs the command that this process's arguments name.
pub(crate) fn dispatch() -> Result<Status> {
    let Cli { command, verbose } = Cli::parse();
    crate::terminal::output::set_verbose(verbose);
    match command {
        Command::Demo(args) => demo::run(args),
        Command::Init(args) => init::run(args),
        Command::Check(args) => check::run(args),
        Command::Run(args) => run::run(args),
        Command::Resume(args) => resume::run(args),
        Command::Serve(args) => serve::run(args),
        Command::Status(args) => status::run(args),
        Command::Stop(args) => stop::run(args),
        Command::Workers(args) => workers::run(args),
        Command::Inspect(args) => inspect::run(args),
        Command::Export(args) => export::run(args),
        Command::Validate(args) => validate::run(args),
        Command::Service(args) => service::run(args),
        Command::Report(args) => report::run(args),
        Command::Simulate(args) => simulate::run(args),
        Command::Figures(args) => figures::run(args),
        Command::Space(args) => space::run(args),
        Command::Import(args) => import::run(args),
        Command::Sbatch(args) => sbatch::run(args),
        Command::Worker(args) => worker::run(args),
        Command::Completions(args) => completions::run(args, Cli::command()),
        Command::Man(args) => completions::man(args, Cli::command()),
        Command::Generate(args) => generate::run(args),
    }
}

#[test]
fn the_command_line_is_well_formed() {
    Cli::command().debug_assert();
}

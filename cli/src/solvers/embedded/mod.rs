//! The solver inside `leaps`: batsat, behind minisat's flags, output and exit codes.

pub(crate) mod instances;

use batsat::{BasicSolver, Lit, SolverInterface, SolverOpts, lbool};
use leaps_engine::{Adapter, AdapterError, Ended, Invocation, Run, Verdict};
use leaps_minisat_adapter::output::Status;
use leaps_minisat_adapter::{Minisat, dimacs, flags};
use nix::sys::resource::{UsageWho, getrusage};
use std::ffi::OsString;
use std::fmt::Write as _;
use std::io::{self, Write as _};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

/// The first argument that turns `leaps` into the solver.
pub(crate) const SUBCOMMAND: &str = "embedded-solver";
/// Stands in for a fingerprint. Change it with anything that changes the solver's search.
pub(super) const VERSION: &str = "batsat 0.6.0";

/// Runs the solver as a child process.
pub(super) struct EmbeddedAdapter {
    minisat: Minisat,
    job_version: String,
}

impl EmbeddedAdapter {
    pub(super) fn new(job_version: String) -> EmbeddedAdapter {
        // This names the running program even after its file has been replaced.
        let minisat = Minisat::new("/proc/self/exe").with_leading_args([SUBCOMMAND]);
        EmbeddedAdapter { minisat, job_version }
    }
}

impl Adapter for EmbeddedAdapter {
    fn command(&mut self, run: &Run<'_>) -> Result<Invocation, AdapterError> {
        if self.job_version != VERSION {
            let old = &self.job_version;
            let advice = "resume it with the release that started it";
            let cause = format!("this job has measured {old}, but this leaps embeds {VERSION}");
            return Err(format!("{cause}: {advice}").into());
        }
        self.minisat.command(run)
    }

    fn judge(&mut self, run: &Run<'_>, ended: &Ended<'_>) -> Result<Verdict, AdapterError> {
        self.minisat.judge(run, ended)
    }
}

/// Whether the embedded solver has minisat's flag `name`.
pub(crate) fn has_flag(name: &str) -> bool {
    Request::default().set(name, 0.0)
}

/// Solves `[FLAGS] INPUT [RESULT]`, the arguments after [`SUBCOMMAND`].
pub(crate) fn main(args: impl Iterator<Item = OsString>) -> ExitCode {
    // Otherwise `top` would show it as `exe`. The name is no part of the result.
    let _ = nix::sys::prctl::set_name(c"leaps-solver");
    match Request::parse(args).and_then(Request::solve) {
        Ok(status) => status.exit_code().into(),
        Err(refusal) => {
            // The exit code still tells the failure if nobody reads the message.
            let _ = writeln!(io::stderr(), "{refusal}");
            ExitCode::from(if matches!(refusal, Refusal::Parse(_)) { 3 } else { 1 })
        }
    }
}

#[derive(Debug, thiserror::Error)]
enum Refusal {
    #[error("ERROR! {0}")]
    Error(String),
    #[error("PARSE ERROR! {0}")]
    Parse(dimacs::Error),
}

#[derive(Default)]
struct Request {
    options: SolverOpts,
    is_quiet: bool,
    files: Vec<PathBuf>,
}

impl Request {
    fn parse(args: impl Iterator<Item = OsString>) -> Result<Request, Refusal> {
        let mut request = Request::default();
        for arg in args.skip_while(|arg| arg == SUBCOMMAND) {
            if !arg.as_encoded_bytes().starts_with(b"-") {
                request.files.push(arg.into());
                continue;
            }
            let arg = arg.to_string_lossy();
            let (flag, value) = flags::check(&arg).map_err(|e| Refusal::Error(e.to_string()))?;
            if !request.set(flag.name, value) {
                return Err(Refusal::Error(format!("the embedded solver has no `{arg}`")));
            }
        }
        Ok(request)
    }

    /// Returns whether there is such a flag. batsat has no preprocessor and no limits.
    fn set(&mut self, name: &str, value: f64) -> bool {
        let options = &mut self.options;
        match name {
            "luby" => options.luby_restart = value != 0.0,
            "rnd-init" => options.rnd_init_act = value != 0.0,
            "rnd-freq" => options.random_var_freq = value,
            "rnd-seed" => options.random_seed = value,
            "gc-frac" => options.garbage_frac = value,
            "rinc" => options.restart_inc = value,
            "var-decay" => options.var_decay = value,
            "cla-decay" => options.clause_decay = value,
            "rfirst" => options.restart_first = value as i32,
            "phase-saving" => options.phase_saving = value as i32,
            "ccmin-mode" => options.ccmin_mode = value as i32,
            "verb" => self.is_quiet = value == 0.0,
            _ => return false,
        }
        true
    }

    fn solve(self) -> Result<Status, Refusal> {
        let (input, result_file) = match self.files.as_slice() {
            [input] => (input, None),
            [input, result_file] => (input, Some(result_file)),
            _ => return Err(Refusal::Error(format!("usage: {SUBCOMMAND} [FLAGS] INPUT [RESULT]"))),
        };
        let mut solver = load(input, self.options)?;
        let (status, result) = match solver.solve_limited(&[]) {
            answer if answer == lbool::TRUE => (Status::Satisfiable, model_text(&solver)),
            answer if answer == lbool::FALSE => (Status::Unsatisfiable, "UNSAT\n".to_owned()),
            _ => (Status::Indeterminate, "INDET\n".to_owned()),
        };
        let statistics = if self.is_quiet { String::new() } else { statistics(&solver) };
        let report = format!("{statistics}{}\n", status.word());
        result_file
            .map_or(Ok(()), |path| std::fs::write(path, result))
            .and_then(|()| io::stdout().write_all(report.as_bytes()))
            .map_err(|cause| Refusal::Error(format!("Could not write the result: {cause}")))?;
        // Freeing every clause just before the exit would be charged to the configuration.
        std::mem::forget(solver);
        Ok(status)
    }
}

fn load(input: &Path, options: SolverOpts) -> Result<BasicSolver, Refusal> {
    let mut solver = BasicSolver::new(options, Default::default());
    let mut clause = Vec::new();
    let read = dimacs::read(input, |literal| {
        if literal == 0 {
            solver.add_clause_reuse(&mut clause);
            clause.clear();
        } else {
            clause.push(Lit::new(solver.var_of_int(literal.unsigned_abs() - 1), literal > 0));
        }
    });
    match read {
        Ok(_) => Ok(solver),
        Err(dimacs::Error::Io(cause)) => {
            Err(Refusal::Error(format!("Could not open file: {}: {cause}", input.display())))
        }
        Err(cause) => Err(Refusal::Parse(cause)),
    }
}

fn model_text(solver: &BasicSolver) -> String {
    let mut text = String::from("SAT\n");
    for (variable, &value) in (1..).zip(solver.get_model()) {
        let literal: i32 = if value == lbool::TRUE { variable } else { -variable };
        write!(text, "{literal} ").expect("writing to a string cannot fail");
    }
    text + "0\n"
}

fn statistics(solver: &BasicSolver) -> String {
    let user_time = getrusage(UsageWho::RUSAGE_SELF).map(|usage| usage.user_time());
    let secs = user_time.map_or(0.0, |time| time.tv_sec() as f64 + time.tv_usec() as f64 / 1e6);
    let rows = [
        ("restarts", solver.num_restarts().to_string()),
        ("conflicts", solver.num_conflicts().to_string()),
        ("decisions", solver.num_decisions().to_string()),
        ("propagations", solver.num_propagations().to_string()),
        ("CPU time", format!("{secs:.6} s")),
    ];
    rows.map(|(name, value)| format!("{name:<22}: {value}\n")).concat() + "\n"
}

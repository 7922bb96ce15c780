//! A scriptable solver for tests: `test-solver [-name=value]... [INSTANCE]...`
//!
//! An instance file holds more words of the same kind, which count as if they stood in its place.
//! A bare number, there or among the arguments, is `-secs`. The solver burns `secs` × every
//! `factor` seconds of CPU time, its own start included, and then does what `mode` says.
//!
//! | Option | Meaning |
//! |---|---|
//! | `secs=S`, `factor=F` | The CPU time to burn. |
//! | `log=FILE` | Appends `EVENT PID CPU_SECONDS ARGUMENTS` lines: `start`, `end` and `tick`. |
//! | `tick=S` | Logs a `tick` after every S seconds of CPU time. |
//! | `threads=N` | Burns on N threads. |
//! | `hold=MIB` | Holds this much memory throughout. |
//! | `print=TEXT`, `complain=TEXT` | Writes a line to stdout or stderr before the end. |
//! | `gate=FILE` | After burning, sleeps until FILE exists. With `announce=wait` it logs that. |
//! | `needs=FILE` | Exits with code 127 if FILE is missing at its start, and with 1 if at its end. |
//! | `term=ignore`, `term=exit` | Ignores SIGTERM, or answers it with exit code 1. |
//! | `via=child`, `setsid`, `double-fork`, `unwaited` | Works in such a descendant, and waits. |
//! | `mode=solve` (default) | Exits with the code `exit=N`, by default 0. |
//! | `mode=crash`, `abort` | Exits with code 3 and a message, or dies of SIGABRT. |
//! | `mode=sleep`, `spin`, `flood`, `hog` | Sleeps, burns, prints or allocates without end. |
//!
//! Other options are ignored, so they can tell configurations apart.

use nix::sys::signal::{SigHandler, Signal, signal};
use nix::time::{ClockId, clock_gettime};
use nix::unistd::{ForkResult, fork, setsid};
use std::fs::{self, File};
use std::hint::black_box;
use std::io::{self, Read, Write};
use std::path::Path;
use std::process::exit;
use std::time::Duration;
use std::{env, thread};

/// A hog stops here, so that a broken limit fails a test and not the machine.
const MOST_HOGGED_MIB: usize = 2048;

struct Options {
    arguments: String,
    values: Vec<(String, String)>,
}

impl Options {
    fn read() -> io::Result<Options> {
        let mut options = Options { arguments: String::new(), values: Vec::new() };
        for argument in env::args_os().skip(1) {
            let word = argument.to_string_lossy();
            options.arguments += &format!(" {word}");
            if word.starts_with('-') || word.parse::<f64>().is_ok() {
                options.add(&word);
            } else {
                fs::read_to_string(&argument)?
                    .split_whitespace()
                    .for_each(|word| options.add(word));
            }
        }
        Ok(options)
    }

    fn add(&mut self, word: &str) {
        let (name, value) = match word.trim_start_matches('-').split_once('=') {
            Some(assignment) => assignment,
            None if word.parse::<f64>().is_ok() => ("secs", word),
            None => return,
        };
        self.values.push((name.to_owned(), value.to_owned()));
    }

    fn all(&self, name: &str) -> impl Iterator<Item = &str> {
        self.values.iter().filter(move |(other, _)| other == name).map(|(_, value)| value.as_str())
    }

    fn text(&self, name: &str) -> Option<&str> {
        self.all(name).last()
    }

    fn number(&self, name: &str) -> Option<f64> {
        self.text(name).map(number)
    }

    fn log(&self, event: &str) -> io::Result<()> {
        let Some(path) = self.text("log") else { return Ok(()) };
        let line = format!("{event} {} {:.6}{}\n", std::process::id(), cpu(), self.arguments);
        File::options().append(true).create(true).open(path)?.write_all(line.as_bytes())
    }
}

fn number(text: &str) -> f64 {
    text.parse().unwrap_or_else(|_| panic!("{text} is not a number"))
}

fn cpu() -> f64 {
    let time = clock_gettime(ClockId::CLOCK_PROCESS_CPUTIME_ID).expect("Linux has this clock");
    Duration::from(time).as_secs_f64()
}

fn burn_until(secs: f64) {
    while cpu() < secs {
        (0..5_000).for_each(|step| _ = black_box(step));
    }
}

fn burn(options: &Options, secs: f64) -> io::Result<()> {
    thread::scope(|scope| {
        for _ in 1..options.number("threads").unwrap_or(1.0) as usize {
            scope.spawn(|| burn_until(secs));
        }
        let tick = options.number("tick").unwrap_or(f64::INFINITY);
        while cpu() + tick < secs {
            burn_until(cpu() + tick);
            options.log("tick")?;
        }
        burn_until(secs);
        Ok(())
    })
}

fn sleep_for_ever() -> ! {
    loop {
        thread::park();
    }
}

fn set_handler(which: Signal, handler: SigHandler) -> io::Result<()> {
    // SAFETY: the only handler in this program calls `_exit`, which is async-signal-safe.
    unsafe { signal(which, handler) }?;
    Ok(())
}

extern "C" fn exit_at_once(_: libc::c_int) {
    // SAFETY: `_exit` has no preconditions.
    unsafe { libc::_exit(1) }
}

fn is_child_of_fork() -> io::Result<bool> {
    // SAFETY: no thread has been started yet.
    Ok(matches!(unsafe { fork() }?, ForkResult::Child))
}

/// Does the work in a descendant, which sends its exit code through a pipe.
fn work_via(route: &str, options: &Options) -> io::Result<u8> {
    let (mut from_worker, mut to_parent) = io::pipe()?;
    if route == "unwaited" {
        set_handler(Signal::SIGCHLD, SigHandler::SigIgn)?;
    }
    if is_child_of_fork()? {
        if matches!(route, "setsid" | "double-fork") {
            setsid()?;
        }
        if route != "double-fork" || is_child_of_fork()? {
            to_parent.write_all(&[work(options)?])?;
        }
        exit(0);
    }
    drop(to_parent);
    let mut code = Vec::new();
    from_worker.read_to_end(&mut code)?;
    Ok(match nix::sys::wait::wait() {
        Ok(nix::sys::wait::WaitStatus::Signaled(_, signal, _)) => 128 + signal as u8,
        _ => code.first().copied().unwrap_or(1),
    })
}

fn work(options: &Options) -> io::Result<u8> {
    options.log("start")?;
    let lacks_file = || options.text("needs").is_some_and(|file| !Path::new(file).exists());
    if lacks_file() {
        eprintln!("test-solver: helper not found");
        return Ok(127);
    }
    let mut held = vec![vec![1_u8; (options.number("hold").unwrap_or(0.0) as usize) << 20]];
    black_box(&held);
    let factor: f64 = options.all("factor").map(number).product();
    burn(options, options.number("secs").unwrap_or(0.0) * factor)?;
    let is_held = || options.text("gate").is_some_and(|gate| !Path::new(gate).exists());
    if is_held() && options.text("announce") == Some("wait") {
        options.log("wait")?;
    }
    while is_held() {
        thread::sleep(Duration::from_millis(20));
    }
    if lacks_file() {
        eprintln!("test-solver: the licence server has gone");
        return Ok(1);
    }
    options.all("print").for_each(|line| println!("{line}"));
    options.all("complain").for_each(|line| eprintln!("{line}"));
    match options.text("mode").unwrap_or("solve") {
        "solve" => options.log("end").map(|()| options.number("exit").unwrap_or(0.0) as u8),
        "crash" => {
            eprintln!("test-solver: crashing as asked");
            options.log("end").map(|()| 3)
        }
        "abort" => std::process::abort(),
        "sleep" => sleep_for_ever(),
        "spin" => burn(options, f64::INFINITY).map(|()| 0),
        "flood" => loop {
            io::stdout().write_all("flood\n".repeat(4096).as_bytes())?;
        },
        "hog" => {
            held.extend((0..MOST_HOGGED_MIB).map(|_| black_box(vec![1; 1 << 20])));
            sleep_for_ever()
        }
        other => Err(io::Error::other(format!("{other} is not a mode"))),
    }
}

fn main() -> io::Result<()> {
    let options = Options::read()?;
    match options.text("term") {
        Some("ignore") => set_handler(Signal::SIGTERM, SigHandler::SigIgn)?,
        Some("exit") => set_handler(Signal::SIGTERM, SigHandler::Handler(exit_at_once))?,
        _ => {}
    }
    let code = match options.text("via") {
        Some(route) => work_via(route, &options)?,
        None => work(&options)?,
    };
    exit(code.into())
}

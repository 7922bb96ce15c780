//! Finds the programs that a command starts, also behind `env`, `sh -c` and their like.

use super::source::Source;
use crate::formats::quoted;
use crate::solvers::Launcher;
use crate::solvers::placeholders::BUILD;
use nix::unistd::{AccessFlags, access};
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

/// Programs that start the program which one of their arguments names.
#[rustfmt::skip]
const STARTERS: [&str; 14] = [
    "env", "exec", "command", "time", "timeout", "nice", "ionice", "nohup", "setsid", "stdbuf",
    "taskset", "numactl", "prlimit", "runsolver",
];
const SHELLS: [&str; 6] = ["sh", "bash", "dash", "zsh", "ksh", "ash"];
/// The beginnings of the names of programs whose first file is the real program.
const INTERPRETERS: [&str; 7] = ["python", "pypy", "perl", "ruby", "java", "node", "Rscript"];
/// A command follows these in a script.
const KEYWORDS: [&str; 9] = ["if", "then", "else", "elif", "while", "until", "do", "!", "{"];
/// These start nothing.
#[rustfmt::skip]
const BUILT_IN: [&str; 26] = [
    "fi", "done", "esac", "}", "for", "case", "cd", "export", "set", "unset", "exit", "read", "shift",
    "trap", "ulimit", "umask", "wait", "local", ":", "[", "[[", "test", "echo", "printf", "true",
    "false",
];

fn is_program(path: &Path) -> bool {
    path.is_file() && access(path, AccessFlags::X_OK).is_ok()
}

fn on_path(name: &str, folders: &OsStr) -> Option<PathBuf> {
    let paths = std::env::split_paths(folders).map(|folder| std::path::absolute(folder.join(name)));
    paths.flatten().find(|path| is_program(path))
}

/// Finds a program as a shell in `workdir` would, with `path` for `PATH` if there is one. Links
/// stay, since some programs read their name.
pub(super) fn find(
    source: &Source,
    name: &str,
    workdir: Option<&Path>,
    path: Option<&String>,
) -> Result<PathBuf, String> {
    let in_workdir = workdir.map(|dir| source.path_from(dir, name)).filter(|path| path.exists());
    let local = in_workdir.unwrap_or_else(|| source.path(name));
    let spacing = match name.contains(' ') {
        true => "; there is no shell, so each argument is an item of its own",
        false => "",
    };
    if name.contains('/') {
        let shown = local.display();
        return match () {
            () if is_program(&local) => Ok(local),
            () if local.is_file() => Err(format!("{shown} is not executable (try chmod +x)")),
            () => Err(format!("there is no program {shown}{spacing}")),
        };
    }
    let found = path.and_then(|folders| on_path(name, folders.as_ref()));
    let advice =
        if local.is_file() { &format!("; for the file here, write \"./{name}\"") } else { spacing };
    let found = found.or_else(|| on_path(name, &std::env::var_os("PATH")?));
    found.ok_or_else(|| format!("{} is not on PATH{advice}", quoted(name)))
}

/// What a command's program goes on to start.
#[derive(Default)]
pub(super) struct Behind {
    pub files: Vec<PathBuf>,
    /// The words that stand for a program that cannot be found.
    pub unknown: Vec<String>,
    folder: PathBuf,
    path: OsString,
}

impl Behind {
    pub(super) fn of(launcher: &Launcher) -> Behind {
        let own = launcher.setup.env.get("PATH").map(OsString::from);
        let path = own.or_else(|| std::env::var_os("PATH")).unwrap_or_default();
        let mut behind = Behind { folder: launcher.workdir.clone(), path, ..Behind::default() };
        behind.follow(&launcher.program.to_string_lossy(), &launcher.args, &[]);
        behind
    }

    fn locate(&self, word: &str) -> Option<PathBuf> {
        if !word.contains('/') {
            return on_path(word, &self.path);
        }
        Some(self.folder.join(word).components().collect())
            .filter(|path: &PathBuf| is_program(path))
    }

    /// Looks at the arguments of `program`. `given` are the `$0`, `$1`... of the script around it.
    fn follow(&mut self, program: &str, args: &[String], given: &[String]) {
        let name = program.rsplit('/').next().unwrap_or(program);
        let is_flag = |word: &&String| word.starts_with('-');
        let script_flag =
            |word: &String| is_flag(&word) && !word.starts_with("--") && word.ends_with('c');
        if STARTERS.contains(&name) {
            // Its own flags may have values, such as a time.
            let first = (0..args.len()).find(|&at| {
                self.note_assignment(&args[at]);
                args[at].starts_with('$') || self.locate(&args[at]).is_some()
            });
            match first {
                Some(first) => self.command(&args[first..], given),
                None if args.is_empty() => {}
                None => self.unknown.push(name.to_owned()),
            }
        } else if SHELLS.contains(&name)
            && let Some([script, given @ ..]) =
                args.iter().position(script_flag).map(|at| &args[at + 1..])
        {
            for command in commands_in(script) {
                match shlex::split(command) {
                    Some(words) => self.command(&words, given),
                    None => self.unknown.push(command.trim().to_owned()),
                }
            }
        } else if SHELLS.contains(&name) || INTERPRETERS.iter().any(|known| name.starts_with(known))
        {
            let file = args.iter().find(|word| !is_flag(word)).map(|word| self.folder.join(word));
            self.files
                .extend(file.filter(|file| file.is_file()).map(|file| file.components().collect()));
        }
    }

    /// Whether `word` sets a variable.
    fn note_assignment(&mut self, word: &str) -> bool {
        let is_name =
            |name: &str| name.chars().all(|sign| sign.is_ascii_alphanumeric() || sign == '_');
        let Some((name, value)) = word.split_once('=').filter(|(name, _)| is_name(name)) else {
            return false;
        };
        if name == "PATH" {
            let folders = value.replace("$PATH", &self.path.to_string_lossy());
            let folders = std::env::split_paths(&folders).map(|folder| self.folder.join(folder));
            self.path = std::env::join_paths(folders).unwrap_or_default();
        }
        true
    }

    fn command(&mut self, words: &[String], given: &[String]) {
        let [first, rest @ ..] = words else { return };
        let number = match first.strip_prefix('$') {
            Some("@" | "*") => Some(1),
            number => number.and_then(|number| number.parse().ok()),
        };
        if let Some(words) = number.and_then(|number: usize| given.get(number..)) {
            return self.command(words, &[]);
        }
        if self.note_assignment(first) || KEYWORDS.contains(&first.as_str()) {
            return self.command(rest, given);
        }
        match (first.as_str(), rest) {
            ("cd", [folder, ..]) => self.folder.push(folder),
            ("export", _) => rest.iter().for_each(|word| _ = self.note_assignment(word)),
            (word, _)
                if BUILT_IN.contains(&word)
                    || word.starts_with(['<', '>'])
                    || word.starts_with(BUILD) => {}
            (word, _) => {
                match self.locate(word) {
                    Some(program) => self.files.push(program),
                    None if STARTERS.contains(&word) => {}
                    None => self.unknown.push(word.to_owned()),
                }
                self.follow(word, rest, given);
            }
        }
    }
}

/// The simple commands of a script: its parts between operators that are not in quotes.
fn commands_in(script: &str) -> impl Iterator<Item = &str> {
    let (mut quote, mut last) = (None, ' ');
    script.split(move |character| {
        let before = std::mem::replace(&mut last, character);
        match (quote, character) {
            _ if before == '\\' => {}
            (None, '"' | '\'') => quote = Some(character),
            (Some(open), _) if open == character => quote = None,
            (None, '&') => return !matches!(before, '<' | '>'),
            (None, ';' | '|' | '(' | ')' | '`' | '\n') => return true,
            _ => {}
        }
        false
    })
}

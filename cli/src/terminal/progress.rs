//! Progress on standard error: a live display on a terminal, and plain lines anywhere else.

use super::wrap::{self, PASTE};
use super::{answer, output, speedup, stage, text};
use console::Term;
use indicatif::{ProgressBar, ProgressStyle};
use leaps_engine::{Cpu, Measure, Summary};
use parking_lot::Mutex;
use std::time::{Duration, Instant};

/// The pause between two plain lines grows to this, so that the log of a long job stays short.
const LONGEST_PAUSE: Duration = Duration::from_secs(600);
const LAYOUT: &str = "{prefix}\n{spinner} [{wide_bar}] {percent:>2} %\n{msg}";
const STEPS: u64 = 10_000;
const TICK: Duration = Duration::from_millis(120);
/// While the work is unknown, the bar creeps towards this share, and is halfway after this long.
const EARLY: (f64, f64) = (0.2, 3.0);

/// A bar between two texts or, off a terminal, a line now and then.
struct Display {
    bar: ProgressBar,
    next_line: Instant,
    pause: Duration,
}

impl Display {
    fn new() -> Display {
        let style = ProgressStyle::with_template(LAYOUT).expect("the layout is valid");
        let bar = ProgressBar::new(STEPS).with_style(style.progress_chars("█▉▊▋▌▍▎▏ "));
        let pause = Duration::from_secs(1);
        Display { bar, next_line: Instant::now() + pause, pause }
    }

    fn show(&mut self, title: &str, share: f64, details: &[String]) {
        if let Some(width) = output::width(&Term::stderr()).filter(|_| !self.bar.is_hidden()) {
            let fit = |line: &str| match output::safe_lines(line) {
                line if line.starts_with(PASTE) => wrap::shortened(&line, width),
                line => wrap::prose(&line, width),
            };
            self.bar.set_prefix(fit(title));
            self.bar.set_message(Vec::from_iter(details.iter().map(|it| fit(it))).join("\n"));
            self.bar.set_position((share.min(0.99) * STEPS as f64) as u64);
            self.bar.tick();
        } else if Instant::now() >= self.next_line {
            let details = Vec::from_iter(details.iter().map(|line| line.trim_start()));
            output::note(format!("{title} | {}", details.join(" | ")));
            self.pause = self.pause.mul_f64(1.5).min(LONGEST_PAUSE);
            self.next_line = Instant::now() + self.pause;
        }
    }
}

impl Drop for Display {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}

/// What the display is about.
#[derive(Clone, Debug)]
pub(crate) enum Subject {
    Job,
    /// A validation, under this title. Its own leader would only confuse.
    Comparison(String),
}

pub(crate) struct Progress {
    display: Display,
    subject: Subject,
    /// The bar's share, and the job's seconds at that point.
    shown: Option<(f64, f64)>,
    has_told_budget: bool,
}

impl Progress {
    pub(crate) fn new(subject: Subject) -> Progress {
        Progress { display: Display::new(), subject, shown: None, has_told_budget: false }
    }

    pub(crate) fn show(&mut self, summary: &Summary) {
        if let Some(budget) = text::own_budget(summary).filter(|_| !self.has_told_budget) {
            self.aside(|| output::note(budget));
            self.has_told_budget = true;
        }
        let (title, mut details) = match &self.subject {
            Subject::Job => (capitalised(&stage::in_words(summary)), leader(summary)),
            Subject::Comparison(title) => (title.clone(), Vec::new()),
        };
        let (spent, wall) = (summary.cpu.spent, Cpu::from(summary.wall));
        let left = text::time_left(summary);
        details.push(match output::is_verbose() {
            true => format!("Time left: {left}. {}", text::spending(summary)),
            false => format!("Time left: {left}. The solvers have had {spent} in {wall}."),
        });
        details.extend(text::resources(summary));
        let (before, now) = self.shown.unwrap_or_default();
        let share = advance(before, now, summary);
        self.shown = Some((share, summary.wall.as_secs_f64()));
        self.display.show(&title, share, &details);
    }

    /// Runs `work` with the live display off the screen.
    pub(crate) fn aside(&self, work: impl FnOnce()) {
        self.display.bar.suspend(work);
    }
}

/// The bar never goes back: each moment fills its part of what is left, as that is guessed then.
fn advance(share: f64, since: f64, summary: &Summary) -> f64 {
    let now = summary.wall.as_secs_f64();
    let passed = (now - since).max(0.0);
    match summary.remaining.filter(|_| !stage::is_early(summary)) {
        Some(left) => share + (1.0 - share) * passed / (passed + left.as_secs_f64()).max(1e-9),
        None => share.max(EARLY.0 * now / (now + EARLY.1)),
    }
}

fn leader(summary: &Summary) -> Vec<String> {
    let Some(best) = &summary.best else { return vec!["Leader: none yet".to_owned()] };
    if answer::is_default(summary) {
        return vec![format!("Leader: the defaults, with a mean of {} so far", best.capped_mean)];
    }
    let standing = match summary.speedup.and_then(|speedup| speedup.training) {
        _ if best.is_prediction => "a prediction that has not run".to_owned(),
        Some(ratio) => {
            let is_score = summary.settings.penalty.is_some()
                || summary.ranks_by_gap
                || summary.settings.measure == Measure::Reported;
            let quality = if is_score { "good a score" } else { "fast" };
            format!(
                "{} as {quality} as the defaults",
                speedup::factor(ratio, summary.training_speedup_is_lower_bound)
            )
        }
        None => format!("with a mean of {}", best.capped_mean),
    };
    let changes = best.changes.as_deref().map(answer::all_of).filter(|it| !it.is_empty());
    let arguments = output::arguments(changes.as_ref().unwrap_or(&best.args));
    vec![
        format!("Leader: configuration {}, {standing} so far", best.config.0),
        format!("{PASTE}{arguments}"),
    ]
}

fn capitalised(text: &str) -> String {
    let mut letters = text.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

/// The progress of a known number of tasks, which any thread may report.
pub(crate) struct Tally {
    display: Mutex<Display>,
    title: &'static str,
}

impl Tally {
    pub(crate) fn new(title: &'static str) -> Tally {
        let display = Display::new();
        display.bar.enable_steady_tick(TICK);
        Tally { display: Mutex::new(display), title }
    }

    pub(crate) fn show(&self, done: usize, all: usize) {
        self.display.lock().show(
            self.title,
            done as f64 / all as f64,
            &[format!("{done} of {all} done")],
        );
    }
}

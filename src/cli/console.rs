//! Standard error: messages, the progress bar and the summary.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::time::Duration;

use anstyle::{AnsiColor, Style};
use indicatif::{ProgressBar, ProgressStyle};

use crate::output::escape::escaped;
use crate::output::numbers::percent;
pub(super) use crate::output::numbers::{counted, number};
use crate::{CauseCount, Comparison, Damage, Diagnostics, EntityId, Observer, Progress};

pub(super) const GOOD: Style = AnsiColor::Green.on_default().bold();
pub(super) const BAD: Style = AnsiColor::Red.on_default().bold();
pub(super) const OPEN: Style = AnsiColor::Yellow.on_default().bold();

fn has_colour() -> bool {
    let variable = |name| std::env::var_os(name).unwrap_or_default();
    io::stderr().is_terminal() && variable("NO_COLOR").is_empty() && variable("TERM") != "dumb"
}

fn painted(style: Style, text: impl Display) -> String {
    if has_colour() { format!("{style}{text}{style:#}") } else { text.to_string() }
}

/// As in "3 failing", in colour unless the count is 0.
pub(super) fn toned(style: Style, count: u64, word: &str) -> String {
    painted(if count == 0 { Style::new() } else { style }, format_args!("{} {word}", number(count)))
}

/// For a line whose parts from outside are already escaped. A closed standard error is no reason to stop.
pub(super) fn say_styled(line: impl Display) {
    _ = io::stderr().write_all(format!("{line}\n").as_bytes());
}

pub(super) fn say(line: impl Display) {
    say_styled(escaped(&line.to_string(), &[]));
}

pub(super) fn error(message: impl Display) {
    say_styled(format_args!("{}: {}", painted(BAD, "error"), escaped(&message.to_string(), &['\n'])));
}

pub(super) fn warning(message: impl Display) {
    say_styled(format_args!("{}: {}", painted(OPEN, "warning"), escaped(&message.to_string(), &[])));
}

pub(super) fn diagnostics(diagnostics: &Diagnostics) {
    _ = io::stderr().write_all(diagnostics.render(has_colour()).as_bytes());
}

pub(super) fn causes(heading: &str, causes: &[CauseCount], total: u64, most: usize) {
    ranking(
        heading,
        total,
        causes.iter().take(most).map(|cause| (cause.count, cause.description.clone(), &cause.examples[..])),
    );
    if causes.len() > most {
        say(format_args!("  … and {}", counted((causes.len() - most) as u64, "rarer cause")));
    }
}

/// The first few of a ranking of entities, as far as several findings lead to each.
pub(super) fn entities(heading: &str, ranked: &[CauseCount], total: u64) {
    let rows = ranked.iter().take(5).filter(|own| own.count > 1).map(|own| {
        let mut what = own.description.clone();
        if own.line.is_some() && own.alone < own.count {
            what += &format!(", the only reason for {}", number(own.alone));
        }
        (own.count, what, &own.examples[..])
    });
    ranking(heading, total, rows);
}

pub(super) fn comparison(comparison: Option<Comparison>) {
    let Some(Comparison { new, mended, unchanged, unchecked }) = comparison else { return };
    let rest = if unchecked > 0 { format!(", {} not compared", number(unchecked)) } else { String::new() };
    say_styled(format_args!(
        "findings since the baseline: {}, {}, {} unchanged{rest}",
        toned(BAD, new, "new"),
        toned(GOOD, mended, "mended"),
        number(unchanged)
    ));
}

/// Rows of a count, what it counts, and examples; the greatest first.
pub(super) fn ranking<'a>(
    heading: &str,
    total: u64,
    rows: impl Iterator<Item = (u64, String, &'a [EntityId])>,
) {
    let (bold, faint, mut width) = (Style::new().bold(), Style::new().dimmed(), None);
    for (count, what, examples) in rows {
        let width = *width.get_or_insert_with(|| {
            say_styled(painted(bold, heading));
            number(count).len()
        });
        let examples: Vec<_> = examples.iter().map(ToString::to_string).collect();
        let share = percent(count, total);
        say_styled(format_args!(
            "  {} {share:>4}  {}{}",
            painted(BAD, format_args!("{:>width$}", number(count))),
            escaped(&what, &[]),
            painted(faint, format_args!(", as in {}", examples.join(", "))),
        ));
    }
}

/// Shows a job's progress, and its damage as that is found.
pub(super) struct Console {
    bar: Option<ProgressBar>,
    is_quiet: bool,
    stage: &'static str,
    kept: &'static str,
    damaged: u64,
    /// The latest that was not listed. It may say why the reading ended.
    unlisted: Option<Damage>,
}

impl Console {
    /// `kept` is the word for the count on the bar.
    pub fn new(show_progress: bool, kept: &'static str) -> Self {
        let bar = (show_progress && io::stderr().is_terminal()).then(ProgressBar::no_length);
        Self { bar, is_quiet: !show_progress, stage: "", kept, damaged: 0, unlisted: None }
    }

    pub fn without_bar(is_quiet: bool) -> Self {
        let mut console = Self::new(false, "");
        console.is_quiet = is_quiet;
        console
    }

    /// Wraps the output so that, where it shares the terminal with the bar, the two do not run into each other.
    pub fn beside<W: Write>(&self, out: W, is_stdout: bool) -> Beside<W> {
        Beside { out, bar: self.bar.clone().filter(|_| is_stdout && io::stdout().is_terminal()) }
    }
}

impl Observer for Console {
    fn damage(&mut self, damage: &Damage) {
        const MOST_SHOWN: u64 = 1000;
        self.damaged += 1;
        self.unlisted = (self.damaged > MOST_SHOWN).then(|| damage.clone());
        let show = || match self.damaged {
            ..=MOST_SHOWN => error(damage),
            _ if self.damaged == MOST_SHOWN + 1 => {
                error("further damage is counted, and only the last is listed")
            }
            _ => {}
        };
        self.bar.as_ref().map_or_else(show, |bar| bar.suspend(show));
    }

    fn warning(&mut self, message: &str) {
        self.bar.as_ref().map_or_else(|| warning(message), |bar| bar.suspend(|| warning(message)));
    }

    fn notice(&mut self, message: &str) {
        if !self.is_quiet {
            self.bar.as_ref().map_or_else(|| say(message), |bar| bar.suspend(|| say(message)));
        }
    }

    fn progress(&mut self, progress: Progress) {
        let Some(bar) = &self.bar else { return };
        if std::mem::replace(&mut self.stage, progress.stage) != progress.stage {
            let is_reading =
                ![Progress::SETTLING, Progress::WRITING_ROWS, Progress::FETCHING, Progress::LISTING]
                    .contains(&progress.stage);
            let template = match progress.total_bytes {
                _ if !is_reading => "{prefix} {spinner} {elapsed}, {msg}",
                Some(_) => "{prefix} {wide_bar} {percent}%, {decimal_bytes_per_sec}, {eta} left, {msg}",
                None => "{prefix} {spinner} {decimal_bytes}, {decimal_bytes_per_sec}, {msg}",
            };
            bar.reset();
            progress.total_bytes.into_iter().for_each(|total| bar.set_length(total));
            bar.set_style(
                ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar()),
            );
            bar.set_prefix(progress.stage);
            bar.enable_steady_tick(Duration::from_millis(200));
        }
        bar.set_position(progress.bytes);
        let kept = if progress.stage == Progress::FETCHING { "here" } else { self.kept };
        bar.set_message(match progress.kept {
            0 => counted(progress.entities, "entity"),
            some => format!("{} {kept} of {}", number(some), number(progress.entities)),
        });
    }
}

impl Drop for Console {
    fn drop(&mut self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
        self.unlisted.iter().for_each(error);
    }
}

pub(super) struct Beside<W> {
    out: W,
    bar: Option<ProgressBar>,
}

impl<W: Write> Write for Beside<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match &self.bar {
            Some(bar) => bar
                .suspend(|| self.out.write_all(bytes).and_then(|()| self.out.flush()))
                .map(|()| bytes.len()),
            None => self.out.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

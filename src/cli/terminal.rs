//! Results to standard output; progress, warnings and Ctrl-C on the terminal.
//!
//! All output passes through here, and is made inert on the way. Only a line break in a result cannot be
//! told from the result's own, so a name that is put into a line of one goes through [`inert`] first.

use std::fmt::Display;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::Path;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressState, ProgressStyle};
use upom_core::solver::Stop;
use upom_core::{Error, Result};

use crate::files::replace_file;
pub(super) use crate::report::inert;
use crate::report::inert_lines;

/// A log gets at most one line of progress in this many seconds, and the last.
const SECONDS_BETWEEN_LINES: u64 = 2;

/// Writes results, which are text, to `file`, or to standard output. A reader that has gone away is no error.
pub(super) fn emit(file: Option<&Path>, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let write_inert = |out: &mut dyn Write| {
        let mut out = BufWriter::new(InertWriter { out, unfinished: Vec::new() });
        write(&mut out).and_then(|()| out.flush())
    };
    let written = match file {
        Some(path) => replace_file(path, write_inert),
        None => write_inert(&mut io::stdout().lock()).map_err(|error| Error::io("standard output", error)),
    };
    match written {
        Err(Error::Io { source, .. }) if source.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        written => written,
    }
}

/// Passes text on with every harmful character escaped.
struct InertWriter<W> {
    out: W,
    /// The start of a character whose end has yet to be written.
    unfinished: Vec<u8>,
}

impl<W: Write> Write for InertWriter<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.unfinished.extend_from_slice(bytes);
        let whole = match str::from_utf8(&self.unfinished) {
            Err(error) if error.error_len().is_none() => error.valid_up_to(),
            _ => self.unfinished.len(),
        };
        let text = str::from_utf8(&self.unfinished[..whole]).map_err(io::Error::other)?;
        let written = self.out.write_all(inert_lines(text).as_bytes());
        self.unfinished.drain(..whole);
        written.map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

pub(super) fn print(text: impl Display) -> Result<()> {
    emit(None, |out| write!(out, "{text}"))
}

pub(super) fn print_json(value: &impl serde::Serialize) -> Result<()> {
    emit(None, |out| write_json(value, out))
}

pub(super) fn write_json(value: &impl serde::Serialize, out: &mut dyn Write) -> io::Result<()> {
    serde_json::to_writer(&mut *out, value).map_err(io::Error::from).and_then(|()| writeln!(out))
}

/// One line on standard error, whatever `text` holds. If that is closed, there is nowhere left to say so.
pub(super) fn note(text: impl Display) {
    writeln!(io::stderr(), "{}", inert(&text.to_string())).ok();
}

/// A stop that SIGTERM or Ctrl-C sets off. A Ctrl-C after that ends the process.
pub(super) fn stop_on_ctrl_c() -> Stop {
    static STOP: LazyLock<Stop> = LazyLock::new(|| {
        let stop = Stop::default();
        let handle = stop.clone();
        let handler =
            move || if handle.is_interrupted() { std::process::exit(130) } else { handle.interrupt() };
        if let Err(error) = ctrlc::set_handler(handler) {
            note(format!("warning: Ctrl-C will end the program at once: {error}"));
        }
        #[cfg(unix)]
        if let Err(error) = interrupt_on_sigterm(stop.clone()) {
            note(format!("warning: SIGTERM will end the program at once: {error}"));
        }
        stop
    });
    STOP.clone()
}

/// A second SIGTERM does no more than the first, since `timeout` sends two. ctrlc could not tell it from
/// Ctrl-C, and would also catch the SIGHUP that `nohup` has set to be ignored.
#[cfg(unix)]
fn interrupt_on_sigterm(stop: Stop) -> io::Result<()> {
    let mut signals = signal_hook::iterator::Signals::new([signal_hook::consts::SIGTERM])?;
    std::thread::Builder::new().spawn(move || signals.forever().for_each(|_| stop.interrupt())).map(drop)
}

/// A bar with an estimate on a terminal, and plain lines in a log.
pub(super) struct Progress {
    bar: ProgressBar,
    last_line: AtomicU64,
    deadline: Option<Instant>,
}

impl Progress {
    pub fn new(task: &str, total: usize) -> Self {
        Self::within(task, total, None)
    }

    /// For work that ends after `limit` at the latest.
    pub fn within(task: &str, total: usize, limit: Option<Duration>) -> Self {
        let deadline = limit.and_then(|limit| Instant::now().checked_add(limit));
        let left = move |state: &ProgressState, out: &mut dyn std::fmt::Write| {
            write!(out, "{:#}", time_left(state.eta(), deadline)).ok();
        };
        let style = ProgressStyle::with_template("{prefix} {bar:28} {percent:>3}% {left} left {msg}");
        let style = style.unwrap_or_else(|_| ProgressStyle::default_bar()).with_key("left", left);
        let bar = ProgressBar::new(total as u64).with_style(style).with_prefix(inert(task).into_owned());
        Self { bar, last_line: AtomicU64::new(0), deadline }
    }

    /// Starts the estimate from work that was done before.
    pub fn skip_to(&self, done: usize) {
        self.bar.set_position(done as u64);
        self.bar.reset_eta();
    }

    pub fn tick(&self) {
        self.bar.inc(1);
        self.log();
    }

    pub fn set(&self, done: usize, message: String) {
        self.bar.set_message(inert(&message).into_owned());
        self.bar.set_position(done as u64);
        self.log();
    }

    fn log(&self) {
        let (done, total) = (self.bar.position(), self.bar.length().unwrap_or(1).max(1));
        let period = self.bar.elapsed().as_secs() / SECONDS_BETWEEN_LINES;
        let due = self.last_line.fetch_max(period, Ordering::Relaxed) < period;
        if !io::stderr().is_terminal() && (due || done == total) {
            let left = if done < total {
                format!(", about {} left", time_left(self.bar.eta(), self.deadline))
            } else {
                String::new()
            };
            note(
                format!("{}: {}%{left} {}", self.bar.prefix(), 100 * done / total, self.bar.message())
                    .trim_end(),
            );
        }
    }
}

fn time_left(estimate: Duration, deadline: Option<Instant>) -> HumanDuration {
    HumanDuration(
        deadline.map_or(estimate, |end| estimate.min(end.saturating_duration_since(Instant::now()))),
    )
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_time_left_is_never_past_the_limit() {
        let [minute, hour] = [60, 3600].map(Duration::from_secs);
        let left = |estimate, limit| time_left(estimate, Progress::within("", 1, limit).deadline).0;
        assert!(left(hour, Some(minute)) <= minute);
        assert_eq!(
            [left(minute, Some(hour)), left(hour, None), left(hour, Some(Duration::MAX))],
            [minute, hour, hour]
        );
    }

    #[test]
    fn a_character_is_escaped_even_if_it_is_written_in_pieces() {
        let mut writer = InertWriter { out: Vec::new(), unfinished: Vec::new() };
        "é\u{9b}\u{202e}\r\n".bytes().for_each(|byte| writer.write_all(&[byte]).unwrap());
        assert_eq!(writer.out, "é\\u009b\\u202e\\r\n".as_bytes());
    }
}

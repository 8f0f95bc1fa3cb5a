//! Shows a solve's log on standard error while it runs.

use std::io::{self, IsTerminal};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use upom_core::solver::Log;

use crate::cli::terminal::note;

const POLL: Duration = Duration::from_millis(50);
/// Where standard error is not a terminal, a solve that is over by now prints nothing.
const A_MOMENT: Duration = Duration::from_millis(250);

/// Runs `solve`, and prints the lines of its `log`. On a terminal a clock runs under them, from `started` to any `limit`.
pub(super) fn while_logging<T>(
    log: &Log,
    started: Instant,
    limit: Option<Duration>,
    solve: impl FnOnce() -> T,
) -> T {
    let (done, waiting) = mpsc::channel::<()>();
    let quiet_until = Instant::now() + if io::stderr().is_terminal() { Duration::ZERO } else { A_MOMENT };
    let limit = limit
        .map_or_else(String::new, |limit| format!(" of {} s", crate::report::short(limit.as_secs_f64())));
    std::thread::scope(|scope| {
        scope.spawn(move || {
            let style = ProgressStyle::with_template("{wide_msg}")
                .unwrap_or_else(|_| ProgressStyle::default_spinner());
            let clock = ProgressBar::no_length().with_style(style);
            let print = |lines: Vec<String>| lines.iter().for_each(|line| clock.suspend(|| note(line)));
            while waiting.recv_timeout(POLL) == Err(RecvTimeoutError::Timeout) {
                if Instant::now() >= quiet_until {
                    print(log.lines());
                    clock.set_message(format!(
                        "{:>8.1}{limit}; Ctrl-C gives the best so far",
                        started.elapsed().as_secs_f64()
                    ));
                }
            }
            clock.finish_and_clear();
            if Instant::now() >= quiet_until {
                log.last_lines().iter().for_each(note);
            }
        });
        let result = solve();
        drop(done);
        result
    })
}

//! Progress on stderr: bars on a terminal, and a plain line now and then in a log.

use std::collections::HashMap;
use std::io::{IsTerminal, Write};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use bifsweep::Progress;
use indicatif::{
    HumanCount, HumanDuration, MultiProgress, ProgressBar, ProgressDrawTarget, ProgressState, ProgressStyle,
};

const LOG_INTERVAL: Duration = Duration::from_secs(10);

pub struct Display {
    bars: MultiProgress,
    is_log: bool,
    state: Mutex<State>,
}

struct State {
    bars: HashMap<String, ProgressBar>,
    started: Instant,
    next_line: Duration,
}

impl Display {
    pub fn new(quiet: bool) -> Self {
        let target = if quiet { ProgressDrawTarget::hidden() } else { ProgressDrawTarget::stderr() };
        let state = Mutex::new(State { bars: HashMap::new(), started: Instant::now(), next_line: LOG_INTERVAL });
        Self {
            bars: MultiProgress::with_draw_target(target),
            is_log: !quiet && !std::io::stderr().is_terminal(),
            state,
        }
    }

    pub fn update(&self, progress: Progress) {
        // A worker never waits to report: the next report says all that this one would have.
        let Ok(mut state) = self.state.try_lock() else { return };
        if !state.bars.contains_key(progress.label) {
            state.bars.insert(progress.label.to_owned(), self.bars.add(bar(progress)));
        }
        let (bar, elapsed) = (state.bars[progress.label].clone(), state.started.elapsed());
        bar.set_position(progress.done.max(bar.position()));
        if progress.done == progress.total {
            bar.finish_and_clear();
        } else if self.is_log && progress.done > 0 && elapsed >= state.next_line {
            state.next_line = elapsed + LOG_INTERVAL.max(elapsed / 10);
            let [done, total, rate] = [progress.done, progress.total, bar.per_sec() as u64].map(HumanCount);
            let (label, unit, left) = (progress.label.escape_debug(), progress.unit, HumanDuration(bar.eta()));
            let _ = writeln!(std::io::stderr(), "{label}: {done} of {total} {unit}, {rate} a second, {left} left");
        }
    }
}

impl Drop for Display {
    fn drop(&mut self) {
        let _ = self.bars.clear();
    }
}

fn bar(progress: Progress) -> ProgressBar {
    let template = "{prefix} {wide_bar} {human_pos}/{human_len} {msg}, {rate}/s, {eta} left";
    let rate = |state: &ProgressState, out: &mut dyn std::fmt::Write| {
        write!(out, "{}", HumanCount(state.per_sec() as u64)).unwrap_or(())
    };
    let style =
        ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar()).with_key("rate", rate);
    let bar = ProgressBar::hidden().with_style(style).with_prefix(progress.label.escape_debug().to_string());
    bar.set_length(progress.total);
    bar.with_message(progress.unit.to_owned())
}

//! Progress on stderr: bars on a terminal, and a plain line now and then in a log.

use std::collections::BTreeMap;
use std::io::{IsTerminal, Write};
use std::sync::{Arc, Mutex, Weak};
use std::time::{Duration, Instant};

use crate::Progress;
use indicatif::{
    HumanCount, HumanDuration, MultiProgress, ProgressBar, ProgressDrawTarget, ProgressState, ProgressStyle,
};

/// When a log gets its first lines.
const FIRST_LINE: Duration = Duration::from_secs(3);

/// The least time between later ones. In a long run it grows to the time so far over [`LOG_BACKOFF`], so that
/// the lines stay few.
const LOG_INTERVAL: Duration = Duration::from_secs(10);
const LOG_BACKOFF: u32 = 10;

/// How often a bar is redrawn while its task reports nothing, as within one long diagram.
const TICK: Duration = Duration::from_millis(500);

/// By the label of each task.
type Bars = Mutex<BTreeMap<String, ProgressBar>>;

/// Takes reports from any worker. Dropping it clears the bars.
pub struct ProgressDisplay {
    screen: MultiProgress,
    bars: Arc<Bars>,
}

impl ProgressDisplay {
    pub fn new(quiet: bool) -> Self {
        let target = if quiet { ProgressDrawTarget::hidden() } else { ProgressDrawTarget::stderr() };
        let bars = Arc::default();
        if !quiet {
            let watched = Arc::downgrade(&bars);
            // A run can do without it.
            let _ = std::thread::Builder::new().spawn(move || keep_showing(&watched));
        }
        Self { screen: MultiProgress::with_draw_target(target), bars }
    }

    pub fn update(&self, progress: Progress) {
        let Ok(mut bars) = self.bars.lock() else { return };
        if !bars.contains_key(progress.label) {
            bars.insert(progress.label.to_owned(), self.screen.add(bar(progress)));
        }
        let bar = &bars[progress.label];
        bar.set_position(progress.done.max(bar.position()));
        if let Some(activity) = progress.activity {
            bar.set_message(format!("{} ({activity})", progress.unit));
        }
        if progress.done == progress.total {
            bar.finish_and_clear();
        }
    }
}

impl Drop for ProgressDisplay {
    fn drop(&mut self) {
        let _ = self.screen.clear();
    }
}

/// Shows the tasks that are under way, whether or not they report, for as long as there are `bars`.
fn keep_showing(bars: &Weak<Bars>) -> Option<()> {
    let is_log = !std::io::stderr().is_terminal();
    let started = Instant::now();
    let mut next_line = FIRST_LINE;
    loop {
        std::thread::sleep(TICK);
        let running: Vec<ProgressBar> =
            bars.upgrade()?.lock().ok()?.values().filter(|bar| !bar.is_finished()).cloned().collect();
        running.iter().for_each(ProgressBar::tick);
        let elapsed = started.elapsed();
        if is_log && elapsed >= next_line && !running.is_empty() {
            next_line = elapsed + LOG_INTERVAL.max(elapsed / LOG_BACKOFF);
            for bar in &running {
                writeln!(std::io::stderr(), "{}", log_line(bar)).ok()?;
            }
        }
    }
}

fn log_line(bar: &ProgressBar) -> String {
    let done = HumanCount(bar.position());
    let total = HumanCount(bar.length().unwrap_or(0));
    let outlook = match bar.position() {
        0 => format!("at work for {}", HumanDuration(bar.elapsed())),
        _ => format!("{} a second, {} left", HumanCount(bar.per_sec() as u64), HumanDuration(bar.eta())),
    };
    format!("{}: {done} of {total} {}, {outlook}", bar.prefix(), bar.message())
}

fn bar(progress: Progress) -> ProgressBar {
    let template = "{prefix} {elapsed} {wide_bar} {human_pos}/{human_len} {msg}, {rate}/s, {eta} left";
    let rate = |state: &ProgressState, out: &mut dyn std::fmt::Write| {
        write!(out, "{}", HumanCount(state.per_sec() as u64)).unwrap_or(())
    };
    let style =
        ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar()).with_key("rate", rate);
    let bar = ProgressBar::hidden().with_style(style).with_prefix(progress.label.escape_debug().to_string());
    bar.set_length(progress.total);
    bar.with_message(progress.unit.to_owned())
}

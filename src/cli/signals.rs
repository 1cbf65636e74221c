//! Stopping on Ctrl-C and SIGTERM.

/// Exits with 130 at once on either. A run is built to survive being killed at any instant, so there
/// is nothing to finish first.
#[cfg(unix)]
pub fn exit_on_interrupt() {
    use std::io::Write;

    use signal_hook::consts::{SIGINT, SIGTERM, SIGXFSZ};
    use signal_hook::iterator::Signals;

    // With SIGXFSZ caught, a write past the file-size limit is an ordinary error with a message.
    if let Ok(mut signals) = Signals::new([SIGINT, SIGTERM, SIGXFSZ]) {
        std::thread::spawn(move || {
            if signals.forever().any(|signal| signal != SIGXFSZ) {
                let _ = writeln!(
                    std::io::stderr(),
                    "\ninterrupted; run the same command again, without --force, to resume"
                );
                std::process::exit(130);
            }
        });
    }
}

#[cfg(not(unix))]
pub fn exit_on_interrupt() {}

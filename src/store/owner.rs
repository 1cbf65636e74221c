//! Which process holds a lease, and whether it still lives where this node can tell.

use std::fmt;
use std::fs;

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Owner {
    host: Option<String>,
    pid: u32,
    /// Equal for two processes only if a process id means the same to both. None without Linux's `/proc`.
    pid_space: Option<String>,
    /// Tells the process from a later one with its id.
    started: Option<u64>,
}

impl Owner {
    pub fn this_process() -> Self {
        let pid = std::process::id();
        Self { host: kernel_setting("hostname"), pid, pid_space: pid_space(), started: start_time(pid) }
    }

    /// None if it is on another node, or in another container.
    pub fn is_alive(&self, observer: &Self) -> Option<bool> {
        let is_visible = self.pid_space.is_some() && self.pid_space == observer.pid_space && self.host == observer.host;
        let started = self.started.filter(|_| is_visible)?;
        Some(start_time(self.pid) == Some(started))
    }
}

impl fmt::Display for Owner {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "process {}", self.pid)?;
        self.host.iter().try_for_each(|host| write!(f, " on {}", crate::text::printable(host)))
    }
}

fn kernel_setting(name: &str) -> Option<String> {
    Some(fs::read_to_string(format!("/proc/sys/kernel/{name}")).ok()?.trim().to_owned())
}

fn pid_space() -> Option<String> {
    let namespace = fs::read_link("/proc/self/ns/pid").ok()?;
    Some(format!("{} {}", kernel_setting("random/boot_id")?, namespace.display()))
}

/// In clock ticks since boot; None once the process has ended. See `/proc/pid/stat` in proc(5).
fn start_time(pid: u32) -> Option<u64> {
    // Among the fields after the command, which is in brackets and may hold spaces.
    const STATE: usize = 0;
    const START_TIME: usize = 19;
    let stat = fs::read_to_string(format!("/proc/{pid}/stat")).ok()?;
    let fields: Vec<&str> = stat.rsplit_once(')')?.1.split_whitespace().collect();
    let has_ended = matches!(*fields.get(STATE)?, "Z" | "X");
    if has_ended { None } else { fields.get(START_TIME)?.parse().ok() }
}

//! How much memory the tables of a run may take.
//!
//! On a cluster that is seldom what the node has free: Slurm and containers limit a job by its control group, and some
//! sites by `ulimit -v`. See cgroups(7) and proc(5). Other systems have none of these files.

use std::fs::read_to_string;
use std::path::Path;

use sysinfo::{MemoryRefreshKind, System};

/// The tables get one part in so many of what is free, since a data frame made of them may take as much again.
const SHARE: u64 = 2;

/// Where one version of control groups keeps a group's limit and use.
struct Hierarchy {
    /// As `/proc/self/cgroup` lists it.
    controller: &'static str,
    root: &'static str,
    limit_file: &'static str,
    /// The key in `memory.stat` of the memory that cannot be taken back, as cached files can.
    use_key: &'static str,
}

const HIERARCHIES: [Hierarchy; 2] = [
    Hierarchy { controller: "", root: "/sys/fs/cgroup", limit_file: "memory.max", use_key: "anon " },
    Hierarchy {
        controller: "memory",
        root: "/sys/fs/cgroup/memory",
        limit_file: "memory.limit_in_bytes",
        use_key: "total_rss ",
    },
];

/// In bytes. None if the system does not say.
pub fn room_for_tables() -> Option<u64> {
    let mut system = System::new();
    system.refresh_memory_specifics(MemoryRefreshKind::nothing().with_ram());
    let of_machine = Some(system.available_memory()).filter(|&bytes| bytes > 0);
    let of_groups = HIERARCHIES.iter().filter_map(Hierarchy::free);
    of_groups.chain(of_machine).chain(free_address_space()).min().map(|free| free / SHARE)
}

/// The first word after `key`, on the line that starts with that. None for `max` and `unlimited`.
fn number_after(file: impl AsRef<Path>, key: &str) -> Option<u64> {
    let text = read_to_string(file).ok()?;
    text.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?.parse().ok()
}

impl Hierarchy {
    /// The least that this process's group, or any above it, has left.
    fn free(&self) -> Option<u64> {
        let groups = read_to_string("/proc/self/cgroup").ok()?;
        let own = groups.lines().find_map(|line| {
            let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
            controllers.split(',').any(|name| name == self.controller).then_some(path)
        })?;
        let left = |group: &Path| {
            let folder = Path::new(self.root).join(group);
            let used = number_after(folder.join("memory.stat"), self.use_key).unwrap_or(0);
            Some(number_after(folder.join(self.limit_file), "")?.saturating_sub(used))
        };
        Path::new(own.trim_start_matches('/')).ancestors().filter_map(left).min()
    }
}

fn free_address_space() -> Option<u64> {
    const KIB: u64 = 1024;
    let limit = number_after("/proc/self/limits", "Max address space")?;
    Some(limit.saturating_sub(KIB * number_after("/proc/self/status", "VmSize:")?))
}

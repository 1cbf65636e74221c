//! What a folder of results holds, and what it lacks.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::Range;
use std::path::Path;

use rayon::prelude::*;

use super::notes::version_notes;
use crate::error::Result;
use crate::store::{Depth, Fault, Folder, Job, Stored, inspect};
use crate::text::{grouped, printable};

const LISTED: usize = 10;

/// The state of a folder of results. Its `Display` is the text that the command prints.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct StatusReport {
    /// Whether every job is done, and every part matches its checksum.
    pub whole: bool,
    lines: Vec<String>,
}

/// Reads every stored part of `folder`, and compares it with the checksum taken as it was written.
pub fn status(folder: impl AsRef<Path>) -> Result<StatusReport> {
    let folder = Folder::new(folder.as_ref());
    let Stored { manifest, spec, .. } = Stored::open(&folder.root)?;
    let jobs: Vec<Job> = manifest.jobs().collect();
    let version = |job| inspect(&folder, job, Depth::Checksums).map(|tally| tally.versions);
    let outcomes: Vec<_> = jobs.par_iter().map(version).collect();
    let mut faults: Vec<(&Job, Fault)> = Vec::new();
    let mut versions = BTreeMap::new();
    for (job, outcome) in jobs.iter().zip(outcomes) {
        match outcome {
            Ok(own) => own.into_iter().for_each(|(version, count)| *versions.entry(version).or_default() += count),
            Err(fault) => faults.push((job, fault)),
        }
    }
    let mut lines = vec![format!("{}: {}", folder.root.display(), spec.model.name)];
    for (position, (task, work)) in manifest.tasks.iter().zip(spec.works()).enumerate() {
        let own = || faults.iter().filter(|fault| fault.0.task == position);
        let mut missing: Vec<Range<u64>> = Vec::new();
        for units in own().map(|fault| fault.0.units()) {
            match missing.last_mut().filter(|last| last.end == units.start) {
                Some(last) => last.end = units.end,
                None => missing.push(units),
            }
        }
        let label = spec.label_of(work);
        let unit = spec.units_of(work);
        let lacking: u64 = missing.iter().map(|units| units.end - units.start).sum();
        let tables: Vec<&str> = task.tables.iter().map(|table| table.name()).collect();
        lines.push(format!(
            "  {label} ({}): {} of {} {unit} done",
            tables.join(", "),
            grouped(task.units - lacking),
            grouped(task.units)
        ));
        if !missing.is_empty() {
            let listed: Vec<String> =
                missing.iter().take(LISTED).map(|units| format!("{}-{}", units.start, units.end - 1)).collect();
            lines.push(format!(
                "    missing: {unit} {}{}",
                listed.join(", "),
                if missing.len() > LISTED { ", and more" } else { "" }
            ));
        }
        let damaged =
            own().filter_map(|fault| if let Fault::Damaged(path, what) = &fault.1 { Some((path, what)) } else { None });
        lines.extend(damaged.take(LISTED).map(|(path, what)| format!("    {} {what}", path.display())));
    }
    let notes = version_notes(&spec, &manifest, &versions);
    lines.extend(notes.iter().map(|note| format!("note: {note}")));
    for path in folder.strangers(&manifest).iter().take(LISTED) {
        lines.push(format!(
            "note: {} is no part of these results, but readers of its table will take it; move it away",
            path.display()
        ));
    }
    lines.push(match faults.len() {
        0 => "complete: every part is there and matches its checksum".into(),
        count => format!(
            "incomplete: {count} of {} jobs are missing or damaged; run the spec again to do just those",
            jobs.len()
        ),
    });
    Ok(StatusReport { whole: faults.is_empty(), lines })
}

impl fmt::Display for StatusReport {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.lines.iter().try_for_each(|line| writeln!(f, "{}", printable(line)))
    }
}

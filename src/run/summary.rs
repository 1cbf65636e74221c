//! What a run found, for a person to read.

use std::collections::BTreeMap;
use std::fmt;

use super::notes::{spec_notes, version_notes};
use crate::spec::{Analysis, Grid, Spec, Work};
use crate::store::{Advice, CycleTally, Findings, Folder, GapReason, Manifest, SliceTally, Stored, Tally};
use crate::text::{counted, grouped, printable, significant};

const LISTED_REGIMES: usize = 12;

/// What a run found. Its `Display` is the text that the command prints.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Summary {
    /// Grid points stored.
    pub points: u64,
    /// Equilibria at those points.
    pub equilibria: u64,
    /// How many of them are stable.
    pub stable: u64,
    /// Whether all the work is done. It is not after one shard among several.
    pub complete: bool,
    /// Whether this run did any of the work, rather than finding it done.
    pub did_work: bool,
    /// The names of the tables, each of which is a folder.
    pub tables: Vec<&'static str>,
    /// Reasons why the results may be incomplete, and other things to know in reading them.
    pub warnings: Vec<String>,
    lines: Vec<String>,
    jobs: usize,
    missing_jobs: usize,
}

#[derive(Clone, Copy, Debug)]
pub struct JobCounts {
    /// By this run.
    pub done: usize,
    pub missing: usize,
}

impl Summary {
    pub(crate) fn new(spec: &Spec, manifest: &Manifest, tally: &Tally, JobCounts { done, missing }: JobCounts) -> Self {
        let Tally { points, equilibria, stable, .. } = *tally;
        let complete = missing == 0;
        let jobs = manifest.jobs().count();
        let tables = manifest.tables.keys().map(|table| table.name()).collect();
        let mut summary = Self {
            points,
            equilibria,
            stable,
            complete,
            did_work: done > 0,
            tables,
            warnings: [spec_notes(spec, manifest), version_notes(spec, manifest, &tally.versions)].concat(),
            lines: Vec::new(),
            jobs,
            missing_jobs: missing,
        };
        summary.lines.push(format!("{}: {}", spec.model.name, describe_grid(spec)));
        if !complete {
            summary.lines.push(format!(
                "PARTIAL: {} of {jobs} jobs are done, and what follows covers only those",
                jobs - missing
            ));
        }
        if spec.restless.is_none() {
            summary.grid(spec, tally);
        }
        for (work, task) in spec.works().into_iter().zip(&manifest.tasks) {
            if let Some(findings) = tally.findings.get(&task.name) {
                summary.task(spec, work, findings);
            }
        }
        summary.warnings.iter_mut().for_each(|warning| *warning = printable(warning));
        summary
    }

    /// Of what `folder` holds now, which `stored` was opened from.
    pub(crate) fn of_folder(stored: &Stored, folder: &Folder) -> Self {
        let (tally, missing) = super::tally(&stored.manifest, folder);
        Self::new(&stored.spec, &stored.manifest, &tally, JobCounts { done: 0, missing })
    }

    /// None if the results are complete.
    pub(crate) fn partial_warning(&self) -> Option<String> {
        (!self.complete).then(|| format!("PARTIAL RESULTS: {} of {} jobs are missing", self.missing_jobs, self.jobs))
    }

    /// The counts of equilibria and of regimes, and the grid's warnings.
    fn grid(&mut self, spec: &Spec, tally: &Tally) {
        let statuses = if tally.statuses.get("complete").copied().unwrap_or(0) == tally.points {
            "every point complete".into()
        } else {
            let counts = tally.statuses.iter().map(|(status, &points)| format!("{} {status}", grouped(points)));
            format!("points: {}", counts.collect::<Vec<_>>().join(", "))
        };
        let [one, several] = spec.model.dynamics.words_for_rest();
        let equilibria = counted(tally.equilibria, one, several);
        self.lines.push(format!("{equilibria}, {} stable; {statuses}", grouped(tally.stable)));
        self.lines.push(format!("\nregimes (the stable {several})"));
        self.regimes(tally);
        self.status_warnings(tally);
        for (what, &points) in &tally.remarks.warnings {
            self.warnings.push(describe_warning(what, points, tally.remarks.advice.get(what)));
        }
        if tally.non_smooth > 0 {
            let subject = counted(tally.non_smooth, "equilibrium is", "equilibria are");
            self.warnings.push(format!("{subject} non_smooth: there is no Jacobian, so stability is left null"));
        }
    }

    /// The commonest regimes, with their shares of the grid.
    fn regimes(&mut self, tally: &Tally) {
        /// A smaller percentage prints as 0.0, so its number of points is given too.
        const LEAST_PRINTED_SHARE: f64 = 0.05;
        let mut regimes: Vec<(&String, &u64)> = tally.regimes.iter().collect();
        regimes.sort_by_key(|&(_, points)| std::cmp::Reverse(points));
        for &(name, &points) in regimes.iter().take(LISTED_REGIMES) {
            let share = 100.0 * points as f64 / tally.points as f64;
            let mut line = format!("  {share:5.1}%  {name}");
            if share < LEAST_PRINTED_SHARE {
                line += &format!("  ({})", counted(points, "point", "points"));
            }
            self.lines.push(line);
        }
        if regimes.len() > LISTED_REGIMES {
            self.lines.push(format!("  and {} more", regimes.len() - LISTED_REGIMES));
        }
    }

    /// One warning for each reason why points are not complete, and one for those whose receipts give no reason.
    fn status_warnings(&mut self, tally: &Tally) {
        let meanings = [
            (
                "searched",
                "an equilibrium may be missing there. Tight `min` and `max` on the states help most; `bifsweep check` shows which face needs them",
            ),
            ("degenerate", "equilibria are not isolated there, and only the isolated ones are listed"),
            ("undefined", "the model has no value there, as when a parameter that it divides by is 0"),
        ];
        for (status, meaning) in meanings {
            let warning =
                |points: u64, text: &str| format!("{} {status}: {text}", counted(points, "point is", "points are"));
            let mut unexplained = tally.statuses.get(status).copied().unwrap_or(0);
            if let Some(reasons) = tally.reasons.get(status) {
                for (what, &points) in &reasons.warnings {
                    self.warnings.push(warning(points, &describe_warning(what, points, reasons.advice.get(what))));
                    unexplained = unexplained.saturating_sub(points);
                }
            }
            if unexplained > 0 {
                self.warnings.push(warning(unexplained, meaning));
            }
        }
    }

    fn task(&mut self, spec: &Spec, work: Work, findings: &Findings) {
        let analysis = if let Work::Analysis(index) = work { Some(&spec.analyses[index]) } else { None };
        let label = spec.label_of(work);
        let list = |counts: &BTreeMap<String, u64>| {
            counts.iter().map(|(name, &count)| format!("{name}: {}", grouped(count))).collect::<Vec<_>>()
        };
        let repeats = analysis.map(|analysis| analysis.over.len()).filter(|&repeats| repeats > 1);
        let parts = [
            repeats.map(|repeats| format!("repeats: {}", grouped(repeats))).into_iter().collect(),
            list(&findings.traced),
        ]
        .concat();
        self.lines.push(if parts.is_empty() {
            format!("\n{label}")
        } else {
            format!("\n{label} ({})", parts.join(", "))
        });
        self.lines.extend(findings.setup.iter().chain(&findings.lines).map(|line| format!("  {line}")));
        if findings.kinds.values().sum::<u64>() > findings.lines.len() as u64 {
            self.lines.push(format!("  in all: {}", list(&findings.kinds).join(", ")));
        }
        for (what, &times) in &findings.warnings {
            self.warnings.push(format!("{label}: {}", describe_warning(what, times, findings.advice.get(what))));
        }
        self.lines.extend(findings.slices.map(describe_slices));
        self.lines.extend(findings.cycles.map(describe_cycles));
        if let Some(analysis) = analysis {
            self.self_check(spec, analysis, &label, findings);
        }
    }

    /// What the lattice over a plane showed, if there was one.
    fn self_check(&mut self, spec: &Spec, analysis: &Analysis, label: &str, findings: &Findings) {
        let Some(([rows, columns], changes)) = findings.lattice else { return };
        let verdict = match findings.gaps.values().map(|gap| gap.count).sum::<u64>() {
            0 if changes == 0 => "no two neighbours differ, so there is nothing to check".into(),
            0 => format!("clean, with a curve across each of the {} changes", grouped(changes)),
            gaps => format!("no curve across {} of the {} changes", grouped(gaps), grouped(changes)),
        };
        self.lines.push(format!("  self-check on {rows} x {columns} points: {verdict}"));
        if let Some(points) = findings.uncompared {
            let points = counted(points, "point", "points");
            self.lines
                .push(format!("    {points} left out: equilibria are not isolated there, or the model has no value"));
        }
        for (&reason, gap) in &findings.gaps {
            let side = |k: usize| {
                let [lo, hi] = gap.within[k].map(|value| significant(value, 4));
                format!("{} in [{lo}, {hi}]", spec.model.parameters[analysis.moves[k].0].name)
            };
            let changes = counted(gap.count, "change", "changes");
            let line = format!("{changes} with {} and {}: {}", side(0), side(1), describe_gap(reason));
            if reason == GapReason::Unexplained {
                let cure = "Run `curves` again on just those ranges, or a `continuation` across them.";
                self.warnings.push(format!("{label}: {line}. {cure}"));
            }
            self.lines.push(format!("    {line}"));
        }
    }
}

/// The line on the self-check of one-parameter diagrams.
fn describe_slices(SliceTally { values, changes, faults }: SliceTally) -> String {
    let verdict = match (faults, changes) {
        _ if values < 2 => "the equilibria could not be compared".into(),
        (0, 0) => "clean".into(),
        (0, _) => format!(
            "clean, with a special point or an end at {}",
            match changes {
                1 => "the one change".into(),
                _ => format!("each of the {} changes", grouped(changes)),
            }
        ),
        _ => format!("{} not accounted for; see the warnings", counted(faults, "place is", "places are")),
    };
    format!("  self-check at {}: {verdict}", counted(values, "value", "values"))
}

/// The line on the self-check of their cycles.
fn describe_cycles(CycleTally { values, found, missed }: CycleTally) -> String {
    let verdict = match (found, missed) {
        (0, _) => "no stable cycle".into(),
        (_, 0) => format!("{}, each on a family", counted(found, "stable cycle", "stable cycles")),
        _ => format!("{}, {} on no family; see the warnings", counted(found, "cycle", "cycles"), grouped(missed)),
    };
    format!("  simulation at {}: {verdict}", counted(values, "value", "values"))
}

fn describe_gap(reason: GapReason) -> &'static str {
    match reason {
        GapReason::ToInfinity => "an equilibrium goes to infinity",
        GapReason::ThroughBound => "an equilibrium leaves through a bound of the domain",
        GapReason::AtKink => "an equilibrium meets a kink",
        GapReason::Unexplained => "no reason was found, so a curve may be missing",
    }
}

/// "a branch stops early (2 times, at r = 1; r = 4). Try …".
fn describe_warning(what: &str, times: u64, advice: Option<&Advice>) -> String {
    // Version 0.1 worded its warnings to follow their count.
    let Some(Advice { places, cure }) = advice else { return format!("{} {what}", grouped(times)) };
    let mut details = Vec::new();
    if times > 1 {
        details.push(format!("{} times", grouped(times)));
    }
    if !places.is_empty() {
        let lead = if times > places.len() as u64 { "first at" } else { "at" };
        details.push(format!("{lead} {}", places.join("; ")));
    }
    if details.is_empty() { format!("{what}. {cure}") } else { format!("{what} ({}). {cure}", details.join(", ")) }
}

/// "1,000 points, tau1 (100) by r1 (10)".
pub fn describe_grid(spec: &Spec) -> String {
    let name = |parameter: usize| spec.model.parameters[parameter].name.as_str();
    let points = counted(spec.grid.len(), "point", "points");
    let axes: Vec<String> =
        spec.grid.axes().iter().map(|axis| format!("{} ({})", name(axis.parameter), axis.values.len())).collect();
    match &spec.grid {
        Grid::Samples(..) => format!(
            "{points}, samples of {}",
            spec.grid.parameters().into_iter().map(name).collect::<Vec<_>>().join(", ")
        ),
        Grid::Product(_) if axes.is_empty() => "1 point, the base point".into(),
        Grid::Product(_) => format!("{points}, {}", axes.join(" by ")),
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        for line in &self.lines {
            let text = line.strip_prefix('\n');
            writeln!(f, "{}{}", if text.is_some() { "\n" } else { "" }, printable(text.unwrap_or(line)))?;
        }
        Ok(())
    }
}

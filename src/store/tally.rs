//! What a job found, in brief. Each receipt holds one, so a resumed run sums up as a whole one does.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// Lines kept of an analysis's list of results.
const MAX_LINES: usize = 40;

/// Places named in a warning: enough to see where to look, on one line.
const MAX_PLACES: usize = 3;

/// Distinct regimes counted by name; any further ones are counted together.
const MAX_REGIMES: usize = 2000;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Tally {
    pub points: u64,
    pub equilibria: u64,
    pub stable: u64,
    pub non_smooth: u64,
    /// Grid points, by the name of their status.
    pub statuses: BTreeMap<String, u64>,
    /// By the same names: why points are not complete, and where. Older receipts have only the counts.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub reasons: BTreeMap<String, Findings>,
    /// What there is to know of some grid points, whatever their status.
    #[serde(skip_serializing_if = "Findings::is_empty")]
    pub remarks: Findings,
    pub regimes: BTreeMap<String, u64>,
    /// By the name of the task.
    pub findings: BTreeMap<String, Findings>,
    /// Jobs, by the version of the program that did them.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub versions: BTreeMap<String, u64>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Findings {
    /// Branches, curves, families, trajectories: by their plural.
    pub traced: BTreeMap<String, u64>,
    /// Special points or attractors, by kind.
    pub kinds: BTreeMap<String, u64>,
    /// A choice that was made for the user.
    pub setup: Option<String>,
    /// The results one by one, where there are few.
    pub lines: Vec<String>,
    /// Reasons why the result may be incomplete, each with how often it applied.
    pub warnings: BTreeMap<String, u64>,
    /// Where each of those applied, and what to try. Version 0.1 stored none.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub advice: BTreeMap<String, Advice>,
    /// The lattice that curves were checked on, and the neighbours on it that differ.
    pub lattice: Option<([usize; 2], u64)>,
    /// Those with no curve between them, by reason.
    pub gaps: BTreeMap<GapReason, Gap>,
    /// The points of that lattice that could not be compared.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub uncompared: Option<u64>,
    /// The self-check of one-parameter diagrams.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub slices: Option<SliceTally>,
    /// The self-check of their cycles.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cycles: Option<CycleTally>,
}

/// How families of cycles compare with simulation.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct CycleTally {
    /// Of the parameter.
    pub values: u64,
    /// The stable cycles found at those.
    pub found: u64,
    /// Those of them that lie on no family.
    pub missed: u64,
}

/// What the self-checks of some one-parameter diagrams found, in all.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct SliceTally {
    /// The values of the parameter at which equilibria were compared.
    pub values: u64,
    /// Neighbours among them that differ.
    pub changes: u64,
    /// Changes and equilibria that the diagrams do not account for.
    pub faults: u64,
}

/// Something that may be wrong with a result, in a modeller's words.
#[derive(Clone, Copy, Debug)]
pub struct Warning<'a> {
    /// What happened to one branch, start or point, and why: a clause with no full stop.
    pub what: &'a str,
    /// What to try: a sentence.
    pub cure: &'a str,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Advice {
    /// The first few places, such as "tau1 = 0.43".
    pub places: Vec<String>,
    pub cure: String,
}

impl Advice {
    fn add_place(&mut self, place: impl FnOnce() -> String) {
        if self.places.len() < MAX_PLACES {
            let place = place();
            if !place.is_empty() && !self.places.contains(&place) {
                self.places.push(place);
            }
        }
    }
}

/// Why neighbours on the lattice differ with no curve between them. The names are those of stored receipts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum GapReason {
    #[serde(rename = "an equilibrium goes to infinity")]
    ToInfinity,
    #[serde(rename = "an equilibrium leaves through a bound of the domain")]
    ThroughBound,
    #[serde(rename = "an equilibrium meets a kink")]
    AtKink,
    #[serde(rename = "no reason was found, so a curve may be missing")]
    Unexplained,
}

/// The changes on the lattice that have one [`GapReason`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Gap {
    pub count: u64,
    /// For each of the two parameters, the least and the greatest value.
    pub within: [[f64; 2]; 2],
}

fn add_counts(into: &mut BTreeMap<String, u64>, from: BTreeMap<String, u64>) {
    for (key, count) in from.into_iter().filter(|entry| entry.1 > 0) {
        let key = if into.len() < MAX_REGIMES || into.contains_key(&key) { key } else { "(others)".into() };
        *into.entry(key).or_default() += count;
    }
}

impl Tally {
    pub fn merge(&mut self, other: Self) {
        self.points += other.points;
        self.equilibria += other.equilibria;
        self.stable += other.stable;
        self.non_smooth += other.non_smooth;
        add_counts(&mut self.statuses, other.statuses);
        other.reasons.into_iter().for_each(|(status, why)| self.reasons.entry(status).or_default().merge(why));
        self.remarks.merge(other.remarks);
        add_counts(&mut self.regimes, other.regimes);
        add_counts(&mut self.versions, other.versions);
        other.findings.into_iter().for_each(|(task, findings)| self.findings.entry(task).or_default().merge(findings));
    }
}

impl Findings {
    fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    pub fn count(map: &mut BTreeMap<String, u64>, key: &str, count: usize) {
        if count > 0 {
            *map.entry(key.to_owned()).or_default() += count as u64;
        }
    }

    /// Records that `warning` applied so many `times` at `place`, which gives the parameters' values.
    pub fn warn(&mut self, warning: Warning, times: usize, place: impl FnOnce() -> String) {
        if times > 0 {
            Self::count(&mut self.warnings, warning.what, times);
            self.advice_on(warning).add_place(place);
        }
    }

    fn advice_on(&mut self, warning: Warning) -> &mut Advice {
        let fresh = || Advice { places: Vec::new(), cure: warning.cure.to_owned() };
        self.advice.entry(warning.what.to_owned()).or_insert_with(fresh)
    }

    pub fn add_gap(&mut self, reason: GapReason, gap: Gap) {
        let known = self.gaps.entry(reason).or_insert(Gap { count: 0, ..gap });
        known.count += gap.count;
        known.within =
            [0, 1].map(|k| [known.within[k][0].min(gap.within[k][0]), known.within[k][1].max(gap.within[k][1])]);
    }

    pub fn add_lattice(&mut self, sides: [usize; 2], changes: u64) {
        self.lattice.get_or_insert((sides, 0)).1 += changes;
    }

    pub fn add_uncompared(&mut self, points: u64) {
        if points > 0 {
            *self.uncompared.get_or_insert(0) += points;
        }
    }

    pub fn add_slices(&mut self, other: SliceTally) {
        let own = self.slices.get_or_insert_default();
        own.values += other.values;
        own.changes += other.changes;
        own.faults += other.faults;
    }

    pub fn add_cycles(&mut self, other: CycleTally) {
        let own = self.cycles.get_or_insert_default();
        own.values += other.values;
        own.found += other.found;
        own.missed += other.missed;
    }

    pub fn add_line(&mut self, line: impl FnOnce() -> String) {
        if self.lines.len() < MAX_LINES {
            self.lines.push(line());
        }
    }

    fn merge(&mut self, other: Self) {
        self.setup = self.setup.take().or(other.setup);
        add_counts(&mut self.traced, other.traced);
        add_counts(&mut self.kinds, other.kinds);
        add_counts(&mut self.warnings, other.warnings);
        for (what, advice) in other.advice {
            let known = self.advice_on(Warning { what: &what, cure: &advice.cure });
            advice.places.into_iter().for_each(|place| known.add_place(|| place));
        }
        other.lines.into_iter().for_each(|line| self.add_line(|| line));
        other.lattice.into_iter().for_each(|(sides, changes)| self.add_lattice(sides, changes));
        self.add_uncompared(other.uncompared.unwrap_or(0));
        other.slices.into_iter().for_each(|slices| self.add_slices(slices));
        other.cycles.into_iter().for_each(|cycles| self.add_cycles(cycles));
        other.gaps.into_iter().for_each(|(reason, gap)| self.add_gap(reason, gap));
    }
}

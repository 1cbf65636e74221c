//! All the families of one diagram, each once.
//!
//! Families start from the Hopf points, and then from the doublings, branch points and ends of those that are known, the
//! shortest period first. Then each stable cycle that simulation finds must lie on one, or start its own. Last come the margins beside the
//! range: their families are not kept, but followed in case they enter it.

use super::census;
use super::family::Family;
use super::leads::{Birth, Lead, Zone};
use super::marks::{Fingerprint, Likeness, Mark};
use super::settings::CycleSettings;
use super::walk::{self, Course, Event, FirstCycle, HalfFamily};
use crate::continuation::branches::{Diagram, Scanner, ScannerScratch};
use crate::continuation::doubt::{Concern, Doubt, Locus, Obstacle};
use crate::continuation::follow::{End, distance};
use crate::continuation::special::{Bifurcation, Connection, Footing, Special};
use crate::expr::Interval;

/// Families that descend from one start. Near a saddle-focus there are infinitely many doublings. Empirical.
const MAX_DESCENDANTS: usize = 24;

/// Families that branch off others may use the budget up to this share, which leaves the rest to stable cycles.
const SHARE_FOR_BRANCHES: f64 = 0.6;

/// The margins may use this share of the budget.
const SHARE_FOR_MARGINS: f64 = 0.15;

/// An origin within this share of the range is the same one, or its image under a symmetry, and does not
/// crowd the start of a family. Empirical.
const SAME_ORIGIN: f64 = 1e-7;

/// A family stops within this share of the range from the fold on its circle. Empirical.
const BESIDE_FOLD: f64 = 1e-4;

/// The index of the zone that is the range itself. The margins follow it.
const INSIDE: usize = 0;

/// Is told, now and then and from any thread, how many more orbits have been computed.
pub type Pulse<'a> = &'a (dyn Fn(usize) + Sync);

/// Where cycles are sought.
#[derive(Clone, Copy)]
pub struct Scope<'a> {
    pub scanner: &'a Scanner,
    /// For the range with its margins, if it has any.
    pub wider: Option<&'a Scanner>,
    pub range: Interval,
    /// The values of the system's other free parameters.
    pub others: &'a [f64],
    /// The values of the parameter at which each family gets a row.
    pub at: &'a [f64],
    pub settings: CycleSettings,
    /// The share of their usual work that branching families and the margins get.
    pub thoroughness: f64,
    pub pulse: Pulse<'a>,
}

/// How the families compare with simulation.
#[derive(Clone, Copy, Debug, Default)]
pub struct CensusCheck {
    /// Of the parameter.
    pub values: usize,
    /// The stable cycles found at those.
    pub found: usize,
    /// Those of them that lie on no family.
    pub missed: usize,
}

/// The cycles of one diagram.
#[derive(Debug, Default)]
pub struct Cycles {
    pub families: Vec<Family>,
    /// The special points of all families, each once.
    pub events: Vec<Event>,
    /// About families that were not started, or that stop early.
    pub doubts: Vec<Doubt>,
    pub checked: CensusCheck,
    /// The period doublings whose families are deeper than the settings ask for.
    pub too_deep: usize,
}

impl Cycles {
    /// All that can be found beside `diagram`, which is that of the scope.
    pub fn of(diagram: &Diagram, scope: Scope) -> Self {
        let Scope { scanner, range, others, settings, .. } = scope;
        let values = census::values(diagram, range, settings.census);
        let inside = Zone { system: scanner.solver.system(), range, others, intervals: settings.intervals };
        let pins = [&values, scope.at, &[range.lo, range.hi]].concat();
        let mut search =
            Search { scope, zones: vec![Known::new(inside, pins)], lineages: Vec::new(), found: Self::default() };
        if let Some(wider) = scope.wider {
            let whole = settings.widened(range);
            for margin in [Interval::new(whole.lo, range.lo), Interval::new(range.hi, whole.hi)] {
                let zone = Zone { system: wider.solver.system(), range: margin, ..inside };
                search.zones.push(Known::new(zone, vec![range.lo, range.hi]));
            }
        }

        search.add_hopf_points(INSIDE, diagram);
        let ((), simulated) = rayon::join(|| search.exhaust(INSIDE), || census::cycles(scanner, &values, others));
        let stable = simulated.iter().filter(|cycle| cycle.is_stable).count();
        search.found.checked = CensusCheck { values: values.len(), found: stable, missed: 0 };
        for cycle in &simulated {
            search.add_root(INSIDE, Lead::of_simulated(&inside, cycle, &diagram.sizes));
            search.exhaust(INSIDE);
        }
        if let Some(wider) = scope.wider {
            search.search_margins(wider);
        }
        search.found.events.iter_mut().for_each(|event| move_to_fold(&mut event.point, diagram, range));
        search.found
    }
}

/// If `point` is a saddle-node on a circle, puts it on the fold of `diagram` that its family only tends to.
fn move_to_fold(point: &mut Special, diagram: &Diagram, range: Interval) {
    let parameter = point.place.len() - 1;
    let is_beside =
        |fold: &&Special| (fold.place[parameter] - point.place[parameter]).abs() <= BESIDE_FOLD * range.width();
    let folds = diagram.special.iter().filter(|own| own.kind == Bifurcation::Fold).filter(is_beside);
    let gap = |fold: &Special| distance(&fold.place, &point.place, &point.scales);
    if let Some(fold) =
        folds.min_by(|a, b| gap(a).total_cmp(&gap(b))).filter(|_| point.connection == Some(Connection::SaddleNode))
    {
        point.place = fold.place.clone();
    }
}

/// A lead in its queue.
struct Waiting {
    lead: Lead,
    /// The index of the start that it descends from.
    lineage: usize,
    /// How many doublings lie between that start and its family.
    depth: usize,
}

/// What is known of one zone.
struct Known<'a> {
    zone: Zone<'a>,
    /// The values at which its families have marks and rows.
    pins: Vec<f64>,
    waiting: Vec<Waiting>,
    marks: Vec<Mark>,
    /// The ends of families that stop short of a point where they could have been born, with the kind of that point.
    arrivals: Vec<(Bifurcation, Fingerprint)>,
    /// Each special point once.
    events: Vec<(Bifurcation, Fingerprint)>,
    work: u64,
}

impl<'a> Known<'a> {
    fn new(zone: Zone<'a>, pins: Vec<f64>) -> Self {
        Self { zone, pins, waiting: Vec::new(), marks: Vec::new(), arrivals: Vec::new(), events: Vec::new(), work: 0 }
    }

    /// The first Hopf point, or else the lead of the shortest period.
    fn next_lead(&mut self) -> Option<Waiting> {
        let rank = |at: &usize| match &self.waiting[*at].lead {
            Lead { birth: Birth::Hopf { .. }, .. } => 0.0,
            lead => lead.cycle.period,
        };
        let first = (0..self.waiting.len()).min_by(|a, b| rank(a).total_cmp(&rank(b)))?;
        Some(self.waiting.remove(first))
    }

    /// The first cycles of `lead`. They stop short of the next pin and of the next waiting lead, unless the lead's own place
    /// is not as exact as that.
    fn first_cycles(&self, lead: &Lead) -> Result<Vec<FirstCycle>, Obstacle> {
        let width = self.zone.range.width();
        let gap = |place: f64| Some((place - lead.cycle.parameter).abs()).filter(|&gap| gap > SAME_ORIGIN * width);
        let to_lead = self.waiting.iter().filter_map(|waiting| gap(waiting.lead.cycle.parameter)).fold(width, f64::min);
        let to_pin = self.pins.iter().copied().filter_map(gap).fold(to_lead, f64::min);
        let mut rooms = vec![to_lead, width];
        rooms.retain(|&room| room > to_pin && lead.birth.kind().is_some());
        rooms.dedup();
        let attempt = |room: f64| lead.first_cycles(&self.zone, room);
        rooms.into_iter().fold(attempt(to_pin), |firsts, room| firsts.or_else(|_| attempt(room)))
    }

    /// Drops the waiting lead that each arrival is nearest to, as it would give the same family again. At a repeated pair
    /// only the marks can tell which that is.
    fn match_arrivals(&mut self) {
        let waiting = &mut self.waiting;
        self.arrivals.retain(|(kind, last)| {
            let is_candidate =
                |lead: &Lead| lead.birth.kind() == Some(*kind) && !matches!(lead.birth, Birth::Hopf { modes: 2.. });
            let candidates = waiting.iter().map(|own| &own.lead).enumerate().filter(|(_, lead)| is_candidate(lead));
            let misses =
                candidates.map(|(index, lead)| (index, lead.cycle.miss(last, Likeness::ARRIVAL, &lead.problem)));
            let nearest = misses.min_by(|(_, a), (_, b)| a.total_cmp(b)).filter(|&(_, miss)| miss <= 1.0);
            nearest.map(|(index, _)| waiting.remove(index)).is_none()
        });
    }
}

/// A diagram's cycles in the making.
struct Search<'a> {
    scope: Scope<'a>,
    zones: Vec<Known<'a>>,
    /// For each start, the families that descend from it.
    lineages: Vec<usize>,
    found: Cycles,
}

impl Search<'_> {
    fn add_root(&mut self, zone: usize, lead: Lead) {
        self.zones[zone].waiting.push(Waiting { lead, lineage: self.lineages.len(), depth: 0 });
        self.lineages.push(0);
    }

    fn add_hopf_points(&mut self, zone: usize, diagram: &Diagram) {
        for hopf in diagram.special.iter().filter(|point| point.kind == Bifurcation::Hopf) {
            let leads = match hopf.footing {
                Footing::Sliding => Err(Obstacle::Sliding),
                Footing::Ordinary | Footing::Stiff => {
                    Lead::at_hopf(&self.zones[zone].zone, hopf).map_err(Obstacle::Failed)
                }
            };
            match leads {
                Ok(leads) => leads.into_iter().for_each(|lead| self.add_root(zone, lead)),
                Err(obstacle) => self.doubt(zone, Birth::Hopf { modes: 1 }, obstacle, hopf.place[hopf.place.len() - 1]),
            }
        }
    }

    /// Follows the families of the margins, and those that they lead to within the range.
    fn search_margins(&mut self, wider: &Scanner) {
        let margins = INSIDE + 1..self.zones.len();
        for zone in margins.clone() {
            let diagram =
                wider.diagram(self.zones[zone].zone.range, self.scope.others, &[], &mut ScannerScratch::default());
            self.add_hopf_points(zone, &diagram);
        }
        while self.zones.iter().any(|known| !known.waiting.is_empty()) {
            margins.clone().chain([INSIDE]).for_each(|zone| self.exhaust(zone));
        }
    }

    fn exhaust(&mut self, zone: usize) {
        loop {
            self.zones[zone].match_arrivals();
            let Some(waiting) = self.zones[zone].next_lead() else { return };
            let Lead { birth, cycle, problem, .. } = &waiting.lead;
            match self.follow(zone, &waiting) {
                Ok(halves) => self.add(zone, &waiting, halves),
                Err(obstacle) => {
                    problem.log([cycle.parameter], format_args!("no family is started ({birth:?}): {obstacle:?}"));
                    self.doubt(zone, *birth, obstacle, cycle.parameter);
                }
            }
        }
    }

    /// Notes that a family has not been started, unless it would not have been kept or may not exist.
    fn doubt(&mut self, zone: usize, birth: Birth, obstacle: Obstacle, parameter: f64) {
        if zone == INSIDE && (birth != Birth::Backwards || obstacle == Obstacle::Budget) {
            self.found.checked.missed += usize::from(birth == Birth::Census);
            self.found.doubts.push(Doubt::new(Concern::Unstarted(Locus::Family(birth.kind()), obstacle), &[parameter]));
        }
    }

    /// The work that is left for a family of this `birth`.
    fn allowance(&self, zone: usize, birth: Birth) -> u64 {
        let share = match birth {
            _ if zone != INSIDE => 0.5 * SHARE_FOR_MARGINS * self.scope.thoroughness,
            Birth::Doubling | Birth::Crossing => SHARE_FOR_BRANCHES * self.scope.thoroughness,
            Birth::Hopf { .. } | Birth::Census | Birth::Backwards | Birth::Underlying | Birth::Entry => {
                1.0 - SHARE_FOR_MARGINS
            }
        };
        self.scope.settings.work(share).saturating_sub(self.zones[zone].work)
    }

    /// The family of a lead in each of its directions; none if it is known already.
    fn follow(&mut self, zone: usize, Waiting { lead, lineage, .. }: &Waiting) -> Result<Vec<HalfFamily>, Obstacle> {
        let known = &self.zones[zone];
        let is_marked = |cycle: &Fingerprint| {
            known
                .marks
                .iter()
                .any(|mark| mark.kind.is_none() && mark.cycle.matches(cycle, Likeness::EXACT, &lead.problem))
        };
        if lead.birth.kind().is_none() && is_marked(&lead.cycle) {
            return Ok(Vec::new());
        }
        let mut allowance = self.allowance(zone, lead.birth);
        if allowance == 0 {
            return Err(Obstacle::Budget);
        }
        if self.lineages[*lineage] >= MAX_DESCENDANTS && lead.birth.kind().is_some() {
            return Err(Obstacle::Endless);
        }
        let crossing = (lead.birth == Birth::Crossing).then_some(&lead.cycle);
        let mut halves: Vec<HalfFamily> = Vec::new();
        for first in known.first_cycles(lead)? {
            let course =
                Course { pins: &known.pins, marks: &known.marks, crossing, allowance, pulse: self.scope.pulse };
            let mut half = walk::follow(first, course);
            // From a repeated pair, the second half leads back to it for as long as rounding allows.
            if matches!(lead.birth, Birth::Hopf { .. }) && !halves.is_empty() && half.end.is_premature() {
                half.end = End::Hopf;
            }
            allowance = allowance.saturating_sub(half.work);
            let is_whole = half.end == End::Closed || half.is_repeat && half.cycles.len() == 1;
            halves.push(half);
            if is_whole {
                break;
            }
        }
        self.zones[zone].work += halves.iter().map(|half| half.work).sum::<u64>();
        if halves.last().is_some_and(|half| half.end == End::Closed) {
            halves.drain(..halves.len() - 1);
        }
        // A stable cycle that is no mark is kept whatever its family leads to, since that is the self-check.
        let is_repeat = |half: &HalfFamily| half.is_repeat && (lead.birth != Birth::Census || half.cycles.len() == 1);
        Ok(if halves.iter().any(is_repeat) { Vec::new() } else { halves })
    }

    /// Keeps a family, and queues all that it leads to.
    fn add(&mut self, zone: usize, waiting: &Waiting, mut halves: Vec<HalfFamily>) {
        let birth = waiting.lead.birth;
        // A family that simulation finds may lie deep in a cascade.
        let is_in_cascade = birth.kind().is_none() && halves.iter().any(|half| half.end == End::PeriodDoubling);
        let depth = if is_in_cascade { self.scope.settings.doublings } else { waiting.depth };
        let is_unfinished = halves.iter().any(|half| half.end.is_premature());
        self.lineages[waiting.lineage] += usize::from(!halves.is_empty());
        for half in &mut halves {
            let marks = half.marks.drain(..).map(|mark| Mark { is_of_unfinished: is_unfinished, ..mark });
            self.zones[zone].marks.extend(marks);
            for event in std::mem::take(&mut half.events) {
                self.add_event(zone, event, waiting.lineage, depth);
            }
            self.add_end(zone, half, waiting);
        }
        if zone == INSIDE {
            self.found.families.extend(Family::of(halves, birth.end(), &mut self.found.doubts));
        }
    }

    /// Keeps a special point of a family `depth` doublings deep, and queues the family that is born there.
    fn add_event(&mut self, zone: usize, event: Event, lineage: usize, depth: usize) {
        let known = &mut self.zones[zone];
        let kind = event.point.kind;
        let is_here = |cycle: &Fingerprint| cycle.matches(&event.cycle, Likeness::of(kind), &event.problem);
        if known.events.iter().any(|(own, cycle)| *own == kind && is_here(cycle)) {
            // At a branch point, this is the family that was waiting.
            known.waiting.retain(|Waiting { lead, .. }| {
                lead.birth != Birth::Crossing || lead.birth.kind() != Some(kind) || !is_here(&lead.cycle)
            });
            return;
        }
        known.events.push((kind, event.cycle.clone()));
        let depth = depth + usize::from(kind == Bifurcation::PeriodDoubling);
        if depth <= self.scope.settings.doublings {
            known.waiting.extend(Lead::at_event(&event).map(|lead| Waiting { lead, lineage, depth }));
        }
        if zone == INSIDE {
            self.found.too_deep +=
                usize::from(kind == Bifurcation::PeriodDoubling && depth > self.scope.settings.doublings);
            self.found.events.push(event);
        }
    }

    /// Queues the family that `half` has ended on, or its own part in the next zone.
    fn add_end(&mut self, zone: usize, half: &HalfFamily, &Waiting { lineage, depth, .. }: &Waiting) {
        let Some(last) = half.cycles.last().map(Fingerprint::of) else { return };
        if half.end == End::Range {
            let is_next = |&next: &usize| next != zone && self.zones[next].zone.range.contains(last.parameter);
            if let Some(next) = (0..self.zones.len()).find(is_next) {
                let lead = Lead::entering(&self.zones[next].zone, half);
                self.zones[next].waiting.push(Waiting { lead, lineage, depth });
            }
            return;
        }
        let kind = match half.end {
            End::Hopf => Bifurcation::Hopf,
            End::PeriodDoubling => Bifurcation::PeriodDoubling,
            End::Domain => Bifurcation::CycleBranchPoint,
            _ => return,
        };
        let known = &mut self.zones[zone];
        let laps = if kind == Bifurcation::PeriodDoubling { 2.0 } else { 1.0 };
        let once = Fingerprint { period: last.period / laps, ..last.clone() };
        if !known
            .events
            .iter()
            .any(|(own, cycle)| *own == kind && cycle.matches(&once, Likeness::ARRIVAL, &half.problem))
        {
            let depth = if kind == Bifurcation::PeriodDoubling { depth.saturating_sub(1) } else { depth };
            known.waiting.extend(Lead::beneath(&known.zone, half).map(|lead| Waiting { lead, lineage, depth }));
        }
        known.arrivals.push((kind, last));
    }
}

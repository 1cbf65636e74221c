//! The longer orbits of a map or a forced model: those born at period doublings, and any others that simulation finds.

use std::collections::VecDeque;

use super::equations::BranchEquations;
use super::scan::{Scanner, ScannerScratch};
use super::source::Source;
use super::tracer::FollowedBranch;
use super::tracing::BranchTracing;
use super::{Branch, Diagram};
use crate::continuation::allowance::Allowance;
use crate::continuation::cycles::{CensusCheck, CycleSettings, census_values};
use crate::continuation::doubt::{Concern, Doubt, Locus, Obstacle};
use crate::continuation::follow::{Failure, Follower, Frame, Seed, Seeds, Sizes, Vector, direction};
use crate::continuation::shooter::{Launch, Shooter};
use crate::continuation::special::{self, Bifurcation, Special};
use crate::dynamics::{AnyCensus, Site};
use crate::equilibria::Nodes;
use crate::expr::Interval;
use crate::periodic::PeriodMap;

/// Families in one diagram. It bounds the work.
const MAX_FAMILIES: usize = 100;

/// Starts at each value that is simulated. Empirical.
const STARTS: usize = 12;

/// A cycle that simulation finds is followed if it has at most so many laps, or as many as the doublings lead to. Longer
/// ones live in narrow windows, of which there is no end.
const LONGEST_SIMULATED: usize = 8;

/// What a search for them is given besides the diagram.
#[derive(Clone, Copy)]
pub struct LongScope<'a> {
    pub range: Interval,
    /// The values of the system's other free parameters.
    pub others: &'a [f64],
    /// The values at which each family gets a row.
    pub at: &'a [f64],
    pub settings: CycleSettings,
}

/// All that was found.
#[derive(Default)]
pub struct LongOrbits {
    pub families: Vec<Branch>,
    /// Each once, in the order of the parameter.
    pub special: Vec<Special>,
    pub doubts: Vec<Doubt>,
    /// The period doublings whose families are deeper than was asked for.
    pub too_deep: usize,
    pub checked: CensusCheck,
}

struct Search<'a> {
    map: &'a PeriodMap,
    scope: LongScope<'a>,
    sizes: &'a Sizes,
    /// Each with its laps.
    families: Vec<(usize, FollowedBranch<'a>)>,
    /// Those whose families have yet to be followed.
    doublings: VecDeque<Special>,
    allowance: Allowance,
    found: LongOrbits,
}

impl Scanner {
    /// Those that go with `diagram`. None unless the system is a map or is forced.
    pub fn long_orbits(&self, diagram: &Diagram, scope: LongScope) -> Option<LongOrbits> {
        let mut search = Search {
            map: self.period_map()?,
            scope,
            sizes: &diagram.sizes,
            families: Vec::new(),
            doublings: diagram
                .special
                .iter()
                .filter(|point| point.kind == Bifurcation::PeriodDoubling)
                .cloned()
                .collect(),
            allowance: Allowance::new(MAX_FAMILIES),
            found: LongOrbits::default(),
        };
        search.follow_doublings();
        let values = census_values(diagram, scope.range, scope.settings.census);
        search.found.checked.values = values.len();
        for (value, nodes) in self.simulate(&search, &values) {
            search.found.checked.found += 1;
            let is_followed = search.follow(&nodes, value, None);
            search.found.checked.missed += usize::from(!is_followed);
            search.follow_doublings();
        }
        Some(search.finish())
    }

    /// The stable cycles at `values` that are short enough to be followed, the shortest first.
    fn simulate(&self, search: &Search, values: &[f64]) -> Vec<(f64, Nodes)> {
        if values.is_empty() {
            return Vec::new();
        }
        let LongScope { others, settings, .. } = search.scope;
        let points: Vec<Vec<f64>> = values.iter().map(|&value| [&[value], others].concat()).collect();
        let sites = Site::all(&points, self.solve(values, others, &mut ScannerScratch::default()));
        let mut cycles = Vec::new();
        for (point, found) in
            points.iter().zip(AnyCensus::for_long_orbits(self.solver.system(), &sites, STARTS).at(&sites))
        {
            let Some(setting) = search.map.setting(point) else { continue };
            for attractor in found.attractors {
                let laps = attractor.period.map(|period| (period / setting.calendar.period).round() as usize);
                let is_wanted =
                    |&laps: &usize| laps <= LONGEST_SIMULATED.max(1 << settings.doublings) && search.is_shallow(laps);
                let Some(laps) = laps.filter(is_wanted) else { continue };
                // A cycle on which the census held a state at 0 is none of the updates'. Its last step may be the one.
                let beyond = search.map.unroll(&attractor.point, laps + 1, &setting);
                if let Some(Nodes { mut states, .. }) = beyond.filter(|nodes| search.is_inside(nodes)) {
                    states.pop();
                    cycles.push((point[0], Nodes { laps, states }));
                }
            }
        }
        cycles.sort_by_key(|(_, nodes)| nodes.laps);
        cycles
    }
}

impl<'a> Search<'a> {
    /// Whether so many `laps` are within the doublings that were asked for.
    fn is_shallow(&self, laps: usize) -> bool {
        laps.trailing_zeros() as usize <= self.scope.settings.doublings
    }

    fn frame(&self, nodes: &Nodes) -> Frame {
        Frame::new(&nodes.states[0], self.map.domain(), self.sizes, &[self.scope.range])
    }

    fn launch<'n>(&'n self, nodes: &'n Nodes, moving: &'n [f64]) -> Launch<'n> {
        Launch { nodes, moving, fixed: self.scope.others, sizes: self.sizes }
    }

    fn is_inside(&self, nodes: &Nodes) -> bool {
        nodes.states.iter().all(|node| node.iter().zip(self.map.domain()).all(|(&x, bounds)| bounds.contains(x)))
    }

    fn follow_doublings(&mut self) {
        while let Some(point) = self.doublings.pop_front() {
            let Some(nodes) = &point.nodes else { continue };
            let value = point.place[self.map.domain().len()];
            if !self.is_shallow(2 * nodes.laps) {
                self.found.too_deep += 1;
                continue;
            }
            match self.first_doubled(nodes, value) {
                Ok(Some((value, nodes))) if self.scope.range.contains(value) => {
                    _ = self.follow(&nodes, value, Some(point.kind))
                }
                Ok(_) => {}
                Err(failure) => self.give_up(Some(point.kind), Obstacle::Failed(failure), value),
            }
        }
    }

    /// A doubled orbit beside the doubling at `nodes` and `value`, with its own value. None if it is outside the domain.
    fn first_doubled(&self, nodes: &Nodes, value: f64) -> Result<Option<(f64, Nodes)>, Failure> {
        let (parent, place) = Shooter::new(self.map, self.launch(nodes, &[value]), &mut self.frame(nodes))?;
        let [twice, guess] = match parent.doubled(&place) {
            Some(both) => both,
            // An absent state that would change its sign.
            None if parent.spectrum(&place)?.flips_off_face() => return Ok(None),
            None => return Err(Failure::NoMultipliers),
        };
        if !self.is_inside(&guess) {
            return Ok(None);
        }
        let mut frame = self.frame(&guess);
        let (shooter, place) = Shooter::new(self.map, self.launch(&guess, &[value]), &mut frame)?;
        let scales = frame.scales(&place);
        let away: Vector =
            place.iter().zip(shooter.place(&twice, &[value])).map(|(own, parent)| own - parent).collect();
        let parameter = frame.parameters.start;
        let mut follower = Follower::new(BranchEquations::new(Source::Orbit(shooter.clone()), frame));
        let first = follower.correct_patiently(place, &direction(&away, &scales), &scales, 2)?;
        Failure::TooFar.unless(first.seen.margins.last().is_some_and(|&margin| margin > 0.0))?;
        Ok(Some((first.place[parameter], shooter.nodes(&first.place))))
    }

    fn give_up(&mut self, origin: Option<Bifurcation>, obstacle: Obstacle, value: f64) {
        self.found.doubts.push(Doubt::new(Concern::Unstarted(Locus::Family(origin), obstacle), &[value]));
    }

    /// Follows the family through `nodes` at `value`, unless it is known. Gives whether it now is.
    fn follow(&mut self, nodes: &Nodes, value: f64, origin: Option<Bifurcation>) -> bool {
        let seed = |rotated: Nodes| Seed::new(rotated.states[0].iter().copied().chain([value]).collect(), ());
        let mut seeds = Seeds::new(nodes.rotations().map(seed).collect(), self.map.domain().len());
        self.families
            .iter_mut()
            .filter(|(laps, _)| *laps == nodes.laps)
            .for_each(|(_, family)| family.mark(&mut seeds));
        if seeds.points.iter().any(|seed| seed.is_covered) {
            return true;
        }
        let shoot = |()| {
            BranchTracing::shoot(self.map, self.launch(nodes, &[value]), self.frame(nodes)).map_err(Obstacle::Failed)
        };
        match self.allowance.permit().and_then(shoot) {
            Ok(mut family) => {
                family.cover(&mut Seeds::new(Vec::new(), 0));
                family.pin(self.scope.at);
                self.allowance.spend(family.ends);
                self.doublings
                    .extend(family.special().filter(|point| point.kind == Bifurcation::PeriodDoubling).cloned());
                self.families.push((nodes.laps, family));
                true
            }
            Err(obstacle) => {
                self.give_up(origin, obstacle, value);
                false
            }
        }
    }

    fn finish(self) -> LongOrbits {
        let Self { families, mut found, map, .. } = self;
        let states = map.domain().len();
        for (_, family) in &families {
            let rows = family.rows();
            let locus = Locus::Family(None);
            found.doubts.extend(family.unexplained().map(|value| Doubt::new(Concern::Unexplained(locus), &[value])));
            found.special.extend(family.special().cloned());
            if !rows.steps.is_empty() {
                found.doubts.extend(Doubt::unfinished(locus, rows.ends, rows.tips().map(|tip| &tip[states..])));
                found.families.push(rows);
            }
        }
        LongOrbits { special: special::tidy(found.special, states), ..found }
    }
}

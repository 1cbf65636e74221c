//! Decides what becomes of each seed: it lies on a known branch, starts a new one, or is reported as left over.

use log::debug;

use super::equations::BranchEquations;
use super::seeds::{BranchSeed, BranchSeeds};
use super::source::Source;
use super::tracer::FollowedBranch;
use super::{Branch, multiple, overlap};
use crate::continuation::allowance::Allowance;
use crate::continuation::doubt::{Concern, Doubt, Locus, Obstacle};
use crate::continuation::follow::{Failure, Frame, Sizes};
use crate::continuation::probe::Probe;
use crate::continuation::shooter::{Launch, Shooter};
use crate::continuation::special::Special;
use crate::equilibria::PeriodicOrbit;
use crate::expr::Interval;
use crate::periodic::PeriodMap;

/// Branches in one diagram. It bounds the work, and keeps their numbers within those set aside for one repeat.
const MAX_BRANCHES: usize = 2000;

/// What each branch gets its equations from.
pub enum Origin<'a> {
    /// It starts with a copy of this.
    Field(Box<Probe<'a>>),
    /// A forced model, with the values of its free parameters that do not move.
    Forced(&'a PeriodMap, &'a [f64]),
}

/// The branches of one system, in the making.
pub struct BranchTracing<'a> {
    origin: Origin<'a>,
    /// The bounds of each state.
    domain: &'a [Interval],
    range: Interval,
    sizes: &'a Sizes,
    branches: Vec<FollowedBranch<'a>>,
    /// The seeds that are multiple roots, and lie on none of those.
    multiple: Vec<BranchSeed>,
    allowance: Allowance,
}

impl<'a> BranchTracing<'a> {
    pub fn new(origin: Origin<'a>, domain: &'a [Interval], range: Interval, sizes: &'a Sizes) -> Self {
        Self {
            origin,
            domain,
            range,
            sizes,
            branches: Vec::new(),
            multiple: Vec::new(),
            allowance: Allowance::new(MAX_BRANCHES),
        }
    }

    /// Traces a branch from each seed that lies on none yet. Adds a doubt for each seed
    /// that is left over, unless it may be a point at which branches cross. `orbits` are those of the seeds' rows.
    pub fn trace_from(&mut self, mut seeds: BranchSeeds, orbits: &[PeriodicOrbit], doubts: &mut Vec<Doubt>) {
        let states = self.domain.len();
        self.branches.iter_mut().for_each(|branch| branch.cover(&mut seeds));
        let is_critical = |seed: &BranchSeed| seed.about.is_none_or(|verdict| verdict.n_neutral > 0);
        for (seed, obstacle) in seeds.try_each(is_critical, |seeds, index| self.trace_seed(seeds, index, orbits)) {
            doubts.push(Doubt::new(Concern::Unstarted(Locus::Branch, obstacle), &seed.place[states..]));
        }
        for seed in seeds.points.into_iter().filter(|seed| !seed.is_covered) {
            match seed.about {
                None => doubts.push(Doubt::new(Concern::NonSmooth, &seed.place[states..])),
                Some(verdict) if verdict.n_neutral > 0 && orbits.is_empty() => self.multiple.push(seed),
                Some(_) => {}
            }
        }
    }

    /// In the order in which they were traced.
    pub fn branches(&self) -> &[FollowedBranch<'a>] {
        &self.branches
    }

    /// Gives each branch a step at each of `values` of the parameter that it passes.
    pub fn pin(&mut self, values: &[f64]) {
        self.branches.iter_mut().for_each(|branch| branch.pin(values));
    }

    fn frame_at(&self, place: &[f64]) -> Frame {
        Frame::new(place, self.domain, self.sizes, &[self.range])
    }

    /// Traces the branch through one seed, and marks all the seeds on it.
    fn trace_seed(&mut self, seeds: &mut BranchSeeds, index: usize, orbits: &[PeriodicOrbit]) -> Result<(), Obstacle> {
        self.allowance.permit()?;
        let seed = &mut seeds.points[index];
        let Some(verdict) = seed.about else { return Ok(()) };
        let frame = self.frame_at(&seed.place);
        if frame.has_blown_up(&seed.place) {
            // It lies beyond where any branch is followed to.
            seed.is_covered = true;
            return Ok(());
        }
        let followed = match &self.origin {
            Origin::Field(probe)
                if verdict.n_neutral > 0 && multiple::is_multiple(*probe.clone(), &frame, &seed.place) =>
            {
                Err(Failure::Singular)
            }
            Origin::Field(probe) => Self::follow(probe, frame, seeds, index),
            &Origin::Forced(map, fixed) => {
                let moving = &seed.place[self.domain.len()..];
                let launch = Launch { nodes: &orbits[verdict.row].nodes, moving, fixed, sizes: self.sizes };
                Self::shoot(map, launch, frame).map(|mut branch| {
                    branch.cover(seeds);
                    branch
                })
            }
        };
        let branch = followed.map_err(Obstacle::Failed)?;
        seeds.points[index].is_covered = true;
        self.allowance.spend(branch.ends);
        self.branches.push(branch);
        Ok(())
    }

    /// The branch through one orbit. Its special points are sought when it first meets seeds.
    pub fn shoot(map: &'a PeriodMap, launch: Launch, mut frame: Frame) -> Result<FollowedBranch<'a>, Failure> {
        let (shooter, place) = Shooter::new(map, launch, &mut frame)?;
        FollowedBranch::through(BranchEquations::new(Source::Orbit(shooter), frame), &place)
    }

    /// The branch through one seed: in plain numbers, or in precise ones if rounding may have spoilt that.
    fn follow(
        probe: &Probe<'a>,
        frame: Frame,
        seeds: &mut BranchSeeds,
        index: usize,
    ) -> Result<FollowedBranch<'a>, Failure> {
        seeds.commit();
        let mut attempt = |is_precise: bool| {
            let mut probe = probe.clone();
            probe.is_precise = is_precise;
            let equations = BranchEquations::new(Source::Field(probe), frame.clone());
            let mut branch = FollowedBranch::through(equations, &seeds.points[index].place)?;
            seeds.roll_back();
            branch.cover(seeds);
            Ok(branch)
        };
        let plain: Result<FollowedBranch, Failure> = attempt(false);
        let is_spoilt = plain.as_ref().map_or_else(|failure| failure.may_be_rounding(), FollowedBranch::may_be_spoilt);
        if !is_spoilt {
            return plain;
        }
        debug!("tracing the branch again in precise numbers");
        let precise = attempt(true);
        if matches!(precise, Err(Failure::NoEigenvalues)) {
            // Plain numbers have lost them too, and only cannot tell.
            seeds.roll_back();
            return precise;
        }
        precise.or(plain)
    }

    /// Each branch once, and every copy of each special point. Adds a doubt for each branch that stops early, or that
    /// changes its stability for no reason.
    pub fn finish(mut self, doubts: &mut Vec<Doubt>) -> (Vec<Branch>, Vec<Special>) {
        self.branches = self.branches.into_iter().flat_map(FollowedBranch::smooth_parts).collect();
        let special = self.branches.iter().flat_map(FollowedBranch::special).cloned().collect();
        let states = self.domain.len();
        let unexplained = self.branches.iter().flat_map(FollowedBranch::unexplained);
        doubts.extend(unexplained.map(|value| Doubt::new(Concern::Unexplained(Locus::Branch), &[value])));
        let unseen = self.branches.iter().filter_map(FollowedBranch::first_unseen);
        doubts.extend(unseen.map(|value| Doubt::new(Concern::Crowded, &[value])));
        let strung = multiple::string(std::mem::take(&mut self.multiple), self.range, |place| self.frame_at(place));
        let mut branches = overlap::distinct(self.branches, states);
        branches.retain(Branch::is_listed);
        branches.extend(strung);
        for branch in &branches {
            doubts.extend(Doubt::unfinished(Locus::Branch, branch.ends, branch.tips().map(|tip| &tip[states..])));
        }
        (branches, special)
    }
}

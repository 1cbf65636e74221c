//! An orbit apart from its equations, and what a curve of orbits must offer so that its mesh can change.

use std::fmt;

use super::collocation::Collocation;
use super::mesh::Mesh;
use super::unknowns::Unknowns;
use crate::continuation::follow::{Curve, End, Failure, Follower, Sample, Vector, direction};

/// From a first guess, so many of Newton's steps may be longer than the one before. The first mends the orbit, and only
/// then does the next show how far off the parameters are.
const FREE_ITERATIONS: usize = 2;

/// An orbit or a guess at one, with all that is needed to go on from it.
#[derive(Clone, Debug)]
pub struct Solution<const P: usize> {
    pub mesh: Mesh,
    /// The size of each coordinate's swing.
    pub scales: Vec<f64>,
    /// The [`Unknowns`].
    pub place: Vec<f64>,
    /// The direction in which to go on. The orbit is corrected in the plane across it.
    pub heading: Vec<f64>,
}

impl<const P: usize> Solution<P> {
    /// A `sample` on the present mesh of `collocation`.
    pub fn of<D>(collocation: &Collocation<P>, sample: &Sample<D>) -> Self {
        Self {
            mesh: collocation.mesh.clone(),
            scales: collocation.scales.clone(),
            place: sample.place.to_vec(),
            heading: sample.tangent.to_vec(),
        }
    }

    pub fn unknowns(&self) -> Unknowns<'_, P> {
        Unknowns::of(&self.place)
    }

    /// The same, interpolated on another `mesh`.
    pub fn on(&self, mesh: Mesh) -> Self {
        let [place, heading] = [&self.place, &self.heading].map(|vector| Self::moved(vector, &self.mesh, &mesh));
        Self { mesh, scales: self.scales.clone(), place, heading }
    }

    /// A `vector` of unknowns, from one mesh to another.
    pub fn moved(vector: &[f64], from: &Mesh, to: &Mesh) -> Vec<f64> {
        let old = Unknowns::<P>::of(vector);
        let mut orbit = from.resample(old.orbit, to, |time| time);
        orbit.extend(&old.orbit[from.values()..]);
        old.with_orbit(&orbit)
    }

    /// The point of the follower's curve beside it. The follower is left on its mesh.
    pub fn correct<C: OnMesh<P>>(&self, follower: &mut Follower<C>) -> Result<Sample<C::Data>, Failure> {
        self.correct_patiently(follower, 0)
    }

    /// The same for the guess that a curve starts from.
    pub fn correct_rough<C: OnMesh<P>>(&self, follower: &mut Follower<C>) -> Result<Sample<C::Data>, Failure> {
        self.correct_patiently(follower, FREE_ITERATIONS)
    }

    fn correct_patiently<C: OnMesh<P>>(
        &self,
        follower: &mut Follower<C>,
        free: usize,
    ) -> Result<Sample<C::Data>, Failure> {
        follower.curve.adopt(self);
        let scales = follower.curve.frame().scales(&self.place);
        follower.correct_patiently(Vector::from_slice(&self.place), &direction(&self.heading, &scales), &scales, free)
    }
}

/// How a step has lost accuracy that a new mesh would keep.
#[derive(Clone, Copy, Debug)]
pub enum Outgrown {
    Orbit,
    Multipliers,
    Ends,
}

/// A clause for the log.
impl fmt::Display for Outgrown {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(match self {
            Self::Orbit => "the orbit lost a digit on this mesh",
            Self::Multipliers => "the multipliers lost accuracy on this mesh",
            Self::Ends => "the orbit's ends drew away from the saddle",
        })
    }
}

/// A curve whose equations are those of a [`Collocation`], and any of its own.
pub trait OnMesh<const P: usize>: Curve {
    fn collocation(&self) -> &Collocation<P>;

    fn collocation_mut(&mut self) -> &mut Collocation<P>;

    /// Sets up for the mesh and the scales of `solution`, with phases measured against its orbit.
    fn adopt(&mut self, solution: &Solution<P>) {
        self.collocation_mut().adopt(solution);
    }

    /// What the next mesh is fitted to, after `sample`.
    fn to_refit(&self, sample: &Sample<Self::Data>) -> Solution<P> {
        Solution::of(self.collocation(), sample)
    }

    /// Anchors to a `sample` that lies on the mesh `from`, for a correction on the mesh `to`.
    fn carry_over(&mut self, _sample: &Sample<Self::Data>, _from: &Mesh, _to: &Mesh) {}

    /// The least scale of each coordinate, where the orbit has these `swings`.
    fn least_scales(&self, _swings: &[f64]) -> Vec<f64> {
        self.collocation().problem.least_scales()
    }

    /// By what factor the orbit's tolerance falls short for the curve's own purposes, at a sample with this `data`.
    fn shortfall(data: &Self::Data) -> f64;

    /// What the curve's own purposes have lost in a step.
    fn loss(&self, before: &Self::Data, after: &Self::Data) -> Option<Outgrown>;

    /// What it means that a `margin` has reached 0, at a sample with this `data`. By default all margins are those of
    /// [`Collocation::margins`].
    fn end_at(&self, _margin: usize, _data: &Self::Data) -> End {
        End::Domain
    }
}

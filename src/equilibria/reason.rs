//! How far the equilibria of a point can be trusted, why no further, and what a modeller can do about it.

use std::fmt;

use super::newton::NewtonFailure;

/// How far the list of equilibria at a point can be trusted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Status {
    /// The method leaves no equilibrium of the domain out.
    Complete,
    /// A search that cannot promise that.
    Searched,
    /// Equilibria are not isolated; only the isolated ones are listed.
    Degenerate,
    /// The model has no value here.
    Undefined,
}

impl Status {
    /// In the order of declaration, so that `status as usize` indexes it.
    pub(crate) const NAMES: [&str; 4] = ["complete", "searched", "degenerate", "undefined"];

    /// The name used in the result tables.
    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize]
    }
}

/// Why a plan cannot be trusted at a point. Another plan may do better.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PlanDoubt {
    /// An expression in the parameters that the plan divides by is not clearly different from 0.
    Assumption,
    /// An elimination met 0/0, and no route for that case found a solution.
    Pivot,
    /// A linear system is singular but for rounding.
    SingularSystem,
    /// Rounding leaves the degree of a polynomial open.
    Degree,
    /// A state, a coefficient or an error bound is infinite or NaN.
    NotFinite,
    /// Multiplying a polynomial out has cost the digits that would place a root, or tell two apart.
    Expanded,
    /// A candidate would be dropped for a reason that its own large error could account for.
    Imprecise,
    /// The equations are within rounding of 0 at a candidate, but also all round it.
    Flat,
    /// A candidate does not meet the equations, and Newton's method did not mend it.
    Unpolished(NewtonFailure),
    /// A candidate led to a root, but may have stood for another one, or for several.
    Moved,
}

impl PlanDoubt {
    /// Whether it suggests that something vanishes at these very parameter values.
    pub fn is_of_parameters(self) -> bool {
        matches!(self, Self::Assumption | Self::Pivot | Self::SingularSystem | Self::Degree)
    }
}

impl fmt::Display for PlanDoubt {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Assumption => "a combination of parameters that the solution divides by is 0, or nearly",
            Self::Pivot => "solving for one state gave 0/0",
            Self::SingularSystem => "the equations are linear and nearly dependent",
            Self::Degree => "the highest terms of a polynomial cancel",
            Self::NotFinite => "a value overflowed or was undefined",
            Self::Expanded => "multiplying out a polynomial lost too many digits",
            Self::Imprecise => "a candidate had too few digits to be ruled out",
            Self::Flat => "the rates cannot be told from 0 round a candidate",
            Self::Unpolished(failure) => return write!(f, "a candidate misses the equations and {failure}"),
            Self::Moved => "a candidate was too vague to stand for just one equilibrium",
        })
    }
}

/// Why a face was not searched to the end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum GaveUp {
    /// Solutions could not be ruled out as some state grows without bound.
    Unbounded,
    /// A search in one state used up its budget of intervals.
    LineBudget,
    /// A search in several states used up its budget of boxes.
    BoxBudget,
    /// The equations are within rounding of 0 over a region too wide to be one root.
    Stretch,
    /// The plan does not list all faces.
    TooManyFaces,
    /// In a long sweep, those at neighbouring points gave up, and so none was made.
    PassedOver,
}

impl fmt::Display for GaveUp {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Unbounded => "the search could not rule out ever larger values of a state that has no bound",
            Self::LineBudget => "the search along one state used up its budget of intervals",
            Self::BoxBudget => "the search in several states at once used up its budget of boxes",
            Self::Stretch => "the rates cannot be told from 0 over a whole stretch of states",
            Self::TooManyFaces => "the model has too many combinations of absent states and switches to solve each",
            Self::PassedOver => "ruling out all others would take too long for a sweep of this size",
        })
    }
}

/// Why a point is not [`Status::Complete`]. Its `Display` is a clause that says what follows, and why.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    /// A search gave up, and Newton's method added what it could.
    GaveUp(GaveUp),
    /// No equation fixes some state, and none of the values tried for it gave an equilibrium.
    UnfixedState,
    /// The last of the fallbacks is in doubt too.
    NoFallback(PlanDoubt),
    /// Newton's method found an equilibrium that the plan had ruled out.
    Contradicted,
    /// The states may rest where several jumps of the equations meet.
    JumpsMeet,
    /// No equation fixes some state, and a value tried for it gave an equilibrium.
    Continuum,
    /// A search gave up, and many of the equilibria that were found have a zero eigenvalue.
    ManyFlat,
    /// The equations have no value anywhere in the domain.
    Undefined,
    /// The orbits of a forced model were sought from starts, and nothing shows that there are no others.
    Shot,
    /// The same, and a period could not be integrated from an equilibrium of the averaged model.
    TooStiff,
    /// Many orbits of a forced model have a multiplier of 1.
    ManyOrbits,
    /// The period of a forced model is not positive, or not that of its equations, or has too many seasons.
    NoPeriod,
    /// The characteristic roots that were found could not be shown to be all the unstable ones.
    Uncounted,
    /// A delay is negative, or has no value.
    NoDelay,
}

impl Reason {
    pub fn status(self) -> Status {
        match self {
            Self::GaveUp(_) | Self::UnfixedState | Self::NoFallback(_) | Self::Contradicted | Self::JumpsMeet => {
                Status::Searched
            }
            Self::Shot | Self::TooStiff | Self::Uncounted => Status::Searched,
            Self::Continuum | Self::ManyFlat | Self::ManyOrbits => Status::Degenerate,
            Self::Undefined | Self::NoPeriod | Self::NoDelay => Status::Undefined,
        }
    }

    /// What to try, as a sentence.
    pub fn cure(self) -> &'static str {
        match self {
            Self::GaveUp(GaveUp::Unbounded) => {
                "Give the states a `min` and a `max`; `bifsweep check` shows which are searched without bounds."
            }
            Self::GaveUp(GaveUp::LineBudget | GaveUp::BoxBudget) => {
                "Tighten `min` and `max` on the states; `bifsweep check` shows which are searched."
            }
            Self::GaveUp(GaveUp::PassedOver) => {
                "`bifsweep point --set` searches one point in full, and `thorough: true` in the spec searches all; \
                 tight `min` and `max` on the states make that quicker."
            }
            Self::GaveUp(GaveUp::Stretch) => {
                "Look for terms that cancel or level off there, and leave that stretch out with `min` and `max`."
            }
            Self::GaveUp(GaveUp::TooManyFaces) => {
                "Give a `min` above 0 to the states whose absence is of no interest, or use fewer states."
            }
            Self::UnfixedState => {
                "Tighten `min` and `max` on the state that `bifsweep check` calls free, or add a term that fixes it."
            }
            Self::NoFallback(_) | Self::Contradicted => {
                "Compare with `bifsweep point --set` at values a little to either side, or rescale very large and \
                 very small states."
            }
            Self::JumpsMeet => "Make all but one of those rules a steep smooth switch, such as 1/(1 + exp((T - x)/w)).",
            Self::Shot => {
                "That is usual for a forced model; `attractors` shows whether anything else attracts, and `thorough: true` \
                 tries more starts."
            }
            Self::TooStiff => {
                "Put the fastest states at their balance, or use `attractors`, which copes with stiff models."
            }
            Self::Uncounted => {
                "`simulate` from beside the equilibrium shows whether it attracts. If a delay lasts some 100,000 times as \
                 long as the rates that it acts on, put the fastest states at their balance."
            }
            Self::NoDelay => "Keep the parameters to where every delay is finite, and 0 or more.",
            Self::NoPeriod => "Write `period` in terms of the parameters that set the frequency, and keep it above 0.",
            Self::Continuum | Self::ManyFlat | Self::ManyOrbits => {
                "Look for a rate that is 0, or two that balance exactly, and move that parameter a little; bound a state \
                 whose rate only levels off."
            }
            Self::Undefined => {
                "Look for a division by a parameter that is 0, or a root or logarithm of a negative one, and leave \
                 those values out."
            }
        }
    }
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        const MAY_BE_MISSING: &str = "an equilibrium may be missing";
        const NOT_LISTED: &str = "only the isolated equilibria are listed";
        match self {
            Self::GaveUp(why) => write!(f, "{MAY_BE_MISSING}, because {why}"),
            Self::UnfixedState => {
                write!(
                    f,
                    "{MAY_BE_MISSING}, because no equation fixes one state and only some of its values were tried"
                )
            }
            Self::NoFallback(doubt) => {
                write!(f, "{MAY_BE_MISSING}, because rounding put every method in doubt: in the last, {doubt}")
            }
            Self::Contradicted => {
                write!(f, "{MAY_BE_MISSING}, because one was found from the initial values that the search had missed")
            }
            Self::JumpsMeet => f.write_str(
                "the states may rest where several on-off rules switch at once, and whether they do, or stably, cannot be \
                 told",
            ),
            Self::Continuum => {
                write!(f, "{NOT_LISTED}, and others fill a line or a surface: no equation fixes one state")
            }
            Self::ManyFlat => {
                write!(f, "{NOT_LISTED}, and others seem to fill a line or a surface: many have a zero eigenvalue")
            }
            Self::Shot => f.write_str("a periodic orbit may be missing, because those are sought from starts"),
            Self::TooStiff => {
                f.write_str("a periodic orbit is likely to be missing, because some rates are too fast beside the period")
            }
            Self::ManyOrbits => {
                f.write_str("only the isolated periodic orbits are listed, and others seem to fill a line or a surface")
            }
            Self::NoPeriod => f.write_str(
                "`period` is not above 0, or the equations do not repeat after it, or they switch too often within it",
            ),
            Self::Uncounted => f.write_str(
                "an equilibrium may have more unstable roots than are listed, because those of its characteristic \
                 equation could not all be counted",
            ),
            Self::NoDelay => f.write_str("a delay is negative or has no finite value"),
            Self::Undefined => f.write_str("the equations have no value at any state"),
        }
    }
}

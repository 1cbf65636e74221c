//! Which analyses make sense for a model's kind of dynamics.

use super::{Grid, Spec, Work};
use crate::error::{Error, Result};
use crate::expr::VarSet;
use crate::model::{Dynamics, Jump, Model};

/// Why a model has no equilibria, fixed points or orbits to be solved for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Restless {
    NoPeriod,
    /// The derivatives of the map over one period would lack what a crossing of the jump adds to them.
    Jumps,
    /// The level of the conserved sum would depend on the whole history.
    DelayedLaw,
}

impl Restless {
    pub(super) fn of(model: &Model) -> Option<Self> {
        let has_jumps =
            || !Jump::all(&mut model.graph.clone(), &model.equations, VarSet::first(model.states.len())).is_empty();
        match model.dynamics {
            Dynamics::Timed { .. } => Some(Self::NoPeriod),
            Dynamics::Forced { .. } if has_jumps() => Some(Self::Jumps),
            _ => model.has_delayed_law.then_some(Self::DelayedLaw),
        }
    }

    /// What the model is, and what can be done.
    pub fn explanation(self, model: &Model) -> &'static str {
        match self {
            Self::NoPeriod if model.dynamics.has_steps() => {
                "a map that depends on the step `t`, which has no fixed points; use `simulate`"
            }
            Self::NoPeriod if model.delayed.is_some() => {
                "a model that has a delay and also depends on the time `t`, since nothing in it rests; use `simulate`"
            }
            Self::DelayedLaw => {
                "a model that conserves a total only together with what is under way in a delay, so that its equilibria \
                 depend on its history; use `simulate`, or give it births and deaths"
            }
            Self::NoPeriod => {
                "a model that depends on the time `t` and has no `period`, since nothing in it rests; use `simulate`, or \
                 give the model a `period` if its equations repeat"
            }
            Self::Jumps => {
                "a forced model whose rates jump at some value of a state; use `simulate`, `attractors`, `basins` or \
                 `orbit_diagrams`, or make the rule a steep smooth switch, such as 1/(1 + exp((T - x)/w))"
            }
        }
    }
}

/// Why the analysis under the spec's `key` cannot be done, if so.
pub(super) fn refusal(key: &str, model: &Model, restless: Option<Restless>) -> Option<String> {
    let explanation = match (key, restless) {
        ("simulate", _) | (Work::ATTRACTORS | "basins" | "orbit_diagrams", None | Some(Restless::Jumps)) => {
            return None;
        }
        (_, Some(restless)) => restless.explanation(model),
        ("portraits", _) if model.delayed.is_some() => {
            "a delayed model, whose direction at a state depends on its past; use `simulate` or `basins`"
        }
        ("optimize", _) if model.delayed.is_some() => {
            "a delayed model; put the objective under `outputs`, and the controls on a `grid`"
        }
        _ if model.dynamics == Dynamics::Flow => return None,
        ("portraits", _) => "a map or a forced model, which has no flow to draw; use `basins` or `simulate`",
        ("optimize", _) => "a map or a forced model; put the objective under `outputs`, and the controls on a `grid`",
        _ => return None,
    };
    Some(format!("`{key}` cannot be used with {explanation}"))
}

impl Spec {
    /// Fails unless the model has equilibria, fixed points or orbits, which `what` is about to ask for.
    pub(crate) fn check_rests(&self, what: &str) -> Result<()> {
        match refusal(what, &self.model, self.restless) {
            Some(cause) => Err(Error::input(&self.model_place, cause)),
            None => self.check_times(),
        }
    }

    /// Fails if [`equilibria`](crate::equilibria()) has nothing to look for at the base point: the model depends on time
    /// and has no period, or not the one that it states, or is forced and has rates that jump in a state, or has
    /// a negative delay.
    pub fn check_point(&self) -> Result<()> {
        self.at_base_point().check_rests("point")
    }

    /// Fails if the model does not have its period, or has a negative delay, at values that the run gives its parameters.
    pub(crate) fn check_times(&self) -> Result<()> {
        self.check_period()?;
        self.check_delays()
    }

    /// The same spec without its grid and its analyses.
    pub(crate) fn at_base_point(&self) -> Self {
        Self { grid: Grid::default(), analyses: Vec::new(), attractors: None, ..self.clone() }
    }

    /// Fails if a run would do nothing, pass over its grid, rely on a period that the model does not have, or make a
    /// delay negative.
    pub(crate) fn check_runnable(&self) -> Result<()> {
        let swept = self.grid.parameters();
        let mut repeated = self.analyses.iter().flat_map(|analysis| analysis.over.parameters());
        let is_grid_used = self.attractors.is_some() || repeated.any(|parameter| swept.contains(&parameter));
        match self.restless {
            Some(_) if !swept.is_empty() && !is_grid_used => self.check_rests(Work::GRID),
            Some(restless) if self.works().is_empty() => {
                let cause = format!(
                    "there is nothing to run: no equilibria are sought in {}",
                    restless.explanation(&self.model)
                );
                Err(Error::input(&self.model_place, cause))
            }
            _ => self.check_times(),
        }
    }
}

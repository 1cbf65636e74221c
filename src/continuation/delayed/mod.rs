//! What branches and curves need of a system with delays.
//!
//! Its equilibria, folds and branch points are those without the delays, and are followed as such. Only the spectrum
//! differs, which a [`RootWatch`] gives, and the [`normal_form`] at a Hopf point.

mod normal_form;
mod phases;
mod watch;

use std::sync::OnceLock;

use normal_form::NormalForm;
pub use phases::{Phases, Stop, may_hide_crossings};
pub use watch::RootWatch;

use super::follow::Test;
use super::lyapunov;
use crate::expr::{Graph, Id};
use crate::linalg::Complex;
use crate::model::{Directions, Linearisation, Sided, System};

/// The delayed parts of a [`VectorField`](super::field::VectorField), whose variables they read.
#[derive(Debug)]
pub struct DelayedField {
    /// It decides stability.
    pub within_levels: Linearisation,
    /// With a row and a column for every state.
    pub whole: Linearisation,
    system: System,
    normal_form: OnceLock<NormalForm>,
}

impl DelayedField {
    /// None unless `system` has delays. `gaps` are those of the field's kinks, in `graph`.
    pub fn new(system: &System, graph: &Graph, gaps: &[Id]) -> Option<Self> {
        system.is_delayed().then_some(())?;
        let mut graph = graph.clone();
        let on_piece = |graph: &mut Graph, roots: &[Id]| Sided::alike(graph, roots, gaps, system.ranges.len());
        Some(Self {
            within_levels: Linearisation::new(system, &mut graph, Directions::WithinLevels, on_piece)?,
            whole: Linearisation::new(system, &mut graph, Directions::All, on_piece)?,
            system: system.clone(),
            normal_form: OnceLock::new(),
        })
    }

    /// The first Lyapunov coefficient where the field's variables are `vars`, and the roots `spectrum` have this
    /// `frequency`. None unless it [exists](lyapunov::exists), or where a derivative is infinite.
    pub fn lyapunov(&self, vars: &[f64], frequency: f64, spectrum: &[Complex]) -> Option<Test> {
        lyapunov::exists(frequency, spectrum).then_some(())?;
        let normal_form = self.normal_form.get_or_init(|| NormalForm::new(&self.system));
        normal_form.coefficient(vars, self.whole.read(&self.whole.tape.eval_safely(vars)), frequency)
    }
}

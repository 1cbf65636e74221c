//! The table `portraits`. A unit is one portrait, at one point of `over`.

use std::ops::Range;
use std::sync::OnceLock;

use super::repeat::{Repeat, Turn};
use super::{Advance, Task};
use crate::dynamics::{Element, Portrayer, Trace};
use crate::error::{Error, Result};
use crate::expr::Interval;
use crate::model::System;
use crate::spec::PortraitSettings;
use crate::store::{Findings, JobWriter, Table, Warning};
use crate::text::significant;

/// The least and the most portraits in a job. Each takes two censuses. Empirical.
const JOB_SIZES: [u64; 2] = [1, 16];

/// More than a portrait usually has.
const AMPLE_ROWS: f64 = 1e5;

/// Of an equilibrium's states in the summary.
const DIGITS: usize = 7;

/// The task of `portraits`.
pub struct Portraits<'a> {
    repeat: Repeat<'a>,
    settings: &'a PortraitSettings,
    /// Of the states that are shown.
    system: System,
    plan: OnceLock<Portrayer>,
}

impl<'a> Portraits<'a> {
    /// Fails if a state that is not shown would not stay at 0.
    pub fn new(repeat: Repeat<'a>, settings: &'a PortraitSettings) -> Result<Self> {
        let system = repeat.system().on_face(&settings.states).map_err(|state| {
            let name = &repeat.spec.model.states[state].name;
            let cause = format!(
                "`{name}` does not stay at 0, so the other states have no portrait of their own; list it under `states`, \
                 or use `simulate` to see trajectories from the side"
            );
            Error::input(repeat.label(), cause)
        })?;
        Ok(Self { repeat, settings, system, plan: OnceLock::new() })
    }

    fn planned(&self) -> &Portrayer {
        self.plan.get_or_init(|| Portrayer::new(self.system.clone()))
    }

    /// From a value for each state that is shown, one for each of the model's.
    fn lifted(&self, shown: &[f64]) -> Vec<f64> {
        let mut all = vec![0.0; self.repeat.keys.states.len()];
        self.settings.states.iter().zip(shown).for_each(|(&state, &value)| all[state] = value);
        all
    }

    fn name(&self, element: &Element) -> Option<String> {
        let model = &self.repeat.spec.model;
        let shown = &self.settings.states;
        match element {
            Element::Corners | Element::Arrows(_) | Element::Trajectory => None,
            Element::Nullcline(state) => Some(model.states[shown[*state]].name.clone()),
            Element::Separatrix(states)
            | Element::Attractor(states)
            | Element::Cycle(states)
            | Element::Equilibrium(states) => Some(model.name_of(states.iter().map(|state| shown[state]).collect())),
        }
    }

    fn write(&self, number: usize, trace: &Trace, turn: &mut Turn, out: &mut JobWriter) -> Result<()> {
        let keys = &self.repeat.keys;
        let name = self.name(&trace.element);
        for (step, point) in trace.points.iter().enumerate() {
            let rates = match &trace.element {
                Element::Arrows(rates) => self.lifted(&rates[step]),
                _ => vec![f64::NAN; keys.rates.len()],
            };
            turn.row(out, Table::Portraits)?
                .number("path", turn.id(number))
                .number("step", step as f64)
                .numbers(&keys.varied, &turn.varied)
                .text("element", trace.element.name())
                .text("kind", trace.kind)
                .text("name", name.as_deref())
                .numbers(&keys.states, &self.lifted(point))
                .numbers(&keys.rates, &rates);
        }
        Ok(())
    }

    /// Counts an equilibrium, a cycle or an attractor, and lists it.
    fn record(&self, trace: &Trace, turn: &mut Turn) {
        let kind = trace.kind.unwrap_or_default();
        let name = self.name(&trace.element).unwrap_or_default();
        let (what, detail) = match trace.element {
            Element::Equilibrium(_) => {
                let states = self.settings.states.iter().map(|&state| &self.repeat.spec.model.states[state].name);
                let place =
                    states.zip(&trace.points[0]).map(|(state, &x)| format!("{state} = {}", significant(x, DIGITS)));
                (kind.to_owned(), format!("{name} at {}", place.collect::<Vec<_>>().join(", ")))
            }
            Element::Cycle(_) => (format!("{kind} cycle"), name),
            Element::Attractor(_) => (kind.to_owned(), name),
            _ => return,
        };
        Findings::count(&mut turn.findings.kinds, &what, 1);
        if turn.is_listed() {
            turn.findings.add_line(|| format!("{what:<18} {detail}"));
        }
    }
}

impl Task for Portraits<'_> {
    fn units(&self) -> u64 {
        self.repeat.analysis.over.len()
    }

    fn job_sizes(&self) -> [u64; 2] {
        JOB_SIZES
    }

    fn tables(&self) -> Vec<Table> {
        vec![Table::Portraits]
    }

    fn ample_bytes(&self) -> f64 {
        AMPLE_ROWS * self.repeat.ample_row_bytes()
    }

    fn plan(&self) {
        self.planned();
    }

    fn run(&self, units: Range<u64>, out: &mut JobWriter, advance: Advance) -> Result<()> {
        let PortraitSettings { states, region, starts } = self.settings;
        let sides: Vec<Option<Interval>> = states.iter().map(|&state| region.0[state]).collect();
        self.repeat.each(units, out, advance, |turn, out| {
            let portrait = self.planned().portray(&turn.others, &sides, starts);
            for (number, trace) in portrait.traces.iter().enumerate() {
                self.write(number, trace, turn, out)?;
                self.record(trace, turn);
            }
            if let Some(reason) = portrait.doubt {
                let what = format!("the equilibria are {}: {reason}", reason.status().name());
                turn.warn(Warning { what: &what, cure: reason.cure() }, 1, &[]);
            }
            Ok(())
        })
    }
}

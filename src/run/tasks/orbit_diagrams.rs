//! The table `maxima`. A unit is one value of the parameter, at one point of `over`.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::OnceLock;

use super::census::{CensusPlan, STARTS_TOGETHER, each_warning, label, name_of, surveyed};
use super::repeat::{Repeat, Turn};
use super::{Advance, Task};
use crate::dynamics::{Attractor, Destinations, Maxima, Site};
use crate::equilibria::{Effort, Workspace};
use crate::error::Result;
use crate::spec::OrbitSettings;
use crate::store::{Findings, JobWriter, Table};
use crate::text::counted;

/// The least and the most values in a job. Fewer would leave the integrator's lanes empty. Empirical.
const JOB_SIZES: [u64; 2] = [32, 256];

/// The task of `orbit_diagrams`.
pub struct OrbitDiagrams<'a> {
    repeat: Repeat<'a>,
    settings: &'a OrbitSettings,
    /// The free parameters at some units.
    surveyed: Vec<Vec<f64>>,
    plan: OnceLock<CensusPlan>,
}

/// What is found at one value.
struct Finding {
    value: f64,
    found: Destinations,
    /// For each attractor.
    maxima: Vec<Maxima>,
}

impl<'a> OrbitDiagrams<'a> {
    pub fn new(repeat: Repeat<'a>, settings: &'a OrbitSettings) -> Result<Self> {
        let mut task = Self { repeat, settings, surveyed: Vec::new(), plan: OnceLock::new() };
        task.surveyed = surveyed(task.units(), |unit| task.parameters(unit))?;
        Ok(task)
    }

    /// The one that moves, and then those of `over`.
    fn parameters(&self, unit: u64) -> Result<Vec<f64>> {
        let values = &self.settings.values;
        Ok([vec![values.value(unit % values.len())], self.repeat.analysis.over.point(unit / values.len())?].concat())
    }

    fn planned(&self) -> &CensusPlan {
        self.plan.get_or_init(|| {
            let OrbitSettings { region, starts, .. } = self.settings;
            CensusPlan::new(
                self.repeat.spec,
                self.repeat.system(),
                Effort::of_sweep(self.units()),
                &self.surveyed,
                region,
                *starts,
                0,
            )
        })
    }

    /// The model's own, if it has one; those from the box; and each stable equilibrium, however small its basin.
    fn starts(&self, site: &Site) -> Vec<Vec<f64>> {
        let initial: Option<Vec<f64>> = self.repeat.spec.model.states.iter().map(|state| state.initial).collect();
        let stable = site.equilibria.iter().filter(|known| known.is_stable == Some(true));
        let at_rest = stable.map(|known| known.state.clone());
        initial.into_iter().chain(self.planned().census.starts_at(site)).chain(at_rest).collect()
    }

    /// Several units together keep the integrator's lanes full.
    fn find(&self, units: Range<u64>) -> Result<Vec<Finding>> {
        let plan = self.planned();
        let points: Vec<Vec<f64>> = units.map(|unit| self.parameters(unit)).collect::<Result<_>>()?;
        let sites = plan.sites(&points, &mut Workspace::default());
        let found = plan.census.following(sites.iter().map(|site| (site, self.starts(site))));
        let mut attractors: Vec<(&Attractor, &[f64])> = Vec::new();
        for (found, point) in found.iter().zip(&points) {
            attractors.extend(found.attractors.iter().map(|attractor| (attractor, &point[..])));
        }
        let mut maxima = plan.census.maxima(&attractors, self.settings.maxima).into_iter();
        let finding = |(found, point): (Destinations, &Vec<f64>)| Finding {
            value: point[0],
            maxima: maxima.by_ref().take(found.attractors.len()).collect(),
            found,
        };
        Ok(found.into_iter().zip(&points).map(finding).collect())
    }

    fn write(&self, Finding { value, found, maxima }: &Finding, turn: &mut Turn, out: &mut JobWriter) -> Result<()> {
        let model = &self.repeat.spec.model;
        turn.move_to(&[*value]);
        for (number, (attractor, maxima)) in found.attractors.iter().zip(maxima).enumerate() {
            let name = name_of(attractor, model);
            let mut cells = Vec::new();
            for (state, values) in model.states.iter().zip(&maxima.of_states) {
                cells.extend(values.iter().map(|&value| (Some(state.name.as_str()), value)));
            }
            // Starts that blow up have no maxima, but still a row.
            if cells.is_empty() {
                cells.push((None, f64::NAN));
            }
            for (state, maximum) in cells {
                turn.row(out, Table::Maxima)?
                    .numbers(&self.repeat.keys.varied, &turn.varied)
                    .number("attractor", number as f64)
                    .text("kind", attractor.kind.name())
                    .text("name", name.as_deref())
                    .optional("period", attractor.period)
                    .optional("lyapunov_exponent", maxima.exponent)
                    .text("state", state)
                    .number("value", maximum);
            }
            Findings::count(&mut turn.findings.kinds, &label(attractor, model), 1);
        }
        each_warning(found, |warning, starts| turn.warn(warning, starts, &[*value]));
        Ok(())
    }
}

impl Task for OrbitDiagrams<'_> {
    fn units(&self) -> u64 {
        self.repeat.analysis.over.len() * self.settings.values.len()
    }

    fn job_sizes(&self) -> [u64; 2] {
        JOB_SIZES
    }

    fn tables(&self) -> Vec<Table> {
        vec![Table::Maxima]
    }

    fn ample_bytes(&self) -> f64 {
        (self.settings.maxima * self.repeat.keys.states.len()) as f64 * self.repeat.ample_row_bytes()
    }

    fn plan(&self) {
        self.planned();
    }

    fn run(&self, units: Range<u64>, out: &mut JobWriter, advance: Advance) -> Result<()> {
        let together = STARTS_TOGETHER.div_ceil(self.settings.starts) as u64;
        let mut waiting = VecDeque::new();
        self.repeat.each(units.clone(), out, advance, |turn, out| {
            if turn.unit == 0 {
                let sides = self.planned().describe_box(&self.repeat.spec.model);
                let starts = counted(self.settings.starts as u64, "start", "starts");
                turn.findings.setup = Some(format!("{starts} a value, with {sides}"));
            }
            if waiting.is_empty() {
                waiting = self.find(turn.unit..units.end.min(turn.unit + together))?.into();
            }
            waiting.pop_front().map_or(Ok(()), |finding| self.write(&finding, turn, out))
        })
    }
}

//! The table `attractors`. A unit is one grid point, with all its starts.

use std::ops::Range;
use std::sync::OnceLock;

use super::census::{CensusPlan, STARTS_TOGETHER, describe, each_warning, fill, label, name_of, surveyed};
use super::{Advance, Task};
use crate::dynamics::{Destinations, Site};
use crate::equilibria::Workspace;
use crate::error::Result;
use crate::spec::{Attractors, Spec};
use crate::store::{ColumnKeys, Findings, JobWriter, Table};

/// The task of `attractors`.
pub struct Censuses<'a> {
    spec: &'a Spec,
    settings: &'a Attractors,
    keys: ColumnKeys,
    /// The swept parameters at some grid points.
    surveyed: Vec<Vec<f64>>,
    plan: OnceLock<CensusPlan>,
}

impl<'a> Censuses<'a> {
    pub fn new(spec: &'a Spec, settings: &'a Attractors) -> Result<Self> {
        let surveyed = surveyed(spec.grid.len(), |index| spec.grid.point(index))?;
        Ok(Self { spec, settings, keys: ColumnKeys::of(spec), surveyed, plan: OnceLock::new() })
    }

    fn planned(&self) -> &CensusPlan {
        self.plan.get_or_init(|| {
            let Attractors { starts, seed, region } = self.settings;
            let system = self.spec.system(&self.spec.base, &self.spec.grid.ranges());
            CensusPlan::new(self.spec, system, self.spec.effort(), &self.surveyed, region, *starts, *seed)
        })
    }

    fn place(&self, site: &Site) -> String {
        self.spec.model.describe(self.spec.grid.parameters().into_iter().zip(site.parameters.iter().copied()))
    }

    /// The census of each of `sites`, which are the grid's `points`.
    fn take(&self, points: Range<u64>, sites: &[Site]) -> Vec<Destinations> {
        let census = &self.planned().census;
        if !log::log_enabled!(log::Level::Debug) {
            return census.at(sites);
        }
        // One by one, so that the lines of the log are in order.
        let logged = |(point, site): (u64, &Site)| {
            log::debug!("{}", format!("census of point {point} {}", self.place(site)).trim_end());
            census.at(std::slice::from_ref(site))
        };
        points.zip(sites).flat_map(logged).collect()
    }

    /// Writes what has been `found` at one grid point, and adds it to `findings`.
    fn report(
        &self,
        point: u64,
        site: &Site,
        found: &Destinations,
        findings: &mut Findings,
        out: &mut JobWriter,
    ) -> Result<()> {
        let model = &self.spec.model;
        let place = || self.place(site);
        let located = found.attractors.iter().filter(|attractor| attractor.support.is_some()).count();
        Findings::count(&mut findings.traced, "points with several attractors", usize::from(located > 1));
        for attractor in &found.attractors {
            let row = out.row(Table::Attractors)?;
            row.number("point", point as f64)
                .numbers(&self.keys.axes, &site.parameters)
                .number("basin_fraction", attractor.starts as f64 / self.settings.starts as f64);
            fill(row, attractor, name_of(attractor, model).as_deref(), &self.keys);
            Findings::count(&mut findings.kinds, &label(attractor, model), 1);
            if self.units() == 1 {
                findings.add_line(|| describe(attractor, self.settings.starts, model));
            }
        }
        each_warning(found, |warning, starts| findings.warn(warning, starts, place));
        Ok(())
    }
}

impl Task for Censuses<'_> {
    fn units(&self) -> u64 {
        self.spec.grid.len()
    }

    fn job_sizes(&self) -> [u64; 2] {
        [2, 512]
    }

    fn tables(&self) -> Vec<Table> {
        vec![Table::Attractors]
    }

    fn plan(&self) {
        self.planned();
    }

    fn run(&self, units: Range<u64>, out: &mut JobWriter, advance: Advance) -> Result<()> {
        let mut workspace = Workspace::default();
        let mut findings = Findings::default();
        if units.start == 0 {
            findings.setup = Some(format!(
                "{} starts a point, with {}",
                self.settings.starts,
                self.planned().describe_box(&self.spec.model)
            ));
        }
        let together = STARTS_TOGETHER.div_ceil(self.settings.starts);
        for first in units.clone().step_by(together) {
            let points = first..units.end.min(first + together as u64);
            let values: Vec<Vec<f64>> =
                points.clone().map(|point| self.spec.grid.point(point)).collect::<Result<_>>()?;
            let sites = self.planned().sites(&values, &mut workspace);
            for ((point, site), found) in points.clone().zip(&sites).zip(self.take(points, &sites)) {
                self.report(point, site, &found, &mut findings, out)?;
                advance(1);
            }
        }
        out.record(findings);
        Ok(())
    }
}

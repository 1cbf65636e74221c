//! The table `basins`. A unit is one plane of starts, at one point of `over`.

use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};

use rayon::prelude::*;

use super::census::{CensusPlan, describe, each_warning, fill, name_of, surveyed};
use super::repeat::{Repeat, Turn};
use super::{Advance, Task};
use crate::dynamics::{Destinations, Site};
use crate::equilibria::{Effort, Workspace};
use crate::error::{Error, Result};
use crate::spec::BasinSettings;
use crate::store::{Findings, JobWriter, Table};
use crate::text::{counted, grouped};

/// Starts that one thread follows together. Each such share finds its cycles anew.
const SHARE: usize = 1024;

/// The task of `basins`.
pub struct Basins<'a> {
    repeat: Repeat<'a>,
    settings: &'a BasinSettings,
    /// The parameters of `over` at some of its points.
    surveyed: Vec<Vec<f64>>,
    plan: OnceLock<CensusPlan>,
    followed: AtomicU64,
}

impl<'a> Basins<'a> {
    /// Fails if a conservation law leaves one of the plane's states no freedom.
    pub fn new(repeat: Repeat<'a>, settings: &'a BasinSettings) -> Result<Self> {
        let system = repeat.system();
        if let Some(law) = system.laws.iter().find(|law| settings.plane.contains(&law.dependent)) {
            let name = |state: usize| repeat.spec.model.states[state].name.as_str();
            let free: Vec<&str> = system.independent().map(name).collect();
            let cause = format!(
                "`{}` is fixed by a conserved sum, so its start cannot vary; the states that are free are {}",
                name(law.dependent),
                free.join(", ")
            );
            return Err(Error::input(repeat.label(), cause));
        }
        let over = &repeat.analysis.over;
        let surveyed = surveyed(over.len(), |index| over.point(index))?;
        Ok(Self { repeat, settings, surveyed, plan: OnceLock::new(), followed: AtomicU64::new(0) })
    }

    fn planned(&self) -> &CensusPlan {
        self.plan.get_or_init(|| {
            CensusPlan::new(
                self.repeat.spec,
                self.repeat.system(),
                Effort::FULL,
                &self.surveyed,
                &self.settings.region,
                0,
                0,
            )
        })
    }

    /// The centres of the cells, since a side of the box is often an axis that nothing leaves. Those that a conservation
    /// law takes out of the domain are left out.
    fn starts(&self, site: &Site) -> Vec<Vec<f64>> {
        let CensusPlan { region, census, .. } = self.planned();
        let BasinSettings { plane: [across, up], others, points, .. } = self.settings;
        let mut start = vec![0.0; region.len()];
        others.iter().zip(&self.settings.start).for_each(|(&state, &value)| start[state] = value);
        let mut starts = Vec::new();
        for x in region[*across].centres(*points) {
            for y in region[*up].centres(*points) {
                start[*across] = x;
                start[*up] = y;
                starts.extend(census.on_level(start.clone(), site));
            }
        }
        starts
    }

    fn follow(&self, site: &Site, starts: &[Vec<f64>], advance: Advance) -> Destinations {
        let census = &self.planned().census;
        let follow_share = |share: &[Vec<f64>]| {
            let found = census.following(std::iter::once((site, share.to_vec()))).remove(0);
            self.followed.fetch_add(share.len() as u64, Ordering::Relaxed);
            advance(0);
            found
        };
        Destinations::joined(starts.par_chunks(SHARE).map(follow_share).collect::<Vec<_>>())
    }

    fn write(&self, starts: &[Vec<f64>], found: &Destinations, turn: &mut Turn, out: &mut JobWriter) -> Result<()> {
        let model = &self.repeat.spec.model;
        let keys = &self.repeat.keys;
        let names: Vec<Option<String>> = found.attractors.iter().map(|attractor| name_of(attractor, model)).collect();
        for (start, end) in starts.iter().zip(&found.ends) {
            let Some(number) = *end else { continue };
            let row = turn.row(out, Table::Basins)?;
            row.numbers(&keys.varied, &turn.varied).numbers(&keys.states, start).number("attractor", number as f64);
            fill(row, &found.attractors[number], names[number].as_deref(), keys);
        }
        Findings::count(&mut turn.findings.traced, "attractors", names.iter().flatten().count());
        if turn.is_listed() {
            found.attractors.iter().for_each(|own| turn.findings.add_line(|| describe(own, starts.len(), model)));
        }
        each_warning(found, |warning, starts| turn.warn(warning, starts, &[]));
        Ok(())
    }
}

impl Task for Basins<'_> {
    fn units(&self) -> u64 {
        self.repeat.analysis.over.len()
    }

    fn job_sizes(&self) -> [u64; 2] {
        [1, 1]
    }

    fn tables(&self) -> Vec<Table> {
        vec![Table::Basins]
    }

    fn ample_bytes(&self) -> f64 {
        self.settings.points.pow(2) as f64 * self.repeat.ample_row_bytes()
    }

    fn plan(&self) {
        self.planned();
    }

    fn activity(&self) -> Option<String> {
        Some(format!("{} so far", counted(self.followed.load(Ordering::Relaxed), "start", "starts")))
    }

    fn run(&self, units: Range<u64>, out: &mut JobWriter, advance: Advance) -> Result<()> {
        let plan = self.planned();
        self.repeat.each(units, out, advance, |turn, out| {
            let site = plan.sites(std::slice::from_ref(&turn.others), &mut Workspace::default()).remove(0);
            let starts = self.starts(&site);
            if turn.unit == 0 {
                let [across, up] = self.settings.plane.map(|state| plan.describe_side(state, &self.repeat.spec.model));
                turn.findings.setup = Some(format!("{} starts, with {across}, {up}", grouped(starts.len() as u64)));
            }
            self.write(&starts, &self.follow(&site, &starts, advance), turn, out)
        })
    }
}

//! Figures and the report, from stored tables alone.

mod draw;
mod figure;
mod figures;
mod interactive;
mod report;
mod view;

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use crate::error::{AtPath, Result};
use crate::run::{JobCounts, Summary, tally};
use crate::store::{Extras, Folder, Lease, Stored};
use view::View;

/// What [`plot`] shows. The default is every figure of the run, at the slice nearest to the base point.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PlotOptions {
    /// The axis of the grid that runs across a map.
    pub x: Option<String>,
    /// The axis that runs up it.
    pub y: Option<String>,
    /// States, outputs, `max_real`, `n_equilibria` or `n_stable`, for the panels of diagrams and for heat maps.
    pub show: Vec<String>,
    /// The equilibrium that heat maps show, by name; by default the stable one.
    pub equilibrium: Option<String>,
    /// `NAME=VALUE`: the slice of a grid or of an `over` that is nearest to this.
    pub at: Vec<String>,
    /// `NAME=LOW:HIGH`: the range of every axis that shows this quantity.
    pub window: Vec<String>,
    /// Quantities that get logarithmic axes.
    pub log: Vec<String>,
    /// Whether figures are written as SVG.
    pub svg: bool,
    /// Whether figures are written as PNG.
    pub png: bool,
    /// Whether `report.html` is written.
    pub report: bool,
    /// Does nothing if the figures of the whole run are already there.
    pub only_if_missing: bool,
    /// By default as many as the process may use.
    pub threads: Option<usize>,
}

impl Default for PlotOptions {
    fn default() -> Self {
        let (x, y, equilibrium, show, at, window, log) = Default::default();
        Self {
            x,
            y,
            show,
            equilibrium,
            at,
            window,
            log,
            svg: true,
            png: true,
            report: true,
            only_if_missing: false,
            threads: None,
        }
    }
}

/// What [`plot`] wrote.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Plotted {
    /// The figures, and then the report.
    pub files: Vec<PathBuf>,
    /// Set if the results are partial. Every figure then says so too.
    pub warning: Option<String>,
}

/// Draws the figures and the report of the results in `folder`. Memory does not grow with the grid.
/// A part that they need and that is damaged is an error.
pub fn plot(folder: impl AsRef<Path>, options: &PlotOptions) -> Result<Plotted> {
    let unheld = Stored::open(folder.as_ref())?;
    View::new(&unheld, options)?;
    if options.only_if_missing && is_drawn(&unheld.folder) {
        return Ok(Plotted::default());
    }
    // Only under the lease can no other run replace the results.
    let lease = Lease::for_writing(&unheld.folder)?;
    let stored = unheld.refreshed()?;
    let folder = &stored.folder;
    let extras = Extras(folder);
    let view = View::new(&stored, options)?;
    let ((tally, missing), jobs) = (tally(&stored.manifest, folder), stored.manifest.jobs().count());
    let warning = (missing > 0).then(|| format!("PARTIAL RESULTS: {missing} of {jobs} jobs are missing"));
    let (mut figures, mut taken) = (figures::all(&view)?, HashSet::new());
    for figure in &mut figures {
        figure.notes.extend(warning.clone());
        figure.name = figure
            .name
            .replace('*', "star")
            .chars()
            .take(80)
            .map(|c| if c.is_alphanumeric() || c == '_' { c } else { '-' })
            .collect();
        // Some file systems ignore case.
        while !taken.insert(figure.name.to_lowercase()) {
            figure.name.push('_');
        }
    }
    let write = |figure: &figure::Figure| {
        let (svg, name, mut files) = (draw::svg(figure), format!("figures/{}", figure.name), Vec::new());
        if options.svg {
            files.push(extras.write(&lease, &format!("{name}.svg"), svg.as_bytes())?);
        }
        if options.png {
            files.push(extras.write(&lease, &format!("{name}.png"), &draw::png(&svg).at(&folder.root.join(&name))?)?);
        }
        Ok(files)
    };
    let pool = rayon::ThreadPoolBuilder::new().num_threads(options.threads.unwrap_or(0)).build().at(&folder.root)?;
    let mut files = pool.install(|| figures.par_iter().map(write).collect::<Result<Vec<_>>>())?.concat();
    if options.report {
        let summary = Summary::new(&stored.spec, &stored.manifest, &tally, JobCounts { done: 0, missing });
        files.push(extras.write(&lease, "report.html", report::html(&stored, &summary, &figures)?.as_bytes())?);
    }
    Ok(Plotted { files, warning })
}

/// Whether a report was written since the results last changed, and no figure has gone since. Where a file
/// system keeps whole seconds, equal times leave that in doubt.
fn is_drawn(folder: &Folder) -> bool {
    let modified = |path: &Path| path.metadata().and_then(|metadata| metadata.modified()).ok();
    let files: Vec<PathBuf> = Extras(folder).paths();
    let report = files.iter().find(|path| path.extension().is_some_and(|end| end == "html"));
    files.iter().all(|path| path.exists())
        && report.is_some_and(|report| modified(report) > modified(&folder.manifest_path()))
}

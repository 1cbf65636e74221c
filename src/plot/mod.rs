//! Figures and the report, from stored tables alone.
//!
//! `view` checks the user's options against the results. `figures` then reads the tables and says what each
//! `figure` shows, as plain data. `draw` turns that into SVG, PNG and PDF, and `interactive` into the plots of the `report`.

mod colour;
mod draw;
mod figure;
mod figures;
mod interactive;
mod options;
mod palette;
mod range;
mod report;
#[cfg(test)]
mod tests;
mod typeset;
mod view;

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use crate::cancel::checkpoint;
use crate::error::{AtPath, Result};
use crate::run::{Summary, on_threads};
use crate::store::{Extras, Folder, Lease, Stored};
pub use draw::{Format, drawing, sketch};
pub use figure::Figure;
pub use options::{Detail, PlotOptions};
use view::View;

/// Characters in the stem of a figure's files, well within what any file system allows.
const LONGEST_STEM: usize = 80;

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
    let folder = Folder::new(folder.as_ref());
    on_threads(options.threads.unwrap_or(0), &options.cancel, &folder.root, || write_all(&folder, options))
}

fn write_all(folder: &Folder, options: &PlotOptions) -> Result<Plotted> {
    let unheld = Stored::open(&folder.root)?;
    // Bad options are refused before anything is written.
    View::new(&unheld, options)?;
    if options.only_if_missing && is_drawn(folder) {
        return Ok(Plotted::default());
    }
    // Only under the lease can no other run replace the results.
    let lease = Lease::for_writing(folder)?;
    let stored = unheld.refreshed()?;
    let extras = Extras(folder);
    let summary = Summary::of_folder(&stored, folder);
    let figures = figures_of(&stored, &summary, options)?;
    let write = |figure: &Figure| {
        let drawing = drawing(figure);
        let write_as = |format: Format| {
            checkpoint();
            let name = format!("figures/{}.{}", figure.name, format.extension());
            extras.write(&lease, &name, &drawing.render(format).at(&folder.root.join(&name))?)
        };
        Format::ALL.into_iter().filter(|&format| options.wants(format)).map(write_as).collect()
    };
    let mut files = figures.par_iter().map(write).collect::<Result<Vec<Vec<PathBuf>>>>()?.concat();
    if options.report {
        files.push(extras.write(&lease, "report.html", report::html(&stored, &summary, &figures)?.as_bytes())?);
    }
    Ok(Plotted { files, warning: summary.partial_warning() })
}

/// Every figure of the results, each named by the stem of its files.
pub fn figures_of(stored: &Stored, summary: &Summary, options: &PlotOptions) -> Result<Vec<Figure>> {
    let mut figures = figures::all(&View::new(stored, options)?)?;
    let mut taken = HashSet::new();
    for figure in &mut figures {
        figure.notes.extend(summary.partial_warning());
        figure.name = file_stem(&figure.name, &mut taken);
    }
    Ok(figures)
}

/// `name` made safe for a file, and different from those `taken` so far, which it joins.
fn file_stem(name: &str, taken: &mut HashSet<String>) -> String {
    let safe = |c: char| if c.is_alphanumeric() || c == '_' { c } else { '-' };
    let mut stem: String = name.replace('*', "star").chars().take(LONGEST_STEM).map(safe).collect();
    // Some file systems ignore case.
    while !taken.insert(stem.to_lowercase()) {
        stem.push('_');
    }
    stem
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

//! Bifurcation diagrams: a panel for each state, against the parameter.

use std::cmp::Ordering;

use super::columns::Selection;
use super::paths::{Style, styled_lines};
use super::slice::Slice;
use super::special::{KindColumns, SpecialMark};
use super::{cycles, left_out};
use crate::error::Result;
use crate::plot::colour::GREY;
use crate::plot::figure::{Figure, Line, Panel, Point, Scale, Stroke, Swatch};
use crate::plot::view::{View, margin};
use crate::store::{Key, Table};
use crate::text::counted;

/// The largest values of the lines are taken for a pole if they take up no more than this share of the horizontal
/// axis, and reach [`POLE_RATIO`] times the largest of the others. Empirical.
const POLE_WIDTH: f64 = 0.02;
const POLE_RATIO: f64 = 20.0;

/// A line that runs into a pole is shown up to this multiple of the largest ordinary value.
const POLE_HEADROOM: f64 = 1.2;

/// A row of the table `branches`.
#[derive(Clone)]
struct BranchStep {
    branch: f64,
    name: String,
    parameter: f64,
    stable: Option<bool>,
    /// A value for each panel. For a state on a forced model's orbit it is the greatest.
    shown: Vec<f64>,
    /// For such a state, its least value and that at time 0. Otherwise they are the same again.
    least: Vec<f64>,
    first: Vec<f64>,
}

impl BranchStep {
    fn point(&self, panel: usize) -> Point {
        Point { x: self.parameter, y: self.shown[panel] }
    }
}

/// The stored branches of one diagram.
struct Branches<'a> {
    view: &'a View<'a>,
    steps: Vec<BranchStep>,
}

/// The equilibria, the envelope of the cycles, and the special points of both.
pub fn figure(slice: &Slice) -> Result<Figure> {
    let view = slice.view;
    let (parameter, range) = slice.analysis.moves[0];
    let quantities = view.quantities();
    let mut branches = Branches::load(slice, &quantities)?;
    let title = format!("{} against {}", view.word_for_equilibria(), view.symbol(view.parameter_name(parameter)));
    let mut figure = slice.figure("diagram", &title);
    if quantities.iter().any(|key| has_range(view, key)) {
        figure.notes.push("each orbit is drawn as its least and its greatest value".into());
    }
    let is_sparing = branches.spare(&cycles::never_stable(slice)?, &mut figure);
    for name in names(&branches.steps) {
        figure.explain(Swatch::Line(Stroke::solid(view.palette().colour(name))), &view.caption(name));
    }
    figure.explain(Swatch::Line(Stroke::of_stability(GREY, true)), "stable");
    figure.explain(Swatch::Line(Stroke::of_stability(GREY, false)), "unstable");
    let x = view.parameter_scale(parameter, range);
    for (panel, quantity) in quantities.iter().enumerate() {
        let mut lines = branches.lines(panel, has_range(view, quantity));
        let mut marks = branches.marks(slice, quantity, panel)?;
        if let Some(state) = view.state_of(quantity) {
            let envelope = cycles::envelope(slice, state, is_sparing)?;
            envelope.lines.iter().for_each(|line| figure.explain(Swatch::Line(line.stroke), &line.hover));
            lines.extend(envelope.lines);
            marks.extend(envelope.marks);
        }
        marks.retain(|mark| mark.changes_stability || !is_sparing);
        let extent = values_to_show(&lines, &x).chain(marks.iter().map(|mark| mark.at.y));
        let y = view.fitted_scale(quantity.wanted_name(), extent, margin::STATES);
        figure.panels.push(Panel { lines, ..Panel::new(x.clone(), y) });
        marks.iter().for_each(|mark| mark.add_to(&mut figure, panel));
    }
    Ok(figure)
}

impl<'a> Branches<'a> {
    fn load(slice: &Slice<'a>, quantities: &[Key]) -> Result<Self> {
        let mut columns = Selection::default();
        let name = columns.add("name");
        let branch = columns.add("branch");
        let parameter = columns.add(slice.view.parameter_key(slice.parameter()));
        let stable = columns.add("stable");
        let [shown, least] = ["max", "min"].map(|end| {
            let of_range = |key: &Key| Key::State(format!("{}_{end}", key.wanted_name()));
            columns.add_all(
                quantities.iter().map(|key| if has_range(slice.view, key) { of_range(key) } else { key.clone() }),
            )
        });
        let first = columns.add_all(quantities.iter().cloned());
        let steps = slice.load(Table::Branches, &columns, |row| BranchStep {
            branch: row.number(branch),
            name: row.text(name).to_owned(),
            parameter: row.number(parameter),
            stable: row.flag(stable),
            shown: row.numbers(&shown),
            least: row.numbers(&least),
            first: row.numbers(&first),
        })?;
        Ok(Self { view: slice.view, steps })
    }

    /// Drops the branches that are never stable, if the user or the crowd asks for that, and says so in `figure`. `families`
    /// tells which of those of cycles are never stable.
    fn spare(&mut self, families: &[bool], figure: &mut Figure) -> bool {
        let is_never_stable = |path: &[BranchStep]| path.iter().all(|step| step.stable == Some(false));
        let branches = paths(&self.steps).filter(|path| is_never_stable(path)).count();
        let cycles = families.iter().filter(|&&is_never_stable| is_never_stable).count();
        let all = paths(&self.steps).count() + families.len();
        if !self.view.leaves_out(branches + cycles, all - branches - cycles) {
            return false;
        }
        self.steps = paths(&self.steps).filter(|path| !is_never_stable(path)).flatten().cloned().collect();
        let mut what = counted(branches as u64, "branch", "branches");
        if cycles > 0 {
            what += &format!(" and {} of cycles", counted(cycles as u64, "family", "families"));
        }
        figure
            .notes
            .push(left_out(&format!("{what} without a stable part, and special points that change no stability")));
        true
    }

    fn lines(&self, panel: usize, has_range: bool) -> Vec<Line> {
        let mut lines = Vec::new();
        for path in paths(&self.steps) {
            let name = name_of(path);
            let style = |from: &BranchStep, to: &BranchStep| {
                let stable = from.stable.zip(to.stable).is_some_and(|(from, to)| from || to);
                let word = if stable { "stable" } else { "unstable" };
                Style {
                    stroke: Stroke::of_stability(self.view.palette().colour(name), stable),
                    hover: format!("{name}, {word}"),
                }
            };
            lines.extend(styled_lines(path, |step| step.point(panel), style));
            if has_range && path.iter().any(|step| step.least[panel] != step.shown[panel]) {
                lines.extend(styled_lines(path, |step| Point { y: step.least[panel], ..step.point(panel) }, style));
            }
        }
        // Stable lines go on top, since branches often coincide in one state.
        lines.sort_by(|a, b| a.stroke.width.total_cmp(&b.stroke.width));
        lines
    }

    /// Special points store only states, so any other quantity comes from a step at the same parameter value.
    fn marks(&self, slice: &Slice, quantity: &Key, panel: usize) -> Result<Vec<SpecialMark>> {
        let mut columns = Selection::default();
        let kind = KindColumns::add(&mut columns, slice.view.stored, Table::SpecialPoints);
        let parameter = columns.add(slice.view.parameter_key(slice.parameter()));
        let state = slice.view.state_of(quantity).map(|_| columns.add(quantity.clone()));
        let marks = slice.load(Table::SpecialPoints, &columns, |row| {
            let x = row.number(parameter);
            let at = match state {
                Some(state) if has_range(slice.view, quantity) => {
                    let miss = |step: &&BranchStep| {
                        [(step.parameter - x).abs(), (step.first[panel] - row.number(state)).abs()]
                    };
                    self.steps
                        .iter()
                        .min_by(|a, b| miss(a).partial_cmp(&miss(b)).unwrap_or(Ordering::Equal))?
                        .point(panel)
                }
                Some(state) => Point { x, y: row.number(state) },
                None => self.steps.iter().find(|step| step.parameter == x)?.point(panel),
            };
            Some(kind.mark(row, at))
        })?;
        Ok(marks.into_iter().flatten().filter(|mark| !mark.is_of_cycles).collect())
    }
}

/// Whether `key` is a state of a forced model.
fn has_range(view: &View, key: &Key) -> bool {
    view.dynamics().reads_time() && view.state_of(key).is_some()
}

fn paths(steps: &[BranchStep]) -> impl Iterator<Item = &[BranchStep]> {
    steps.chunk_by(|a, b| a.branch == b.branch)
}

/// A branch ends on a face under that face's name, so the middle step names it.
fn name_of(path: &[BranchStep]) -> &str {
    &path[path.len() / 2].name
}

/// The branches' names, each once, with those that are unstable throughout at the end.
fn names(steps: &[BranchStep]) -> Vec<&str> {
    let is_unstable = |name: &str| steps.iter().all(|step| step.name != name || step.stable == Some(false));
    let mut names: Vec<&str> = paths(steps).map(name_of).collect();
    names.sort_by_cached_key(|&name| (is_unstable(name), name));
    names.dedup();
    names
}

/// The values to make room for: all those in view, but for the far end of a line that blows up.
fn values_to_show<'a>(lines: &'a [Line], x: &'a Scale) -> impl Iterator<Item = f64> + 'a {
    let limit = POLE_HEADROOM * size_below_poles(lines, x).unwrap_or(f64::INFINITY);
    let points = lines.iter().flat_map(|line| &line.points);
    points.filter(move |point| x.shows(point.x) && point.y.abs() <= limit).map(|point| point.y)
}

/// The largest size that the lines have away from their poles. None if they have no pole.
fn size_below_poles(lines: &[Line], x: &Scale) -> Option<f64> {
    struct Segment {
        size: f64,
        /// As a share of the axis.
        width: f64,
    }
    let mut segments = Vec::new();
    for ends in lines.iter().flat_map(|line| line.points.windows(2)) {
        if x.shows(ends[0].x) && ends[0].y.is_finite() {
            segments.push(Segment { size: ends[0].y.abs(), width: (x.share(ends[1].x) - x.share(ends[0].x)).abs() });
        }
    }
    segments.sort_by(|a, b| b.size.total_cmp(&a.size));
    let mut width = 0.0;
    let ordinary = segments.iter().find(|segment| {
        width += segment.width;
        width > POLE_WIDTH
    })?;
    (ordinary.size > 0.0 && segments[0].size > POLE_RATIO * ordinary.size).then_some(ordinary.size)
}

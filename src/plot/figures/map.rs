//! Maps over two axes of the grid: regimes, and heat maps. Rows stream into a raster of bounded size.

use std::ops::Range;

use super::records::Slice;
use crate::error::Result;
use crate::plot::figure::{AREAS, Colour, Colouring, Figure, Panel, Raster, Scale, Swatch};
use crate::plot::view::{COUNTS, View};
use crate::spec::Axis;
use crate::spec::Work;
use crate::store::{Chunk, Key, Table};

/// Cells along each side at most; a finer grid is sampled.
const MAX_CELLS: u64 = 1040;

const NO_REGIME: Colour = [0xf2; 3];
const RARE: Colour = [0xc8; 3];
const NOT_ISOLATED: Colour = [0x8a; 3];
const UNDEFINED: Colour = [0x55; 3];

/// One or two axes of the grid, with the others held at the values nearest to those chosen.
pub struct Sheet<'a> {
    pub view: &'a View<'a>,
    shown: Vec<Side<'a>>,
    /// For each other axis: its stride among the points, the axis, and the position that it is held at.
    held: Vec<(u64, &'a Axis, u64)>,
}

struct Side<'a> {
    axis: &'a Axis,
    stride: u64,
    /// Every so many values get a cell.
    every: u64,
    /// The first value that does, and for each one the rank of its cell.
    first: u64,
    ranks: Vec<usize>,
    centres: Vec<f64>,
}

impl<'a> Side<'a> {
    fn new(view: &View, axis: &'a Axis, stride: u64) -> Self {
        let (values, window) = (&axis.values, view.parameter_scale(axis.parameter, axis.values.range()).range);
        let [a, b] = if values.is_span() {
            [window.lo, window.hi].map(|end| values.nearest(end))
        } else {
            [0, values.len() - 1]
        };
        let (first, every) = (a.min(b), (a.abs_diff(b) + 1).div_ceil(MAX_CELLS));
        let own: Vec<f64> = (first..=a.max(b)).step_by(every as usize).map(|index| values.value(index)).collect();
        let mut centres = own.clone();
        centres.sort_by(f64::total_cmp);
        centres.dedup();
        let ranks = own.iter().map(|value| centres.partition_point(|centre| centre < value)).collect();
        Self { axis, stride, every, first, ranks, centres }
    }

    fn cell(&self, point: u64) -> Option<usize> {
        let offset = (point / self.stride % self.axis.values.len()).checked_sub(self.first)?;
        self.ranks.get((offset / self.every) as usize).copied().filter(|_| offset.is_multiple_of(self.every))
    }
}

impl<'a> Sheet<'a> {
    pub fn new(view: &'a View<'a>, shown: &[usize]) -> Self {
        let axes = view.stored.spec.grid.axes();
        let stride = |position: usize| axes[position + 1..].iter().map(|axis| axis.values.len()).product();
        let held = (0..axes.len()).filter(|position| !shown.contains(position));
        let held =
            held.map(|at| (stride(at), &axes[at], axes[at].values.nearest(view.at[axes[at].parameter]))).collect();
        Self { view, shown: shown.iter().map(|&at| Side::new(view, &axes[at], stride(at))).collect(), held }
    }

    fn held_values(&self) -> impl Iterator<Item = (usize, f64)> {
        self.held.iter().map(|&(_, axis, position)| (axis.parameter, axis.values.value(position)))
    }

    pub fn cells(&self) -> usize {
        self.shown.iter().map(|side| side.centres.len()).product()
    }

    /// Calls `visit(cell, chunk, row)` for the rows on the sheet. The columns `keys` are numbered from 1.
    pub fn scan(
        &self,
        task: &str,
        table: Table,
        keys: &[Key],
        mut visit: impl FnMut(usize, &Chunk, usize),
    ) -> Result<()> {
        let may_meet = |name: &str, points: Range<u64>| {
            name == task
                && self.held.iter().all(|&(stride, axis, position)| {
                    let (first, last, len) = (points.start / stride, (points.end - 1) / stride, axis.values.len());
                    (position + len - first % len) % len <= last - first
                })
        };
        self.view.stored.scan(table, &[&["point".into()], keys].concat(), may_meet, |chunk| {
            for row in 0..chunk.rows {
                let point = chunk.number(0, row) as u64;
                let on_sheet =
                    self.held.iter().all(|&(stride, axis, position)| point / stride % axis.values.len() == position);
                let cell = self
                    .shown
                    .iter()
                    .rev()
                    .try_fold(0, |cell, side| Some(cell * side.centres.len() + side.cell(point)?));
                cell.filter(|_| on_sheet).into_iter().for_each(|cell| visit(cell, chunk, row));
            }
        })
    }

    /// An empty figure, named after the axes, that says which slice it shows.
    pub fn figure(&self, kind: &str, title: &str) -> Figure {
        let names: Vec<&str> = self.shown.iter().map(|side| self.view.parameter_name(side.axis.parameter)).collect();
        let mut figure = Figure::new(
            format!("{kind}-{}", names.join("-")),
            format!("{}: {title}", self.view.stored.spec.model.name),
        );
        figure.notes.extend(self.view.slice_note(self.held_values()));
        figure
    }

    pub fn scale(&self, side: usize) -> Scale {
        self.view.parameter_scale(self.shown[side].axis.parameter, self.shown[side].axis.values.range())
    }

    fn panel(&self, cells: Vec<f64>, colouring: Colouring) -> Panel {
        let raster = Raster { centres: [0, 1].map(|side| self.shown[side].centres.clone()), cells, colouring };
        Panel { raster: Some(raster), ..Panel::new(self.scale(0), self.scale(1)) }
    }

    /// The first axis with room at its ends, for dots.
    pub fn roomy_scale(&self) -> Scale {
        self.view.swept_scale(self.view.parameter_name(self.shown[0].axis.parameter), &self.shown[0].axis.values)
    }

    pub fn centres(&self, side: usize) -> &[f64] {
        &self.shown[side].centres
    }

    pub fn heat_panel(&self, scale: Scale, cells: Vec<f64>) -> Panel {
        self.panel(cells, Colouring::Ramp(scale))
    }
}

/// The regime map first, then a heat map of each quantity chosen, or else of each output.
pub fn figures(view: &View, axes: [usize; 2]) -> Result<Vec<Figure>> {
    let (sheet, stored) = (Sheet::new(view, &axes), view.stored);
    let outputs = stored.spec.outputs.iter().map(|output| Key::Output(output.name.clone()));
    let keys: Vec<Key> = if view.shown.is_empty() { outputs.collect() } else { view.shown.clone() };
    let available = keys.iter().filter(|key| stored.has(Table::Points, key) || stored.has(Table::Equilibria, key));
    [regimes(&sheet)].into_iter().chain(available.map(|key| heat_map(&sheet, key))).collect()
}

/// Whether the regime map shows the very plane of these curves.
pub fn can_carry(slice: &Slice) -> bool {
    let (view, spec) = (slice.view, &slice.view.stored.spec);
    if view.axes.len() != 2 || spec.grid.axes().is_empty() {
        return false;
    }
    let (sheet, mut on_map, mut on_curves) =
        (Sheet::new(view, &view.axes), spec.base.clone(), slice.analysis.values(&spec.base));
    sheet.held_values().for_each(|(parameter, value)| on_map[parameter] = value);
    slice.fixed.iter().for_each(|&(parameter, value)| on_curves[parameter] = value);
    let moves = |side: &Side| {
        slice.analysis.moves.iter().any(|pair| {
            pair.0 == side.axis.parameter
                && pair.1.hull(side.axis.values.range()).width() <= 1.1 * side.axis.values.range().width()
        })
    };
    on_map == on_curves && sheet.shown.iter().all(moves)
}

/// A colour for each regime, the most common first. Returns the categories, and each regime's among them.
pub fn categories(regimes: &[(String, usize)]) -> (Vec<(String, Colour)>, Vec<usize>) {
    let mut order: Vec<usize> = (0..regimes.len()).collect();
    order.sort_by_key(|&at| std::cmp::Reverse(regimes[at].1));
    let (mut palette, mut categories, mut positions) = (AREAS.into_iter(), Vec::new(), vec![0; regimes.len()]);
    for at in order {
        let colour = match regimes[at].0.as_str() {
            "none" => NO_REGIME,
            "(degenerate)" => NOT_ISOLATED,
            "(undefined)" => UNDEFINED,
            _ => palette.next().unwrap_or(RARE),
        };
        positions[at] = categories.len();
        categories.push((regimes[at].0.clone(), colour));
    }
    (categories, positions)
}

/// Counts a row of `points` under its regime, and gives that one's position.
pub fn count_regime(regimes: &mut Vec<(String, usize)>, regime: &str, status: &str) -> usize {
    let name = match status {
        "degenerate" => "(degenerate)",
        "undefined" => "(undefined)",
        _ => regime,
    };
    let at = regimes.iter().position(|known| known.0 == name).unwrap_or_else(|| {
        regimes.push((name.to_owned(), 0));
        regimes.len() - 1
    });
    regimes[at].1 += 1;
    at
}

fn regimes(sheet: &Sheet) -> Result<Figure> {
    let (mut cells, mut regimes, mut searched) = (vec![f64::NAN; sheet.cells()], Vec::new(), false);
    sheet.scan(Work::GRID, Table::Points, &["regime".into(), "status".into()], |cell, chunk, row| {
        searched |= chunk.text(2, row) == "searched";
        cells[cell] = count_regime(&mut regimes, chunk.text(1, row), chunk.text(2, row)) as f64;
    })?;
    let (categories, positions) = categories(&regimes);
    cells.iter_mut().filter(|cell| !cell.is_nan()).for_each(|cell| *cell = positions[*cell as usize] as f64);
    let mut figure = sheet.figure("regimes", "stable equilibria");
    figure
        .notes
        .extend(searched.then(|| "some points were only searched, so an equilibrium may be missing".to_owned()));
    categories.iter().for_each(|(name, colour)| {
        figure.explain(Swatch::Area(*colour), if *colour == RARE { "rarer regimes" } else { name })
    });
    figure.panels.push(sheet.panel(cells, Colouring::Categories(categories)));
    Ok(figure)
}

fn heat_map(sheet: &Sheet, key: &Key) -> Result<Figure> {
    let (name, mut cells, mut several) = (key.wanted_name(), vec![f64::NAN; sheet.cells()], false);
    let chosen = sheet.view.options.equilibrium.as_deref();
    let title = if matches!(key, Key::Fixed(_)) && COUNTS.contains(&name) {
        sheet.scan(Work::GRID, Table::Points, std::slice::from_ref(key), |cell, chunk, row| {
            cells[cell] = chunk.number(1, row)
        })?;
        name.to_owned()
    } else {
        sheet.scan(
            Work::GRID,
            Table::Equilibria,
            &[key.clone(), chosen.map_or("stable", |_| "name").into()],
            |cell, chunk, row| {
                if chosen.map_or(chunk.number(2, row) == 1.0, |wanted| chunk.text(2, row) == wanted) {
                    several |= !cells[cell].is_nan();
                    cells[cell] = cells[cell].max(chunk.number(1, row));
                }
            },
        )?;
        format!("{name} at {}", chosen.unwrap_or("the stable equilibrium"))
    };
    let mut figure = sheet.figure(&format!("map-{name}"), &title);
    let remarks = [
        (several, "the largest value where there are several"),
        (cells.iter().any(|cell| cell.is_nan()), "white where there is none"),
    ];
    let remarks: Vec<&str> = remarks.into_iter().filter(|remark| remark.0).map(|remark| remark.1).collect();
    figure.notes.extend((!remarks.is_empty()).then(|| remarks.join("; ")));
    if sheet
        .view
        .stored
        .spec
        .outputs
        .iter()
        .any(|output| output.is_condition && *key == Key::Output(output.name.clone()))
    {
        let categories = vec![("false".to_owned(), AREAS[1]), ("true".to_owned(), AREAS[0])];
        categories.iter().rev().for_each(|(name, colour)| figure.explain(Swatch::Area(*colour), name));
        figure.panels.push(sheet.panel(cells, Colouring::Categories(categories)));
        return Ok(figure);
    }
    figure.panels.push(sheet.heat_panel(sheet.view.fitted_scale(name, cells.iter().copied(), 0.0), cells));
    Ok(figure)
}

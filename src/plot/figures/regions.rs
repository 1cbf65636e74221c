//! The regions of a regime map: their colours carried up to the exact curves, and their numbers.
//!
//! The curves are drawn as walls among the pixels, and the colours then spread from the grid's points without crossing one.
//! So each pixel gets the regime of the nearest point on its own side. No regime is computed here.

use std::collections::VecDeque;

use crate::plot::colour::INK;
use crate::plot::draw::MAP_PIXELS;
use crate::plot::figure::{Colouring, Figure, Mark, Panel, Point, Raster, Scale, Symbol};

const WIDTH: usize = MAP_PIXELS[0];
const HEIGHT: usize = MAP_PIXELS[1];

/// A grid with no more pixels than this to a point has steps that the line of a curve hides.
const FINE: usize = 2;

/// A point within so many pixels of a wall may be on its wrong side, since a wall is straight between the steps of its
/// curve. Its regime is used only where no other point's gets to.
const NEAR_WALL: usize = 4;

/// Colours spread so far across walls at the end. That covers the walls, and the specks where two meet.
const OVER_WALLS: usize = 3;

/// With more regimes than this, colours alone do not tell them apart.
const FEW_REGIMES: usize = 6;

/// The value of each pixel, row by row from the bottom.
struct Flood {
    cells: Vec<Option<f64>>,
}

fn neighbours(pixel: usize, width: usize, len: usize) -> impl Iterator<Item = usize> {
    let column = pixel % width;
    let across = [(column > 0).then(|| pixel - 1), (column + 1 < width).then_some(pixel + 1)];
    across.into_iter().chain([pixel.checked_sub(width), Some(pixel + width).filter(|&above| above < len)]).flatten()
}

impl Flood {
    fn new() -> Self {
        Self { cells: vec![None; WIDTH * HEIGHT] }
    }

    /// Gives each of `sources` its value, unless it has one, and spreads those up to `reach` pixels over what `is_open`.
    fn spread(&mut self, sources: impl Iterator<Item = (usize, f64)>, reach: usize, is_open: impl Fn(usize) -> bool) {
        let mut queue = VecDeque::new();
        for (pixel, value) in sources {
            if self.cells[pixel].is_none() {
                self.cells[pixel] = Some(value);
                queue.push_back((pixel, 0));
            }
        }
        while let Some((pixel, distance)) = queue.pop_front() {
            for next in neighbours(pixel, WIDTH, self.cells.len()).filter(|_| distance < reach) {
                if self.cells[next].is_none() && is_open(next) {
                    self.cells[next] = self.cells[pixel];
                    queue.push_back((next, distance + 1));
                }
            }
        }
    }

    fn filled(&self) -> impl Iterator<Item = (usize, f64)> {
        self.cells.iter().enumerate().filter_map(|(pixel, cell)| Some((pixel, (*cell)?)))
    }
}

/// None outside the panel.
fn pixel_at(across: f64, up: f64) -> Option<usize> {
    let along = |share: f64, pixels: usize| {
        (0.0..=1.0).contains(&share).then(|| ((share * pixels as f64) as usize).min(pixels - 1))
    };
    Some(along(up, HEIGHT)? * WIDTH + along(across, WIDTH)?)
}

/// The pixels that the pieces pass through.
fn walls(panel: &Panel, pieces: &[[Point; 2]]) -> Vec<bool> {
    /// Pieces are followed for at most so many widths of the panel, as when it is zoomed far in.
    const LONGEST: f64 = 50.0;
    let mut is_wall = vec![false; WIDTH * HEIGHT];
    for ends in pieces {
        let [left, right] = ends.map(|end| panel.x.share(end.x));
        let [low, high] = ends.map(|end| panel.y.share(end.y));
        let parts = (2.0 * WIDTH as f64 * (right - left).abs().max((high - low).abs()).min(LONGEST)) as usize + 1;
        let along = (0..=parts).map(|part| part as f64 / parts as f64);
        for pixel in along.filter_map(|share| pixel_at(left + share * (right - left), low + share * (high - low))) {
            is_wall[pixel] = true;
        }
    }
    is_wall
}

/// Whether the map has points all over its panel, and too few to hide their steps.
fn is_coarse(panel: &Panel, raster: &Raster) -> bool {
    let covers = |scale: &Scale, centres: &[f64]| {
        scale.share(centres[0]) * (WIDTH as f64) < 1.0
            && (1.0 - scale.share(centres[centres.len() - 1])) * (WIDTH as f64) < 1.0
    };
    let is_fine = FINE * raster.x_centres.len() >= WIDTH && FINE * raster.y_centres.len() >= HEIGHT;
    !is_fine && covers(&panel.x, &raster.x_centres) && covers(&panel.y, &raster.y_centres)
}

/// Makes the colours of the figure's map change exactly at these `pieces` of curves.
pub fn sharpen(figure: &mut Figure, pieces: &[[Point; 2]]) {
    let panel = &mut figure.panels[0];
    let Some(raster) = panel.raster.as_ref().filter(|raster| !pieces.is_empty() && is_coarse(panel, raster)) else {
        return;
    };
    let is_wall = walls(panel, pieces);
    let mut near_walls = Flood::new();
    near_walls
        .spread((0..is_wall.len()).filter(|&pixel| is_wall[pixel]).map(|pixel| (pixel, 0.0)), NEAR_WALL, |_| true);

    let mut points = Vec::new();
    for (row, &y) in raster.y_centres.iter().enumerate() {
        for (column, &x) in raster.x_centres.iter().enumerate() {
            let pixel = pixel_at(panel.x.share(x), panel.y.share(y)).filter(|&pixel| !is_wall[pixel]);
            points.extend(pixel.map(|pixel| (pixel, raster.cell(row, column))));
        }
    }
    let (doubtful, sure): (Vec<_>, Vec<_>) =
        points.into_iter().partition(|&(pixel, _)| near_walls.cells[pixel].is_some());
    let mut flood = Flood::new();
    flood.spread(sure.into_iter(), usize::MAX, |pixel| !is_wall[pixel]);
    flood.spread(doubtful.into_iter(), usize::MAX, |pixel| !is_wall[pixel]);
    let mut whole = Flood::new();
    whole.spread(flood.filled(), OVER_WALLS, |_| true);
    if whole.cells.contains(&None) {
        figure.notes.push("white where no point of the grid lies between the curves".into());
    }

    let centres =
        |scale: &Scale, pixels: usize| (0..pixels).map(|at| scale.value((at as f64 + 0.5) / pixels as f64)).collect();
    panel.raster = Some(Raster {
        x_centres: centres(&panel.x, WIDTH),
        y_centres: centres(&panel.y, HEIGHT),
        cells: whole.cells.into_iter().map(|cell| cell.unwrap_or(f64::NAN)).collect(),
        colouring: raster.colouring.clone(),
    });
}

/// If there are many regimes, numbers them in the legend, and writes each number where its region is widest.
pub fn number(figure: &mut Figure) {
    let panel = &mut figure.panels[0];
    let Some(raster @ Raster { colouring: Colouring::Categories(categories), .. }) = &panel.raster else { return };
    if categories.len() <= FEW_REGIMES {
        return;
    }
    let innermost = innermost_cells(raster, categories.len());
    for (rank, (category, cell)) in categories.iter().zip(innermost).enumerate() {
        let Some(entry) = figure.legend.get_mut(rank).filter(|entry| entry.text == category.name) else { break };
        let label = (rank + 1).to_string();
        entry.text = format!("{label}: {}", entry.text);
        let width = raster.x_centres.len();
        let place = |cell: usize| Point { x: raster.x_centres[cell % width], y: raster.y_centres[cell / width] };
        let mark = |at: Point| Mark { at, symbol: Symbol::Caption, colour: INK, label, hover: category.name.clone() };
        panel.marks.extend(cell.map(place).map(mark));
    }
}

/// For each category, its cell that is farthest from any other and from the edge: the last that a flood from those reaches.
fn innermost_cells(raster: &Raster, categories: usize) -> Vec<Option<usize>> {
    let cells = &raster.cells;
    let around = |cell: usize| neighbours(cell, raster.x_centres.len(), cells.len());
    let is_outer = |cell: usize| around(cell).filter(|&next| cells[next] == cells[cell]).count() < 4;
    let mut is_reached: Vec<bool> = (0..cells.len()).map(is_outer).collect();
    let mut queue: VecDeque<usize> = (0..cells.len()).filter(|&cell| is_reached[cell]).collect();
    let mut innermost = vec![None; categories];
    while let Some(cell) = queue.pop_front() {
        if !cells[cell].is_nan() {
            innermost[cells[cell] as usize] = Some(cell);
        }
        queue.extend(around(cell).filter(|&next| !std::mem::replace(&mut is_reached[next], true)));
    }
    innermost
}

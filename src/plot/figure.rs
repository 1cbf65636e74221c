//! What a figure shows, apart from how it is drawn. The Python package reads it as JSON, to draw it in matplotlib.

use serde::{Serialize, Serializer};

use super::colour::Colour;
use crate::expr::Interval;

/// A place in a panel's own quantities or, once it is drawn, on the page.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Point {
    pub x: f64,
    pub y: f64,
}

/// A column of panels under one title, with one legend.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Figure {
    /// The stem of its files.
    pub name: String,
    pub title: String,
    /// Lines under the title: the slice shown, and any warning.
    pub notes: Vec<String>,
    /// From top to bottom.
    pub panels: Vec<Panel>,
    /// A figure that has this has no panels.
    pub scene: Option<Scene>,
    pub legend: Vec<LegendEntry>,
}

impl Figure {
    /// Adds an entry to the legend, unless it has one with this text.
    pub fn explain(&mut self, swatch: Swatch, text: &str) {
        if self.legend.iter().all(|entry| entry.text != text) {
            self.legend.push(LegendEntry { swatch, text: text.to_owned() });
        }
    }

    /// Whether the panel below this one has the same horizontal axis, so that only the lower needs its labels.
    pub fn shares_x_with_next(&self, panel: usize) -> bool {
        self.panels.get(panel + 1).is_some_and(|next| next.x == self.panels[panel].x)
    }
}

/// A sample of a style, and what that style means.
#[derive(Clone, Debug, Serialize)]
pub struct LegendEntry {
    pub swatch: Swatch,
    pub text: String,
}

/// The sample of a style that a legend shows.
#[derive(Clone, Debug, Serialize)]
pub enum Swatch {
    Line(Stroke),
    /// Striped, if there are several.
    Area(Vec<Colour>),
    Mark(Symbol, Colour),
}

/// One pair of axes. The raster is drawn first, then the lines in order, and the marks on top.
#[derive(Clone, Debug, Serialize)]
pub struct Panel {
    pub x: Scale,
    pub y: Scale,
    pub raster: Option<Raster>,
    pub lines: Vec<Line>,
    pub marks: Vec<Mark>,
    /// What the lines' colours stand for, if they come from the ramp.
    pub line_colours: Option<Scale>,
}

impl Panel {
    pub fn new(x: Scale, y: Scale) -> Self {
        Self { x, y, raster: None, lines: Vec::new(), marks: Vec::new(), line_colours: None }
    }

    /// Whether the point lies within both axes.
    pub fn shows(&self, point: Point) -> bool {
        self.x.shows(point.x) && self.y.shows(point.y)
    }

    /// What the ramp stands for, if the panel uses it.
    pub fn colour_bar(&self) -> Option<&Scale> {
        match &self.raster {
            Some(Raster { colouring: Colouring::Ramp(scale), .. }) => Some(scale),
            _ => self.line_colours.as_ref(),
        }
    }
}

/// Lines and marks within three axes, of which the last stands upright.
#[derive(Clone, Debug, Serialize)]
pub struct Scene {
    pub axes: [Scale; 3],
    pub lines: Vec<Line<[f64; 3]>>,
    pub marks: Vec<Mark<[f64; 3]>>,
}

/// How the values of a quantity are laid along an axis or the ramp.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Scale {
    /// The quantity's name in the spec and the tables.
    pub name: String,
    /// What is written along its axis.
    pub title: String,
    #[serde(serialize_with = "as_ends")]
    pub range: Interval,
    pub log: bool,
}

fn as_ends<S: Serializer>(range: &Interval, serializer: S) -> Result<S::Ok, S::Error> {
    [range.lo, range.hi].serialize(serializer)
}

impl Scale {
    /// 0 at the low end and 1 at the high end.
    pub fn share(&self, value: f64) -> f64 {
        let Interval { lo, hi, .. } = self.range;
        if self.log {
            (value.max(f64::MIN_POSITIVE).ln() - lo.ln()) / (hi.ln() - lo.ln())
        } else {
            (value - lo) / (hi - lo)
        }
    }

    /// The reverse of [`Self::share`].
    pub fn value(&self, share: f64) -> f64 {
        let Interval { lo, hi, .. } = self.range;
        if self.log { (lo.ln() + share * (hi.ln() - lo.ln())).exp() } else { lo + share * (hi - lo) }
    }

    /// Whether the value lies in the range, ends included.
    pub fn shows(&self, value: f64) -> bool {
        /// As a share of the axis: a tick or a mark on its very end may round to just outside.
        const SLACK: f64 = 1e-9;
        (-SLACK..=1.0 + SLACK).contains(&self.share(value))
    }
}

/// The pattern of a line.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub enum Dash {
    Solid,
    Dashed,
    Dotted,
    /// Dashes and dots in turn.
    Chain,
    /// A speck at each point, and no line between them.
    Specks,
}

impl Dash {
    /// The lengths of ink and of gap in turn, in pixels. A dot is the round end of next to no ink.
    pub fn pattern(self) -> &'static [f64] {
        match self {
            Self::Solid | Self::Specks => &[],
            Self::Dashed => &[6.0, 4.0],
            Self::Dotted => &[0.1, 4.0],
            Self::Chain => &[9.0, 3.0, 2.0, 3.0],
        }
    }

    pub fn has_round_ends(self) -> bool {
        matches!(self, Self::Dotted | Self::Specks)
    }
}

/// The look of a line.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Stroke {
    pub colour: Colour,
    pub dash: Dash,
    /// In pixels.
    pub width: f64,
}

impl Stroke {
    const PLAIN_WIDTH: f64 = 1.8;
    /// What is stable is drawn heaviest, as it is what a reader looks for.
    const STABLE_WIDTH: f64 = 2.4;
    const UNSTABLE_WIDTH: f64 = 1.3;

    pub fn solid(colour: Colour) -> Self {
        Self { colour, dash: Dash::Solid, width: Self::PLAIN_WIDTH }
    }

    /// Solid if stable, and dashed if not.
    pub fn of_stability(colour: Colour, stable: bool) -> Self {
        if stable {
            Self { colour, dash: Dash::Solid, width: Self::STABLE_WIDTH }
        } else {
            Self { colour, dash: Dash::Dashed, width: Self::UNSTABLE_WIDTH }
        }
    }
}

/// Points joined in order, in one style.
#[derive(Clone, Debug, Serialize)]
pub struct Line<P = Point> {
    /// A point with a NaN breaks the line.
    pub points: Vec<P>,
    pub stroke: Stroke,
    /// What the report shows under the pointer.
    pub hover: String,
}

/// The outline of a mark.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
pub enum Symbol {
    /// A small disc without a rim, for crowds.
    Dot,
    Disc,
    Ring,
    Square,
    Diamond,
    OpenDiamond,
    Triangle,
    Cross,
    /// Nothing but its label, which names the area that it stands in.
    Caption,
}

/// A single point of a panel.
#[derive(Clone, Debug, Serialize)]
pub struct Mark<P = Point> {
    pub at: P,
    pub symbol: Symbol,
    pub colour: Colour,
    /// Written beside it, if not empty.
    pub label: String,
    /// What the report shows under the pointer.
    pub hover: String,
}

impl<P> Mark<P> {
    /// The same mark in other coordinates.
    pub fn placed<Q>(self, place: impl FnOnce(&P) -> Q) -> Mark<Q> {
        Mark { at: place(&self.at), symbol: self.symbol, colour: self.colour, label: self.label, hover: self.hover }
    }
}

impl Mark {
    pub fn unlabelled(at: Point, symbol: Symbol, colour: Colour, hover: &str) -> Self {
        Self { at, symbol, colour, label: String::new(), hover: hover.to_owned() }
    }
}

/// A map: a value for each cell of a rectangular grid, which need not be even.
#[derive(Clone, Debug, Serialize)]
pub struct Raster {
    /// The centres of the columns, rising.
    pub x_centres: Vec<f64>,
    /// The centres of the rows, rising.
    pub y_centres: Vec<f64>,
    /// Row by row, from the bottom. NaN is blank.
    pub cells: Vec<f64>,
    pub colouring: Colouring,
}

impl Raster {
    pub fn cell(&self, row: usize, column: usize) -> f64 {
        self.cells[row * self.x_centres.len() + column]
    }
}

/// How the value of a cell becomes a colour.
#[derive(Clone, Debug, Serialize)]
pub enum Colouring {
    /// A cell holds a position in this list.
    Categories(Vec<Category>),
    /// A cell holds a value of this quantity.
    Ramp(Scale),
}

/// One of the few values that the cells of a map can have, such as a regime.
#[derive(Clone, Debug, Serialize)]
pub struct Category {
    pub name: String,
    /// Those of its stripes; one if it is plain.
    pub colours: Vec<Colour>,
}

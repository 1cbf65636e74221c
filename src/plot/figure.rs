//! What a figure shows, apart from how it is drawn.

use crate::expr::Interval;

pub type Colour = [u8; 3];

pub const INK: Colour = [0x1a; 3];
pub const GREY: Colour = [0x8c; 3];

/// Okabe and Ito's colours, which colour-blind readers can tell apart; their yellow is too faint for lines.
pub const LINES: [Colour; 7] =
    [[0, 114, 178], [213, 94, 0], [0, 158, 115], [204, 121, 167], [230, 159, 0], [86, 180, 233], [70, 70, 70]];

/// Paul Tol's light colours, made for areas that carry dark lines and text.
pub const AREAS: [Colour; 8] = [
    [119, 170, 221],
    [238, 221, 136],
    [68, 187, 153],
    [255, 170, 187],
    [153, 221, 255],
    [238, 136, 102],
    [187, 204, 51],
    [170, 170, 0],
];

/// Evenly spaced stops of viridis.
pub const RAMP: [Colour; 9] = [
    [68, 1, 84],
    [71, 45, 123],
    [59, 82, 139],
    [44, 114, 142],
    [33, 145, 140],
    [40, 174, 128],
    [94, 201, 98],
    [173, 220, 48],
    [253, 231, 37],
];

pub fn hex([r, g, b]: Colour) -> String {
    format!("#{r:02x}{g:02x}{b:02x}")
}

/// The colour at `share` of the way along the ramp.
pub fn ramp(share: f64) -> Colour {
    let place = share.clamp(0.0, 1.0) * (RAMP.len() - 1) as f64;
    let below = (place as usize).min(RAMP.len() - 2);
    let blend = place - below as f64;
    [0, 1, 2].map(|k| (f64::from(RAMP[below][k]) * (1.0 - blend) + f64::from(RAMP[below + 1][k]) * blend).round() as u8)
}

#[derive(Clone, Debug, Default)]
pub struct Figure {
    /// The stem of its files.
    pub name: String,
    pub title: String,
    /// Lines under the title: the slice shown, and any warning.
    pub notes: Vec<String>,
    /// From top to bottom.
    pub panels: Vec<Panel>,
    pub legend: Vec<(Swatch, String)>,
}

impl Figure {
    pub fn new(name: String, title: impl Into<String>) -> Self {
        Self { name, title: title.into(), ..Self::default() }
    }

    /// Adds an entry to the legend, unless it has one with this text.
    pub fn explain(&mut self, swatch: Swatch, text: &str) {
        if self.legend.iter().all(|entry| entry.1 != text) {
            self.legend.push((swatch, text.to_owned()));
        }
    }
}

#[derive(Clone, Debug)]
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

    pub fn colour_bar(&self) -> Option<&Scale> {
        match &self.raster {
            Some(Raster { colouring: Colouring::Ramp(scale), .. }) => Some(scale),
            _ => self.line_colours.as_ref(),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Scale {
    /// The quantity's name, and the title of its axis.
    pub name: String,
    pub title: String,
    pub range: Interval,
    pub log: bool,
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

    pub fn shows(&self, value: f64) -> bool {
        (-1e-9..=1.0 + 1e-9).contains(&self.share(value))
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Dash {
    Solid,
    Dashed,
    Dotted,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stroke {
    pub colour: Colour,
    pub dash: Dash,
    pub width: f64,
}

impl Stroke {
    pub fn solid(colour: Colour) -> Self {
        Self { colour, dash: Dash::Solid, width: 1.8 }
    }

    /// Solid if stable, and dashed if not.
    pub fn of_stability(colour: Colour, stable: bool) -> Self {
        if stable {
            Self { width: 2.4, ..Self::solid(colour) }
        } else {
            Self { colour, dash: Dash::Dashed, width: 1.3 }
        }
    }
}

#[derive(Clone, Debug)]
pub struct Line {
    /// A point with a NaN breaks the line.
    pub points: Vec<[f64; 2]>,
    pub stroke: Stroke,
    pub hover: String,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shape {
    Dot,
    Disc,
    Ring,
    Square,
    Diamond,
    Triangle,
}

#[derive(Clone, Debug)]
pub struct Mark {
    pub at: [f64; 2],
    pub shape: Shape,
    pub colour: Colour,
    /// Written beside it, if not empty.
    pub label: String,
    pub hover: String,
}

#[derive(Clone, Copy, Debug)]
pub enum Swatch {
    Line(Stroke),
    Area(Colour),
    Mark(Shape, Colour),
}

#[derive(Clone, Debug)]
pub struct Raster {
    /// The cells' centres along each axis, rising.
    pub centres: [Vec<f64>; 2],
    /// Row by row, from the bottom. NaN is blank.
    pub cells: Vec<f64>,
    pub colouring: Colouring,
}

#[derive(Clone, Debug)]
pub enum Colouring {
    /// A cell holds a position in this list.
    Categories(Vec<(String, Colour)>),
    Ramp(Scale),
}

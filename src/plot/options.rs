//! The user's choices, as given.

use std::str::FromStr;

use super::draw::Format;
use crate::cancel::Cancel;

/// How much a figure shows of what lies on unstable equilibria and cycles.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Detail {
    /// [`Self::Less`] in a crowded figure, and [`Self::All`] in any other.
    #[default]
    Auto,
    /// Every branch, curve and special point.
    All,
    /// Branches and families that are stable somewhere, and the curves and points at which stability changes.
    Less,
}

impl FromStr for Detail {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text {
            "auto" => Ok(Self::Auto),
            "all" => Ok(Self::All),
            "less" => Ok(Self::Less),
            _ => Err("write auto, all or less".into()),
        }
    }
}

/// What [`plot`](super::plot) shows. The default is every figure of the run, at the slice nearest to the base point.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PlotOptions {
    /// The axis of the grid that runs across a map.
    pub x: Option<String>,
    /// The axis that runs up it.
    pub y: Option<String>,
    /// States, outputs, `max_real` or `max_modulus`, `n_equilibria` or `n_stable`, for the panels of diagrams and for heat maps.
    pub show: Vec<String>,
    /// The equilibrium that heat maps show, by name; by default the stable one.
    pub equilibrium: Option<String>,
    /// `NAME=VALUE`: the slice of a grid or of an `over` that is nearest to this.
    pub at: Vec<String>,
    /// `NAME=LOW:HIGH`: the range of every axis that shows this quantity.
    pub window: Vec<String>,
    /// Quantities that get logarithmic axes.
    pub log: Vec<String>,
    /// Whether what is unstable on both sides is drawn.
    pub detail: Detail,
    /// Writes names as they are typed, rather than `tau1` as τ₁.
    pub plain_names: bool,
    /// Whether figures are written as SVG.
    pub svg: bool,
    /// Whether figures are written as PNG.
    pub png: bool,
    /// Whether figures are written as PDF. By default they are not.
    pub pdf: bool,
    /// Whether `report.html` is written.
    pub report: bool,
    /// Does nothing if the figures of the whole run are already there.
    pub only_if_missing: bool,
    /// By default as many as the process may use.
    pub threads: Option<usize>,
    /// Keep a clone of this to stop the drawing.
    pub cancel: Cancel,
}

impl PlotOptions {
    pub(super) fn wants(&self, format: Format) -> bool {
        match format {
            Format::Svg => self.svg,
            Format::Png => self.png,
            Format::Pdf => self.pdf,
        }
    }
}

impl Default for PlotOptions {
    fn default() -> Self {
        Self {
            x: None,
            y: None,
            show: Vec::new(),
            equilibrium: None,
            at: Vec::new(),
            window: Vec::new(),
            log: Vec::new(),
            detail: Detail::Auto,
            plain_names: false,
            svg: true,
            png: true,
            pdf: false,
            report: true,
            only_if_missing: false,
            threads: None,
            cancel: Cancel::default(),
        }
    }
}

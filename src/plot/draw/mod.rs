//! Draws a figure as SVG, PNG or PDF.
//!
//! [`page`] lays the figure out and draws each [`panel`] with its [`axes`], or its [`scene`], and its [`legend`], all as shapes on a [`canvas`], which [`svg`]
//! and [`pdf`] write out. Text is measured in the one embedded [`font`], so the layout is the same on every machine.
//! Lengths are in pixels of the SVG, with y running down the page.

mod axes;
mod canvas;
mod font;
mod labels;
mod legend;
mod page;
mod panel;
mod pdf;
mod raster;
mod rect;
mod scene;
mod svg;
mod ticks;

use resvg::{tiny_skia, usvg};

pub use canvas::Drawing;
pub use page::{drawing, map_url, sketch};
pub use panel::Label;
use raster::{Image, RESOLUTION};
pub use svg::escape;

use super::figure::Swatch;

/// PNG pixels for each unit of the SVG: about 300 to the inch at a column's width.
const PNG_SCALE: f32 = 2.0;

/// The width and the height of a lone panel, on the page and in the pixels of a map's image.
pub const PANEL_SIZE: [f64; 2] = [page::PANEL_WIDTH, page::PANEL_HEIGHTS[0]];
pub const MAP_PIXELS: [usize; 2] =
    [PANEL_SIZE[0] as usize * RESOLUTION as usize, PANEL_SIZE[1] as usize * RESOLUTION as usize];

/// A legend's swatch, as an element of an HTML page.
pub fn swatch_element(swatch: &Swatch) -> String {
    svg::inline(&legend::swatch(swatch))
}

/// A kind of file that holds one figure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Svg,
    Png,
    Pdf,
}

impl Format {
    pub const ALL: [Self; 3] = [Self::Svg, Self::Png, Self::Pdf];

    pub fn extension(self) -> &'static str {
        match self {
            Self::Svg => "svg",
            Self::Png => "png",
            Self::Pdf => "pdf",
        }
    }
}

impl Drawing {
    /// The bytes of its file.
    pub fn render(&self, format: Format) -> Result<Vec<u8>, String> {
        match format {
            Format::Svg => Ok(svg::document(self).into_bytes()),
            Format::Png => png(&svg::document(self)),
            Format::Pdf => Ok(pdf::document(self)),
        }
    }
}

/// The page is opaque, so the file needs no alpha channel.
fn png(svg: &str) -> Result<Vec<u8>, String> {
    let resolvers = usvg::Resolvers { font: &font::OnlyFont, ..usvg::Resolvers::default() };
    let tree = usvg::Tree::from_str(svg, &usvg::Options::default(), &resolvers).map_err(|cause| cause.to_string())?;
    let width = (tree.size().width() * PNG_SCALE).ceil() as u32;
    let height = (tree.size().height() * PNG_SCALE).ceil() as u32;
    let mut pixels = tiny_skia::Pixmap::new(width, height).ok_or("the figure is too large")?;
    resvg::render(&tree, tiny_skia::Transform::from_scale(PNG_SCALE, PNG_SCALE), &mut pixels.as_mut());
    let rgb = pixels.data().as_chunks::<4>().0.iter().flat_map(|&[r, g, b, _]| [r, g, b]).collect();
    Image { rgb, width, height }.png().map_err(|cause| cause.to_string())
}

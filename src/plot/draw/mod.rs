//! Draws a figure as SVG, and that as PNG.

mod font;
mod labels;
mod raster;
mod svg;
mod ticks;

use resvg::{tiny_skia, usvg};

pub use svg::{escape, svg};

/// PNG pixels for each unit of the SVG: about 300 to the inch at a column's width.
const PNG_SCALE: f32 = 2.0;

pub fn png(svg: &str) -> Result<Vec<u8>, String> {
    let resolvers = usvg::Resolvers { font: &font::OnlyFont, ..usvg::Resolvers::default() };
    let tree = usvg::Tree::from_str(svg, &usvg::Options::default(), &resolvers).map_err(|cause| cause.to_string())?;
    let [width, height] = [tree.size().width(), tree.size().height()].map(|side| (side * PNG_SCALE).ceil() as u32);
    let mut pixels = tiny_skia::Pixmap::new(width, height).ok_or("the figure is too large")?;
    resvg::render(&tree, tiny_skia::Transform::from_scale(PNG_SCALE, PNG_SCALE), &mut pixels.as_mut());
    let opaque: Vec<u8> = pixels.data().as_chunks::<4>().0.iter().flat_map(|&[r, g, b, _]| [r, g, b]).collect();
    raster::encode(&opaque, width, height).map_err(|cause| cause.to_string())
}

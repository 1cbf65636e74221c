//! A map as an image, so that a figure's size does not grow with the grid's.

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;

use crate::plot::colour::{Colour, WHITE, ramp};
use crate::plot::figure::{Colouring, Panel, Raster, Scale};

/// Pixels of an image for each of the SVG, which is as many as the PNG has.
pub const RESOLUTION: u32 = 2;

/// The width of a stripe along a row, in the image's pixels. A swatch of the legend shows at least three.
const STRIPE: usize = 14;

/// Opaque pixels.
pub struct Image {
    /// Row by row, from the top.
    pub rgb: Vec<u8>,
    pub width: u32,
    pub height: u32,
}

impl Image {
    /// The ramp from bottom to top, for a colour bar.
    pub fn of_ramp() -> Self {
        const STEPS: u32 = 256;
        let rgb = (0..STEPS).rev().flat_map(|step| ramp(f64::from(step) / f64::from(STEPS - 1))).collect();
        Self { rgb, width: 1, height: STEPS }
    }

    /// A swatch of an area.
    pub fn striped(colours: &[Colour], width: u32, height: u32) -> Self {
        let row = |row: usize| (0..width as usize).flat_map(move |column| stripe(colours, row, column));
        Self { rgb: (0..height as usize).flat_map(row).collect(), width, height }
    }

    /// As a page embeds it.
    pub fn data_url(&self) -> String {
        format!("data:image/png;base64,{}", BASE64.encode(self.png().unwrap_or_default()))
    }

    pub fn png(&self) -> Result<Vec<u8>, png::EncodingError> {
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, self.width, self.height);
        encoder.set_color(png::ColorType::Rgb);
        encoder.set_compression(png::Compression::Fast);
        encoder.write_header()?.write_image_data(&self.rgb)?;
        Ok(bytes)
    }
}

/// For each pixel along an axis, the cell whose centre is nearest, unless it lies off the map.
fn nearest_cells(centres: &[f64], scale: &Scale, pixels: u32) -> Vec<Option<usize>> {
    let shares: Vec<f64> = centres.iter().map(|&centre| scale.share(centre)).collect();
    let first = shares[0];
    let last = shares[shares.len() - 1];
    // The map reaches about one cell beyond its outermost centres.
    let overhang = (last - first) / shares.len() as f64;
    let cell = |pixel: u32| {
        let share = (f64::from(pixel) + 0.5) / f64::from(pixels);
        let above = shares.partition_point(|&centre| centre < share).min(shares.len() - 1);
        let below_is_nearer = above > 0 && share - shares[above - 1] < shares[above] - share;
        (first - overhang..=last + overhang).contains(&share).then_some(above - usize::from(below_is_nearer))
    };
    (0..pixels).map(cell).collect()
}

/// Stripes rise to the right.
fn stripe(colours: &[Colour], row: usize, column: usize) -> Colour {
    colours[(row + column) / STRIPE % colours.len()]
}

/// Of the pixel in this row and column.
fn colour(colouring: &Colouring, value: f64, row: usize, column: usize) -> Colour {
    match colouring {
        _ if value.is_nan() => WHITE,
        Colouring::Categories(categories) => stripe(&categories[value as usize].colours, row, column),
        Colouring::Ramp(scale) => ramp(scale.share(value)),
    }
}

/// The part of the map that `panel` shows, as an image of so many pixels.
pub fn image(raster: &Raster, panel: &Panel, width: u32, height: u32) -> Image {
    let columns = nearest_cells(&raster.x_centres, &panel.x, width);
    let rows = nearest_cells(&raster.y_centres, &panel.y, height);
    let mut rgb = Vec::new();
    for (down, &row) in rows.iter().rev().enumerate() {
        for (across, &column) in columns.iter().enumerate() {
            let value = row.zip(column).map_or(f64::NAN, |(row, column)| raster.cell(row, column));
            rgb.extend(colour(&raster.colouring, value, down, across));
        }
    }
    Image { rgb, width, height }
}

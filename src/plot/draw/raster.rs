//! A map as a PNG inside the SVG, so that its size does not grow with the grid's.

use base64::Engine;

use crate::plot::figure::{Colouring, Panel, Raster, Scale, ramp};

const BLANK: [u8; 3] = [255; 3];

pub fn encode(rgb: &[u8], width: u32, height: u32) -> Result<Vec<u8>, png::EncodingError> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, width, height);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_compression(png::Compression::Fast);
    encoder.write_header()?.write_image_data(rgb)?;
    Ok(bytes)
}

/// For each pixel along an axis, the cell whose centre is nearest, unless it lies off the map.
fn nearest_cells(centres: &[f64], scale: &Scale, pixels: u32) -> Vec<Option<usize>> {
    let shares: Vec<f64> = centres.iter().map(|&centre| scale.share(centre)).collect();
    let (first, last) = (shares[0], shares[shares.len() - 1]);
    let overhang = (last - first) / shares.len() as f64;
    let cell = |pixel: u32| {
        let share = (f64::from(pixel) + 0.5) / f64::from(pixels);
        let above = shares.partition_point(|&centre| centre < share).min(shares.len() - 1);
        let below_is_nearer = above > 0 && share - shares[above - 1] < shares[above] - share;
        (first - overhang..=last + overhang).contains(&share).then_some(above - usize::from(below_is_nearer))
    };
    (0..pixels).map(cell).collect()
}

pub fn data_url(raster: &Raster, panel: &Panel, width: u32, height: u32) -> String {
    let (columns, rows) =
        (nearest_cells(&raster.centres[0], &panel.x, width), nearest_cells(&raster.centres[1], &panel.y, height));
    let colour = |row: &Option<usize>, column: &Option<usize>| {
        let value =
            row.zip(*column).map_or(f64::NAN, |(row, column)| raster.cells[row * raster.centres[0].len() + column]);
        match &raster.colouring {
            _ if value.is_nan() => BLANK,
            Colouring::Categories(categories) => categories[value as usize].1,
            Colouring::Ramp(scale) => ramp(scale.share(value)),
        }
    };
    let rgb: Vec<u8> =
        rows.iter().rev().flat_map(|row| columns.iter().flat_map(|column| colour(row, column))).collect();
    let bytes = encode(&rgb, width, height).unwrap_or_default();
    format!("data:image/png;base64,{}", base64::engine::general_purpose::STANDARD.encode(bytes))
}

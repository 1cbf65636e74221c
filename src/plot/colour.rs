//! The palettes: one for lines, one for areas, and a ramp for quantities.

/// Red, green and blue, in sRGB.
pub type Colour = [u8; 3];

/// Text, axes and the marks of special points.
pub const INK: Colour = [0x1a; 3];
/// The page, and where a map has no value.
pub const WHITE: Colour = [0xff; 3];
/// Entries of a legend that explain a style and not a colour.
pub const GREY: Colour = [0x8c; 3];

/// The colours of Okabe and Ito (2008), which colour-blind readers can tell apart. Their yellow is too faint for
/// lines, and a dark grey stands for their black.
pub const LINES: [Colour; 7] =
    [[0, 114, 178], [213, 94, 0], [0, 158, 115], [204, 121, 167], [230, 159, 0], [86, 180, 233], [70, 70, 70]];

/// The light scheme of Tol (SRON Technical Note SRON/EPS/TN/09-002) without its grey, for areas that carry dark
/// lines and text.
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

/// Evenly spaced stops of viridis (Smith and van der Walt 2015).
const RAMP: [Colour; 9] = [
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

/// As CSS writes it: `#rrggbb`.
pub fn hex([r, g, b]: Colour) -> String {
    format!("#{r:02x}{g:02x}{b:02x}")
}

/// The colour at `share` of the way along the ramp, blended linearly between its stops.
pub fn ramp(share: f64) -> Colour {
    let place = share.clamp(0.0, 1.0) * (RAMP.len() - 1) as f64;
    let below = (place as usize).min(RAMP.len() - 2);
    let blend = place - below as f64;
    std::array::from_fn(|channel| {
        let low = f64::from(RAMP[below][channel]);
        let high = f64::from(RAMP[below + 1][channel]);
        (low * (1.0 - blend) + high * blend).round() as u8
    })
}

/// Each stop of the ramp after its share of the way, for renderers that do the blending themselves.
pub fn ramp_stops() -> impl Iterator<Item = (f64, Colour)> {
    RAMP.into_iter().enumerate().map(|(index, colour)| (index as f64 / (RAMP.len() - 1) as f64, colour))
}

/// The colour of the line with this number. Colours repeat once all are used.
pub fn line_colour(number: usize) -> Colour {
    LINES[number % LINES.len()]
}

//! The palette for things that are told apart, and the ramp for quantities.

/// Red, green and blue, in sRGB.
pub type Colour = [u8; 3];

/// Text, axes and the marks of special points.
pub const INK: Colour = [0x1a; 3];
/// The page, and where a map has no value.
pub const WHITE: Colour = [0xff; 3];
/// Entries of a legend that explain a style and not a colour.
pub const GREY: Colour = [0x8c; 3];

/// The colours of Okabe and Ito (2008), which colour-blind readers can tell apart, without their yellow, which is too faint
/// for lines. The last four are from the muted scheme of Tol (SRON Technical Note SRON/EPS/TN/09-002).
pub const LINES: [Colour; 10] = [
    [0, 114, 178],
    [204, 121, 167],
    [230, 159, 0],
    [0, 158, 115],
    [213, 94, 0],
    [86, 180, 233],
    [153, 153, 51],
    [136, 34, 85],
    [51, 34, 136],
    [17, 119, 51],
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
    mixed(RAMP[below], RAMP[below + 1], place - below as f64)
}

/// `share` of the way from one colour to another.
pub fn mixed(from: Colour, to: Colour, share: f64) -> Colour {
    std::array::from_fn(|at| (f64::from(from[at]) * (1.0 - share) + f64::from(to[at]) * share).round() as u8)
}

/// Each stop of the ramp after its share of the way, for renderers that do the blending themselves.
pub fn ramp_stops() -> impl Iterator<Item = (f64, Colour)> {
    RAMP.into_iter().enumerate().map(|(index, colour)| (index as f64 / (RAMP.len() - 1) as f64, colour))
}

/// The colour with this number: those of [`LINES`], and then ever new ones, whose hues turn by the golden angle.
pub fn line_colour(number: usize) -> Colour {
    /// 2⁶⁴ over the golden ratio.
    const GOLDEN_TURN: u64 = 0x9E37_79B9_7F4A_7C15;
    /// Numbers whose hues come close differ in this.
    const BRIGHTNESSES: [f64; 3] = [0.85, 0.5, 0.68];
    const SATURATION: f64 = 0.8;
    if let Some(&colour) = LINES.get(number) {
        return colour;
    }
    let sixths = 6.0 * (number as u64).wrapping_mul(GOLDEN_TURN) as f64 / u64::MAX as f64;
    let brightness = BRIGHTNESSES[number % BRIGHTNESSES.len()];
    // From hue, saturation and value to red, green and blue.
    [5.0, 3.0, 1.0].map(|offset: f64| {
        let place = (offset + sixths) % 6.0;
        (f64::from(u8::MAX) * brightness * (1.0 - SATURATION * place.min(4.0 - place).clamp(0.0, 1.0))) as u8
    })
}

//! The one font, which ships in the binary: its widths, and the part of it that a figure embeds.

use std::collections::BTreeSet;
use std::sync::LazyLock;

use base64::Engine;
use resvg::usvg::{Font, FontData, FontKey, FontResolver};
use skrifa::MetadataProvider;
use skrifa::instance::{LocationRef, Size};

pub const FAMILY: &str = "DejaVu Sans";

fn data() -> &'static [u8] {
    dejavu::sans::regular()
}

/// Gives the renderer this font for all text, so that no system font is needed or used.
pub struct OnlyFont;

impl FontResolver for OnlyFont {
    fn select_font(&self, _: &Font) -> Option<FontKey> {
        Some(FontKey(0))
    }

    fn select_fallback(&self, _: char, _: &Font, _: &[FontKey]) -> Option<FontKey> {
        None
    }

    fn load(&self, _: FontKey) -> Option<FontData> {
        Some(FontData::new(data(), 0))
    }
}

pub fn width(text: &str, size: f64) -> f64 {
    static FONT: LazyLock<Option<skrifa::FontRef>> = LazyLock::new(|| skrifa::FontRef::new(data()).ok());
    let Some(font) = FONT.as_ref() else { return 0.0 };
    let (glyphs, metrics) = (font.charmap(), font.glyph_metrics(Size::new(size as f32), LocationRef::default()));
    text.chars().map(|c| glyphs.map(c).and_then(|glyph| metrics.advance_width(glyph)).map_or(size, f64::from)).sum()
}

/// `text`, shortened if it is wider than `room`.
pub fn fitted(text: &str, size: f64, room: f64) -> String {
    let mut fitted: String = text.chars().take(200).collect();
    if width(&fitted, size) > room {
        while fitted.pop().is_some() && width(&fitted, size) + size > room {}
        fitted.push('…');
    }
    fitted
}

/// The font with two dated fields brought up to what the subsetter insists on: version 2 of `OS/2`,
/// which adds ten bytes of metrics that may be zero, and the direction hint in `head`.
fn modernised(font: &[u8]) -> Option<Vec<u8>> {
    let word = |bytes: &[u8]| bytes.first_chunk().map(|&b| u32::from_be_bytes(b));
    let mut font = font.to_vec();
    let mut replace = |tag: &[u8], edit: fn(&[u8]) -> Vec<u8>| {
        let entry = font.windows(4).position(|own| own == tag)?;
        let (offset, length) = (word(&font[entry + 8..])? as usize, word(&font[entry + 12..])? as usize);
        let mut table = edit(font.get(offset..offset + length)?);
        let (length, offset) = (table.len() as u32, font.len().next_multiple_of(4));
        table.resize(table.len().next_multiple_of(4), 0);
        let checksum = table.chunks(4).filter_map(word).fold(0, u32::wrapping_add);
        font[entry + 4..entry + 16].copy_from_slice(&[checksum, offset as u32, length].map(u32::to_be_bytes).concat());
        font.resize(offset, 0);
        font.extend(table);
        Some(())
    };
    replace(b"OS/2", |table| [&[0, 2], &table[2..], &[0; 10]].concat())?;
    replace(b"head", |table| [&table[..8], &[0; 4], &table[12..48], &[0, 2], &table[50..]].concat())?;
    Some(font)
}

/// A CSS rule that embeds just the glyphs of `characters`.
pub fn face_rule(characters: &BTreeSet<char>) -> String {
    static SOURCE: LazyLock<Vec<u8>> = LazyLock::new(|| modernised(data()).unwrap_or_default());
    let subset =
        font_subset::Font::opentype(&SOURCE).ok().and_then(|font| Some(font.subset(characters).ok()?.to_opentype()));
    let encoded = base64::engine::general_purpose::STANDARD.encode(subset.as_deref().unwrap_or(data()));
    format!("@font-face{{font-family:'{FAMILY}';src:url(data:font/ttf;base64,{encoded})}}")
}

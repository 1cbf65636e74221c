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

/// A CSS rule that embeds just the glyphs of `characters`.
pub fn face_rule(characters: &BTreeSet<char>) -> String {
    let subset =
        font_subset::Font::opentype(data()).ok().and_then(|font| Some(font.subset(characters).ok()?.to_opentype()));
    let encoded = base64::engine::general_purpose::STANDARD.encode(subset.as_deref().unwrap_or(data()));
    format!("@font-face{{font-family:'{FAMILY}';src:url(data:font/ttf;base64,{encoded})}}")
}

//! The one font, which ships in the binary: its widths, and the part of it that a figure embeds.

use std::collections::BTreeSet;
use std::sync::LazyLock;

use resvg::usvg::{Font, FontData, FontKey, FontResolver};
use skrifa::instance::{LocationRef, Size};
use skrifa::{FontRef, MetadataProvider};

/// Its name in CSS.
pub const FAMILY: &str = "DejaVu Sans";

static FONT: LazyLock<FontRef> = LazyLock::new(|| FontRef::new(data()).expect("the embedded font is sound"));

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

/// In pixels, without kerning. A character that the font lacks counts as a square.
pub fn width(text: &str, size: f64) -> f64 {
    let glyphs = FONT.charmap();
    let metrics = FONT.glyph_metrics(Size::new(size as f32), LocationRef::default());
    let advance = |c: char| glyphs.map(c).and_then(|glyph| metrics.advance_width(glyph)).map_or(size, f64::from);
    text.chars().map(advance).sum()
}

/// How far glyphs reach from the start of their baseline, with y running up.
pub struct Extent {
    pub ascent: f32,
    pub descent: f32,
    pub widest: f32,
}

pub fn extent(size: f64) -> Extent {
    let metrics = FONT.metrics(Size::new(size as f32), LocationRef::default());
    Extent { ascent: metrics.ascent, descent: metrics.descent, widest: metrics.max_width.unwrap_or(size as f32) }
}

/// `text`, shortened if it is wider than `room`.
pub fn fitted(text: &str, size: f64, room: f64) -> String {
    /// More than fit across a page. It bounds the loop below, whose time is quadratic.
    const MAX_CHARACTERS: usize = 200;
    let mut fitted: String = text.chars().take(MAX_CHARACTERS).collect();
    if width(&fitted, size) > room {
        // The ellipsis is as wide as the font is high.
        while fitted.pop().is_some() && width(&fitted, size) + size > room {}
        fitted.push('…');
    }
    fitted
}

/// `text` in lines no wider than `room`, broken at spaces where it has them.
pub fn wrapped(text: &str, size: f64, room: f64) -> Vec<String> {
    /// More than anyone means to read in a figure. It bounds the size of the page.
    const MAX_CHARACTERS: usize = 2000;
    let mut lines = Vec::new();
    let mut line = String::new();
    for character in text.chars().take(MAX_CHARACTERS) {
        line.push(character);
        if character != ' ' && width(&line, size) > room {
            // A list of values is best broken after a comma, and a long name of an equilibrium after a plus.
            let comma = line.rfind(", ").filter(|&at| line[at..].contains('=')).map(|at| at + 1);
            let mark = comma.or_else(|| line.rfind(' ')).or_else(|| line.rfind('+'));
            let cut = mark.map_or(line.len() - character.len_utf8(), |at| at + 1);
            let rest = line.split_off(cut);
            lines.push(std::mem::replace(&mut line, rest).trim_end().to_owned());
        }
    }
    lines.push(line);
    lines
}

/// The font with two dated fields brought up to what the subsetter insists on: version 2 of `OS/2`,
/// which adds ten bytes of metrics that may be zero, and the direction hint in `head`.
fn modernised(font: &[u8]) -> Option<Vec<u8>> {
    let mut font = font.to_vec();
    // The version is the first field.
    replace_table(&mut font, b"OS/2", |table| [&[0, 2], &table[2..], &[0; 10]].concat())?;
    // Bytes 8 to 11 adjust the whole file's checksum, and count as 0 in the table's own. 48 and 49 are the hint.
    replace_table(&mut font, b"head", |table| [&table[..8], &[0; 4], &table[12..48], &[0, 2], &table[50..]].concat())?;
    Some(font)
}

/// Appends an edited copy of a table to an OpenType font, and points the font's directory at that copy.
fn replace_table(font: &mut Vec<u8>, tag: &[u8], edit: fn(&[u8]) -> Vec<u8>) -> Option<()> {
    /// Tables are aligned to words of so many bytes, and an entry of the directory is four of them: the tag, the
    /// checksum, the offset and the length.
    const WORD: usize = 4;
    let word = |bytes: &[u8]| bytes.first_chunk().map(|&word| u32::from_be_bytes(word));
    let entry = font.windows(WORD).position(|own| own == tag)?;
    let old_offset = word(&font[entry + 2 * WORD..])? as usize;
    let old_length = word(&font[entry + 3 * WORD..])? as usize;

    let mut table = edit(font.get(old_offset..old_offset + old_length)?);
    let length = table.len() as u32;
    let offset = font.len().next_multiple_of(WORD);
    table.resize(table.len().next_multiple_of(WORD), 0);
    let checksum = table.chunks(WORD).filter_map(word).fold(0, u32::wrapping_add);

    let fields = [checksum, offset as u32, length].map(u32::to_be_bytes).concat();
    font[entry + WORD..entry + 4 * WORD].copy_from_slice(&fields);
    font.resize(offset, 0);
    font.extend(table);
    Some(())
}

/// The font's file with just the glyphs of `characters`.
pub fn subset(characters: &BTreeSet<char>) -> Vec<u8> {
    static SOURCE: LazyLock<Vec<u8>> = LazyLock::new(|| modernised(data()).unwrap_or_default());
    let subset =
        font_subset::Font::opentype(&SOURCE).ok().and_then(|font| Some(font.subset(characters).ok()?.to_opentype()));
    subset.unwrap_or_else(|| data().to_vec())
}

/// The number of each character's glyph in a [`subset`]; 0 for one that it lacks.
pub fn glyph_numbers(subset: &[u8], characters: &[char]) -> Vec<u16> {
    let glyphs = FontRef::new(subset).ok().map(|font| font.charmap());
    let number = |&character: &char| u16::try_from(glyphs.as_ref()?.map(character)?.to_u32()).ok();
    characters.iter().map(|character| number(character).unwrap_or(0)).collect()
}

//! A drawing as a one-page PDF, whose text is text in an embedded font. Clauses are those of ISO 32000-1.

use std::io::Write;

use flate2::Compression;
use flate2::write::ZlibEncoder;
use pdf_writer::types::{
    CidFontType, FontFlags, LineCapStyle, LineJoinStyle, SystemInfo, TextRenderingMode, UnicodeCmap,
};
use pdf_writer::{Content, Filter, Finish, Name, Pdf, Ref, Str};

use super::canvas::{Drawing, HALO_OPACITY, HALO_WIDTH, Lettering, Outline, Shape, Text};
use super::font;
use super::raster::Image;
use super::rect::Rect;
use crate::plot::colour::{Colour, WHITE};
use crate::plot::figure::{Point, Stroke};

/// A pixel is 1/96 of an inch, as in SVG, and a point 1/72.
const POINTS_PER_PIXEL: f32 = 0.75;

/// A font's measures are given for text of this size (9.2.4).
const GLYPH_UNITS: f64 = 1000.0;

/// How far along its tangents the handles of a cubic lie, for a quarter of the unit circle: 4(√2 - 1)/3.
const HANDLE: f64 = 0.552_284_75;

/// The names under which the page knows the font, and the transparency of halos.
const FONT: Name = Name(b"Text");
const HALO: Name = Name(b"Halo");

/// That of a subset starts with six capitals (9.6.4).
const FONT_NAME: Name = Name(b"BIFSWP+DejaVuSans");

const IDENTITY: SystemInfo = SystemInfo { registry: Str(b"Adobe"), ordering: Str(b"Identity"), supplement: 0 };

/// The file as it is written.
struct Writer {
    pdf: Pdf,
    next: Ref,
    content: Content,
    /// The code of each is its position here, counted from 1.
    characters: Vec<char>,
    /// Each with its name in the page.
    images: Vec<(String, Ref)>,
}

pub fn document(drawing: &Drawing) -> Vec<u8> {
    let characters = drawing.characters().into_iter().collect();
    let mut writer =
        Writer { pdf: Pdf::new(), next: Ref::new(1), content: Content::new(), characters, images: Vec::new() };
    let width = drawing.width as f32 * POINTS_PER_PIXEL;
    let height = drawing.height as f32 * POINTS_PER_PIXEL;
    // From here on places are the drawing's, with y running down.
    writer.content.transform([POINTS_PER_PIXEL, 0.0, 0.0, -POINTS_PER_PIXEL, 0.0, height]);
    writer.content.set_line_join(LineJoinStyle::RoundJoin);
    drawing.shapes.iter().for_each(|shape| writer.shape(shape));
    let font = writer.embed_font();

    let Writer { mut pdf, mut next, content, images, .. } = writer;
    let [catalog, pages, page, contents] = std::array::from_fn(|_| next.bump());
    pdf.catalog(catalog).pages(pages);
    pdf.pages(pages).kids([page]).count(1);
    pdf.stream(contents, &deflated(&content.finish())).filter(Filter::FlateDecode);
    let mut page = pdf.page(page);
    page.parent(pages).media_box(pdf_writer::Rect::new(0.0, 0.0, width, height)).contents(contents);
    let mut resources = page.resources();
    resources.fonts().pair(FONT, font);
    resources.x_objects().pairs(images.iter().map(|(name, image)| (Name(name.as_bytes()), *image)));
    resources.ext_g_states().insert(HALO).dict().pair(Name(b"CA"), HALO_OPACITY as f32);
    resources.finish();
    page.finish();
    pdf.finish()
}

fn deflated(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).and_then(|()| encoder.finish()).expect("writing to memory cannot fail")
}

fn channels(colour: Colour) -> [f32; 3] {
    colour.map(|channel| f32::from(channel) / f32::from(u8::MAX))
}

impl Writer {
    fn shape(&mut self, shape: &Shape) {
        self.content.save_state();
        match shape {
            Shape::Text(text) => self.text(text),
            Shape::Painted { outline, fill, stroke } => {
                fill.iter().for_each(|&colour| self.fill_with(colour));
                stroke.iter().for_each(|&stroke| self.stroke_with(stroke));
                self.trace(outline);
                match (fill, stroke) {
                    (Some(_), Some(_)) => self.content.fill_nonzero_and_stroke(),
                    (Some(_), None) => self.content.fill_nonzero(),
                    (None, _) => self.content.stroke(),
                };
            }
            Shape::Image { rect, image } => self.image(rect, image),
            Shape::Clipped { rect, shapes } => {
                self.trace(&Outline::Polygon(rect.corners()));
                self.content.clip_nonzero().end_path();
                shapes.iter().for_each(|shape| self.shape(shape));
            }
        }
        self.content.restore_state();
    }

    fn fill_with(&mut self, colour: Colour) {
        let [red, green, blue] = channels(colour);
        self.content.set_fill_rgb(red, green, blue);
    }

    fn stroke_with(&mut self, Stroke { colour, dash, width }: Stroke) {
        let [red, green, blue] = channels(colour);
        self.content.set_stroke_rgb(red, green, blue).set_line_width(width as f32);
        self.content.set_dash_pattern(dash.pattern().iter().map(|&length| length as f32), 0.0);
        if dash.has_round_ends() {
            self.content.set_line_cap(LineCapStyle::RoundCap);
        }
    }

    fn trace(&mut self, outline: &Outline) {
        match outline {
            Outline::Open(runs) => runs.iter().for_each(|run| self.trace_run(run)),
            Outline::Polygon(corners) => {
                self.trace_run(corners);
                self.content.close_path();
            }
            Outline::Circle { centre, radius } => self.trace_circle(*centre, *radius),
        }
    }

    fn trace_run(&mut self, points: &[Point]) {
        for (position, &Point { x, y }) in points.iter().enumerate() {
            match position {
                0 => self.content.move_to(x as f32, y as f32),
                _ => self.content.line_to(x as f32, y as f32),
            };
        }
    }

    fn trace_circle(&mut self, centre: Point, radius: f64) {
        self.content.move_to((centre.x + radius) as f32, centre.y as f32);
        for [cos, sin] in [[1.0, 0.0], [0.0, 1.0], [-1.0, 0.0], [0.0, -1.0]] {
            let turned = |[along, across]: [f64; 2]| {
                let x = centre.x + radius * (cos * along - sin * across);
                let y = centre.y + radius * (sin * along + cos * across);
                [x as f32, y as f32]
            };
            let [[x1, y1], [x2, y2], [x3, y3]] = [[1.0, HANDLE], [HANDLE, 1.0], [0.0, 1.0]].map(turned);
            self.content.cubic_to(x1, y1, x2, y2, x3, y3);
        }
        self.content.close_path();
    }

    /// An image fills the unit square, with its first row at y = 1 (8.9.4).
    fn image(&mut self, rect: &Rect, image: &Image) {
        let id = self.next.bump();
        let pixels = deflated(&image.rgb);
        let mut object = self.pdf.image_xobject(id, &pixels);
        object.width(image.width as i32).height(image.height as i32).bits_per_component(u8::BITS as i32);
        object.color_space().device_rgb();
        object.filter(Filter::FlateDecode);
        let name = format!("Image{}", self.images.len());
        self.content.transform([rect.width, 0.0, 0.0, -rect.height, rect.x, rect.bottom()].map(|entry| entry as f32));
        self.content.x_object(Name(name.as_bytes()));
        self.images.push((name, id));
    }

    fn text(&mut self, text: &Text) {
        let Point { x, y } = text.at;
        // Glyphs stand with y running up, so they are mirrored back.
        let matrix = match text.lettering {
            Lettering::Upright => [0.0, -1.0, -1.0, 0.0, x, y + text.lead()],
            _ => [1.0, 0.0, 0.0, -1.0, x - text.lead(), y],
        };
        let code = |c: char| self.characters.partition_point(|&other| other <= c) as u16;
        let codes: Vec<u8> = text.words.chars().flat_map(|c| code(c).to_be_bytes()).collect();
        self.fill_with(text.colour());
        let mut modes = vec![TextRenderingMode::Fill];
        if text.lettering == Lettering::Haloed {
            self.stroke_with(Stroke { width: HALO_WIDTH, ..Stroke::solid(WHITE) });
            self.content.set_parameters(HALO);
            modes.insert(0, TextRenderingMode::Stroke);
        }
        for mode in modes {
            self.content.begin_text().set_font(FONT, text.size as f32).set_text_rendering_mode(mode);
            self.content.set_text_matrix(matrix.map(|entry| entry as f32)).show(Str(&codes)).end_text();
        }
    }

    /// A composite font with two-byte codes (9.7), which says what character each stands for (9.10.3).
    fn embed_font(&mut self) -> Ref {
        let [font, descendant, descriptor, program, glyph_map, meanings] = std::array::from_fn(|_| self.next.bump());
        let subset = font::subset(&self.characters.iter().copied().collect());
        self.pdf
            .stream(program, &deflated(&subset))
            .filter(Filter::FlateDecode)
            .pair(Name(b"Length1"), subset.len() as i32);

        // The code 0 stands for the glyph of missing characters.
        let glyphs = [0].into_iter().chain(font::glyph_numbers(&subset, &self.characters));
        self.pdf.stream(glyph_map, &glyphs.flat_map(u16::to_be_bytes).collect::<Vec<u8>>());
        let mut unicode = UnicodeCmap::<u16>::new(Name(b"Custom"), IDENTITY);
        self.characters.iter().zip(1..).for_each(|(&character, code)| unicode.pair(code, character));
        self.pdf.cmap(meanings, &unicode.finish());

        let extent = font::extent(GLYPH_UNITS);
        self.pdf
            .font_descriptor(descriptor)
            .name(FONT_NAME)
            .flags(FontFlags::SYMBOLIC)
            .bbox(pdf_writer::Rect::new(0.0, extent.descent, extent.widest, extent.ascent))
            .italic_angle(0.0)
            .ascent(extent.ascent)
            .descent(extent.descent)
            .cap_height(extent.ascent)
            .stem_v(0.0)
            .font_file2(program);
        let widths = self.characters.iter().map(|c| font::width(&c.to_string(), GLYPH_UNITS) as f32);
        self.pdf
            .cid_font(descendant)
            .subtype(CidFontType::Type2)
            .base_font(FONT_NAME)
            .system_info(IDENTITY)
            .font_descriptor(descriptor)
            .cid_to_gid_map_stream(glyph_map)
            .widths()
            .consecutive(1, widths);
        self.pdf
            .type0_font(font)
            .base_font(FONT_NAME)
            .encoding_predefined(Name(b"Identity-H"))
            .descendant_font(descendant)
            .to_unicode(meanings);
        font
    }
}

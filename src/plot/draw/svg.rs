//! Lays a figure out, and writes it as SVG.

use std::collections::BTreeSet;

use super::labels::{Placer, Rect};
use super::ticks::{Tick, ticks};
use super::{font, raster};
use crate::plot::figure::{Colour, Dash, Figure, INK, Panel, RAMP, Scale, Shape, Stroke, Swatch, hex};

const PANEL_WIDTH: f64 = 520.0;
const TITLE: f64 = 15.0;
const AXIS_TITLE: f64 = 13.0;
const SMALL: f64 = 11.5;
const LEGEND_ROW: f64 = 19.0;
const WIDEST_LEGEND: f64 = 260.0;
const LONGEST_LEGEND: usize = 32;

/// Keeps a label legible where it has to lie on lines.
const HALO: &str =
    r##" stroke="#fff" stroke-width="3" stroke-opacity="0.75" stroke-linejoin="round" paint-order="stroke""##;

/// `text` as character data of XML or HTML. Characters that XML forbids become spaces.
pub fn escape(text: &str) -> String {
    let escaped = |c: char| match c {
        '&' => "&amp;".into(),
        '<' => "&lt;".into(),
        '>' => "&gt;".into(),
        '"' => "&quot;".into(),
        '\'' => "&#39;".into(),
        _ if (c.is_control() && c != '\n') || matches!(c, '\u{fffe}' | '\u{ffff}') => " ".into(),
        _ => c.to_string(),
    };
    text.chars().map(escaped).collect()
}

#[derive(Default)]
struct Canvas {
    body: String,
    characters: BTreeSet<char>,
}

pub fn svg(figure: &Figure) -> String {
    let mut canvas = Canvas::default();
    let height = [420.0, 230.0, 175.0].get(figure.panels.len().saturating_sub(1)).copied().unwrap_or(135.0);
    let widest_tick = figure.panels.iter().map(|panel| widest(&ticks(&panel.y, height / 50.0))).fold(0.0, f64::max);
    let mut frame =
        Rect { x: (widest_tick + 46.0).ceil(), y: 42.0 + 16.0 * figure.notes.len() as f64, width: PANEL_WIDTH, height };
    let (top, mut right) = (frame.y, frame.x + PANEL_WIDTH + 22.0);
    for (index, panel) in figure.panels.iter().enumerate() {
        let shares_x = figure.panels.get(index + 1).is_some_and(|next| next.x == panel.x);
        canvas.panel(index, panel, frame, !shares_x);
        if let Some(scale) = panel.colour_bar() {
            right = canvas.colour_bar(scale, Rect { x: right - 6.0, width: 16.0, ..frame });
        }
        frame.y += height + if shares_x { 14.0 } else { 56.0 };
    }
    let [legend_right, legend_bottom] = canvas.legend(&figure.legend, [right, top]);
    let (width, height) = (legend_right.ceil() + 8.0, frame.y.max(legend_bottom));
    canvas.text([frame.x, 26.0], TITLE, "start", &font::fitted(&figure.title, TITLE, width - frame.x), "");
    for (line, note) in figure.notes.iter().enumerate() {
        canvas.text(
            [frame.x, 44.0 + 16.0 * line as f64],
            SMALL,
            "start",
            &font::fitted(note, SMALL, width - frame.x),
            r##" fill="#555""##,
        );
    }
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=\"http://www.w3.org/1999/xlink\" width=\"{width}\" height=\"{height}\" \
         viewBox=\"0 0 {width} {height}\" font-family=\"'{}', sans-serif\" fill=\"{}\">\n<style>{}</style>\n\
         <rect width=\"{width}\" height=\"{height}\" fill=\"#fff\"/>\n{}</svg>\n",
        font::FAMILY,
        hex(INK),
        font::face_rule(&canvas.characters),
        canvas.body
    )
}

fn widest(ticks: &[Tick]) -> f64 {
    ticks.iter().map(|tick| font::width(&tick.label, SMALL)).fold(0.0, f64::max)
}

fn geometry(Rect { x, y, width, height }: Rect) -> String {
    format!(r#"x="{x:.1}" y="{y:.1}" width="{width:.1}" height="{height:.1}""#)
}

impl Canvas {
    fn add(&mut self, element: String) {
        self.body += &element;
        self.body.push('\n');
    }

    fn text(&mut self, [x, y]: [f64; 2], size: f64, anchor: &str, text: &str, attributes: &str) {
        self.characters.extend(text.chars());
        self.add(format!(
            r#"<text x="{x:.1}" y="{y:.1}" font-size="{size}" text-anchor="{anchor}"{attributes}>{}</text>"#,
            escape(text)
        ));
    }

    /// Upright text centred on `frame`'s height. If it is too long it takes two lines, the first further left.
    fn side_title(&mut self, x: f64, frame: Rect, title: &str) {
        let (y, room) = (frame.y + frame.height / 2.0, frame.height);
        let breaks = title.match_indices(' ').map(|space| space.0).filter(|_| font::width(title, AXIS_TITLE) > room);
        let lines = match breaks.min_by_key(|at| at.abs_diff(title.len() / 2)) {
            Some(at) => vec![(x - 8.0, &title[..at]), (x + 7.0, &title[at + 1..])],
            None => vec![(x, title)],
        };
        for (x, line) in lines {
            self.text(
                [x, y],
                AXIS_TITLE,
                "middle",
                &font::fitted(line, AXIS_TITLE, room + 8.0),
                &format!(r#" transform="rotate(-90 {x:.1} {y:.1})""#),
            );
        }
    }

    fn path(&mut self, points: impl IntoIterator<Item = [f64; 2]>, Stroke { colour, dash, width }: Stroke) {
        let (mut data, mut last) = (String::new(), None::<[f64; 2]>);
        for [x, y] in points {
            match last {
                _ if x.is_nan() || y.is_nan() => last = None,
                Some([a, b]) if (x - a).abs() + (y - b).abs() < 0.2 => {}
                _ => {
                    data += &format!("{}{x:.2} {y:.2}", if last.is_some() { 'L' } else { 'M' });
                    last = Some([x, y]);
                }
            }
        }
        let dashes = match dash {
            Dash::Solid => "",
            Dash::Dashed => r#" stroke-dasharray="6 4""#,
            Dash::Dotted => r#" stroke-dasharray="0.1 4" stroke-linecap="round""#,
        };
        self.add(format!(
            r#"<path d="{data}" fill="none" stroke="{}" stroke-width="{width}" stroke-linejoin="round"{dashes}/>"#,
            hex(colour)
        ));
    }

    fn rule(&mut self, from: [f64; 2], to: [f64; 2]) {
        self.path([from, to], Stroke { width: 0.8, ..Stroke::solid(INK) });
    }

    fn outline(&mut self, frame: Rect) {
        self.add(format!(r#"<rect {} fill="none" stroke="{}" stroke-width="0.8"/>"#, geometry(frame), hex(INK)));
    }

    fn mark(&mut self, [x, y]: [f64; 2], shape: Shape, colour: Colour) {
        let (colour, circle) = (hex(colour), |radius: f64| format!(r#"circle cx="{x:.1}" cy="{y:.1}" r="{radius}""#));
        let polygon = |steps: &str| format!(r#"path d="M{x:.1} {y:.1}{steps}z""#);
        let (element, fill, edge) = match shape {
            Shape::Dot => (circle(2.0), &colour[..], "none"),
            Shape::Ring => (circle(3.8), "#fff", &colour[..]),
            Shape::Disc => (circle(4.3), &colour[..], "#fff"),
            Shape::Square => (polygon("m-3.8 -3.8h7.6v7.6h-7.6"), &colour[..], "#fff"),
            Shape::Diamond => (polygon("m0 -5.4l5.4 5.4l-5.4 5.4l-5.4 -5.4"), &colour[..], "#fff"),
            Shape::Triangle => (polygon("m0 -5.6l5.2 9.2h-10.4"), &colour[..], "#fff"),
        };
        self.add(format!(r#"<{element} fill="{fill}" stroke="{edge}" stroke-width="1.1"/>"#));
    }

    fn panel(&mut self, index: usize, panel: &Panel, frame: Rect, label_x: bool) {
        // Far outside the frame only the direction matters, and renderers mishandle huge numbers.
        let pixel = |[x, y]: [f64; 2]| {
            let [across, up] = [(&panel.x, x), (&panel.y, y)]
                .map(|(scale, v)| if v.is_nan() { v } else { scale.share(v).clamp(-20.0, 20.0) });
            [frame.x + across * frame.width, frame.y + (1.0 - up) * frame.height]
        };
        if let Some(map) = &panel.raster {
            let url = raster::data_url(map, panel, 2 * frame.width as u32, 2 * frame.height as u32);
            self.add(format!(
                r#"<image {} preserveAspectRatio="none" image-rendering="optimizeSpeed" xlink:href="{url}"/>"#,
                geometry(frame)
            ));
        }
        self.add(format!(
            r#"<clipPath id="panel{index}"><rect {}/></clipPath><g clip-path="url(#panel{index})">"#,
            geometry(frame)
        ));
        let mut placer = Placer { frame, taken: Vec::new(), ink: Vec::new() };
        for line in &panel.lines {
            self.path(line.points.iter().copied().map(pixel), line.stroke);
            for pair in line.points.windows(2).filter(|_| panel.marks.iter().any(|mark| !mark.label.is_empty())) {
                let (a, b) = (pixel(pair[0]), pixel(pair[1]));
                let parts = ((b[0] - a[0]).hypot(b[1] - a[1]) / 3.0).min(200.0) as usize + 1;
                placer
                    .ink
                    .extend((0..parts).map(|part| [0, 1].map(|k| a[k] + (b[k] - a[k]) * part as f64 / parts as f64)));
            }
        }
        self.add("</g>".into());
        self.axes(panel, frame, label_x);
        let marks: Vec<_> =
            panel.marks.iter().filter(|mark| panel.x.shows(mark.at[0]) && panel.y.shows(mark.at[1])).collect();
        for mark in &marks {
            self.mark(pixel(mark.at), mark.shape, mark.colour);
            placer.taken.push(Rect::around(pixel(mark.at), 8.0, 8.0));
        }
        let mut labelled: Vec<([f64; 2], &str)> = Vec::new();
        for mark in marks.iter().filter(|mark| !mark.label.is_empty()).take(60) {
            let (at, label) = (pixel(mark.at), font::fitted(&mark.label, SMALL, 120.0));
            if labelled
                .iter()
                .any(|(other, text)| *text == mark.label && (other[0] - at[0]).hypot(other[1] - at[1]) < 5.0)
            {
                continue;
            }
            labelled.push((at, &mark.label));
            let width = font::width(&label, SMALL);
            if let Some(([x, y], far)) = placer.place(at, width, SMALL) {
                if far {
                    self.rule(at, [at[0].clamp(x - width / 2.0, x + width / 2.0), at[1].clamp(y - 6.0, y + 6.0)]);
                }
                self.text([x, y + 4.2], SMALL, "middle", &label, HALO);
            }
        }
    }

    fn axes(&mut self, panel: &Panel, frame: Rect, label_x: bool) {
        self.outline(frame);
        let (bottom, length) = (frame.y + frame.height, |tick: &Tick| if tick.label.is_empty() { 2.5 } else { 4.5 });
        let room = (widest(&ticks(&panel.x, 7.0)) + 35.0).max(70.0);
        for tick in ticks(&panel.x, frame.width / room) {
            let x = frame.x + panel.x.share(tick.value) * frame.width;
            self.rule([x, bottom], [x, bottom + length(&tick)]);
            if label_x && !tick.label.is_empty() {
                self.text([x, bottom + 18.0], SMALL, "middle", &tick.label, "");
            }
        }
        if label_x {
            let title = font::fitted(&panel.x.title, AXIS_TITLE, frame.width);
            self.text([frame.x + frame.width / 2.0, bottom + 39.0], AXIS_TITLE, "middle", &title, "");
        }
        self.side_ticks(&panel.y, frame, frame.x, -1.0);
        self.side_title(24.0, frame, &panel.y.title);
    }

    /// Ticks that point from `x` in the direction `side`. Gives the width of their labels.
    fn side_ticks(&mut self, scale: &Scale, frame: Rect, x: f64, side: f64) -> f64 {
        let all = ticks(scale, frame.height / 50.0);
        for tick in &all {
            let y = frame.y + (1.0 - scale.share(tick.value)) * frame.height;
            self.rule([x, y], [x + side * if tick.label.is_empty() { 2.5 } else { 4.5 }, y]);
            if !tick.label.is_empty() {
                self.text([x + side * 8.0, y + 4.2], SMALL, if side < 0.0 { "end" } else { "start" }, &tick.label, "");
            }
        }
        widest(&all)
    }

    /// Gives the right edge of what it drew.
    fn colour_bar(&mut self, scale: &Scale, bar: Rect) -> f64 {
        let stop = |(k, &colour): (usize, &Colour)| {
            format!(r#"<stop offset="{}" stop-color="{}"/>"#, k as f64 / (RAMP.len() - 1) as f64, hex(colour))
        };
        let stops: String = RAMP.iter().enumerate().map(stop).collect();
        self.add(format!(r#"<linearGradient id="ramp" x1="0" y1="1" x2="0" y2="0">{stops}</linearGradient>"#));
        self.add(format!(r#"<rect {} fill="url(#ramp)"/>"#, geometry(bar)));
        self.outline(bar);
        let x = bar.x + bar.width + self.side_ticks(scale, bar, bar.x + bar.width, 1.0) + 32.0;
        self.side_title(x, bar, &scale.title);
        x + 16.0
    }

    /// Beside the panels, so that it never covers data. Gives its lower right corner.
    fn legend(&mut self, entries: &[(Swatch, String)], [left, top]: [f64; 2]) -> [f64; 2] {
        let (mut right, mut y) = (left, top + 8.0);
        for (swatch, text) in entries.iter().take(LONGEST_LEGEND) {
            match *swatch {
                Swatch::Line(stroke) => self.path([[left, y], [left + 26.0, y]], stroke),
                Swatch::Area(colour) => self.add(format!(
                    r#"<rect {} fill="{}"/>"#,
                    geometry(Rect::around([left + 13.0, y], 26.0, 13.0)),
                    hex(colour)
                )),
                Swatch::Mark(shape, colour) => self.mark([left + 13.0, y], shape, colour),
            }
            let text = font::fitted(text, SMALL, WIDEST_LEGEND);
            self.text([left + 34.0, y + 4.2], SMALL, "start", &text, "");
            (right, y) = (right.max(left + 38.0 + font::width(&text, SMALL)), y + LEGEND_ROW);
        }
        [right, y]
    }
}

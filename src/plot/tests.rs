//! Colours, legends and labels, on the figures' data.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use super::colour::Colour;
use super::figure::{Colouring, Figure, Swatch};
use super::palette::tint;
use super::*;
use crate::{MemoryOptions, Results, Spec};

fn run(yaml: &str) -> Results {
    crate::run_in_memory(&Spec::parse(yaml).unwrap(), &MemoryOptions::default(), &|_| ()).unwrap()
}

fn figures(results: &Results, choose: impl FnOnce(&mut PlotOptions)) -> BTreeMap<String, Figure> {
    let mut options = PlotOptions::default();
    choose(&mut options);
    let all = figures_of(&results.stored, &results.summary, &options).unwrap();
    all.into_iter().map(|figure| (figure.name.clone(), figure)).collect()
}

fn legend(figure: &Figure) -> Vec<&str> {
    figure.legend.iter().map(|entry| entry.text.as_str()).collect()
}

static SIX_SPECIES: LazyLock<Results> = LazyLock::new(|| {
    run(&include_str!("../../sweeps/six-species.yaml").replace("points: 60", "points: 25").replace("true", "false"))
});

static FISHERY: LazyLock<Results> = LazyLock::new(|| {
    run("
model: taxed-predator
parameters: {K2: 25, tau1: 0.45}
grid: {tau1: {from: 0, to: 0.69, points: 12}, r1: {from: 0.5, to: 8, points: 12}}
simulate: {until: 400, samples: 8001, initial: {x: 2.5, y: 2.6, E: 1.4}}
optimize: {controls: {tau1: [0, 0.69]}, maximize: rent, discount: [0.05, 0.1]}
portraits: [{name: face, states: [y, E]}, {name: whole}]
basins: {box: {x: [0, 3], y: [0, 8]}, points: 6}
orbit_diagrams: {parameter: r1, points: 4, starts: 2}
")
});

#[test]
fn a_name_has_one_colour_in_every_figure_and_every_run() {
    let other_run = run("model: taxed-predator\ngrid: {r1: [1, 7]}");
    let all = [figures(&FISHERY, |_| ()), figures(&other_run, |_| ())];
    let mut colours = Vec::new();
    for name in ["S3", "S*", "S2"] {
        let mut strong: Vec<Colour> = Vec::new();
        let mut pale = Vec::new();
        for figure in all.iter().flat_map(BTreeMap::values) {
            let is_its = |text: &str| text.split([' ', ':']).filter(|word| word.starts_with('S')).eq([name]);
            for entry in figure.legend.iter().filter(|entry| is_its(&entry.text)) {
                match &entry.swatch {
                    Swatch::Line(stroke) => strong.push(stroke.colour),
                    Swatch::Mark(_, colour) => strong.push(*colour),
                    Swatch::Area(own) if figure.panels[0].raster.is_some() => pale.extend(own),
                    Swatch::Area(own) => strong.extend(own),
                }
            }
            let marks = figure.panels.iter().flat_map(|panel| &panel.marks);
            strong.extend(marks.filter(|mark| mark.label == name).map(|mark| mark.colour));
        }
        assert!(strong.len() >= 4 && strong.iter().all(|&colour| colour == strong[0]), "{name}: {strong:?}");
        assert!(
            !pale.is_empty() && pale.iter().all(|&colour: &Colour| colour == tint(strong[0], 0)),
            "{name}: {pale:?}"
        );
        assert!(!colours.contains(&strong[0]));
        colours.push(strong[0]);
    }
    let both = all[0]["regimes-tau1-r1"].legend.iter().find(|entry| entry.text == "S* | S3").unwrap();
    assert!(matches!(&both.swatch, Swatch::Area(stripes) if *stripes == [tint(colours[1], 0), tint(colours[0], 0)]));
}

/// Every text is on the page and clear of every other, and the legend and the notes are there in full.
#[track_caller]
fn assert_legible(figure: &Figure) {
    let drawing = drawing(figure);
    let texts: Vec<_> = drawing.texts().collect();
    for (position, text) in texts.iter().enumerate() {
        let own = text.bounds();
        let is_on_page = own.x >= 0.0 && own.y >= 0.0 && own.right() <= drawing.width && own.bottom() <= drawing.height;
        assert!(is_on_page, "{}: `{}` is off the page", figure.name, text.words);
        for other in &texts[..position] {
            assert!(!own.overlaps(&other.bounds()), "{}: `{}` is on `{}`", figure.name, text.words, other.words);
        }
    }
    let printed = texts.iter().map(|text| text.words.replace(' ', "")).collect::<String>();
    for words in legend(figure).into_iter().chain(figure.notes.iter().map(String::as_str)) {
        assert!(printed.contains(&words.replace(' ', "")), "{}: `{words}` is cut", figure.name);
    }
}

#[test]
fn no_text_is_cut_or_covers_another() {
    let long = "a very long name ".repeat(12);
    let wordy = run(&format!(
        "model: {{name: {long}, states: [x], parameters: {{a: 1}}, equations: {{x: a - x^2}}, names: {{{long}: [x]}}}}\n\
         continuation: {{parameter: a, range: [-1, 1]}}"
    ));
    for results in [&*SIX_SPECIES, &*FISHERY, &wordy] {
        for detail in [Detail::Auto, Detail::All] {
            figures(results, |options| options.detail = detail).values().for_each(assert_legible);
        }
    }
}

#[test]
fn marks_that_touch_share_a_label_and_one_on_dense_lines_has_a_ground() {
    let close = run(
        "model: {states: [x, y], parameters: {a: 0}, equations: {x: (a - 0.5001)*x - x^3, y: (a - 0.5)*y - y^2}}\n\
                     continuation: {parameter: a, range: [0, 1]}",
    );
    let labels = sketch(&figures(&close, |_| ())["diagram-a"]).labels.remove(0);
    assert_eq!(labels.iter().map(|label| label.text.as_str()).collect::<Vec<_>>(), ["TC, PF"]);

    let spiral = run("model: {states: [x, y], equations: {x: -0.003*x - y, y: x - 0.003*y}}\n\
                      simulate: {initial: {x: 1, y: 0}, until: 1500, samples: 30001}");
    let labels = sketch(&figures(&spiral, |_| ())["phase-simulate"]).labels.remove(0);
    assert!(labels[0].text == "origin" && labels[0].needs_ground);
}

#[test]
fn a_crowded_figure_shows_what_changes_stability_and_says_so() {
    let [auto, all] =
        [Detail::Auto, Detail::All].map(|detail| figures(&SIX_SPECIES, |options| options.detail = detail));
    for name in ["regimes-E-s", "diagram-E"] {
        assert!(auto[name].notes.iter().any(|note| note.starts_with("left out") && note.contains("--detail all")));
        assert!(all[name].notes.iter().all(|note| !note.starts_with("left out")));
        assert!(3 * auto[name].panels[0].lines.len() < all[name].panels[0].lines.len());
    }
    assert!(auto["diagram-E"].notes[0].contains("44 branches"));
    let stable_lines =
        |figure: &Figure| figure.panels[0].lines.iter().filter(|line| line.hover.ends_with(", stable")).count();
    assert_eq!(stable_lines(&auto["diagram-E"]), stable_lines(&all["diagram-E"]));
    for key in ["stable", "unstable", "H: Hopf", "TC: transcritical branch point"] {
        assert!(legend(&auto["diagram-E"]).contains(&key) && legend(&all["diagram-E"]).contains(&key), "{key}");
    }
    let less = figures(&FISHERY, |options| options.detail = Detail::Less);
    assert!(
        legend(&figures(&FISHERY, |_| ())["diagram-tau1"]).contains(&"S0")
            && !legend(&less["diagram-tau1"]).contains(&"S0")
    );
}

#[test]
fn the_colours_of_a_coarse_map_change_on_the_curve() {
    for scale in ["linear", "log"] {
        let results = run(&format!(
            "model: {{states: {{x: {{min: 0}}}}, parameters: {{r: 1, h: 0.1}}, equations: {{x: r^2*x*(1 - x) - h}}}}\n\
             grid: {{h: {{from: 0.02, to: 0.5, points: 7}}, r: {{from: 0.2, to: 2, points: 6, scale: {scale}}}}}"
        ));
        let figures = figures(&results, |_| ());
        let raster = figures["regimes-h-r"].panels[0].raster.as_ref().unwrap();
        let Colouring::Categories(categories) = &raster.colouring else { panic!("regimes are categories") };
        assert!(raster.x_centres.len() > 1000 && figures["regimes-h-r"].notes.is_empty());
        for (row, r) in raster.y_centres.iter().enumerate() {
            for (column, h) in raster.x_centres.iter().enumerate().filter(|&(_, h)| (r * r / 4.0 - h).abs() > 0.002) {
                let expected = if *h < r * r / 4.0 { "x" } else { "none" };
                assert_eq!(categories[raster.cell(row, column) as usize].name, expected, "at h = {h}, r = {r}");
            }
        }
    }
}

#[test]
fn a_region_without_a_point_is_left_white() {
    let results = run("model: {states: [x], parameters: {a: 0, b: 0}, equations: {x: (a - 0.4)*(a - 0.45) - x^2}}\n\
                       grid: {a: {from: 0, to: 1, points: 3}, b: {from: 0, to: 1, points: 3}}");
    let map = &figures(&results, |_| ())["regimes-a-b"];
    let raster = map.panels[0].raster.as_ref().unwrap();
    let at = |a: f64| raster.cell(0, raster.x_centres.partition_point(|&centre| centre < a));
    assert!(at(0.425).is_nan() && at(0.39) == 0.0 && at(0.46) == 0.0 && map.notes[0].starts_with("white"));
}

#[test]
fn names_are_typeset_and_changed_parameters_stated() {
    let typeset = figures(&FISHERY, |_| ());
    assert_eq!(typeset["regimes-tau1-r1"].panels[0].x.title, "tax per unit of predator, τ₁");
    assert_eq!(typeset["regimes-tau1-r1"].notes[0], "at K₂ = 25");
    assert_eq!(typeset["diagram-r1"].notes, ["at K₂ = 25, τ₁ = 0.45"]);
    let plain = figures(&FISHERY, |options| options.plain_names = true);
    assert_eq!(plain["diagram-r1"].notes, ["at K2 = 25, tau1 = 0.45"]);

    let alike = run("model: {states: [x], parameters: {a1: 1, a_1: 1}, equations: {x: a1 - a_1*x}}\n\
                     continuation: {parameter: a_1, range: [1, 2]}");
    assert_eq!(figures(&alike, |_| ())["diagram-a_1"].panels[0].x.title, "a_1");
}

#[test]
fn a_surface_has_each_slice_in_its_own_colour() {
    let results = run("model: {states: [x], parameters: {a: 0, b: 0, c: 0}, equations: {x: a + b*c - x^2}}\n\
                       curves: {parameters: {a: [-1, 1], b: [-1, 1]}, over: {c: [0, 0.5, 1]}}");
    let panel = &figures(&results, |_| ())["surface-fold-a-b"].panels[0];
    assert_eq!(panel.lines.len(), 3);
    for (line, c) in panel.lines.iter().zip([0.0, 0.5, 1.0]) {
        assert!(line.stroke.colour == colour::ramp(c) && line.points.iter().all(|at| (at.x + at.y * c).abs() < 1e-9));
    }
}

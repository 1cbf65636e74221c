//! How special points are marked. The short labels are those of MatCont.

use crate::plot::figure::{Figure, INK, Mark, Shape, Swatch};

const KINDS: [(&str, &str, &str, Shape); 14] = [
    ("fold", "LP", "fold", Shape::Square),
    ("branch_point", "BP", "branch point", Shape::Diamond),
    ("hopf", "H", "Hopf", Shape::Disc),
    ("border", "B", "border", Shape::Triangle),
    ("cusp", "CP", "cusp", Shape::Triangle),
    ("bogdanov_takens", "BT", "Bogdanov–Takens", Shape::Square),
    ("generalized_hopf", "GH", "generalized Hopf", Shape::Disc),
    ("zero_hopf", "ZH", "zero-Hopf", Shape::Diamond),
    ("double_hopf", "HH", "double Hopf", Shape::Ring),
    ("cycle_fold", "LPC", "fold of cycles", Shape::Triangle),
    ("cycle_branch_point", "BPC", "branch point of cycles", Shape::Diamond),
    ("period_doubling", "PD", "period doubling", Shape::Ring),
    ("torus", "NS", "torus", Shape::Ring),
    ("homoclinic", "Hom", "homoclinic", Shape::Ring),
];

pub fn is_of_cycles(kind: &str) -> bool {
    KINDS.iter().skip_while(|own| own.0 != "cycle_fold").any(|own| own.0 == kind)
}

/// Marks a special point in one panel, and explains its label in the legend.
pub fn mark(figure: &mut Figure, panel: usize, kind: &str, at: [f64; 2]) {
    let visible = figure.panels[panel].x.shows(at[0]) && figure.panels[panel].y.shows(at[1]);
    if let Some(&(_, label, meaning, shape)) = KINDS.iter().find(|own| own.0 == kind && visible) {
        figure.explain(Swatch::Mark(shape, INK), &format!("{label}: {meaning}"));
        figure.panels[panel].marks.push(Mark { at, shape, colour: INK, label: label.into(), hover: meaning.into() });
    }
}

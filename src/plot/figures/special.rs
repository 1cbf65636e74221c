//! How special points are marked. The short labels are those of MatCont, which has none for the two kinds of branch point.

use super::columns::{Selection, StoredRow};
use crate::model::Dynamics;
use crate::plot::colour::INK;
use crate::plot::figure::{Figure, Mark, Point, Swatch, Symbol};
use crate::store::{Stored, Table};

/// A special point and where a panel shows it.
pub struct SpecialMark {
    /// As [`KindColumns::word`] gives it.
    pub kind: String,
    pub at: Point,
    pub changes_stability: bool,
    pub is_of_cycles: bool,
}

/// The columns that say what a row of `special_points` or of `curves` is.
#[derive(Clone, Copy)]
pub struct KindColumns {
    kind: usize,
    /// A folder that an earlier version started lacks it.
    branching: Option<usize>,
    /// That of a map or a forced model, if the table has it. Only its longer orbits have a period.
    period: Option<usize>,
    is_flow: bool,
    pub changes_stability: usize,
}

impl KindColumns {
    pub fn add(columns: &mut Selection, stored: &Stored, table: Table) -> Self {
        let is_flow = stored.spec.model.dynamics == Dynamics::Flow;
        Self {
            is_flow,
            period: (!is_flow && stored.has(table, &"period".into())).then(|| columns.add("period")),
            kind: columns.add("kind"),
            branching: stored.has(table, &"branching".into()).then(|| columns.add("branching")),
            changes_stability: columns.add("changes_stability"),
        }
    }

    /// The column `branching` where that has a word, and else `kind`.
    pub fn word<'a>(self, row: StoredRow<'a>) -> &'a str {
        self.branching.map(|column| row.text(column)).filter(|word| !word.is_empty()).unwrap_or(row.text(self.kind))
    }

    /// Whether the row lies on a family of cycles, and not on a branch of equilibria.
    pub fn is_of_cycles(self, row: StoredRow) -> bool {
        match self.period {
            Some(period) => !row.number(period).is_nan(),
            None => self.is_flow && OF_CYCLES.iter().any(|look| look.kind == row.text(self.kind)),
        }
    }

    pub fn mark(self, row: StoredRow, at: Point) -> SpecialMark {
        let changes_stability = row.is_set(self.changes_stability);
        SpecialMark { kind: self.word(row).to_owned(), at, changes_stability, is_of_cycles: self.is_of_cycles(row) }
    }
}

/// The mark of one kind of special point.
struct Look {
    kind: &'static str,
    label: &'static str,
    meaning: &'static str,
    symbol: Symbol,
}

const OF_EQUILIBRIA: [Look; 11] = [
    Look { kind: "fold", label: "LP", meaning: "fold", symbol: Symbol::Square },
    Look { kind: "branch_point", label: "BP", meaning: "branch point", symbol: Symbol::Diamond },
    Look { kind: "transcritical", label: "TC", meaning: "transcritical branch point", symbol: Symbol::Diamond },
    Look { kind: "pitchfork", label: "PF", meaning: "pitchfork branch point", symbol: Symbol::OpenDiamond },
    Look { kind: "hopf", label: "H", meaning: "Hopf", symbol: Symbol::Disc },
    Look { kind: "border", label: "B", meaning: "border", symbol: Symbol::Triangle },
    Look { kind: "cusp", label: "CP", meaning: "cusp", symbol: Symbol::Triangle },
    Look { kind: "bogdanov_takens", label: "BT", meaning: "Bogdanov–Takens", symbol: Symbol::Square },
    Look { kind: "generalized_hopf", label: "GH", meaning: "generalized Hopf", symbol: Symbol::Disc },
    Look { kind: "zero_hopf", label: "ZH", meaning: "zero-Hopf", symbol: Symbol::Diamond },
    Look { kind: "double_hopf", label: "HH", meaning: "double Hopf", symbol: Symbol::Ring },
];

const OF_CYCLES: [Look; 5] = [
    Look { kind: "cycle_fold", label: "LPC", meaning: "fold of cycles", symbol: Symbol::Triangle },
    Look { kind: "cycle_branch_point", label: "BPC", meaning: "branch point of cycles", symbol: Symbol::Diamond },
    Look { kind: "period_doubling", label: "PD", meaning: "period doubling", symbol: Symbol::Ring },
    Look { kind: "torus", label: "NS", meaning: "torus", symbol: Symbol::Ring },
    Look { kind: "homoclinic", label: "Hom", meaning: "homoclinic", symbol: Symbol::Ring },
];

const OF_MAPS: [Look; 10] = [
    Look { kind: "resonance_1_1", label: "R1", meaning: "resonance 1:1", symbol: Symbol::Square },
    Look { kind: "resonance_1_2", label: "R2", meaning: "resonance 1:2", symbol: Symbol::Square },
    Look { kind: "resonance_1_3", label: "R3", meaning: "resonance 1:3", symbol: Symbol::Square },
    Look { kind: "resonance_1_4", label: "R4", meaning: "resonance 1:4", symbol: Symbol::Square },
    Look {
        kind: "generalized_period_doubling",
        label: "GPD",
        meaning: "generalized period doubling",
        symbol: Symbol::Disc,
    },
    Look { kind: "chenciner", label: "CH", meaning: "Chenciner", symbol: Symbol::Disc },
    Look { kind: "fold_flip", label: "LPPD", meaning: "fold-flip", symbol: Symbol::Diamond },
    Look { kind: "fold_torus", label: "LPNS", meaning: "fold-torus", symbol: Symbol::Diamond },
    Look { kind: "flip_torus", label: "PDNS", meaning: "flip-torus", symbol: Symbol::Diamond },
    Look { kind: "double_torus", label: "NSNS", meaning: "double torus", symbol: Symbol::Ring },
];

impl SpecialMark {
    /// Marks it in one panel if it is in view there, and explains its label in the legend.
    pub fn add_to(&self, figure: &mut Figure, panel: usize) {
        let look = OF_EQUILIBRIA.iter().chain(&OF_CYCLES).chain(&OF_MAPS).find(|look| look.kind == self.kind);
        let Some(&Look { label, meaning, symbol, .. }) = look else { return };
        if figure.panels[panel].shows(self.at) {
            figure.explain(Swatch::Mark(symbol, INK), &format!("{label}: {meaning}"));
            let mark = Mark { at: self.at, symbol, colour: INK, label: label.into(), hover: meaning.into() };
            figure.panels[panel].marks.push(mark);
        }
    }
}

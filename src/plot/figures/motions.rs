//! The attractors that are no equilibria, for the regime map of a run with a census.

use super::columns::Selection;
use super::regimes::Regime;
use super::sheet::Sheet;
use crate::error::Result;
use crate::spec::Work;
use crate::store::Table;

/// Those values of the column `kind` that the map shows.
const KINDS: [&str; 3] = ["cycle", "torus", "chaos"];

/// For each cell of a sheet, which of [`KINDS`] its starts end on. Empty without a census.
pub struct Motions(Vec<[bool; KINDS.len()]>);

impl Motions {
    pub fn of(sheet: &Sheet) -> Result<Self> {
        if sheet.view.stored.spec.attractors.is_none() {
            return Ok(Self(Vec::new()));
        }
        let mut columns = Selection::default();
        let kind = columns.add("kind");
        let mut cells = vec![[false; KINDS.len()]; sheet.cell_count()];
        sheet.scan(Work::ATTRACTORS, Table::Attractors, &columns, |cell, row| {
            cells[cell].iter_mut().zip(KINDS).for_each(|(is_met, name)| *is_met |= row.text(kind) == name);
        })?;
        Ok(Self(cells))
    }

    pub fn any(&self) -> bool {
        self.0.as_flattened().contains(&true)
    }

    /// The name of all that attracts in a `cell` whose equilibria make `regime`, if those are not all.
    pub fn beside(&self, regime: Regime, cell: usize) -> Option<String> {
        let met = self.0.get(cell).filter(|met| met.contains(&true))?;
        let mut names: Vec<&str> =
            KINDS.into_iter().zip(met).filter_map(|(name, &is_met)| is_met.then_some(name)).collect();
        match regime {
            Regime::Stable(equilibria) => names.insert(0, equilibria),
            Regime::NoneStable => {}
            Regime::Degenerate | Regime::Undefined => return None,
        }
        Some(names.join(" | "))
    }
}

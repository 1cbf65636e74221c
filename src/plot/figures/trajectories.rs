//! Time series, and phase portraits with the equilibria marked.

use super::records::Slice;
use super::thinning::Thinning;
use crate::error::Result;
use crate::plot::figure::{Figure, INK, LINES, Line, Mark, Panel, Shape, Stroke, Swatch};
use crate::spec::Simulation;
use crate::store::{Key, Table};

/// Trajectories drawn at most, and the most repeats that are drawn together rather than one chosen.
const MAX_RUNS: u64 = 24;
const FEW_REPEATS: u64 = 7;

/// The columns run and t, and then the quantities, of one trajectory after another.
struct Runs<'a> {
    slice: &'a Slice<'a>,
    keys: Vec<Key>,
    rows: Vec<Vec<f64>>,
    is_thinned: bool,
    starts: u64,
    all_repeats: bool,
}

pub fn figures(slice: &Slice, simulation: &Simulation) -> Result<Vec<Figure>> {
    let over = &slice.analysis.over;
    let starts = simulation.starts.len() as u64;
    let all_repeats = over.len() <= FEW_REPEATS && !over.axes().is_empty() && over.len() * starts <= MAX_RUNS;
    let wanted = if all_repeats {
        0..over.len() * starts
    } else {
        slice.repeat * starts..slice.repeat * starts + starts.min(MAX_RUNS)
    };
    let (quantities, states) = (slice.view.quantities(), slice.view.states());
    let shown: Vec<Key> =
        quantities.into_iter().filter(|key| slice.view.stored.has(Table::Trajectories, key)).collect();
    let keys: Vec<Key> = ["run".into(), "t".into()]
        .into_iter()
        .chain(shown.iter().cloned())
        .chain(states.iter().cloned().map(Key::State))
        .collect();
    let mut thinning = Thinning::new((wanted.end - wanted.start) * simulation.samples, keys.len());
    let is_wanted = |[run, _]: [f64; 2]| wanted.contains(&(run as u64));
    slice.visit_chosen(Table::Trajectories, &keys, wanted.clone(), is_wanted, |row| thinning.push(row))?;
    let runs = Runs { slice, keys, is_thinned: thinning.is_thinning(), rows: thinning.finish(), starts, all_repeats };
    let first_state = 2 + shown.len();
    let series = runs.figure("time", "time series", (2..first_state).map(|column| [1, column]))?;
    let mut portrait = runs.figure(
        "phase",
        "phase portrait",
        (first_state + 1..runs.keys.len()).take(2).map(|column| [first_state, column]),
    )?;
    for repeat in if all_repeats { 0..over.len() } else { 0..1 } {
        let own = if all_repeats {
            over.parameters().into_iter().zip(over.point(repeat)?).collect()
        } else {
            slice.fixed.clone()
        };
        mark_equilibria(slice, &own, &mut portrait);
    }
    Ok([series, portrait].into_iter().filter(|figure| !figure.panels.is_empty()).collect())
}

impl Runs<'_> {
    /// A panel for each pair of columns.
    fn figure(&self, kind: &str, title: &str, pairs: impl Iterator<Item = [usize; 2]>) -> Result<Figure> {
        let (slice, over, mut figure) = (self.slice, &self.slice.analysis.over, self.slice.figure(kind, title));
        if self.all_repeats {
            figure.notes = slice.view.slice_note(slice.analysis.set.iter().copied()).into_iter().collect();
        }
        figure.notes.extend(self.is_thinned.then(|| "drawn from a share of the samples, with their peaks".into()));
        for [x, y] in pairs {
            let scale = |column: usize| {
                // The last rows of a blow-up would flatten all the others.
                let usual = self.rows.iter().map(|row| row[column]).filter(|value| value.abs() < 1e30);
                slice.view.fitted_scale(self.keys[column].wanted_name(), usual, if column == 1 { 0.0 } else { 0.06 })
            };
            let mut panel = Panel::new(scale(x), scale(y));
            for rows in self.rows.chunk_by(|a, b| a[0] == b[0]) {
                let (repeat, start) = (rows[0][0] as u64 / self.starts, rows[0][0] as u64 % self.starts);
                let (number, hover) = match self.all_repeats {
                    true => (
                        repeat,
                        slice
                            .view
                            .slice_note(over.parameters().into_iter().zip(over.point(repeat)?))
                            .unwrap_or_default(),
                    ),
                    false => (start, format!("run {}", rows[0][0])),
                };
                let stroke = Stroke { width: 1.4, ..Stroke::solid(LINES[number as usize % LINES.len()]) };
                if self.all_repeats || (2..=LINES.len() as u64).contains(&self.starts) {
                    figure.explain(Swatch::Line(stroke), hover.trim_start_matches("at "));
                }
                if x != 1 {
                    panel.marks.push(Mark {
                        at: [rows[0][x], rows[0][y]],
                        shape: Shape::Dot,
                        colour: stroke.colour,
                        label: String::new(),
                        hover: "start".into(),
                    });
                }
                panel.lines.push(Line { points: rows.iter().map(|row| [row[x], row[y]]).collect(), stroke, hover });
            }
            figure.panels.push(panel);
        }
        Ok(figure)
    }
}

fn mark_equilibria(slice: &Slice, fixed: &[(usize, f64)], figure: &mut Figure) {
    let mut spec = slice.view.stored.spec.clone();
    slice.analysis.set.iter().chain(fixed).for_each(|&(parameter, value)| spec.base[parameter] = value);
    let mut equilibria = crate::run::equilibria(&spec).equilibria;
    equilibria.sort_by_key(|equilibrium| equilibrium.kind.is_stable());
    for (index, equilibrium) in
        (0..figure.panels.len()).flat_map(|index| equilibria.iter().map(move |own| (index, own)))
    {
        let panel = &mut figure.panels[index];
        let at = [&panel.x, &panel.y].map(|scale| {
            spec.model
                .states
                .iter()
                .position(|state| state.name == scale.name)
                .map_or(f64::NAN, |i| equilibrium.state[i])
        });
        let (shape, meaning) = if equilibrium.kind.is_stable() {
            (Shape::Disc, "stable equilibrium")
        } else {
            (Shape::Ring, "other equilibrium")
        };
        if panel.x.shows(at[0]) && panel.y.shows(at[1]) {
            panel.marks.push(Mark {
                at,
                shape,
                colour: INK,
                label: equilibrium.name.clone(),
                hover: format!("{}, {}", equilibrium.name, equilibrium.kind.name()),
            });
            figure.explain(Swatch::Mark(shape, INK), meaning);
        }
    }
}

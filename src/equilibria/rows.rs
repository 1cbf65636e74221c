//! Partial solutions, by column, as they pass from one step of a route to the next.

use super::roots::Root;
use super::tolerance::ROUNDING;
use crate::expr::Interval;

/// One row for each candidate. A step may drop a row, or make several of it.
#[derive(Debug, Default)]
pub struct Rows {
    /// The point of the block that each row belongs to.
    pub lane: Vec<u32>,
    pub multiple: Vec<bool>,
    /// A column for each variable of the system, then one for each state's error magnitude.
    pub columns: Vec<Vec<f64>>,
    /// The columns that hold values so far.
    live: Vec<usize>,
    variables: usize,
    spare: Vec<f64>,
}

/// What a step found: for each new row, the row that it extends and the new states.
#[derive(Debug, Default)]
pub struct Found {
    pub source: Vec<u32>,
    /// For each new row in turn, one root for each new state.
    pub roots: Vec<Root>,
}

impl Found {
    pub fn clear(&mut self) {
        self.source.clear();
        self.roots.clear();
    }

    pub fn push(&mut self, row: usize, roots: impl IntoIterator<Item = Root>) {
        self.source.push(row as u32);
        self.roots.extend(roots);
    }
}

impl Rows {
    /// One row for each of `lanes`, holding its parameters.
    pub fn start(&mut self, states: usize, parameters: &[Vec<f64>], lanes: &[u32]) {
        self.variables = states + parameters.len();
        self.columns.resize_with(self.variables + states, Vec::new);
        self.lane.clear();
        self.lane.extend(lanes);
        self.multiple.clear();
        self.multiple.resize(lanes.len(), false);
        self.live.clear();
        self.live.extend(states..self.variables);
        for (column, values) in self.columns[states..].iter_mut().zip(parameters) {
            column.clear();
            if lanes.len() == values.len() {
                column.extend(values)
            } else {
                column.extend(lanes.iter().map(|&lane| values[lane as usize]))
            }
        }
    }

    pub fn len(&self) -> usize {
        self.lane.len()
    }

    /// The variables of one row; those without a value yet are 0.
    pub fn read(&self, row: usize, vars: &mut Vec<f64>) {
        vars.clear();
        vars.resize(self.variables, 0.0);
        self.live.iter().filter(|&&var| var < self.variables).for_each(|&var| vars[var] = self.columns[var][row]);
    }

    /// The range of each variable over some rows.
    pub fn span(&self, rows: std::ops::Range<usize>) -> Vec<Interval> {
        let mut ranges = vec![Interval::point(0.0); self.variables];
        for &var in self.live.iter().filter(|&&var| var < self.variables) {
            ranges[var] = Interval::spanning(self.columns[var][rows.clone()].iter().copied());
        }
        ranges
    }

    /// Keeps the rows `source`, in that order.
    pub fn gather(&mut self, source: &[u32]) {
        if source.len() == self.len() && source.iter().zip(0..).fold(true, |same, (&row, at)| same & (row == at)) {
            return;
        }
        for &var in &self.live {
            let column = &mut self.columns[var];
            self.spare.clear();
            self.spare.extend(source.iter().map(|&row| column[row as usize]));
            std::mem::swap(column, &mut self.spare);
        }
        self.lane = source.iter().map(|&row| self.lane[row as usize]).collect();
        match crate::linalg::any(&self.multiple, |flag| flag) {
            true => self.multiple = source.iter().map(|&row| self.multiple[row as usize]).collect(),
            false => self.multiple.resize(source.len(), false),
        }
    }

    /// Gives every row a new state, taking over the two columns.
    pub fn adopt(&mut self, state: usize, values: &mut Vec<f64>, magnitudes: &mut Vec<f64>) {
        std::mem::swap(&mut self.columns[state], values);
        std::mem::swap(&mut self.columns[self.variables + state], magnitudes);
        self.live.extend([state, self.variables + state]);
    }

    /// Replaces the rows by those of `found`, whose new states are `states`.
    pub fn extend(&mut self, found: &Found, states: &[usize]) {
        self.gather(&found.source);
        for (position, &state) in states.iter().enumerate() {
            let roots = || found.roots.chunks_exact(states.len()).map(|roots| roots[position]);
            self.live.extend([state, self.variables + state]);
            self.columns[state].clear();
            self.columns[state].extend(roots().map(|root| root.value));
            self.columns[self.variables + state].clear();
            self.columns[self.variables + state].extend(roots().map(|root| root.magnitude));
            self.multiple.iter_mut().zip(roots()).for_each(|(multiple, root)| *multiple |= root.multiple);
        }
    }

    /// Ends a route: states that no step set are 0, and error magnitudes are no longer carried.
    pub fn finish(&mut self, states: usize) {
        for state in (0..states).filter(|state| !self.live.contains(state)) {
            self.columns[state].clear();
            self.columns[state].resize(self.lane.len(), 0.0);
        }
        self.live.clear();
        self.live.extend(0..self.variables);
    }
}

/// Where a computed state lies relative to its domain.
pub enum Placed {
    Inside(Root),
    /// It was within its error of 0 or of a bound, and has been put there.
    Moved(Root),
    Outside,
}

#[inline(always)]
pub fn is_well_inside(value: f64, magnitude: f64, bounds: Interval) -> bool {
    let error = ROUNDING * magnitude;
    (value - error > bounds.lo) & (value + error < bounds.hi) & (value.abs() > error)
}

#[inline(always)]
pub fn is_well_outside(value: f64, magnitude: f64, bounds: Interval) -> bool {
    let error = ROUNDING * magnitude;
    (value + error < bounds.lo) | (value - error > bounds.hi)
}

#[inline]
pub fn place(root: Root, bounds: Interval) -> Placed {
    if is_well_inside(root.value, root.magnitude, bounds) {
        return Placed::Inside(root);
    }
    if is_well_outside(root.value, root.magnitude, bounds) {
        return Placed::Outside;
    }
    let marks = [0.0, bounds.lo, bounds.hi].into_iter().filter(|&mark| bounds.contains(mark));
    let value = marks.min_by(|a, b| (a - root.value).abs().total_cmp(&(b - root.value).abs())).unwrap_or(root.value);
    if value == root.value { Placed::Inside(Root { value, ..root }) } else { Placed::Moved(Root { value, ..root }) }
}

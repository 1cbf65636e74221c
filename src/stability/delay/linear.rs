//! A linear system with delays, as a view of a tape's results.

/// The system x' = A₀ x + Σ Aₖ x(t - τₖ).
#[derive(Clone, Copy, Debug)]
pub struct LinearDelays<'a> {
    pub size: usize,
    /// The τₖ.
    pub delays: &'a [f64],
    /// A₀ and then each Aₖ, row by row.
    pub matrices: &'a [f64],
}

impl LinearDelays<'_> {
    /// Each delay with one entry of its matrix, beginning with 0 and that of A₀.
    #[inline]
    pub fn terms(self, row: usize, column: usize) -> impl Iterator<Item = (f64, f64)> {
        let delay = move |term: usize| if term == 0 { 0.0 } else { self.delays[term - 1] };
        (0..1 + self.delays.len())
            .map(move |term| (delay(term), self.matrices[(term * self.size + row) * self.size + column]))
    }

    /// Whether the state `column`, now or in the past, moves the state `row`.
    #[inline]
    pub fn couples(self, row: usize, column: usize) -> bool {
        self.terms(row, column).any(|(_, entry)| entry != 0.0)
    }

    /// An entry of the Jacobian without delays.
    pub(super) fn at_rest(self, row: usize, column: usize) -> f64 {
        self.terms(row, column).map(|(_, entry)| entry).sum()
    }

    /// Whether one of `size` states, which `state` numbers, moves another after a delay.
    pub(super) fn has_delay_among(self, size: usize, state: impl Fn(usize) -> usize) -> bool {
        let is_delayed = |i: usize, j: usize| self.terms(state(i), state(j)).any(|(tau, a)| tau != 0.0 && a != 0.0);
        (0..size).any(|i| (0..size).any(|j| is_delayed(i, j)))
    }
}

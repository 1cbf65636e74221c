//! Which equilibria are stable at a point of the grid, as a category with a colour.

use std::cmp::Reverse;

use crate::equilibria::Status;
use crate::plot::colour::{Colour, INK, mixed};
use crate::plot::figure::Category;
use crate::plot::view::View;

/// So many regimes have colours of their own. All that are rarer share one grey, and one entry of the legend.
pub const MAX_REGIMES: usize = 40;
pub const RARE: Colour = [0xc8; 3];

/// What a row of the table `points` is shown as.
#[derive(Clone, Copy)]
pub enum Regime<'a> {
    /// The names of the stable equilibria, and of any other kinds of attractor that are known.
    Stable(&'a str),
    NoneStable,
    /// The equilibria are not isolated.
    Degenerate,
    /// The model has no value.
    Undefined,
}

impl<'a> Regime<'a> {
    /// What the column `regime` holds where nothing is stable.
    const NONE: &'static str = "none";

    /// From the columns `regime` and `status`.
    pub fn of(regime: &'a str, status: &str) -> Self {
        if status == Status::Degenerate.name() {
            Self::Degenerate
        } else if status == Status::Undefined.name() {
            Self::Undefined
        } else if regime == Self::NONE {
            Self::NoneStable
        } else {
            Self::Stable(regime)
        }
    }

    fn name(self) -> &'a str {
        match self {
            Self::Stable(names) => names,
            Self::NoneStable => Self::NONE,
            Self::Degenerate => "(degenerate)",
            Self::Undefined => "(undefined)",
        }
    }

    /// Colours are kept for regimes that have a stable equilibrium.
    fn grey(self) -> Option<Colour> {
        match self {
            Self::Stable(_) => None,
            Self::NoneStable => Some([0xf2; 3]),
            Self::Degenerate => Some([0x8a; 3]),
            Self::Undefined => Some([0x55; 3]),
        }
    }
}

/// How many points have each regime. Regimes are numbered in the order in which they are met.
#[derive(Default)]
pub struct RegimeCounts(Vec<RegimeCount>);

struct RegimeCount {
    name: String,
    grey: Option<Colour>,
    points: usize,
}

/// The regimes from the most common to the least.
pub struct Ranking {
    pub categories: Vec<Category>,
    /// For each of those, one colour that is strong enough for dots.
    pub dots: Vec<Colour>,
    /// For each regime's number, its position among the categories.
    pub ranks: Vec<usize>,
}

impl RegimeCounts {
    /// Counts one point, and gives its regime's number.
    pub fn count(&mut self, regime: Regime) -> usize {
        let number = self.0.iter().position(|known| known.name == regime.name()).unwrap_or(self.0.len());
        if number == self.0.len() {
            self.0.push(RegimeCount { name: regime.name().to_owned(), grey: regime.grey(), points: 0 });
        }
        self.0[number].points += 1;
        number
    }

    pub fn ranking(&self, view: &View) -> Ranking {
        /// How far the colour of a dot is darkened for each further name, and for a grey.
        const DARKENING: f64 = 0.35;
        let palette = view.palette();
        let mut order: Vec<usize> = (0..self.0.len()).collect();
        order.sort_by_key(|&number| Reverse(self.0[number].points));
        let mut ranking = Ranking { categories: Vec::new(), dots: Vec::new(), ranks: vec![0; order.len()] };
        for (rank, number) in order.into_iter().enumerate() {
            let RegimeCount { name, grey, .. } = &self.0[number];
            let grey = if rank < MAX_REGIMES { *grey } else { Some(RARE) };
            let colours = grey.map_or_else(|| palette.stripes(name), |grey| vec![grey]);
            let own = palette.names_in(name).into_iter().map(|name| palette.colour(name));
            let blend = own.reduce(|blend, next| mixed(mixed(blend, next, 0.5), INK, DARKENING));
            ranking.dots.push(grey.map(|grey| mixed(grey, INK, DARKENING)).or(blend).unwrap_or(RARE));
            ranking.categories.push(Category { name: view.caption(name), colours });
            ranking.ranks[number] = rank;
        }
        ranking
    }
}

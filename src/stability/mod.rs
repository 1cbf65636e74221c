//! From a Jacobian to its eigenvalues, and from those to the kind of an equilibrium.
//!
//! 1. The Jacobian is split into irreducible [`blocks`], whose eigenvalues together are its own.
//! 2. Blocks up to 3 by 3 have [`closed`] forms. Larger ones, and those for which a closed form would
//!    cancel, are balanced and brought to Hessenberg form ([`reduce`]), and go through a capped [`qr`] iteration.
//! 3. A real or imaginary part within rounding of zero is set to exactly zero, so later code only ever
//!    tests signs. Those give the [`Kind`].
//!
//! [`Eigensolver`] does this for one matrix. [`ColumnEigensolver`] does it for the many Jacobians of a
//! sweep side by side, and fills [`Spectra`]. A rest on a jump has the eigenvalues of the [`sliding`] flow.
//! A Jacobian that is only [`enclosed`] gets a verdict without eigenvalues.
//!
//! The [`criterion`] tells a flow's eigenvalues from a map's [`multipliers`]. Those of a long orbit are the eigenvalues
//! of a [`product`]. With a [`delay`], the roots of a characteristic equation take their place.

mod blocks;
mod closed;
mod columns;
mod criterion;
mod delay;
mod enclosed;
mod hurwitz;
mod kind;
mod multipliers;
mod product;
mod qr;
mod reduce;
mod sliding;
mod spectra;
mod spectrum;

pub use columns::ColumnEigensolver;
pub use criterion::{Criterion, exponent, multiplier};
pub use delay::{Certainty, Characteristic, LinearDelays, RootFinder, Wanted};
pub use enclosed::EnclosedStability;
pub use hurwitz::{characteristic_polynomial, hurwitz_determinants};
pub use kind::Kind;
pub use product::{Multiplier, SAFE_SIZES, multipliers_of_product};
pub use sliding::SlidingSpectrum;
pub use spectra::Spectra;
pub use spectrum::{Eigensolver, cleaned, is_graded, sort, sort_many};

#[cfg(test)]
mod tests;

//! Expressions: text is parsed into a shared [`Graph`], which is differentiated, factored and
//! finally flattened into a [`Tape`] that runs on numbers, blocks of numbers or intervals.
//!
//! | Stage | Modules |
//! |---|---|
//! | Reading | [`lex`], [`mod@parse`], [`past`] for delays, and [`spelling`] for unknown names |
//! | The graph | [`graph`] simplifies each [`op`] as it is made, helped by a [`fingerprint`], and folds each [`mod@constant`]; [`traverse`] walks and rebuilds it; a [`varset`] tells what a node depends on |
//! | Algebra | [`calculus`], [`magnitude`], [`factor`], [`terms`], [`polynomial`], [`rewrite`], [`limit`], [`independence`] |
//! | Compiling | [`compile`] makes a [`tape`], whose variables and outputs a [`layout`] names |
//! | Running | [`tape`] on one point, [`block`] on columns of them, [`interval`] on boxes, [`tail`] towards infinity, [`contract`] backwards |
//! | Beyond `f64` | [`wide`] where a tape overflows, [`precise`] and [`precise_tape`] where it cancels |

mod block;
mod calculus;
mod compile;
mod constant;
mod contract;
mod determinant;
mod factor;
mod fingerprint;
mod graph;
mod independence;
mod interval;
mod layout;
mod lex;
mod limit;
mod magnitude;
mod op;
mod parse;
mod past;
mod polynomial;
mod precise;
mod precise_tape;
mod rewrite;
mod spelling;
mod tail;
mod tape;
mod terms;
mod traverse;
mod varset;
mod wave;
mod wide;

pub use block::BlockScratch;
pub use constant::Constant;
pub use factor::Fractions;
pub use graph::{Graph, Id, Node};
pub use interval::Interval;
pub use layout::{Layout, MatrixSpan, Outputs, Span};
pub use lex::{SyntaxError, is_name, leading_number, names_in, tidy};
pub use magnitude::Magnitudes;
pub use op::{Binary, Unary};
pub use parse::{Typed, constant, is_reserved, parse, parse_with_parts, parse_with_past};
pub use past::{Lag, Past};
pub use polynomial::Cleared;
pub use precise::Precise;
pub use precise_tape::{Constants, PreciseTape};
pub use spelling::suggestion;
pub use tail::Tail;
pub use tape::{Evaluator, Scalar, Tape};
pub use terms::Terms;
pub use varset::VarSet;

#[cfg(test)]
pub(crate) mod tests;

//! Drives the real binary in scratch folders, and reads what it stores.

mod branches;
mod cases;
mod cycles;
mod dynamics;
mod equilibria;
mod properties;
mod support;

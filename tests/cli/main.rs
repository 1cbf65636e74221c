//! Drives the real binary in scratch folders, and reads what it stores.

mod borders;
mod branches;
mod cases;
mod commands;
mod curves;
mod cycles;
mod differential;
mod doubt;
mod dynamics;
mod equilibria;
mod import;
mod input;
mod library;
mod limits;
mod maps;
mod pictures;
mod properties;
mod ranges;
mod resilience;
mod revisions;
mod samples;
mod seasons;
mod sliding;
mod submit;
mod support;
mod tiles;

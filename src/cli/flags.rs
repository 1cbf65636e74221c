use std::path::PathBuf;

use bifsweep::Shard;
use clap::{Args, Parser, Subcommand};

const EXAMPLES: &str = "\
Examples:
  bifsweep point taxed-predator --set tau1=0.5    every equilibrium at one point
  bifsweep init taxed-predator > sweep.yaml       a spec to start from
  bifsweep run sweep.yaml                         tables and figures in results/sweep

Exit codes: 0 done, 2 bad input (nothing written), 1 any other failure, 130 interrupted (resumable)";

const RUN_EXAMPLES: &str = "\
Examples:
  bifsweep run sweep.yaml --set K2=200 --out results/large-stock
  bifsweep run sweep.yaml --shard 3/8 --threads 16

Running the same command again does only the work that is missing.";

/// Parameter sweeps and bifurcation diagrams for ODE models, with no starting guesses
#[derive(Debug, Parser)]
#[command(name = "bifsweep", version, after_help = EXAMPLES)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Debug, Subcommand)]
pub enum Command {
    /// Run all that a spec asks for, draw the figures and print a summary
    #[command(after_help = RUN_EXAMPLES)]
    Run {
        #[command(flatten)]
        flags: RunFlags,
        /// Do only share I of N, counted from 1; shards may run at once into one folder
        #[arg(long, value_name = "I/N")]
        shard: Option<Shard>,
    },
    /// Print every equilibrium at one set of parameters
    #[command(after_help = "Example:\n  bifsweep point taxed-predator --set tau1=0.52 --set r1=7/2 --json")]
    Point {
        /// A built-in name, a model file or a spec
        model: String,
        /// Change a parameter; may be repeated
        #[arg(long, value_name = "NAME=VALUE")]
        set: Vec<String>,
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Validate a spec; print its size, its estimated time and disk, and how it will be solved
    #[command(after_help = "Example:\n  bifsweep check sweep.yaml")]
    Check {
        /// A spec, or a model file
        spec: String,
        /// Change a parameter of the base point; may be repeated
        #[arg(long, value_name = "NAME=VALUE")]
        set: Vec<String>,
    },
    /// List the built-in models, or print one as YAML
    #[command(after_help = "Example:\n  bifsweep models taxed-predator > my-model.yaml")]
    Models {
        /// The model to print
        name: Option<String>,
    },
    /// Say what is done and what is missing, and check the stored parts; exit 0 only if whole
    #[command(after_help = "Example:\n  bifsweep status results/sweep")]
    Status {
        /// A folder of results
        dir: PathBuf,
    },
    /// Print the JSON Schema of a spec, for completion in editors
    #[command(after_help = "Example:\n  bifsweep schema > bifsweep.schema.json")]
    Schema,
    /// Print a completion script for a shell
    #[command(
        after_help = "Example:\n  bifsweep completions bash > ~/.local/share/bash-completion/completions/bifsweep"
    )]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

#[derive(Debug, Args)]
pub struct RunFlags {
    /// The spec, a YAML file
    pub spec: PathBuf,
    /// The folder for the results [default: results/<the spec's file stem>]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Change a parameter of the base point; may be repeated
    #[arg(long, value_name = "NAME=VALUE")]
    pub set: Vec<String>,
    /// Worker threads [default: all that are allotted]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    pub threads: Option<u16>,
    /// Replace the results in the folder; only files that bifsweep wrote are deleted
    #[arg(long)]
    pub force: bool,
    /// Draw no figures and no report
    #[arg(long)]
    pub no_plot: bool,
    /// Print only warnings and errors
    #[arg(long)]
    pub quiet: bool,
}

impl RunFlags {
    pub fn folder(&self) -> PathBuf {
        self.out.clone().unwrap_or_else(|| PathBuf::from("results").join(self.spec.file_stem().unwrap_or_default()))
    }
}

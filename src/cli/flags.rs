//! The commands and their flags. Doc comments here are the text of `--help`.

use std::path::PathBuf;

use crate::{Detail, PlotOptions, Shard};
use clap::{Args, Parser, Subcommand, ValueEnum};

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

Running the same command again does only the work that is missing, such as an analysis added since.";

const PLOT_EXAMPLES: &str = "\
Examples:
  bifsweep plot results/sweep --show y --window tau1=0.4:0.6 --format svg
  bifsweep plot results/sweep --x r1 --y K2 --at tau1=0.3 --show rent --equilibrium 'S*'";

/// Parameter sweeps and bifurcation diagrams for ODEs, delay equations and maps, with no starting guesses
#[derive(Debug, Parser)]
#[command(name = "bifsweep", version, after_help = EXAMPLES)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    /// Log on stderr the steps that the solvers take and refuse, each with its reason
    #[arg(long, global = true)]
    pub verbose: bool,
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
        /// As --force, but only in the first run that gives this ID; for shards and requeued jobs
        #[arg(long, value_name = "ID", conflicts_with = "force")]
        force_once: Option<String>,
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
    /// Print a commented spec that runs as it is
    #[command(after_help = "Example:\n  bifsweep init my-model.yaml > sweep.yaml")]
    Init {
        /// A built-in name or a model file
        model: String,
    },
    /// Draw the figures and the report again from stored results
    #[command(after_help = PLOT_EXAMPLES)]
    Plot(PlotFlags),
    /// Say what is done and what is missing, and check the stored parts; exit 0 only if whole
    #[command(after_help = "Example:\n  bifsweep status results/sweep")]
    Status {
        /// A folder of results
        dir: PathBuf,
    },
    /// Rewrite an older version's results so that every reader opens them; nothing is computed
    #[command(after_help = "Example:\n  bifsweep upgrade results/sweep")]
    Upgrade {
        /// A folder of results
        dir: PathBuf,
    },
    /// Run a spec as a Slurm job array
    #[command(after_help = "Example:\n  bifsweep submit sweep.yaml --shards 20 -- --cpus-per-task=32 --time=8:00:00")]
    Submit(SubmitFlags),
    /// Print an XPPAUT model as model YAML
    #[command(after_help = "Example:\n  bifsweep import lecar.ode > lecar.yaml")]
    Import {
        /// An .ode file
        file: PathBuf,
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
    /// Redo what the spec has changed, or all if it is unchanged; only files that bifsweep wrote are deleted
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
    /// Where the results go.
    pub fn folder(&self) -> PathBuf {
        self.out.clone().unwrap_or_else(|| PathBuf::from("results").join(self.spec.file_stem().unwrap_or_default()))
    }
}

#[derive(Debug, Args)]
pub struct PlotFlags {
    /// A folder of results
    pub dir: PathBuf,
    /// The axis of the grid that runs across maps [default: the first]
    #[arg(long, value_name = "PARAMETER")]
    x: Option<String>,
    /// The axis of the grid that runs up maps [default: the second]
    #[arg(long, value_name = "PARAMETER")]
    y: Option<String>,
    /// States, outputs, max_real or max_modulus, n_equilibria or n_stable, for diagrams and heat maps
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    show: Vec<String>,
    /// The equilibrium that heat maps show [default: the stable one]
    #[arg(long, value_name = "NAME")]
    equilibrium: Option<String>,
    /// Take the slice nearest to this value [default: the base point's]; may be repeated
    #[arg(long, value_name = "NAME=VALUE")]
    at: Vec<String>,
    /// The range of every axis that shows NAME; may be repeated
    #[arg(long, value_name = "NAME=LOW:HIGH")]
    window: Vec<String>,
    /// Give these quantities logarithmic axes
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    log: Vec<String>,
    /// all: every branch and curve; less: only what is stable or changes stability; auto: less where it is crowded
    #[arg(long, value_name = "auto|all|less", default_value = "auto")]
    detail: Detail,
    /// Write names as they are typed, without Greek letters and subscripts
    #[arg(long)]
    plain_names: bool,
    /// What to write
    #[arg(long, value_delimiter = ',', default_value = "svg,png,html")]
    format: Vec<Format>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
enum Format {
    Svg,
    Png,
    Pdf,
    Html,
}

impl PlotFlags {
    pub fn options(self) -> PlotOptions {
        PlotOptions {
            x: self.x,
            y: self.y,
            show: self.show,
            equilibrium: self.equilibrium,
            at: self.at,
            window: self.window,
            log: self.log,
            detail: self.detail,
            plain_names: self.plain_names,
            svg: self.format.contains(&Format::Svg),
            png: self.format.contains(&Format::Png),
            pdf: self.format.contains(&Format::Pdf),
            report: self.format.contains(&Format::Html),
            ..PlotOptions::default()
        }
    }
}

#[derive(Debug, Args)]
pub struct SubmitFlags {
    #[command(flatten)]
    pub run: RunFlags,
    /// Tasks in the job array; more than Slurm allows in one are split over several
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    pub shards: u32,
    /// Wait until the results are checked and drawn; exit 0 only if they are whole
    #[arg(long)]
    pub wait: bool,
    /// Print the jobs, and submit nothing
    #[arg(long)]
    pub dry_run: bool,
    /// Passed on to sbatch
    #[arg(last = true, value_name = "SBATCH_ARGS")]
    pub sbatch: Vec<String>,
}

//! The `bifsweep` command: flags, progress, messages and exit codes over the public API.
//!
//! The binary and the Python package's script both call [`main`].

mod flags;
mod progress;
mod signals;
mod submit;
mod verbose;

use std::ffi::OsString;
use std::io::{ErrorKind, Write};
use std::time::Instant;

use crate::{Error, PlotOptions, RunOptions, Spec};
use clap::{CommandFactory, Parser};
use flags::{Cli, Command, RunFlags};

/// How the command ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum ExitCode {
    Success = 0,
    Failure = 1,
    /// Nothing was written.
    BadInput = 2,
}

/// Runs the command in `arguments`, which start with the program's name, reports any error, and gives the exit code.
/// `program` is the words with which a job of `submit` starts it again; by default the running executable.
pub fn main(arguments: impl IntoIterator<Item = OsString>, program: Option<Vec<String>>) -> u8 {
    let cli = Cli::parse_from(arguments);
    if cli.verbose {
        verbose::start();
    }
    let code = dispatch(cli.command, program).unwrap_or_else(|error| {
        warn(&format!("error: {error}"));
        if matches!(error, Error::Input { .. }) { ExitCode::BadInput } else { ExitCode::Failure }
    });
    code as u8
}

/// glibc hands free memory back to the kernel once it exceeds twice the largest block yet freed (see
/// mallopt(3)). Freeing one large block first saves faulting the buffers in again for every row group.
fn keep_freed_memory() {
    const LARGE_BLOCK_BYTES: usize = 4 << 20;
    drop(std::hint::black_box(Vec::<u8>::with_capacity(LARGE_BLOCK_BYTES)));
}

fn dispatch(command: Command, program: Option<Vec<String>>) -> Result<ExitCode, Error> {
    match command {
        Command::Run { flags, shard, force_once } => {
            let mut options = options(&flags);
            options.shard = shard;
            options.force_once = force_once;
            run(&flags, &options)
        }
        Command::Point { model, set, json } => {
            let spec = with_overrides(Spec::for_model(&model)?, &set)?;
            spec.check_point()?;
            let report = crate::equilibria(&spec);
            print(&if json { report.to_json() } else { report.to_string() })
        }
        Command::Check { spec, set } => print(&crate::check(&with_overrides(Spec::for_model(&spec)?, &set)?)?),
        Command::Models { name: Some(name) } => print(crate::builtin_model(&name)?),
        Command::Models { name: None } => {
            let line = |name: &str| Ok(format!("{name:<24} {}\n", Spec::for_model(name)?.description().unwrap_or("")));
            print(&crate::builtin_models().map(line).collect::<Result<String, Error>>()?)
        }
        Command::Plot(flags) => {
            let plotted = crate::plot(flags.dir.clone(), &flags.options())?;
            plotted.warning.iter().for_each(|warning| warn(&format!("warning: {warning}")));
            print(&plotted.files.iter().map(|file| format!("{}\n", file.display())).collect::<String>())
        }
        Command::Status { dir } => {
            let report = crate::status(dir)?;
            print(&report.to_string()).map(|code| if report.whole { code } else { ExitCode::Failure })
        }
        Command::Upgrade { dir } => {
            let changed = crate::upgrade(&dir)?;
            print(&format!("{} is in the current format; parts rewritten: {changed}\n", dir.display()))
        }
        Command::Init { model } => print(&Spec::for_model(&model)?.template(&model)),
        Command::Submit(flags) => submit::submit(&flags, &load(&flags.run)?, options(&flags.run), program),
        Command::Import { file } => print(&crate::import(file)?),
        Command::Schema => print(&crate::json_schema()),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "bifsweep", &mut script);
            print(&String::from_utf8_lossy(&script))
        }
    }
}

/// A reader that has gone away, as `head` does, is no failure.
fn print(text: &str) -> Result<ExitCode, Error> {
    match std::io::stdout().write_all(text.as_bytes()).and_then(|()| std::io::stdout().flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Error::Io { path: "stdout".into(), cause: error.to_string() })
        }
        _ => Ok(ExitCode::Success),
    }
}

fn warn(text: &str) {
    let _ = writeln!(std::io::stderr(), "{text}");
}

/// Applies each `--set`.
fn with_overrides(mut spec: Spec, assignments: &[String]) -> Result<Spec, Error> {
    assignments.iter().try_for_each(|assignment| spec.set(assignment)).map(|()| spec)
}

fn load(flags: &RunFlags) -> Result<Spec, Error> {
    with_overrides(Spec::load(&flags.spec)?, &flags.set)
}

fn options(flags: &RunFlags) -> RunOptions {
    let mut options = RunOptions::new(flags.folder());
    options.threads = flags.threads.map(usize::from);
    options.force = flags.force;
    options
}

fn run(flags: &RunFlags, options: &RunOptions) -> Result<ExitCode, Error> {
    keep_freed_memory();
    signals::exit_on_interrupt();
    let started = Instant::now();
    let spec = load(flags)?;
    let display = progress::ProgressDisplay::new(flags.quiet || verbose::is_on());
    let summary = crate::run(&spec, options, &|progress| display.update(progress))?;
    drop(display);
    let mut text = format!("{summary}\n");
    if !summary.did_work {
        text += "nothing was left to do; --force computes it all again\n";
    }
    let mut files = summary.tables.iter().map(|table| format!("{table}/")).collect::<Vec<_>>();
    if summary.complete && !flags.no_plot {
        files.extend(draw(options, summary.did_work)?);
    }
    text += &format!(
        "results in {} ({:.1} s): {}\n",
        options.out.display(),
        started.elapsed().as_secs_f64(),
        files.join(" ")
    );
    let code = if flags.quiet { ExitCode::Success } else { print(&text)? };
    summary.warnings.iter().for_each(|warning| warn(&format!("warning: {warning}")));
    Ok(code)
}

/// Draws the figures of a complete run, unless it changed nothing and has them. Gives what to list of those written.
fn draw(options: &RunOptions, did_work: bool) -> Result<Vec<String>, Error> {
    let choices =
        PlotOptions { only_if_missing: !did_work, threads: Some(options.thread_count()), ..PlotOptions::default() };
    let written = crate::plot(&options.out, &choices)?.files;
    let Some((report, figures)) = written.split_last() else { return Ok(Vec::new()) };
    let folder = (!figures.is_empty()).then(|| "figures/".to_owned());
    Ok(folder.into_iter().chain(report.file_name().map(|name| name.to_string_lossy().into_owned())).collect())
}

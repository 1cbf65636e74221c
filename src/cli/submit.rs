//! Runs a spec as a Slurm job array, followed by a job that checks the results and draws them.

use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, Stdio};

use bifsweep::{Error, RunOptions, Spec};

use super::flags::SubmitFlags;
use super::print;

struct Job {
    arguments: Vec<String>,
    script: String,
}

/// One word for a POSIX shell, whatever it holds.
fn quoted(text: &str) -> String {
    format!("'{}'", text.replace('\'', r"'\''"))
}

fn absolute(path: &Path) -> Result<String, Error> {
    let whole = std::path::absolute(path).ok().and_then(|whole| whole.to_str().map(str::to_owned));
    whole.ok_or_else(|| Error::Input {
        place: path.display().to_string(),
        cause: "this path cannot be written into a script".into(),
    })
}

fn failure(cause: String) -> Error {
    Error::Io { path: "sbatch".into(), cause }
}

pub fn submit(flags: &SubmitFlags, spec: &Spec, options: &RunOptions) -> Result<ExitCode, Error> {
    let (run, shards) = (&flags.run, flags.shards);
    let program =
        std::env::current_exe().map_err(|cause| Error::Io { path: "bifsweep".into(), cause: cause.to_string() })?;
    let (program, folder) = (quoted(&absolute(&program)?), absolute(&options.out)?);
    let mut command =
        format!("exec {program} run {} --out {} --no-plot", quoted(&absolute(&run.spec)?), quoted(&folder));
    command.extend(run.set.iter().map(|assignment| format!(" --set={}", quoted(assignment))));
    command.extend(
        run.threads
            .map(|threads| format!(" --threads {threads}"))
            .into_iter()
            .chain(run.quiet.then(|| " --quiet".into())),
    );
    // In a file name Slurm expands `%`, unless there is a backslash, which it drops.
    let logs = PathBuf::from(&folder).join("logs");
    let pattern = |name: &str| {
        if folder.contains('\\') {
            format!("--output={name}")
        } else {
            format!("--output={}/{name}", logs.display().to_string().replace('%', "%%"))
        }
    };
    let own = [
        format!("--array=1-{shards}"),
        "--job-name=bifsweep".into(),
        "--requeue".into(),
        "--open-mode=append".into(),
        pattern("shard-%A-%a.log"),
    ];
    let array = Job {
        arguments: own
            .into_iter()
            .chain(run.threads.map(|threads| format!("--cpus-per-task={threads}")))
            .chain(flags.sbatch.clone())
            .collect(),
        script: format!("#!/bin/sh\n{command} --shard \"$SLURM_ARRAY_TASK_ID/{shards}\"\n"),
    };
    let draw = if run.no_plot { String::new() } else { format!("exec {program} plot {}\n", quoted(&folder)) };
    let finish = |array: &str| Job {
        arguments: ["--job-name=bifsweep-finish".into(), pattern("finish-%j.log")]
            .into_iter()
            .chain(without_array(&flags.sbatch))
            .chain([format!("--dependency=afterany:{array}")])
            .chain(flags.wait.then(|| "--wait".into()))
            .collect(),
        script: format!("#!/bin/sh\n{program} status {} || exit 1\n{draw}", quoted(&folder)),
    };
    if flags.dry_run {
        return print(&format!("{}\n{}", array.describe(), finish("ARRAY_JOB_ID").describe()));
    }
    Command::new("sbatch").arg("--version").output().map_err(|cause| match cause.kind() {
        ErrorKind::NotFound => failure(
            "not found on the PATH; submit from a node with Slurm, or use `run --shard I/N` with another scheduler"
                .into(),
        ),
        _ => failure(cause.to_string()),
    })?;
    // Any --force acts here, once, so that a requeued task resumes rather than starts again.
    bifsweep::prepare(spec, options)?;
    std::fs::create_dir_all(&logs).map_err(|cause| Error::Io { path: logs.clone(), cause: cause.to_string() })?;
    let say = |text: String| if run.quiet { Ok(ExitCode::SUCCESS) } else { print(&text) };
    let array = array.send()?;
    say(format!("job {array}: {shards} shards, with logs in {}\n", logs.display()))?;
    let last = finish(&array).send();
    if !flags.wait {
        return say(format!("job {}: checks and draws when they have ended\n", last?));
    }
    let report = bifsweep::status(&options.out)?;
    if !report.whole {
        return print(&report.to_string()).map(|_| ExitCode::FAILURE);
    }
    last.and_then(|_| say(report.to_string()))
}

/// The user's arguments, less any that would make an array of the closing job.
fn without_array(arguments: &[String]) -> Vec<String> {
    let is_flag = |argument: &str| argument.starts_with("--array") || argument.starts_with("-a");
    let is_value = |at: usize| at > 0 && ["--array", "-a"].contains(&arguments[at - 1].as_str());
    (0..arguments.len())
        .filter(|&at| !is_flag(&arguments[at]) && !is_value(at))
        .map(|at| arguments[at].clone())
        .collect()
}

impl Job {
    fn describe(&self) -> String {
        let arguments: Vec<String> = self.arguments.iter().map(|argument| quoted(argument)).collect();
        format!("sbatch --parsable {} <<'BIFSWEEP_SCRIPT'\n{}BIFSWEEP_SCRIPT\n", arguments.join(" "), self.script)
    }

    /// Gives the job's number.
    fn send(&self) -> Result<String, Error> {
        let mut sbatch = Command::new("sbatch");
        sbatch.arg("--parsable").args(&self.arguments).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut child = sbatch.spawn().map_err(|cause| failure(cause.to_string()))?;
        // If sbatch refuses its arguments it does not read the script, and its exit code says so.
        let _ = child.stdin.take().map(|mut input| input.write_all(self.script.as_bytes()));
        let output = child.wait_with_output().map_err(|cause| failure(cause.to_string()))?;
        let printed = String::from_utf8_lossy(&output.stdout);
        let number = printed
            .lines()
            .last()
            .and_then(|line| line.split(';').next())
            .filter(|number| number.parse::<u64>().is_ok());
        number
            .filter(|_| output.status.success())
            .map(str::to_owned)
            .ok_or_else(|| failure(format!("failed with {}", output.status)))
    }
}

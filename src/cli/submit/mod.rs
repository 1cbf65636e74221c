//! Runs a spec as Slurm job arrays, followed by a job that checks the results and draws them.
//!
//! The folder is not changed until Slurm has accepted every array. By then a task may have started, so a
//! `--force` is given to the tasks and to this process under one id, and acts in whichever comes first.

mod arguments;
mod slurm;

use std::fs;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use crate::{Error, RunOptions, Spec};

use super::flags::SubmitFlags;
use super::{ExitCode, print, verbose};
use arguments::SbatchArguments;
use slurm::{Accepted, JobId, JobScript, clusters_option, failure, quoted};

/// The shards of one array: its task I does shard `offset + I`.
#[derive(Clone, Copy)]
struct Share {
    offset: u32,
    tasks: u32,
}

/// All that the jobs of one `submit` are made from.
struct Submission<'a> {
    flags: &'a SubmitFlags,
    options: RunOptions,
    arguments: SbatchArguments,
    shares: Vec<Share>,
    /// How a shell starts this program.
    program: String,
    /// Absolute paths.
    spec: String,
    folder: String,
}

/// Checks the folder, queues the arrays, prepares the folder, and queues the closing job.
pub(super) fn submit(
    flags: &SubmitFlags,
    spec: &Spec,
    options: RunOptions,
    program: Option<Vec<String>>,
) -> Result<ExitCode, Error> {
    let submission = Submission::new(flags, options, program)?;
    if flags.dry_run {
        return print(&submission.describe());
    }
    crate::check_folder(spec, &submission.options)?;
    if submission.arguments.test_only {
        submission.shares.iter().try_for_each(|&share| submission.array(share, None).test())?;
        return submission.say("Slurm would accept the job; nothing was submitted or changed\n");
    }
    let arrays = submission.with_logs(|| {
        let arrays = submission.send_arrays()?;
        let started = crate::prepare(spec, &submission.options).and_then(|()| submission.release(&arrays));
        started.inspect_err(|_| cancel(&arrays)).map(|()| arrays)
    })?;
    submission.close(&arrays)
}

impl<'a> Submission<'a> {
    fn new(flags: &'a SubmitFlags, mut options: RunOptions, program: Option<Vec<String>>) -> Result<Self, Error> {
        if std::mem::take(&mut options.force) {
            let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
            options.force_once = Some(format!("submit-{}-{}", now.as_micros(), std::process::id()));
        }
        let arguments = SbatchArguments::read(&flags.sbatch)?;
        let words = program.map_or_else(|| own_path().map(|path| vec![path]), Ok)?;
        Ok(Self {
            flags,
            shares: shares(flags.shards, &arguments)?,
            arguments,
            program: words.iter().map(|word| quoted(word)).collect::<Vec<_>>().join(" "),
            spec: absolute(&flags.run.spec)?,
            folder: absolute(&options.out)?,
            options,
        })
    }

    /// Prints, unless either program was told to be quiet.
    fn say(&self, text: &str) -> Result<ExitCode, Error> {
        if self.flags.run.quiet || self.arguments.quiet { Ok(ExitCode::Success) } else { print(text) }
    }

    fn waits(&self) -> bool {
        self.flags.wait || self.arguments.wait
    }

    /// An early array must not start, and so delete anything, while a later one may yet be refused.
    fn holds_arrays(&self) -> bool {
        self.options.force_once.is_some() && self.shares.len() > 1 && !self.arguments.hold
    }

    fn logs(&self) -> PathBuf {
        Path::new(&self.folder).join("logs")
    }

    /// In a file name Slurm expands `%`, unless there is a backslash, which it drops.
    fn output_option(&self, pattern: &str) -> String {
        if self.folder.contains('\\') {
            format!("--output={pattern}")
        } else {
            format!("--output={}/{pattern}", self.logs().display().to_string().replace('%', "%%"))
        }
    }

    /// The user's arguments for every job. `cluster` is where an earlier one of them went.
    fn shared_arguments(&self, cluster: Option<&str>) -> Vec<String> {
        let mut arguments = self.arguments.rest.clone();
        arguments.extend(cluster.or(self.arguments.clusters.as_deref()).map(clusters_option));
        arguments.extend(self.arguments.hold.then(|| "--hold".into()));
        arguments.extend(self.arguments.test_only.then(|| "--test-only".into()));
        arguments
    }

    /// Each task runs one shard, with the user's flags, and leaves the drawing to the closing job.
    fn array(&self, share: Share, cluster: Option<&str>) -> JobScript {
        let run = &self.flags.run;
        let indices = self.arguments.array.clone().unwrap_or_else(|| format!("1-{}", share.tasks));
        let mut arguments = vec![
            format!("--array={indices}"),
            "--job-name=bifsweep".into(),
            "--requeue".into(),
            "--open-mode=append".into(),
            self.output_option("shard-%A-%a.log"),
        ];
        arguments.extend(run.threads.map(|threads| format!("--cpus-per-task={threads}")));
        arguments.extend(self.holds_arrays().then(|| "--hold".into()));
        arguments.extend(self.shared_arguments(cluster));

        let mut command = format!("{} run {} --out {}", self.program, quoted(&self.spec), quoted(&self.folder));
        command += " --no-plot";
        command.extend(run.set.iter().map(|assignment| format!(" --set={}", quoted(assignment))));
        command.extend(run.threads.map(|threads| format!(" --threads {threads}")));
        command.extend(run.quiet.then_some(" --quiet"));
        command.extend(verbose::is_on().then_some(" --verbose"));
        command.extend(self.options.force_once.iter().map(|id| format!(" --force-once={}", quoted(id))));
        let shard = match share.offset {
            0 => "$SLURM_ARRAY_TASK_ID".into(),
            offset => format!("$((SLURM_ARRAY_TASK_ID + {offset}))"),
        };
        JobScript {
            arguments,
            script: format!("#!/bin/sh\nexec {command} --shard \"{shard}/{}\"\n", self.flags.shards),
        }
    }

    /// `arrays` are their numbers, joined by colons.
    fn closing_job(&self, arrays: &str, cluster: Option<&str>) -> JobScript {
        let mut arguments = vec!["--job-name=bifsweep-finish".into(), self.output_option("finish-%j.log")];
        arguments.extend(self.shared_arguments(cluster));
        arguments.push(format!("--dependency=afterany:{arrays}"));
        arguments.extend(self.waits().then(|| "--wait".into()));
        let program = &self.program;
        let folder = quoted(&self.folder);
        let mut script = format!("#!/bin/sh\n{program} status {folder} || exit 1\n");
        if !self.flags.run.no_plot {
            script += &format!("exec {program} plot {folder}\n");
        }
        JobScript { arguments, script }
    }

    /// What `--dry-run` prints.
    fn describe(&self) -> String {
        let arrays = self.shares.iter().map(|&share| self.array(share, None));
        let closing = self.closing_job(&vec!["ARRAY_JOB_ID"; self.shares.len()].join(":"), None);
        arrays.chain([closing]).map(|job| job.describe()).collect::<Vec<_>>().join("\n")
    }

    /// Slurm does not make the folder of a job's log. If `body` fails, those made for it are removed again.
    fn with_logs<T>(&self, body: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
        let logs = self.logs();
        let made: Vec<&Path> = logs.ancestors().take_while(|path| !path.exists()).collect();
        fs::create_dir_all(&logs).map_err(|cause| Error::Io { path: logs.clone(), cause: cause.to_string() })?;
        body().inspect_err(|_| made.iter().for_each(|path| drop(fs::remove_dir(path))))
    }

    /// All of them, or none.
    fn send_arrays(&self) -> Result<Vec<JobId>, Error> {
        let mut arrays: Vec<JobId> = Vec::new();
        for &share in &self.shares {
            let cluster = arrays.first().and_then(|first| first.cluster.as_deref());
            let accepted = self.array(share, cluster).send().inspect_err(|_| cancel(&arrays))?;
            arrays.push(accepted.id);
        }
        Ok(arrays)
    }

    /// Lets the arrays start, if they were held for a `--force`.
    fn release(&self, arrays: &[JobId]) -> Result<(), Error> {
        let mut held = arrays.iter().filter(|_| self.holds_arrays());
        match held.find(|array| !array.pass_to("scontrol", Some("release"))) {
            Some(array) => Err(failure(format!("job {array} could not be released; submit again, without --force"))),
            None => Ok(()),
        }
    }

    /// Submits the closing job, and waits for it if asked to.
    fn close(&self, arrays: &[JobId]) -> Result<ExitCode, Error> {
        for (array, share) in arrays.iter().zip(&self.shares) {
            let shards = match &self.arguments.array {
                Some(indices) => format!("{indices} of {}", self.flags.shards),
                None => share.tasks.to_string(),
            };
            self.say(&format!("job {array}: {shards} shards, with logs in {}\n", self.logs().display()))?;
        }
        let numbers: Vec<String> = arrays.iter().map(|array| array.number.to_string()).collect();
        let cluster = arrays.first().and_then(|first| first.cluster.as_deref());
        let Accepted { id: closing, succeeded } =
            self.closing_job(&numbers.join(":"), cluster).send().map_err(|_| {
                failure(
                    "the closing job failed to go in; the shards are queued, so run `status` and `plot` when they end",
                )
            })?;
        if !self.waits() {
            return self.say(&format!("job {closing}: checks and draws when they have ended\n"));
        }
        let report = crate::status(&self.options.out)?;
        if !report.whole {
            return print(&report.to_string()).map(|_| ExitCode::Failure);
        }
        if !succeeded {
            return Err(failure(format!("job {closing} failed; its log is in {}", self.logs().display())));
        }
        self.say(&report.to_string())
    }
}

/// One array, or several if there are more shards than Slurm allows in one.
fn shares(shards: u32, arguments: &SbatchArguments) -> Result<Vec<Share>, Error> {
    let limit = arguments.array.is_none().then(|| slurm::largest_array(arguments.clusters.as_deref())).flatten();
    let largest = limit.unwrap_or(shards);
    if largest == 0 {
        return Err(failure("this cluster allows no job arrays; submit a job with `run --shard I/N` for each shard"));
    }
    let offsets = (0..shards).step_by(largest as usize);
    Ok(offsets.map(|offset| Share { offset, tasks: largest.min(shards - offset) }).collect())
}

fn cancel(arrays: &[JobId]) {
    for array in arrays.iter().filter(|array| !array.pass_to("scancel", None)) {
        super::warn(&format!("warning: job {array} is still queued; cancel it with scancel"));
    }
}

fn own_path() -> Result<String, Error> {
    absolute(&std::env::current_exe().map_err(|cause| Error::Io { path: "bifsweep".into(), cause: cause.to_string() })?)
}

fn absolute(path: &Path) -> Result<String, Error> {
    let whole = std::path::absolute(path).ok().and_then(|whole| whole.to_str().map(str::to_owned));
    whole.ok_or_else(|| Error::Input {
        place: path.display().to_string(),
        cause: "this path cannot be written into a script".into(),
    })
}

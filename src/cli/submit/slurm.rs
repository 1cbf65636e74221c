//! Calls Slurm's commands, and reads what they print.

use std::fmt;
use std::io::{ErrorKind, Write};
use std::process::{Command, Output, Stdio};

use crate::Error;

/// Variables that are kept from sbatch. It would pass the first on to the job unless that asks for CPUs itself,
/// and take the others as options for both jobs.
const WITHHELD: [&str; 3] = ["SLURM_CPUS_PER_TASK", "SBATCH_ARRAY_INX", "SBATCH_WAIT"];

/// A job or an array of them, as sbatch takes it: options, and a shell script on its standard input.
pub struct JobScript {
    pub arguments: Vec<String>,
    pub script: String,
}

/// A job that Slurm has accepted.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct JobId {
    pub number: u64,
    /// Where several clusters were offered, the one that has it. Numbers mean nothing on another.
    pub cluster: Option<String>,
}

/// What sbatch said of a job that it accepted.
pub struct Accepted {
    pub id: JobId,
    /// Whether sbatch succeeded, which with `--wait` is whether the job did.
    pub succeeded: bool,
}

/// One word for a POSIX shell, whatever it holds.
pub fn quoted(text: &str) -> String {
    format!("'{}'", text.replace('\'', r"'\''"))
}

/// An error that is Slurm's doing.
pub fn failure(cause: impl fmt::Display) -> Error {
    Error::Io { path: "sbatch".into(), cause: cause.to_string() }
}

impl JobScript {
    /// The shell command that would submit it.
    pub fn describe(&self) -> String {
        let arguments: Vec<String> = self.arguments.iter().map(|argument| quoted(argument)).collect();
        format!("sbatch --parsable {} <<'BIFSWEEP_SCRIPT'\n{}BIFSWEEP_SCRIPT\n", arguments.join(" "), self.script)
    }

    /// Gives sbatch's exit status and what it printed. Its messages go straight to the user.
    fn call(&self) -> Result<Output, Error> {
        let mut sbatch = Command::new("sbatch");
        sbatch.arg("--parsable").args(&self.arguments).stdin(Stdio::piped()).stdout(Stdio::piped());
        for variable in WITHHELD {
            sbatch.env_remove(variable);
        }
        let mut child = sbatch.spawn().map_err(|cause| match cause.kind() {
            ErrorKind::NotFound => failure(
                "not found on the PATH; submit from a node with Slurm, or use `run --shard I/N` with another scheduler",
            ),
            _ => failure(cause),
        })?;
        // If sbatch refuses its arguments it does not read the script, and its exit code says so.
        let _ = child.stdin.take().map(|mut input| input.write_all(self.script.as_bytes()));
        child.wait_with_output().map_err(failure)
    }

    /// For arguments with `--test-only`: whether Slurm would accept the job.
    pub fn test(&self) -> Result<(), Error> {
        let status = self.call()?.status;
        if status.success() { Ok(()) } else { Err(failure(format!("would refuse the job ({status})"))) }
    }

    /// Submits it. With `--wait`, this returns when the job has ended.
    pub fn send(&self) -> Result<Accepted, Error> {
        let Output { status, stdout, .. } = self.call()?;
        match JobId::read(&String::from_utf8_lossy(&stdout)) {
            Some(id) => Ok(Accepted { id, succeeded: status.success() }),
            None if status.success() => Err(failure("printed no job number; `squeue` shows whether the job is queued")),
            None => Err(failure(format!("refused the job ({status})"))),
        }
    }
}

impl JobId {
    /// `--parsable` prints `number` or `number;cluster`. A site's wrapper may print lines round that.
    fn read(printed: &str) -> Option<Self> {
        printed.lines().rev().find_map(|line| {
            let mut fields = line.trim().split(';');
            let number = fields.next()?.parse().ok()?;
            Some(Self { number, cluster: fields.next().filter(|name| !name.is_empty()).map(str::to_owned) })
        })
    }

    /// Runs a command such as `scancel` on the job, and says whether that succeeded.
    pub fn pass_to(&self, program: &str, verb: Option<&str>) -> bool {
        let mut command = Command::new(program);
        command.args(self.cluster.as_deref().map(clusters_option)).args(verb).arg(self.number.to_string());
        command.status().is_ok_and(|status| status.success())
    }
}

impl fmt::Display for JobId {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}", self.number)?;
        self.cluster.iter().try_for_each(|cluster| write!(f, " on {cluster}"))
    }
}

/// Directs any of Slurm's commands to these clusters.
pub fn clusters_option(clusters: &str) -> String {
    format!("--clusters={clusters}")
}

/// The most tasks in an array counted from 1 that each of `clusters` allows. None if Slurm does not say.
pub fn largest_array(clusters: Option<&str>) -> Option<u32> {
    let ask = |cluster: Option<&str>| {
        let mut scontrol = Command::new("scontrol");
        scontrol.args(cluster.map(clusters_option)).args(["show", "config"]);
        array_limit(&String::from_utf8_lossy(&scontrol.output().ok()?.stdout))
    };
    match clusters {
        None | Some("all") => ask(None),
        Some(clusters) => clusters.split(',').filter_map(|cluster| ask(Some(cluster))).min(),
    }
}

/// Indices stay below MaxArraySize, and max_array_tasks may limit their number further. See slurm.conf(5).
fn array_limit(config: &str) -> Option<u32> {
    fn value<'a>(mut settings: impl Iterator<Item = &'a str>, name: &str) -> Option<&'a str> {
        settings.find_map(|setting| {
            let (key, value) = setting.split_once('=')?;
            key.trim().eq_ignore_ascii_case(name).then(|| value.trim())
        })
    }
    let size: u32 = value(config.lines(), "MaxArraySize")?.parse().ok()?;
    let scheduler = value(config.lines(), "SchedulerParameters").unwrap_or("");
    let tasks = value(scheduler.split(','), "max_array_tasks").and_then(|tasks| tasks.parse().ok());
    Some(size.saturating_sub(1).min(tasks.unwrap_or(u32::MAX)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_job_number_is_found_with_its_cluster() {
        assert_eq!(JobId::read("17\n"), Some(JobId { number: 17, cluster: None }));
        assert_eq!(
            JobId::read("Welcome\n17;north\nThanks\n"),
            Some(JobId { number: 17, cluster: Some("north".into()) })
        );
        assert_eq!(JobId::read(""), None);
    }

    #[test]
    fn the_lower_of_the_two_array_limits_counts() {
        assert_eq!(array_limit("MaxArraySize            = 1001\nSchedulerParameters     = (null)\n"), Some(1000));
        assert_eq!(array_limit("MaxArraySize = 1001\nSchedulerParameters = defer,max_array_tasks=30\n"), Some(30));
        assert_eq!(array_limit("MaxArraySize = 0\n"), Some(0));
        assert_eq!(array_limit(""), None);
    }
}

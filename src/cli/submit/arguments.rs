//! The user's arguments for sbatch, read as its getopt would read them. See sbatch(1).

use crate::Error;

/// Short options that take no value, and so can be run together, as in `-vQ`.
const SHORT_FLAGS: &str = "hHOQsvVW";

/// The options that `submit` must act on itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum KnownOption {
    Array,
    Clusters,
    Hold,
    Quiet,
    TestOnly,
    Wait,
    Wrap,
}

/// The ways to write an option.
struct Spelling {
    option: KnownOption,
    letter: Option<char>,
    /// The shortest abbreviation of its name that fits no other option.
    shortest: &'static str,
    name: &'static str,
}

const SPELLINGS: [Spelling; 7] = [
    Spelling { option: KnownOption::Array, letter: Some('a'), shortest: "ar", name: "array" },
    Spelling { option: KnownOption::Clusters, letter: Some('M'), shortest: "cluster", name: "clusters" },
    Spelling { option: KnownOption::Hold, letter: Some('H'), shortest: "ho", name: "hold" },
    Spelling { option: KnownOption::Quiet, letter: Some('Q'), shortest: "qu", name: "quiet" },
    Spelling { option: KnownOption::TestOnly, letter: None, shortest: "te", name: "test-only" },
    Spelling { option: KnownOption::Wait, letter: Some('W'), shortest: "wait", name: "wait" },
    Spelling { option: KnownOption::Wrap, letter: None, shortest: "wr", name: "wrap" },
];

/// What follows `--`, with the options that `submit` acts on taken out.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct SbatchArguments {
    /// The user's own indices, in place of one for each shard.
    pub array: Option<String>,
    /// Joined by commas.
    pub clusters: Option<String>,
    pub hold: bool,
    /// Not passed on, since sbatch would then keep the job's number to itself.
    pub quiet: bool,
    pub test_only: bool,
    /// Not passed on to an array, or the closing job would not be submitted until that had ended.
    pub wait: bool,
    /// All the others, for every job.
    pub rest: Vec<String>,
}

impl SbatchArguments {
    /// Refuses whatever would make sbatch run something other than the sweep.
    pub fn read(given: &[String]) -> Result<Self, Error> {
        let mut arguments = Self::default();
        let mut given = given.iter();
        let mut passed_on = 0;
        while let Some(argument) = given.next() {
            let awaits_value = arguments.rest[passed_on..].last().is_some_and(|last| may_await_value(last));
            passed_on = arguments.rest.len();
            if let Some(long) = argument.strip_prefix("--") {
                arguments.read_long(long, &mut given)?;
            } else if let Some(letters) = argument.strip_prefix('-').filter(|letters| !letters.is_empty()) {
                arguments.read_short(letters, &mut given)?;
            } else if awaits_value {
                arguments.rest.push(argument.clone());
            } else {
                return Err(refusal(&format!("sbatch would run `{argument}` in place of the sweep; leave it out")));
            }
        }
        Ok(arguments)
    }

    /// `name=value`, or a name whose value, if it takes one, is the next argument.
    fn read_long(&mut self, long: &str, given: &mut std::slice::Iter<String>) -> Result<(), Error> {
        let mut parts = long.splitn(2, '=');
        let name = parts.next().unwrap_or(long);
        let attached = parts.next();
        match SPELLINGS.iter().find(|known| name.starts_with(known.shortest) && known.name.starts_with(name)) {
            Some(known) => self.set(known.option, || attached.or_else(|| given.next().map(String::as_str)))?,
            None => self.rest.push(format!("--{long}")),
        }
        Ok(())
    }

    /// Flags, and then perhaps one option whose value is the remainder or the next argument.
    fn read_short(&mut self, letters: &str, given: &mut std::slice::Iter<String>) -> Result<(), Error> {
        for (at, letter) in letters.char_indices() {
            let is_flag = SHORT_FLAGS.contains(letter);
            let attached = Some(&letters[at + letter.len_utf8()..]).filter(|value| !value.is_empty());
            match SPELLINGS.iter().find(|known| known.letter == Some(letter)) {
                Some(known) => self.set(known.option, || attached.or_else(|| given.next().map(String::as_str)))?,
                None if is_flag => self.rest.push(format!("-{letter}")),
                None => self.rest.push(format!("-{}", &letters[at..])),
            }
            if !is_flag {
                break;
            }
        }
        Ok(())
    }

    fn set<'a>(&mut self, known: KnownOption, value: impl FnOnce() -> Option<&'a str>) -> Result<(), Error> {
        match known {
            KnownOption::Array => self.array = Some(value().ok_or_else(|| refusal("--array needs a value"))?.into()),
            KnownOption::Clusters => {
                self.clusters = Some(value().ok_or_else(|| refusal("--clusters needs a value"))?.into())
            }
            KnownOption::Hold => self.hold = true,
            KnownOption::Quiet => self.quiet = true,
            KnownOption::TestOnly => self.test_only = true,
            KnownOption::Wait => self.wait = true,
            KnownOption::Wrap => return Err(refusal("--wrap would run in place of the sweep; leave it out")),
        }
        Ok(())
    }
}

/// Whether the next argument may be this one's value. Any other that is no option is a script to sbatch.
fn may_await_value(argument: &str) -> bool {
    match argument.strip_prefix('-') {
        Some(long) if long.starts_with('-') => !long.contains('='),
        Some(short) => short.len() == 1 && !SHORT_FLAGS.contains(short),
        None => false,
    }
}

fn refusal(cause: &str) -> Error {
    Error::Input { place: "the arguments for sbatch".into(), cause: cause.into() }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> SbatchArguments {
        SbatchArguments::read(&text.split(' ').map(str::to_owned).collect::<Vec<_>>()).unwrap()
    }

    #[test]
    fn options_are_known_in_every_spelling() {
        for text in ["--quiet", "--qui", "-Q", "-vQ", "-Qv", "-t 5 -OQp long"] {
            let arguments = read(text);
            assert!(arguments.quiet && !arguments.rest.concat().contains('Q'), "{text}");
        }
        for text in ["--array=1-4%2", "--array 1-4%2", "--arr=1-4%2", "-a1-4%2", "-a 1-4%2", "-Qa 1-4%2"] {
            let arguments = read(text);
            assert!(arguments.array.as_deref() == Some("1-4%2") && arguments.rest.is_empty(), "{text}");
        }
        assert!(read("--test").test_only && read("-W").wait && read("--hold").hold);
        assert_eq!(read("-OQp long").rest, ["-O", "-p", "long"]);
        assert_eq!(read("-M a,b").clusters.as_deref(), Some("a,b"));
    }

    #[test]
    fn a_script_is_refused() {
        for text in ["mine.sh", "--time=5 mine.sh", "-t 5 mine.sh", "-t5 mine.sh", "-v mine.sh", "--hold mine.sh"] {
            assert!(SbatchArguments::read(&text.split(' ').map(str::to_owned).collect::<Vec<_>>()).is_err(), "{text}");
        }
    }

    #[test]
    fn options_that_only_look_alike_are_passed_on() {
        let text = "-JQuiet -pW --qos=low --wait-all-nodes=1 --cluster-constraint=x --time 5 -Aa";
        assert_eq!(
            read(text),
            SbatchArguments { rest: text.split(' ').map(str::to_owned).collect(), ..SbatchArguments::default() }
        );
    }
}

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::Field;
use serde_json::{Value, json};

pub const BINARY: &str = env!("CARGO_BIN_EXE_bifsweep");

pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub struct Outcome {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    #[track_caller]
    pub fn ok(self) -> Self {
        assert_eq!(self.code, Some(0), "{}", self.stderr);
        self
    }

    /// Exit code 2, with all of `parts` in the message.
    #[track_caller]
    pub fn refused(self, parts: &[&str]) {
        assert_eq!(self.code, Some(2), "{parts:?}: {}{}", self.stdout, self.stderr);
        assert!(parts.iter().all(|part| self.stderr.contains(part)), "{parts:?} not in: {}", self.stderr);
    }
}

impl From<std::process::Output> for Outcome {
    fn from(output: std::process::Output) -> Self {
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        Self { code: output.status.code(), stdout, stderr }
    }
}

/// One row of a table. Indexing a column that does not exist fails the test.
#[derive(Clone, Debug, PartialEq)]
pub struct Row(pub BTreeMap<String, Value>);

impl std::ops::Index<&str> for Row {
    type Output = Value;

    #[track_caller]
    fn index(&self, column: &str) -> &Value {
        self.0.get(column).unwrap_or_else(|| panic!("no column {column} in {:?}", self.0.keys()))
    }
}

impl Row {
    /// The number under a name of the user's, which may have had to take a trailing `_`.
    #[track_caller]
    pub fn own(&self, name: &str) -> f64 {
        self.0.get(&format!("{name}_")).unwrap_or_else(|| &self[name]).as_f64().unwrap_or(f64::NAN)
    }

    /// NaN for null.
    #[track_caller]
    pub fn number(&self, column: &str) -> f64 {
        self[column].as_f64().unwrap_or(f64::NAN)
    }
}

pub struct Scratch(tempfile::TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> &Self {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(BINARY);
        command.current_dir(self.0.path()).args(arguments.split_whitespace());
        command
    }

    pub fn bifsweep(&self, arguments: &str) -> Outcome {
        self.command(arguments).output().unwrap().into()
    }

    /// The files of a folder, by name.
    pub fn files(&self, folder: &str) -> Vec<PathBuf> {
        let mut files: Vec<PathBuf> =
            fs::read_dir(self.path(folder)).unwrap().map(|entry| entry.unwrap().path()).collect();
        files.sort();
        files
    }

    pub fn table(&self, folder: &str) -> Vec<Row> {
        self.files(folder).iter().flat_map(|path| read_part(path)).collect()
    }

    /// The bytes of every part of every table under `folder`.
    pub fn parts(&self, folder: &str) -> BTreeMap<PathBuf, Vec<u8>> {
        let manifest: Value = serde_json::from_str(&self.read(&format!("{folder}/manifest.json"))).unwrap();
        let files =
            manifest["tables"].as_object().unwrap().keys().flat_map(|table| self.files(&format!("{folder}/{table}")));
        files.map(|path| (path.strip_prefix(self.path(folder)).unwrap().to_owned(), fs::read(&path).unwrap())).collect()
    }
}

pub fn read_part(path: &Path) -> Vec<Row> {
    let cell = |field: &Field| match field {
        Field::Null => Value::Null,
        Field::Bool(value) => json!(value),
        Field::Int(value) => json!(value),
        Field::Long(value) => json!(value),
        Field::Double(value) if value.is_finite() => json!(value),
        Field::Str(value) => json!(value),
        other => panic!("{other:?} is not allowed in a table"),
    };
    let reader = SerializedFileReader::new(fs::File::open(path).unwrap()).unwrap();
    let rows = reader.get_row_iter(None).unwrap();
    rows.map(|row| Row(row.unwrap().get_column_iter().map(|(name, field)| (name.clone(), cell(field))).collect()))
        .collect()
}

/// A finished run of one spec, without figures.
pub struct Run {
    pub scratch: Scratch,
    pub outcome: Outcome,
}

#[track_caller]
pub fn run(spec: &str) -> Run {
    let scratch = Scratch::new();
    let outcome = scratch.write("spec.yaml", spec).bifsweep("run spec.yaml --out out --no-plot").ok();
    Run { scratch, outcome }
}

impl Run {
    pub fn table(&self, name: &str) -> Vec<Row> {
        self.scratch.table(&format!("out/{name}"))
    }

    pub fn column(&self, table: &str, column: &str) -> Value {
        self.table(table).iter().map(|row| row[column].clone()).collect()
    }

    /// The rows of `table`, in the order of these columns.
    pub fn sorted(&self, table: &str, columns: &[&str]) -> Vec<Row> {
        let mut rows = self.table(table);
        let key = |row: &Row| columns.iter().map(|column| row.number(column)).collect::<Vec<_>>();
        rows.sort_by(|a, b| key(a).partial_cmp(&key(b)).unwrap());
        rows
    }

    /// The special points must be just these, in the order of `parameter`.
    #[track_caller]
    pub fn assert_special(&self, parameter: &str, expected: &[(&str, f64)]) {
        let rows = self.sorted("special_points", &[parameter]);
        let found: Vec<(&str, f64)> =
            rows.iter().map(|row| (row["kind"].as_str().unwrap(), row.number(parameter))).collect();
        let agrees = |(a, b): (&(&str, f64), &(&str, f64))| {
            a.0 == b.0 && (a.1 - b.1).abs() <= 1e-8 * b.1.abs() + 1e-10 * f64::from(b.1 == 0.0)
        };
        assert!(
            found.len() == expected.len() && found.iter().zip(expected).all(agrees),
            "{found:?} is not {expected:?}"
        );
    }

    #[track_caller]
    pub fn assert_no_warning(&self) {
        assert!(!self.outcome.stderr.contains("warning"), "{}", self.outcome.stderr);
    }
}

#[track_caller]
pub fn assert_near(found: f64, expected: f64, relative: f64) {
    assert!((found - expected).abs() <= relative * expected.abs(), "{found} is not within {relative} of {expected}");
}

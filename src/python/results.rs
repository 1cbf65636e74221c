//! Running a spec, and opening a folder.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use pyo3::prelude::*;

use super::background::{patiently, watching};
use super::errors::{InputError, for_python};
use super::figure::Figure;
use super::room::room_for_tables;
use super::spec::{Spec, assignment};
use super::table::Table;
use crate::error::{AtPath, Result};
use crate::plot::figures_of;
use crate::store::{Folder, LazyTable, Rows, Stored};
use crate::{Cancel, MemoryOptions, PlotOptions, Progress, RunOptions, Summary};

/// What a run found.
#[pyclass(frozen, module = "bifsweep._native")]
pub struct Results {
    stored: Arc<Stored>,
    summary: Summary,
    tables: Vec<(&'static str, Rows)>,
}

/// The arguments of `bifsweep.run`, as the keys of a dict.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct RunChoices {
    out: Option<PathBuf>,
    threads: Option<usize>,
    force: bool,
    plot: bool,
}

/// Those of `Results.plot`, each as the command's flag takes it.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct PlotChoices {
    x: Option<String>,
    y: Option<String>,
    show: Vec<String>,
    equilibrium: Option<String>,
    at: Vec<String>,
    window: Vec<String>,
    log: Vec<String>,
    detail: String,
    plain_names: bool,
}

/// The last report of one task, which Python gets as a dict.
#[derive(Clone, IntoPyObject)]
struct TaskProgress {
    label: String,
    unit: String,
    done: u64,
    total: u64,
    activity: Option<String>,
}

/// Takes reports from the workers, which never wait for the GIL.
#[derive(Default)]
struct Board(Mutex<Vec<TaskProgress>>);

impl Board {
    fn post(&self, Progress { label, unit, done, total, activity }: Progress) {
        let mut tasks = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let position = tasks.iter().position(|task| task.label == label).unwrap_or_else(|| {
            tasks.push(TaskProgress { label: label.into(), unit: unit.into(), done, total, activity: None });
            tasks.len() - 1
        });
        let task = &mut tasks[position];
        task.done = task.done.max(done);
        task.activity = activity.map(str::to_owned);
    }

    fn tasks(&self) -> Vec<TaskProgress> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}

/// `changes` move the base point. `show` is called now and then with the progress of each task that has begun.
#[pyfunction]
pub fn run(
    py: Python<'_>,
    spec: &Spec,
    changes: Vec<(String, Bound<'_, PyAny>)>,
    choices: RunChoices,
    show: Bound<'_, PyAny>,
) -> PyResult<Results> {
    let mut spec = spec.0.as_ref().clone();
    for (name, value) in &changes {
        let (parameter, value) =
            assignment(&spec, name, value).map_err(|cause| InputError::new_err(format!("in `set`: {cause}")))?;
        spec.base[parameter] = value;
    }
    let board = Arc::new(Board::default());
    let posted = board.clone();
    let work = move |cancel: &Cancel| {
        let post = |progress: Progress| posted.post(progress);
        match &choices.out {
            Some(out) => run_into(&spec, out, &choices, cancel, &post),
            None => run_in_memory(&spec, &choices, cancel, &post),
        }
    };
    watching(py, work, || show.call1((board.tasks(),)).map(drop))
}

fn run_in_memory(
    spec: &crate::Spec,
    choices: &RunChoices,
    cancel: &Cancel,
    post: &(dyn Fn(Progress) + Sync),
) -> Result<Results> {
    let options = MemoryOptions { threads: choices.threads, limit: room_for_tables(), cancel: cancel.clone() };
    let crate::Results { summary, mut tables, stored } = crate::run_in_memory(spec, &options, post)?;
    let tables = summary.tables.iter().filter_map(|&name| Some((name, Rows::Memory(tables.remove(name)?)))).collect();
    Ok(Results { stored, summary, tables })
}

/// Leaves the folder as the command does.
fn run_into(
    spec: &crate::Spec,
    out: &Path,
    choices: &RunChoices,
    cancel: &Cancel,
    post: &(dyn Fn(Progress) + Sync),
) -> Result<Results> {
    let options =
        RunOptions { threads: choices.threads, force: choices.force, cancel: cancel.clone(), ..RunOptions::new(out) };
    let summary = crate::run(spec, &options, post)?;
    if summary.complete && choices.plot {
        let threads = Some(options.thread_count());
        let drawing =
            PlotOptions { only_if_missing: !summary.did_work, threads, cancel: cancel.clone(), ..Default::default() };
        crate::plot(out, &drawing)?;
    }
    // The run's own summary also has what only the spec could tell, such as columns of the samples that were skipped.
    Ok(Results { summary, ..open_folder(out)? })
}

/// Reads the manifest and the receipts, and no rows.
#[pyfunction]
pub fn open(py: Python<'_>, folder: PathBuf) -> PyResult<Results> {
    patiently(py, move |_| open_folder(&folder))
}

fn open_folder(root: &Path) -> Result<Results> {
    // Rows are read later, when the working directory may be another.
    let folder = Folder::new(&std::path::absolute(root).at(root)?);
    let stored = Stored::open(&folder.root)?;
    // Taken first, so that while a run goes on it never calls tables complete that are not.
    let summary = Summary::of_folder(&stored, &folder);
    let tables = LazyTable::all(&stored.manifest, &folder).into_iter().map(|(name, table)| (name, Rows::Stored(table)));
    Ok(Results { tables: tables.collect(), summary, stored: Arc::new(stored) })
}

#[pymethods]
impl Results {
    #[getter]
    fn summary(&self) -> String {
        self.summary.to_string()
    }

    #[getter]
    fn warnings(&self) -> Vec<String> {
        let partial = self.summary.partial_warning().map(|what| format!("{what}; run the spec again to do just those"));
        partial.into_iter().chain(self.summary.warnings.iter().map(|warning| for_python(warning))).collect()
    }

    #[getter]
    fn complete(&self) -> bool {
        self.summary.complete
    }

    fn tables(&self) -> Vec<(&'static str, Table)> {
        self.tables.iter().map(|(name, rows)| (*name, Table::new(rows.clone()))).collect()
    }

    fn figures(&self, py: Python<'_>, choices: PlotChoices) -> PyResult<Vec<Figure>> {
        let PlotChoices { x, y, show, equilibrium, at, window, log, detail, plain_names } = choices;
        let detail = detail.parse().map_err(|cause| InputError::new_err(format!("detail {detail}: {cause}")))?;
        let options =
            PlotOptions { x, y, show, equilibrium, at, window, log, detail, plain_names, ..PlotOptions::default() };
        let stored = self.stored.clone();
        let summary = self.summary.clone();
        let figures = patiently(py, move |_| {
            stored.check_unreplaced()?;
            figures_of(&stored, &summary, &options)
        })?;
        Ok(figures.into_iter().map(|figure| Figure(Arc::new(figure))).collect())
    }
}

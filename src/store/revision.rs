//! Works out what a folder must become to serve a spec, and which of its tasks can stay. It only reads.
//!
//! A stored task stays if all that decides its results is the same in the new spec. It keeps its name,
//! its jobs and its columns, even where this version would cut the work otherwise or has more columns.

use std::fs;
use std::path::PathBuf;

use serde_json::Value;

use super::compare::difference;
use super::conform::Constants;
use super::folder::Folder;
use super::manifest::Manifest;
use super::others::Role;
use super::read::spec_of;
use super::receipt::{Depth, inspect};
use super::schema::{Field, Key, Schema, Table};
use crate::error::{Error, Result};
use crate::spec::{Spec, Work};

/// Which stored results may be deleted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Force<'a> {
    Never,
    /// Those that the spec no longer asks for.
    Changed,
    /// The same; but all, if the spec asks for just what is stored.
    ChangedOrAll,
    /// As the last, unless that has already been done under this id.
    Once(&'a str),
}

pub struct Request<'a> {
    pub spec: &'a Spec,
    /// What a fresh folder would get.
    pub wanted: Manifest,
    pub force: Force<'a>,
}

/// A stored task that stays.
pub struct Kept {
    /// Its positions among the stored tasks and the new ones.
    pub old: usize,
    pub new: usize,
    pub(super) constants: Constants,
    /// Whether its rows must be copied into other columns.
    pub(super) is_copied: bool,
}

pub struct Revision {
    pub stored: Option<Manifest>,
    pub manifest: Manifest,
    pub kept: Vec<Kept>,
    /// Whether the figures show something that will be gone.
    pub(super) outdates_figures: bool,
    pub(super) role: Role,
}

impl Revision {
    /// Refuses a folder that holds anything in the way, unless that is results which `force` may delete.
    pub fn of(folder: &Folder, request: &Request) -> Result<Self> {
        let Some(stored) = read_manifest(folder, request)? else { return Ok(Self::fresh(None, request)) };
        let force = match request.force {
            Force::Once(id) if stored.forced_once.iter().any(|done| done == id) => Force::Never,
            force => force,
        };
        let old_spec = match spec_of(&stored, folder) {
            Err(_) if force != Force::Never => return Ok(Self::fresh(Some(stored), request)),
            read => read?,
        };
        let comparison = Comparison::new(&stored, &old_spec, request);
        let kept = comparison.kept();
        if force == Force::Never {
            comparison.require_no_loss(&kept, folder)?;
        }
        let has_same_tasks = kept.len() == stored.tasks.len() && kept.len() == request.wanted.tasks.len();
        if kept.is_empty() || (has_same_tasks && matches!(force, Force::ChangedOrAll | Force::Once(_))) {
            return Ok(Self::fresh(Some(stored), request));
        }
        Ok(Self::keeping(kept, stored, &old_spec, request, folder))
    }

    fn fresh(stored: Option<Manifest>, request: &Request) -> Self {
        let mut manifest = request.wanted.clone();
        manifest.forced_once = forced_once(stored.as_ref(), request);
        Self { stored, manifest, kept: Vec::new(), outdates_figures: true, role: Role::Changing }
    }

    fn keeping(mut kept: Vec<Kept>, stored: Manifest, old_spec: &Spec, request: &Request, folder: &Folder) -> Self {
        let mut manifest = manifest_keeping(&kept, &stored, request);
        let mut outdates_figures = kept.len() < stored.tasks.len();
        for task in &mut kept {
            let is_renamed = name_at(old_spec, task.old) != name_at(request.spec, task.new);
            let changes = |&table: &Table| {
                let starts_to_lead = manifest.leads(task.new, table) && !stored.leads(task.old, table);
                starts_to_lead || !manifest.tables[&table].has_same_parts(&stored.tables[&table])
            };
            task.is_copied = is_renamed || stored.tasks[task.old].tables.iter().any(changes);
            outdates_figures |= is_renamed;
        }
        let has_same_jobs = manifest.tasks == stored.tasks && kept.len() == stored.tasks.len();
        let is_same_but_for_prose =
            has_same_jobs && manifest.forced_once == stored.forced_once && kept.iter().all(|task| !task.is_copied);
        // A finished folder of an older format is left as it is; one that gets new parts is upgraded first.
        let is_unfinished = || stored.jobs().any(|job| inspect(folder, &job, Depth::Sizes).is_err());
        let role = if is_same_but_for_prose && !(stored.is_outdated() && is_unfinished()) {
            manifest.format_version = stored.format_version;
            manifest.complete = stored.complete;
            manifest.summary.clone_from(&stored.summary);
            Role::Writing
        } else {
            Role::Changing
        };
        Self { stored: Some(stored), manifest, kept, outdates_figures, role }
    }

    /// Whether the stored task of this name stays.
    pub fn keeps(&self, name: &str) -> bool {
        self.kept.iter().any(|task| self.manifest.tasks[task.new].name == name)
    }
}

/// None if the folder holds no results, or none that `force` would not delete.
fn read_manifest(folder: &Folder, request: &Request) -> Result<Option<Manifest>> {
    let refuse = |cause: &str| Err(Error::input(folder.root.display(), cause));
    if folder.root.exists() && !folder.root.is_dir() {
        return refuse("is not a folder; choose another with --out");
    }
    // Looked for first: a run that starts beside this one writes its manifest before any part.
    let is_occupied = |path: &PathBuf| path.is_file() || fs::read_dir(path).is_ok_and(|mut all| all.next().is_some());
    let occupied = request.wanted.tables.keys().map(|&table| folder.table(table)).find(is_occupied);
    let is_forced = request.force != Force::Never;
    let stored = match folder.manifest() {
        Err(_) if is_forced && folder.receipts().is_dir() => None,
        read => read?,
    };
    match occupied.filter(|_| stored.is_none()) {
        Some(path) if !folder.receipts().is_dir() => {
            refuse(&format!("holds {}, which bifsweep did not write; choose another folder with --out", path.display()))
        }
        Some(_) if !is_forced => {
            refuse("holds results without a manifest; use --force to replace them, or another --out")
        }
        _ => Ok(stored),
    }
}

fn forced_once(stored: Option<&Manifest>, request: &Request) -> Vec<String> {
    let mut ids = stored.map(|stored| stored.forced_once.clone()).unwrap_or_default();
    if let Force::Once(id) = request.force
        && !ids.iter().any(|done| done == id)
    {
        ids.push(id.to_owned());
    }
    ids
}

/// The name of the analysis that the task at this position does, if it does one.
fn name_at(spec: &Spec, task: usize) -> Option<&str> {
    match spec.works()[task] {
        Work::Analysis(index) => Some(&spec.analyses[index].name),
        Work::Attractors | Work::Grid => None,
    }
}

/// The stored tasks beside the wanted ones.
struct Comparison<'a> {
    stored: &'a Manifest,
    old_spec: &'a Spec,
    request: &'a Request<'a>,
    old_bases: Vec<Value>,
    new_bases: Vec<Value>,
}

impl<'a> Comparison<'a> {
    fn new(stored: &'a Manifest, old_spec: &'a Spec, request: &'a Request) -> Self {
        let bases = |spec: &Spec| spec.works().into_iter().map(|work| spec.basis(work)).collect();
        Self { stored, old_spec, request, old_bases: bases(old_spec), new_bases: bases(request.spec) }
    }

    /// Why the stored task `old` cannot serve as the wanted task `new`.
    fn obstacle(&self, old: usize, new: usize) -> Option<String> {
        difference(&self.old_bases[old], &self.new_bases[new]).or_else(|| {
            let constants = Constants::of(self.request.spec, self.request.spec.works()[new]);
            self.stored.tasks[old].tables.iter().find_map(|table| {
                let wanted = self.request.wanted.tables.get(table).map_or(&[][..], |schema| &schema.columns);
                let is_known = |field: &&Field| {
                    matches!(field.holds, Key::Parameter(_))
                        || constants.has(&field.holds)
                        || wanted.iter().any(|own| own.holds == field.holds && own.kind == field.kind)
                };
                let unknown = self.stored.tables[table].columns.iter().find(|field| !is_known(field))?;
                Some(format!("`{}` has a column `{}` that this version does not write", table.name(), unknown.name))
            })
        })
    }

    fn has_same_key(&self, old: usize, new: usize) -> bool {
        let spec = self.request.spec;
        self.old_spec.key_of(self.old_spec.works()[old]) == spec.key_of(spec.works()[new])
    }

    fn has_same_name(&self, old: usize, new: usize) -> bool {
        name_at(self.old_spec, old) == name_at(self.request.spec, new)
    }

    /// Namesakes are paired first. A name may also pass to another analysis, as default names do when one is added.
    fn kept(&self) -> Vec<Kept> {
        let mut kept: Vec<Kept> = Vec::new();
        for namesakes_only in [true, false] {
            for (new, work) in self.request.spec.works().into_iter().enumerate() {
                let serves = |&old: &usize| {
                    self.has_same_key(old, new)
                        && (self.has_same_name(old, new) || !namesakes_only)
                        && kept.iter().all(|task| task.old != old && task.new != new)
                        && self.obstacle(old, new).is_none()
                };
                if let Some(old) = (0..self.old_bases.len()).find(serves) {
                    kept.push(Kept { old, new, constants: Constants::of(self.request.spec, work), is_copied: false });
                }
            }
        }
        kept
    }

    fn require_no_loss(&self, kept: &[Kept], folder: &Folder) -> Result<()> {
        let works = self.old_spec.works();
        let lost: Vec<usize> = (0..works.len()).filter(|&old| kept.iter().all(|task| task.old != old)).collect();
        // The grid is the last task, and a change in it is the likeliest cause of the others'.
        let Some(&last) = lost.last() else { return Ok(()) };
        let successors = (0..self.new_bases.len())
            .filter(|&new| self.has_same_key(last, new) && kept.iter().all(|task| task.new != new));
        let successor = successors.min_by_key(|&new| !self.has_same_name(last, new));
        let cause = successor
            .and_then(|new| self.obstacle(last, new))
            .unwrap_or_else(|| format!("this one has no {}", self.old_spec.label_of(works[last])));
        let labels: Vec<String> = lost.iter().map(|&old| self.old_spec.label_of(works[old])).collect();
        let cure = match kept {
            [] => "replace them".into(),
            _ => format!("replace those of {} and keep the rest", labels.join(", ")),
        };
        let cause = format!("holds the results of another spec: {cause}; use --force to {cure}, or another --out");
        Err(Error::input(folder.root.display(), crate::text::printable(&cause)))
    }
}

/// The wanted manifest, with the names, jobs and columns of the tasks that stay.
fn manifest_keeping(kept: &[Kept], stored: &Manifest, request: &Request) -> Manifest {
    let mut manifest = request.wanted.clone();
    manifest.program_version.clone_from(&stored.program_version);
    manifest.forced_once = forced_once(Some(stored), request);
    let mut taken: Vec<String> = kept.iter().map(|task| stored.tasks[task.old].name.clone()).collect();
    for (new, work) in request.spec.works().into_iter().enumerate() {
        if let Some(task) = kept.iter().find(|task| task.new == new) {
            manifest.tasks[new] = stored.tasks[task.old].clone();
        } else if matches!(work, Work::Analysis(_)) {
            let mut names = (new..).map(|number| request.spec.task_name(work, number));
            manifest.tasks[new].name = names.find(|name| !taken.contains(name)).unwrap_or_default();
            taken.push(manifest.tasks[new].name.clone());
        }
    }
    for (table, schema) in &mut manifest.tables {
        let writers: Vec<&Kept> = kept.iter().filter(|task| stored.tasks[task.old].tables.contains(table)).collect();
        if !writers.is_empty() {
            narrow(schema, &stored.tables[table], &writers);
        }
    }
    manifest
}

/// Leaves out the columns for which the stored rows have no values.
fn narrow(schema: &mut Schema, stored: &Schema, writers: &[&Kept]) {
    let has_values = |key: &Key| stored.position(key).is_some() || writers.iter().all(|task| task.constants.has(key));
    schema.columns.retain(|field| has_values(&field.holds));
    schema.settle_names();
}

//! A set of parameter points, addressed by index and never held in memory.

use std::ops::Range;
use std::sync::Arc;

use serde_json::{Map, Value};

use super::Spec;
use super::axis::{MAX_POINTS, Values};
use super::model::parameter_index;
use super::node::Node;
use super::samples::{KeptCells, KeptColumn, Samples};
use crate::error::Result;
use crate::expr::Interval;
use crate::model::Model;

/// One swept parameter with its values.
#[derive(Clone, Debug)]
pub struct Axis {
    /// An index into the model's parameters.
    pub parameter: usize,
    pub values: Values,
}

/// The points of the spec's `grid` or `samples`, or of an analysis's `over`.
#[derive(Clone, Debug)]
pub enum Grid {
    /// The last axis varies fastest. Without axes there is one point.
    Product(Vec<Axis>),
    /// Some columns of a file of samples.
    Samples(Arc<Samples>, Vec<usize>),
}

impl Default for Grid {
    fn default() -> Self {
        Self::Product(Vec::new())
    }
}

impl Grid {
    /// From a mapping of parameters to their values.
    pub fn read(node: &Node, model: &Model) -> Result<Self> {
        let mut axes = Vec::new();
        let mut points = 1u64;
        for (name, entry) in node.entries()? {
            let axis = Axis {
                parameter: parameter_index(name, model).map_err(|cause| entry.key_error(cause))?,
                values: Values::read(&entry)?,
            };
            points = points.saturating_mul(axis.values.len());
            if points > MAX_POINTS {
                return Err(entry.error(format!("the grid has more than the limit of {:e} points", MAX_POINTS as f64)));
            }
            axes.push(axis);
        }
        Ok(Self::Product(axes))
    }

    pub fn len(&self) -> u64 {
        match self {
            Self::Product(axes) => axes.iter().map(|axis| axis.values.len()).product(),
            Self::Samples(samples, _) => samples.rows,
        }
    }

    /// None for samples.
    pub fn axes(&self) -> &[Axis] {
        if let Self::Product(axes) = self { axes } else { &[] }
    }

    /// Each swept parameter with its range.
    pub fn ranges(&self) -> Vec<(usize, Interval)> {
        match self {
            Self::Product(axes) => axes.iter().map(|axis| (axis.parameter, axis.values.range())).collect(),
            Self::Samples(samples, columns) => columns.iter().map(|&column| samples.columns[column]).collect(),
        }
    }

    pub fn parameters(&self) -> Vec<usize> {
        self.ranges().iter().map(|&(parameter, _)| parameter).collect()
    }

    /// The grid of the other parameters.
    pub fn without(&self, parameters: &[usize]) -> Self {
        match self {
            Self::Product(axes) => {
                Self::Product(axes.iter().filter(|axis| !parameters.contains(&axis.parameter)).cloned().collect())
            }
            Self::Samples(samples, columns) => {
                let kept: Vec<usize> =
                    columns.iter().copied().filter(|&at| !parameters.contains(&samples.columns[at].0)).collect();
                if kept.is_empty() { Self::default() } else { Self::Samples(samples.clone(), kept) }
            }
        }
    }

    /// Makes `columns` the values of each swept parameter at `points`.
    pub fn fill(&self, points: Range<u64>, columns: &mut Vec<Vec<f64>>) -> Result<()> {
        let axes = match self {
            Self::Product(axes) => axes,
            Self::Samples(samples, wanted) => return samples.fill(points, wanted, columns),
        };
        columns.resize_with(axes.len(), Vec::new);
        let len = (points.end - points.start) as usize;
        // An axis keeps each of its values for a run of so many points.
        let mut stride = 1;
        for (Axis { values, .. }, column) in axes.iter().zip(columns).rev() {
            column.clear();
            column.reserve(len);
            let mut index = points.start / stride % values.len();
            let mut run = stride - points.start % stride;
            while column.len() < len {
                // The last axis has been round once, and repeats itself.
                if stride == 1 && column.len() as u64 >= values.len() {
                    column.extend_from_within(..column.len().min(len - column.len()));
                    continue;
                }
                match run {
                    1 => column.push(values.value(index)),
                    _ => column.resize(len.min(column.len() + run.min(len as u64) as usize), values.value(index)),
                }
                index = if index + 1 == values.len() { 0 } else { index + 1 };
                run = stride;
            }
            stride *= values.len();
        }
        Ok(())
    }

    /// The swept parameters' values at one point.
    pub fn point(&self, index: u64) -> Result<Vec<f64>> {
        let mut columns = Vec::new();
        self.fill(index..index + 1, &mut columns)?;
        Ok(columns.concat())
    }

    /// The form in a manifest. Samples are described once, under their own key, and an `over` refers to them as `grid`.
    pub fn canonical(&self, model: &Model) -> Value {
        let Self::Product(axes) = self else { return "grid".into() };
        axes.iter()
            .map(|axis| (model.parameters[axis.parameter].name.clone(), axis.values.canonical()))
            .collect::<Map<_, _>>()
            .into()
    }
}

impl Spec {
    fn samples(&self) -> Option<&Samples> {
        if let Grid::Samples(samples, _) = &self.grid { Some(samples) } else { None }
    }

    /// The columns of the samples that `keep` copies to the results, in its order.
    pub(crate) fn kept_columns(&self) -> &[KeptColumn] {
        self.samples().map_or(&[], |samples| &samples.kept.columns)
    }

    /// The cells of each of [`Self::kept_columns`] at some points of the grid.
    pub(crate) fn kept_cells(&self, points: Range<u64>) -> Result<Vec<KeptCells>> {
        self.samples().map_or(Ok(Vec::new()), |samples| samples.kept.cells(points))
    }

    /// What a run should say about the columns and rows of the samples that were skipped.
    pub(crate) fn notes(&self) -> Vec<String> {
        self.samples().map_or(Vec::new(), |samples| samples.notes.clone())
    }
}

//! The ladder's last rung: plans for special parameter values, in which whatever vanishes there does so exactly.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::ladder::log_fallback;
use super::{Solver, Workspace};
use crate::equilibria::points::Points;
use crate::equilibria::record::PointRecord;
use crate::equilibria::solutions::{Levelled, Solutions};
use crate::expr::VarSet;
use crate::model::NewLaws;

/// Plans for special parameter values that one thread keeps at a time. It bounds memory only.
const MAX_KEPT_PLANS: usize = 32;

impl Solver {
    /// Whether a point needs a plan for its own parameter values, whatever the other rungs would make of it.
    pub(super) fn is_special(&self, points: Points, lane: u32, record: &PointRecord) -> bool {
        let system = self.system();
        let may_have_new_law = || {
            let is_not_isolated = record.degenerate.is_some() || record.incomplete.is_some();
            system.new_laws == NewLaws::Adopt
                && is_not_isolated
                && system.initial.iter().any(Option::is_some)
                && self.first.judge.may_conserve_more(system, points.vars(lane, system.states))
        };
        !self.open_axes.is_empty() && (record.doubt.is_some_and(|doubt| doubt.is_of_parameters()) || may_have_new_law())
    }

    /// Whether a parameter that matters is 0 at a point.
    pub(super) fn has_zero(&self, points: Points, lane: u32) -> bool {
        self.open_axes.iter().any(|&axis| points.parameters[axis][lane as usize] == 0.0)
    }

    /// For points at which parameters are 0. Those that have the same ones 0 share a plan.
    pub(super) fn fold_zeros(&self, points: Points, lanes: &[u32], workspace: &mut Workspace, out: &mut Solutions) {
        let zeros =
            |lane: u32| -> Vec<bool> { points.parameters.iter().map(|column| column[lane as usize] == 0.0).collect() };
        for (zeros, group) in group_by(lanes, zeros) {
            let values: Vec<Option<f64>> = zeros.iter().map(|is_zero| is_zero.then_some(0.0)).collect();
            self.fold(points, &group, &values, workspace, out);
        }
    }

    /// The same for any others, along the axis that makes fewest groups, since each group costs a plan.
    pub(super) fn fold_axis(&self, points: Points, lanes: &[u32], workspace: &mut Workspace, out: &mut Solutions) {
        let groups_on = |&axis: &usize| group_by(lanes, |lane| points.parameters[axis][lane as usize].to_bits());
        for group in self.open_axes.iter().map(groups_on).min_by_key(BTreeMap::len).unwrap_or_default().values() {
            let shared_value = |column: &Vec<f64>| {
                let value = column[group[0] as usize];
                group.iter().all(|&lane| column[lane as usize].to_bits() == value.to_bits()).then_some(value)
            };
            let values: Vec<Option<f64>> = points.parameters.iter().map(shared_value).collect();
            self.fold(points, group, &values, workspace, out);
        }
    }

    /// Starts `group` afresh, with a plan in which `values` are constants.
    fn fold(
        &self,
        points: Points,
        group: &[u32],
        values: &[Option<f64>],
        workspace: &mut Workspace,
        out: &mut Solutions,
    ) {
        for &lane in group {
            let record = std::mem::take(&mut workspace.records[lane as usize]);
            log_fallback(points, lane, &record, "a plan made for these parameter values");
        }
        if workspace.special.len() >= MAX_KEPT_PLANS {
            workspace.special.clear();
        }
        // What this solver has folded in already is part of the key.
        let fixed =
            self.system().ranges[self.system().states..].iter().map(|range| (range.width() == 0.0).then_some(range.lo));
        let key = values.iter().zip(fixed).map(|(value, fixed)| value.or(fixed).map(f64::to_bits)).collect();
        let make = || Arc::new(Self::new(self.system().fix(values)));
        let special = workspace.special.entry(key).or_insert_with(make).clone();
        if special.system().dimension() < self.system().dimension() {
            let is_new = |dependent: usize| self.system().laws.iter().all(|law| law.dependent != dependent);
            let new_laws = special.system().laws.iter().filter(|law| is_new(law.dependent));
            let states: VarSet = new_laws.flat_map(|law| law.states()).collect();
            out.levelled.retain(|levelled| !group.contains(&levelled.lane));
            out.levelled.extend(group.iter().map(|&lane| Levelled { lane, states }));
        }
        special.settle(points, group, workspace, out);
    }
}

fn group_by<K: Ord>(lanes: &[u32], key: impl Fn(u32) -> K) -> BTreeMap<K, Vec<u32>> {
    let mut groups: BTreeMap<K, Vec<u32>> = BTreeMap::new();
    for &lane in lanes {
        groups.entry(key(lane)).or_default().push(lane);
    }
    groups
}

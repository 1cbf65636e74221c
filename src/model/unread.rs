//! States that no equation reads, such as an end product or a cumulative catch.
//!
//! Where the other states rest, such a state goes on changing or rests at any value. So the model has no isolated
//! equilibrium at all, which is seldom what its author wanted to know.

use super::system::System;
use crate::expr::VarSet;

impl System {
    /// The states that nothing reads but others of their kind. None if all are so.
    pub fn unread(&self) -> VarSet {
        let mut read = self.state_set();
        loop {
            let used =
                read.iter().fold(VarSet::default(), |used, state| used.union(self.graph.vars(self.balance[state])));
            if used.intersection(read) == read || !used.meets(read) {
                let is_unread = |&state: &usize| !read.contains(state) && used.meets(read);
                return (0..self.states).filter(is_unread).collect();
            }
            read = read.intersection(used);
        }
    }

    /// The same system with each of `states` drawn to a value in its range, so that the others can be solved for.
    pub fn ignoring(&self, states: VarSet) -> Self {
        let mut system = self.clone();
        for state in states.iter() {
            let range = system.ranges[state];
            let rest = system.graph.constant(0f64.clamp(range.lo, range.hi));
            let var = system.graph.var(state);
            system.equations[state] = system.graph.sub(rest, var);
            system.delays.iter_mut().for_each(|delays| delays.equations[state] = system.equations[state]);
        }
        system.build_in_laws();
        system
    }
}

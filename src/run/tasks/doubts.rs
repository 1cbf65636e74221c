//! The wording of the warnings about branches, curves and families of cycles.

use crate::continuation::{Bifurcation, Concern, End, Failure, Locus, Obstacle};
use crate::equilibria::Reason;

const OUT_OF_BUDGET: &str = "the budget of work for cycles was used up";

/// A clause about one occurrence of `concern`, with its reason.
pub fn what(concern: Concern) -> String {
    match concern {
        Concern::Searched => {
            "the solver could only search for the equilibria that branches start from, so a branch may be missing"
                .into()
        }
        Concern::Shot(Reason::Shot) => "a branch may be missing, because periodic orbits are sought from starts".into(),
        Concern::Shot(reason) => reason.to_string(),
        Concern::Uncounted => Reason::Uncounted.to_string(),
        Concern::Crowded => "the delay makes so many Hopf points that some beyond this value may be missing".into(),
        Concern::Degenerate => "equilibria are not isolated but form a continuum, which is not traced".into(),
        Concern::JumpsMeet => {
            "the states may rest where several on-off rules switch at once, which is not traced".into()
        }
        Concern::NonSmooth => "an equilibrium has no Jacobian, so its branch is left out of the diagram".into(),
        Concern::Unexplained(Locus::Family(_)) => {
            "the stability of cycles changes, but no special point was found there".into()
        }
        Concern::Unexplained(_) => {
            "the number or the stability of equilibria changes, but no special point was found there".into()
        }
        Concern::Unfinished(locus, end) => {
            let reason = match end {
                End::Stalled(failure) => failure.to_string(),
                End::StepLimit => "it used up its steps".into(),
                End::Budget => OUT_OF_BUDGET.into(),
                _ => "it reached the edge of where its equations hold".into(),
            };
            format!("{} could not be followed to its end, because {reason}", name(locus))
        }
        Concern::Unstarted(locus, obstacle) => {
            let reason = match obstacle {
                Obstacle::Failed(failure) => failure.to_string(),
                Obstacle::TooMany => "the diagram already holds as many as it can".into(),
                Obstacle::Exhausted => "several others had already used up their steps".into(),
                Obstacle::Sliding => "it lies on a jump of the equations, along which the states slide".into(),
                Obstacle::Budget => OUT_OF_BUDGET.into(),
                Obstacle::Endless => "so many families descend from one start that they may be endless".into(),
                Obstacle::Jump => "it crosses the jump of an on-off rule".into(),
                Obstacle::Neutral => "the cycle neither attracts nor repels, as one of a continuum".into(),
            };
            format!("{} was found, but {} could not be started from it, because {reason}", origin(locus), name(locus))
        }
        Concern::UntracedLimit => {
            "cycles end in a heteroclinic cycle or at a singular point, and that border is not traced".into()
        }
        Concern::UntracedCrossing => {
            "cycles change their stability at a branch point, as where a species invades them, and that border is not traced".into()
        }
        Concern::NoLoop => "no homoclinic curve was found that leaves a Bogdanov-Takens point".into(),
    }
}

/// What to try about `concern`.
pub fn cure(concern: Concern) -> &'static str {
    match concern {
        Concern::Searched => "Give each state finite bounds under `states`, which narrows the search.",
        Concern::Shot(Reason::Shot) => "That is usual for a forced model.",
        Concern::Shot(reason) => reason.cure(),
        Concern::Uncounted => Reason::Uncounted.cure(),
        Concern::Crowded => "Cut the range into several shorter ones.",
        Concern::Degenerate => {
            "Look for a rate that is 0 there, or for a conserved total that lets one state be eliminated."
        }
        Concern::JumpsMeet => "Make all but one of those rules a steep smooth switch, such as 1/(1 + exp((T - x)/w)).",
        Concern::NonSmooth => {
            "A `grid` lists such equilibria, and `simulate` from beside one shows whether it attracts."
        }
        Concern::Unexplained(Locus::Family(_)) => "Run again with a narrow range round that place.",
        Concern::Unexplained(_) => {
            "Look for a rate that is infinite there, and compare the two sides with `bifsweep point`."
        }
        Concern::Unfinished(_, End::Stalled(Failure::NoValue))
        | Concern::Unstarted(_, Obstacle::Failed(Failure::NoValue)) => {
            "Look for a division by 0, or a root or logarithm of a negative number, and keep the range or the \
             states' bounds clear of it."
        }
        Concern::Unfinished(_, End::Stalled(Failure::TooManyRoots))
        | Concern::Unstarted(_, Obstacle::Failed(Failure::TooManyRoots)) => {
            "Narrow the range to shorter delays; a `grid` counts the roots of longer ones."
        }
        Concern::UntracedLimit | Concern::UntracedCrossing => {
            "A `continuation` with `cycles: true`, repeated `over` the other parameter, lists points of that border."
        }
        Concern::NoLoop => "Run again with a small box round that point.",
        Concern::Unfinished(_, End::Budget) | Concern::Unstarted(_, Obstacle::Budget) => {
            "Narrow the range to what matters, lower `doublings` under `cycles`, or raise `budget` there."
        }
        Concern::Unstarted(_, Obstacle::Endless) => {
            "Lower `doublings` under `cycles`, or narrow the range to the doublings that matter."
        }
        Concern::Unstarted(_, Obstacle::Jump) => {
            "Make the rule a steep smooth switch, such as 1/(1 + exp((T - x)/w)), or use `attractors` on a `grid`."
        }
        Concern::Unstarted(Locus::Family(None), _) => {
            "`attractors` on a `grid` gives its period and range, and shows whether cycles form a continuum."
        }
        Concern::Unfinished(Locus::Family(_), _) => {
            "Its last row has the reason in the column `end`; use `simulate` just beyond that value to see what \
             becomes of the cycle."
        }
        Concern::Unfinished(..) => {
            "Its last row has the reason in the column `end`; run again with a narrow range round that place, \
             which is then followed in finer steps."
        }
        Concern::Unstarted(Locus::Family(_), _) => {
            "Use `simulate` on either side of that value to see whether there are cycles."
        }
        Concern::Unstarted(_, Obstacle::Failed(_) | Obstacle::Sliding | Obstacle::Neutral) => {
            "Run again with a narrow range round that place, or use `bifsweep point` to see the equilibria there."
        }
        Concern::Unstarted(_, Obstacle::TooMany | Obstacle::Exhausted) => {
            "Narrow the range, or give the states tighter bounds under `states`."
        }
    }
}

fn name(locus: Locus) -> String {
    match locus {
        Locus::Branch => "a branch".into(),
        Locus::Curve(kind) => format!("a curve of {}s", point(kind)),
        Locus::Family(_) => "a family of cycles".into(),
    }
}

/// The kind of point that `locus` starts from.
fn origin(locus: Locus) -> String {
    match locus {
        Locus::Branch => "an equilibrium".into(),
        Locus::Family(None) => "a cycle".into(),
        Locus::Curve(kind) | Locus::Family(Some(kind)) => format!("a {}", point(kind)),
    }
}

fn point(kind: Bifurcation) -> String {
    match kind {
        Bifurcation::Hopf => "Hopf point".into(),
        Bifurcation::Torus => "torus bifurcation".into(),
        Bifurcation::Homoclinic => "homoclinic orbit".into(),
        _ => kind.name().replace('_', " "),
    }
}

//! The census that suits a system's kind of dynamics.

use super::delayed::DelayedCensus;
use super::starts::Starts;
use super::strobe::Strobe;
use super::{Attractor, Census, Destinations, Maxima, Site};
use crate::expr::Interval;
use crate::model::{Dynamics, System};

/// What is common to the census of a flow, with or without delays, and that of a map or a forced model.
#[derive(Debug)]
pub struct AnyCensus(Method);

#[derive(Debug)]
enum Method {
    Flow(Box<Census>),
    Delayed(Box<DelayedCensus>),
    Strobe(Box<Strobe>),
}

impl AnyCensus {
    /// `count` quasi-random starts in `region`.
    pub fn new(system: &System, region: &[Interval], count: usize, seed: u64) -> Self {
        Self(match system.dynamics {
            Dynamics::Flow => {
                let census = Census::new(system, region, count, seed);
                match system.lagged().filter(|_| system.is_delayed()) {
                    Some(lagged) => Method::Delayed(Box::new(DelayedCensus::new(lagged, census))),
                    None => Method::Flow(Box::new(census)),
                }
            }
            _ => Method::Strobe(Box::new(Strobe::new(system, region, count, seed))),
        })
    }

    /// For a map or a forced model: one that gives up on a start that has not soon come to a cycle.
    pub fn for_long_orbits(system: &System, sites: &[Site], count: usize) -> Self {
        let region = super::region::region(system, sites, system.scales());
        Self(Method::Strobe(Box::new(Strobe::new(system, &region, count, 0).for_cycles())))
    }

    fn starts(&self) -> &Starts {
        match &self.0 {
            Method::Flow(census) => &census.starts,
            Method::Delayed(census) => &census.undelayed.starts,
            Method::Strobe(strobe) => &strobe.starts,
        }
    }

    /// Those that [`Self::at`] follows.
    pub fn starts_at(&self, site: &Site) -> Vec<Vec<f64>> {
        self.starts().at(&site.parameters)
    }

    /// `start` with the states that conservation laws fix moved onto their level. None if that leaves the domain.
    pub fn on_level(&self, start: Vec<f64>, site: &Site) -> Option<Vec<f64>> {
        self.starts().on_level(start, &site.parameters)
    }

    /// Follows every start at each of `sites`.
    pub fn at(&self, sites: &[Site]) -> Vec<Destinations> {
        self.following(sites.iter().map(|site| (site, self.starts_at(site))))
    }

    /// The same with starts of the caller's for each site.
    pub fn following<'a>(&self, sites: impl Iterator<Item = (&'a Site, Vec<Vec<f64>>)>) -> Vec<Destinations> {
        match &self.0 {
            Method::Flow(census) => census.following(sites),
            Method::Delayed(census) => sites.map(|(site, starts)| census.following(site, starts)).collect(),
            Method::Strobe(strobe) => strobe.following(&sites.collect::<Vec<_>>()),
        }
    }

    /// What an orbit diagram shows of each attractor, at its parameters: up to `most` values of each state.
    pub fn maxima(&self, attractors: &[(&Attractor, &[f64])], most: usize) -> Vec<Maxima> {
        match &self.0 {
            Method::Flow(census) => census.maxima(attractors, most),
            Method::Delayed(census) => {
                attractors.iter().map(|&(attractor, parameters)| census.maxima(attractor, parameters, most)).collect()
            }
            Method::Strobe(strobe) => strobe.samples(attractors, most),
        }
    }
}

//! The times at which a derivative of a trajectory jumps.
//!
//! The first derivative jumps at the start, where the constant past ends. A jump at t makes one in the next higher
//! derivative at t + τ, for each delay τ. A step across one of low order would have a larger error than its estimate shows.

/// A corner that has come through this many delays is a jump in the fifth derivative, which a step hardly notices.
const MOST_DELAYS: u8 = 4;

/// With many delays there are too many sums of them. Beyond so many ahead, the control of the error has to find the rest.
const MOST_AHEAD: usize = 1000;

/// Times that agree to this share are one: sums of the same delays in another order.
const SAME_TIME: f64 = 1e-12;

#[derive(Clone, Copy, Debug)]
struct Corner {
    time: f64,
    /// How many delays it has come through.
    delays: u8,
}

/// Those that lie ahead of one trajectory.
#[derive(Clone, Debug)]
pub struct Corners {
    /// The distinct ones above 0.
    pub delays: Vec<f64>,
    /// The next is the last.
    ahead: Vec<Corner>,
}

impl Corners {
    /// For a start at time 0.
    pub fn new(delays: &[f64]) -> Self {
        let mut delays: Vec<f64> = delays.iter().copied().filter(|&delay| delay > 0.0).collect();
        delays.sort_by(f64::total_cmp);
        delays.dedup();
        let mut corners = Self { delays, ahead: Vec::new() };
        corners.send_from(0.0, 0);
        corners
    }

    /// Adds those that come of one at `time`, which has come through so many `delays`.
    pub fn send_from(&mut self, time: f64, delays: u8) {
        if delays == MOST_DELAYS || self.ahead.len() > MOST_AHEAD {
            return;
        }
        for time in self.delays.iter().map(|delay| time + delay) {
            let position = self.ahead.partition_point(|corner| corner.time > time * (1.0 + SAME_TIME));
            match self.ahead.get_mut(position).filter(|known| known.time >= time * (1.0 - SAME_TIME)) {
                Some(known) => known.delays = known.delays.min(delays + 1),
                None => self.ahead.insert(position, Corner { time, delays: delays + 1 }),
            }
        }
    }

    /// The first after `time`; infinite if there is none.
    pub fn next_after(&mut self, time: f64) -> f64 {
        while let Some(passed) = self.ahead.pop_if(|corner| corner.time <= time * (1.0 + SAME_TIME)) {
            self.send_from(passed.time, passed.delays);
        }
        self.ahead.last().map_or(f64::INFINITY, |corner| corner.time)
    }
}

//! Closing futures on one risk so that their hedge lasts (B3's risk manual, 7.4.2.7, steps iii to vi and viii).

use crate::instruments::{HORIZON, Tranches};
use crate::math::{share, total};

/// A share of a position this small is what rounding leaves.
pub(super) const ROUNDING: f64 = 1e-12;

/// The net position in one contract.
pub(super) struct Leg {
    /// To the risk that all the legs share.
    pub exposure: f64,
    pub start_day: usize,
    /// The share of it that can be closed in a day.
    pub pace: f64,
    pub expiry_day: Option<usize>,
}

/// Each day cuts the net exposure as far as the limits allow, and then closes longs and shorts in equal amounts.
pub(super) fn close_together(legs: &[Leg]) -> Vec<Tranches> {
    let mut tranches = vec![Tranches::new(); legs.len()];
    let mut open = vec![1.0; legs.len()];
    for day in 1..=HORIZON {
        let must_end = |leg: &Leg| day == HORIZON || leg.expiry_day.is_some_and(|expiry| expiry <= day);
        let mut closable = vec![0.0; legs.len()];
        let mut net_exposure = 0.0;
        for (at, leg) in legs.iter().enumerate().filter(|(_, leg)| !must_end(leg)) {
            net_exposure += open[at] * leg.exposure;
            if day >= leg.start_day {
                closable[at] = leg.pace.min(open[at]);
            }
        }
        let capacity =
            |side: f64| total(legs.iter().zip(&closable).map(|(leg, can)| can * (side * leg.exposure).max(0.0)));
        // A side closes as much as the other side can, plus its own excess or less the other's.
        let used_by_side = |side: f64| share(capacity(-side) + side * net_exposure, capacity(side)).clamp(0.0, 1.0);
        let of_longs = used_by_side(1.0);
        let of_shorts = used_by_side(-1.0);

        for (at, leg) in legs.iter().enumerate() {
            let mut closed = if must_end(leg) {
                open[at]
            } else if leg.exposure > 0.0 {
                of_longs * closable[at]
            } else if leg.exposure < 0.0 {
                of_shorts * closable[at]
            } else {
                closable[at]
            };
            if open[at] - closed < ROUNDING {
                closed = open[at];
            }
            if closed > 0.0 {
                tranches[at].push((day, closed));
                open[at] -= closed;
            }
        }
    }
    tranches
}

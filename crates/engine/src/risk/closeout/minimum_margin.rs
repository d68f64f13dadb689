//! The minimum margin of options (B3's risk manual, 7.6.9). Written options that a scenario leaves far out of the money
//! are bought back at the price that they would have at a minimum delta, so that writing them is never free of margin.

use std::collections::BTreeMap;

use super::ladder::Buckets;
use super::plan::Plan;
use crate::instruments::{Book, Flow, StressedOption};
use crate::market::Moves;
use crate::math::total;

/// The part of a position in an option that one flow closes.
struct Tranche<'a> {
    position: usize,
    flow: &'a Flow,
    units: f64,
    option: StressedOption,
}

impl Plan {
    /// Adds the charge to the flows of one scenario, whose `moves` are by day. It tells whether there is any.
    pub fn charge_minimum_margin(
        &self,
        book: &Book,
        moves: &[Moves],
        minimum_delta: f64,
        flows: &mut [Buckets],
    ) -> bool {
        let mut groups: BTreeMap<_, Vec<Tranche>> = BTreeMap::new();
        for (position, (holding, own_flows)) in book.holdings.iter().zip(&self.flows).enumerate() {
            for flow in own_flows {
                let Some(option) = flow.exposures.first().and_then(|exposure| exposure.as_option()) else { continue };
                if option.terms.years > 0.0 {
                    let is_call = option.terms.sign > 0.0;
                    let group = groups.entry((is_call, &holding.symbol, holding.instrument.last_day())).or_default();
                    let stressed = option.stressed(&moves[flow.shock_day]);
                    group.push(Tranche { position, flow, units: option.units, option: stressed });
                }
            }
        }

        let mut is_charged = false;
        for calls in [true, false] {
            let of_right = groups.iter().filter(|((is_call, ..), _)| *is_call == calls);
            let changes: Vec<_> = of_right.flat_map(|(_, group)| repriced(group, minimum_delta)).collect();
            // Equation 7.12 keeps the worse of the two prices, for the calls and for the puts apart.
            if total(changes.iter().map(|(_, change)| *change)) < 0.0 {
                is_charged = true;
                for (tranche, change) in changes {
                    flows[tranche.position].add(tranche.flow, change);
                }
            }
        }
        is_charged
    }
}

/// What the minimum delta adds to the flows of the options of one underlying, expiry and right.
fn repriced<'a>(group: &'a [Tranche<'a>], minimum_delta: f64) -> Vec<(&'a Tranche<'a>, f64)> {
    if total(group.iter().map(|tranche| tranche.units)) >= 0.0 {
        return Vec::new();
    }
    let far_out = group.iter().filter(|tranche| tranche.option.delta() < minimum_delta);
    let (written, held): (Vec<&Tranche>, Vec<&Tranche>) = far_out.partition(|tranche| tranche.units < 0.0);
    let own_spot = |tranche: &Tranche| tranche.option.spot_at_delta(minimum_delta);
    // Options held protect those written, and are priced where the furthest of those is.
    let furthest = written.iter().min_by(|a, b| a.option.delta().total_cmp(&b.option.delta()));
    let spot_of_furthest = furthest.and_then(|tranche| own_spot(tranche));
    let change =
        |tranche: &'a Tranche, spot: Option<f64>| Some((tranche, tranche.units * tranche.option.gain_at(spot?)));
    let of_written = written.iter().filter_map(|tranche| change(tranche, own_spot(tranche)));
    of_written.chain(held.iter().filter_map(|tranche| change(tranche, spot_of_furthest))).collect()
}

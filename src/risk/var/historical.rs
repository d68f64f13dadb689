//! VaR read straight off the scenario losses.

use super::estimate::Estimate;
use crate::math::tail::{self, Quantile};

pub(super) fn equally_likely(losses: &[f64], p: f64, quantile: Quantile) -> Estimate {
    with_thin_tail_check(Estimate::weighing(tail::of_sample(losses, p, quantile), losses), losses.len(), p)
}

/// Boudoukh, Richardson and Whitelaw: recent scenarios are more probable, not larger.
pub(super) fn age_weighted(losses: &[f64], probabilities: &[f64], p: f64) -> Estimate {
    with_thin_tail_check(Estimate::weighing(tail::of_weighted(losses, probabilities, p), losses), losses.len(), p)
}

fn with_thin_tail_check(mut estimate: Estimate, scenarios: usize, p: f64) -> Estimate {
    if tail::whole_if_near(scenarios as f64 * p) < 1.0 {
        let enough = tail::whole_if_near(1.0 / p).ceil();
        let detail =
            format!("{scenarios} scenarios put less than one in the tail; this confidence needs at least {enough}");
        estimate.warnings.add("thin_tail", detail);
    }
    estimate
}

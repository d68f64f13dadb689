//! The tail of a sample of losses: its quantile and its mean, with the scenarios behind each.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{total, vector};

/// Which rank is the VaR, counting from the worst of `n` losses, with `p = 1 − confidence`:
/// `linear` is `(n − 1)p + 1` (Excel, NumPy, R), `midpoint` is `np + ½` (MATLAB), `empirical` is `⌈np⌉`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Quantile {
    #[default]
    Linear,
    Midpoint,
    Empirical,
}

/// A scenario's weight in VaR and in expected shortfall: each figure is the weighted sum of the losses.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Weight {
    pub scenario: usize,
    pub var: f64,
    pub es: f64,
}

/// The VaR and the expected shortfall that these weights give.
pub fn weigh(weights: &[Weight], losses: &[f64]) -> (f64, f64) {
    let figure = |part: fn(&Weight) -> f64| total(weights.iter().map(|weight| part(weight) * losses[weight.scenario]));
    (figure(|weight| weight.var), figure(|weight| weight.es))
}

/// Removes the rounding error from a count such as `1000 × (1 − 0.99)`, which must be 10.
pub fn whole_if_near(count: f64) -> f64 {
    if (count - count.round()).abs() < 1e-9 * count { count.round() } else { count }
}

/// The `count` largest losses with their scenarios, worst first; of equal ones, the earlier first.
pub fn worst(losses: &[f64], count: usize) -> Vec<(usize, f64)> {
    let count = count.min(losses.len());
    if count == 0 {
        return Vec::new();
    }
    // The `count`-th largest of the maxima of disjoint groups is a floor that few other losses reach.
    let groups = (2 * count).next_multiple_of(16);
    let mut floor = f64::NEG_INFINITY;
    if 2 * groups <= losses.len() {
        let mut maxima = losses[..groups].to_vec();
        vector::raise_to_maxima(&mut maxima, &losses[groups..]);
        floor = *maxima.select_nth_unstable_by(groups - count, f64::total_cmp).1;
    }
    let mut found = Vec::with_capacity(2 * count);
    vector::at_least(losses, floor, &mut found);
    if found.len() <= 256 {
        return vector::largest_first(&found, count);
    }
    found.sort_unstable_by(|a, b| (b.1 + 0.0).total_cmp(&(a.1 + 0.0)).then(a.0.cmp(&b.0)));
    found.truncate(count);
    found
}

/// The tail of probability `p` of equally likely losses.
pub fn of_sample(losses: &[f64], p: f64, quantile: Quantile) -> Vec<Weight> {
    let n = losses.len() as f64;
    let mass = whole_if_near(n * p);
    let rank = match quantile {
        Quantile::Linear => whole_if_near((n - 1.0) * p) + 1.0,
        Quantile::Midpoint => whole_if_near(mass + 0.5),
        Quantile::Empirical => mass.ceil(),
    }
    .clamp(1.0, n);
    let weight = |(worse, (scenario, _)): (usize, (usize, f64))| Weight {
        scenario,
        var: (1.0 - (rank - 1.0 - worse as f64).abs()).max(0.0),
        es: (mass - worse as f64).clamp(0.0, 1.0) / mass,
    };
    worst(losses, rank.max(mass).ceil() as usize).into_iter().enumerate().map(weight).collect()
}

/// The tail of probability `p` of losses with their own probabilities. VaR is the loss at which they add up to `p`.
pub fn of_weighted(losses: &[f64], probabilities: &[f64], p: f64) -> Vec<Weight> {
    let mut count = (2.0 * p * losses.len() as f64) as usize + 4;
    loop {
        let (mut weights, mut left) = (Vec::with_capacity(count), p);
        for (scenario, _) in worst(losses, count) {
            let reached = probabilities[scenario] >= left - 1e-12 * p || weights.len() + 1 == losses.len();
            let mass = if reached { left } else { probabilities[scenario] };
            weights.push(Weight { scenario, var: f64::from(reached), es: mass / p });
            if reached {
                return weights;
            }
            left -= mass;
        }
        if count >= losses.len() {
            return weights;
        }
        count *= 3;
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::math::{assert_close, seeded};

    #[test]
    fn each_convention_gives_its_rank_of_one_to_a_thousand() {
        let losses: Vec<f64> = (1..=1000).map(f64::from).collect();
        for (quantile, expected) in
            [(Quantile::Linear, 990.01), (Quantile::Midpoint, 990.5), (Quantile::Empirical, 991.0)]
        {
            let (var, es) = weigh(&of_sample(&losses, 1.0 - 0.99, quantile), &losses);
            assert_close(var, expected, 1e-12);
            assert_close(es, 995.5, 1e-12);
        }
    }

    #[test]
    fn the_boundary_scenario_counts_fractionally() {
        let losses = [10.0, 4.0, 7.0, 1.0, 0.0];
        assert_close(weigh(&of_sample(&losses, 0.3, Quantile::Empirical), &losses).1, (10.0 + 0.5 * 7.0) / 1.5, 1e-12);
    }

    #[test]
    fn selection_matches_a_full_sort_and_equal_probabilities_match_the_plain_tail() {
        let mut random = seeded(2);
        for _ in 0..300 {
            let losses: Vec<f64> =
                (0..random.random_range(1..600)).map(|_| f64::from(random.random_range(-90..90))).collect();
            let mut sorted: Vec<_> = losses.iter().copied().enumerate().collect();
            sorted.sort_by(|a, b| b.1.total_cmp(&a.1));
            sorted.truncate(random.random_range(1..60));
            assert_eq!(worst(&losses, sorted.len()), sorted);

            let (p, equal) =
                (f64::from(random.random_range(1..50)) / 100.0, vec![1.0 / losses.len() as f64; losses.len()]);
            let plain = weigh(&of_sample(&losses, p, Quantile::Empirical), &losses);
            let weighted = weigh(&of_weighted(&losses, &equal, p), &losses);
            assert_close(weighted.0, plain.0, 1e-12);
            assert_close(weighted.1, plain.1, 1e-10);
        }
    }
}

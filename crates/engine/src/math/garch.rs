//! Zero-mean GARCH(1,1), fitted by Gaussian likelihood.
//!
//! The fit is a damped Newton method with exact derivatives. A backtest refits every day, and a general
//! optimiser would spend most of that time estimating what the recursion gives for free.

use nalgebra::{Matrix3, Vector3};

use super::vector;

/// The search runs over (ω, α + β, α/(α + β)), where the constraints are a box.
type Point = Vector3<f64>;

const LOWER: Point = Vector3::new(1e-8, 0.0, 0.0);
const UPPER: Point = Vector3::new(10.0, 1.0, 1.0);

/// `σ²ₜ = omega + alpha·x²ₜ₋₁ + beta·σ²ₜ₋₁`, for a sample whose mean square is one; both start from that one.
#[derive(Clone, Copy, Debug)]
pub struct Garch {
    pub omega: f64,
    pub alpha: f64,
    pub beta: f64,
}

impl Garch {
    /// The fit to squared observations of mean one, and whether it reached a maximum.
    pub fn fit(squares: &[f64]) -> (Self, bool) {
        // The likelihood can have one peak at high persistence and another at low, so both are climbed.
        let high = Search::from_grid([0.9, 0.98], squares).descend(squares);
        let low = Search::from_grid([0.5, 0.7], squares).descend(squares);
        let mut best = high.or_if_better(low);
        // Where clustering explains little, the highest peak may lie on an edge: a drifting variance, or pure ARCH.
        if best.cost > squares.len() as f64 - 40.0 {
            for edge in [Point::new(1e-4, 1.0, 0.0), Point::new(1e-3, 0.995, 0.005), Point::new(0.8, 0.2, 1.0)] {
                best = best.or_if_better(Search::at(edge, squares).descend(squares));
            }
        }
        (Self::at(best.point), best.converged)
    }

    fn at(point: Point) -> Self {
        let persistence = point.y;
        let alpha_share = point.z;
        Self { omega: point.x, alpha: persistence * alpha_share, beta: persistence * (1.0 - alpha_share) }
    }

    /// The variance on each day of the sample, and then on the day after.
    pub fn variances(self, squares: &[f64]) -> impl Iterator<Item = f64> {
        let next = move |variance: &mut f64, square: &f64| {
            *variance = self.omega + self.alpha * square + self.beta * *variance;
            Some(*variance)
        };
        [1.0].iter().chain(squares).scan(1.0, next)
    }

    fn cost(self, squares: &[f64]) -> f64 {
        let [cost] = costs([self], squares);
        cost
    }
}

/// Twice the negative log-likelihood of each model, less a constant. Several take little longer than one.
#[inline(always)]
fn costs<const N: usize>(models: [Garch; N], squares: &[f64]) -> [f64; N] {
    let omegas = models.map(|model| model.omega);
    let alphas = models.map(|model| model.alpha);
    let betas = models.map(|model| model.beta);
    let mut costs = [0.0; N];
    let mut variances = [1.0; N];
    let mut previous = 1.0;
    // One logarithm serves sixteen days: the bounds keep their product within range.
    for block in squares.chunks(16) {
        let mut products = [1.0; N];
        for &square in block {
            for at in 0..N {
                variances[at] = omegas[at] + alphas[at] * previous + betas[at] * variances[at];
                products[at] *= variances[at];
                costs[at] += square / variances[at];
            }
            previous = square;
        }
        for at in 0..N {
            costs[at] += products[at].ln();
        }
    }
    costs
}

/// A value for each of ω, α and β. The fourth place only fills the processor's vector.
type ByParameter = [f64; 4];

/// `base + scale × values`
#[inline(always)]
fn plus_scaled(base: ByParameter, scale: f64, values: ByParameter) -> ByParameter {
    std::array::from_fn(|at| base[at] + scale * values[at])
}

vector::vectorised! {
    fn costs_of_grid(models: [Garch; 8], squares: &[f64]) -> [f64; 8] {
        costs(models, squares)
    }

    // The cost's gradient, the three rows of its outer products, and its terms from the variance's second derivatives.
    fn sums_for_derivatives(model: Garch, squares: &[f64]) -> [ByParameter; 5] {
        let mut gradient = [0.0; 4];
        let mut outer_products = [[0.0; 4]; 3];
        let mut with_beta = [0.0; 4];
        let mut variance = 1.0;
        let mut previous = 1.0;
        let mut variance_gradient = [0.0; 4];
        // The variance's only second derivatives are those with β.
        let mut variance_with_beta = [0.0; 4];
        for &square in squares {
            variance_with_beta = plus_scaled(variance_gradient, model.beta, variance_with_beta);
            variance_gradient = plus_scaled([1.0, previous, variance, 1.0], model.beta, variance_gradient);
            variance = model.omega + model.alpha * previous + model.beta * variance;
            previous = square;

            // These are the first and second derivatives of the day's cost by its variance.
            let inverse = 1.0 / variance;
            let first = inverse * (1.0 - square * inverse);
            let second = inverse * inverse * (2.0 * square * inverse - 1.0);
            gradient = plus_scaled(gradient, first, variance_gradient);
            for (row, of_parameter) in outer_products.iter_mut().zip(variance_gradient) {
                *row = plus_scaled(*row, second * of_parameter, variance_gradient);
            }
            with_beta = plus_scaled(with_beta, first, variance_with_beta);
        }
        [gradient, outer_products[0], outer_products[1], outer_products[2], with_beta]
    }
}

impl Garch {
    /// The gradient and the Hessian of the cost in (ω, α, β).
    fn derivatives(self, squares: &[f64]) -> (Vector3<f64>, Matrix3<f64>) {
        let [gradient, outer_products @ .., with_beta] = sums_for_derivatives(self, squares);
        let cross = Vector3::from_row_slice(&with_beta[..3]) * Vector3::z().transpose();
        let hessian = Matrix3::from_fn(|row, column| outer_products[row][column]) + cross + cross.transpose();
        (Vector3::from_row_slice(&gradient[..3]), hessian)
    }
}

/// How far a search for the least cost has come.
#[derive(Clone, Copy)]
struct Search {
    point: Point,
    cost: f64,
    /// Whether the point is a minimum within the box.
    converged: bool,
}

impl Search {
    fn at(point: Point, squares: &[f64]) -> Self {
        Self { point, cost: Garch::at(point).cost(squares), converged: false }
    }

    /// Starts from the best of a few usual values of α at these persistences, with a long-run variance of one.
    fn from_grid(persistences: [f64; 2], squares: &[f64]) -> Self {
        let grid = persistences.map(|persistence| {
            [0.01, 0.05, 0.1, 0.2].map(|alpha| Point::new(1.0 - persistence, persistence, alpha / persistence))
        });
        let points = grid.as_flattened();
        let costs = costs_of_grid(std::array::from_fn(|at| Garch::at(points[at])), squares);
        let best = (0..points.len()).fold(0, |best, at| if costs[at] < costs[best] { at } else { best });
        Self { point: points[best], cost: costs[best], converged: false }
    }

    /// Keeps this search unless the other is better by more than rounding.
    fn or_if_better(self, other: Self) -> Self {
        if other.cost < self.cost - 1e-9 { other } else { self }
    }

    /// Goes down to the lowest point that Newton's steps can reach.
    fn descend(mut self, squares: &[f64]) -> Self {
        let mut damping = 0.0f64;
        for _ in 0..200 {
            let (gradient, hessian) = free_derivatives(squares, self.point);
            if gradient.norm() < 1e-7 * squares.len() as f64 {
                return Self { converged: true, ..self };
            }
            let scales = Matrix3::from_diagonal(&hessian.diagonal().map(|curvature| curvature.abs().max(1e-6)));
            // The step is damped more and more until it lowers the cost.
            loop {
                if let Some(root) = (hessian + damping * scales).cholesky() {
                    let step = root.solve(&gradient);
                    if damping <= 1e-3 && step.dot(&gradient) < 1e-10 {
                        return Self { converged: true, ..self };
                    }
                    let inside_box = (self.point - step).sup(&LOWER).inf(&UPPER);
                    let trial = Self::at(inside_box, squares);
                    if trial.cost < self.cost {
                        self = trial;
                        damping = if damping > 1e-6 { damping / 10.0 } else { 0.0 };
                        break;
                    }
                }
                damping = (damping * 5.0).max(1e-5);
                if damping > 1e12 {
                    return self;
                }
            }
        }
        self
    }
}

/// The derivatives in the search's coordinates, with those that press against a bound held fixed.
fn free_derivatives(squares: &[f64], point: Point) -> (Vector3<f64>, Matrix3<f64>) {
    let (natural_gradient, natural_hessian) = Garch::at(point).derivatives(squares);
    let jacobian = Matrix3::new(1.0, 0.0, 0.0, 0.0, point.z, point.y, 0.0, 1.0 - point.z, -point.y);
    let mut gradient = jacobian.tr_mul(&natural_gradient);
    let mut hessian = jacobian.tr_mul(&natural_hessian) * jacobian;
    // α and β are products of two coordinates, which adds a term to the cross derivative.
    hessian[(1, 2)] += natural_gradient.y - natural_gradient.z;
    hessian[(2, 1)] += natural_gradient.y - natural_gradient.z;
    for axis in 0..3 {
        let presses_lower = point[axis] <= LOWER[axis] && gradient[axis] >= 0.0;
        let presses_upper = point[axis] >= UPPER[axis] && gradient[axis] <= 0.0;
        if presses_lower || presses_upper {
            gradient[axis] = 0.0;
            hessian.fill_row(axis, 0.0);
            hessian.fill_column(axis, 0.0);
            hessian[(axis, axis)] = 1.0;
        }
    }
    (gradient, hessian)
}

#[cfg(test)]
mod tests {
    use rand::RngExt;
    use rand_distr::StandardNormal;

    use super::*;
    use crate::math::{assert_close, seeded, vector};

    fn simulate(model: Garch, days: usize, seed: u64) -> Vec<f64> {
        let mut random = seeded(seed);
        let mut variance = 1.0;
        let mut next = || {
            let square = variance * random.sample::<f64, _>(StandardNormal).powi(2);
            variance = model.omega + model.alpha * square + model.beta * variance;
            square
        };
        let squares: Vec<f64> = (0..days).map(|_| next()).collect();
        let mean = vector::mean(&squares);
        squares.iter().map(|square| square / mean).collect()
    }

    const TYPICAL: Garch = Garch { omega: 0.05, alpha: 0.1, beta: 0.85 };

    #[test]
    fn the_fit_recovers_the_process() {
        let (fit, converged) = Garch::fit(&simulate(TYPICAL, 50_000, 1));
        assert!(converged);
        assert_close(fit.alpha, 0.1, 0.01);
        assert_close(fit.beta, 0.85, 0.015);
    }

    #[test]
    fn the_cost_matches_the_plain_sum_and_its_derivatives_match_differences() {
        let squares = simulate(TYPICAL, 300, 2);
        let point = Point::new(0.1, 0.9, 0.2);
        let plain: f64 = Garch::at(point)
            .variances(&squares)
            .zip(&squares)
            .map(|(variance, square)| variance.ln() + square / variance)
            .sum();
        assert_close(Garch::at(point).cost(&squares), plain, 1e-12);
        let (gradient, hessian) = free_derivatives(&squares, point);
        for axis in 0..3 {
            let [up, down] = [1e-6, -1e-6].map(|step| point + Vector3::ith(axis, step));
            assert_close(gradient[axis], (Garch::at(up).cost(&squares) - Garch::at(down).cost(&squares)) / 2e-6, 1e-6);
            let change = (free_derivatives(&squares, up).0 - free_derivatives(&squares, down).0) / 2e-6;
            for other in 0..3 {
                assert_close(hessian[(axis, other)], change[other], 1e-6);
            }
        }
    }

    #[test]
    fn the_fit_converges_and_beats_the_truth_with_or_without_clustering() {
        let processes =
            [TYPICAL, Garch { omega: 1.0, alpha: 0.0, beta: 0.0 }, Garch { omega: 0.5, alpha: 0.5, beta: 0.0 }];
        for (seed, truth) in (0..150).zip(processes.into_iter().cycle()) {
            let squares = simulate(truth, 400, seed);
            let (fit, converged) = Garch::fit(&squares);
            assert!(converged && fit.cost(&squares) <= truth.cost(&squares) + 1e-6, "seed {seed}: {fit:?} {converged}");
        }
    }
}

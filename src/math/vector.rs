//! Loops over slices, compiled for each instruction set and chosen at run time.
//!
//! Sums run in a fixed number of lanes, so every processor adds in the same order and gets the same bits.

const LANES: usize = 32;

/// Compiles a function for AVX-512, for AVX2 and for the baseline, and picks one when it is first called.
macro_rules! vectorised {
    ($($function:item)+) => {$(
        #[multiversion::multiversion(targets("x86_64+avx512f+avx512dq+avx512vl+avx512bw+avx2+fma", "x86_64+avx2+fma"))]
        $function
    )+};
}
pub(crate) use vectorised;

#[inline(always)]
fn sum_of(a: &[f64], b: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    let ((a_blocks, a_rest), (b_blocks, b_rest)) = (a.as_chunks::<LANES>(), b.as_chunks::<LANES>());
    let mut lanes = [0.0; LANES];
    for (a, b) in a_blocks.iter().zip(b_blocks) {
        for lane in 0..LANES {
            lanes[lane] += term(a[lane], b[lane]);
        }
    }
    let mut rest = [0.0; LANES];
    for ((rest, &a), &b) in rest.iter_mut().zip(a_rest).zip(b_rest) {
        *rest = term(a, b);
    }
    add_lanes(&lanes, &rest)
}

/// Kept out of line: in line, it leads the compiler to split the loop's vectors.
#[inline(never)]
fn add_lanes(lanes: &[f64; LANES], rest: &[f64; LANES]) -> f64 {
    let (first, second) = (lanes.as_chunks::<4>().0, rest.as_chunks::<4>().0);
    let add = |sums: [f64; 4], (a, b): (&[f64; 4], &[f64; 4])| std::array::from_fn(|at| sums[at] + (a[at] + b[at]));
    super::total(first.iter().zip(second).fold([0.0; 4], add))
}

vectorised! {
    pub fn sum(values: &[f64]) -> f64 {
        sum_of(values, values, |value, _| value)
    }

    pub fn dot(a: &[f64], b: &[f64]) -> f64 {
        sum_of(a, b, |a, b| a * b)
    }

    pub fn weighted_squares(values: &[f64], weights: &[f64]) -> f64 {
        sum_of(values, weights, |value, weight| weight * value * value)
    }

    /// The sum of squared distances from `centre`.
    pub fn squares_about(values: &[f64], centre: f64) -> f64 {
        sum_of(values, values, |value, _| (value - centre) * (value - centre))
    }

    /// `total += scale × values`, not fused, so that equal and opposite positions cancel exactly.
    pub fn add_scaled(total: &mut [f64], scale: f64, values: &[f64]) {
        total.iter_mut().zip(values).for_each(|(total, value)| *total += scale * value);
    }

    /// Four of the above in one pass, with the same bits.
    pub fn add_four_scaled(total: &mut [f64], terms: [(f64, &[f64]); 4]) {
        let [(a, first), (b, second), (c, third), (d, fourth)] = terms;
        for ((((total, first), second), third), fourth) in total.iter_mut().zip(first).zip(second).zip(third).zip(fourth) {
            *total = *total + a * first + b * second + c * third + d * fourth;
        }
    }

    /// Raises each of `maxima` to the largest value at its place in any block of `values`.
    pub fn raise_to_maxima(maxima: &mut [f64], values: &[f64]) {
        for block in values.chunks(maxima.len()) {
            maxima.iter_mut().zip(block).for_each(|(most, &value)| *most = if value > *most { value } else { *most });
        }
    }

    /// The `count` largest of a few values; of equal ones, the earlier first. Each is placed by counting those ahead
    /// of it, which has no branch to mispredict.
    pub fn largest_first(found: &[(usize, f64)], count: usize) -> Vec<(usize, f64)> {
        let mut values = vec![f64::NEG_INFINITY; found.len().next_multiple_of(32)];
        values.iter_mut().zip(found).for_each(|(value, found)| *value = found.1);
        let mut sorted = vec![(usize::MAX, 0.0); found.len()];
        for &(place, value) in found {
            let above = values.iter().map(|&other| u32::from(other > value)).sum::<u32>() as usize;
            if let Some(free) = sorted[above..].iter_mut().find(|taken| taken.0 == usize::MAX) {
                *free = (place, value);
            }
        }
        sorted.truncate(count);
        sorted
    }

    /// The values that reach `floor`, each with its place.
    pub fn at_least(values: &[f64], floor: f64, found: &mut Vec<(usize, f64)>) {
        for (block, values) in values.chunks(64).enumerate() {
            let mut hits = values.iter().enumerate().fold(0u64, |hits, (at, &value)| hits | u64::from(value >= floor) << at);
            while hits != 0 {
                let at = hits.trailing_zeros() as usize;
                found.push((64 * block + at, values[at]));
                hits &= hits - 1;
            }
        }
    }
}

pub fn mean(values: &[f64]) -> f64 {
    super::share(sum(values), values.len() as f64)
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::math::{assert_close, seeded};

    #[test]
    fn the_sums_match_plain_loops_at_every_length() {
        let mut random = seeded(1);
        for length in 0..70 {
            let [a, b]: [Vec<f64>; 2] = [(); 2].map(|()| (0..length).map(|_| random.random_range(-1.0..1.0)).collect());
            let plain = |term: fn(f64, f64) -> f64| a.iter().zip(&b).map(|(&a, &b)| term(a, b)).sum::<f64>();
            let (terms, mut at_once, mut in_turn) =
                ([(0.3, &a[..]), (-2.0, &b[..]), (7.0, &a[..]), (0.1, &b[..])], a.clone(), a.clone());
            add_four_scaled(&mut at_once, terms);
            terms.iter().for_each(|&(scale, values)| add_scaled(&mut in_turn, scale, values));
            assert_eq!(at_once, in_turn);
            assert_close(sum(&a), plain(|a, _| a), 1e-14);
            assert_close(dot(&a, &b), plain(|a, b| a * b), 1e-14);
            assert_close(weighted_squares(&a, &b), plain(|a, b| a * a * b), 1e-14);
            assert_close(squares_about(&a, 0.5), plain(|a, _| (a - 0.5).powi(2)), 1e-14);
        }
    }
}

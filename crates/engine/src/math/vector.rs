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

/// The sum of `term` over the pairs of `a` and `b`.
#[inline(always)]
fn sum_of(a: &[f64], b: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    let (a_blocks, a_rest) = a.as_chunks::<LANES>();
    let (b_blocks, b_rest) = b.as_chunks::<LANES>();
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

/// Adds up the lanes. This is kept out of line: in line, it leads the compiler to split the loop's vectors.
#[inline(never)]
fn add_lanes(lanes: &[f64; LANES], rest: &[f64; LANES]) -> f64 {
    let (first, _) = lanes.as_chunks::<4>();
    let (second, _) = rest.as_chunks::<4>();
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

    pub fn add_to_each(values: &mut [f64], amount: f64) {
        values.iter_mut().for_each(|value| *value += amount);
    }

    /// Four of [`add_scaled`] in one pass, with the same bits.
    fn add_four_scaled(total: &mut [f64], terms: [(f64, &[f64]); 4]) {
        let [(a, first), (b, second), (c, third), (d, fourth)] = terms;
        for ((((total, first), second), third), fourth) in
            total.iter_mut().zip(first).zip(second).zip(third).zip(fourth)
        {
            *total = *total + a * first + b * second + c * third + d * fourth;
        }
    }

    /// Raises each of `maxima` to the largest value at its place in any block of `values`.
    pub fn raise_to_maxima(maxima: &mut [f64], values: &[f64]) {
        for block in values.chunks(maxima.len()) {
            maxima.iter_mut().zip(block).for_each(|(most, &value)| *most = if value > *most { value } else { *most });
        }
    }

    /// The least and the greatest of the values.
    pub fn range(values: &[f64]) -> (f64, f64) {
        // They are compared as whole numbers in the same order, since the compiler will not reorder float comparisons.
        let (least, most) = values
            .iter()
            .map(|value| in_order(value.to_bits() as i64))
            .fold((i64::MAX, i64::MIN), |(least, most), key| (least.min(key), most.max(key)));
        (f64::from_bits(in_order(least) as u64), f64::from_bits(in_order(most) as u64))
    }

    /// Infinity if there are no values.
    pub fn least(values: &[f64]) -> f64 {
        let (blocks, rest) = values.as_chunks::<LANES>();
        let lesser = |least: f64, value: f64| if value < least { value } else { least };
        let mut lanes = [f64::INFINITY; LANES];
        for block in blocks {
            for lane in 0..LANES {
                lanes[lane] = lesser(lanes[lane], block[lane]);
            }
        }
        lanes.iter().chain(rest).copied().fold(f64::INFINITY, lesser)
    }

    /// The place of the first value that is not above `ceiling`.
    pub fn first_at_most(values: &[f64], ceiling: f64) -> Option<usize> {
        // A whole block is compared at once, which a search that stops at each value could not do.
        let has_one = |block: &[f64]| block.iter().fold(false, |found, &value| found | (value <= ceiling));
        let start = 256 * values.chunks(256).position(has_one)?;
        values[start..].iter().position(|&value| value <= ceiling).map(|at| start + at)
    }

    pub fn count_at_least(values: &[f64], floor: f64) -> usize {
        values.iter().map(|&value| usize::from(value >= floor)).sum()
    }

    /// The total weight of the values that reach `floor`.
    pub fn weight_at_least(values: &[f64], weights: &[f64], floor: f64) -> f64 {
        sum_of(values, weights, |value, weight| if value >= floor { weight } else { 0.0 })
    }

    /// The places of the values that reach `floor`.
    pub fn at_least(values: &[f64], floor: f64) -> Vec<usize> {
        let mut found = Vec::with_capacity(128);
        let (blocks, rest) = values.as_chunks::<64>();
        // NaN reaches no floor, so it can fill up the last block.
        let mut last = [f64::NAN; 64];
        last[..rest.len()].copy_from_slice(rest);
        for (block, values) in blocks.iter().chain([&last]).enumerate() {
            // Each value that reaches the floor sets a bit, and the bits are then read off from the lowest.
            let mut hits = (0..64).fold(0u64, |hits, at| hits | u64::from(values[at] >= floor) << at);
            while hits != 0 {
                found.push(64 * block + hits.trailing_zeros() as usize);
                hits &= hits - 1;
            }
        }
        found
    }
}

/// [`add_scaled`] for each term in order.
pub fn add_all_scaled<'a>(total: &mut [f64], terms: impl Iterator<Item = (f64, &'a [f64])>) {
    let mut terms = terms.fuse();
    loop {
        match std::array::from_fn(|_| terms.next()) {
            [Some(a), Some(b), Some(c), Some(d)] => add_four_scaled(total, [a, b, c, d]),
            last => {
                for (scale, values) in last.into_iter().flatten() {
                    add_scaled(total, scale, values);
                }
                return;
            }
        }
    }
}

/// Turns a float's bits into a whole number that sorts as the float does, and back.
#[inline(always)]
pub(super) fn in_order(bits: i64) -> i64 {
    bits ^ ((bits >> 63) as u64 >> 1) as i64
}

/// For each column, [`sum`] of every run of so many rows, with the same bits. The runs share their lanes.
pub fn moving_sums<const N: usize>(rows: &[[f64; N]], length: usize) -> Vec<[f64; N]> {
    let add = |parts: &mut dyn Iterator<Item = &[[f64; N]]>, count: usize| {
        let mut sums = vec![[0.0; N]; count];
        add_all_scaled(sums.as_flattened_mut(), parts.map(|part| (1.0, part.as_flattened())));
        sums
    };
    let runs = rows.len() + 1 - length;
    let whole = length / LANES * LANES;
    // The additions are those of `sum_of` and `add_lanes`: the whole blocks, then the rest, then every fourth lane.
    let lanes = add(&mut (0..whole).step_by(LANES).map(|start| &rows[start..]), runs + LANES);
    let with_rest = add(&mut [&lanes, &rows[whole..]].into_iter(), runs + LANES);
    let lane = |lane: usize| if whole + lane < length { &with_rest[lane..] } else { &lanes[lane..] };
    let quarters = [0, 1, 2, 3].map(|first| add(&mut (first..LANES).step_by(4).map(lane), runs));
    add(&mut quarters.iter().map(Vec::as_slice), runs)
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
    fn moving_sums_have_the_bits_of_each_sum() {
        let mut random = seeded(2);
        let values: Vec<f64> = (0..150).map(|_| random.random_range(-1.0..1.0)).collect();
        for length in 1..=values.len() {
            let each: Vec<f64> = values.windows(length).map(sum).collect();
            assert_eq!(moving_sums::<1>(values.as_chunks().0, length).as_flattened(), each);
        }
        assert_eq!(range(&[0.5, -3.0, -0.25, 2.0]), (-3.0, 2.0));
    }

    #[test]
    fn the_least_value_and_its_place_are_those_of_plain_loops() {
        let mut random = seeded(3);
        for length in (0..700).step_by(7) {
            let values: Vec<f64> = (0..length).map(|_| random.random_range(-1.0..1.0)).collect();
            let plain = values.iter().copied().fold(f64::INFINITY, f64::min);
            assert_eq!(least(&values), plain);
            for ceiling in [plain, -0.99, -2.0] {
                assert_eq!(first_at_most(&values, ceiling), values.iter().position(|&value| value <= ceiling));
            }
        }
    }

    #[test]
    fn the_sums_match_plain_loops_at_every_length() {
        let mut random = seeded(1);
        for length in 0..70 {
            let [a, b]: [Vec<f64>; 2] = [(); 2].map(|()| (0..length).map(|_| random.random_range(-1.0..1.0)).collect());
            let plain = |term: fn(f64, f64) -> f64| a.iter().zip(&b).map(|(&a, &b)| term(a, b)).sum::<f64>();
            let terms = [(0.3, &a[..]), (-2.0, &b[..]), (7.0, &a[..]), (0.1, &b[..]), (-0.7, &a[..])];
            let mut at_once = a.clone();
            add_all_scaled(&mut at_once, terms.into_iter());
            let mut in_turn = a.clone();
            for (scale, values) in terms {
                add_scaled(&mut in_turn, scale, values);
            }
            assert_eq!(at_once, in_turn);
            assert_close(sum(&a), plain(|a, _| a), 1e-14);
            assert_close(weight_at_least(&a, &b, 0.2), plain(|a, b| if a >= 0.2 { b } else { 0.0 }), 1e-14);
            assert_close(dot(&a, &b), plain(|a, b| a * b), 1e-14);
            assert_close(weighted_squares(&a, &b), plain(|a, b| a * a * b), 1e-14);
            assert_close(squares_about(&a, 0.5), plain(|a, _| (a - 0.5).powi(2)), 1e-14);
        }
    }
}

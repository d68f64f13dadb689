//! A factor's past on the set's calendar, which gives its historical paths.

use std::borrow::Cow;
use std::ops::Range;

use super::regression::Sample;
use crate::math::vector;
use crate::risk::scenarios::Envelope;

/// In regressions a move counts up to so many envelopes, so that one wrong price cannot set them all.
const MOST_ENVELOPES: f64 = 2.0;

pub(super) struct Past {
    /// The place in the calendar of the first level.
    first: usize,
    /// The place from which the moves are its own, and not borrowed from an index.
    pub own_first: usize,
    /// An index of its moves. There are at least two levels.
    levels: Vec<f64>,
    /// The move over two days from each date.
    two_day: Vec<f64>,
    is_price: bool,
}

impl Past {
    /// From the daily returns or changes that follow a place in the calendar.
    pub fn new(first: usize, daily: impl IntoIterator<Item = f64>, envelope: &Envelope, is_price: bool) -> Self {
        let mut level = 1.0;
        let mut levels = vec![level];
        levels.extend(daily.into_iter().map(|change| {
            level = if is_price { level * (1.0 + change) } else { level + change };
            level
        }));
        let (down, up) = envelope.two_days();
        let bounded = |change: f64| change.max(MOST_ENVELOPES * down).min(MOST_ENVELOPES * up);
        let two_day = levels.array_windows().map(|&[from, _, to]| bounded(change(from, to, is_price))).collect();
        Self { first, own_first: first, levels, two_day, is_price }
    }

    /// A share's past, led up to by an index's earlier moves times the share's beta. `daily` are its own.
    pub fn lengthened(self, daily: &[f64], index: &Self, envelope: &Envelope) -> Self {
        let beta = index.own_sample().with_squares().beta_of(self.own_sample());
        let earlier = index.levels[..=self.first - index.first].array_windows();
        let lent = earlier.map(|&[from, to]| (beta * change(from, to, true)).max(-0.9));
        Self { own_first: self.first, ..Self::new(index.first, lent.chain(daily.iter().copied()), envelope, true) }
    }

    /// The places of its first and last levels.
    pub fn span(&self) -> (usize, usize) {
        (self.first, self.first + self.levels.len() - 1)
    }

    /// Its two-day moves, the borrowed ones too.
    pub fn sample(&self) -> Sample<'_> {
        Sample { first: self.first, moves: &self.two_day }
    }

    pub fn own_sample(&self) -> Sample<'_> {
        let borrowed = (self.own_first - self.first).min(self.two_day.len());
        Sample { first: self.own_first, moves: &self.two_day[borrowed..] }
    }

    /// Adds the shocks of the paths that start at some places to the list of each day. Outside its span nothing moves.
    pub fn extend(&self, days: &mut [Vec<f64>], starts: Range<usize>, envelope: &Envelope) {
        let last = self.levels.len() - 1;
        let places = starts.start..starts.end + days.len();
        let levels: Cow<[f64]> = if places.start >= self.first && places.end <= self.first + self.levels.len() {
            self.levels[places.start - self.first..places.end - self.first].into()
        } else {
            places.map(|place| self.levels[place.saturating_sub(self.first).min(last)]).collect()
        };
        for (day, shocks) in days.iter_mut().enumerate() {
            let filled = shocks.len();
            shocks.extend_from_slice(&levels[day + 1..][..starts.len()]);
            into_shocks(&mut shocks[filled..], &levels, (envelope.down[day], envelope.up[day]), self.is_price);
        }
    }

    pub fn bytes(&self) -> usize {
        size_of::<f64>() * (self.levels.len() + self.two_day.len())
    }
}

vector::vectorised! {
    // Turns the levels at which paths end into their moves from the levels at which they start.
    fn into_shocks(ends: &mut [f64], starts: &[f64], envelope: (f64, f64), is_price: bool) {
        let (down, up) = envelope;
        for (end, &start) in ends.iter_mut().zip(starts) {
            *end = change(start, *end, is_price).max(down).min(up);
        }
    }
}

#[inline(always)]
fn change(from: f64, to: f64, is_price: bool) -> f64 {
    if is_price { to / from - 1.0 } else { to - from }
}

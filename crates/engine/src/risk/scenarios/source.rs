//! Where one of a book's factors gets its shocks.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use smallvec::SmallVec;

use super::Paths;
use super::generated::BookPaths;
use super::kinship::CarryRate;

/// Some scenarios' shocks on each day from the first.
pub(super) type Columns<'a> = SmallVec<[Cow<'a, [f64]>; 2]>;

#[derive(Clone)]
pub(super) enum Source {
    Stored(Arc<Paths>),
    /// One of a book's generated factors, by its place. Its shocks are made as they are asked for.
    Generated(Arc<BookPaths>, usize),
    /// A future: its underlying, and each rate that carries it.
    Carried(Box<Source>, Vec<(Source, CarryRate)>),
}

impl Source {
    pub fn carried(self, rates: Vec<(Self, CarryRate)>) -> Self {
        if rates.is_empty() { self } else { Self::Carried(Box::new(self), rates) }
    }

    pub fn shocks(&self, scenarios: Range<usize>, last_day: usize) -> Columns<'_> {
        match self {
            Self::Stored(paths) => (1..=last_day).map(|day| paths.day(day)[scenarios.clone()].into()).collect(),
            Self::Generated(paths, place) => {
                paths.shocks(*place, scenarios, last_day).into_iter().map(Cow::from).collect()
            }
            Self::Carried(underlying, rates) => {
                let mut columns = underlying.shocks(scenarios.clone(), last_day);
                for (source, carry) in rates {
                    for (column, of_rate) in columns.iter_mut().zip(source.shocks(scenarios.clone(), last_day)) {
                        for (shock, &rate_shock) in column.to_mut().iter_mut().zip(of_rate.iter()) {
                            *shock = carried(*shock, carry.growth(rate_shock));
                        }
                    }
                }
                columns
            }
        }
    }

    /// Bounds on its shocks on a day from 1 to 10.
    pub fn range(&self, day: usize) -> (f64, f64) {
        let envelope = match self {
            Self::Stored(paths) => &paths.envelope,
            Self::Generated(paths, place) => paths.envelope(*place),
            Self::Carried(underlying, rates) => {
                let (mut least, mut most) = underlying.range(day);
                for (source, carry) in rates {
                    let (down, up) = source.range(day);
                    least = carried(least, carry.growth(down).min(carry.growth(up)));
                    most = carried(most, carry.growth(down).max(carry.growth(up)));
                }
                return (least, most);
            }
        };
        (envelope.down[day - 1], envelope.up[day - 1])
    }
}

/// `(1 + shock) × growth − 1`, written so that a growth of one leaves the shock as it is.
fn carried(shock: f64, growth: f64) -> f64 {
    shock + (1.0 + shock) * (growth - 1.0)
}

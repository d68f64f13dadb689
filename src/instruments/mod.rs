//! Position types. Each states the data it needs and reduces itself to legs, which every risk measure revalues.

mod book;
mod cash;
mod contract;
mod future;
mod leg;
mod position;
mod quotes;
mod spot;

use std::fmt::Debug;

use smallvec::SmallVec;

pub use self::book::{Book, Holding};
pub use self::leg::{Leg, net};
pub use self::position::{Position, amount};
pub use self::quotes::Quotes;
use crate::error::Result;
use crate::market::{Factor, Symbol};

/// A checked position of one type.
pub trait Instrument: Debug + Send + Sync {
    /// What a desk would call it, such as `PETR4` or `LTN 2027-01-01`.
    fn name(&self) -> String;

    fn needs(&self, needs: &mut Needs);

    fn price(&self, quotes: &mut Quotes) -> Result<Priced>;

    /// The share or index, if the position is one or a plain claim on one.
    fn equity(&self) -> Option<&Symbol> {
        None
    }
}

/// The market data that a book may use.
#[derive(Debug, Default)]
pub struct Needs {
    /// What moves it.
    pub factors: Vec<Factor>,
    /// Series that only set today's value.
    pub quotes: Vec<Symbol>,
}

impl Needs {
    pub fn symbols(&self) -> impl Iterator<Item = &Symbol> {
        self.factors.iter().map(Factor::source).chain(&self.quotes)
    }
}

/// A position on one date, in the portfolio's currency.
#[derive(Clone, Debug, Default)]
pub struct Priced {
    pub value: f64,
    pub legs: SmallVec<[Leg; 1]>,
}

impl Priced {
    /// The P&L per unit move of the position's main factor: for a share, the money at stake.
    pub fn main_exposure(&self) -> f64 {
        self.legs.first().and_then(|leg| leg.sensitivities().first().copied()).map_or(0.0, |(_, exposure)| exposure)
    }

    fn new(value: f64, leg: Leg) -> Self {
        Self { value, legs: [leg].into() }
    }
}

//! Futures on a price. Daily settlement keeps them worth zero, while their exposure moves with the price.

use super::position::{Stake, positive};
use super::{Instrument, Leg, Needs, Position, Priced, Quotes, contract};
use crate::error::Result;
use crate::market::Symbol;

#[derive(Debug)]
pub struct Future {
    stake: Stake,
    multiplier: Option<f64>,
}

impl Future {
    pub fn new(position: &mut Position) -> Result<Self> {
        let stake = Stake::new(position)?;
        let multiplier =
            positive(&mut position.multiplier, "multiplier")?.or_else(|| contract::multiplier(&stake.symbol));
        Ok(Self { stake, multiplier })
    }

    fn multiplier(&self, quotes: &mut Quotes) -> f64 {
        self.multiplier.unwrap_or_else(|| {
            let symbol = &self.stake.symbol;
            quotes.warnings.add(
                "assumed_multiplier",
                format!("{symbol} has no known multiplier, so 1 was used; give `multiplier`"),
            );
            1.0
        })
    }
}

impl Instrument for Future {
    fn name(&self) -> String {
        self.stake.symbol.to_string()
    }

    fn equity(&self) -> Option<&Symbol> {
        self.stake.equity()
    }

    fn needs(&self, needs: &mut Needs) {
        self.stake.needs(needs);
    }

    fn price(&self, quotes: &mut Quotes) -> Result<Priced> {
        let (factor, exposure) = self.stake.exposure(quotes, |quotes| Ok(self.multiplier(quotes)))?;
        Ok(Priced::new(0.0, Leg::Linear { factor, exposure }))
    }
}

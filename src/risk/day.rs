//! A book priced on one date, ready to be revalued under any moves.

use std::borrow::Cow;

use crate::error::{Error, Result, Warnings};
use crate::instruments::{Book, Leg, Priced, Quotes, net};
use crate::market::{Date, FactorId, History, Moves, Window};
use crate::math::{total, vector};

/// P&L below this share of gross exposure is the rounding left by a perfect hedge.
const ROUNDING: f64 = 1e-15;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Revaluation {
    Full,
    /// Moves times first-order sensitivities.
    Linear,
}

impl Revaluation {
    pub fn legs(self, legs: &[Leg]) -> Cow<'_, [Leg]> {
        match self {
            Self::Linear if !legs.iter().all(Leg::is_linear) => net(legs.iter().flat_map(Leg::linearised)).into(),
            _ => legs.into(),
        }
    }
}

pub struct Day<'h> {
    pub history: &'h History<'h>,
    /// The market date's place in the history.
    pub index: usize,
    as_of: Date,
    pub positions: Vec<Priced>,
    /// All the positions' legs, netted.
    pub legs: Vec<Leg>,
    /// The factors that move the book on this date, in order.
    pub factors: Vec<FactorId>,
    gross_exposure: f64,
}

impl<'h> Day<'h> {
    pub fn new(book: &Book, history: &'h History, as_of: Date, warnings: &mut Warnings) -> Result<Self> {
        let index = history.market_day(as_of)?;
        let mut quotes = Quotes::new(history.market, &history.factors, history.dates()[index]);
        let positions = book.price(&mut quotes)?;
        for (symbol, date) in &quotes.late {
            history.check_age(symbol, *date, index, warnings)?;
        }
        warnings.extend(quotes.warnings);

        let legs = || positions.iter().flat_map(|position| &position.legs);
        let (mut factors, mut gross_exposure) = (Vec::with_capacity(positions.len()), 0.0);
        for (factor, sensitivity) in legs().flat_map(Leg::sensitivities) {
            factors.push(factor);
            gross_exposure += sensitivity.abs();
        }
        factors.sort_unstable();
        factors.dedup();
        Ok(Self { history, index, as_of, legs: net(legs().cloned()), positions, factors, gross_exposure })
    }

    pub fn market_date(&self) -> Date {
        self.history.dates()[self.index]
    }

    /// Warns when all the data ends well before the date asked for.
    pub fn check_current(&self, warnings: &mut Warnings) {
        self.history.check_current(self.as_of, self.index, warnings);
    }

    pub fn market_value(&self) -> f64 {
        total(self.positions.iter().map(|position| position.value))
    }

    /// What the book makes under the moves that really happened up to a later date.
    pub fn pnl_until(&self, date: Date) -> Result<f64> {
        let end = self.history.market_day(date)?;
        if end == self.index {
            return Ok(0.0);
        }
        Ok(0.0 - self.losses(&self.legs, &self.history.moves(&self.factors, Window::between(self.index, end))?)?[0])
    }

    /// The netted legs of some of the positions.
    pub fn legs_of(&self, positions: &[usize]) -> Cow<'_, [Leg]> {
        match positions {
            &[only] => self.positions[only].legs.as_slice().into(),
            _ => net(positions.iter().flat_map(|&position| self.positions[position].legs.iter().cloned())).into(),
        }
    }

    /// The loss of some legs of the book in each scenario.
    pub fn losses(&self, legs: &[Leg], moves: &Moves) -> Result<Vec<f64>> {
        let mut pnl = vec![0.0; moves.scenarios()];
        legs.iter().for_each(|leg| leg.add_pnl(moves, &mut pnl));

        into_losses(&mut pnl, ROUNDING * self.gross_exposure);
        if vector::dot(&pnl, &pnl).is_finite() {
            return Ok(pnl);
        }
        Err(Error::not_applicable(
            "a scenario's P&L is too large to represent; check the market data and the model's parameters",
        ))
    }
}

vector::vectorised! {
    fn into_losses(pnl: &mut [f64], noise: f64) {
        pnl.iter_mut().for_each(|pnl| *pnl = if pnl.abs() <= noise { 0.0 } else { -*pnl });
    }
}

//! Lent and borrowed shares. A lender still owns their risk, and a borrower who has sold them is short.

use std::sync::Arc;

use super::price_holding::{MoneyAtRisk, PriceHolding};
use super::terms::{Custody, Terms, terms};
use super::{
    Accrual, Claim, Cleared, DataRequirements, Exposure, HORIZON, Instrument, Notional, Priced, Quotes, Trade,
    USUAL_START_DAY, Unwinding,
};
use crate::error::{Result, require};
use crate::market::{Date, Symbol};
use crate::securities::Securities;

terms! {
    StockLoanTerms {
        /// The series that gives the price.
        symbol: Symbol,
        /// Units held, constant through time; negative for a short.
        quantity: f64,
        /// Money held in the portfolio's currency, constant through time; negative for a short.
        notional: f64,
        /// With `quantity`: the price on the snapshot's date. The series then gives only the moves.
        price: f64,
        /// The series or scenario factor that moves the position; its symbol by default.
        factor: Symbol,
        maturity: Date,
        /// Whether the lender may ask for the shares before `maturity`; `true` by default.
        recallable: bool,
    }
}

#[derive(Debug)]
struct StockLoan {
    holding: PriceHolding,
    /// Of a lender who cannot recall the shares: when they come back.
    locked_until: Option<Date>,
}

impl Terms for StockLoanTerms {
    const CUSTODY: Custody = Custody::Cleared;

    fn instrument(self, securities: &Securities) -> Result<Arc<dyn Instrument>> {
        let holding =
            PriceHolding::new(self.symbol, self.quantity, self.notional, self.factor)?.at_price(self.price)?;
        holding.check_is_share(securities)?;
        let is_recallable = self.recallable.unwrap_or(true);
        require!(
            is_recallable || self.maturity.is_some(),
            "maturity",
            locked_loan_without_maturity,
            "a loan with `recallable: false` needs its `maturity`; give it",
            "um empréstimo com `recallable: false` precisa de `maturity`; informe o vencimento",
        );
        let is_locked = !is_recallable && holding.size.amount() > 0.0;
        Ok(Arc::new(StockLoan { holding, locked_until: self.maturity.filter(|_| is_locked) }))
    }
}

impl Instrument for StockLoan {
    fn name(&self) -> String {
        format!("{} loan", self.holding.symbol)
    }

    fn requirements(&self, requirements: &mut DataRequirements) {
        self.holding.requirements(requirements);
    }

    fn price(&self, quotes: &mut Quotes) -> Result<Priced> {
        let MoneyAtRisk { factor, money, price } = self.holding.exposure(quotes, |_| Ok(1.0))?;
        Ok(Priced { price, ..Priced::new(money, Exposure::Linear { factor, amount: money }) })
    }

    fn as_cleared(&self) -> Option<&dyn Cleared> {
        Some(self)
    }

    fn subject(&self) -> Option<Symbol> {
        Some(self.holding.symbol.clone())
    }

    fn last_day(&self) -> Option<Date> {
        None
    }

    fn claim(&self) -> Claim<'_> {
        if self.locked_until.is_some() {
            Claim::LockedAsset(&self.holding.symbol)
        } else {
            Claim::Asset(&self.holding.symbol)
        }
    }

    fn equity(&self, securities: &Securities) -> Option<&Symbol> {
        self.holding.equity(securities)
    }

    fn notional(&self, _: &Priced) -> Option<Notional> {
        None
    }

    fn is_quoted(&self) -> bool {
        self.holding.price.is_some()
    }

    fn income(&self, _: &mut Quotes, _: &Accrual) -> Result<f64> {
        Ok(0.0)
    }
}

impl Cleared for StockLoan {
    fn trade(&self, quotes: &Quotes) -> Trade {
        if self.locked_until.is_some_and(|maturity| quotes.days_to(maturity) > HORIZON as f64) {
            Trade::Nothing
        } else {
            Trade::Shares(self.holding.symbol.clone())
        }
    }

    fn start_day(&self) -> usize {
        USUAL_START_DAY
    }

    fn close_out(&self, priced: &Priced, _: &mut Quotes, unwinding: &mut Unwinding) -> Result<()> {
        unwinding.trade_shares(priced);
        Ok(())
    }
}

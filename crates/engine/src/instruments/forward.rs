//! Shares agreed on and not yet delivered: forwards, and spot trades that are waiting to settle.

use std::sync::Arc;

use super::close_out::{Bucket, HORIZON};
use super::discounting::Payment;
use super::exposure::Discounted;
use super::fields::{Size, positive};
use super::price_holding::{MoneyAtRisk, PriceHolding};
use super::terms::{Custody, Terms, terms};
use super::{
    Accrual, Claim, Cleared, DataRequirements, Due, Exposure, Instrument, Notional, Pays, Priced, Quotes, Trade,
    USUAL_START_DAY, Unwinding,
};
use crate::error::{Result, require};
use crate::market::calendar::Calendar;
use crate::market::{CurveName, Date, Symbol};
use crate::message;
use crate::securities::Securities;

terms! {
    ForwardTerms {
        /// The series that gives the price.
        symbol: Symbol,
        /// Units held, constant through time; negative for a short.
        quantity: f64,
        /// Money held in the portfolio's currency, constant through time; negative for a short.
        notional: f64,
        /// The series or scenario factor that moves the position; its symbol by default.
        factor: Symbol,
        /// The agreed price.
        price: f64,
        maturity: Date,
        /// Of a sale: its shares are deposited, so closing it takes no money.
        covered: bool,
        /// The curve that discounts the agreed price; `PRE` by default.
        curve: CurveName,
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Settlement {
    /// So many business days after the trade's date.
    After(u32),
    On(Date),
    Unstated,
}

#[derive(Debug)]
pub(super) struct Forward {
    holding: PriceHolding,
    /// By default the spot price of the trade's date.
    agreed_price: Option<f64>,
    settlement: Settlement,
    curve: CurveName,
    /// A sale whose shares are already deposited, so that closing it takes no money.
    covered: bool,
}

impl Terms for ForwardTerms {
    const CUSTODY: Custody = Custody::Cleared;

    fn instrument(self, securities: &Securities) -> Result<Arc<dyn Instrument>> {
        let holding = PriceHolding::new(self.symbol, self.quantity, self.notional, self.factor)?;
        holding.check_is_share(securities)?;
        let settlement = self.maturity.map_or(Settlement::Unstated, Settlement::On);
        let mut forward = Forward::new(holding, self.price, settlement, self.curve)?;
        forward.covered = self.covered.unwrap_or(false);
        require!(
            !forward.covered || forward.holding.size.amount() <= 0.0,
            "covered",
            covered_purchase,
            "only a sale can be `covered`; remove it, or make the size negative",
            "só uma venda pode ser `covered`; remova o campo ou torne o tamanho negativo",
        );
        Ok(Arc::new(forward))
    }
}

impl Forward {
    pub fn new(
        holding: PriceHolding,
        price: Option<f64>,
        settlement: Settlement,
        curve: Option<CurveName>,
    ) -> Result<Self> {
        let curve = curve.unwrap_or_else(|| CurveName::known("PRE"));
        Ok(Self { holding, agreed_price: positive(price, "price")?, settlement, curve, covered: false })
    }

    fn is_pending_trade(&self) -> bool {
        matches!(self.settlement, Settlement::After(_))
    }

    fn settles_on(&self, quotes: &Quotes) -> Option<Date> {
        match self.settlement {
            Settlement::After(days) => {
                Some(Calendar::known_on(quotes.date).advance(quotes.quoted_on.unwrap_or(quotes.date), days))
            }
            Settlement::On(date) => Some(date),
            Settlement::Unstated => None,
        }
    }

    /// What the buyer owes for shares that are now worth `money`.
    fn agreed_amount(&self, money: f64, quotes: &mut Quotes) -> Result<f64> {
        let symbol = &self.holding.symbol;
        match (self.agreed_price, self.holding.size, quotes.when_quoted()) {
            (Some(agreed), ..) => Ok(money * agreed / (quotes.price(symbol)? * quotes.split_ratio(symbol))),
            (None, Size::Quantity(quantity), Some(mut then)) => Ok(quantity * then.price(symbol)?),
            _ => Ok(money),
        }
    }

    /// The buyer's payment, which moves with the curve as any fixed one does. `None` if it is not discounted.
    fn discounted_payment(&self, agreed: f64, quotes: &mut Quotes) -> Result<Option<Discounted>> {
        let Some(date) = self.settles_on(quotes) else {
            let message = message!(
                forward_without_maturity,
                "a forward with no `maturity` is not discounted, and its rate risk is left out; give `maturity`",
                "um termo sem `maturity` não é descontado, e seu risco de juros fica de fora; informe `maturity`",
            );
            quotes.warnings.add("not_discounted", message);
            return Ok(None);
        };
        let payment = Payment::due_on(date, -agreed, quotes.date);
        if payment.days == 0.0 {
            return Ok(None);
        }
        let Ok(curve) = quotes.curve(&self.curve) else {
            let message = message!(
                agreed_price_not_discounted,
                "there is no curve {curve}, so agreed prices are not discounted, and their rate risk is left out",
                "não há a curva {curve}; os preços contratados não são descontados, e seu risco de juros fica de fora",
                curve = self.curve,
            );
            quotes.warnings.add("not_discounted", message);
            return Ok(None);
        };
        let term = quotes.term(&self.curve, payment.days)?;
        Ok(Some(payment.exposure(curve.rate(payment.days), 1.0, term)))
    }
}

impl Instrument for Forward {
    fn name(&self) -> String {
        format!("{} {}", self.holding.symbol, if self.is_pending_trade() { "pending" } else { "forward" })
    }

    fn requirements(&self, requirements: &mut DataRequirements) {
        self.holding.requirements(requirements);
        requirements.minor_curve(&self.curve);
    }

    fn price(&self, quotes: &mut Quotes) -> Result<Priced> {
        let MoneyAtRisk { factor, money, price } = self.holding.exposure(quotes, |_| Ok(1.0))?;
        let mut agreed = self.agreed_amount(money, quotes)?;
        let payment = self.discounted_payment(agreed, quotes)?;
        if let Some(payment) = &payment {
            agreed = -payment.present_value;
        }
        let mark = matches!(self.holding.size, Size::Quantity(_)).then_some(money - agreed);
        let mut priced =
            Priced { price, mark, ..Priced::new(money - agreed, Exposure::Linear { factor, amount: money }) };
        priced.has_own_quote = self.holding.follows_another();
        priced.is_net = true;
        priced.exposures.extend(payment.map(Exposure::Discounted));
        Ok(priced)
    }

    fn last_day(&self) -> Option<Date> {
        if let Settlement::On(date) = self.settlement { Some(date) } else { None }
    }

    fn as_cleared(&self) -> Option<&dyn Cleared> {
        Some(self)
    }

    fn subject(&self) -> Option<Symbol> {
        Some(self.holding.symbol.clone())
    }

    fn claim(&self) -> Claim<'_> {
        if self.is_pending_trade() { Claim::PendingTrade(&self.holding.symbol, self) } else { Claim::OnPrice }
    }

    fn equity(&self, securities: &Securities) -> Option<&Symbol> {
        self.holding.equity(securities)
    }

    /// A trade that is waiting to settle is no derivative.
    fn notional(&self, priced: &Priced) -> Option<Notional> {
        if self.is_pending_trade() { None } else { Some(Notional::Price(priced.main_exposure())) }
    }

    fn is_quoted(&self) -> bool {
        false
    }

    /// The agreed price was for shares with their dividends, so the seller hands those on.
    fn income(&self, quotes: &mut Quotes, accrual: &Accrual) -> Result<f64> {
        // A holding in money has no mark, and its move already counts the dividends.
        let Size::Quantity(quantity) = self.holding.size else { return Ok(0.0) };
        let symbol = &self.holding.symbol;
        let until = self.last_day().map_or(accrual.until, |last| last.min(accrual.until));
        Ok(quantity * quotes.split_ratio(symbol) * quotes.dividends_until(symbol, until))
    }
}

impl Cleared for Forward {
    fn trade(&self, quotes: &Quotes) -> Trade {
        if self.settles_on(quotes).is_some_and(|date| date < quotes.date) {
            Trade::Settled
        } else if self.covered {
            Trade::Nothing
        } else {
            Trade::Shares(self.holding.symbol.clone())
        }
    }

    fn start_day(&self) -> usize {
        USUAL_START_DAY
    }

    fn close_out(&self, priced: &Priced, quotes: &mut Quotes, unwinding: &mut Unwinding) -> Result<()> {
        let day = self.settles_on(quotes).map_or(HORIZON, |date| quotes.days_to(date) as usize);
        unwinding.add(Bucket::Risk, day, -self.agreed_amount(priced.main_exposure(), quotes)?, 0, []);
        unwinding.trade_shares(priced);
        Ok(())
    }
}

impl Pays for Forward {
    fn dues(&self, priced: &Priced, quotes: &mut Quotes) -> Result<Option<Vec<Due>>> {
        let amount = -self.agreed_amount(priced.main_exposure(), quotes)?;
        Ok(self.settles_on(quotes).map(|date| vec![Due { days: quotes.days_to(date), amount }]))
    }
}

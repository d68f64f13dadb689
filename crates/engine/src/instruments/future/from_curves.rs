//! A dollar future with no prices of its own: a long DDI and a short DI1 of the same expiry.

use crate::error::Result;
use crate::instruments::discounting::discounted;
use crate::instruments::foreign::ForeignCurrency;
use crate::instruments::indices::PRE;
use crate::instruments::{
    Accrual, Claim, Cleared, DataRequirements, Exposure, Instrument, Notional, Priced, Quotes, Trade, USUAL_START_DAY,
    Unwinding,
};
use crate::market::{Date, Symbol};
use crate::message;
use crate::securities::{Securities, Security};

#[derive(Debug)]
pub(super) struct DollarFuture {
    code: Symbol,
    expiry: Date,
    dollar: ForeignCurrency,
    /// The dollars that its price is for.
    base_units: f64,
    /// The reais that all the contracts gain for each point of price.
    reais_per_point: f64,
}

impl DollarFuture {
    pub fn new(contract: &Security, quantity: f64, multiplier: Option<f64>) -> Option<Self> {
        Some(Self {
            code: contract.symbol.clone(),
            expiry: contract.expiry?,
            dollar: ForeignCurrency::dollar(None),
            base_units: contract.base_units?,
            reais_per_point: quantity * multiplier.or(contract.multiplier)?,
        })
    }

    fn price_from_curves(&self, quotes: &mut Quotes) -> Result<Priced> {
        let unit = self.dollar.unit_due_on(self.expiry, quotes)?;
        let mut reais = discounted(1.0, self.expiry, &PRE, quotes)?;
        let price = self.base_units * unit.value / reais.present_value;
        let money = self.reais_per_point * price;
        let mut priced = Priced { price: Some(price), mark: Some(money), is_net: true, ..Priced::default() };
        // Its variation is paid at once, so each side moves the whole price, and not only its present value.
        if let Some(dollars) = self.dollar.exposure(unit, money / unit.value, quotes)? {
            reais.present_value = -money;
            priced.exposures.extend([dollars, Exposure::Discounted(reais)]);
        }
        Ok(priced)
    }
}

impl Instrument for DollarFuture {
    fn name(&self) -> String {
        self.code.to_string()
    }

    fn subject(&self) -> Option<Symbol> {
        Some(self.code.clone())
    }

    fn requirements(&self, requirements: &mut DataRequirements) {
        self.dollar.requirements(requirements);
    }

    fn price(&self, quotes: &mut Quotes) -> Result<Priced> {
        let reason = message!(
            future_priced_from_curves,
            "there is no series {code}, so its price and risk are those of the spot dollar and the curves",
            "não há a série {code}, e seu preço e risco são os do dólar à vista e das curvas",
            code = self.code,
        );
        let priced = self.price_from_curves(quotes).map_err(|error| error.about(&reason))?;
        quotes.warnings.add("proxy_used", reason);
        Ok(priced)
    }

    fn last_day(&self) -> Option<Date> {
        Some(self.expiry)
    }

    fn claim(&self) -> Claim<'_> {
        Claim::OnPrice
    }

    fn equity(&self, _: &Securities) -> Option<&Symbol> {
        None
    }

    fn notional(&self, priced: &Priced) -> Option<Notional> {
        Some(Notional::Price(priced.main_exposure()))
    }

    fn is_quoted(&self) -> bool {
        false
    }

    fn as_cleared(&self) -> Option<&dyn Cleared> {
        Some(self)
    }

    fn income(&self, _: &mut Quotes, _: &Accrual) -> Result<f64> {
        Ok(0.0)
    }
}

impl Cleared for DollarFuture {
    fn trade(&self, _: &Quotes) -> Trade {
        Trade::Future(self.code.clone())
    }

    fn start_day(&self) -> usize {
        USUAL_START_DAY
    }

    fn close_out(&self, priced: &Priced, quotes: &mut Quotes, unwinding: &mut Unwinding) -> Result<()> {
        unwinding.end_by(quotes.days_to(self.expiry));
        unwinding.settle_daily(priced);
        Ok(())
    }
}

//! Futures on a price. Daily settlement keeps them worth zero, while their exposure moves with the price.

mod from_curves;

use std::sync::Arc;

use self::from_curves::DollarFuture;
use super::fields::positive;
use super::price_holding::{MoneyAtRisk, PriceHolding};
use super::terms::{Custody, Terms, terms};
use super::{
    Accrual, Claim, Cleared, DataRequirements, Exposure, Instrument, Notional, Priced, Quotes, Size, Trade,
    USUAL_START_DAY, Unwinding,
};
use crate::error::{Error, Result, require};
use crate::market::{Date, Factor, Symbol};
use crate::message;
use crate::securities::code::{FuturesCode, MONTH_LETTERS};
use crate::securities::{Currency, Master, Securities, Security, SecurityType};

terms! {
    FutureTerms {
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
        /// Money per point of price for one contract, in the portfolio's currency; by default the security master's.
        multiplier: f64,
    }
}

#[derive(Debug)]
struct Future {
    holding: PriceHolding,
    multiplier: Option<f64>,
    /// For a multiplier in a foreign currency: the names that its exchange rate may be stored under, best first.
    exchange_rates: Vec<Symbol>,
    expiry: Option<Date>,
}

impl Terms for FutureTerms {
    const CUSTODY: Custody = Custody::Cleared;

    fn instrument(self, securities: &Securities) -> Result<Arc<dyn Instrument>> {
        let holding =
            PriceHolding::new(self.symbol, self.quantity, self.notional, self.factor)?.at_price(self.price)?;
        let given = positive(self.multiplier, "multiplier")?;
        if given.is_none() {
            holding.check_in_reais(securities)?;
        }
        let contract = securities.get(&holding.symbol).filter(|security| security.is_future());
        check_code(&holding.symbol, contract)?;
        if let Some(contract) = contract.filter(|contract| contract.lacks_prices && !holding.follows_another())
            && holding.price.is_none()
            && let Size::Quantity(quantity) = holding.size
            && let Some(future) = DollarFuture::new(contract, quantity, given)
        {
            return Ok(Arc::new(future));
        }
        let expiry = contract.and_then(|contract| contract.expiry);
        let mut future = Future { holding, multiplier: given, exchange_rates: Vec::new(), expiry };
        // A rate future's multiplier is per point of its PU, which is not what its series holds.
        if let Some(contract) = contract.filter(|contract| contract.kind == Some(SecurityType::Future))
            && given.is_none()
        {
            future.multiplier = contract.multiplier;
            future.exchange_rates = contract.currency.map(exchange_rates).unwrap_or_default();
        }
        Ok(Arc::new(future))
    }
}

fn exchange_rates(currency: Currency) -> Vec<Symbol> {
    match currency {
        Currency::BRL => Vec::new(),
        Currency::USD => vec![currency.exchange_rate(), Symbol::known("PTAX")],
        _ => vec![currency.exchange_rate()],
    }
}

/// Any series may be held as a future, unless its code shows a mistake.
fn check_code(symbol: &Symbol, contract: Option<&Security>) -> Result<()> {
    if let Some(contract) = contract {
        require!(
            contract.kind != Some(SecurityType::DiFuture),
            "symbol",
            di1_as_price_future,
            "a DI1 is a future on a rate; use `type: \"di_future\"` with `contract`",
            "o DI1 é um futuro de taxa; use `type: \"di_future\"` com `contract`",
        );
        return Ok(());
    }
    let Some(code) = FuturesCode::parse(symbol) else { return Ok(()) };
    let root = Master::default().describe(&Symbol::known(code.root), Date::MAX);
    if !root.is_some_and(|root| root.is_future()) {
        return Ok(());
    }
    if code.month.is_none() {
        return Err(unknown_contract(symbol).at("symbol"));
    }
    let message = message!(
        code_is_no_future,
        "{symbol} is no longer the code of a future, as its prices or the security master show; remove `type`",
        "{symbol} já não é o código de um futuro, como mostram seus preços ou o cadastro de ativos; remova `type`",
        symbol,
    );
    Err(Error::invalid(message).at("symbol"))
}

pub(super) fn unknown_contract(symbol: &Symbol) -> Error {
    Error::invalid(message!(
        unknown_contract_code,
        "{symbol} is no known contract code; write the root, a month of {letters} and the year, as in DI1F27",
        "{symbol} não é um código de contrato conhecido; escreva a raiz, um mês entre {letters} e o ano, como em DI1F27",
        symbol,
        letters = MONTH_LETTERS,
    ))
}

impl Future {
    fn exchange_rate(&self, quotes: &Quotes) -> Option<&Symbol> {
        self.exchange_rates.iter().find(|name| quotes.has_begun(name)).or(self.exchange_rates.first())
    }

    /// What one point of price is worth for one contract, in the portfolio's currency.
    fn point_value(&self, quotes: &mut Quotes) -> Result<f64> {
        let Some(multiplier) = self.multiplier else {
            let message = message!(
                no_known_multiplier,
                "{symbol} has no known multiplier, so 1 was used; give `multiplier`",
                "{symbol} não tem multiplicador conhecido, e usou-se 1; informe `multiplier`",
                symbol = self.holding.symbol,
            );
            quotes.warnings.add("assumed_multiplier", message);
            return Ok(1.0);
        };
        let Some(exchange_rate) = self.exchange_rate(quotes) else { return Ok(multiplier) };
        let abroad = || message!(quoted_abroad, "it is quoted in a foreign currency", "é cotado em moeda estrangeira");
        Ok(multiplier * quotes.price(exchange_rate).map_err(|error| error.about(abroad()))?)
    }
}

impl Instrument for Future {
    fn name(&self) -> String {
        self.holding.symbol.to_string()
    }

    fn requirements(&self, requirements: &mut DataRequirements) {
        self.holding.requirements(requirements);
        for exchange_rate in &self.exchange_rates {
            requirements.minor_price(exchange_rate);
        }
    }

    fn price(&self, quotes: &mut Quotes) -> Result<Priced> {
        let MoneyAtRisk { factor, money, price } = self.holding.exposure(quotes, |quotes| self.point_value(quotes))?;
        let Some(exchange_rate) = self.exchange_rate(quotes) else {
            return Ok(Priced { price, ..Priced::new(0.0, Exposure::Linear { factor, amount: money }) });
        };
        // It is worth nothing, so only its P&L is in the foreign currency: it earns money × move × (1 + currency).
        let currency = quotes.factor(&Factor::Price(exchange_rate.clone()))?;
        let mut priced = Priced::new(0.0, Exposure::Foreign { asset: factor, currency, amount: money });
        priced.exposures.push(Exposure::Linear { factor: currency, amount: -money });
        Ok(Priced { price, ..priced })
    }

    fn as_cleared(&self) -> Option<&dyn Cleared> {
        Some(self)
    }

    fn last_day(&self) -> Option<Date> {
        self.expiry
    }

    fn subject(&self) -> Option<Symbol> {
        Some(self.holding.symbol.clone())
    }

    fn claim(&self) -> Claim<'_> {
        Claim::OnPrice
    }

    fn equity(&self, securities: &Securities) -> Option<&Symbol> {
        self.holding.equity(securities)
    }

    fn notional(&self, priced: &Priced) -> Option<Notional> {
        Some(Notional::Price(priced.main_exposure()))
    }

    fn is_quoted(&self) -> bool {
        self.holding.price.is_some()
    }

    fn income(&self, _: &mut Quotes, _: &Accrual) -> Result<f64> {
        Ok(0.0)
    }
}

impl Cleared for Future {
    fn trade(&self, _: &Quotes) -> Trade {
        Trade::Future(self.holding.symbol.clone())
    }

    fn start_day(&self) -> usize {
        USUAL_START_DAY
    }

    fn close_out(&self, priced: &Priced, quotes: &mut Quotes, unwinding: &mut Unwinding) -> Result<()> {
        if let Some(expiry) = self.expiry {
            unwinding.end_by(quotes.days_to(expiry));
        }
        unwinding.settle_daily(priced);
        Ok(())
    }
}

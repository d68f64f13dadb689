//! A sized holding of something with a price series: what shares, futures and loans have in common.

use super::fields::{Size, positive, required};
use super::{DataRequirements, Quotes};
use crate::error::{Error, Result, require};
use crate::market::{Factor, FactorId, Symbol};
use crate::message;
use crate::securities::{Currency, Securities, SecurityType};

#[derive(Clone, Debug)]
pub(super) struct PriceHolding {
    pub symbol: Symbol,
    pub factor: Factor,
    pub size: Size,
    /// The price on the snapshot's date, in place of the stored one.
    pub price: Option<f64>,
}

/// A holding on one date.
pub(super) struct MoneyAtRisk {
    pub factor: FactorId,
    pub money: f64,
    /// Looked up only for a quantity.
    pub price: Option<f64>,
}

impl PriceHolding {
    pub fn new(
        symbol: Option<Symbol>,
        quantity: Option<f64>,
        notional: Option<f64>,
        factor: Option<Symbol>,
    ) -> Result<Self> {
        Ok(Self::of(required(symbol, "symbol")?, Size::new(quantity, notional)?, factor))
    }

    pub fn of(symbol: Symbol, size: Size, factor: Option<Symbol>) -> Self {
        Self { factor: Factor::Price(factor.unwrap_or_else(|| symbol.clone())), symbol, size, price: None }
    }

    pub fn at_price(self, price: Option<f64>) -> Result<Self> {
        require!(
            price.is_none() || matches!(self.size, Size::Quantity(_)),
            "price",
            price_with_notional,
            "`price` goes with `quantity`, and this is sized in money; remove `price`",
            "`price` acompanha `quantity`, e a posição é dada em valor financeiro; remova `price`",
        );
        Ok(Self { price: positive(price, "price")?, ..self })
    }

    /// Refuses what a contract on shares would misread: a price in a foreign currency, or in a future's points.
    pub fn check_is_share(&self, securities: &Securities) -> Result<()> {
        self.check_in_reais(securities)?;
        if securities.get(&self.symbol).is_some_and(|security| security.is_future() && !security.is_root()) {
            return Err(Error::not_applicable(message!(
                share_contract_on_future,
                "{symbol} is a future in the security master, and this type is for shares; remove `type`",
                "{symbol} é um futuro no cadastro de ativos, e este tipo vale para ações; remova `type`",
                symbol = self.symbol,
            )));
        }
        Ok(())
    }

    pub fn check_in_reais(&self, securities: &Securities) -> Result<()> {
        let Some(exchange_rate) = quoted_abroad(&self.symbol, securities) else { return Ok(()) };
        Err(Error::not_applicable(message!(
            only_spot_converts,
            "{symbol} is quoted in a foreign currency, and only a `spot` is converted by {exchange_rate}; give its \
             exposure as a `spot`",
            "{symbol} é cotado em moeda estrangeira, e só um `spot` é convertido por {exchange_rate}; informe sua \
             exposição como `spot`",
            symbol = self.symbol,
            exchange_rate,
        )))
    }

    /// Its symbol, if both that and whatever moves it are equities.
    pub fn equity(&self, securities: &Securities) -> Option<&Symbol> {
        let is_equity = |symbol| securities.class(symbol).is_equity();
        if is_equity(&self.symbol) && self.factor.series().is_some_and(is_equity) { Some(&self.symbol) } else { None }
    }

    /// Whether a series other than its own moves it in scenarios.
    pub fn follows_another(&self) -> bool {
        self.factor.series() != Some(&self.symbol)
    }

    pub fn requirements(&self, requirements: &mut DataRequirements) {
        requirements.factors.push(self.factor.clone());
        if self.follows_another() {
            requirements.quotes.push(self.symbol.clone());
        }
    }

    /// A given price is carried on by a series' moves, whatever that series' level is.
    fn price_today(&self, quotes: &mut Quotes) -> Result<f64> {
        let Some(given) = self.price else { return quotes.price(&self.symbol) };
        let Some(since) = quotes.quoted_on.filter(|&date| date < quotes.market_date) else { return Ok(given) };
        let mut names = [&self.symbol].into_iter().chain(self.factor.series());
        if let Some(growth) = names.find_map(|name| quotes.growth_since(name, since)) {
            return Ok(given * growth);
        }
        let message = message!(
            price_used_unchanged,
            "the price of {symbol} on {since} is used unchanged, since no series has a value by then",
            "o preço de {symbol} em {since} é usado sem alteração, pois nenhuma série tem valor até essa data",
            symbol = self.symbol,
            since,
        );
        quotes.warnings.add("fixed_quote", message);
        Ok(given)
    }

    /// `unit` gives the money that one point of price is worth, for one share or contract.
    pub fn exposure(&self, quotes: &mut Quotes, unit: impl FnOnce(&mut Quotes) -> Result<f64>) -> Result<MoneyAtRisk> {
        match self.size {
            Size::Notional(money) => Ok(MoneyAtRisk { factor: quotes.factor(&self.factor)?, money, price: None }),
            Size::Quantity(quantity) => {
                let price = self.price_today(quotes)?;
                let money = quantity * quotes.split_ratio(&self.symbol) * price * unit(quotes)?;
                Ok(MoneyAtRisk { factor: quotes.factor(&self.factor)?, money, price: Some(price) })
            }
        }
    }
}

/// The exchange rate of an asset that the security master has in a foreign currency. A pair such as EURUSD is left as
/// the position gives it.
pub(super) fn quoted_abroad(symbol: &Symbol, securities: &Securities) -> Option<Symbol> {
    let security = securities.get(symbol)?;
    if security.kind.is_some_and(|kind| kind != SecurityType::Spot) || security.base_currency.is_some() {
        return None;
    }
    security.currency.filter(|&currency| currency != Currency::BRL).map(Currency::exchange_rate)
}

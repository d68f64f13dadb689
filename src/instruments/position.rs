//! A position as users write it, and the checks on its fields.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::cash::Cash;
use super::contract::{self, AssetClass};
use super::future::Future;
use super::spot::Spot;
use super::{Instrument, Needs, Quotes};
use crate::error::{Error, Result, require};
use crate::json::{self, Map, given};
use crate::market::{Factor, FactorId, Symbol};

/// No book is this large, and the bound keeps every sum of squares finite.
const LARGEST_AMOUNT: f64 = 1e18;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum PositionType {
    #[default]
    Spot,
    Cash,
    Future,
}

/// One line of a book. `type` decides which other fields apply; the rest are refused. Sizes are signed.
#[serde_with::skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields, expecting = "a position, as an object")]
pub struct Position {
    /// Your own label, repeated in replies.
    pub id: Option<String>,
    /// Labels to group by, such as `{"desk": "equities"}`.
    #[serde(default, skip_serializing_if = "Map::is_empty")]
    #[schema(value_type = BTreeMap<String, String>)]
    pub tags: Map<String, String>,
    /// `spot` by default.
    #[serde(rename = "type")]
    pub kind: Option<PositionType>,
    /// The series that gives the price.
    pub symbol: Option<Symbol>,
    /// Units held, constant through time; negative for a short.
    pub quantity: Option<f64>,
    /// Money held in the portfolio's currency, constant through time; negative for a short.
    pub notional: Option<f64>,
    /// The series or scenario factor that moves the position; its symbol by default.
    pub factor: Option<Symbol>,
    /// For a foreign asset: the series of portfolio currency per foreign unit.
    pub currency: Option<Symbol>,
    /// Money per point of price, for one contract.
    pub multiplier: Option<f64>,
}

impl Position {
    /// Each type takes the fields that it uses, and whatever is left over is refused.
    pub(super) fn into_instrument(mut self) -> Result<Box<dyn Instrument>> {
        let kind = self.kind.unwrap_or_default();
        let instrument: Box<dyn Instrument> = match kind {
            PositionType::Spot => Box::new(Spot::new(&mut self)?),
            PositionType::Cash => Box::new(Cash::new(&mut self)?),
            PositionType::Future => Box::new(Future::new(&mut self)?),
        };
        match given!(self, symbol, quantity, notional, factor, currency, multiplier).next() {
            None => Ok(instrument),
            Some(field) => {
                let kind = json::name_of(&kind);
                Err(Error::invalid(format!("a position of type `{kind}` has no `{field}`; remove it, or set `type`"))
                    .at(field))
            }
        }
    }

    /// The best name for a position that failed its checks.
    pub(super) fn rough_name(&self) -> Option<&str> {
        self.id.as_deref().or(self.symbol.as_deref())
    }
}

pub(super) fn required<T>(field: &mut Option<T>, name: &str) -> Result<T> {
    field.take().ok_or_else(|| Error::invalid(format!("`{name}` is missing; add it")).at(name))
}

pub fn amount(value: f64, name: &str) -> Result<f64> {
    require!(value.abs() <= LARGEST_AMOUNT, name, "`{name}` is {value:e}, beyond ±{LARGEST_AMOUNT:e}; check its unit");
    Ok(value)
}

pub(super) fn positive(field: &mut Option<f64>, name: &str) -> Result<Option<f64>> {
    let Some(value) = field.take() else { return Ok(None) };
    require!(
        value >= 1.0 / LARGEST_AMOUNT,
        name,
        "`{name}` is {value}; it must be positive (a short has a negative size instead)"
    );
    amount(value, name).map(Some)
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Size {
    Quantity(f64),
    Notional(f64),
}

/// A sized holding of something with a price series: what shares, futures and loans have in common.
#[derive(Clone, Debug)]
pub(super) struct Stake {
    pub symbol: Symbol,
    pub factor: Factor,
    pub size: Size,
}

impl Stake {
    pub fn new(position: &mut Position) -> Result<Self> {
        let symbol = required(&mut position.symbol, "symbol")?;
        let size = match (position.quantity.take(), position.notional.take()) {
            (Some(quantity), None) => Size::Quantity(amount(quantity, "quantity")?),
            (None, Some(notional)) => Size::Notional(amount(notional, "notional")?),
            (Some(_), Some(_)) => {
                return Err(Error::invalid("`quantity` and `notional` are both given; keep one").at("notional"));
            }
            (None, None) => {
                return Err(Error::invalid("there is no size; give `quantity` or `notional`").at("quantity"));
            }
        };
        Ok(Self { factor: Factor::Price(position.factor.take().unwrap_or_else(|| symbol.clone())), symbol, size })
    }

    /// Any price is taken to be a share's or an index's, unless its code says that it is not.
    pub fn equity(&self) -> Option<&Symbol> {
        Some(&self.symbol).filter(|symbol| contract::asset_class(symbol) == AssetClass::Equity)
    }

    pub fn needs(&self, needs: &mut Needs) {
        needs.factors.push(self.factor.clone());
        if self.symbol != *self.factor.source() {
            needs.quotes.push(self.symbol.clone());
        }
    }

    /// The money at stake and the factor that moves it. `unit` converts a quantity's worth into money.
    pub fn exposure(
        &self,
        quotes: &mut Quotes,
        unit: impl FnOnce(&mut Quotes) -> Result<f64>,
    ) -> Result<(FactorId, f64)> {
        let money = match self.size {
            Size::Notional(money) => money,
            Size::Quantity(quantity) => quantity * quotes.price(&self.symbol)? * unit(quotes)?,
        };
        Ok((quotes.factor(&self.factor)?, money))
    }
}

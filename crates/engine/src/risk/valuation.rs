//! Prices, values and sensitivities on one date.

use std::collections::BTreeMap;

use serde::Serialize;
use utoipa::ToSchema;

use super::gaps::{Coverage, Reach};
use super::{MarketEnvironment, PricedBook, finite};
use crate::error::{Result, Warnings};
use crate::instruments::{Book, CreditFigures, Exposure, Greeks, Holding, Priced};
use crate::market::{Date, DayCount, Factor, FactorId, Moves, Name, Symbol};
use crate::securities::{Currency, Master, Securities};

const BASIS_POINT: f64 = 1e-4;

#[derive(Serialize, ToSchema)]
pub struct Valuation {
    pub market_value: f64,
    /// Half the difference of the values with every rate one basis point higher and lower.
    pub pvbp: f64,
    #[serde(flatten)]
    durations: Durations,
    /// The date that terms are counted from.
    valuation_date: Date,
    /// The last date with data on or before `as_of`.
    market_date: Date,
    /// Positions in order, then collateral.
    positions: Vec<ValuedPosition>,
    /// What is under the quotas of stored funds, at the book's share. The quotas' own lines already count it.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    look_through: Vec<ValuedPosition>,
    pub coverage: Coverage,
    /// By risk factor, with the PVBP of each vertex.
    exposures: Vec<FactorExposure>,
    /// The open position in each foreign currency.
    currencies: Vec<OpenPosition>,
}

/// Given where there are discounted payments and a value to set them against.
#[serde_with::skip_serializing_none]
#[derive(Serialize, ToSchema)]
struct Durations {
    /// Macaulay's, in years of 252 business days.
    duration: Option<f64>,
    /// The share of value lost for a rise of 1.00 in rates.
    modified_duration: Option<f64>,
}

#[serde_with::skip_serializing_none]
#[derive(Serialize, ToSchema)]
struct ValuedPosition {
    /// In `look_through`: the fund that holds it.
    fund: Option<Name>,
    id: Option<String>,
    name: String,
    /// Of one unit, as the market rounds it; absent for a position sized in money.
    price: Option<f64>,
    value: f64,
    pvbp: f64,
    /// The yield.
    rate: Option<f64>,
    #[serde(flatten)]
    durations: Durations,
    volatility: Option<f64>,
    #[serde(flatten)]
    credit: Option<CreditFigures>,
    #[serde(flatten)]
    greeks: Option<Greeks>,
}

#[serde_with::skip_serializing_none]
#[derive(Serialize, ToSchema)]
struct FactorExposure {
    factor: Factor,
    /// The P&L for a move of 1.00, to first order: for a price, the money at stake.
    exposure: f64,
    /// For a rate.
    pvbp: Option<f64>,
}

#[serde_with::skip_serializing_none]
#[derive(Serialize, ToSchema)]
struct OpenPosition {
    /// Such as `USD`, or the name of the exchange-rate series where that does not tell.
    currency: String,
    /// In the portfolio's currency.
    exposure: f64,
    /// In the foreign currency, where its price is known.
    amount: Option<f64>,
}

pub fn value(book: &Book, environment: &MarketEnvironment, as_of: Date, warnings: &mut Warnings) -> Result<Valuation> {
    let history = environment.as_of(book, as_of)?;
    let priced_book = PricedBook::without_history(book, &history, as_of, warnings)?;
    let parallel_shift = basis_point_shifts(&priced_book, &priced_book.factors_where(Factor::is_rate));
    let market_value = priced_book.market_value();
    let total_pvbp = pvbp(&priced_book, &priced_book.exposures, &parallel_shift)?;

    let mut positions = Vec::with_capacity(book.holdings.len());
    for (holding, priced) in book.holdings.iter().zip(&priced_book.positions) {
        let position_pvbp = pvbp(&priced_book, &priced.exposures, &parallel_shift)?;
        positions.push(ValuedPosition::new(holding, priced, position_pvbp, &history.factors));
    }

    book.add_what_is_under(&mut positions, |position| &mut position.value);
    book.add_what_is_under(&mut positions, |position| &mut position.pvbp);
    let look_through = book.split_off_under(&mut positions);

    let mut by_factor = BTreeMap::<FactorId, f64>::new();
    for (factor, sensitivity) in priced_book.exposures.iter().flat_map(Exposure::sensitivities) {
        *by_factor.entry(factor).or_default() += sensitivity;
    }
    let mut exposures = Vec::with_capacity(by_factor.len());
    for (&id, &exposure) in &by_factor {
        let factor = history.factors[id].clone();
        let factor_pvbp = if factor.is_rate() {
            Some(pvbp(&priced_book, &priced_book.exposures, &basis_point_shifts(&priced_book, &[id]))?)
        } else {
            None
        };
        exposures.push(FactorExposure { factor, exposure, pvbp: factor_pvbp });
    }

    Ok(Valuation {
        market_value,
        pvbp: total_pvbp,
        durations: Durations::new(&priced_book.exposures, total_pvbp, market_value, &history.factors),
        valuation_date: priced_book.date,
        market_date: priced_book.market_date(),
        positions,
        look_through,
        coverage: Coverage::of(book, &priced_book, Reach::Today),
        exposures,
        currencies: open_positions(&priced_book, &book.securities, &by_factor),
    })
}

/// Two scenarios: some rates one basis point higher, and the same rates one basis point lower.
fn basis_point_shifts(priced_book: &PricedBook, rates: &[FactorId]) -> Moves<'static> {
    let mut moves = Moves::unshocked(priced_book.history.factors.len(), 2);
    for &rate in rates {
        moves.set(rate, &[BASIS_POINT, -BASIS_POINT][..]);
    }
    moves
}

/// The central difference over the two scenarios of [`basis_point_shifts`].
fn pvbp(priced_book: &PricedBook, exposures: &[Exposure], shifts: &Moves) -> Result<f64> {
    let losses = priced_book.losses(exposures, shifts)?;
    Ok((losses[1] - losses[0]) / 2.0)
}

impl ValuedPosition {
    fn new(holding: &Holding, priced: &Priced, pvbp: f64, factors: &[Factor]) -> Self {
        let option = priced.exposures.iter().find_map(Exposure::as_option);
        let payments = if priced.is_net { &[] } else { priced.exposures.as_slice() };
        Self {
            fund: holding.fund(),
            id: holding.id.clone(),
            name: holding.instrument.name(),
            price: priced.price,
            // Adding zero turns -0.0 into 0.0.
            value: priced.value + 0.0,
            pvbp,
            rate: priced.rate,
            durations: Durations::new(payments, pvbp, priced.mark.unwrap_or(priced.value), factors),
            credit: priced.credit.as_deref().copied(),
            volatility: option.map(|option| option.terms.volatility),
            greeks: option.map(|option| option.greeks()),
        }
    }
}

impl Durations {
    fn new(exposures: &[Exposure], pvbp: f64, value: f64, factors: &[Factor]) -> Self {
        let mut has_payments = false;
        let mut time_weighted_value = 0.0;
        for exposure in exposures {
            if let Exposure::Discounted(payment) = exposure {
                has_payments = true;
                // A floater's terms count for its spread, and not for rates.
                if factors[payment.term.near].is_rate() {
                    time_weighted_value +=
                        payment.present_value * payment.term.days / DayCount::Business252.days_per_year();
                }
            }
        }
        if !has_payments {
            return Self { duration: None, modified_duration: None };
        }
        let over_value = |amount: f64| finite(amount / value + 0.0);
        Self { duration: over_value(time_weighted_value), modified_duration: over_value(-pvbp / BASIS_POINT) }
    }
}

/// A factor is a currency if the security master says so, or if some position converts through it.
fn open_positions(
    priced_book: &PricedBook,
    securities: &Securities,
    by_factor: &BTreeMap<FactorId, f64>,
) -> Vec<OpenPosition> {
    let history = priced_book.history;
    let converts = |id: FactorId| priced_book.exposures.iter().any(|exposure| exposure.currency() == Some(id));
    let mut by_currency = BTreeMap::<String, OpenPosition>::new();
    for (&id, exposure) in by_factor {
        let Factor::Price(symbol) = &history.factors[id] else { continue };
        let (currency, units) = match priced_currency(symbol, securities) {
            Some((currency, units)) => (currency.to_string(), units),
            None if converts(id) => (symbol.to_string(), Some(1.0)),
            None => continue,
        };
        let last_price = history.market.series.get(symbol).and_then(|series| series.last_by(priced_book.market_date()));
        let empty = OpenPosition { currency: currency.clone(), exposure: 0.0, amount: Some(0.0) };
        let open = by_currency.entry(currency).or_insert(empty);
        open.exposure += exposure;
        open.amount = match (open.amount, last_price, units) {
            (Some(amount), Some((_, price)), Some(units)) => Some(amount + exposure / price * units),
            _ => None,
        };
    }
    by_currency.into_values().collect()
}

/// The currency that a series is the price of in reais, and how many units the price is for: B3 quotes the dollar per
/// thousand. That is unknown for a series such as `EUR`, which may hold the exchange rate or the future of that root.
fn priced_currency(symbol: &Symbol, securities: &Securities) -> Option<(Currency, Option<f64>)> {
    // A position can depend on an exchange rate that it does not name.
    let security = securities.get(symbol).cloned().or_else(|| Master::default().describe(symbol, Date::MAX))?;
    let currency = security.currency_in_reais()?;
    if security.is_root() && **symbol == currency.to_string() {
        return Some((currency, None));
    }
    Some((currency, security.base_units.or(Some(1.0))))
}

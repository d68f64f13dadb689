//! Curves as users send and read them.

use cerne_engine::error::{Error, Result, excerpt, require};
use cerne_engine::instruments::bootstrap::{self, BondQuote};
use cerne_engine::json::Map;
use cerne_engine::market::{Curve, CurveBasis, CurveName, Date, LONGEST_TERM, Market, Symbol};
use cerne_engine::message;
use cerne_engine::risk::stress::policy::{self, Forward};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::service::runtime::Service;
use crate::store::{CurveSummary, Version};

/// One date's curve: give its terms with `rates`, or the `di1` or `bonds` to bootstrap it from.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields, expecting = "a curve, as an object")]
pub struct CurveData {
    /// How `rates` compound and count days; `exponential_252` by default.
    basis: Option<CurveBasis>,
    /// The terms, on a basis of 252 days.
    business_days: Option<Vec<u32>>,
    /// The terms, on a basis of 360 days.
    calendar_days: Option<Vec<u32>>,
    /// Annual fractions.
    rates: Option<Vec<f64>>,
    /// Each contract's PU, such as `{"DI1F27": 76828.74}`.
    #[schema(value_type = Option<BTreeMap<String, f64>>)]
    di1: Option<Map<Symbol, f64>>,
    bonds: Option<Vec<BondQuote>>,
}

impl CurveData {
    pub(super) fn check(self, date: Date) -> Result<Curve> {
        let basis = self.basis.unwrap_or(CurveBasis::STANDARD);
        require!(
            basis == CurveBasis::STANDARD || self.di1.is_none() && self.bonds.is_none(),
            "basis",
            bootstrapped_curve_with_basis,
            "a curve from `di1` or `bonds` is on `exponential_252`; remove `basis`",
            "uma curva de `di1` ou de `bonds` usa `exponential_252`; remova `basis`",
        );
        let terms = terms_in_days_of(basis, self.business_days, self.calendar_days)?;
        match (terms, self.rates, self.di1, self.bonds) {
            (Some(days), Some(rates), None, None) => {
                require!(
                    days.len() == rates.len(),
                    "rates",
                    curve_terms_and_rates_differ,
                    "there are {terms} terms and {rates} rates; give one rate for each",
                    "há {terms} prazos e {rates} taxas; informe uma taxa para cada prazo",
                    terms = days.len(),
                    rates = rates.len(),
                );
                Curve::with_basis(date, basis, days.into_iter().zip(rates).collect())
            }
            (None, None, Some(prices), None) => bootstrap::from_di1(date, prices.0).map_err(|error| error.at("di1")),
            (None, None, None, Some(bonds)) => {
                require!(
                    bonds.len() <= 200,
                    "bonds",
                    too_many_curve_bonds,
                    "there are {count} bonds; give at most 200",
                    "há {count} títulos; informe no máximo 200",
                    count = bonds.len()
                );
                bootstrap::from_bonds(date, &bonds).map_err(|error| error.at("bonds"))
            }
            _ => Err(Error::invalid(message!(
                curve_source_unclear,
                "give `{terms}` with `rates`, or else `di1`, or else `bonds`",
                "informe `{terms}` com `rates`, ou então `di1`, ou então `bonds`",
                terms = basis.day_count.field(),
            ))),
        }
    }
}

/// The terms in the days that a basis counts. Those in the other days are refused, as they would be misread.
fn terms_in_days_of(
    basis: CurveBasis,
    business_days: Option<Vec<u32>>,
    calendar_days: Option<Vec<u32>>,
) -> Result<Option<Vec<u32>>> {
    let (own, other, other_field) = if basis.day_count.counts_business_days() {
        (business_days, calendar_days, "calendar_days")
    } else {
        (calendar_days, business_days, "business_days")
    };
    require!(
        other.is_none(),
        other_field,
        curve_terms_in_other_days,
        "the basis `{basis}` does not count `{other_field}`; give `{own_field}`, or set `basis`",
        "a convenção `{basis}` não conta `{other_field}`; informe `{own_field}` ou ajuste `basis`",
        basis = basis.to_string(),
        other_field,
        own_field = basis.day_count.field(),
    );
    Ok(own)
}

#[derive(Serialize, ToSchema)]
pub struct CurveList {
    curves: Vec<CurveSummary>,
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct CurveQuery {
    /// The last curve on or before this date; by default the latest.
    date: Option<Date>,
    /// Terms to interpolate, separated by commas; by default the curve's own points.
    #[param(example = "21,252")]
    business_days: Option<String>,
    /// The curve as it stood at this version of the data.
    #[param(value_type = Option<i64>)]
    version: Option<Version>,
}

#[derive(Serialize, ToSchema)]
pub struct CurvePoints {
    name: CurveName,
    /// The curve's own date.
    date: Date,
    /// What `rates` are on.
    basis: CurveBasis,
    business_days: Vec<u32>,
    /// The same terms, for a basis that counts calendar days.
    #[serde(skip_serializing_if = "Option::is_none")]
    calendar_days: Option<Vec<u32>>,
    rates: Vec<f64>,
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct ForwardQuery {
    /// The last curve on or before this date; by default the latest.
    date: Option<Date>,
    /// The first day of each new rate (the day after COPOM decides), in order and separated by commas.
    #[param(example = "2002-10-24,2002-11-21,2002-12-19")]
    meetings: String,
}

#[derive(Serialize, ToSchema)]
pub struct Forwards {
    name: CurveName,
    /// The curve's own date.
    date: Date,
    /// From that date to the first meeting, and then between each pair.
    forwards: Vec<Forward>,
}

impl Service {
    pub async fn list_curves(&self) -> Result<CurveList> {
        Ok(CurveList { curves: self.store.list_curves().await? })
    }

    pub async fn curve(&self, name: CurveName, query: CurveQuery) -> Result<CurvePoints> {
        let (date, curve) = self.curve_on(name.clone(), query.date, query.version).await?;
        let business_days: Vec<u32> = match &query.business_days {
            Some(terms) => terms.split(',').map(parse_term).collect::<Result<_>>()?,
            None => curve.points().map(|(days, _)| days).collect(),
        };
        let points = match query.business_days {
            Some(_) => business_days.iter().map(|&days| curve.quoted_point(date, days)).collect(),
            None => curve.quoted_points(),
        };
        let (own_days, rates) = points.into_iter().unzip();
        let basis = curve.basis();
        let calendar_days = if basis.day_count.counts_business_days() { None } else { Some(own_days) };
        Ok(CurvePoints { name, date, basis, business_days, calendar_days, rates })
    }

    pub async fn forwards(&self, name: CurveName, query: ForwardQuery) -> Result<Forwards> {
        let meetings: Vec<Date> = query.meetings.split(',').map(|date| date.trim().parse()).collect::<Result<_>>()?;
        let (date, curve) = self.curve_on(name.clone(), query.date, None).await?;
        Ok(Forwards { name, date, forwards: policy::forwards(&curve, date, &meetings)? })
    }

    async fn curve_on(&self, name: CurveName, date: Option<Date>, version: Option<Version>) -> Result<(Date, Curve)> {
        self.with_data(move |data| {
            let mut market = Market::default();
            data.at_version(version)?.load_curves([&name], &mut market)?;
            let history = market.curve(&name).map_err(|error| Error::not_found(error.message))?;
            match history.last_by(date.unwrap_or(data.today())) {
                Some((date, curve)) => Ok((date, curve.clone())),
                None => Err(Error::not_found(message!(
                    date_before_stored_curve,
                    "the curve {name} starts on {first}; ask for a later date",
                    "a curva {name} começa em {first}; peça uma data posterior",
                    name,
                    first = history.dates[0],
                ))),
            }
        })
        .await
    }
}

/// A term in business days.
fn parse_term(term: &str) -> Result<u32> {
    match term.trim().parse() {
        Ok(days @ 1..=LONGEST_TERM) => Ok(days),
        _ => Err(Error::invalid(message!(
            queried_term_out_of_range,
            "`business_days` has {term}; give whole numbers from 1 to {longest}",
            "`business_days` contém {term}; informe números inteiros de 1 a {longest}",
            term = excerpt(term),
            longest = LONGEST_TERM,
        ))),
    }
}

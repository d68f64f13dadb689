//! `POST /capital-requirement`: Basel capital by the standardised or the internal approach.

use std::sync::Arc;

use cerne_engine::error::{Error, Result, require};
use cerne_engine::instruments::DataRequirements;
use cerne_engine::json::{self, Fields, given};
use cerne_engine::limits::ModelLimits;
use cerne_engine::market::Date;
use cerne_engine::message;
use cerne_engine::risk::capital::{Approach, Capital, HOLDING_DAYS, Internal, Standardised, StressPeriod};
use cerne_engine::risk::gaps::{Coverage, Needs, Reach};
use cerne_engine::risk::var::{self, Model, ModelSpec};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::calculation::{Calculation, RunInfo, Subject};
use crate::service::data::book_request::{AsOf, BookParameters, BookRequest, LoadedBook};
use crate::service::data::date_range::date_range;
use crate::service::data::gaps::{all_measurable, fill_gaps};
use crate::service::runtime::VersionedData;

#[derive(Deserialize, ToSchema)]
pub struct CapitalRequest {
    #[serde(flatten)]
    book: BookRequest,
    #[serde(flatten)]
    date: AsOf,
    #[serde(flatten)]
    options: CapitalOptions,
}

#[derive(Clone, Copy, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = Approach)]
enum ApproachName {
    #[serde(alias = "standardized")]
    Standardised,
    Internal,
}

#[serde_with::skip_serializing_none]
#[derive(Serialize, Deserialize, ToSchema)]
struct CapitalOptions {
    approach: ApproachName,
    /// Standardised: the rate on the gross position; 0.08 by default.
    specific_rate: Option<f64>,
    /// Standardised: the rate on the net position; 0.08 by default.
    general_rate: Option<f64>,
    /// Internal: the VaR model, always at 99% and ten days.
    model: Option<ModelSpec>,
    /// Internal: the multiple of the average VaR; 3 by default.
    multiplier: Option<f64>,
    /// Internal: add the traffic light's plus factor to the multiplier.
    plus_factor: Option<bool>,
    /// Internal: add a second charge on stressed VaR. A `stress_period` implies it.
    stressed_var: Option<bool>,
    stress_period: Option<StressPeriod>,
    /// Also test the capital against the ten-day losses that end on these dates.
    backtest: Option<DateRange>,
}

#[derive(Clone, Copy, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct DateRange {
    pub from: Date,
    pub to: Date,
}

#[derive(Serialize, ToSchema)]
pub struct CapitalReport {
    #[serde(flatten)]
    capital: Capital,
    #[serde(skip_serializing_if = "Option::is_none")]
    coverage: Option<Coverage>,
    parameters: CapitalParameters,
    #[serde(flatten)]
    run_info: RunInfo,
}

#[derive(Serialize, ToSchema)]
struct CapitalParameters {
    #[serde(flatten)]
    options: CapitalOptions,
    #[serde(flatten)]
    book: BookParameters,
}

impl CapitalOptions {
    /// Fills in the defaults, for the reply to repeat.
    fn check(&mut self, limits: &ModelLimits) -> Result<Approach> {
        let unused = match self.approach {
            ApproachName::Standardised => {
                given!(self, model, multiplier, plus_factor, stressed_var, stress_period).next()
            }
            ApproachName::Internal => given!(self, specific_rate, general_rate).next(),
        };
        if let Some(field) = unused {
            let message = message!(
                field_unused_by_approach,
                "the {approach} approach does not use `{field}`; remove it",
                "a abordagem `{approach}` não usa `{field}`; remova o campo",
                approach = json::name_of(&self.approach),
                field,
            );
            return Err(Error::invalid(message).at(field));
        }
        Ok(match self.approach {
            ApproachName::Standardised => Approach::Standardised(Standardised {
                specific_rate: rate_or_default(&mut self.specific_rate, "specific_rate")?,
                general_rate: rate_or_default(&mut self.general_rate, "general_rate")?,
            }),
            ApproachName::Internal => Approach::Internal(self.internal(limits)?.into()),
        })
    }

    fn internal(&mut self, limits: &ModelLimits) -> Result<Internal> {
        let model = Model::fixed_by("Basel", (0.99, HOLDING_DAYS), self.model.take().unwrap_or_default(), limits)?;
        self.model = Some(model.parameters.clone());

        let multiplier = *self.multiplier.get_or_insert(3.0);
        require!(
            multiplier > 0.0 && multiplier <= 100.0,
            "multiplier",
            capital_multiplier_out_of_range,
            "`multiplier` is {multiplier}; give one up to 100, such as 3",
            "`multiplier` é {multiplier}; informe um multiplicador até 100, como 3",
            multiplier,
        );
        let is_stressed = *self.stressed_var.get_or_insert(self.stress_period.is_some());
        require!(
            is_stressed || self.stress_period.is_none(),
            "stress_period",
            stress_period_without_stressed_var,
            "`stressed_var` is false; remove it or `stress_period`",
            "`stressed_var` é false; remova esse campo ou `stress_period`",
        );
        let stress = if is_stressed { Some(self.stress_period.unwrap_or_default()) } else { None };
        // The plus factor comes from a backtest of the same model at one day.
        let has_plus_factor = *self.plus_factor.get_or_insert(false);
        let daily = if has_plus_factor { Some(model.daily()?) } else { None };
        Ok(Internal { model, multiplier, daily, stress })
    }
}

/// A rate of the standardised approach, which is filled in as 8% if it was not given.
fn rate_or_default(given: &mut Option<f64>, field: &str) -> Result<f64> {
    let rate = *given.get_or_insert(0.08);
    require!(
        (0.0..=1.0).contains(&rate),
        field,
        capital_rate_out_of_range,
        "`{field}` is {rate}; give a fraction, such as 0.08 for 8%",
        "`{field}` é {rate}; informe uma fração, como 0.08 para 8%",
        field,
        rate,
    );
    Ok(rate)
}

impl Calculation for CapitalRequest {
    type Report = CapitalReport;

    fn read(fields: &mut Fields) -> Result<Self> {
        Ok(Self { book: fields.take()?, date: fields.take()?, options: fields.take()? })
    }

    fn run(self, data: &VersionedData, mut run_info: RunInfo) -> Result<(CapitalReport, Subject)> {
        let Self { book: mut request, date, mut options } = self;
        let approach = options.check(&data.limits().models())?;
        let benchmarks = options.model.iter().filter_map(|model| model.benchmark.clone()).collect();
        let extra = DataRequirements { quotes: benchmarks, ..DataRequirements::default() };
        let loaded = request.load(data, date.as_of, extra)?;
        let needs = match &approach {
            Approach::Internal(internal) => Needs::Moves(internal.model.least_depth()),
            Approach::Standardised(_) => Needs::Price,
        };
        let book = loaded.measurable(&loaded.book, needs);
        let LoadedBook { mut environment, parameters, .. } = loaded;
        let as_of = parameters.as_of;
        if let Some(DateRange { from, to }) = options.backtest {
            date_range(Some(from), Some(to)).map_err(|error| error.at("backtest"))?;
            // With no `as_of` given, the backtest may run to the end of the data.
            let ends_in_time = to <= as_of || date.as_of.is_none();
            require!(
                from <= as_of && ends_in_time,
                "backtest",
                capital_backtest_past_as_of,
                "the backtest runs from {from} to {to}, past `as_of` ({as_of}); end it by then",
                "o backtest vai de {from} a {to}, além de `as_of` ({as_of}); termine-o até essa data",
                from,
                to,
                as_of,
            );
        }

        let range = options.backtest.map(|range| (range.from, range.to));
        let dates = approach.dates(&book, &environment, as_of, options.backtest.map(|range| range.from))?;
        let span = (dates.first().copied().unwrap_or(as_of), as_of);
        let mut books = Vec::new();
        for held in request.books(data, span.0, as_of)? {
            data.load_for(&held.requirements(), &mut environment)?;
            let mut held = fill_gaps(data, held, &mut environment, span)?;
            // What the last book has borrowed is in the environment already, so only its notes tell of that.
            if !book.notes.is_empty() {
                Arc::make_mut(&mut held).notes.extend(book.notes.clone());
            }
            books.push(held);
        }
        let books = all_measurable(books, &environment, span, needs);
        let reach =
            if matches!(approach, Approach::Internal(_)) { Reach::Since(span.0.plus_days(-365)) } else { Reach::Today };
        let coverage = Coverage::on_date(&books[books.len() - 1], &environment, as_of, reach).ok();
        let capital = approach.capital(&books, &environment, (&dates, as_of), range, &mut run_info.warnings)?;

        if let Approach::Internal(internal) = approach {
            options.model = Some(var::resolve(internal.model, &book, &environment, as_of)?.parameters);
        }
        let subject = Subject::of(&parameters);
        let parameters = CapitalParameters { options, book: parameters };
        Ok((CapitalReport { capital, coverage, parameters, run_info }, subject))
    }
}

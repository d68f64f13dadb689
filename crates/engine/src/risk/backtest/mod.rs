//! Backtests: each day's VaR, made the day before, against that day's P&L.
//!
//! An exception, or hit, is a day whose loss is above VaR, and `p` is its probability under a right model.

mod coverage;
mod duration;
mod dynamic_quantile;
mod evaluation;
mod model_result;
mod own_model;
mod shortfall;
mod traffic_light;
mod verdict;

use std::cmp::Reverse;
use std::sync::Arc;

use rayon::prelude::*;
use serde::Serialize;
use utoipa::ToSchema;

pub use self::evaluation::{Evaluation, Observations, Periods};
pub use self::model_result::ModelResult;
use self::model_result::{Forecast, ForecastResult};
pub use self::own_model::traffic_light;
pub use self::traffic_light::{BASEL_DAYS, TrafficLight, plus_factor};
use super::rolling::{Reach, Step, Visit, daily_steps, evaluate_in_runs, with_first_date};
use super::var::{Estimator, Model, Screen};
use super::{MarketEnvironment, PricedBook, Pricing};
use crate::error::{Code, Error, Result, Warnings};
use crate::instruments::Book;
use crate::market::{Date, History, Symbol};
use crate::message;

/// How many days are screened together. Their windows are nearly the same, so all but the first find theirs in cache.
const RUN: usize = 16;

#[derive(Serialize, ToSchema)]
pub struct Backtest {
    pub days: usize,
    pub dates: Vec<Date>,
    /// On each date: the book of the date before, under the move that happened.
    pub pnl: Vec<f64>,
    /// In request order.
    #[serde(serialize_with = "crate::json::in_parallel")]
    pub models: Vec<ModelResult>,
}

/// A day's P&L, and what each model had forecast for it.
struct DayResult {
    pnl: f64,
    /// In request order.
    forecasts: Vec<ForecastResult>,
}

pub fn run(
    books: &[Arc<Book>],
    environment: &MarketEnvironment,
    (from, to): (Date, Date),
    models: &[Model],
    periods: Periods,
    warnings: &mut Warnings,
) -> Result<Backtest> {
    let steps = daily_steps(books, environment, from, to, warnings)?;
    let days = forecast_days(books, environment, &steps, models, warnings)?;
    let dates: Vec<Date> = steps.iter().map(|step| step.until).collect();
    let pnl: Vec<f64> = days.iter().map(|day| day.pnl).collect();

    let evaluate_model = |(place, model): (usize, &Model)| {
        let explain = |step: &Step, error: Error| {
            let benchmark = model.parameters.benchmark.as_slice();
            with_first_date(step.blame(error), &books[step.book], environment, benchmark, model.least_depth() + 1)
        };
        let forecasts = days.iter().map(|day| &day.forecasts[place]);
        let mut result = ModelResult::new(model, &steps, forecasts, explain);
        result.evaluate(model, &dates, &pnl, periods);
        result
    };
    let mut results: Vec<ModelResult> = models.par_iter().enumerate().map(evaluate_model).collect();
    model_result::rank(&mut results);
    model_result::number_namesakes(&mut results);
    for (place, result) in results.iter().enumerate() {
        warnings.extend_about(format!("models[{place}] ({})", result.name), &result.warnings);
    }
    Ok(Backtest { days: dates.len(), dates, pnl, models: results })
}

/// Runs every model on every step. A range that starts too early for all the models is refused.
fn forecast_days(
    books: &[Arc<Book>],
    environment: &MarketEnvironment,
    steps: &[Step],
    models: &[Model],
    warnings: &mut Warnings,
) -> Result<Vec<DayResult>> {
    let benchmarks: Vec<Symbol> = models.iter().filter_map(|model| model.parameters.benchmark.clone()).collect();
    let depth = models.iter().map(Model::depth).max().unwrap_or(0);
    let pricing = Pricing::for_history(&environment.alignment);
    let reach = Reach { benchmarks: &benchmarks, depth, also: None, models, pricing: Some(pricing) };
    let lead = models.iter().map(Model::least_depth).max().unwrap_or(0) + 1;
    let suggest_start = |error| with_first_date(error, &books[steps[0].book], environment, &benchmarks, lead);

    // The longest windows and the deepest tails go first, so that the others can use their losses and their ranking.
    let mut order: Vec<usize> = (0..models.len()).collect();
    order.sort_by_key(|&place| Reverse((models[place].window, models[place].confidence.tail().to_bits())));

    let make_screens = |history: &History, steps: &[Step]| {
        let suits_book = || {
            let first =
                PricedBook::new(&books[steps[0].book], history, steps[0].as_of, pricing, &mut Warnings::default());
            first.is_ok_and(|priced| Screen::suits(&priced))
        };
        Screen::all(models, history, steps.len(), suits_book)
    };
    let forecast_run = |visits: &mut [Visit], screens: &Vec<Screen>| {
        let priced_books: Vec<&PricedBook> = visits.iter().map(|visit| &visit.day).collect();
        let estimators = Estimator::screened(&priced_books, &environment.progress, screens);
        let forecast = |(visit, estimator): (&Visit, Estimator)| {
            forecast_day(&books[visit.step.book], environment, visit, estimator, models, &order)
        };
        visits.iter().zip(estimators).map(forecast).collect()
    };
    let days = evaluate_in_runs(books, environment, steps, &reach, warnings, (RUN, make_screens), forecast_run)
        .map_err(suggest_start)?;
    environment.progress.check()?;

    match lack_of_history(&days[0], models) {
        Some(error) => Err(suggest_start(error).at("from")),
        None => Ok(days),
    }
}

fn forecast_day(
    book: &Book,
    environment: &MarketEnvironment,
    visit: &Visit,
    mut estimator: Estimator,
    models: &[Model],
    order: &[usize],
) -> Result<DayResult> {
    let mut forecasts = vec![Ok(Forecast::default()); models.len()];
    for &place in order {
        let model = &models[place];
        let pricing = model.pricing(&environment.alignment);
        forecasts[place] = if pricing == Pricing::for_history(&environment.alignment) {
            Forecast::new(&mut estimator, model, &visit.day)
        } else {
            // The book's warnings were gathered when it was priced for the day's P&L.
            let priced = PricedBook::new(book, visit.day.history, visit.step.as_of, pricing, &mut Warnings::default())?;
            Forecast::new(&mut Estimator::new(&priced, &environment.progress), model, &priced)
        };
    }
    Ok(DayResult { pnl: visit.day.pnl_until(visit.step.until)?, forecasts })
}

/// If no model has enough history on this day, the error of the one with the longest window.
fn lack_of_history(day: &DayResult, models: &[Model]) -> Option<Error> {
    let mut errors = Vec::new();
    for forecast in &day.forecasts {
        match forecast {
            Err(error) if error.code == Code::InsufficientHistory => errors.push(error),
            _ => return None,
        }
    }
    // Of equal windows, this takes the first.
    let place = (0..models.len()).min_by_key(|&place| Reverse(models[place].least_depth()))?;
    let subject = message!(longest_model, "models[{place}], the longest", "models[{place}], o de maior janela", place);
    Some(Error::clone(errors[place]).about(subject))
}

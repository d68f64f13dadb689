//! `POST /backtests`: models run over a range of dates, tested and ranked.

use cerne_engine::error::{Result, require};
use cerne_engine::instruments::DataRequirements;
use cerne_engine::json::Fields;
use cerne_engine::limits::at_most;
use cerne_engine::market::Date;
use cerne_engine::risk::backtest::{self, Backtest, Periods};
use cerne_engine::risk::gaps::{Coverage, Needs, Reach};
use cerne_engine::risk::var::{Model, ModelSpec};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use super::calculation::{Calculation, RunInfo, Subject};
use crate::limits::Limits;
use crate::service::data::book_request::{BookParameters, BookRequest};
use crate::service::data::date_range::date_range;
use crate::service::data::gaps::all_measurable;
use crate::service::runtime::VersionedData;

#[derive(Deserialize, ToSchema)]
pub struct BacktestRequest {
    #[serde(flatten)]
    book: BookRequest,
    #[serde(flatten)]
    options: BacktestOptions,
}

#[derive(Deserialize, ToSchema)]
struct BacktestOptions {
    /// The first date of P&L.
    from: Date,
    /// The last date of P&L.
    to: Date,
    /// Each with a horizon of one day. By default, the default model alone.
    models: Option<Vec<ModelSpec>>,
    periods: Option<Periods>,
}

#[derive(Serialize, ToSchema)]
pub struct BacktestReport {
    /// For `GET /backtests/{id}`; the same as `run_id`.
    #[serde(skip_serializing_if = "Option::is_none")]
    id: Option<Uuid>,
    #[serde(flatten)]
    backtest: Backtest,
    /// Of the last book, on the last date.
    #[serde(skip_serializing_if = "Option::is_none")]
    coverage: Option<Coverage>,
    parameters: BacktestParameters,
    #[serde(flatten)]
    run_info: RunInfo,
}

#[derive(Serialize, ToSchema)]
struct BacktestParameters {
    from: Date,
    to: Date,
    periods: Periods,
    models: Vec<ModelSpec>,
    #[serde(flatten)]
    book: BookParameters,
}

impl Calculation for BacktestRequest {
    type Report = BacktestReport;

    fn read(fields: &mut Fields) -> Result<Self> {
        Ok(Self { book: fields.take()?, options: fields.take()? })
    }

    fn run(mut self, data: &VersionedData, mut run_info: RunInfo) -> Result<(BacktestReport, Subject)> {
        let BacktestOptions { from, to, models, periods } = self.options;
        date_range(Some(from), Some(to))?;
        let models = check_models(models, data.limits())?;
        let periods = Periods::checked(periods)?;
        let benchmarks = models.iter().filter_map(|model| model.parameters.benchmark.clone()).collect();
        let extra = DataRequirements { quotes: benchmarks, ..DataRequirements::default() };
        let (books, environment) = self.book.load_range(data, from, to, extra)?;
        let needs = Needs::Moves(models.iter().map(Model::least_depth).max().unwrap_or_default());
        let books = all_measurable(books, &environment, (from, to), needs);

        let backtest = backtest::run(&books, &environment, (from, to), &models, periods, &mut run_info.warnings)?;
        let parameters = BacktestParameters {
            from,
            to,
            periods,
            models: backtest.models.iter().map(|model| model.parameters.clone()).collect(),
            book: self.book.parameters(&environment, &books[books.len() - 1], to),
        };
        let subject = Subject::of(&parameters.book);
        let coverage = Coverage::on_date(&books[books.len() - 1], &environment, to, Reach::Since(from)).ok();
        Ok((BacktestReport { id: run_info.run_id, backtest, coverage, parameters, run_info }, subject))
    }
}

fn check_models(specs: Option<Vec<ModelSpec>>, limits: &Limits) -> Result<Vec<Model>> {
    let specs = specs.unwrap_or_else(|| vec![ModelSpec::default()]);
    require!(
        !specs.is_empty(),
        "models",
        backtest_without_models,
        "`models` is empty; give at least one, such as {{\"method\": \"historical\"}}",
        "`models` está vazio; informe ao menos um modelo, como {{\"method\": \"historical\"}}",
    );
    at_most(specs.len(), limits.max_models, "`models`", "max-models").map_err(|error| error.at("models"))?;
    let mut models = Vec::new();
    for (index, spec) in specs.into_iter().enumerate() {
        let model = one_day_model(spec, limits)
            .map_err(|error| error.about(format!("models[{index}]")).at(index).at("models"))?;
        models.push(model);
    }
    Ok(models)
}

fn one_day_model(spec: ModelSpec, limits: &Limits) -> Result<Model> {
    let model = Model::new(spec, &limits.models())?;
    require!(
        model.horizon_days == 1,
        "horizon_days",
        backtest_horizon_not_one_day,
        "`horizon_days` is {days}, but a backtest compares VaR with one day's P&L; remove it",
        "`horizon_days` é {days}, mas o backtest compara o VaR com o resultado de um dia; remova o campo",
        days = model.horizon_days,
    );
    Ok(model)
}

//! One model's part of a backtest: its forecasts, their evaluation, and its place among the other models.

use serde::Serialize;
use utoipa::ToSchema;

use super::{Evaluation, Observations, Periods};
use crate::error::{Error, Result, Warning, Warnings};
use crate::market::Date;
use crate::message;
use crate::risk::PricedBook;
use crate::risk::rolling::Step;
use crate::risk::var::{Estimator, Model, ModelSpec};
use crate::risk::warning_counts::WarningCounts;

/// One model's figures for one day. There is one for every model and day, so what is rare is boxed.
#[derive(Clone, Default)]
pub(super) struct Forecast {
    pub var: f64,
    es: Option<f64>,
    warnings: Option<Box<Warnings>>,
    /// What `recommended` became on that day.
    resolved: Option<Box<ModelSpec>>,
}

pub(super) type ForecastResult = Result<Forecast, Box<Error>>;

impl Forecast {
    pub fn new(estimator: &mut Estimator, model: &Model, priced: &PricedBook) -> ForecastResult {
        let is_recommended = model.is_recommended();
        let model = &model.for_book(priced)?;
        let estimate = estimator.estimate(model, priced.index)?;
        let mut warnings = estimate.warnings;
        model.check_suits(priced, &mut warnings);
        // The book's own factors were checked when it was priced, but a benchmark was not.
        if model.parameters.benchmark.is_some() {
            let factors = model.factors(priced)?;
            let benchmark = &factors[priced.factors.len()..];
            priced.history.check_fresh(benchmark, priced.index, &mut warnings)?;
        }
        let warnings = if warnings.is_empty() { None } else { Some(Box::new(warnings)) };
        let resolved = is_recommended.then(|| Box::new(model.parameters.clone()));
        Ok(Self { var: estimate.var, es: estimate.es, warnings, resolved })
    }
}

/// A model's forecasts and their evaluation, or `error` if it could not run.
#[serde_with::skip_serializing_none]
#[derive(Serialize, ToSchema)]
pub struct ModelResult {
    pub(super) name: String,
    /// Of `recommended`: what it was on the last date.
    pub parameters: ModelSpec,
    error: Option<Error>,
    /// Among the models of this confidence: those that pass conditional coverage first, then by quantile loss.
    rank: Option<usize>,
    /// For each date: what `POST /var` gives as of the date before.
    var: Option<Vec<f64>>,
    expected_shortfall: Option<Vec<Option<f64>>>,
    #[serde(flatten)]
    evaluation: Option<Evaluation>,
    #[schema(value_type = Vec<Warning>)]
    pub(super) warnings: Warnings,
}

impl ModelResult {
    /// Gathers a forecast for each step. If any failed, the result is the first error, which `explain` puts in context.
    pub(super) fn new<'a>(
        model: &Model,
        steps: &[Step],
        forecasts: impl Iterator<Item = &'a ForecastResult> + Clone,
        explain: impl Fn(&Step, Error) -> Error,
    ) -> Self {
        let mut var = Vec::with_capacity(steps.len());
        let mut es = Vec::with_capacity(steps.len());
        let mut warning_counts = WarningCounts::default();
        for (step, forecast) in steps.iter().zip(forecasts.clone()) {
            let forecast = match forecast {
                Ok(forecast) => forecast,
                Err(error) => {
                    let how_often = message!(
                        model_fails_on_days,
                        "it fails on {failed} of {days} days, first",
                        "falha em {failed} de {days} dias; primeira falha",
                        failed = forecasts.filter(|forecast| forecast.is_err()).count(),
                        days = steps.len(),
                    );
                    return Self::failed(model, explain(step, Error::clone(error)).about(how_often));
                }
            };
            var.push(forecast.var);
            es.push(forecast.es);
            if let Some(warnings) = &forecast.warnings {
                warning_counts.add(step.as_of, warnings);
            }
        }
        let mut result = Self {
            var: Some(var),
            expected_shortfall: Some(es),
            warnings: warning_counts.finish(),
            ..Self::empty(model)
        };
        result.note_resolved(forecasts.filter_map(|forecast| forecast.as_ref().ok()?.resolved.as_deref()));
        result
    }

    /// Takes the parameters that `recommended` had on the last day, and warns if it had others before.
    fn note_resolved<'a>(&mut self, by_day: impl Iterator<Item = &'a ModelSpec> + Clone) {
        let Some(last) = by_day.clone().last() else { return };
        self.parameters = last.clone();
        let other_days = by_day.filter(|&resolved| resolved != last).count();
        if other_days > 0 {
            let message = message!(
                recommended_changes_in_range,
                "`parameters` are the last date's; on {other_days} other(s) `recommended` had another length of history",
                "`parameters` são os da última data; em {other_days} outra(s), `recommended` teve outro tamanho de histórico",
                other_days,
            );
            self.warnings.add("model_changed", message);
        }
    }

    fn failed(model: &Model, error: Error) -> Self {
        let mut warnings = Warnings::default();
        warnings.add("model_failed", error.message.clone());
        Self { error: Some(error), warnings, ..Self::empty(model) }
    }

    fn empty(model: &Model) -> Self {
        Self {
            name: model.name(),
            parameters: model.parameters.clone(),
            error: None,
            rank: None,
            var: None,
            expected_shortfall: None,
            evaluation: None,
            warnings: Warnings::default(),
        }
    }

    /// Tests the forecasts against the P&L, unless the model failed.
    pub(super) fn evaluate(&mut self, model: &Model, dates: &[Date], pnl: &[f64], periods: Periods) {
        let Some(var) = &self.var else { return };
        let Some(es_by_day) = &self.expected_shortfall else { return };
        // Expected shortfall is tested only if every day has one.
        let es: Option<Vec<f64>> = es_by_day.iter().copied().collect();
        let observations =
            Observations { pnl, var, es: es.as_deref(), dates: Some(dates), confidence: model.confidence };
        self.evaluation = Some(observations.evaluate(periods, &mut self.warnings));
    }
}

/// Ranks the models of each confidence. Quantile loss punishes a needlessly high VaR too, so the cautious model does
/// not win by default.
pub(super) fn rank(results: &mut [ModelResult]) {
    // A lower score is better, and the place in the request settles a tie.
    let score = |place: usize, result: &ModelResult| {
        let evaluation = result.evaluation.as_ref()?;
        Some((evaluation.conditional_coverage.rejected, evaluation.quantile_loss, place))
    };
    for place in 0..results.len() {
        let Some(own_score) = score(place, &results[place]) else { continue };
        let mut rank = 1;
        for (rival_place, rival) in results.iter().enumerate() {
            let is_better = score(rival_place, rival).is_some_and(|rival_score| rival_score < own_score);
            if is_better && rival.parameters.confidence == results[place].parameters.confidence {
                rank += 1;
            }
        }
        results[place].rank = Some(rank);
    }
}

/// Tells apart the models that share a name, as in `ewma 99% 250d #2`.
pub(super) fn number_namesakes(results: &mut [ModelResult]) {
    let mut earlier_names = Vec::new();
    for result in results {
        let name = result.name.clone();
        let namesakes = earlier_names.iter().filter(|&earlier| *earlier == name).count();
        if namesakes > 0 {
            result.name = format!("{name} #{}", namesakes + 1);
        }
        earlier_names.push(name);
    }
}

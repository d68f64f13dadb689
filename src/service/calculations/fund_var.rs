//! A stored fund's VaR under its own model, against its own limit.

use std::borrow::Cow;
use std::sync::Arc;

use cerne_engine::error::{Code, Error, Result, Warnings};
use cerne_engine::instruments::{Book, DataRequirements};
use cerne_engine::market::{Date, Name, Symbol};
use cerne_engine::message;
use cerne_engine::risk::backtest::{self, TrafficLight};
use cerne_engine::risk::gaps::{Coverage, Needs};
use cerne_engine::risk::own_limits::{LimitResult, Measure, VAR_LIMIT_ID};
use cerne_engine::risk::var::{self, Model, ModelSpec};
use cerne_engine::risk::verdict::{Verdict, doubts_of_var};
use cerne_engine::risk::{MarketEnvironment, exceeds, over_net_assets};
use serde::Serialize;
use utoipa::ToSchema;

use super::calculation::error_of_item;
use crate::service::data::book_request::LoadedBook;
use crate::service::runtime::VersionedData;

#[serde_with::skip_serializing_none]
#[derive(Serialize, ToSchema)]
pub struct FundVar {
    /// Under the snapshot's `var_model`; by default historical, one day at 99%.
    pub var: f64,
    expected_shortfall: Option<f64>,
    var_model: String,
    var_confidence: f64,
    var_horizon_days: usize,
    /// The model's benchmark, if it has one.
    var_relative_to: Option<Symbol>,
    var_ratio: Option<f64>,
    var_limit: Option<f64>,
    /// Whether what was measured is over the limit. Only `var_verdict` says that the fund is within it.
    var_breached: Option<bool>,
    pub var_verdict: Option<Verdict>,
    #[schema(required = false)]
    pub var_coverage: Coverage,
    /// Only in the `latest` of a fund's risk: how the model did on today's positions over the last 250 days.
    var_traffic_light: Option<TrafficLight>,
    /// What keeps the figure from proving that the fund is within a limit.
    #[serde(skip)]
    pub doubts: Warnings,
}

impl FundVar {
    /// `limit` is a fraction of net assets.
    pub fn new(
        data: &VersionedData,
        loaded: &LoadedBook,
        (spec, limit): (Option<&ModelSpec>, Option<f64>),
        choice: VarChoice,
        warnings: &mut Warnings,
    ) -> Result<Self> {
        let (model, relative_to) = Model::with_benchmark(spec.cloned().unwrap_or_default(), &data.limits().models())?;
        choice.check_paths(&model)?;
        let extra = DataRequirements {
            quotes: model.parameters.benchmark.iter().cloned().collect(),
            ..DataRequirements::default()
        };
        let mut loaded = loaded.with_data(data, &extra)?;
        if let Some(benchmark) = &relative_to {
            loaded = Cow::Owned(loaded.relative_to(data, benchmark, model.least_depth())?);
        }
        let book = loaded.measurable(&loaded.book, Needs::Moves(model.least_depth()));
        let environment = &loaded.environment;
        let as_of = loaded.parameters.as_of;

        book.warn_of_age(as_of, warnings);
        let resolved = var::resolve(model.clone(), &book, environment, as_of)?;
        let (estimate, var_coverage) = var::measure_total(&book, environment, as_of, &resolved, warnings)?;
        let var_breached =
            limit.zip(book.net_assets).map(|(limit, net_assets)| exceeds(estimate.var, limit, net_assets));
        let mut doubts = doubts_of_var(&book, as_of, &var_coverage);
        if book.net_assets.is_none() {
            let message = message!(
                var_limit_not_tested,
                "there are no `net_assets`, so `var_limit` is not tested",
                "não há `net_assets`, por isso `var_limit` não é verificado",
            );
            doubts.add("no_net_assets", message);
        }
        let mut var_traffic_light = None;
        if choice.with_traffic_light {
            var_traffic_light = traffic_light(&book, environment, as_of, &model, &doubts, warnings)?;
        }
        Ok(Self {
            var: estimate.var,
            expected_shortfall: estimate.es,
            var_model: resolved.name(),
            var_confidence: resolved.parameters.confidence.unwrap_or_default(),
            var_horizon_days: resolved.horizon_days,
            var_relative_to: relative_to,
            var_ratio: over_net_assets(estimate.var, book.net_assets, warnings).flatten(),
            var_limit: limit,
            var_breached,
            var_verdict: limit.map(|_| Verdict::of(var_breached == Some(true), &doubts)),
            var_coverage,
            var_traffic_light,
            doubts,
        })
    }

    /// `None` for a fund with no `var_limit`.
    pub fn against_limit(&self) -> Option<LimitResult> {
        let verdict = self.var_verdict?;
        Some(LimitResult {
            id: Name::known(VAR_LIMIT_ID),
            measure: Measure::Var,
            value: self.var_ratio,
            max: self.var_limit,
            amount: Some(self.var),
            subject: None,
            verdict,
            reasons: if verdict == Verdict::Undetermined { self.doubts.clone() } else { Warnings::default() },
        })
    }
}

/// A backtest that cannot run is a warning, so that it hides no VaR.
fn traffic_light(
    book: &Arc<Book>,
    environment: &MarketEnvironment,
    as_of: Date,
    model: &Model,
    doubts: &Warnings,
    warnings: &mut Warnings,
) -> Result<Option<TrafficLight>> {
    // What the VaR leaves out never loses in a backtest either, so the light would be green for lack of data.
    let left_out =
        doubts.iter().find(|doubt| ["low_coverage", "unmodelled_derivative", "expired_position"].contains(&doubt.code));
    let tested = match left_out {
        Some(doubt) => Err(Error::not_applicable(doubt.message.clone())),
        None => backtest::traffic_light(book, environment, as_of, model, warnings),
    };
    let cause = match tested {
        Ok(Some(light)) => return Ok(Some(light)),
        Ok(None) => message!(
            no_days_beyond_window,
            "the history is no longer than the model's window; load more of it",
            "o histórico não vai além da janela do modelo; carregue mais dados",
        ),
        Err(error) => error_of_item(error)?.message,
    };
    let message = message!(
        own_model_not_backtested,
        "the VaR model has no traffic light: {cause}",
        "o modelo de VaR ficou sem semáforo: {cause}",
        cause,
    );
    warnings.add("no_traffic_light", message);
    Ok(None)
}

#[derive(Clone, Copy, Default)]
pub struct VarChoice {
    /// Whether the VaR is wanted of a fund that has no limit on it.
    pub is_asked: bool,
    /// In a list that everyone polls, one fund's model must not slow all the others.
    pub max_paths: Option<usize>,
    pub with_traffic_light: bool,
}

impl VarChoice {
    fn check_paths(&self, model: &Model) -> Result<()> {
        let Some((paths, most)) = model.parameters.paths.zip(self.max_paths).filter(|(paths, most)| paths > most)
        else {
            return Ok(());
        };
        let message = message!(
            too_many_paths_for_a_poll,
            "its `var_model` has {paths} paths, and the list of all funds runs at most {most} (--max-poll-paths); read the \
             fund's own risk, or ask for the list with `Prefer: respond-async`",
            "o seu `var_model` tem {paths} trajetórias, e a lista de todos os fundos calcula no máximo {most} \
             (--max-poll-paths); consulte o risco do próprio fundo, ou peça a lista com `Prefer: respond-async`",
            paths,
            most,
        );
        Err(Error::new(Code::LimitExceeded, message))
    }
}

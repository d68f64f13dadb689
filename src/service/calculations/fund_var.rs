//! A stored fund's VaR under its own model, against its own limit.

use cerne_engine::error::{Code, Error, Result, Warnings};
use cerne_engine::instruments::DataRequirements;
use cerne_engine::market::{Date, Name};
use cerne_engine::message;
use cerne_engine::risk::gaps::{Coverage, Needs};
use cerne_engine::risk::var::{self, Model};
use cerne_engine::risk::verdict::{Verdict, doubts_of_var};
use cerne_engine::risk::{exceeds, over_net_assets};
use serde::Serialize;
use utoipa::ToSchema;

use crate::service::data::book_request::{BookRequest, LoadedBook};
use crate::service::runtime::VersionedData;

#[serde_with::skip_serializing_none]
#[derive(Serialize, ToSchema)]
pub struct FundVar {
    /// Under the snapshot's `var_model`; by default historical, one day at 99%.
    var: f64,
    expected_shortfall: Option<f64>,
    var_model: String,
    var_confidence: f64,
    var_horizon_days: usize,
    var_ratio: Option<f64>,
    var_limit: Option<f64>,
    /// Whether what was measured is over the limit. Only `var_verdict` says that the fund is within it.
    var_breached: Option<bool>,
    pub var_verdict: Option<Verdict>,
    #[schema(required = false)]
    pub var_coverage: Coverage,
    /// What keeps the figure from proving that the fund is within its limit.
    #[serde(skip)]
    pub reasons: Warnings,
    #[serde(skip)]
    pub as_of: Date,
}

impl FundVar {
    pub fn new(
        data: &VersionedData,
        portfolio: &Name,
        as_of: Option<Date>,
        max_paths: Option<usize>,
        warnings: &mut Warnings,
    ) -> Result<Self> {
        let stored = data.snapshot(portfolio, as_of.unwrap_or(data.today()))?;
        let holdings = &stored.snapshot.holdings;
        let model = Model::new(holdings.var_model.clone().unwrap_or_default(), &data.limits().models())?;
        if let Some((paths, most)) = model.parameters.paths.zip(max_paths).filter(|(paths, most)| paths > most) {
            let message = message!(
                too_many_paths_for_a_poll,
                "its `var_model` has {paths} paths, and the list of all funds runs at most {most} (--max-poll-paths); read the \
                 fund's own risk, or ask for the list with `Prefer: respond-async`",
                "o seu `var_model` tem {paths} trajetórias, e a lista de todos os fundos calcula no máximo {most} \
                 (--max-poll-paths); consulte o risco do próprio fundo, ou peça a lista com `Prefer: respond-async`",
                paths,
                most,
            );
            return Err(Error::new(Code::LimitExceeded, message));
        }
        let mut extra = DataRequirements::default();
        extra.quotes.extend(model.parameters.benchmark.clone());
        let loaded = BookRequest::of_portfolio(portfolio).load(data, as_of, extra)?;
        let book = loaded.measurable(&loaded.book, Needs::Moves(model.least_depth()));
        let LoadedBook { environment, parameters, .. } = loaded;
        let as_of = parameters.as_of;

        book.warn_of_age(as_of, warnings);
        let model = var::resolve(model, &book, &environment, as_of)?;
        let (estimate, var_coverage) = var::measure_total(&book, &environment, as_of, &model, warnings)?;
        let var_breached =
            holdings.var_limit.zip(book.net_assets).map(|(limit, net_assets)| exceeds(estimate.var, limit, net_assets));
        let mut reasons = doubts_of_var(&book, as_of, &var_coverage);
        if book.net_assets.is_none() {
            let message = message!(
                var_limit_not_tested,
                "there are no `net_assets`, so `var_limit` is not tested",
                "não há `net_assets`, por isso `var_limit` não é verificado",
            );
            reasons.add("no_net_assets", message);
        }
        let var_verdict = holdings.var_limit.map(|_| Verdict::of(var_breached == Some(true), &reasons));
        Ok(Self {
            var: estimate.var,
            expected_shortfall: estimate.es,
            var_model: model.name(),
            var_confidence: model.parameters.confidence.unwrap_or_default(),
            var_horizon_days: model.horizon_days,
            var_ratio: over_net_assets(estimate.var, book.net_assets, warnings).flatten(),
            var_limit: holdings.var_limit,
            var_breached,
            var_verdict,
            var_coverage,
            reasons: if var_verdict == Some(Verdict::Undetermined) { reasons } else { Warnings::default() },
            as_of,
        })
    }

    pub fn share_of_limit(&self) -> Option<f64> {
        Some(self.var_ratio? / self.var_limit?)
    }
}

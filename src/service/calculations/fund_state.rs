//! A stored fund against its limits on one date: a row of the list of funds, or of one fund's history.

use cerne_engine::error::{Code, Error, Result, Warning, Warnings};
use cerne_engine::instruments::DataRequirements;
use cerne_engine::market::{Date, Name};
use cerne_engine::message;
use cerne_engine::risk::var::{self, Model};
use cerne_engine::risk::{exceeds, over_net_assets};
use serde::Serialize;
use utoipa::ToSchema;

use super::close_out::{CloseOutRequest, Leverage};
use super::scenario_choice::SetChoice;
use crate::service::data::book_request::{BookRequest, LoadedBook};
use crate::service::runtime::VersionedData;

/// Enough operations to send a long list to the compute pool; each close-out declares its own work as well.
const WORK_PER_STATE: f64 = 2e6;

/// One fund on one date. A figure that failed has an error in its place, and hides no other.
#[serde_with::skip_serializing_none]
#[derive(Serialize, ToSchema)]
pub struct FundState {
    portfolio: Name,
    name: Option<String>,
    pub as_of: Option<Date>,
    snapshot_date: Option<Date>,
    net_assets: Option<f64>,
    #[serde(flatten)]
    leverage: Option<Leverage>,
    /// Why there is no leverage.
    error: Option<Error>,
    #[serde(flatten)]
    var: Option<FundVar>,
    /// Why there is no VaR.
    var_error: Option<Error>,
    /// Whether the leverage or the VaR is over its limit; absent where that is not known.
    breached: Option<bool>,
    #[schema(value_type = Vec<Warning>)]
    warnings: Warnings,
}

#[serde_with::skip_serializing_none]
#[derive(Serialize, ToSchema)]
struct FundVar {
    /// Under the snapshot's `var_model`; by default historical, one day at 99%.
    var: f64,
    expected_shortfall: Option<f64>,
    var_model: String,
    var_confidence: f64,
    var_horizon_days: usize,
    var_ratio: Option<f64>,
    var_limit: Option<f64>,
    var_breached: Option<bool>,
}

impl FundState {
    pub fn new(
        data: &VersionedData,
        portfolio: &Name,
        as_of: Option<Date>,
        set: &SetChoice,
        with_var: bool,
    ) -> Result<Self> {
        let mut state = Self {
            portfolio: portfolio.clone(),
            name: None,
            as_of: None,
            snapshot_date: None,
            net_assets: None,
            leverage: None,
            error: None,
            var: None,
            var_error: None,
            breached: None,
            warnings: Warnings::default(),
        };
        match CloseOutRequest::of(BookRequest::of_portfolio(portfolio), as_of, set).close_out(data, &mut state.warnings)
        {
            Ok((result, parameters)) => {
                state.leverage = Some(result.figures);
                state.as_of = Some(parameters.book.as_of);
            }
            Err(error) => state.error = Some(error_of_item(error)?),
        }
        match data.snapshot(portfolio, as_of.unwrap_or(Date::MAX)) {
            Ok(stored) => {
                state.name = stored.snapshot.holdings.name.clone();
                state.snapshot_date = Some(stored.version.date);
                state.net_assets = stored.snapshot.holdings.net_assets;
            }
            // The close-out has already reported a missing snapshot.
            Err(error) => _ = error_of_item(error)?,
        }
        if with_var {
            match FundVar::new(data, portfolio, as_of, &mut state.warnings) {
                Ok((var, var_date)) => {
                    state.var = Some(var);
                    state.as_of = state.as_of.or(Some(var_date));
                }
                Err(error) => state.var_error = Some(error_of_item(error)?),
            }
        }
        state.as_of = state.as_of.or(as_of);

        if state.leverage.as_ref().is_some_and(|leverage| leverage.limit.is_none()) {
            let message = message!(
                no_margin_limit_tested,
                "no margin limit was tested; the snapshot needs `net_assets`, and `fund_class` or `margin_limit`",
                "nenhum limite de margem foi testado; a carteira precisa de `net_assets`, e de `fund_class` ou `margin_limit`",
            );
            state.warnings.add("no_limit", message);
        }
        state.breached = state.verdict();
        Ok(state)
    }

    /// The state of each fund on its date, in the order asked for.
    pub fn each(
        data: &VersionedData,
        wanted: &[(&Name, Option<Date>)],
        set: &SetChoice,
        with_var: bool,
    ) -> Result<Vec<Self>> {
        let steps = data.progress.steps(wanted.len());
        data.progress.spend(WORK_PER_STATE * wanted.len() as f64, || {
            let mut states = Vec::with_capacity(wanted.len());
            for &(portfolio, as_of) in wanted {
                steps.next()?;
                states.push(Self::new(data, portfolio, as_of, set, with_var)?);
            }
            Ok(states)
        })
    }

    /// One breach is enough to say that a fund is over its limits. To say that it is within them, it must have been
    /// measured in full.
    fn verdict(&self) -> Option<bool> {
        let margin_limit = self.leverage.as_ref().and_then(|leverage| leverage.limit.as_ref());
        let over_margin = margin_limit.map(|limit| limit.breached);
        let over_var = self.var.as_ref().and_then(|var| var.var_breached);
        if over_margin == Some(true) || over_var == Some(true) {
            return Some(true);
        }
        let was_tested = over_margin.is_some() || over_var.is_some();
        let lacks_risk = self.warnings.iter().any(|warning| matches!(warning.code, "no_holdings" | "limit_incomplete"));
        if was_tested && !self.has_error() && !lacks_risk { Some(false) } else { None }
    }

    pub fn is_breached(&self) -> bool {
        self.breached == Some(true)
    }

    pub fn has_error(&self) -> bool {
        self.error.is_some() || self.var_error.is_some()
    }

    /// Higher for a fund that is nearer to a limit. Funds with no limit come below all those, and failed ones last.
    pub fn urgency(&self) -> f64 {
        match self.share_of_nearest_limit() {
            Some(share) => share,
            None if self.error.is_some() => f64::NEG_INFINITY,
            None => f64::MIN,
        }
    }

    fn share_of_nearest_limit(&self) -> Option<f64> {
        let margin_limit = self.leverage.as_ref().and_then(|leverage| leverage.limit.as_ref());
        let of_margin = margin_limit.map(|limit| match limit.used {
            _ if limit.amount == 0.0 => 0.0,
            Some(used) => used / limit.ratio,
            // Net assets are not positive, so any amount is past the limit.
            None => f64::INFINITY,
        });
        let of_var = self.var.as_ref().and_then(|var| Some(var.var_ratio? / var.var_limit?));
        match (of_margin, of_var) {
            (Some(of_margin), Some(of_var)) => Some(of_margin.max(of_var)),
            _ => of_margin.or(of_var),
        }
    }
}

impl FundVar {
    /// The VaR, and the date that it is for.
    fn new(
        data: &VersionedData,
        portfolio: &Name,
        as_of: Option<Date>,
        warnings: &mut Warnings,
    ) -> Result<(Self, Date)> {
        let stored = data.snapshot(portfolio, as_of.unwrap_or(Date::MAX))?;
        let holdings = &stored.snapshot.holdings;
        let model = Model::new(holdings.var_model.clone().unwrap_or_default(), &data.limits().models())?;
        let mut extra = DataRequirements::default();
        extra.quotes.extend(model.parameters.benchmark.clone());
        let LoadedBook { book, environment, parameters } =
            BookRequest::of_portfolio(portfolio).load(data, as_of, extra)?;

        let model = var::resolve(model, &book, &environment, parameters.as_of)?;
        let estimate = var::measure_total(&book, &environment, parameters.as_of, &model, warnings)?;
        let var_breached = match (holdings.var_limit, book.net_assets) {
            (Some(limit), Some(net_assets)) => Some(exceeds(estimate.var, limit, net_assets)),
            _ => None,
        };
        let var = Self {
            var: estimate.var,
            expected_shortfall: estimate.es,
            var_model: model.name(),
            var_confidence: model.parameters.confidence.unwrap_or_default(),
            var_horizon_days: model.horizon_days,
            var_ratio: over_net_assets(estimate.var, book.net_assets, warnings).flatten(),
            var_limit: holdings.var_limit,
            var_breached,
        };
        Ok((var, parameters.as_of))
    }
}

/// An error of one item of a list is that item's result; an error of the service fails the whole request.
pub fn error_of_item(error: Error) -> Result<Error> {
    match error.code {
        Code::DatabaseUnavailable | Code::Overloaded | Code::Cancelled | Code::Internal => Err(error),
        _ => Ok(Error { pointer: None, ..error }),
    }
}

//! A stored fund's figures, as routes that a reader's key can read.

use axum::response::Response;
use cerne_engine::market::{Date, Name};
use cerne_engine::risk::var::{MethodName, ModelSpec};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use utoipa::IntoParams;
use utoipa_axum::routes;

use super::Routes;
use super::extract::{Path, Query, Reader};
use super::problem::Result;
use crate::service::capital_risk::CapitalRiskReport;
use crate::service::limits::LimitsReport;
use crate::service::liquidity::LiquidityReport;
use crate::service::stress::StressReport;
use crate::service::valuation::ValuationReport;
use crate::service::var::VarReport;
use crate::store::RunKind;

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(get_leverage))
        .routes(routes!(get_limits))
        .routes(routes!(get_liquidity))
        .routes(routes!(get_valuation))
        .routes(routes!(get_var))
        .routes(routes!(get_stress))
}

/// The request of the POST route that gives the same figures.
fn request_for(id: &Name, query: impl Serialize) -> Value {
    let mut request = json!(query);
    request["portfolio"] = json!(id);
    request
}

#[derive(Serialize, Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct UnderScenarios {
    /// By default, the fund's latest date of data.
    as_of: Option<Date>,
    /// `default` if omitted.
    scenario_set: Option<Name>,
    /// `false` stores no run.
    #[serde(skip_serializing_if = "Option::is_none")]
    record: Option<bool>,
}

/// A fund's leverage
///
/// What `POST /capital-risk` gives for the stored fund. The same run is given until something that it read changes.
#[utoipa::path(get, path = "/portfolios/{id}/leverage", tag = "funds", params(("id" = Name, Path, example = "demo-macro"), UnderScenarios),
    responses((status = OK, description = "The capital risk and the limit.", body = CapitalRiskReport)))]
async fn get_leverage(reader: Reader, Path(id): Path<Name>, Query(query): Query<UnderScenarios>) -> Result<Response> {
    reader.look_up(RunKind::CapitalRisk, &request_for(&id, query)).await
}

/// A fund's limits
///
/// What `POST /limits` gives for the stored fund: the snapshot's own limits in order, then its margin cap and its VaR limit.
#[utoipa::path(get, path = "/portfolios/{id}/limits", tag = "funds", params(("id" = Name, Path, example = "demo-equities"), UnderScenarios),
    responses((status = OK, description = "Each limit's verdict.", body = LimitsReport)))]
async fn get_limits(reader: Reader, Path(id): Path<Name>, Query(query): Query<UnderScenarios>) -> Result<Response> {
    reader.look_up(RunKind::Limits, &request_for(&id, query)).await
}

/// A fund's liquidity
///
/// What `POST /liquidity` gives for the stored fund, against ANBIMA's matrix.
#[utoipa::path(get, path = "/portfolios/{id}/liquidity", tag = "funds", params(("id" = Name, Path, example = "demo-equities"), UnderScenarios),
    responses((status = OK, description = "The ladder.", body = LiquidityReport)))]
async fn get_liquidity(reader: Reader, Path(id): Path<Name>, Query(query): Query<UnderScenarios>) -> Result<Response> {
    reader.look_up(RunKind::Liquidity, &request_for(&id, query)).await
}

#[serde_with::skip_serializing_none]
#[derive(Serialize, Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct OnDate {
    /// By default, the fund's latest date of data.
    as_of: Option<Date>,
    /// `false` stores no run.
    record: Option<bool>,
}

/// A fund's valuation
///
/// What `POST /valuation` gives for the stored fund.
#[utoipa::path(get, path = "/portfolios/{id}/valuation", tag = "funds", params(("id" = Name, Path, example = "demo-rates"), OnDate),
    responses((status = OK, description = "Prices, values and sensitivities.", body = ValuationReport)))]
async fn get_valuation(reader: Reader, Path(id): Path<Name>, Query(query): Query<OnDate>) -> Result<Response> {
    reader.look_up(RunKind::Valuation, &request_for(&id, query)).await
}

#[serde_with::skip_serializing_none]
#[derive(Serialize, Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct VarQuery {
    /// By default, the fund's latest date of data.
    as_of: Option<Date>,
    /// In place of the method of the fund's model, whose confidence, window, horizon and benchmark stay.
    #[serde(skip_serializing)]
    method: Option<MethodName>,
    /// How many of the worst scenarios to list; 10 by default.
    worst_count: Option<usize>,
    /// `false` stores no run.
    record: Option<bool>,
}

/// A fund's VaR
///
/// What `POST /var` gives for the stored fund under its snapshot's `var_model`.
#[utoipa::path(get, path = "/portfolios/{id}/var", tag = "funds", params(("id" = Name, Path, example = "demo-macro"), VarQuery),
    responses((status = OK, description = "The figures.", body = VarReport)))]
async fn get_var(reader: Reader, Path(id): Path<Name>, Query(query): Query<VarQuery>) -> Result<Response> {
    let mut model = reader.service.var_model(id.clone(), query.as_of).await?;
    if let Some(method) = query.method {
        model = model.with_method(method);
    }
    reader.look_up(RunKind::Var, &request_for(&id, VarOfModel { model, query })).await
}

#[derive(Serialize)]
struct VarOfModel {
    #[serde(flatten)]
    model: ModelSpec,
    #[serde(flatten)]
    query: VarQuery,
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct StressQuery {
    /// By default, the fund's latest date of data.
    as_of: Option<Date>,
    /// Moves every price by this fraction, up in one scenario and down in another.
    #[param(example = 0.15)]
    all_prices: Option<f64>,
    /// The same for every curve.
    all_rates: Option<f64>,
    /// `false` stores no run.
    record: Option<bool>,
}

/// A fund under stress
///
/// What `POST /stress` gives for the stored fund: under the shocks that are asked for, or with none in the named crises.
#[utoipa::path(get, path = "/portfolios/{id}/stress", tag = "funds", params(("id" = Name, Path, example = "demo-macro"), StressQuery),
    responses((status = OK, description = "The P&L in each scenario.", body = StressReport)))]
async fn get_stress(reader: Reader, Path(id): Path<Name>, Query(query): Query<StressQuery>) -> Result<Response> {
    let mut scenarios = Vec::new();
    for (field, size) in [("all_prices", query.all_prices), ("all_rates", query.all_rates)] {
        let Some(size) = size else { continue };
        for (side, shock) in [("down", -size.abs()), ("up", size.abs())] {
            scenarios.push(json!({"id": format!("{field} {side}"), field: shock}));
        }
    }
    let mut request = request_for(&id, OnDate { as_of: query.as_of, record: query.record });
    if !scenarios.is_empty() {
        request["scenarios"] = scenarios.into();
    }
    reader.look_up(RunKind::Stress, &request).await
}

//! `/margin`, `/capital-risk` and `/close-out-defaults`

use axum::Json;
use axum::response::Response;
use cerne_engine::risk::closeout::Defaults;
use utoipa_axum::routes;

use super::Routes;
use super::extract::{Calculator, JsonText, Query};
use super::problem::Result;
use crate::service::Service;
use crate::service::capital_risk::CapitalRiskReport;
use crate::service::close_out::CloseOutRequest;
use crate::service::close_out_defaults::DefaultsReceipt;
use crate::service::conditions::Precondition;
use crate::service::margin::MarginReport;
use crate::service::margin_backtest::{CoverageReport, CoverageRequest};
use crate::service::margin_comparison::{ComparisonReport, ComparisonRequest};
use crate::service::portfolios::AtVersion;
use crate::store::RunKind;

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(calculate_margin))
        .routes(routes!(calculate_capital_risk))
        .routes(routes!(run_margin_backtest))
        .routes(routes!(compare_margins))
        .routes(routes!(put_close_out_defaults, get_close_out_defaults))
}

/// Clearing margin
///
/// The deepest overdraft of a ten-day close-out under a set of scenarios. It is a CORE-style estimate, equal to
/// B3's only given B3's scenarios and parameters.
#[utoipa::path(post, path = "/margin", tag = "margin",
    request_body(content = CloseOutRequest, example = json!({
        "portfolio": "demo-macro", "what_if": [{"type": "future", "symbol": "USDBRL", "notional": -5_000_000}],
    })),
    responses((status = OK, description = "The margin and the scenario behind it.", body = MarginReport)))]
async fn calculate_margin(calculator: Calculator) -> Result<Response> {
    calculator.run(RunKind::Margin).await
}

/// Fund capital risk and leverage
///
/// RCF = CORE0 − MtM from the same close-out, over net assets and against the CVM 175 limit.
#[utoipa::path(post, path = "/capital-risk", tag = "margin",
    request_body(content = CloseOutRequest, example = json!({
        "positions": [{"type": "stock_loan", "symbol": "USIM5", "notional": -5_000_000}],
        "collateral": [{"symbol": "PETR4", "notional": 7_000_000}],
        "net_assets": 10_000_000, "fund_class": "equity",
        "scenario_set": {"scenarios": [{"id": "squeeze", "shocks": {"USIM5": [0.28, 0.39], "PETR4": [-0.18, -0.25]}}]},
    })),
    responses((status = OK, description = "The capital risk and the scenario behind it.", body = CapitalRiskReport)))]
async fn calculate_capital_risk(calculator: Calculator) -> Result<Response> {
    calculator.run(RunKind::CapitalRisk).await
}

/// Backtest margin
///
/// Builds scenario sets from earlier data alone, and sets each day's margin and capital risk against a close-out
/// along the path that prices then took.
#[utoipa::path(post, path = "/margin/backtest", tag = "margin",
    request_body(content = CoverageRequest, example = json!({
        "positions": [{"type": "future", "symbol": "SYN-OIL", "notional": 1_000_000}], "from": "2002-01-02", "to": "2002-06-28",
    })),
    responses((status = OK, description = "The coverage, with the average margin.", body = CoverageReport)))]
async fn run_margin_backtest(calculator: Calculator) -> Result<Response> {
    calculator.run(RunKind::MarginBacktest).await
}

/// Compare margins with B3's
///
/// For each symbol, the margin of one share or contract and the two-day envelopes: as B3's imported files give them, as
/// history alone would, and as the scenario set in use does.
#[utoipa::path(post, path = "/margin/comparison", tag = "margin",
    request_body(content = ComparisonRequest, example = json!({"symbols": ["SYN-POWER"]})),
    responses((status = OK, description = "The figures side by side.", body = ComparisonReport)))]
async fn compare_margins(calculator: Calculator) -> Result<Response> {
    calculator.run(RunKind::MarginComparison).await
}

/// Store the close-out defaults
///
/// Start days, daily limits and settlement lags by position type and by symbol. They replace the earlier ones whole.
#[utoipa::path(put, path = "/close-out-defaults", tag = "margin",
    request_body(content = Defaults, example = json!({
        "types": {"option": {"start_day": 5}}, "symbols": {"WIN": {"daily_quantity": 50_000, "daily_notional": 1e9}},
    })),
    responses((status = OK, description = "What the write did.", body = DefaultsReceipt)))]
async fn put_close_out_defaults(
    service: Service,
    condition: Precondition,
    JsonText(body): JsonText,
) -> Result<Json<DefaultsReceipt>> {
    Ok(Json(service.put_close_out_defaults(body, condition).await?))
}

/// Read the close-out defaults
///
/// As they stand, or as they stood at an earlier version.
#[utoipa::path(get, path = "/close-out-defaults", tag = "margin", params(AtVersion),
    responses((status = OK, description = "The defaults.", body = Defaults, example = json!({"types": {}, "symbols": {}}))))]
async fn get_close_out_defaults(service: Service, Query(at): Query<AtVersion>) -> Result<Json<Defaults>> {
    Ok(Json(service.close_out_defaults(at.version).await?))
}

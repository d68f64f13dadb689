//! `/limits`, `/breaches` and `/liquidity`

use axum::response::Response;
use utoipa_axum::routes;

use super::Routes;
use super::extract::{Calculator, Query, Reader};
use super::problem::Result;
use crate::service::breaches::{BreachQuery, BreachesReport};
use crate::service::limits::{LimitsReport, LimitsRequest};
use crate::service::liquidity::{LiquidityReport, LiquidityRequest};
use crate::store::RunKind;

pub fn routes() -> Routes {
    Routes::new().routes(routes!(calculate_limits)).routes(routes!(list_breaches)).routes(routes!(calculate_liquidity))
}

/// Test every limit
///
/// A book or a stored fund against its own limits, its margin cap and its VaR limit, after look-through. With `what_if`
/// they are all tested again after the trades. Limits and rules that are given here replace the snapshot's.
#[utoipa::path(post, path = "/limits", tag = "funds",
    request_body(content = LimitsRequest, example = json!({
        "portfolio": "demo-equities", "what_if": [{"symbol": "SYN-OIL", "quantity": 50_000}],
    })),
    responses((status = OK, description = "Each limit's verdict.", body = LimitsReport)))]
async fn calculate_limits(calculator: Calculator) -> Result<Response> {
    calculator.run(RunKind::Limits).await
}

/// Breaches and their deadlines
///
/// Each run of business days over a limit: since when, whether a trade caused it, what is due to CVM and by when, and
/// the day it was cured. Every day is measured from the stored snapshots and prices, so a correction changes the past.
#[utoipa::path(get, path = "/breaches", tag = "funds", params(BreachQuery),
    responses((status = OK, description = "The breaches.", body = BreachesReport)))]
async fn list_breaches(reader: Reader, Query(query): Query<BreachQuery>) -> Result<Response> {
    reader.look_up(RunKind::Breaches, &reader.service.breaches_request(query, reader.as_job)).await
}

/// The liquidity ladder
///
/// The cash that can be raised by each business day, against given redemptions or ANBIMA's matrix, plus the margin call.
#[utoipa::path(post, path = "/liquidity", tag = "funds",
    request_body(content = LiquidityRequest, example = json!({
        "portfolio": "demo-equities", "days": [1, 5, 21], "redemptions": [0.05, 0.2, 0.5],
    })),
    responses((status = OK, description = "The ladder.", body = LiquidityReport)))]
async fn calculate_liquidity(calculator: Calculator) -> Result<Response> {
    calculator.run(RunKind::Liquidity).await
}

//! `/market-data/curves`

use axum::Json;
use cerne_engine::market::CurveName;
use utoipa_axum::routes;

use super::Routes;
use super::extract::{Path, Query};
use super::problem::Result;
use crate::service::Service;
use crate::service::curves::{CurveList, CurvePoints, CurveQuery, ForwardQuery, Forwards};
use crate::service::withdrawals::{WithdrawalReceipt, WithdrawnDates};

pub fn routes() -> Routes {
    Routes::new().routes(routes!(list_curves)).routes(routes!(get_curve, withdraw_curve)).routes(routes!(get_forwards))
}

/// List the stored curves
///
/// Each with its span and its number of dates.
#[utoipa::path(get, path = "/market-data/curves", tag = "market data",
    responses((status = OK, description = "All of them.", body = CurveList,
        example = json!({"curves": [{"name": "PRE", "from": "1996-01-02", "to": "2002-09-30", "count": 1690}]}))))]
async fn list_curves(service: Service) -> Result<Json<CurveList>> {
    Ok(Json(service.list_curves().await?))
}

/// Read a curve
///
/// Its own points, or any terms: flat-forward between the points, and flat outside them.
#[utoipa::path(get, path = "/market-data/curves/{name}", tag = "market data",
    params(("name" = CurveName, Path, example = "PRE"), CurveQuery),
    responses((status = OK, description = "The curve.", body = CurvePoints)))]
async fn get_curve(
    service: Service,
    Path(name): Path<CurveName>,
    Query(query): Query<CurveQuery>,
) -> Result<Json<CurvePoints>> {
    Ok(Json(service.curve(name, query).await?))
}

/// Forward rates between policy meetings
///
/// The rate that the curve implies from each COPOM date to the next, and the step at each.
#[utoipa::path(get, path = "/market-data/curves/{name}/forwards", tag = "market data",
    params(("name" = CurveName, Path, example = "PRE"), ForwardQuery),
    responses((status = OK, description = "The path.", body = Forwards)))]
async fn get_forwards(
    service: Service,
    Path(name): Path<CurveName>,
    Query(query): Query<ForwardQuery>,
) -> Result<Json<Forwards>> {
    Ok(Json(service.forwards(name, query).await?))
}

/// Withdraw dates from a curve
///
/// One `date`, a range, or with neither all of them. Later calculations see a gap; earlier runs keep what they saw.
#[utoipa::path(delete, path = "/market-data/curves/{name}", tag = "market data",
    params(("name" = CurveName, Path, example = "IPCA"), WithdrawnDates),
    responses((status = OK, description = "What was withdrawn.", body = WithdrawalReceipt)))]
async fn withdraw_curve(
    service: Service,
    Path(name): Path<CurveName>,
    Query(dates): Query<WithdrawnDates>,
) -> Result<Json<WithdrawalReceipt>> {
    Ok(Json(service.withdraw_curve(name, dates).await?))
}

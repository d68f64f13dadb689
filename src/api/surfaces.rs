//! `/market-data/surfaces`

use axum::Json;
use cerne_engine::json;
use cerne_engine::market::SurfaceName;
use utoipa_axum::routes;

use super::Routes;
use super::extract::{JsonText, Path, Query};
use super::problem::Result;
use crate::service::Service;
use crate::service::implied_surfaces::{ImplyReceipt, ImplyRequest};
use crate::service::surfaces::{SurfaceList, SurfaceQuery, SurfaceSmiles};
use crate::service::withdrawals::{WithdrawalReceipt, WithdrawnDates};

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(list_surfaces))
        .routes(routes!(get_surface, withdraw_surface))
        .routes(routes!(imply_surfaces))
}

/// List the stored volatility surfaces
///
/// Each with its span and its number of dates.
#[utoipa::path(get, path = "/market-data/surfaces", tag = "market data",
    responses((status = OK, description = "All of them.", body = SurfaceList,
        example = json!({"surfaces": [{"name": "SYN-INDEX", "from": "2002-09-30", "to": "2002-09-30", "count": 1}]}))))]
async fn list_surfaces(service: Service) -> Result<Json<SurfaceList>> {
    Ok(Json(service.list_surfaces().await?))
}

/// Read a volatility surface
///
/// One date's smiles, in the form that `POST /market-data` takes.
#[utoipa::path(get, path = "/market-data/surfaces/{name}", tag = "market data",
    params(("name" = SurfaceName, Path, example = "SYN-INDEX"), SurfaceQuery),
    responses((status = OK, description = "The surface.", body = SurfaceSmiles)))]
async fn get_surface(
    service: Service,
    Path(name): Path<SurfaceName>,
    Query(query): Query<SurfaceQuery>,
) -> Result<Json<SurfaceSmiles>> {
    Ok(Json(service.surface(name, query).await?))
}

/// Imply surfaces from traded options
///
/// From the stored closes of an underlying's options, or from given prices, and stores them. Stale and crossed prices
/// are left out, and counted.
#[utoipa::path(post, path = "/market-data/implied-surfaces", tag = "market data",
    request_body(content = ImplyRequest, example = json!({"underlying": "SYN-BANK", "from": "2002-09-30", "quotes": [
        {"right": "call", "strike": 32, "expiry": "2002-11-18", "bid": 0.95, "ask": 1.05},
        {"right": "put", "strike": 28, "expiry": "2002-11-18", "price": 0.6},
    ]})),
    responses((status = OK, description = "Each date's smiles and counts.", body = ImplyReceipt)))]
async fn imply_surfaces(service: Service, JsonText(body): JsonText) -> Result<Json<ImplyReceipt>> {
    Ok(Json(service.imply_surfaces(json::parse(&body)?).await?))
}

/// Withdraw dates from a surface
///
/// One `date`, a range, or with neither all of them. Later calculations see a gap; earlier runs keep what they saw.
#[utoipa::path(delete, path = "/market-data/surfaces/{name}", tag = "market data",
    params(("name" = SurfaceName, Path, example = "SYN-INDEX"), WithdrawnDates),
    responses((status = OK, description = "What was withdrawn.", body = WithdrawalReceipt)))]
async fn withdraw_surface(
    service: Service,
    Path(name): Path<SurfaceName>,
    Query(dates): Query<WithdrawnDates>,
) -> Result<Json<WithdrawalReceipt>> {
    Ok(Json(service.withdraw_surface(name, dates).await?))
}

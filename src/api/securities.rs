//! `/securities`

use axum::Json;
use axum::extract::Request;
use cerne_engine::market::Symbol;
use cerne_engine::securities::Security;
use utoipa_axum::routes;

use super::Routes;
use super::body::whole_body;
use super::extract::{Path, Query};
use super::problem::Result;
use crate::service::Service;
use crate::service::securities::{SecurityFilter, SecurityList, SecurityQuery};
use crate::service::security_writes::{SecuritiesData, SecuritiesReceipt};

pub fn routes() -> Routes {
    Routes::new().routes(routes!(list_securities, post_securities)).routes(routes!(get_security, delete_security))
}

/// List the security master
///
/// What is built in and what is stored, by symbol. A futures root stands for all its contracts.
#[utoipa::path(get, path = "/securities", tag = "market data", params(SecurityFilter),
    responses((status = OK, description = "One page.", body = SecurityList)))]
async fn list_securities(service: Service, Query(filter): Query<SecurityFilter>) -> Result<Json<SecurityList>> {
    Ok(Json(service.list_securities(filter).await?))
}

/// Add or correct securities
///
/// Each entry replaces the one that was posted for its symbol and `from`. It lies over what files and the built-in
/// catalogue say, so it need give only what differs. Earlier versions stay for replay.
#[utoipa::path(post, path = "/securities", tag = "market data",
    request_body(content = SecuritiesData, example = json!({"securities": [{"symbol": "IMAB11", "class": "rate"}]})),
    responses((status = OK, description = "All of it was stored.", body = SecuritiesReceipt)))]
async fn post_securities(service: Service, request: Request) -> Result<Json<SecuritiesReceipt>> {
    let body = whole_body(&request)?;
    Ok(Json(service.put_securities(body).await?))
}

/// Read a security
///
/// What a position in this symbol is on a date, and where each layer of its terms comes from.
#[utoipa::path(get, path = "/securities/{symbol}", tag = "market data",
    params(("symbol" = Symbol, Path, example = "WINZ26"), SecurityQuery),
    responses((status = OK, description = "Its terms.", body = Security)))]
async fn get_security(
    service: Service,
    Path(symbol): Path<Symbol>,
    Query(query): Query<SecurityQuery>,
) -> Result<Json<Security>> {
    Ok(Json(service.security(symbol, query).await?))
}

/// Withdraw what was posted of a security
///
/// What files and the built-in catalogue say of it stands again. Earlier versions stay for replay.
#[utoipa::path(delete, path = "/securities/{symbol}", tag = "market data",
    params(("symbol" = Symbol, Path, example = "IMAB11")),
    responses((status = OK, description = "It was withdrawn.", body = SecuritiesReceipt)))]
async fn delete_security(service: Service, Path(symbol): Path<Symbol>) -> Result<Json<SecuritiesReceipt>> {
    Ok(Json(service.withdraw_security(symbol).await?))
}

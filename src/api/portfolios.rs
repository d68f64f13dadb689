//! `/portfolios`

use axum::Json;
use axum::extract::Request;
use axum::http::StatusCode;
use cerne_engine::market::{Date, Name};
use utoipa_axum::routes;

use super::Routes;
use super::body::whole_body;
use super::extract::{JsonText, Path, Query};
use super::problem::Result;
use crate::service::Service;
use crate::service::conditions::Precondition;
use crate::service::pasted_book::{PasteOptions, PastedBook};
use crate::service::portfolios::{
    AtVersion, DatedSnapshot, Effect, Portfolio, PortfolioFilter, PortfolioList, Snapshot, SnapshotReceipt,
};
use crate::service::withdrawals::WithdrawalReceipt;

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(list_portfolios))
        .routes(routes!(read_positions))
        .routes(routes!(get_portfolio, withdraw_portfolio))
        .routes(routes!(put_snapshot, get_snapshot, withdraw_snapshot))
}

pub fn status_of(effect: Effect) -> StatusCode {
    if effect == Effect::Created { StatusCode::CREATED } else { StatusCode::OK }
}

/// List the portfolios
///
/// Each with the span and number of its snapshots, in order of id.
#[utoipa::path(get, path = "/portfolios", tag = "portfolios", params(PortfolioFilter),
    responses((status = OK, description = "One page.", body = PortfolioList)))]
async fn list_portfolios(service: Service, Query(filter): Query<PortfolioFilter>) -> Result<Json<PortfolioList>> {
    Ok(Json(service.list_portfolios(filter).await?))
}

/// Read a portfolio
///
/// The dates of its snapshots, with every version of each.
#[utoipa::path(get, path = "/portfolios/{id}", tag = "portfolios", params(("id" = Name, Path, example = "demo-equities")),
    responses((status = OK, description = "The portfolio.", body = Portfolio)))]
async fn get_portfolio(service: Service, Path(id): Path<Name>) -> Result<Json<Portfolio>> {
    Ok(Json(service.portfolio(id).await?))
}

/// Store a snapshot
///
/// Creates the portfolio if it is new. A correction supersedes the earlier version, which stays for replay.
#[utoipa::path(put, path = "/portfolios/{id}/snapshots/{date}", tag = "portfolios",
    params(("id" = Name, Path, example = "example-fund"), ("date" = Date, Path, example = "2002-09-02")),
    request_body(content = Snapshot, example = json!({
        "positions": [{"symbol": "SYN-OIL", "quantity": 10_000}, {"type": "cash", "notional": 600_000}],
        "net_assets": 1_000_000,
    })),
    responses(
        (status = CREATED, description = "The date had no snapshot.", body = SnapshotReceipt),
        (status = OK, description = "The snapshot was corrected, or was the same.", body = SnapshotReceipt)))]
async fn put_snapshot(
    service: Service,
    Path((id, date)): Path<(Name, Date)>,
    condition: Precondition,
    JsonText(body): JsonText,
) -> Result<(StatusCode, Json<SnapshotReceipt>)> {
    let receipt = service.put_snapshot(id, date, body, condition).await?;
    Ok((status_of(receipt.effect), Json(receipt)))
}

/// Read a snapshot
///
/// The one in force on the date: the latest on or before it. The reply's `date` is the snapshot's own.
#[utoipa::path(get, path = "/portfolios/{id}/snapshots/{date}", tag = "portfolios",
    params(("id" = Name, Path, example = "demo-equities"), ("date" = Date, Path, example = "2002-09-30"), AtVersion),
    responses((status = OK, description = "The snapshot.", body = DatedSnapshot)))]
async fn get_snapshot(
    service: Service,
    Path((id, date)): Path<(Name, Date)>,
    Query(at): Query<AtVersion>,
) -> Result<Json<DatedSnapshot>> {
    Ok(Json(service.snapshot(id, date, at).await?))
}

/// Withdraw a snapshot
///
/// The one before it is then in force on its date. Earlier versions of the data, and their runs, keep it.
#[utoipa::path(delete, path = "/portfolios/{id}/snapshots/{date}", tag = "portfolios",
    params(("id" = Name, Path, example = "demo-credit"), ("date" = Date, Path, example = "2002-09-02")),
    responses((status = OK, description = "What was withdrawn.", body = WithdrawalReceipt)))]
async fn withdraw_snapshot(
    service: Service,
    Path((id, date)): Path<(Name, Date)>,
    condition: Precondition,
) -> Result<Json<WithdrawalReceipt>> {
    Ok(Json(service.withdraw_snapshots(id, Some(date), condition).await?))
}

/// Withdraw a portfolio
///
/// All its snapshots, so that it is no longer listed or measured. Earlier versions of the data, and their runs, keep it.
#[utoipa::path(delete, path = "/portfolios/{id}", tag = "portfolios", params(("id" = Name, Path, example = "example-fund")),
    responses((status = OK, description = "What was withdrawn.", body = WithdrawalReceipt)))]
async fn withdraw_portfolio(
    service: Service,
    Path(id): Path<Name>,
    condition: Precondition,
) -> Result<Json<WithdrawalReceipt>> {
    Ok(Json(service.withdraw_snapshots(id, None, condition).await?))
}

/// Read a pasted table
///
/// Reads cells copied from a spreadsheet with their titles, or a CSV file, as an import would. All the rows are one book,
/// whose positions can be sent to any calculation. Nothing is stored.
#[utoipa::path(post, path = "/positions/read", tag = "portfolios", params(PasteOptions),
    request_body(content = super::files::Upload, content_type = "application/octet-stream", example = "symbol;quantity\nSYN-OIL;1000\nUSDBRL;-50000"),
    responses((status = OK, description = "The positions.", body = PastedBook)))]
async fn read_positions(
    service: Service,
    Query(options): Query<PasteOptions>,
    request: Request,
) -> Result<Json<PastedBook>> {
    Ok(Json(service.read_positions(whole_body(&request)?, options).await?))
}

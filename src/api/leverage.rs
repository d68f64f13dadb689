//! `/leverage`, a fund's history and risk, and `/cvm-profile`

use axum::response::Response;
use cerne_engine::market::Name;
use utoipa_axum::routes;

use super::Routes;
use super::extract::{Calculator, Path, Query, Reader};
use super::problem::Result;
use crate::service::cvm::{ProfileReport, ProfileRequest};
use crate::service::fund_history::{FundDates, FundHistory, FundHistoryRequest};
use crate::service::leverage::{AllFunds, FundsReport};
use crate::store::RunKind;

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(list_leverage))
        .routes(routes!(get_leverage_history))
        .routes(routes!(get_risk))
        .routes(routes!(calculate_cvm_profile))
}

/// Every fund against its limit
///
/// Nearest to its limit first. A fund that fails carries its error and hides no other. Only the funds that a write bears
/// on are measured again. Poll it with `limit`, `record=false` and `If-None-Match`.
#[utoipa::path(get, path = "/leverage", tag = "funds", params(AllFunds),
    responses((status = OK, description = "The funds.", body = FundsReport)))]
async fn list_leverage(reader: Reader, Query(query): Query<AllFunds>) -> Result<Response> {
    reader.look_up(RunKind::Leverage, &reader.service.funds_request(query, reader.as_job)).await
}

/// A fund's leverage by date
///
/// Each business day of a range, with the snapshot then in force.
#[utoipa::path(get, path = "/portfolios/{id}/leverage/history", tag = "funds", params(("id" = Name, Path, example = "demo-macro"), FundDates),
    responses((status = OK, description = "The history.", body = FundHistory)))]
async fn get_leverage_history(
    reader: Reader,
    Path(portfolio): Path<Name>,
    Query(query): Query<FundDates>,
) -> Result<Response> {
    reader
        .look_up(RunKind::FundHistory, &FundHistoryRequest { portfolio, record: query.record, query, var: false })
        .await
}

/// A fund's risk at a glance
///
/// The latest VaR, leverage and limit state, and the same for each business day of a range. Poll it with
/// `If-None-Match`.
#[utoipa::path(get, path = "/portfolios/{id}/risk", tag = "funds", params(("id" = Name, Path, example = "demo-macro"), FundDates),
    responses((status = OK, description = "The state and its history.", body = FundHistory)))]
async fn get_risk(reader: Reader, Path(portfolio): Path<Name>, Query(query): Query<FundDates>) -> Result<Response> {
    reader
        .look_up(RunKind::FundHistory, &FundHistoryRequest { portfolio, record: query.record, query, var: true })
        .await
}

/// CVM's monthly profile
///
/// The risk fields of the Perfil Mensal. Where CVM's wording allows more than one reading, a parameter chooses, and
/// the reply states the choice.
#[utoipa::path(post, path = "/cvm-profile", tag = "funds",
    request_body(content = ProfileRequest, example = json!({"portfolio": "demo-macro", "as_of": "2002-09-30"})),
    responses((status = OK, description = "The fields.", body = ProfileReport)))]
async fn calculate_cvm_profile(calculator: Calculator) -> Result<Response> {
    calculator.run(RunKind::CvmProfile).await
}

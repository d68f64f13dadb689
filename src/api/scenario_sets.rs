//! `/scenario-sets`

use axum::Json;
use axum::extract::Request;
use axum::http::StatusCode;
use cerne_engine::market::Name;
use utoipa_axum::routes;

use super::Routes;
use super::body::whole_body;
use super::extract::{Path, Query};
use super::headers::media_type;
use super::portfolios::status_of;
use super::problem::Result;
use crate::service::Service;
use crate::service::conditions::Precondition;
use crate::service::scenario_sets::{
    ScenarioPage, ScenarioSetData, ScenarioSetList, ScenarioSetReceipt, StoredScenarioSet,
};
use crate::service::withdrawals::WithdrawalReceipt;

pub fn routes() -> Routes {
    Routes::new().routes(routes!(list_scenario_sets)).routes(routes!(
        put_scenario_set,
        get_scenario_set,
        withdraw_scenario_set
    ))
}

/// List the scenario sets
///
/// Each name with its versions.
#[utoipa::path(get, path = "/scenario-sets", tag = "margin",
    responses((status = OK, description = "All of them.", body = ScenarioSetList,
        example = json!({"scenario_sets": [{"name": "default", "versions": [3]}]}))))]
async fn list_scenario_sets(service: Service) -> Result<Json<ScenarioSetList>> {
    Ok(Json(service.list_scenario_sets().await?))
}

/// Store a scenario set
///
/// Upload its scenarios, or store a recipe from which they are generated for any book. Any body that is not JSON is
/// read as a table with the columns `scenario`, `factor` and one for each day, or `scenario`, `factor`, `day` and
/// `shock`. The earlier version stays for replay.
#[utoipa::path(put, path = "/scenario-sets/{name}", tag = "margin", params(("name" = Name, Path, example = "example")),
    request_body(content(
        (ScenarioSetData = "application/json", example = json!({"generate": {"from": "1996-01-02", "envelopes": {"SYN-OIL": {"down": [-0.2, -0.3], "up": [0.2, 0.3]}}}})),
        (super::files::Upload = "application/octet-stream", example = "scenario,factor,1,2\nsell-off,PETR4,-0.18,-0.25\n"))),
    responses(
        (status = CREATED, description = "The name is new.", body = ScenarioSetReceipt),
        (status = OK, description = "The set was replaced, or was the same.", body = ScenarioSetReceipt)))]
async fn put_scenario_set(
    service: Service,
    Path(name): Path<Name>,
    condition: Precondition,
    request: Request,
) -> Result<(StatusCode, Json<ScenarioSetReceipt>)> {
    let is_json = media_type(request.headers()) == "application/json";
    let body = whole_body(&request)?;
    let limits = service.limits.clone();
    let receipt =
        service.put_scenario_set(name, move || ScenarioSetData::read(body, is_json, &limits), condition).await?;
    Ok((status_of(receipt.effect), Json(receipt)))
}

/// Read a scenario set
///
/// Its envelopes, how it was made, and its scenarios a page at a time. For a set that serves any book, name the
/// `factors` to show.
#[utoipa::path(get, path = "/scenario-sets/{name}", tag = "margin", params(("name" = Name, Path, example = "default"), ScenarioPage),
    responses((status = OK, description = "One page.", body = StoredScenarioSet)))]
async fn get_scenario_set(
    service: Service,
    Path(name): Path<Name>,
    Query(page): Query<ScenarioPage>,
) -> Result<Json<StoredScenarioSet>> {
    Ok(Json(service.scenario_set(name, page).await?))
}

/// Withdraw a scenario set
///
/// Earlier versions of the data, and their runs, keep it. With no `default`, scenarios are generated from all history.
#[utoipa::path(delete, path = "/scenario-sets/{name}", tag = "margin", params(("name" = Name, Path, example = "example")),
    responses((status = OK, description = "What was withdrawn.", body = WithdrawalReceipt)))]
async fn withdraw_scenario_set(
    service: Service,
    Path(name): Path<Name>,
    condition: Precondition,
) -> Result<Json<WithdrawalReceipt>> {
    Ok(Json(service.withdraw_scenario_set(name, condition).await?))
}

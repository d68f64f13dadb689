//! `/caller`

use axum::Json;
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::Routes;
use crate::service::Service;
use crate::store::Role;

pub fn routes() -> Routes {
    Routes::new().routes(routes!(get_caller))
}

#[derive(Serialize, ToSchema)]
struct CallerSummary {
    /// The key's name.
    name: String,
    role: Role,
}

/// Whose key is this?
///
/// The name and the role of the key that the request carries, so that a page can offer only what the key may do.
#[utoipa::path(get, path = "/caller", tag = "operations",
    responses((status = OK, description = "The caller.", body = CallerSummary, example = json!({"name": "manager", "role": "reader"}))))]
async fn get_caller(service: Service) -> Json<CallerSummary> {
    Json(CallerSummary { name: service.caller_name().into(), role: service.caller_role() })
}

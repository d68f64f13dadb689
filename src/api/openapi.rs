//! The parts of the OpenAPI document that no single handler owns.

use axum::http::Method;
use cerne_import::{DateOrder, Decimal, Duplicates, Unit};
use serde_json::{Map, Value, json};
use utoipa::OpenApi;

use super::access::role_for;
use super::problem::Problem;
use crate::report::{BacktestTable, Locale};
use crate::store::{Role, RunKind};

#[derive(OpenApi)]
#[openapi(
    info(
        title = "Cerne",
        description = "Market risk over HTTP. Dates are ISO, money is in the portfolio's currency, and rates and ratios are \
                       fractions. VaR, expected shortfall, margin and capital are positive for a loss; P&L is signed. \
                       The examples run on the data of `cerne demo`.\n\n\
                       Every route takes the header `Accept-Language`. With `pt-BR`, or any other `pt`, errors, warnings, \
                       verdicts and reports are in Brazilian Portuguese; otherwise they are in English. \
                       `Content-Language` names the choice. Codes, field names and figures never change."
    ),
    components(schemas(Problem, RunKind, Locale, BacktestTable, Unit, DateOrder, Decimal, Duplicates))
)]
struct Preface;

pub fn preface() -> utoipa::openapi::OpenApi {
    Preface::openapi()
}

pub fn finish(described: &utoipa::openapi::OpenApi) -> Value {
    let mut document = json!(described);
    let problem = json!({
        "description": "Problem details, with a stable `code`.",
        "content": {"application/problem+json": {"schema": {"$ref": "#/components/schemas/Problem"}}},
    });
    for (route, methods) in document["paths"].as_object_mut().into_iter().flatten() {
        for (method, operation) in methods.as_object_mut().into_iter().flatten() {
            describe_access(&method.to_uppercase().parse().unwrap_or_default(), route, operation);
            operation["responses"]["default"] = problem.clone();
        }
    }
    document["components"]["securitySchemes"] = json!({
        "key": {"type": "http", "scheme": "bearer", "description": "From `cerne keys create`. Needed once any key exists."},
    });
    let schemas = document["components"]["schemas"].clone();
    for schema in values(&mut document["components"]["schemas"]) {
        *schema = flattened(schema, &schemas);
        drop_null_collections(schema);
    }
    drop_unused_schemas(&mut document);
    document
}

/// Adds what the layers around a handler do: keys, ETags and jobs.
fn describe_access(method: &Method, route: &str, operation: &mut Value) {
    let Some(role) = role_for(method, route) else { return };
    operation["security"] = json!([{"key": []}, {}]);
    operation["x-role"] = json!(role);
    if method == Method::GET && route != "/metrics" {
        operation["responses"]["304"] = json!({"description": "Unchanged since the `ETag` given in `If-None-Match`."});
    }
    let is_conditional = method == Method::PUT
        || method == Method::DELETE && ["/portfolios", "/scenario-sets"].iter().any(|start| route.starts_with(start));
    if is_conditional {
        add_header(
            operation,
            "If-Match",
            "The `ETag` that it was read with, or `*` if it must exist. Otherwise the answer is 412.",
        );
    }
    if method == Method::PUT {
        add_header(operation, "If-None-Match", "`*` if it must not exist yet. Otherwise the answer is 412.");
    }
    if method == Method::POST {
        add_header(operation, "Idempotency-Key", "A request that is repeated with the same key gets its first answer.");
    }
    let is_calculation = role == Role::Analyst
        && operation["requestBody"]["content"]["application/json"].is_object()
        && operation["responses"]["200"].is_object();
    if is_calculation || operation["tags"][0] == "funds" || route.ends_with("/replay") {
        add_header(operation, "Prefer", "`respond-async` runs it as a job.");
        operation["responses"]["202"] = json!({
            "description": "With `Prefer: respond-async`: the job, which `Location` names.",
            "content": {"application/json": {"schema": {"$ref": "#/components/schemas/Job"}}},
        });
    }
}

fn add_header(operation: &mut Value, name: &str, description: &str) {
    let mut parameters = operation["parameters"].as_array().cloned().unwrap_or_default();
    parameters.push(json!({"name": name, "in": "header", "description": description, "schema": {"type": "string"}}));
    operation["parameters"] = parameters.into();
}

fn values(object: &mut Value) -> impl Iterator<Item = &mut Value> {
    object.as_object_mut().into_iter().flat_map(Map::values_mut)
}

/// Rust structs share fields by flattening. One plain object for each reads better and generates better clients.
fn flattened(schema: &Value, schemas: &Value) -> Value {
    let Some(parts) = schema["allOf"].as_array() else { return schema.clone() };
    let mut properties = Map::new();
    let mut required = Vec::new();
    for part in parts {
        // A flattened `Option` is "null or the part": its fields come all together or not at all.
        let optional =
            part["oneOf"].as_array().and_then(|choices| choices.iter().find(|choice| choice["type"] != "null"));
        let part = optional.unwrap_or(part);
        let part = flattened(resolved(part, schemas), schemas);
        properties.extend(part["properties"].as_object().cloned().unwrap_or_default());
        if optional.is_none() {
            required.extend(part["required"].as_array().cloned().unwrap_or_default());
        }
    }
    let mut merged = json!({"type": "object", "required": required, "properties": properties});
    if let Some(description) = schema.get("description") {
        merged["description"] = description.clone();
    }
    merged
}

/// The schema that a `$ref` names, or the schema itself if it is no reference.
fn resolved<'a>(schema: &'a Value, schemas: &'a Value) -> &'a Value {
    match schema["$ref"].as_str().and_then(|path| path.rsplit_once('/')) {
        Some((_, name)) => &schemas[name],
        None => schema,
    }
}

/// A list or a map is left out, never null, and saying so spares generated clients a union for each.
fn drop_null_collections(schema: &mut Value) {
    for property in schema.get_mut("properties").into_iter().flat_map(values) {
        if property["type"][0] == "array" || property["type"][0] == "object" {
            property["type"] = property["type"][0].clone();
        }
    }
}

/// Dropping one schema can leave another unused, so this repeats until none goes.
fn drop_unused_schemas(document: &mut Value) {
    loop {
        let text = document.to_string();
        let Some(schemas) = document["components"]["schemas"].as_object_mut() else { return };
        let before = schemas.len();
        schemas.retain(|name, _| text.contains(&format!("\"#/components/schemas/{name}\"")));
        if schemas.len() == before {
            return;
        }
    }
}

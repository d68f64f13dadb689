//! Gives each request an id, and logs and counts it when it ends.

use std::time::Instant;

use axum::extract::{MatchedPath, Request};
use axum::http::{HeaderName, HeaderValue, header};
use axum::middleware::Next;
use axum::response::Response;
use tracing::Instrument;
use uuid::Uuid;

const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");

/// The pattern that a request's path matched, such as `/runs/{id}`.
pub fn route_of(request: &Request) -> &str {
    request.extensions().get::<MatchedPath>().map_or("unknown", MatchedPath::as_str)
}

pub async fn observe(request: Request, next: Next) -> Response {
    // A caller's own id is kept, so that one request can be followed across systems.
    let given =
        request.headers().get(REQUEST_ID).and_then(|id| id.to_str().ok()).filter(|id| (1..=128).contains(&id.len()));
    let id = given.map_or_else(|| Uuid::now_v7().to_string(), String::from);
    let span = tracing::info_span!("request", request_id = id, method = %request.method(), path = request.uri().path(), caller = tracing::field::Empty);
    let (started, method, route) = (Instant::now(), request.method().clone(), route_of(&request).to_owned());
    let mut response = next.run(request).instrument(span.clone()).await;
    let (status, milliseconds) = (response.status().as_u16(), started.elapsed().as_micros() as f64 / 1000.0);
    super::metrics::count(method.as_str(), &route, status, started.elapsed());
    // Unchanged polls would drown the log; the metrics count them.
    if status != 304 {
        span.in_scope(|| tracing::info!(status, milliseconds, "answered"));
    }
    response.headers_mut().insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    response.headers_mut().extend(HeaderValue::from_str(&id).ok().map(|id| (REQUEST_ID, id)));
    response
}

//! Gives each request an id, and logs and counts it when it ends.

use std::time::Instant;

use axum::extract::{MatchedPath, Request};
use axum::http::{HeaderName, HeaderValue, header};
use axum::middleware::Next;
use axum::response::Response;
use tracing::Instrument;
use uuid::Uuid;

pub const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");

/// The pattern that a request's path matched, such as `/runs/{id}`.
pub fn route_of(request: &Request) -> &str {
    request.extensions().get::<MatchedPath>().map_or("unknown", MatchedPath::as_str)
}

pub async fn observe(request: Request, next: Next) -> Response {
    let id = id_of(&request);
    let method = request.method().clone();
    let route = route_of(&request).to_owned();
    let span = tracing::info_span!("request", request_id = id, %method, path = request.uri().path(), caller = tracing::field::Empty);
    let started = Instant::now();
    let mut response = next.run(request).instrument(span.clone()).await;
    let took = started.elapsed();
    let status = response.status().as_u16();
    super::metrics::count(method.as_str(), &route, status, took);
    // Unchanged polls would drown the log; the metrics count them.
    if status != 304 {
        let milliseconds = took.as_micros() as f64 / 1000.0;
        span.in_scope(|| tracing::info!(status, milliseconds, "answered"));
    }
    response.headers_mut().insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    if let Ok(id) = HeaderValue::from_str(&id) {
        response.headers_mut().insert(REQUEST_ID, id);
    }
    response
}

/// A caller's own id is kept, so that one request can be followed across systems.
fn id_of(request: &Request) -> String {
    match request.headers().get(REQUEST_ID).map(HeaderValue::to_str) {
        Some(Ok(given)) if (1..=128).contains(&given.len()) => given.to_owned(),
        _ => Uuid::now_v7().to_string(),
    }
}

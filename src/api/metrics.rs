//! `/metrics`

use std::sync::LazyLock;
use std::time::Duration;

use axum::http::{HeaderMap, header};
use axum::response::IntoResponse;
use cerne_engine::error::Error;
use cerne_engine::json;
use prometheus_client::encoding::text::encode;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::ConstGauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::Registry;
use utoipa_axum::routes;

use super::Routes;
use super::headers::list_items;
use super::problem::Result;
use crate::service::Service;

/// Routes are labelled by their pattern, so no portfolio is named and the labels are few.
static REQUESTS: LazyLock<Family<[(&str, String); 3], Counter>> = LazyLock::new(Family::default);
static DURATIONS: LazyLock<Family<[(&str, String); 1], Histogram>> =
    LazyLock::new(|| Family::new_with_constructor(|| Histogram::new(exponential_buckets(0.0005, 4.0, 10))));

pub fn routes() -> Routes {
    Routes::new().routes(routes!(get_metrics))
}

pub fn count(method: &str, route: &str, status: u16, took: Duration) {
    let method = if ["GET", "HEAD", "POST", "PUT", "DELETE"].contains(&method) { method } else { "other" };
    REQUESTS.get_or_create(&[("method", method.into()), ("route", route.into()), ("status", status.to_string())]).inc();
    DURATIONS.get_or_create(&[("route", route.into())]).observe(took.as_secs_f64());
}

/// Metrics for Prometheus
///
/// This replica's requests, their durations and its heavy work, the jobs that all replicas have waiting, and how many of
/// the key's funds have each verdict.
#[utoipa::path(get, path = "/metrics", tag = "operations",
    responses((status = OK, description = "The metrics, as plain text for a client that accepts only that.", content(
        (String = "application/openmetrics-text", example = "cerne_data_version 12\n"),
        (String = "text/plain", example = "cerne_data_version 12\n")))))]
async fn get_metrics(service: Service, headers: HeaderMap) -> Result<impl IntoResponse> {
    let mut registry = Registry::with_prefix("cerne");
    registry.register("http_requests", "Requests answered", REQUESTS.clone());
    registry.register("http_request_duration_seconds", "Time to answer", DURATIONS.clone());
    for (name, help, value) in service.gauges().await? {
        registry.register(name, help, ConstGauge::new(value));
    }
    let counts = service.count_verdicts().await?;
    let help = "1 if the counts of funds are given, and 0 while they are being measured";
    registry.register("funds_counted", help, ConstGauge::new(i64::from(counts.is_some())));
    if let Some(counts) = &counts {
        let help = "Calendar days from the date of the oldest verdict to today";
        registry.register("funds_oldest_verdict_days", help, ConstGauge::new(i64::from(counts.oldest_days)));
    }
    for (verdict, count) in counts.into_iter().flat_map(|counts| counts.by_verdict) {
        let verdict = json::name_of(&verdict);
        registry.register(
            format!("funds_{verdict}"),
            format!("Funds whose verdict is {verdict}"),
            ConstGauge::new(count as i64),
        );
    }
    let mut text = String::new();
    encode(&mut text, &registry).map_err(Error::internal)?;
    let accepts = |media_type: &str| list_items(&headers, "accept").any(|item| item.starts_with(media_type));
    let content_type = if accepts("text/plain") && !accepts("application/openmetrics-text") {
        "text/plain; charset=utf-8"
    } else {
        "application/openmetrics-text; version=1.0.0; charset=utf-8"
    };
    Ok(([(header::CONTENT_TYPE, content_type)], text))
}

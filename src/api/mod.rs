//! The HTTP interface. Each file holds one resource, and registers its routes and their documentation in one step.

mod access;
mod backtests;
mod body;
mod caller;
mod capital;
mod connections;
mod curves;
mod dashboard;
mod download;
mod etag;
mod extract;
mod files;
mod fund_figures;
mod headers;
mod health;
mod idempotency;
mod jobs;
mod language;
mod leverage;
mod limits;
mod linger;
mod margin;
mod market_data;
mod metrics;
mod openapi;
mod portfolios;
mod problem;
mod requests;
mod runs;
mod scenario_sets;
mod securities;
mod shedding;
mod stress;
mod surfaces;
mod valuation;
mod var;

use std::sync::Arc;

use axum::{Router, middleware};
use tower_http::catch_panic::CatchPanicLayer;
use tower_http::compression::predicate::SizeAbove;
use tower_http::compression::{CompressionLayer, CompressionLevel};
use utoipa_axum::router::OpenApiRouter;
use utoipa_swagger_ui::{Config, SwaggerUi};

pub use self::access::Access;
pub use self::connections::serve;
use self::shedding::Room;
use crate::service::Service;

type Routes = OpenApiRouter<Service>;

fn routes() -> Routes {
    [
        var::routes(),
        backtests::routes(),
        capital::routes(),
        valuation::routes(),
        stress::routes(),
        margin::routes(),
        scenario_sets::routes(),
        leverage::routes(),
        fund_figures::routes(),
        limits::routes(),
        market_data::routes(),
        files::routes(),
        curves::routes(),
        surfaces::routes(),
        securities::routes(),
        portfolios::routes(),
        runs::routes(),
        download::routes(),
        jobs::routes(),
        caller::routes(),
        metrics::routes(),
        health::routes(),
    ]
    .into_iter()
    .fold(Routes::with_openapi(openapi::preface()), Routes::merge)
}

/// The OpenAPI document.
pub fn document() -> serde_json::Value {
    openapi::finish(&routes().into_openapi())
}

pub fn router(service: Service, access: Access) -> Router {
    let (router, described) = routes().split_for_parts();
    // The validator would send the document to a third party's server.
    let docs = SwaggerUi::new("/docs")
        .external_url_unchecked("/openapi.json", openapi::finish(&described))
        .config(Config::default().validator_url("none"));
    let cors = access.cors();
    // A request passes these from the last to the first.
    let router = router
        .merge(docs)
        .merge(dashboard::routes())
        .fallback(problem::no_such_route)
        .method_not_allowed_fallback(problem::no_such_method)
        .layer(middleware::from_fn(idempotency::answer_once))
        .layer(middleware::from_fn_with_state(Room::new(&service.limits), shedding::make_room))
        .layer(middleware::from_fn(etag::revalidate))
        .layer(middleware::from_fn_with_state((service.clone(), Arc::new(access)), access::admit))
        .layer(CatchPanicLayer::custom(problem::after_panic))
        .layer(middleware::from_fn(language::translate_reply))
        .layer(CompressionLayer::new().quality(CompressionLevel::Fastest).compress_when(SizeAbove::new(1024)))
        .layer(middleware::map_request(linger::read_to_the_end))
        .layer(middleware::from_fn(requests::observe))
        .with_state(service);
    match cors {
        Some(cors) => router.layer(cors),
        None => router,
    }
}

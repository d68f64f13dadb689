//! The dashboard's files, which are in the binary. They hold no data: the pages get it from the public routes.

use axum::Router;
use axum::http::header;
use axum::routing::get;

use crate::service::Service;

/// Only the dashboard's own files may run, whatever a name in the data says.
const POLICY: &str = "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

macro_rules! files {
    ($($media_type:literal: $($name:literal),+;)+) => {
        &[$($((concat!("/dashboard/", $name), $media_type, include_str!(concat!("../dashboard/", $name)))),+),+]
    };
}

const FILES: &[(&str, &str, &str)] = files! {
    "text/css": "style.css";
    "image/svg+xml": "icon.svg";
    "text/javascript": "api.js", "app.js", "backtest.js", "backtests.js", "breaches.js", "chart.js", "data.js", "desk.js",
        "fund.js", "fund-panels.js", "fund-table.js", "funds.js", "importer.js", "locale.js", "names.js", "risk-panels.js",
        "settings.js", "trade.js", "ui.js", "verdicts.js", "words.js";
};

pub fn routes() -> Router<Service> {
    let page = ("/", "text/html", include_str!("../dashboard/index.html"));
    let mut router = Router::new();
    for &(path, media_type, content) in FILES.iter().chain([&page]) {
        let headers = [
            (header::CONTENT_TYPE, format!("{media_type}; charset=utf-8")),
            (header::CONTENT_SECURITY_POLICY, POLICY.into()),
            (header::CACHE_CONTROL, "no-cache".into()),
        ];
        router = router.route(path, get(async move || (headers, content)));
    }
    router
}

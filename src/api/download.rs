//! Replies that a browser saves as a file.

use axum::http::header;
use axum::response::{IntoResponse, Response};

/// `name` is the service's own; what users wrote never reaches a header.
pub fn csv(name: &str, body: String) -> Response {
    let disposition = format!("attachment; filename=\"{name}.csv\"");
    ([(header::CONTENT_TYPE, "text/csv; charset=utf-8"), (header::CONTENT_DISPOSITION, &disposition)], body)
        .into_response()
}

//! ETags, so that an unchanged poll costs almost nothing, and a write can depend on what was read. A reply has a
//! different tag in each language.

use std::convert::Infallible;

use axum::body::Body;
use axum::extract::{FromRequestParts, Request};
use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode, Uri, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use cerne_engine::error::Error;
use percent_encoding::percent_decode_str;
use sha2::{Digest, Sha256};

use super::headers::list_items;
use super::language::{language_tag, preferred_locale};
use super::problem::Result;
use super::requests::route_of;
use crate::service::Service;
use crate::service::conditions::{Copies, Precondition};

/// These change while the data stays as it is, so their tag is that of their content.
const BY_CONTENT: [&str; 4] = ["/runs", "/backtests", "/jobs", "/jobs/{id}"];

/// These routes are tagged by their content too, so that a write that bears on none of their figures leaves the tag as it is.
fn gives_figures(route: &str) -> bool {
    let of_one_fund = route.strip_prefix("/portfolios/{id}/").is_some_and(|rest| !rest.starts_with("snapshots"));
    of_one_fund || ["/leverage", "/breaches"].contains(&route)
}

pub async fn revalidate(request: Request, next: Next) -> Result<Response> {
    let route = route_of(&request);
    let is_read = matches!(*request.method(), Method::GET | Method::HEAD) && route != "/metrics";
    let service = match request.extensions().get::<Service>() {
        Some(service) if is_read => service,
        _ => return Ok(next.run(request).await),
    };
    let held = held_tags(request.headers());
    let language = language_tag(preferred_locale(request.headers()));
    if BY_CONTENT.contains(&route) {
        return tag_by_content(next.run(request).await, language, &held).await;
    }
    let fingerprint = service.fingerprint(&format!("{language} {}", request.uri()));
    if gives_figures(route) {
        if let Some(tag) = service.known_tag(&fingerprint).filter(|tag| held.contains(tag)) {
            return tagged(StatusCode::NOT_MODIFIED.into_response(), &tag);
        }
        let service = service.clone();
        let response = tag_by_content(next.run(request).await, language, &held).await?;
        if let Some(tag) = response.headers().get(header::ETAG).and_then(|tag| tag.to_str().ok()) {
            service.remember_tag(fingerprint, tag.into());
        }
        return Ok(response);
    }
    // Any other reply follows from the URL, the caller and the data version, so its tag is known without computing it.
    let digest = crate::hex(&fingerprint[..16]);
    // The rest tells a later write what was read and when, so that a write to anything else does not fail it.
    let tag = format!("\"{digest}-{}-{}\"", resource_of(request.uri()), service.data_version());
    if held.contains(&tag) {
        return tagged(StatusCode::NOT_MODIFIED.into_response(), &tag);
    }
    let response = next.run(request).await;
    if response.status() != StatusCode::OK {
        return Ok(response);
    }
    if held.iter().any(|tag| tag == "*") {
        return tagged(StatusCode::NOT_MODIFIED.into_response(), &tag);
    }
    tagged(response, &tag)
}

async fn tag_by_content(response: Response, language: &str, held: &[String]) -> Result<Response> {
    if response.status() != StatusCode::OK {
        return Ok(response);
    }
    let (parts, body) = response.into_parts();
    let content = axum::body::to_bytes(body, usize::MAX).await.map_err(Error::internal)?;
    let tag = tag_of(&Sha256::new().chain_update(language).chain_update(&content).finalize());
    if held.iter().any(|own| *own == tag || own == "*") {
        return tagged(StatusCode::NOT_MODIFIED.into_response(), &tag);
    }
    tagged(Response::from_parts(parts, Body::from(content)), &tag)
}

/// The tags of the copies that the client has. A proxy that compresses replies marks their tags as weak.
fn held_tags(headers: &HeaderMap) -> Vec<String> {
    list_items(headers, "if-none-match").map(|tag| tag.trim_start_matches("W/").to_owned()).collect()
}

/// A short name for a path, however it was percent-encoded.
fn resource_of(uri: &Uri) -> String {
    crate::hex(&Sha256::digest(percent_decode_str(uri.path()).collect::<Vec<u8>>())[..4])
}

impl<S: Send + Sync> FromRequestParts<S> for Precondition {
    type Rejection = Infallible;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Infallible> {
        let latest = parts.extensions.get::<Service>().map_or(0, Service::data_version);
        let marker = format!("-{}-", resource_of(&parts.uri));
        let read_at = |tag: &str| tag.strip_prefix('"')?.strip_suffix('"')?.split_once(&marker)?.1.parse().ok();
        let copies = |tags: Vec<String>| match &tags[..] {
            [] => None,
            [only] if only == "*" => Some(Copies::Any),
            tags => Some(Copies::ReadAt(
                tags.iter().filter_map(|tag| read_at(tag)).filter(|&version| version <= latest).collect(),
            )),
        };
        // A weak tag never satisfies `If-Match`.
        let must_match = copies(list_items(&parts.headers, "if-match").map(String::from).collect());
        Ok(Self { must_match, must_not_match: copies(held_tags(&parts.headers)) })
    }
}

fn tag_of(digest: &[u8]) -> String {
    format!("\"{}\"", crate::hex(&digest[..16]))
}

fn tagged(mut response: Response, tag: &str) -> Result<Response> {
    let headers = response.headers_mut();
    headers.insert(header::ETAG, HeaderValue::from_str(tag).map_err(Error::internal)?);
    headers.insert(header::CACHE_CONTROL, HeaderValue::from_static("private, no-cache"));
    Ok(response)
}

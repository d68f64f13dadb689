//! Lets a request in, or not. A route is closed unless it is named here, so a new one cannot be left open.

use std::net::IpAddr;
use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::{HeaderMap, HeaderValue, Method, header};
use axum::middleware::Next;
use axum::response::Response;
use cerne_engine::error::{Code, Error, excerpt};
use cerne_engine::message;
use tower_http::cors::{AllowHeaders, AllowMethods, CorsLayer};

use super::problem::Result;
use super::requests::{REQUEST_ID, route_of};
use crate::service::Service;
use crate::store::Role;

#[derive(clap::Args)]
#[command(next_help_heading = "Access")]
pub struct Access {
    /// Serve beyond loopback although no key exists, to anyone who can connect
    #[arg(long, env = "CERNE_ALLOW_NO_KEY")]
    pub allow_no_key: bool,
    /// An origin whose web pages may call the service, such as https://risk.example.com; repeat it for several
    #[arg(long, env = "CERNE_CORS_ORIGIN", value_delimiter = ',', value_name = "ORIGIN", value_parser = origin)]
    cors_origin: Vec<HeaderValue>,
    #[arg(skip)]
    pub is_loopback: bool,
}

fn origin(text: &str) -> Result<HeaderValue, String> {
    let host = text.strip_prefix("https://").or(text.strip_prefix("http://"));
    let is_origin = host.is_some_and(|host| !host.contains(['/', '*']));
    match text.parse() {
        Ok(origin) if is_origin => Ok(origin),
        _ => Err("give a scheme and a host with no path, as in https://risk.example.com".into()),
    }
}

/// The least role that may use a route; `None` for health and for pages that hold no data.
pub fn role_for(method: &Method, route: &str) -> Option<Role> {
    let is_open = ["/health/", "/docs", "/openapi.json", "/dashboard/"].iter().any(|start| route.starts_with(start));
    match *method {
        _ if is_open || route == "/" => None,
        Method::GET | Method::HEAD | Method::OPTIONS => Some(Role::Reader),
        _ if route.starts_with("/jobs") => Some(Role::Analyst),
        Method::POST if !["/market-data", "/securities", "/revisions"].iter().any(|start| route.starts_with(start)) => {
            Some(Role::Analyst)
        }
        _ => Some(Role::Admin),
    }
}

/// Gives the request a [`Service`] that acts for its caller on the data as it now stands.
pub async fn admit(
    State((service, access)): State<(Service, Arc<Access>)>,
    mut request: Request,
    next: Next,
) -> Result<Response> {
    let Some(role) = role_for(request.method(), route_of(&request)) else { return Ok(next.run(request).await) };
    let service = service.refreshed().await?;
    let service = if service.has_keys() || !(access.is_loopback || access.allow_no_key) {
        service.with_key(bearer(request.headers()))?
    } else {
        access.check_is_local(request.headers())?;
        service
    };
    tracing::Span::current().record("caller", service.caller_name());
    service.require(role)?;
    if role == Role::Admin {
        check_no_dry_run(&request)?;
    }
    request.extensions_mut().insert(service);
    Ok(next.run(request).await)
}

/// A write that takes no query would otherwise go ahead, for a caller who meant only to see what it would do.
fn check_no_dry_run(request: &Request) -> Result<()> {
    let mut parameters = form_urlencoded::parse(request.uri().query().unwrap_or_default().as_bytes());
    let is_asked = parameters.any(|(name, value)| name == "dry_run" && value != "false");
    if !is_asked || route_of(request) == "/market-data/files" {
        return Ok(());
    }
    let message = message!(
        no_dry_run_here,
        "only POST /market-data/files has `dry_run`, and nothing was written; remove it to write",
        "só POST /market-data/files tem `dry_run`, e nada foi gravado; remova-o para gravar",
    );
    Err(Error::invalid(message).into())
}

fn bearer(headers: &HeaderMap) -> Option<&str> {
    let (scheme, key) = headers.get(header::AUTHORIZATION)?.to_str().ok()?.split_once(' ')?;
    if scheme.eq_ignore_ascii_case("bearer") { Some(key.trim()) } else { None }
}

/// Whether a `Host` header, with or without its port, names this machine.
fn is_loopback(host: &str) -> bool {
    let name = match host.rsplit_once(':') {
        Some((name, port)) if port.parse::<u16>().is_ok() => name,
        _ => host,
    };
    let address = name.trim_matches(['[', ']']).parse::<IpAddr>();
    name.eq_ignore_ascii_case("localhost") || address.is_ok_and(|address| address.is_loopback())
}

impl Access {
    /// With no key to ask for, a web page must not reach the service through its visitor's browser: neither from
    /// its own origin, nor by pointing its own name at loopback.
    fn check_is_local(&self, headers: &HeaderMap) -> Result<()> {
        let text = |name| headers.get(name).map(|value: &HeaderValue| value.to_str().unwrap_or("?"));
        let host = text(header::HOST).unwrap_or("localhost");
        if !is_loopback(host) && !self.allow_no_key {
            let message = message!(
                host_needs_key,
                "with no key, the service answers only as localhost, not as {host}; create a key with `cerne keys create`",
                "sem chave, o serviço só atende como localhost, e não como {host}; crie uma chave com `cerne keys create`",
                host = excerpt(host),
            );
            return Err(Error::new(Code::Forbidden, message).into());
        }
        let Some(origin) = text(header::ORIGIN) else { return Ok(()) };
        let is_own_page = origin.split_once("://").is_some_and(|(_, origin_host)| origin_host == host);
        if is_own_page || self.cors_origin.iter().any(|allowed| allowed == origin) {
            return Ok(());
        }
        let message = message!(
            origin_not_allowed,
            "pages of {origin} may not call this service; allow them with --cors-origin",
            "as páginas de {origin} não podem chamar este serviço; autorize-as com --cors-origin",
            origin = excerpt(origin),
        );
        Err(Error::new(Code::Forbidden, message).into())
    }

    pub fn cors(&self) -> Option<CorsLayer> {
        if self.cors_origin.is_empty() {
            return None;
        }
        let exposed = [header::ETAG, header::LOCATION, header::RETRY_AFTER, header::CONTENT_DISPOSITION, REQUEST_ID];
        let layer = CorsLayer::new().allow_origin(self.cors_origin.clone()).expose_headers(exposed);
        Some(layer.allow_methods(AllowMethods::mirror_request()).allow_headers(AllowHeaders::mirror_request()))
    }
}

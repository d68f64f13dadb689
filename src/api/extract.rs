//! Extractors that refuse with problem details, as the handlers do.

use axum::extract::path::ErrorKind;
use axum::extract::rejection::PathRejection;
use axum::extract::{FromRequest, FromRequestParts, Request};
use axum::http::request::Parts;
use axum::http::{Extensions, HeaderMap, header};
use axum::response::{IntoResponse, Response};
use cerne_engine::error::{Code, Error, excerpt};
use cerne_engine::limits::over_limit;
use cerne_engine::message::{ToArgument, parsing};
use cerne_engine::{json, message};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::body::{LARGE_BYTES, whole_body};
use super::headers::{list_items, media_type};
use super::problem::{Problem, Result};
use crate::limits::Limits;
use crate::service::Service;
use crate::service::jobs::Job;
use crate::store::RunKind;

impl FromRequestParts<Service> for Service {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &Service) -> Result<Self> {
        admitted(&parts.extensions)
    }
}

/// The service as the request's caller sees it, which the access layer has left on the request.
fn admitted(extensions: &Extensions) -> Result<Service> {
    match extensions.get::<Service>() {
        Some(service) => Ok(service.clone()),
        None => Err(Error::internal("a route that needs a caller is open to all").into()),
    }
}

pub struct Path<T>(pub T);

impl<T: DeserializeOwned + Send, S: Send + Sync> FromRequestParts<S> for Path<T> {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self> {
        match axum::extract::Path::from_request_parts(parts, state).await {
            Ok(path) => Ok(Self(path.0)),
            Err(rejection) => Err(bad_path(&rejection).into()),
        }
    }
}

fn bad_path(rejection: &PathRejection) -> Error {
    let PathRejection::FailedToDeserializePathParams(failure) = rejection else {
        return Error::internal(rejection);
    };
    match failure.kind() {
        ErrorKind::DeserializeError { value, message: complaint, .. } => {
            let value: String = value.chars().take(60).collect();
            let subject = message!(in_the_path, "in the path, `{value}`", "no caminho, `{value}`", value);
            parsing::explain(complaint).about(subject)
        }
        ErrorKind::InvalidUtf8InPathParam { key } => Error::invalid(message!(
            path_not_utf8,
            "the path's `{key}` is not UTF-8; percent-encode it as UTF-8",
            "o `{key}` do caminho não está em UTF-8; codifique-o em UTF-8",
            key,
        )),
        other => parsing::explain(&other.to_string()),
    }
}

pub struct Query<T>(pub T);

impl<T: DeserializeOwned, S: Send + Sync> FromRequestParts<S> for Query<T> {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self> {
        let query = parts.uri.query().unwrap_or("");
        // A script's unset variable must not widen a withdrawal to every date.
        let query =
            if parts.method == axum::http::Method::DELETE { query.into() } else { without_empty_parameters(query) };
        let pairs = serde_urlencoded::Deserializer::new(form_urlencoded::parse(query.as_bytes()));
        match serde_path_to_error::deserialize(pairs) {
            Ok(parameters) => Ok(Self(parameters)),
            Err(error) => Err(bad_query(&error).into()),
        }
    }
}

/// A parameter left empty, as forms send it, is one not given. An empty `dry_run` stays, to be refused: dropping it
/// would store the data.
fn without_empty_parameters(query: &str) -> String {
    let given: Vec<&str> = query.split('&').filter(|pair| !pair.ends_with('=') || *pair == "dry_run=").collect();
    given.join("&")
}

fn bad_query(error: &serde_path_to_error::Error<serde_urlencoded::de::Error>) -> Error {
    let parameter = error.path().to_string();
    let subject = message!(in_the_query, "in the query, {parameter}", "nos parâmetros da URL, {parameter}", parameter);
    parsing::explain(&error.inner().to_string()).about(subject)
}

/// A JSON body as text. It is parsed later, off the async threads.
pub struct JsonText(pub String);

impl FromRequest<Service> for JsonText {
    type Rejection = Problem;

    async fn from_request(request: Request, service: &Service) -> Result<Self> {
        let media_type = media_type(request.headers());
        if media_type != "application/json" {
            let message = message!(
                body_not_json,
                "the body's type is {media_type}; send it with `Content-Type: application/json`",
                "o tipo do corpo é {media_type}; envie-o com `Content-Type: application/json`",
                media_type = excerpt(&media_type),
            );
            return Err(Error::new(Code::UnsupportedMediaType, message).into());
        }
        let body = whole_body(&request)?;
        if body.len() > LARGE_BYTES {
            tokio::task::block_in_place(|| Self::checked(body, &service.limits))
        } else {
            Self::checked(body, &service.limits)
        }
    }
}

impl JsonText {
    fn checked(body: Vec<u8>, limits: &Limits) -> Result<Self> {
        let text = json::text(body)?;
        limits.check_texts(&text)?;
        let max_depth = limits.max_depth.into();
        let depth = json::depth(&text);
        if depth > max_depth {
            let what = message!(levels_of_nesting, "levels of nesting", "níveis de aninhamento");
            return Err(over_limit(depth, max_depth, what.to_argument(), "max-depth").into());
        }
        Ok(Self(text))
    }
}

impl IntoResponse for JsonText {
    fn into_response(self) -> Response {
        ([(header::CONTENT_TYPE, "application/json")], self.0).into_response()
    }
}

/// A request for a calculation.
pub struct Calculator {
    service: Service,
    request: String,
    /// `Prefer: respond-async`
    as_job: bool,
}

impl FromRequest<Service> for Calculator {
    type Rejection = Problem;

    async fn from_request(request: Request, _: &Service) -> Result<Self> {
        let as_job = prefers_job(request.headers());
        let service = admitted(request.extensions())?;
        let JsonText(request) = JsonText::from_request(request, &service).await?;
        Ok(Self { service, request, as_job })
    }
}

pub fn prefers_job(headers: &HeaderMap) -> bool {
    list_items(headers, "prefer")
        .flat_map(|item| item.split(';'))
        .any(|word| word.trim().eq_ignore_ascii_case("respond-async"))
}

/// The answer to a request that preferred a job.
pub fn as_preferred(job: Job) -> Response {
    ([("preference-applied", "respond-async")], super::jobs::accepted(job)).into_response()
}

impl Calculator {
    pub async fn run(self, kind: RunKind) -> Result<Response> {
        if self.as_job {
            return Ok(as_preferred(self.service.submit(kind, self.request).await?));
        }
        Ok(JsonText(self.service.calculate(kind, self.request).await?).into_response())
    }
}

/// A request for a calculation that is read with GET, and so may be polled.
pub struct Reader {
    pub service: Service,
    /// `Prefer: respond-async`
    pub as_job: bool,
}

impl FromRequestParts<Service> for Reader {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &Service) -> Result<Self> {
        Ok(Self { service: admitted(&parts.extensions)?, as_job: prefers_job(&parts.headers) })
    }
}

impl Reader {
    pub async fn look_up(&self, kind: RunKind, request: &impl Serialize) -> Result<Response> {
        if self.as_job {
            return Ok(as_preferred(self.service.submit(kind, json::write(request)?).await?));
        }
        Ok(JsonText(self.service.look_up(kind, request).await?).into_response())
    }
}

//! Extractors that refuse with problem details, as the handlers do.

use axum::body::Body;
use axum::extract::{FromRequest, FromRequestParts, Request};
use axum::http::request::Parts;
use axum::http::{HeaderMap, header};
use axum::response::{IntoResponse, Response};
use futures_util::StreamExt;
use serde::de::DeserializeOwned;

use crate::error::{Code, Error, Result, excerpt};
use crate::json;
use crate::service::Service;
use crate::store::RunKind;

impl FromRequestParts<Service> for Service {
    type Rejection = Error;

    async fn from_request_parts(_: &mut Parts, service: &Service) -> Result<Self> {
        Ok(service.clone())
    }
}

pub struct Path<T>(pub T);

impl<T: DeserializeOwned + Send, S: Send + Sync> FromRequestParts<S> for Path<T> {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self> {
        let path = axum::extract::Path::from_request_parts(parts, state).await;
        path.map(|path| Self(path.0)).map_err(|fault| Error::invalid(fault.body_text()))
    }
}

pub struct Query<T>(pub T);

impl<T: DeserializeOwned, S: Send + Sync> FromRequestParts<S> for Query<T> {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self> {
        // A parameter left empty, as forms send it, is one not given.
        let given: Vec<&str> = parts
            .uri
            .query()
            .unwrap_or("")
            .split('&')
            .filter(|pair| pair.split_once('=').is_none_or(|(_, value)| !value.is_empty()))
            .collect();
        let query = given.join("&");
        let pairs = serde_urlencoded::Deserializer::new(form_urlencoded::parse(query.as_bytes()));
        serde_path_to_error::deserialize(pairs)
            .map(Self)
            .map_err(|fault| Error::invalid(format!("in the query, {fault}")))
    }
}

/// A JSON body as text. It is parsed later, off the async threads.
pub struct JsonText(pub String);

impl FromRequest<Service> for JsonText {
    type Rejection = Error;

    async fn from_request(request: Request, service: &Service) -> Result<Self> {
        let media_type = media_type(request.headers());
        if media_type != "application/json" {
            let detail =
                format!("the body's type is {}; send it with `Content-Type: application/json`", excerpt(&media_type));
            return Err(Error::new(Code::UnsupportedMediaType, detail));
        }
        json::text(whole_body(request, service).await?).map(Self)
    }
}

/// A request for a calculation.
pub struct Calculator {
    service: Service,
    request: String,
}

impl FromRequest<Service> for Calculator {
    type Rejection = Error;

    async fn from_request(request: Request, service: &Service) -> Result<Self> {
        Ok(Self { service: service.clone(), request: JsonText::from_request(request, service).await?.0 })
    }
}

impl Calculator {
    pub async fn run(self, kind: RunKind) -> Result<JsonText> {
        self.service.calculate(kind, self.request).await.map(JsonText)
    }
}

pub fn media_type(headers: &HeaderMap) -> String {
    let value = headers.get(header::CONTENT_TYPE).and_then(|value| value.to_str().ok()).unwrap_or("");
    value.split(';').next().unwrap_or("").trim().to_ascii_lowercase()
}

pub async fn whole_body(request: Request, service: &Service) -> Result<Vec<u8>> {
    let mut body = LimitedBody::new(request, service.limits.max_body_mb, "max-body-mb")?;
    let mut bytes = Vec::new();
    while let Some(chunk) = body.next().await? {
        bytes.extend_from_slice(&chunk);
    }
    Ok(bytes)
}

/// A body that is refused as soon as it is known to be too large.
pub struct LimitedBody {
    chunks: axum::body::BodyDataStream,
    received: usize,
    megabytes: usize,
    flag: &'static str,
}

impl LimitedBody {
    pub fn new(request: Request<Body>, megabytes: usize, flag: &'static str) -> Result<Self> {
        let declared =
            request.headers().get(header::CONTENT_LENGTH).and_then(|length| length.to_str().ok()?.parse().ok());
        let body = Self { chunks: request.into_body().into_data_stream(), received: 0, megabytes, flag };
        body.check(declared.unwrap_or(0)).map(|()| body)
    }

    pub async fn next(&mut self) -> Result<Option<axum::body::Bytes>> {
        let chunk = self
            .chunks
            .next()
            .await
            .transpose()
            .map_err(|_| Error::invalid("the body was cut short; send it again"))?;
        self.received += chunk.as_ref().map_or(0, |chunk| chunk.len());
        self.check(self.received).map(|()| chunk)
    }

    fn check(&self, bytes: usize) -> Result<()> {
        if bytes <= self.megabytes.saturating_mul(1 << 20) {
            return Ok(());
        }
        let detail = format!(
            "the body is over the limit of {} MB; split it, or start the service with a higher --{}",
            self.megabytes, self.flag
        );
        Err(Error::new(Code::TooLarge, detail))
    }
}

impl IntoResponse for JsonText {
    fn into_response(self) -> Response {
        ([(header::CONTENT_TYPE, "application/json")], self.0).into_response()
    }
}

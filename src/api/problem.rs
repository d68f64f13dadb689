//! Errors as RFC 9457 problem details.

use std::any::Any;

use axum::Json;
use axum::http::{HeaderValue, Method, StatusCode, Uri, header};
use axum::response::{IntoResponse, Response};
use cerne_engine::error::{Code, Error, excerpt};
use cerne_engine::message;
use cerne_engine::message::Message;
use serde::Serialize;
use utoipa::ToSchema;

/// RFC 9457 problem details.
#[derive(Serialize, ToSchema)]
pub struct Problem {
    /// Always `about:blank`: `code` tells problems apart.
    #[serde(rename = "type")]
    kind: &'static str,
    /// The name of the status, in the language that `Accept-Language` asks for.
    title: String,
    #[schema(required = false)]
    title_message: Message,
    status: u16,
    #[serde(flatten)]
    error: Error,
}

fn status(code: Code) -> StatusCode {
    match code {
        Code::MalformedJson => StatusCode::BAD_REQUEST,
        Code::Unauthenticated => StatusCode::UNAUTHORIZED,
        Code::Forbidden => StatusCode::FORBIDDEN,
        Code::RateLimited => StatusCode::TOO_MANY_REQUESTS,
        Code::NotFound => StatusCode::NOT_FOUND,
        Code::MethodNotAllowed => StatusCode::METHOD_NOT_ALLOWED,
        Code::RequestTimeout => StatusCode::REQUEST_TIMEOUT,
        Code::Conflict | Code::Cancelled => StatusCode::CONFLICT,
        Code::PreconditionFailed => StatusCode::PRECONDITION_FAILED,
        Code::TooLarge => StatusCode::PAYLOAD_TOO_LARGE,
        Code::UnsupportedMediaType => StatusCode::UNSUPPORTED_MEDIA_TYPE,
        Code::InvalidRequest
        | Code::LimitExceeded
        | Code::UnknownSymbol
        | Code::InsufficientHistory
        | Code::StaleMarketData
        | Code::ModelNotApplicable
        | Code::ExpiredInstrument
        | Code::MissingFactor
        | Code::InvalidFile
        | Code::AmbiguousFile => StatusCode::UNPROCESSABLE_ENTITY,
        Code::Overloaded | Code::DatabaseUnavailable => StatusCode::SERVICE_UNAVAILABLE,
        Code::Internal => StatusCode::INTERNAL_SERVER_ERROR,
    }
}

fn title(status: StatusCode) -> Message {
    match status {
        StatusCode::BAD_REQUEST => message!(title_bad_request, "Bad Request", "Requisição malformada"),
        StatusCode::UNAUTHORIZED => message!(title_unauthorized, "Unauthorized", "Não autenticado"),
        StatusCode::FORBIDDEN => message!(title_forbidden, "Forbidden", "Acesso negado"),
        StatusCode::NOT_FOUND => message!(title_not_found, "Not Found", "Não encontrado"),
        StatusCode::METHOD_NOT_ALLOWED => {
            message!(title_method_not_allowed, "Method Not Allowed", "Método não permitido")
        }
        StatusCode::REQUEST_TIMEOUT => message!(title_request_timeout, "Request Timeout", "Tempo de envio esgotado"),
        StatusCode::CONFLICT => message!(title_conflict, "Conflict", "Conflito"),
        StatusCode::PRECONDITION_FAILED => {
            message!(title_precondition_failed, "Precondition Failed", "Pré-condição não atendida")
        }
        StatusCode::PAYLOAD_TOO_LARGE => message!(title_too_large, "Payload Too Large", "Conteúdo grande demais"),
        StatusCode::UNSUPPORTED_MEDIA_TYPE => {
            message!(title_unsupported_media_type, "Unsupported Media Type", "Tipo de conteúdo não aceito")
        }
        StatusCode::UNPROCESSABLE_ENTITY => {
            message!(title_unprocessable, "Unprocessable Entity", "Conteúdo não processável")
        }
        StatusCode::TOO_MANY_REQUESTS => {
            message!(title_too_many_requests, "Too Many Requests", "Excesso de requisições")
        }
        StatusCode::SERVICE_UNAVAILABLE => message!(title_unavailable, "Service Unavailable", "Serviço indisponível"),
        _ => message!(title_internal_error, "Internal Server Error", "Erro interno do servidor"),
    }
}

/// What a handler or a layer answers.
pub type Result<T, E = Problem> = std::result::Result<T, E>;

impl From<Error> for Problem {
    fn from(error: Error) -> Self {
        let status = status(error.code);
        let title = title(status);
        Self { kind: "about:blank", title: title.to_string(), title_message: title, status: status.as_u16(), error }
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let status = status(self.error.code);
        let mut response = (status, [(header::CONTENT_TYPE, "application/problem+json")], Json(self)).into_response();
        if status == StatusCode::UNAUTHORIZED {
            response.headers_mut().insert(header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
        }
        if matches!(status, StatusCode::SERVICE_UNAVAILABLE | StatusCode::TOO_MANY_REQUESTS) {
            response.headers_mut().insert(header::RETRY_AFTER, HeaderValue::from_static("1"));
        }
        response
    }
}

pub async fn no_such_route(uri: Uri) -> Problem {
    let message = message!(
        no_such_route,
        "there is no route {path}; /docs lists them",
        "não existe a rota {path}; /docs lista as rotas",
        path = excerpt(uri.path()),
    );
    Error::not_found(message).into()
}

pub async fn no_such_method(method: Method, uri: Uri) -> Problem {
    let message = message!(
        http_method_not_allowed,
        "{path} does not take {method}; the Allow header lists what it takes",
        "{path} não aceita {method}; o cabeçalho Allow lista os métodos aceitos",
        path = excerpt(uri.path()),
        method = method.as_str(),
    );
    Error::new(Code::MethodNotAllowed, message).into()
}

pub fn after_panic(_: Box<dyn Any + Send>) -> Response {
    Problem::from(Error::internal("a handler panicked")).into_response()
}

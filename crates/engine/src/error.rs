//! The one error type, and the warnings that travel with a figure.

use std::fmt::{self, Display};

use foldhash::fast::RandomState;
use indexmap::IndexSet;
use serde::Serialize;
use utoipa::ToSchema;

use crate::message;
pub use crate::message::some_of;
use crate::message::{Argument, Detail, Message, ToArgument, with_detail};

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A stable name for what went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = ErrorCode)]
pub enum Code {
    MalformedJson,
    Unauthenticated,
    Forbidden,
    NotFound,
    MethodNotAllowed,
    RequestTimeout,
    Conflict,
    PreconditionFailed,
    TooLarge,
    UnsupportedMediaType,
    InvalidRequest,
    LimitExceeded,
    UnknownSymbol,
    InsufficientHistory,
    StaleMarketData,
    ModelNotApplicable,
    ExpiredInstrument,
    MissingFactor,
    InvalidFile,
    AmbiguousFile,
    RateLimited,
    Overloaded,
    DatabaseUnavailable,
    Cancelled,
    Internal,
}

/// Why a request, or one part of it, has no answer.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[schema(as = Failure)]
pub struct Error {
    pub code: Code,
    /// Names the value in question and the remedy.
    #[serde(flatten, serialize_with = "with_detail")]
    #[schema(value_type = Detail)]
    pub message: Message,
    /// Where the error is in the JSON body (RFC 6901).
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pointer: Option<String>,
    /// Where the error is in the file, counting from 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub line: Option<usize>,
}

impl Error {
    pub fn new(code: Code, message: Message) -> Self {
        Self { code, message, pointer: None, line: None }
    }

    pub fn invalid(message: Message) -> Self {
        Self::new(Code::InvalidRequest, message)
    }

    pub fn not_found(message: Message) -> Self {
        Self::new(Code::NotFound, message)
    }

    pub fn not_applicable(message: Message) -> Self {
        Self::new(Code::ModelNotApplicable, message)
    }

    /// An error of the service, not of the request. The cause goes to the log only.
    pub fn internal(cause: impl Display) -> Self {
        tracing::error!(%cause, "internal error");
        let message = message!(
            internal,
            "the service failed; its log has the cause under this reply's x-request-id",
            "o serviço falhou; a causa está no log, sob o x-request-id desta resposta",
        );
        Self::new(Code::Internal, message)
    }

    /// Places the error under one more key of the body, from the inside out.
    pub fn at(mut self, key: impl Display) -> Self {
        let key = key.to_string().replace('~', "~0").replace('/', "~1");
        self.pointer = Some(format!("/{key}{}", self.pointer.unwrap_or_default()));
        self
    }

    /// Names what the error belongs to, ahead of its message.
    pub fn about(self, subject: impl ToArgument) -> Self {
        Self { message: self.message.about(subject), ..self }
    }

    /// Whether it is a failure of the service, which says nothing of the request or its data.
    pub fn is_of_service(&self) -> bool {
        matches!(self.code, Code::DatabaseUnavailable | Code::Overloaded | Code::Cancelled | Code::Internal)
    }

    pub fn on_line(mut self, line: usize) -> Self {
        self.line = Some(line);
        self
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.message.fmt(f)
    }
}

impl std::error::Error for Error {}

impl ToArgument for Error {
    fn to_argument(&self) -> Argument {
        self.message.to_argument()
    }
}

/// Refuses the request's `field` unless the condition holds. What follows them is as in [`message!`](crate::message!).
#[macro_export]
macro_rules! require {
    ($condition:expr, $field:expr, $id:ident, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::error::Error::invalid($crate::message!($id, $($message)+)).at($field));
        }
    };
}
pub use require;

/// Something that was filled in or is in doubt. The figure stands, but read this before relying on it.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, ToSchema)]
pub struct Warning {
    /// A stable name, such as `filled_prices`.
    pub code: &'static str,
    #[serde(flatten, serialize_with = "with_detail")]
    #[schema(value_type = Detail)]
    pub message: Message,
}

/// In the order raised, each once.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Warnings(IndexSet<Warning, RandomState>);

impl Warnings {
    pub fn add(&mut self, code: &'static str, message: Message) {
        self.0.insert(Warning { code, message });
    }

    pub fn extend(&mut self, others: Self) {
        self.0.extend(others.0);
    }

    /// Takes over what is new in `others`, saying what it belongs to.
    pub fn extend_about(&mut self, subject: impl ToArgument, others: &Self) {
        for warning in others.iter() {
            if !self.0.contains(warning) {
                self.add(warning.code, warning.message.clone().about(&subject));
            }
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = &Warning> {
        self.0.iter()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

/// Users' text for quoting in a message, cut so that a huge value cannot flood the reply.
pub fn excerpt(text: &str) -> String {
    let shown: String = text.chars().take(60).collect();
    format!("{shown:?}{}", if shown.len() < text.len() { "…" } else { "" })
}

//! The database's errors, as the service's.

use cerne_engine::error::{Code, Error};
use cerne_engine::message;
use cerne_engine::message::Message;

pub type Result<T, E = StoreError> = std::result::Result<T, E>;

/// Both errors belong to other crates, so `?` needs this type to turn one into the other.
#[derive(Debug)]
pub struct StoreError(Error);

/// PostgreSQL's SQLSTATE.
const DISK_FULL: &str = "53100";

fn full_disk() -> Message {
    message!(
        database_disk_full,
        "the database's disk is full, so nothing can be stored; free some space. Until then, calculate with `record: false`",
        "o disco do banco de dados está cheio, e nada pode ser armazenado; libere espaço. Até lá, calcule com `record: false`",
    )
}

impl StoreError {
    pub fn is_full_disk(&self) -> bool {
        self.0.message.id() == full_disk().id()
    }
}

impl From<sqlx::Error> for StoreError {
    fn from(error: sqlx::Error) -> Self {
        if error.as_database_error().is_some_and(|error| error.code().is_some_and(|code| code == DISK_FULL)) {
            tracing::error!(cause = %error, "the database's disk is full");
            return Self(Error::new(Code::DatabaseUnavailable, full_disk()));
        }
        let is_unavailable = match &error {
            // These SQLSTATE classes are connection faults, exhausted resources, and a server that is stopping or starting.
            sqlx::Error::Database(error) => {
                error.code().is_some_and(|code| ["08", "53", "57"].iter().any(|class| code.starts_with(class)))
            }
            sqlx::Error::Io(_) | sqlx::Error::Tls(_) | sqlx::Error::PoolTimedOut | sqlx::Error::PoolClosed => true,
            _ => false,
        };
        if !is_unavailable {
            return Self(Error::internal(error));
        }
        tracing::warn!(cause = %error, "database unavailable");
        let message = message!(
            database_unavailable,
            "the database is not answering; send the request again shortly",
            "o banco de dados não responde; envie a requisição de novo em instantes",
        );
        Self(Error::new(Code::DatabaseUnavailable, message))
    }
}

impl From<Error> for StoreError {
    fn from(error: Error) -> Self {
        Self(error)
    }
}

impl From<StoreError> for Error {
    fn from(StoreError(error): StoreError) -> Self {
        error
    }
}

impl std::fmt::Display for StoreError {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.0.fmt(f)
    }
}

impl std::error::Error for StoreError {}

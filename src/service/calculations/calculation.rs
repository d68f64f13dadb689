//! What a kind of calculation provides, and what every reply to one ends with.

use cerne_engine::error::{Error, Result, Warnings};
use cerne_engine::json::Fields;
use cerne_engine::market::{Date, Name};
use serde::Serialize;
use utoipa::ToSchema;
use uuid::Uuid;

use crate::service::data::book_request::BookParameters;
use crate::service::runtime::{OpenedFunds, VersionedData};
use crate::store::Version;

pub trait Calculation: Sized {
    type Report: Serialize;

    /// Whether the request takes a `portfolio`, which a batch fills in with each of its own.
    const RUNS_IN_BATCHES: bool = true;

    fn read(fields: &mut Fields) -> Result<Self>;

    /// The report, which ends with `run_info` once the warnings are in it, and what the run is filed under.
    fn run(self, data: &VersionedData, run_info: RunInfo) -> Result<(Self::Report, Subject)>;
}

/// What a run is filed under.
pub struct Subject {
    pub portfolio: Option<Name>,
    pub as_of: Date,
}

impl Subject {
    pub fn of(book: &BookParameters) -> Self {
        Self { portfolio: book.portfolio.clone(), as_of: book.as_of }
    }
}

/// What every reply to a calculation ends with.
#[derive(Serialize, ToSchema)]
pub struct RunInfo {
    /// Everything that was filled in or is in doubt.
    #[schema(value_type = Vec<cerne_engine::error::Warning>)]
    pub warnings: Warnings,
    /// The stored funds whose holdings are in the figures through quotas. Only a key that sees them all can read the run.
    #[serde(skip_serializing_if = "OpenedFunds::is_empty")]
    #[schema(value_type = Vec<Name>)]
    pub looked_through: OpenedFunds,
    /// The version of the stored data that was used.
    #[schema(value_type = i64)]
    pub data_version: Version,
    /// For `GET /runs/{id}`; absent with `record: false`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub run_id: Option<Uuid>,
}

/// An error of one item of a list is that item's result; an error of the service fails the whole request.
pub fn error_of_item(error: Error) -> Result<Error> {
    if error.is_of_service() { Err(error) } else { Ok(Error { pointer: None, ..error }) }
}

//! `POST /pnl`: daily P&L over a range, against a funding rate.

use cerne_engine::error::Result;
use cerne_engine::instruments::DataRequirements;
use cerne_engine::json::Fields;
use cerne_engine::market::{Date, Symbol};
use cerne_engine::risk::gaps::Needs;
use cerne_engine::risk::pnl::{self, PnlFigures};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::calculation::{Calculation, RunInfo, Subject};
use crate::service::data::book_request::{BookParameters, BookRequest};
use crate::service::data::date_range::date_range;
use crate::service::data::gaps::all_measurable;
use crate::service::runtime::VersionedData;

#[derive(Deserialize, ToSchema)]
pub struct PnlRequest {
    #[serde(flatten)]
    book: BookRequest,
    #[serde(flatten)]
    options: PnlOptions,
}

#[derive(Serialize, Deserialize, ToSchema)]
struct PnlOptions {
    /// The first date of P&L.
    from: Date,
    /// The last date of P&L.
    to: Date,
    /// The rate series that funds futures and that returns are compared with; `CDI` by default.
    funding: Option<Symbol>,
}

#[derive(Serialize, ToSchema)]
pub struct PnlReport {
    #[serde(flatten)]
    figures: PnlFigures,
    parameters: PnlParameters,
    #[serde(flatten)]
    run_info: RunInfo,
}

#[derive(Serialize, ToSchema)]
struct PnlParameters {
    #[serde(flatten)]
    options: PnlOptions,
    #[serde(flatten)]
    book: BookParameters,
}

impl Calculation for PnlRequest {
    type Report = PnlReport;

    fn read(fields: &mut Fields) -> Result<Self> {
        Ok(Self { book: fields.take()?, options: fields.take()? })
    }

    fn run(mut self, data: &VersionedData, mut run_info: RunInfo) -> Result<(PnlReport, Subject)> {
        let PnlOptions { from, to, funding } = self.options;
        date_range(Some(from), Some(to))?;
        let is_named = funding.is_some();
        let funding = funding.unwrap_or_else(|| Symbol::known("CDI"));
        let extra = DataRequirements { quotes: vec![funding.clone()], ..DataRequirements::default() };
        // A later strike already lacks the dividends that come off it as the position ages.
        self.book.bought_on = Some(from.plus_days(-1));
        let (books, environment) = self.book.load_range(data, from, to, extra)?;
        let books = all_measurable(books, &environment, (from, to), Needs::ANY_MOVES);
        let figures = pnl::measure(&books, &environment, (from, to), (&funding, is_named), &mut run_info.warnings)?;

        let parameters = PnlParameters {
            options: PnlOptions { from, to, funding: Some(funding) },
            book: self.book.parameters(&environment, &books[books.len() - 1], to),
        };
        let subject = Subject::of(&parameters.book);
        Ok((PnlReport { figures, parameters, run_info }, subject))
    }
}

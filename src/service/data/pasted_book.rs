//! Reading a table of positions without storing it, for a desk that wants only its figures.

use cerne_engine::error::{Error, Result, Warning, Warnings};
use cerne_engine::instruments::{Position, QuotedIn};
use cerne_engine::market::{Date, Name};
use cerne_engine::message;
use cerne_import::{self as import, Bounds, DateOrder, Decimal, Options, Reading, Source};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::security_writes::model_listed;
use crate::service::runtime::Service;

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct PasteOptions {
    /// The date of the positions; today by default.
    date: Option<Date>,
    decimal: Option<Decimal>,
    date_order: Option<DateOrder>,
    /// What a bought DI1 is.
    quoted_in: Option<QuotedIn>,
}

#[derive(Serialize, ToSchema)]
pub struct PastedBook {
    /// As any calculation takes them.
    positions: Vec<Position>,
    collateral: Vec<Position>,
    /// How the table was read, and what in it was skipped.
    files: Vec<Reading>,
    #[schema(value_type = Vec<Warning>)]
    warnings: Warnings,
}

impl Service {
    pub async fn read_positions(&self, table: Vec<u8>, options: PasteOptions) -> Result<PastedBook> {
        self.with_data(move |data| {
            let PasteOptions { date, decimal, date_order, quoted_in } = options;
            let date = date.unwrap_or(data.today());
            let portfolio = Some(Name::known("pasted"));
            let options = Options { portfolio, date: Some(date), decimal, date_order, quoted_in, ..Options::default() };
            let bounds = Bounds::new(data.limits().max_body_mb, data.limits().max_body_mb).cancelled_by(data.progress.clone());
            let contents = import::read(vec![Source::of_bytes("", table)], &options, bounds, &|_, _| {})?;
            let Some(mut part) = contents.snapshots.into_values().find(|part| part.book.is_some()) else {
                let message = message!(
                    pasted_table_has_no_positions,
                    "the table has no positions; give it a row of titles, with a column of symbols and one of quantities or values",
                    "a tabela não tem posições; inclua uma linha de títulos, com uma coluna de códigos e outra de quantidades ou valores",
                );
                return Err(Error::invalid(message));
            };
            let tickers: Vec<_> = part.if_listed.iter().flat_map(|(_, position)| position.symbols()).collect();
            model_listed(&data.master(&tickers)?, date, &mut part)?;
            let (positions, collateral) = part.book.unwrap_or_default();
            data.limits().check_positions(positions.len() + collateral.len())?;
            Ok(PastedBook { positions, collateral, files: contents.files, warnings: contents.warnings })
        })
        .await
    }
}

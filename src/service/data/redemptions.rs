//! The stored redemption matrices, and the redemption terms of the funds that a book invests in.

use std::sync::Arc;

use cerne_engine::error::{Result, Warnings};
use cerne_engine::instruments::{Book, Holding};
use cerne_engine::market::{Date, Market, Symbol};
use cerne_engine::message;
use cerne_engine::risk::liquidity::{MatrixRow, RedemptionMatrix, RedemptionTerms};

use crate::service::runtime::{Record, VersionedData};
use crate::store::Document;

/// ANBIMA publishes a matrix each month, some weeks after its date.
const OLD_MATRIX_DAYS: i32 = 120;

impl Record for RedemptionMatrix {
    fn bytes(&self) -> usize {
        size_of::<MatrixRow>() * self.0.len()
    }
}

impl VersionedData {
    /// The latest matrix up to a date, or else the first after it.
    pub fn redemption_matrix(
        &self,
        as_of: Date,
        warnings: &mut Warnings,
    ) -> Result<Option<(Date, Arc<RedemptionMatrix>)>> {
        let dates = self.document_dates(Document::RedemptionMatrix)?;
        let place = dates.partition_point(|&(date, _)| date <= as_of).saturating_sub(1);
        let Some(&(date, version)) = dates.get(place) else { return Ok(None) };
        if date > as_of {
            let message = message!(
                matrix_looks_ahead,
                "ANBIMA's redemption matrix is of {date}, after the date of these figures",
                "a matriz de resgates da ANBIMA é de {date}, depois da data destes números",
                date,
            );
            warnings.add("look_ahead", message);
        }
        if as_of.days_since(date) > OLD_MATRIX_DAYS {
            let message = message!(
                matrix_is_old,
                "ANBIMA's redemption matrix is of {date}; import a newer one",
                "a matriz de resgates da ANBIMA é de {date}; importe uma mais recente",
                date,
            );
            warnings.add("old_matrix", message);
        }
        Ok(Some((date, self.dated_document(Document::RedemptionMatrix, date, version)?)))
    }

    /// For each fund that the book holds: the security master's term for its quota, or else its own snapshot's.
    pub fn redemption_terms(&self, book: &Book, as_of: Date) -> Result<RedemptionTerms> {
        let mut terms = RedemptionTerms::default();
        for fund in book.holdings.iter().filter(|holding| holding.held_by.is_none()).filter_map(Holding::quota_of) {
            let quota = Symbol::quota_of(fund);
            let securities = self.securities(std::slice::from_ref(&quota), as_of, &Market::default())?;
            let mut days = securities.get(&quota).and_then(|security| security.liquid_in_days);
            let may_open = self.service.caller.sees(fund) && self.opened_funds.allows(fund);
            if days.is_none() && may_open && !self.versions_in_force(fund, as_of, as_of)?.is_empty() {
                self.opened_funds.add(fund);
                days = self.snapshot(fund, as_of)?.snapshot.policy.redemption_days;
            }
            terms.extend(days.map(|days| (fund.clone(), days)));
        }
        Ok(terms)
    }
}

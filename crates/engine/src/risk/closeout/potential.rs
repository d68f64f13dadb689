//! Potential margin (CVM Resolution 175, Annex I, article 73, §2): what the derivatives outside the clearing house would
//! have to post there. It offsets nothing that is cleared.

use super::Clearing;
use super::outcome::Outcome;
use super::plan::{Plan, Scope, is_outside_derivative};
use crate::error::{Result, Warnings};
use crate::instruments::Book;
use crate::message;
use crate::risk::{PricedBook, Progress};

#[derive(Clone, Copy, PartialEq)]
pub enum PotentialMargin {
    NoSuchDerivatives,
    Measured(f64),
    /// The scenarios or the data do not reach them.
    Unknown,
}

impl PotentialMargin {
    /// A failure here is only a warning, so that it does not hide the figures of what is cleared.
    pub(super) fn of(
        book: &Book,
        priced_book: &PricedBook,
        clearing: Clearing,
        progress: &Progress,
        warnings: &mut Warnings,
    ) -> Result<Self> {
        let mut positions = book.holdings.iter().zip(&priced_book.positions);
        if !positions
            .any(|(holding, priced)| holding.is_alive(priced_book.date) && is_outside_derivative(holding, priced))
        {
            return Ok(Self::NoSuchDerivatives);
        }
        let outcome = Plan::new(book, priced_book, clearing, Scope::OutsideDerivatives, warnings)
            .and_then(|plan| Outcome::of(&plan, book, priced_book, clearing, progress, warnings));
        match outcome {
            Ok(outcome) => Ok(Self::Measured(outcome.deepest.case.ladder.required_margin())),
            Err(error) if error.is_of_service() => Err(error),
            Err(cause) => {
                let message = message!(
                    potential_margin_not_measured,
                    "the derivatives outside the clearing house have no potential margin: {cause}",
                    "os derivativos fora da câmara ficaram sem margem potencial: {cause}",
                    cause,
                );
                warnings.add("potential_margin_unknown", message);
                Ok(Self::Unknown)
            }
        }
    }

    pub fn amount(self) -> Option<f64> {
        match self {
            Self::Measured(amount) => Some(amount),
            Self::NoSuchDerivatives | Self::Unknown => None,
        }
    }
}

//! What B3's daily margin files say, stored whole for each date.

use std::collections::BTreeMap;
use std::sync::Arc;

use cerne_engine::error::Result;
use cerne_engine::json;
use cerne_engine::market::{Date, Symbol};
use cerne_engine::risk::scenarios::{PublishedEnvelope, PublishedEnvelopes};
use cerne_import::{MarginFile, UnitMargin};
use serde::Serialize;
use serde::de::DeserializeOwned;
use utoipa::ToSchema;

use super::effect::Effect;
use crate::service::runtime::{Record, VersionedData};
use crate::store::{Document, Revision};

/// One document of one date.
pub type BySymbol<T> = Arc<BTreeMap<Symbol, T>>;

impl<T: Send + Sync + 'static> Record for BTreeMap<Symbol, T> {
    fn bytes(&self) -> usize {
        self.len() * (64 + 4 * size_of::<T>())
    }
}

/// What one of B3's margin files gave.
#[derive(Serialize, ToSchema)]
pub struct ImportedMargins {
    date: Date,
    effect: Effect,
    /// How many factors now take B3's envelopes in generated scenarios.
    pub envelopes: usize,
    /// How many instruments have B3's margin, for `POST /margin/comparison`.
    pub margins: usize,
}

/// A file replaces any other of its kind and date.
pub(super) async fn write_margin_file(revision: &mut Revision, file: MarginFile) -> Result<ImportedMargins> {
    let MarginFile { date, envelopes, margins } = file;
    let kind = if margins.is_some() { Document::CollateralEnvelopes } else { Document::LiquidEnvelopes };
    let mut effect = write(revision, kind, date, json::write(&envelopes)?).await?;
    if let Some(margins) = &margins {
        let on_margins = write(revision, Document::UnitMargins, date, json::write(margins)?).await?;
        if effect == Effect::Unchanged {
            effect = on_margins;
        }
    }
    Ok(ImportedMargins {
        date,
        effect,
        envelopes: envelopes.len(),
        margins: margins.map_or(0, |margins| margins.len()),
    })
}

async fn write(revision: &mut Revision, kind: Document, date: Date, body: String) -> Result<Effect> {
    let before = revision.put_document(kind, &date.to_string(), &body).await?;
    Ok(Effect::of(before, body))
}

impl VersionedData {
    /// The envelopes of the latest file of each kind up to a date, the older first.
    pub fn published_envelopes(&self, as_of: Date) -> Result<Vec<PublishedEnvelopes>> {
        let mut files = Vec::new();
        for kind in [Document::LiquidEnvelopes, Document::CollateralEnvelopes] {
            let latest = self.latest_by::<PublishedEnvelope>(kind, as_of)?;
            files.extend(latest.map(|(date, envelopes)| PublishedEnvelopes { date, envelopes }));
        }
        files.sort_by_key(|file| file.date);
        Ok(files)
    }

    pub fn unit_margins(&self, as_of: Date) -> Result<Option<(Date, BySymbol<UnitMargin>)>> {
        self.latest_by(Document::UnitMargins, as_of)
    }

    fn latest_by<T>(&self, kind: Document, as_of: Date) -> Result<Option<(Date, BySymbol<T>)>>
    where
        T: DeserializeOwned + Send + Sync + 'static,
    {
        let dates = self.document_dates(kind)?;
        let Some(&(date, version)) = dates[..dates.partition_point(|&(date, _)| date <= as_of)].last() else {
            return Ok(None);
        };
        Ok(Some((date, self.dated_document(kind, date, version)?)))
    }
}

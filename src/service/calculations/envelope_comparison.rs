//! The two-day envelopes in B3's files, beside Cerne's. A one-factor position's risk is its envelope.

use cerne_engine::error::{Error, Result, Warnings};
use cerne_engine::market::{Date, Market, Symbol};
use cerne_engine::risk::scenarios::PublishedEnvelope;
use serde::Serialize;
use utoipa::ToSchema;

use super::calculation::error_of_item;
use super::scenario_choice::SetChoice;
use crate::service::data::generation::load_named;
use crate::service::runtime::VersionedData;

const DAY: usize = 2;

/// The two sets that B3's figures are compared with.
pub(super) struct Sets {
    pub estimated: SetChoice,
    pub used: SetChoice,
}

/// Shocks on day 2: a return for a price, and a change for a rate.
#[serde_with::skip_serializing_none]
#[derive(Serialize, ToSchema)]
#[schema(as = EnvelopeComparison)]
pub(super) struct EnvelopeRow {
    factor: Symbol,
    b3: TwoDays,
    /// From history alone.
    estimated: Option<TwoDays>,
    /// In `scenario_set`; absent if that does not move the factor.
    used: Option<TwoDays>,
    /// Why a figure is missing.
    error: Option<Error>,
}

#[serde_with::skip_serializing_none]
#[derive(Serialize, ToSchema)]
#[schema(as = TwoDayEnvelope)]
struct TwoDays {
    down: Option<f64>,
    up: Option<f64>,
}

/// A row for a series, or for each vertex of a curve, if B3 has published its envelope.
pub(super) fn compare_envelopes(
    data: &VersionedData,
    symbol: &Symbol,
    sets: &Sets,
    as_of: Date,
    warnings: &mut Warnings,
) -> Result<Vec<EnvelopeRow>> {
    let names = std::slice::from_ref(symbol);
    let files = data.published_envelopes(as_of)?;
    let (environment, factors) = load_named(data, names)?;
    let securities = data.securities(names, as_of, &Market::default())?;
    let mut load = |set: &SetChoice| set.load_for(data, &factors, &securities, &environment, as_of, warnings);
    let (estimated, _) = load(&sets.estimated)?;
    let (used, _) = load(&sets.used).map_err(|error| error.at("scenario_set"))?;

    let mut rows = Vec::new();
    for factor in &factors {
        let published: Vec<&PublishedEnvelope> =
            files.iter().filter_map(|file| file.envelopes.get(&factor.name())).collect();
        let b3 = TwoDays {
            down: published.iter().rev().find_map(|envelope| envelope.down.get(&DAY).copied()),
            up: published.iter().rev().find_map(|envelope| envelope.up.get(&DAY).copied()),
        };
        if b3.down.or(b3.up).is_none() {
            continue;
        }
        let mut row = EnvelopeRow { factor: factor.name(), b3, estimated: None, used: None, error: None };
        for (figure, scenarios) in [(&mut row.estimated, &estimated), (&mut row.used, &used)] {
            match scenarios.envelope_of(factor, &securities) {
                Ok(envelope) => {
                    *figure = envelope
                        .map(|envelope| envelope.two_days())
                        .map(|(down, up)| TwoDays { down: Some(down), up: Some(up) })
                }
                Err(error) => row.error = Some(error_of_item(error)?),
            }
        }
        rows.push(row);
    }
    Ok(rows)
}

//! The stored series with their gaps, ages and suspicious moves.

use cerne_engine::error::Result;
use cerne_engine::market::{Market, Quality, Symbol};
use serde::Serialize;
use utoipa::ToSchema;

use super::market_data::{SeriesFilter, SeriesList};
use crate::service::runtime::Service;
use crate::store::SeriesSummary;

#[derive(Serialize, ToSchema)]
pub struct QualityList {
    series: Vec<SeriesQuality>,
    /// Pass as `after` for the next page; absent on the last.
    #[serde(skip_serializing_if = "Option::is_none")]
    next: Option<Symbol>,
}

#[derive(Serialize, ToSchema)]
struct SeriesQuality {
    #[serde(flatten)]
    summary: SeriesSummary,
    #[serde(flatten)]
    quality: Quality,
}

impl Service {
    pub async fn list_quality(&self, filter: SeriesFilter) -> Result<QualityList> {
        let SeriesList { series: mut summaries, next } = self.list_series(filter).await?;
        summaries.retain(|summary| summary.symbol.event_of().is_none() && !summary.symbol.is_volume());
        let newest_date = self.store.newest_date(self.today()).await?;
        // The list may be newer than this request's version of the data.
        let service = self.refreshed().await?;
        service
            .with_data(move |data| {
                let mut market = Market::default();
                data.load(summaries.iter().map(|summary| &summary.symbol), &mut market)?;
                let mut series = Vec::new();
                for summary in summaries {
                    if let Some(values) = market.series.get(&summary.symbol)
                        && let Some(newest_date) = newest_date
                    {
                        series.push(SeriesQuality { summary, quality: Quality::of(values, newest_date) });
                    }
                }
                Ok(QualityList { series, next })
            })
            .await
    }
}

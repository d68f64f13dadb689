//! Stored portfolios: dated snapshots of a book.

use cerne_engine::error::{Result, Warning, Warnings};
use cerne_engine::market::{Date, Name};
use cerne_engine::risk::var::ModelSpec;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

pub use super::effect::Effect;
use super::future_dates::warn_of_future_dates;
pub use super::snapshot::Snapshot;
use crate::service::runtime::access::no_such_portfolio;
use crate::service::runtime::conditions::Precondition;
use crate::service::runtime::{Page, Service, wait};
use crate::store::{PortfolioSummary, SnapshotVersion, Version};

#[derive(Serialize, ToSchema)]
pub struct SnapshotReceipt {
    portfolio: Name,
    date: Date,
    pub effect: Effect,
    /// The version of the data after the write.
    #[schema(value_type = i64)]
    data_version: Version,
    #[schema(value_type = Vec<Warning>, required = false)]
    warnings: Warnings,
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct PortfolioFilter {
    /// The `next` of the page before.
    pub after: Option<Name>,
    /// Up to 1,000, which is the default.
    #[param(example = 100)]
    pub limit: Option<u32>,
}

#[derive(Serialize, ToSchema)]
pub struct PortfolioList {
    portfolios: Vec<PortfolioSummary>,
    /// Pass as `after` for the next page; absent on the last.
    #[serde(skip_serializing_if = "Option::is_none")]
    next: Option<Name>,
}

#[derive(Serialize, ToSchema)]
pub struct Portfolio {
    id: Name,
    /// Oldest first. A corrected date is listed once for each version; the last is in force.
    snapshots: Vec<SnapshotVersion>,
    /// The same for the dates that were withdrawn, which can still be read with `version`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    withdrawn: Vec<SnapshotVersion>,
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct AtVersion {
    /// As it stood at this version of the data, such as a run's `data_version`.
    #[param(value_type = Option<i64>)]
    pub version: Option<Version>,
}

#[derive(Serialize, ToSchema)]
pub struct DatedSnapshot {
    portfolio: Name,
    #[serde(flatten)]
    version: SnapshotVersion,
    #[serde(flatten)]
    snapshot: Snapshot,
}

impl Service {
    pub async fn put_snapshot(
        &self,
        portfolio: Name,
        date: Date,
        body: String,
        condition: Precondition,
    ) -> Result<SnapshotReceipt> {
        self.off_thread(move |service| {
            let snapshot = Snapshot::parse(&body)?;
            let mut new = snapshot.check(&portfolio, date, &service.limits)?;
            snapshot.check_positions(&service.data(), date)?;
            wait(async {
                let mut revision = service.revise_portfolios("snapshot", std::slice::from_ref(&portfolio)).await?;
                condition.check(revision.snapshot_state(&portfolio, Some(date)).await?)?;
                let in_force = revision.snapshots_in_force(&[(portfolio.clone(), date)]).await?.pop().flatten();
                let same_day = in_force.filter(|(stored_date, _)| *stored_date == date);
                if let Some((_, stored)) = same_day.as_ref().filter(|_| !snapshot.has_holdings()) {
                    new = snapshot.amending(&Snapshot::parse(stored)?).check(&portfolio, date, &service.limits)?;
                }
                let effect = Effect::of(same_day.as_ref().map(|(_, body)| body), &new.body);
                if effect != Effect::Unchanged {
                    revision.add_snapshots(&[new]).await?;
                }
                let mut warnings = Warnings::default();
                warn_of_future_dates([(&*portfolio, date)], service.today(), &mut warnings);
                Ok(SnapshotReceipt { portfolio, date, effect, data_version: revision.commit().await?, warnings })
            })
        })
        .await
    }

    pub async fn list_portfolios(&self, filter: PortfolioFilter) -> Result<PortfolioList> {
        let page = Page::new(filter.limit, 1000)?;
        let visible = self.caller.portfolios.as_deref();
        let after = filter.after.as_deref().unwrap_or("");
        let rows = self.store.list_portfolios(visible, after, page.rows_to_fetch()).await?;
        let (portfolios, next) = page.cut(rows, |last| last.id.clone());
        Ok(PortfolioList { portfolios, next })
    }

    pub async fn portfolio(&self, id: Name) -> Result<Portfolio> {
        self.check_sees(&id)?;
        let snapshots = self.store.snapshot_versions(&id, true).await?;
        let withdrawn = self.store.snapshot_versions(&id, false).await?;
        if snapshots.is_empty() { Err(no_such_portfolio(&id)) } else { Ok(Portfolio { id, snapshots, withdrawn }) }
    }

    /// The model of a fund's own VaR on a date.
    pub async fn var_model(&self, portfolio: Name, on: Option<Date>) -> Result<ModelSpec> {
        self.with_data(move |data| {
            let stored = data.snapshot(&portfolio, on.unwrap_or(data.today()))?;
            Ok(stored.snapshot.holdings.var_model.clone().unwrap_or_default())
        })
        .await
    }

    pub async fn snapshot(&self, portfolio: Name, date: Date, at: AtVersion) -> Result<DatedSnapshot> {
        self.with_data(move |data| {
            let data = data.at_version(at.version)?;
            let stored = data.snapshot(&portfolio, date)?;
            let mut snapshot = stored.snapshot.clone();
            (snapshot.holdings.name, snapshot.rules) = data.name_and_rules(&portfolio, &stored.snapshot)?;
            Ok(DatedSnapshot { portfolio, version: stored.version, snapshot })
        })
        .await
    }
}

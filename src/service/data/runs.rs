//! Reading stored runs back.

use std::time::Duration;

use cerne_engine::error::{Error, Result};
use cerne_engine::{json, message};
use chrono::{TimeDelta, Utc};
use serde::Serialize;
use serde_json::Value;
use serde_json::value::RawValue;
use utoipa::ToSchema;
use uuid::Uuid;

use super::date_range::date_range;
use crate::service::runtime::{OpenedFunds, Page, Service};
use crate::store::{RunFilter, RunKind, RunSummary, StoredRun};

#[derive(Serialize, ToSchema)]
pub struct RunList {
    /// Newest first.
    runs: Vec<RunSummary>,
    /// Pass as `after` for the next page; absent on the last.
    #[serde(skip_serializing_if = "Option::is_none")]
    next: Option<Uuid>,
}

#[derive(Serialize, ToSchema)]
pub struct Run {
    #[serde(flatten)]
    summary: RunSummary,
    /// The request as it was sent.
    #[schema(value_type = Object)]
    request: Box<RawValue>,
    /// The reply as it was given.
    #[schema(value_type = Object)]
    result: Box<RawValue>,
}

impl Service {
    pub async fn list_runs(&self, filter: RunFilter) -> Result<RunList> {
        let page = Page::new(filter.limit, 100)?;
        date_range(filter.from, filter.to)?;
        let rows = self.store.list_runs(&filter, &self.caller, page.rows_to_fetch()).await?;
        let (runs, next) = page.cut(rows, |last| last.id);
        Ok(RunList { runs, next })
    }

    pub async fn run(&self, id: Uuid) -> Result<Run> {
        let StoredRun { summary, request, result } = self.stored_run(id).await?;
        let raw = |text| RawValue::from_string(text).map_err(Error::internal);
        self.off_thread(move |_| Ok(Run { summary, request: raw(request)?, result: raw(result)? })).await
    }

    /// The reply that a run gave.
    pub async fn reply_of(&self, id: Uuid) -> Result<String> {
        Ok(self.stored_run(id).await?.result)
    }

    /// The reply that a run of this kind gave.
    pub async fn result_of(&self, kind: RunKind, id: Uuid) -> Result<String> {
        let run = self.stored_run(id).await?;
        if run.summary.kind == kind {
            return Ok(run.result);
        }
        Err(Error::not_found(message!(
            run_of_other_kind,
            "run {id} is not a {kind}; read it with GET /runs/{id}",
            "a execução {id} não é do tipo `{kind}`; consulte-a com GET /runs/{id}",
            id = id.to_string(),
            kind = json::name_of(&kind),
        )))
    }

    /// A run in another form, made from what `GET /runs/{id}` gives.
    pub async fn render(
        &self,
        id: Uuid,
        render: impl FnOnce(&Value) -> Result<String> + Send + 'static,
    ) -> Result<String> {
        let run = self.run(id).await?;
        self.off_thread(move |_| render(&serde_json::to_value(run).map_err(Error::internal)?)).await
    }

    /// Deletes older runs, now and every hour.
    pub async fn keep_runs_for(self, days: u16) {
        loop {
            // An error is logged where it arises, and the next hour makes up for it.
            _ = self.store.forget_runs(Utc::now() - TimeDelta::days(days.into())).await;
            tokio::time::sleep(Duration::from_secs(3600)).await;
        }
    }

    pub(in crate::service) async fn stored_run(&self, id: Uuid) -> Result<StoredRun> {
        let mut found = self.store.run(id, &self.caller).await?;
        if let Some(run) = found.as_ref().filter(|_| self.caller.portfolios.is_some())
            && !OpenedFunds::named_in(&run.result)?.iter().all(|fund| self.caller.sees(fund))
        {
            found = None;
        }
        found.ok_or_else(|| {
            Error::not_found(message!(
                no_such_run,
                "there is no run {id}; GET /runs lists those stored",
                "não existe a execução {id}; GET /runs lista as armazenadas",
                id = id.to_string(),
            ))
        })
    }
}

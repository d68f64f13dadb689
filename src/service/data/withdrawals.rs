//! Undoing mistakes. Each withdrawal or revert is a new version, so the past and its runs stand.

use std::ops::RangeInclusive;

use cerne_engine::error::{Code, Error, Result, excerpt, require, some_of};
use cerne_engine::market::{CurveName, Date, Name, SurfaceName};
use cerne_engine::message;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::date_range::date_range;
use super::stored_sets::no_such_set;
use crate::service::runtime::Service;
use crate::service::runtime::access::no_such_portfolio;
use crate::service::runtime::conditions::Precondition;
use crate::store::{Document, Revision, Version};

#[derive(Serialize, ToSchema)]
pub struct WithdrawalReceipt {
    /// How many snapshots, dates, sets or descriptions.
    pub(super) withdrawn: usize,
    /// The version of the data after the write, which can itself be reverted.
    #[schema(value_type = i64)]
    pub(super) data_version: Version,
}

#[derive(Serialize, ToSchema)]
pub struct RevertReceipt {
    #[schema(value_type = i64)]
    reverted: Version,
    /// How many values, snapshots and other entries are as they were before it.
    restored: usize,
    /// The version of the data after the write; the same as before if all was undone already.
    #[schema(value_type = i64)]
    data_version: Version,
}

/// One date, or a range. With none of them, every date.
#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct WithdrawnDates {
    /// The one date to withdraw.
    #[param(example = "2002-09-30")]
    date: Option<Date>,
    /// The first date to withdraw; by default the first that is stored.
    from: Option<Date>,
    /// The last date to withdraw; by default the last that is stored.
    to: Option<Date>,
}

impl WithdrawnDates {
    fn range(&self) -> Result<RangeInclusive<Date>> {
        require!(
            self.date.is_none() || self.from.or(self.to).is_none(),
            "date",
            date_and_range_withdrawn,
            "give `date`, or else `from` and `to`",
            "informe `date`, ou então `from` e `to`",
        );
        date_range(self.date.or(self.from), self.date.or(self.to))
    }
}

impl Service {
    /// Withdraws one date's snapshot, or with no date the whole portfolio.
    pub async fn withdraw_snapshots(
        &self,
        portfolio: Name,
        date: Option<Date>,
        condition: Precondition,
    ) -> Result<WithdrawalReceipt> {
        let mut revision = self.revise_portfolios("withdrawal", std::slice::from_ref(&portfolio)).await?;
        let state = revision.snapshot_state(&portfolio, date).await?;
        if !state.exists {
            return Err(date.map_or_else(|| no_such_portfolio(&portfolio), |date| no_snapshot_on(&portfolio, date)));
        }
        condition.check(state)?;
        let withdrawn = revision.withdraw_snapshots(&portfolio, date).await?;
        Ok(WithdrawalReceipt { withdrawn, data_version: revision.commit().await? })
    }

    pub async fn withdraw_scenario_set(&self, name: Name, condition: Precondition) -> Result<WithdrawalReceipt> {
        let mut revision = self.revise("withdrawal").await?;
        let state = revision.document_state(Document::ScenarioSet, &name).await?;
        if !state.exists {
            return Err(no_such_set(&name));
        }
        condition.check(state)?;
        let withdrawn = revision.withdraw_document(Document::ScenarioSet, &name).await?;
        Ok(WithdrawalReceipt { withdrawn, data_version: revision.commit().await? })
    }

    pub async fn withdraw_curve(&self, name: CurveName, dates: WithdrawnDates) -> Result<WithdrawalReceipt> {
        let range = dates.range()?;
        let mut revision = self.revise("withdrawal").await?;
        let withdrawn = revision.withdraw_curves(&name, range).await?;
        finish_withdrawal(revision, &name, withdrawn).await
    }

    pub async fn withdraw_surface(&self, name: SurfaceName, dates: WithdrawnDates) -> Result<WithdrawalReceipt> {
        let range = dates.range()?;
        let mut revision = self.revise("withdrawal").await?;
        let withdrawn = revision.withdraw_surfaces(&name, range).await?;
        finish_withdrawal(revision, &name, withdrawn).await
    }

    /// Puts back what stood before one revision, whole or not at all.
    pub async fn revert(&self, reverted: Version) -> Result<RevertReceipt> {
        let mut revision = self.revise_portfolios(&format!("revert of {reverted}"), &[]).await?;
        // A limited key's own revisions are all of its own portfolios.
        let author = revision.author_of(reverted).await?;
        if author.is_none_or(|author| self.caller.own_work_only().is_some_and(|own| own != author)) {
            return Err(Error::not_found(message!(
                no_such_revision,
                "there is no revision {reverted}; GET /revisions lists them",
                "não existe a revisão {reverted}; GET /revisions as lista",
                reverted,
            )));
        }
        let reversal = revision.revert(reverted).await?;
        if !reversal.conflicts.is_empty() {
            let conflicts = reversal.conflicts.iter().map(|conflict| {
                message!(
                    revert_conflict,
                    "{name} (version {version})",
                    "{name} (versão {version})",
                    name = conflict.name,
                    version = conflict.version
                )
            });
            let message = message!(
                later_writes_conflict,
                "later writes have changed or built on what revision {reverted} stored: {conflicts}; revert those first, newest \
                 first, or correct the values themselves",
                "gravações posteriores alteraram o que a revisão {reverted} armazenou, ou dependem disso: {conflicts}; reverta-as \
                 antes, da mais recente à mais antiga, ou corrija os próprios valores",
                reverted,
                conflicts = some_of(conflicts),
            );
            return Err(Error::new(Code::Conflict, message));
        }
        Ok(self
            .commit(revision, |data_version| RevertReceipt { reverted, restored: reversal.restored, data_version })
            .await?)
    }
}

async fn finish_withdrawal(revision: Revision, name: &str, withdrawn: usize) -> Result<WithdrawalReceipt> {
    if withdrawn == 0 {
        return Err(Error::not_found(message!(
            nothing_on_withdrawn_dates,
            "nothing is stored as {name} on those dates; check the name and the dates",
            "nada está armazenado como {name} nessas datas; confira o nome e as datas",
            name = excerpt(name),
        )));
    }
    Ok(WithdrawalReceipt { withdrawn, data_version: revision.commit().await? })
}

fn no_snapshot_on(portfolio: &Name, date: Date) -> Error {
    Error::not_found(message!(
        no_snapshot_of_date,
        "there is no snapshot of {portfolio} dated {date}; GET /portfolios/{{id}} lists its dates",
        "não há posição de {portfolio} com data de {date}; GET /portfolios/{{id}} lista as suas datas",
        portfolio = excerpt(portfolio),
        date,
    ))
}

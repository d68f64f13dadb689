//! What every calculation goes through: read the request, compute on one version of the data, record the run.

use chrono::Utc;
use serde::Serialize;
use sha2::{Digest, Sha256};
use utoipa::ToSchema;
use uuid::Uuid;

use super::Service;
use super::backtests::BacktestRequest;
use super::capital::CapitalRequest;
use super::cvm::ProfileRequest;
use super::evaluation::EvaluationRequest;
use super::inputs::Inputs;
use super::leverage::{FundHistoryRequest, FundsRequest};
use super::margin::{CapitalRisk, Margin};
use super::margin_backtest::CoverageRequest;
use super::pnl::PnlRequest;
use super::scope::Basis;
use super::stress::StressRequest;
use super::valuation::ValuationRequest;
use super::var::VarRequest;
use crate::error::{Result, Warnings};
use crate::json::{self, Fields};
use crate::market::{Date, Name};
use crate::store::{RunKind, RunSummary, Version};

pub const ENGINE_VERSION: &str = env!("CARGO_PKG_VERSION");

pub trait Calculation: Sized {
    type Report: Serialize;

    fn read(fields: &mut Fields) -> Result<Self>;

    /// The report, which ends with `stamp` once the warnings are in it, and what the run is filed under.
    fn run(self, inputs: &Inputs, stamp: Stamp) -> Result<(Self::Report, Subject)>;
}

pub struct Subject {
    pub portfolio: Option<Name>,
    pub as_of: Date,
}

impl Basis {
    pub fn subject(&self) -> Subject {
        Subject { portfolio: self.portfolio.clone(), as_of: self.as_of }
    }
}

/// What every reply to a calculation ends with.
#[derive(Serialize, ToSchema)]
pub struct Stamp {
    /// Everything that was filled in or is in doubt.
    #[schema(value_type = Vec<crate::error::Warning>)]
    pub warnings: Warnings,
    /// The version of the stored data that was used.
    #[schema(value_type = i64)]
    pub data_version: Version,
    /// For `GET /runs/{id}`; absent with `record: false`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub run_id: Option<Uuid>,
}

pub(super) struct Outcome {
    pub result: String,
    pub subject: Subject,
    pub record: bool,
}

impl RunKind {
    pub(super) fn compute(self, inputs: &Inputs, request: &str, id: Uuid) -> Result<Outcome> {
        match self {
            Self::Var => compute::<VarRequest>(inputs, request, id),
            Self::Backtest => compute::<BacktestRequest>(inputs, request, id),
            Self::Evaluation => compute::<EvaluationRequest>(inputs, request, id),
            Self::CapitalRequirement => compute::<CapitalRequest>(inputs, request, id),
            Self::Valuation => compute::<ValuationRequest>(inputs, request, id),
            Self::Pnl => compute::<PnlRequest>(inputs, request, id),
            Self::Stress => compute::<StressRequest>(inputs, request, id),
            Self::Margin => compute::<Margin>(inputs, request, id),
            Self::CapitalRisk => compute::<CapitalRisk>(inputs, request, id),
            Self::MarginBacktest => compute::<CoverageRequest>(inputs, request, id),
            Self::Leverage => compute::<FundsRequest>(inputs, request, id),
            Self::FundHistory => compute::<FundHistoryRequest>(inputs, request, id),
            Self::CvmProfile => compute::<ProfileRequest>(inputs, request, id),
        }
    }
}

fn compute<C: Calculation>(inputs: &Inputs, request: &str, id: Uuid) -> Result<Outcome> {
    let mut fields = Fields::parse(request)?;
    let (record, calculation) = (fields.peek("record") != Some("false"), C::read(&mut fields));
    let stamp = Stamp { warnings: Warnings::default(), data_version: inputs.version, run_id: record.then_some(id) };
    let (report, subject) = fields.finish(calculation)?.run(inputs, stamp)?;
    Ok(Outcome { result: json::write(&report)?, subject, record })
}

impl Service {
    /// Answers a request with its report as JSON. The run is durable before the answer is given.
    pub async fn calculate(&self, kind: RunKind, request: String) -> Result<String> {
        self.inputs().await?.calculate(kind, request, None).await
    }

    /// The same for a route that is read and polled: one run is stored for each version of the data.
    pub async fn look_up(&self, kind: RunKind, request: &impl Serialize) -> Result<String> {
        let (request, inputs) = (json::write(request)?, self.inputs().await?);
        let fingerprint = Sha256::digest(format!("{ENGINE_VERSION} {} {kind:?} {request}", inputs.version));
        match self.store.result_with(&fingerprint).await? {
            Some(result) => Ok(result),
            None => inputs.calculate(kind, request, Some(&fingerprint)).await,
        }
    }
}

impl Inputs {
    async fn calculate(self, kind: RunKind, request: String, fingerprint: Option<&[u8]>) -> Result<String> {
        let (id, created_at, data_version, store) =
            (Uuid::now_v7(), Utc::now(), self.version, self.service.store.clone());
        let (outcome, request) = self.run(move |inputs| Ok((kind.compute(inputs, &request, id)?, request))).await?;
        let Outcome { result, subject: Subject { portfolio, as_of }, record } = outcome;
        if record {
            let summary = RunSummary {
                id,
                created_at,
                kind,
                portfolio,
                as_of,
                data_version,
                engine_version: ENGINE_VERSION.into(),
            };
            store.add_run(&summary, &request, &result, fingerprint).await?;
        }
        Ok(result)
    }
}

//! The list of the kinds of calculation. A kind that is listed here can be requested, run as a job and replayed.

use cerne_engine::error::{Error, Result, Warnings};
use cerne_engine::json::{self, Fields};
use cerne_engine::message;
use uuid::Uuid;

use super::backtests::BacktestRequest;
use super::breaches::BreachesRequest;
use super::calculation::{Calculation, RunInfo, Subject};
use super::capital::CapitalRequest;
use super::capital_risk::CapitalRisk;
use super::cvm::ProfileRequest;
use super::evaluation::EvaluationRequest;
use super::fund_history::FundHistoryRequest;
use super::leverage::FundsRequest;
use super::limits::LimitsRequest;
use super::liquidity::LiquidityRequest;
use super::margin::Margin;
use super::margin_backtest::CoverageRequest;
use super::margin_comparison::ComparisonRequest;
use super::pnl::PnlRequest;
use super::stress::StressRequest;
use super::valuation::ValuationRequest;
use super::var::VarRequest;
use crate::service::runtime::VersionedData;
use crate::store::RunKind;

/// A [`Calculation`] whose type is chosen at run time.
pub struct Kind {
    pub runs_in_batches: bool,
    check: fn(Fields) -> Result<bool>,
    compute: fn(&VersionedData, &str, Uuid) -> Result<Outcome>,
}

pub struct Outcome {
    /// The report as JSON.
    pub result: String,
    pub subject: Subject,
    pub is_recorded: bool,
}

impl Kind {
    pub fn of(kind: RunKind) -> Self {
        match kind {
            RunKind::Var => Self::new::<VarRequest>(),
            RunKind::Backtest => Self::new::<BacktestRequest>(),
            RunKind::Evaluation => Self::new::<EvaluationRequest>(),
            RunKind::CapitalRequirement => Self::new::<CapitalRequest>(),
            RunKind::Valuation => Self::new::<ValuationRequest>(),
            RunKind::Pnl => Self::new::<PnlRequest>(),
            RunKind::Stress => Self::new::<StressRequest>(),
            RunKind::Margin => Self::new::<Margin>(),
            RunKind::CapitalRisk => Self::new::<CapitalRisk>(),
            RunKind::MarginBacktest => Self::new::<CoverageRequest>(),
            RunKind::MarginComparison => Self::new::<ComparisonRequest>(),
            RunKind::Leverage => Self::new::<FundsRequest>(),
            RunKind::FundHistory => Self::new::<FundHistoryRequest>(),
            RunKind::CvmProfile => Self::new::<ProfileRequest>(),
            RunKind::Limits => Self::new::<LimitsRequest>(),
            RunKind::Liquidity => Self::new::<LiquidityRequest>(),
            RunKind::Breaches => Self::new::<BreachesRequest>(),
            RunKind::Replay => Self {
                runs_in_batches: false,
                check: |_| Err(not_a_calculation()),
                compute: |_, _, _| Err(not_a_calculation()),
            },
        }
    }

    fn new<C: Calculation>() -> Self {
        Self { runs_in_batches: C::RUNS_IN_BATCHES, check: check::<C>, compute: compute::<C> }
    }

    /// Reads a request without running it, and tells whether it is to be recorded.
    pub fn check(&self, fields: Fields) -> Result<bool> {
        (self.check)(fields)
    }

    pub fn compute(&self, data: &VersionedData, request: &str, run_id: Uuid) -> Result<Outcome> {
        (self.compute)(data, request, run_id)
    }
}

fn not_a_calculation() -> Error {
    Error::invalid(message!(
        replay_is_no_calculation,
        "this run is itself a replay; replay the run that it names",
        "esta execução já é um recálculo; recalcule a execução que ela indica",
    ))
}

/// The calculation, and whether it is to be recorded.
fn read<C: Calculation>(mut fields: Fields) -> Result<(C, bool)> {
    let is_recorded = fields.peek("record") != Some("false");
    let calculation = C::read(&mut fields);
    Ok((fields.finish(calculation)?, is_recorded))
}

fn check<C: Calculation>(fields: Fields) -> Result<bool> {
    let (_, is_recorded) = read::<C>(fields)?;
    Ok(is_recorded)
}

fn compute<C: Calculation>(data: &VersionedData, request: &str, run_id: Uuid) -> Result<Outcome> {
    let (calculation, is_recorded) = read::<C>(Fields::parse(request)?)?;
    let run_id = if is_recorded { Some(run_id) } else { None };
    let looked_through = data.opened_funds.clone();
    let run_info = RunInfo { warnings: Warnings::default(), looked_through, data_version: data.version, run_id };
    let (report, subject) = calculation.run(data, run_info)?;
    Ok(Outcome { result: json::write(&report)?, subject, is_recorded })
}

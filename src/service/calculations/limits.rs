//! `POST /limits`: a book against every one of its limits, before and after a trade.

use cerne_engine::error::{Result, Warning, Warnings};
use cerne_engine::instruments::Book;
use cerne_engine::json::Fields;
use cerne_engine::risk::closeout::FundRules;
use cerne_engine::risk::own_limits::LimitResult;
use cerne_engine::risk::verdict::Verdict;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::calculation::{Calculation, RunInfo, Subject};
use super::fund_state::Standing;
use super::fund_terms::FundTerms;
use super::fund_var::VarChoice;
use super::scenario_choice::SetChoice;
use crate::service::data::book_request::{AsOf, BookParameters, BookRequest, LoadedBook, WhatIfTrades};
use crate::service::data::policy::Policy;
use crate::service::runtime::VersionedData;

#[derive(Deserialize, ToSchema)]
pub struct LimitsRequest {
    #[serde(flatten)]
    book: BookRequest,
    #[serde(flatten)]
    date: AsOf,
    #[serde(flatten)]
    set: SetChoice,
    #[serde(flatten)]
    rules: FundRules,
    #[serde(flatten)]
    policy: Policy,
    #[serde(flatten)]
    trades: WhatIfTrades,
}

#[derive(Serialize, ToSchema)]
struct Verdicts {
    /// The fund's own in order, then `margin` and `var_limit` where it has those.
    limits: Vec<LimitResult>,
    /// The worst of them.
    verdict: Verdict,
    /// Why the verdict is `undetermined`.
    #[schema(value_type = Vec<Warning>)]
    reasons: Warnings,
}

#[derive(Serialize, ToSchema)]
pub struct LimitsReport {
    #[serde(flatten)]
    verdicts: Verdicts,
    /// The same after the trades, over the same net assets.
    #[serde(skip_serializing_if = "Option::is_none")]
    what_if: Option<Verdicts>,
    parameters: LimitsParameters,
    #[serde(flatten)]
    run_info: RunInfo,
}

#[derive(Serialize, ToSchema)]
struct LimitsParameters {
    #[serde(flatten)]
    book: BookParameters,
    #[serde(flatten)]
    rules: FundRules,
    #[serde(flatten)]
    policy: Policy,
}

impl Calculation for LimitsRequest {
    type Report = LimitsReport;

    fn read(fields: &mut Fields) -> Result<Self> {
        Ok(Self {
            book: fields.take()?,
            date: fields.take()?,
            set: fields.take()?,
            rules: fields.take()?,
            policy: fields.take()?,
            trades: fields.take()?,
        })
    }

    fn run(mut self, data: &VersionedData, mut run_info: RunInfo) -> Result<(LimitsReport, Subject)> {
        self.set.check_exists(data)?;
        let trades = self.book.trades(data, &self.trades, self.date.as_of)?;
        let extra = trades.as_deref().map(Book::requirements).unwrap_or_default();
        let loaded = self.book.load(data, self.date.as_of, extra)?;
        let terms = FundTerms::of_request(data, &loaded.parameters, self.rules, &self.policy)?;
        let test = |loaded: &LoadedBook| -> Result<(Verdicts, Warnings)> {
            let Standing { all_limits, verdict, reasons, mut warnings, var_warnings, .. } =
                Standing::of(data, Ok(loaded), &terms, &self.set, VarChoice::default())?;
            warnings.extend(var_warnings);
            Ok((Verdicts { limits: all_limits, verdict, reasons }, warnings))
        };
        let (verdicts, warnings) = test(&loaded)?;
        run_info.warnings.extend(warnings);
        let mut what_if = None;
        if let Some(trades) = &trades {
            let (after, warnings) = test(&loaded.plus(data, trades)?)?;
            run_info.warnings.extend_about("what_if", &warnings);
            what_if = Some(after);
        }
        let subject = Subject::of(&loaded.parameters);
        let parameters = LimitsParameters { book: loaded.parameters, rules: terms.rules, policy: terms.policy };
        Ok((LimitsReport { verdicts, what_if, parameters, run_info }, subject))
    }
}

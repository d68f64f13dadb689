//! The limits that a fund's by-laws or its risk policy set, and the verdict on each.

mod shares;
mod spec;

use serde::Serialize;
use utoipa::ToSchema;

pub use self::shares::measure_share;
pub use self::spec::{MARGIN_ID, Measure, OwnLimit, VAR_LIMIT_ID, check};
use super::verdict::Verdict;
use super::{Finding, ratio_to_positive};
use crate::error::{Warning, Warnings};
use crate::market::Name;
use crate::message::Message;

/// One limit on one date.
#[serde_with::skip_serializing_none]
#[derive(Clone, Serialize, ToSchema)]
pub struct LimitResult {
    pub id: Name,
    pub measure: Measure,
    /// `amount` over net assets; absent where there is no such ratio.
    pub value: Option<f64>,
    pub max: Option<f64>,
    /// In money; absent where it could not be measured.
    pub amount: Option<f64>,
    /// What sets the value: the issuer, the tag's value or the scenario.
    pub subject: Option<String>,
    pub verdict: Verdict,
    /// Why the verdict is `undetermined`.
    #[schema(value_type = Vec<Warning>)]
    pub reasons: Warnings,
}

impl LimitResult {
    pub fn of(limit: &OwnLimit, mut finding: Finding, net_assets: f64) -> Self {
        let max = limit.max.or(finding.max);
        let amount = finding.is_measured.then_some(finding.amount);
        let subject = finding.subject.take();
        let (verdict, reasons) = finding.judge(max.unwrap_or_default(), net_assets);
        let value = amount.and_then(|amount| ratio_to_positive(amount, net_assets));
        Self { id: limit.id.clone(), measure: limit.measure, value, max, amount, subject, verdict, reasons }
    }

    pub fn untested(id: Name, measure: Measure, max: Option<f64>, (code, cause): (&'static str, Message)) -> Self {
        let mut reasons = Warnings::default();
        reasons.add(code, cause);
        Self { id, measure, value: None, max, amount: None, subject: None, verdict: Verdict::Undetermined, reasons }
    }

    /// How far toward its cap it is: one at the cap.
    pub fn fullness(&self) -> Option<f64> {
        match (self.verdict, self.amount?, self.value) {
            (Verdict::Exempt, ..) => None,
            (_, 0.0, _) => Some(0.0),
            (_, _, Some(value)) => Some(value / self.max?),
            // Net assets are not positive, so any amount is past the limit.
            (Verdict::Breached, _, None) => Some(f64::INFINITY),
            (_, _, None) => None,
        }
    }
}

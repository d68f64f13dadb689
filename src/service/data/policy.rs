//! What a fund's by-laws and risk policy say, besides its margin cap and its VaR.

use cerne_engine::error::Result;
use cerne_engine::risk::liquidity::{InvestorSegment, MatrixClass};
use cerne_engine::risk::own_limits::{self, OwnLimit};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::limits::Limits;

#[serde_with::skip_serializing_none]
#[derive(Clone, Default, Serialize, Deserialize, ToSchema)]
pub struct Policy {
    /// The fund's own limits. An empty list removes those that would be inherited.
    pub limits: Option<Vec<OwnLimit>>,
    /// The business days from an investor's request to its payment. A fund that holds its quotas has them liquid then.
    pub redemption_days: Option<u32>,
    /// Its row of ANBIMA's redemption matrix; by default the one of its `fund_class`.
    pub matrix_class: Option<MatrixClass>,
    /// Its kind of investor in that matrix; by default whichever redeems most.
    pub investor_segment: Option<InvestorSegment>,
}

impl Policy {
    pub fn check(&self, limits: &Limits) -> Result<()> {
        own_limits::check(self.own_limits(), &limits.models())
    }

    pub fn own_limits(&self) -> &[OwnLimit] {
        self.limits.as_deref().unwrap_or_default()
    }

    /// This policy, with another's for what it leaves out.
    pub fn or(&self, other: &Self) -> Self {
        Self {
            limits: self.limits.clone().or_else(|| other.limits.clone()),
            redemption_days: self.redemption_days.or(other.redemption_days),
            matrix_class: self.matrix_class.or(other.matrix_class),
            investor_segment: self.investor_segment.or(other.investor_segment),
        }
    }
}

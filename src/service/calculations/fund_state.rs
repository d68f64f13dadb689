//! A stored fund against its limits on one date: a row of the list of funds, or of one fund's history.

use cerne_engine::error::{Code, Error, Result, Warning, Warnings};
use cerne_engine::market::{Date, Name};
use cerne_engine::message;
use cerne_engine::message::Message;
use cerne_engine::risk::closeout::FundRules;
use cerne_engine::risk::verdict::Verdict;
use serde::Serialize;
use utoipa::ToSchema;

use super::close_out::{CloseOutRequest, Leverage};
use super::fund_var::FundVar;
use super::scenario_choice::SetChoice;
use crate::service::data::book_request::BookRequest;
use crate::service::runtime::{VersionedData, in_lanes};

/// Enough operations to send a long list to the compute pool; each close-out declares its own work as well.
pub const WORK_PER_STATE: f64 = 2e6;

/// A list has many rows, so each names only its largest gaps.
const LISTED_GAPS: usize = 3;

#[derive(Clone, Copy)]
pub struct VarChoice {
    /// Whether the VaR is wanted of a fund that has no limit on it.
    pub is_asked: bool,
    /// In a list that everyone polls, one fund's model must not slow all the others.
    pub max_paths: Option<usize>,
}

/// One fund on one date. A figure that failed has an error in its place, and hides no other.
#[serde_with::skip_serializing_none]
#[derive(Serialize, ToSchema)]
pub struct FundState {
    portfolio: Name,
    pub name: Option<String>,
    pub as_of: Option<Date>,
    snapshot_date: Option<Date>,
    net_assets: Option<f64>,
    #[serde(flatten)]
    leverage: Option<Leverage>,
    /// Why there is no leverage.
    error: Option<Error>,
    #[serde(flatten)]
    var: Option<FundVar>,
    /// Why there is no VaR.
    var_error: Option<Error>,
    /// The worst of its limits'.
    #[schema(required = false)]
    pub verdict: Verdict,
    /// Why the verdict is `undetermined`.
    #[schema(value_type = Vec<Warning>, required = false)]
    reasons: Warnings,
    /// Whether the leverage or the VaR is over its limit; absent where the verdict is `undetermined`.
    breached: Option<bool>,
    #[schema(value_type = Vec<Warning>)]
    warnings: Warnings,
    /// Those of a VaR that was measured only to test `var_limit`. One that was asked for puts its own in `warnings`.
    #[serde(skip_serializing_if = "Warnings::is_empty")]
    #[schema(value_type = Vec<Warning>, required = false)]
    var_warnings: Warnings,
    /// A VaR is also measured unasked, for a fund that has a limit on it.
    #[serde(skip)]
    was_var_asked: bool,
}

impl FundState {
    pub fn new(
        data: &VersionedData,
        portfolio: &Name,
        as_of: Option<Date>,
        set: &SetChoice,
        var: VarChoice,
    ) -> Result<Self> {
        let mut state = Self {
            portfolio: portfolio.clone(),
            name: None,
            as_of: None,
            snapshot_date: None,
            net_assets: None,
            leverage: None,
            error: None,
            var: None,
            var_error: None,
            verdict: Verdict::Undetermined,
            reasons: Warnings::default(),
            breached: None,
            warnings: Warnings::default(),
            var_warnings: Warnings::default(),
            was_var_asked: var.is_asked,
        };
        match CloseOutRequest::of(BookRequest::of_portfolio(portfolio), as_of, set).close_out(data, &mut state.warnings)
        {
            Ok((result, parameters)) => {
                state.leverage = Some(result.figures);
                state.as_of = Some(parameters.book.as_of);
            }
            Err(error) => state.error = Some(error_of_item(error)?),
        }
        let mut rules = FundRules::default();
        let mut has_var_limit = false;
        match data.snapshot(portfolio, as_of.unwrap_or(data.today())) {
            Ok(stored) => {
                (state.name, rules) = data.name_and_rules(portfolio, &stored.snapshot)?;
                // An earlier release stored names of any length, and a history repeats the name on each date.
                state.name =
                    state.name.map(|name| name[..name.floor_char_boundary(data.limits().max_text_bytes)].into());
                state.snapshot_date = Some(stored.version.date);
                state.net_assets = stored.snapshot.holdings.net_assets;
                has_var_limit = stored.snapshot.holdings.var_limit.is_some();
            }
            // The close-out has already reported a missing snapshot.
            Err(error) => _ = error_of_item(error)?,
        }
        if var.is_asked || has_var_limit {
            let warnings = if var.is_asked { &mut state.warnings } else { &mut state.var_warnings };
            match FundVar::new(data, portfolio, as_of, var.max_paths, warnings) {
                Ok(var) => {
                    state.as_of = state.as_of.or(Some(var.as_of));
                    state.var = Some(var);
                }
                Err(error) => state.var_error = Some(error_of_item(error)?),
            }
        }
        state.as_of = state.as_of.or(as_of);

        if state.leverage.as_ref().is_some_and(|leverage| leverage.limit.is_none()) && !rules.is_exempt() {
            state.warnings.add("no_limit", no_margin_limit());
        }
        state.leverage.iter_mut().for_each(|leverage| leverage.coverage.gaps.truncate(LISTED_GAPS));
        state.var.iter_mut().for_each(|var| var.var_coverage.gaps.truncate(LISTED_GAPS));
        state.judge(rules.is_exempt());
        Ok(state)
    }

    /// One fund's state on each of some dates.
    pub fn on_each(
        data: &VersionedData,
        portfolio: &Name,
        dates: &[Date],
        set: &SetChoice,
        var: VarChoice,
    ) -> Result<Vec<Self>> {
        let steps = data.progress.steps(dates.len());
        let on_date = |&date: &Date| steps.next().and_then(|()| Self::new(data, portfolio, Some(date), set, var));
        data.progress.spend(WORK_PER_STATE * dates.len() as f64, || in_lanes(dates, on_date))
    }

    /// One breach is enough to say that a fund is over its limits. To say that it is within them, it must have been
    /// measured in full.
    fn judge(&mut self, is_exempt: bool) {
        let margin_limit = self.leverage.as_ref().and_then(|leverage| leverage.limit.as_ref());
        let of_margin = margin_limit.map(|limit| limit.verdict).or(is_exempt.then_some(Verdict::Exempt));
        let of_var = self.var.as_ref().and_then(|var| var.var_verdict);
        let worst = of_margin.max(of_var);

        let mut reasons = Warnings::default();
        reasons.extend(margin_limit.map(|limit| limit.reasons.clone()).unwrap_or_default());
        reasons.extend(self.var.as_ref().map(|var| var.reasons.clone()).unwrap_or_default());
        for error in self.error.iter().chain(&self.var_error) {
            reasons.add("not_measured", error.message.clone());
        }
        if worst.is_none() && self.error.is_none() {
            reasons.add("no_limit", no_margin_limit());
        }
        self.verdict = match worst {
            Some(Verdict::Breached) => Verdict::Breached,
            Some(verdict) if reasons.is_empty() => verdict,
            _ => Verdict::Undetermined,
        };
        if self.verdict == Verdict::Undetermined {
            self.reasons = reasons;
        } else {
            self.breached = Some(self.verdict == Verdict::Breached);
        }
    }

    pub fn has_error(&self) -> bool {
        self.error.is_some() || self.was_var_asked && self.var_error.is_some()
    }

    pub fn has_any_error(&self) -> bool {
        self.error.is_some() || self.var_error.is_some()
    }

    pub fn count(states: &[Self], verdict: Verdict) -> usize {
        states.iter().filter(|state| state.verdict == verdict).count()
    }

    /// Higher for a fund that is nearer to a limit. Funds with no limit come below all those, and failed ones last.
    pub fn urgency(&self) -> f64 {
        match self.share_of_nearest_limit() {
            Some(share) => share,
            None if self.error.is_some() => f64::NEG_INFINITY,
            None => f64::MIN,
        }
    }

    fn share_of_nearest_limit(&self) -> Option<f64> {
        let margin_limit = self.leverage.as_ref().and_then(|leverage| leverage.limit.as_ref());
        let of_margin = margin_limit.filter(|limit| limit.verdict != Verdict::Exempt).map(|limit| match limit.used {
            _ if limit.amount == 0.0 => 0.0,
            Some(used) => used / limit.ratio,
            // Net assets are not positive, so any amount is past the limit.
            None => f64::INFINITY,
        });
        let of_var = self.var.as_ref().and_then(FundVar::share_of_limit);
        match (of_margin, of_var) {
            (Some(of_margin), Some(of_var)) => Some(of_margin.max(of_var)),
            _ => of_margin.or(of_var),
        }
    }
}

fn no_margin_limit() -> Message {
    message!(
        no_margin_limit_tested,
        "no margin limit was tested; the snapshot needs `net_assets`, and `fund_class` or `margin_limit`",
        "nenhum limite de margem foi testado; a carteira precisa de `net_assets`, e de `fund_class` ou `margin_limit`",
    )
}

/// An error of one item of a list is that item's result; an error of the service fails the whole request.
pub fn error_of_item(error: Error) -> Result<Error> {
    match error.code {
        Code::DatabaseUnavailable | Code::Overloaded | Code::Cancelled | Code::Internal => Err(error),
        _ => Ok(Error { pointer: None, ..error }),
    }
}

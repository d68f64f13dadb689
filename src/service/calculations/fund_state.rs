//! A stored fund against its limits on one date: a row of the list of funds, or of one fund's history.

use cerne_engine::error::{Error, Result, Warning, Warnings};
use cerne_engine::instruments::DataRequirements;
use cerne_engine::market::{Date, Name};
use cerne_engine::message;
use cerne_engine::message::Message;
use cerne_engine::risk::own_limits::{LimitResult, MARGIN_ID, Measure, VAR_LIMIT_ID};
use cerne_engine::risk::verdict::Verdict;
use serde::Serialize;
use utoipa::ToSchema;

use super::calculation::error_of_item;
use super::close_out::{Leverage, close_out};
use super::fund_terms::FundTerms;
use super::fund_var::{FundVar, VarChoice};
use super::own_limits::Tester;
use super::scenario_choice::SetChoice;
use crate::service::data::book_request::{BookRequest, LoadedBook};
use crate::service::runtime::{VersionedData, in_lanes};

/// Enough operations to send a long list to the compute pool; each close-out declares its own work as well.
pub const WORK_PER_STATE: f64 = 2e6;

/// A list has many rows, so each names only its largest gaps.
const LISTED_GAPS: usize = 3;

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
    pub standing: Standing,
}

/// A book against all of its limits.
#[serde_with::skip_serializing_none]
#[derive(Serialize, ToSchema)]
pub struct Standing {
    #[serde(flatten)]
    leverage: Option<Leverage>,
    /// Why there is no leverage.
    error: Option<Error>,
    #[serde(flatten)]
    var: Option<FundVar>,
    /// Why there is no VaR.
    var_error: Option<Error>,
    /// The snapshot's own `limits`, in order.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    limits: Vec<LimitResult>,
    /// The worst of all its limits'.
    #[schema(required = false)]
    pub verdict: Verdict,
    /// Why the verdict is `undetermined`.
    #[schema(value_type = Vec<Warning>, required = false)]
    pub reasons: Warnings,
    /// Whether it is over any limit; absent where the verdict is `undetermined`.
    breached: Option<bool>,
    #[schema(value_type = Vec<Warning>)]
    pub warnings: Warnings,
    /// Those of the figures that were measured only to test `var_limit` or `limits`.
    #[serde(skip_serializing_if = "Warnings::is_empty")]
    #[schema(value_type = Vec<Warning>, required = false)]
    pub var_warnings: Warnings,
    /// A VaR is also measured unasked, for a fund that has a limit on it.
    #[serde(skip)]
    was_var_asked: bool,
    /// Its own limits, then the margin's, then the VaR's.
    #[serde(skip)]
    pub all_limits: Vec<LimitResult>,
}

impl FundState {
    pub fn new(
        data: &VersionedData,
        portfolio: &Name,
        as_of: Option<Date>,
        set: &SetChoice,
        var: VarChoice,
    ) -> Result<Self> {
        let loaded = BookRequest::of_portfolio(portfolio).load(data, as_of, DataRequirements::default());
        // A missing snapshot is also why the book could not be loaded.
        let terms = FundTerms::stored(data, portfolio, as_of.unwrap_or(data.today()))
            .or_else(|error| error_of_item(error).map(|_| FundTerms::default()))?;
        let mut standing = Standing::of(data, loaded.as_ref(), &terms, set, var)?;
        standing.leverage.iter_mut().for_each(|leverage| leverage.coverage.gaps.truncate(LISTED_GAPS));
        standing.var.iter_mut().for_each(|var| var.var_coverage.gaps.truncate(LISTED_GAPS));
        let is_measured = standing.leverage.is_some() || standing.var.is_some() || !standing.limits.is_empty();
        Ok(Self {
            portfolio: portfolio.clone(),
            name: terms.name,
            as_of: loaded.ok().filter(|_| is_measured).map(|loaded| loaded.parameters.as_of).or(as_of),
            snapshot_date: terms.snapshot_date,
            net_assets: terms.net_assets,
            standing,
        })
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

    pub fn count(states: &[Self], verdict: Verdict) -> usize {
        states.iter().filter(|state| state.standing.verdict == verdict).count()
    }
}

impl Standing {
    /// A book that could not be loaded has that error in place of every figure.
    pub fn of(
        data: &VersionedData,
        loaded: Result<&LoadedBook, &Error>,
        terms: &FundTerms,
        set: &SetChoice,
        choice: VarChoice,
    ) -> Result<Self> {
        let loaded = || loaded.map_err(Error::clone);
        let mut warnings = Warnings::default();
        let mut var_warnings = Warnings::default();
        let closed = loaded().and_then(|loaded| close_out(data, loaded, set, &terms.rules, &mut warnings));
        let (leverage, error) = figure_or_error(closed.map(|(_, figures)| figures))?;

        let (mut var, mut var_error) = (None, None);
        if choice.is_asked || terms.var_limit.is_some() {
            let warnings = if choice.is_asked { &mut warnings } else { &mut var_warnings };
            let model = (terms.var_model.as_ref(), terms.var_limit);
            (var, var_error) =
                figure_or_error(loaded().and_then(|loaded| FundVar::new(data, loaded, model, choice, warnings)))?;
        }
        let mut limits = Vec::new();
        for limit in terms.policy.own_limits() {
            limits.push(match loaded() {
                Ok(loaded) => {
                    Tester { data, loaded, terms, set, max_paths: choice.max_paths }.test(limit, &mut var_warnings)?
                }
                Err(error) => {
                    LimitResult::untested(limit.id.clone(), limit.measure, limit.max, ("not_measured", error.message))
                }
            });
        }
        if leverage.as_ref().is_some_and(|leverage| leverage.limit.is_none()) && !terms.rules.is_exempt() {
            warnings.add("no_limit", no_margin_limit());
        }

        let mut standing = Self {
            leverage,
            error,
            var,
            var_error,
            all_limits: limits.clone(),
            limits,
            verdict: Verdict::Undetermined,
            reasons: Warnings::default(),
            breached: None,
            warnings,
            var_warnings,
            was_var_asked: choice.is_asked,
        };
        standing
            .all_limits
            .extend([standing.against_margin_limit(terms), standing.against_var_limit(terms)].into_iter().flatten());
        standing.judge();
        Ok(standing)
    }

    /// `None` for a fund that has no class and no cap.
    fn against_margin_limit(&self, terms: &FundTerms) -> Option<LimitResult> {
        let cap = terms.rules.cap();
        let untested = |reason| LimitResult::untested(Name::known(MARGIN_ID), Measure::Margin, cap, reason);
        let unmeasured = untested(("no_limit", no_margin_limit()));
        match (self.leverage.as_ref().and_then(|leverage| leverage.limit.as_ref()), &self.error) {
            (Some(limit), _) => Some(LimitResult {
                value: limit.used,
                amount: Some(limit.amount),
                verdict: limit.verdict,
                reasons: limit.reasons.clone(),
                ..unmeasured
            }),
            _ if terms.rules.is_exempt() => {
                Some(LimitResult { verdict: Verdict::Exempt, reasons: Warnings::default(), ..unmeasured })
            }
            (None, Some(error)) => cap.map(|_| untested(("not_measured", error.message.clone()))),
            (None, None) => cap.map(|_| unmeasured),
        }
    }

    fn against_var_limit(&self, terms: &FundTerms) -> Option<LimitResult> {
        let Some(error) = &self.var_error else { return self.var.as_ref()?.against_limit() };
        let reason = ("not_measured", error.message.clone());
        Some(LimitResult::untested(Name::known(VAR_LIMIT_ID), Measure::Var, Some(terms.var_limit?), reason))
    }

    /// One breach is enough to say that a fund is over its limits. To say that it is within them, it must have been
    /// measured in full.
    fn judge(&mut self) {
        let mut reasons = Warnings::default();
        let (own, built_in) = self.all_limits.split_at(self.limits.len());
        for limit in built_in {
            reasons.extend(limit.reasons.clone());
        }
        for error in self.error.iter().chain(&self.var_error) {
            reasons.add("not_measured", error.message.clone());
        }
        for limit in own {
            reasons.extend_about(&limit.id, &limit.reasons);
        }
        let worst = self.all_limits.iter().map(|limit| limit.verdict).max();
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
        self.error.is_some() || self.var_error.is_some() || self.limits.iter().any(|limit| limit.amount.is_none())
    }

    /// Higher for a fund that is nearer to a limit. Funds with no limit come below all those, and failed ones last.
    pub fn urgency(&self) -> f64 {
        match self.all_limits.iter().filter_map(LimitResult::fullness).reduce(f64::max) {
            Some(share) => share,
            None if self.error.is_some() => f64::NEG_INFINITY,
            None => f64::MIN,
        }
    }
}

fn figure_or_error<T>(outcome: Result<T>) -> Result<(Option<T>, Option<Error>)> {
    Ok(match outcome {
        Ok(figure) => (Some(figure), None),
        Err(error) => (None, Some(error_of_item(error)?)),
    })
}

fn no_margin_limit() -> Message {
    message!(
        no_margin_limit_tested,
        "no margin limit was tested; the snapshot needs `net_assets`, and `fund_class` or `margin_limit`",
        "nenhum limite de margem foi testado; a carteira precisa de `net_assets`, e de `fund_class` ou `margin_limit`",
    )
}

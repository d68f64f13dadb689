//! `POST /liquidity`: the cash that a fund can raise by each day, against its redemptions and its margin.

use cerne_engine::error::{Result, Warnings};
use cerne_engine::instruments::{Claim, DataRequirements, Holding};
use cerne_engine::json::Fields;
use cerne_engine::market::Date;
use cerne_engine::math::share;
use cerne_engine::message;
use cerne_engine::risk::closeout::{FundClass, FundRules};
use cerne_engine::risk::liquidity::{
    self, Assumptions, InvestorSegment, Liquidity, Margin, MatrixClass, MatrixMetric, USUAL_DAYS, USUAL_PARTICIPATION,
};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::calculation::{Calculation, RunInfo, Subject, error_of_item};
use super::close_out::close_out;
use super::fund_terms::FundTerms;
use super::scenario_choice::SetChoice;
use crate::service::data::book_request::{AsOf, BookParameters, BookRequest, LoadedBook};
use crate::service::data::policy::Policy;
use crate::service::runtime::VersionedData;

#[derive(Deserialize, ToSchema)]
pub struct LiquidityRequest {
    #[serde(flatten)]
    book: BookRequest,
    #[serde(flatten)]
    date: AsOf,
    #[serde(flatten)]
    set: SetChoice,
    #[serde(flatten)]
    options: LiquidityOptions,
}

#[serde_with::skip_serializing_none]
#[derive(Default, Serialize, Deserialize, ToSchema)]
pub(super) struct LiquidityOptions {
    /// Business days from today, in rising order; by default 1 to 5, 21, 42 and 63.
    pub days: Option<Vec<u32>>,
    /// For each day, the share of net assets that has been redeemed by then. By default, from ANBIMA's matrix.
    pub redemptions: Option<Vec<f64>>,
    /// The share of a day's volume that the fund can sell; 0.2 by default.
    pub participation: Option<f64>,
    /// This and the next two choose the matrix's row, in place of the snapshot's.
    pub fund_class: Option<FundClass>,
    pub matrix_class: Option<MatrixClass>,
    pub investor_segment: Option<InvestorSegment>,
    pub matrix_metric: Option<MatrixMetric>,
}

#[derive(Serialize, ToSchema)]
pub struct LiquidityReport {
    #[serde(flatten)]
    liquidity: Liquidity,
    parameters: LiquidityParameters,
    #[serde(flatten)]
    run_info: RunInfo,
}

#[derive(Serialize, ToSchema)]
struct LiquidityParameters {
    #[serde(flatten)]
    options: LiquidityOptions,
    /// Of the matrix that gave the redemptions.
    #[serde(skip_serializing_if = "Option::is_none")]
    matrix_date: Option<Date>,
    #[serde(flatten)]
    book: BookParameters,
}

impl Calculation for LiquidityRequest {
    type Report = LiquidityReport;

    fn read(fields: &mut Fields) -> Result<Self> {
        Ok(Self { book: fields.take()?, date: fields.take()?, set: fields.take()?, options: fields.take()? })
    }

    fn run(mut self, data: &VersionedData, mut run_info: RunInfo) -> Result<(LiquidityReport, Subject)> {
        let loaded = self.book.load(data, self.date.as_of, DataRequirements::default())?;
        let terms = FundTerms::of_request(data, &loaded.parameters, FundRules::default(), &Policy::default())?;
        self.set.check_exists(data)?;
        let (liquidity, matrix_date) =
            self.options.measure(data, &loaded, &terms, &self.set, &mut run_info.warnings)?;
        let subject = Subject::of(&loaded.parameters);
        let parameters = LiquidityParameters { options: self.options, matrix_date, book: loaded.parameters };
        Ok((LiquidityReport { liquidity, parameters, run_info }, subject))
    }
}

impl LiquidityOptions {
    /// The ladder, and the date of the matrix if one was read. The options gain their defaults.
    pub fn measure(
        &mut self,
        data: &VersionedData,
        loaded: &LoadedBook,
        terms: &FundTerms,
        set: &SetChoice,
        warnings: &mut Warnings,
    ) -> Result<(Liquidity, Option<Date>)> {
        let as_of = loaded.parameters.as_of;
        let days = self.days.get_or_insert_with(|| USUAL_DAYS.into()).clone();
        let participation = *self.participation.get_or_insert(USUAL_PARTICIPATION);
        liquidity::check(&days, self.redemptions.as_deref(), participation)?;
        let matrix_date = self.fill_redemptions(data, terms, &days, as_of, warnings)?;

        loaded.book.warn_of_age(as_of, warnings);
        let volumes =
            DataRequirements { quotes: liquidity::volume_series(&loaded.book), ..DataRequirements::default() };
        let assumptions = Assumptions {
            days: &days,
            redemptions: self.redemptions.as_deref(),
            participation,
            margin: margin_of(data, loaded, terms, set, warnings)?,
            redemption_terms: &data.redemption_terms(&loaded.book, as_of)?,
        };
        let environment = &loaded.with_data(data, &volumes)?.environment;
        Ok((liquidity::measure(&loaded.book, environment, as_of, &assumptions, warnings)?, matrix_date))
    }

    /// Where no redemptions are given, takes those of the matrix, if there is one and the fund has a class.
    fn fill_redemptions(
        &mut self,
        data: &VersionedData,
        terms: &FundTerms,
        days: &[u32],
        as_of: Date,
        warnings: &mut Warnings,
    ) -> Result<Option<Date>> {
        let given_class = self.matrix_class.or(self.fund_class.map(MatrixClass::from));
        let class = given_class.or(terms.policy.matrix_class).or(terms.rules.fund_class.map(MatrixClass::from));
        let Some(class) = class.filter(|_| self.redemptions.is_none()) else { return Ok(None) };
        let Some((date, matrix)) = data.redemption_matrix(as_of, warnings)? else { return Ok(None) };
        self.matrix_class = Some(class);
        self.investor_segment = self.investor_segment.or(terms.policy.investor_segment);
        let row = (class, self.investor_segment, *self.matrix_metric.get_or_insert_default());
        self.redemptions = Some(matrix.redemptions(row, days)?);
        Ok(Some(date))
    }
}

/// A margin that cannot be measured locks all the collateral, and leaves the verdict in doubt.
fn margin_of(
    data: &VersionedData,
    loaded: &LoadedBook,
    terms: &FundTerms,
    set: &SetChoice,
    warnings: &mut Warnings,
) -> Result<Margin> {
    let needs_margin = |holding: &Holding| {
        let is_unmodelled = holding.as_unmodelled().is_some_and(|unmodelled| unmodelled.affects_margin);
        let is_in_doubt = is_unmodelled || holding.may_be_derivative(loaded.parameters.as_of);
        let is_derivative = matches!(holding.claim(), Claim::OnPrice | Claim::OnRate | Claim::OnCurrency);
        holding.held_by.is_none()
            && (is_in_doubt || is_derivative || holding.may_count_in_margin() && !holding.is_collateral())
    };
    if !loaded.book.holdings.iter().any(needs_margin) {
        return Ok(Margin { call: 0.0, potential: 0.0, locked_share: 0.0, doubts: Warnings::default() });
    }
    let rules = FundRules { liquidity_cap: terms.rules.liquidity_cap, ..FundRules::default() };
    match close_out(data, loaded, set, &rules, warnings) {
        Ok((simulation, figures)) => {
            let collateral = simulation.deepest.ladder.collateral;
            let locked_share =
                if figures.doubts.is_empty() { share(simulation.required_margin, collateral).min(1.0) } else { 1.0 };
            let potential = figures.potential_margin.unwrap_or_default();
            Ok(Margin { call: simulation.margin_call, potential, locked_share, doubts: figures.doubts })
        }
        Err(error) => {
            let message = message!(
                liquidity_without_margin,
                "the margin call is left out, and all collateral is taken as required: {cause}",
                "a chamada de margem ficou de fora, e todas as garantias são tidas como requeridas: {cause}",
                cause = error_of_item(error)?,
            );
            let mut doubts = Warnings::default();
            doubts.add("not_measured", message);
            warnings.extend(doubts.clone());
            Ok(Margin { call: 0.0, potential: 0.0, locked_share: 1.0, doubts })
        }
    }
}

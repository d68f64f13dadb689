//! Measuring each of a fund's own limits.

use cerne_engine::error::{Error, Result, Warnings};
use cerne_engine::message;
use cerne_engine::risk::own_limits::{LimitResult, Measure, OwnLimit, measure_share};
use cerne_engine::risk::verdict::doubts_of_var;
use cerne_engine::risk::{Finding, valuation};

use super::calculation::error_of_item;
use super::fund_terms::FundTerms;
use super::fund_var::{FundVar, VarChoice};
use super::liquidity::LiquidityOptions;
use super::scenario_choice::SetChoice;
use super::stress::StressOptions;
use crate::service::data::book_request::LoadedBook;
use crate::service::runtime::VersionedData;

/// A book under test.
pub struct Tester<'a> {
    pub data: &'a VersionedData,
    pub loaded: &'a LoadedBook,
    pub terms: &'a FundTerms,
    pub set: &'a SetChoice,
    pub max_paths: Option<usize>,
}

impl Tester<'_> {
    /// A limit that cannot be measured is undetermined, and hides no other.
    pub fn test(&self, limit: &OwnLimit, warnings: &mut Warnings) -> Result<LimitResult> {
        let untested = |reason| Ok(LimitResult::untested(limit.id.clone(), limit.measure, limit.max, reason));
        let Some(net_assets) = self.loaded.book.net_assets else {
            let message = message!(
                own_limit_without_net_assets,
                "a limit is a share of net assets; give `net_assets`",
                "um limite é uma fração do PL; informe `net_assets`",
            );
            return untested(("no_net_assets", message));
        };
        let mut own_warnings = Warnings::default();
        let finding = self.measure(limit, net_assets, &mut own_warnings);
        warnings.extend_about(&limit.id, &own_warnings);
        match finding {
            Ok(finding) => Ok(LimitResult::of(limit, finding, net_assets)),
            Err(error) => untested(("not_measured", error_of_item(error)?.message)),
        }
    }

    fn measure(&self, limit: &OwnLimit, net_assets: f64, warnings: &mut Warnings) -> Result<Finding> {
        let Self { data, loaded, .. } = *self;
        let LoadedBook { book, environment, parameters } = loaded;
        let as_of = parameters.as_of;
        match limit.measure {
            Measure::Var => {
                let choice = VarChoice { max_paths: self.max_paths, ..VarChoice::default() };
                let var = FundVar::new(data, loaded, (limit.model.as_ref(), None), choice, warnings)?;
                Ok(Finding::new(var.var, var.doubts))
            }
            Measure::Stress => self.worst_stress(limit, warnings),
            Measure::Pvbp => {
                let valuation = valuation::value(book, environment, as_of, warnings)?;
                Ok(Finding::new(valuation.pvbp.abs(), doubts_of_var(book, as_of, &valuation.coverage)))
            }
            Measure::GrossExposure | Measure::Share | Measure::IssuerShare => {
                measure_share(limit, book, environment, (as_of, net_assets), warnings)
            }
            Measure::Liquidity => {
                let mut options = LiquidityOptions {
                    days: limit.days.clone(),
                    redemptions: limit.redemptions.clone(),
                    participation: limit.participation,
                    ..LiquidityOptions::default()
                };
                let (liquidity, _) = options.measure(data, loaded, self.terms, self.set, warnings)?;
                Ok(liquidity.finding(limit.max.unwrap_or_default() * net_assets.max(0.0)))
            }
            Measure::Margin => Err(Error::internal("a margin limit was stored among a fund's own")),
        }
    }

    fn worst_stress(&self, limit: &OwnLimit, warnings: &mut Warnings) -> Result<Finding> {
        let mut options = StressOptions { scenarios: limit.scenarios.clone(), propagate: limit.propagate };
        let loaded = self.loaded.with_data(self.data, &options.check(self.data)?)?;
        let (book, figures) = options.apply(&loaded, warnings)?;
        let mut doubts = doubts_of_var(&book, loaded.parameters.as_of, &figures.coverage);
        for warning in warnings.iter().filter(|warning| warning.code == "period_not_covered") {
            doubts.add(warning.code, warning.message.clone());
        }
        let has_risk = warnings.iter().any(|warning| warning.code == "factor_not_shocked");
        if has_risk && figures.scenarios.iter().all(|scenario| scenario.shocks.is_empty()) {
            let message = message!(
                limit_scenarios_move_nothing,
                "no scenario moves anything that the fund holds; check the names, or use `all_prices`, `all_rates` or `propagate`",
                "nenhum cenário afeta o que o fundo tem; confira os nomes, ou use `all_prices`, `all_rates` ou `propagate`",
            );
            doubts.add("factor_not_shocked", message);
        }
        Ok(Finding { subject: Some(figures.worst.id), ..Finding::new(-figures.worst.pnl, doubts) })
    }
}

//! `POST /margin/comparison`: Cerne's figures for one position at a time, beside those in B3's daily files.

use cerne_engine::error::{Error, Result, Warnings, require, some_of};
use cerne_engine::instruments::Position;
use cerne_engine::json::{self, Fields};
use cerne_engine::market::{Date, Market, Symbol};
use cerne_engine::message;
use cerne_engine::securities::{Security, SecurityType, code};
use cerne_import::UnitMargin;
use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::ToSchema;

use super::calculation::{Calculation, RunInfo, Subject, error_of_item};
use super::close_out::CloseOutRequest;
use super::envelope_comparison::{EnvelopeRow, Sets, compare_envelopes};
use super::scenario_choice::SetChoice;
use crate::service::data::book_request::BookRequest;
use crate::service::runtime::VersionedData;

const MOST_SYMBOLS: usize = 500;

/// Enough operations to send a long list to the compute pool; each close-out declares its own work as well.
const WORK_PER_SYMBOL: f64 = 4e6;

#[derive(Deserialize, ToSchema)]
pub struct ComparisonRequest {
    #[serde(flatten)]
    options: ComparisonOptions,
    #[serde(flatten)]
    set: SetChoice,
}

#[derive(Deserialize, ToSchema)]
struct ComparisonOptions {
    /// Shares, contracts, indices, currencies and curves; up to 500.
    symbols: Vec<Symbol>,
    /// By default the date of B3's latest file.
    as_of: Option<Date>,
    /// `false` skips storing the run.
    #[expect(dead_code, reason = "declared here, and read for every calculation alike")]
    record: Option<bool>,
}

#[derive(Serialize, ToSchema)]
pub struct ComparisonReport {
    /// For each side that B3's margin file gives.
    margins: Vec<MarginRow>,
    /// For each factor that B3 has an envelope of.
    envelopes: Vec<EnvelopeRow>,
    parameters: ComparisonParameters,
    #[serde(flatten)]
    run_info: RunInfo,
}

#[derive(Serialize, ToSchema)]
struct ComparisonParameters {
    as_of: Date,
    /// The date of B3's margin file.
    #[serde(skip_serializing_if = "Option::is_none")]
    margins_date: Option<Date>,
}

#[derive(Clone, Copy, PartialEq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = ComparedSide)]
enum Side {
    Long,
    Short,
    Collateral,
}

/// Money for one share or contract. For collateral it is the value that is lost, the haircut.
#[serde_with::skip_serializing_none]
#[derive(Serialize, ToSchema)]
#[schema(as = MarginComparison)]
struct MarginRow {
    symbol: Symbol,
    side: Side,
    /// The day on which it is closed.
    day: usize,
    /// B3's reference price.
    price: Option<f64>,
    b3: f64,
    /// On the plain recipe, from history alone.
    estimated: Option<f64>,
    /// On `scenario_set`, as `POST /margin` would give it.
    used: Option<f64>,
    /// `used` less `b3`. Negative where Cerne asks for less.
    difference: Option<f64>,
    /// Why a figure is missing.
    error: Option<Error>,
}

impl Calculation for ComparisonRequest {
    type Report = ComparisonReport;

    const RUNS_IN_BATCHES: bool = false;

    fn read(fields: &mut Fields) -> Result<Self> {
        Ok(Self { options: fields.take()?, set: fields.take()? })
    }

    fn run(self, data: &VersionedData, mut run_info: RunInfo) -> Result<(ComparisonReport, Subject)> {
        let ComparisonOptions { symbols, as_of, .. } = self.options;
        require!(
            (1..=MOST_SYMBOLS).contains(&symbols.len()),
            "symbols",
            comparison_symbol_count,
            "`symbols` has {count}; give 1 to {most}",
            "`symbols` tem {count}; informe de 1 a {most}",
            count = symbols.len(),
            most = MOST_SYMBOLS,
        );
        let Some(latest_file) = data.published_envelopes(as_of.unwrap_or(data.today()))?.pop() else {
            return Err(Error::not_found(message!(
                no_b3_margin_file,
                "none of B3's margin files is stored up to this date; send MaximumTheoreticalMargin.csv or CENLIQWEB.TXT to \
                 POST /market-data/files",
                "nenhum arquivo de margens da B3 está armazenado até esta data; envie MaximumTheoreticalMargin.csv ou \
                 CENLIQWEB.TXT a POST /market-data/files",
            )));
        };
        let as_of = as_of.unwrap_or(latest_file.date);
        let published = data.unit_margins(as_of)?;
        let securities = data.securities(&symbols, as_of, &Market::default())?;
        let sets = Sets { estimated: SetChoice::of(&json!({"generate": {"b3_envelopes": false}}))?, used: self.set };

        let warnings = &mut run_info.warnings;
        let mut margins = Vec::new();
        let mut envelopes = Vec::new();
        let mut unpublished = Vec::new();
        let steps = data.progress.steps(symbols.len());
        data.progress.spend(WORK_PER_SYMBOL * symbols.len() as f64, || {
            for symbol in &symbols {
                steps.next()?;
                let rows_before = margins.len() + envelopes.len();
                if let Some(&margin) = published.as_ref().and_then(|(_, margins)| margins.get(symbol)) {
                    let unit = Unit { symbol, security: securities.get(symbol), margin, as_of };
                    margins.extend(unit.compare(data, &sets, warnings)?);
                }
                envelopes.extend(compare_envelopes(data, symbol, &sets, as_of, warnings)?);
                if margins.len() + envelopes.len() == rows_before {
                    unpublished.push(symbol);
                }
            }
            Ok(())
        })?;
        if !unpublished.is_empty() {
            let message = message!(
                not_in_b3_files,
                "{symbols}: not in B3's files, so there is nothing to compare with",
                "{symbols}: não consta dos arquivos da B3, e não há com o que comparar",
                symbols = some_of(unpublished),
            );
            warnings.add("not_published", message);
        }
        let parameters = ComparisonParameters { as_of, margins_date: published.map(|(date, _)| date) };
        Ok((ComparisonReport { margins, envelopes, parameters, run_info }, Subject { portfolio: None, as_of }))
    }
}

/// One share or contract in B3's margin file.
struct Unit<'a> {
    symbol: &'a Symbol,
    security: Option<&'a Security>,
    margin: UnitMargin,
    as_of: Date,
}

impl Unit<'_> {
    fn compare(&self, data: &VersionedData, sets: &Sets, warnings: &mut Warnings) -> Result<Vec<MarginRow>> {
        let UnitMargin { price, long, short, collateral } = self.margin;
        let haircut = collateral.zip(price).map(|((day, value), price)| (day, price - value));
        let mut rows = Vec::new();
        for (side, published) in [(Side::Long, long), (Side::Short, short), (Side::Collateral, haircut)] {
            let Some((day, b3)) = published else { continue };
            let mut error = None;
            let mut figure_on = |set| match self.figure(data, side, day, set, warnings) {
                Ok(figure) => Ok(Some(figure)),
                Err(failure) => error_of_item(failure).map(|failure| {
                    error = Some(failure);
                    None
                }),
            };
            let estimated = figure_on(&sets.estimated)?;
            let used = figure_on(&sets.used)?;
            let difference = used.map(|used| used - b3);
            rows.push(MarginRow {
                symbol: self.symbol.clone(),
                side,
                day,
                price,
                b3,
                estimated,
                used,
                difference,
                error,
            });
        }
        Ok(rows)
    }

    fn figure(
        &self,
        data: &VersionedData,
        side: Side,
        day: usize,
        set: &SetChoice,
        warnings: &mut Warnings,
    ) -> Result<f64> {
        let position = self.position(side, day)?;
        let book = match side {
            Side::Collateral => BookRequest::of_positions(Vec::new(), vec![position]),
            Side::Long | Side::Short => BookRequest::of_positions(vec![position], Vec::new()),
        };
        let (result, _) = CloseOutRequest::of(book, Some(self.as_of), set).close_out(data, warnings)?;
        // Shares that are bought back cost their whole price, of which only the rise is margin.
        Ok(if self.derivative().is_some() { result.figures.required_margin } else { 0.0 - result.figures.rcf })
    }

    fn derivative(&self) -> Option<SecurityType> {
        let kind = self.security?.kind?;
        (kind.is_future() || kind == SecurityType::Option).then_some(kind)
    }

    /// A share or an option is taken at B3's own price, so that only the shocks differ. B3 buys a rate, not its PU.
    fn position(&self, side: Side, day: usize) -> Result<Position> {
        let sign = if side == Side::Short { -1.0 } else { 1.0 };
        let mut fields = match (self.derivative(), self.margin.price) {
            (Some(SecurityType::DiFuture | SecurityType::RateFuture), _) => {
                json!({"quantity": sign, "quoted_in": "rate"})
            }
            (Some(SecurityType::Option), Some(price)) if price > 0.0 => json!({"quantity": sign, "price": price}),
            (Some(_), _) | (None, None) => json!({"quantity": sign}),
            (None, Some(price)) => json!({"notional": sign * price}),
        };
        if self.derivative().is_none() && side != Side::Collateral {
            if self.security.is_none() && code::looks_like_derivative(self.symbol, self.as_of) {
                return Err(Error::invalid(message!(
                    comparison_of_unknown_derivative,
                    "{symbol} is not in the security master; load B3's instruments file",
                    "{symbol} não está no cadastro de ativos; carregue o cadastro de instrumentos da B3",
                    symbol = self.symbol,
                )));
            }
            fields["type"] = json!("stock_loan");
        }
        fields["symbol"] = json!(self.symbol);
        fields["close_out"] = json!({"start_day": day});
        json::parse(&fields.to_string())
    }
}

//! Implying an underlying's surfaces from the prices of its options, and storing them.

use std::sync::Arc;

use cerne_engine::error::{Code, Error, Result, Warnings, require, some_of};
use cerne_engine::instruments::{ImpliedSurface, OptionQuote, QuoteCounts};
use cerne_engine::market::{Date, Market, SurfaceHistory, SurfaceName, Symbol};
use cerne_engine::message;
use cerne_engine::securities::{Master, Securities, Security, SecurityType};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::date_range::date_range;
use super::market_writes::MarketReceipt;
use super::surfaces::SmileData;
use crate::service::runtime::{Service, VersionedData, wait};

/// A longer range is sent a year at a time.
const LONGEST_RANGE: i32 = 366;

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ImplyRequest {
    underlying: SurfaceName,
    /// The date of the surface, or the first of a range.
    from: Date,
    /// The last date of a range of up to a year; `from` by default.
    to: Option<Date>,
    /// One date's prices. By default, the stored closes of the options that the security master has on the underlying.
    quotes: Option<Vec<OptionQuote>>,
}

#[derive(Serialize, ToSchema)]
pub struct ImplyReceipt {
    /// Each date on which some option traded.
    days: Vec<ImpliedDay>,
    #[serde(flatten)]
    market: MarketReceipt,
}

#[derive(Serialize, ToSchema)]
struct ImpliedDay {
    date: Date,
    #[serde(flatten)]
    counts: QuoteCounts,
    /// Empty if no price could be used, and then nothing is stored for the date.
    smiles: Vec<SmileData>,
}

impl Service {
    pub async fn imply_surfaces(&self, request: ImplyRequest) -> Result<ImplyReceipt> {
        self.with_data(move |data| {
            let name = request.underlying.clone();
            let mut market = Market::default();
            let mut days = Vec::new();
            let mut surfaces = Vec::new();
            request.for_each_day(data, |date, prices| {
                let requirements = prices.requirements();
                data.load(requirements.series(), &mut market)?;
                data.load_curves(requirements.curves(), &mut market)?;
                let (surface, counts) = prices.imply(&market).map_err(|error| error.about(date))?;
                days.push(ImpliedDay { date, counts, smiles: surface.iter().flat_map(SmileData::all_of).collect() });
                surfaces.extend(surface.map(|surface| (date, Arc::new(surface))));
                Ok(())
            })?;
            if days.is_empty() {
                return Err(no_closes(&name));
            }

            let mut implied = Market::default();
            if !surfaces.is_empty() {
                implied.surfaces.insert(name, Arc::new(SurfaceHistory::new(surfaces)));
            }
            let mut warnings = Warnings::default();
            let empty = some_of(days.iter().filter(|day| day.smiles.is_empty()).map(|day| day.date));
            if !empty.is_empty() {
                let message = message!(
                    no_usable_option_price,
                    "no price could be used on {empty}, so no surface is stored there",
                    "nenhum preço pôde ser usado em {empty}, e nenhuma superfície foi gravada nessas datas",
                    empty,
                );
                warnings.add("no_surface", message);
            }
            data.service.store_market(&implied, "implied surfaces", |mut market| {
                market.warnings.extend(warnings);
                ImplyReceipt { days, market }
            })
        })
        .await
    }
}

impl ImplyRequest {
    fn for_each_day(
        self,
        data: &VersionedData,
        mut visit: impl FnMut(Date, ImpliedSurface) -> Result<()>,
    ) -> Result<()> {
        let underlying = self.underlying.underlying();
        let to = self.to.unwrap_or(self.from);
        let range = date_range(Some(self.from), Some(to))?;
        require!(
            to.days_since(self.from) <= if self.quotes.is_some() { 0 } else { LONGEST_RANGE },
            "to",
            implied_range_too_long,
            "`to` is {to}; give up to a year of dates, or one date with `quotes`",
            "`to` é {to}; informe até um ano de datas, ou uma só data com `quotes`",
            to,
        );
        if let Some(quotes) = self.quotes {
            data.limits().check_positions(quotes.len())?;
            let tickers = quotes.iter().filter_map(|quote| quote.symbol.clone());
            let symbols: Vec<Symbol> = tickers.chain([underlying.clone()]).collect();
            let securities = data.securities(&symbols, to, &Market::default())?;
            return visit(to, ImpliedSurface::new(underlying, to, quotes, &securities)?);
        }

        let tickers = wait(data.store().derivatives_of(underlying, data.version))?;
        let master = data.master(&[&tickers[..], std::slice::from_ref(underlying)].concat())?;
        let mut closes = Market::default();
        data.load(&tickers, &mut closes)?;
        let traded = closes.series.values().flat_map(|series| series.dates.iter().copied());
        let mut dates: Vec<Date> = traded.filter(|date| range.contains(date)).collect();
        dates.sort_unstable();
        dates.dedup();
        for date in dates {
            data.progress.check()?;
            let (quotes, securities) = last_closes(underlying, &tickers, &closes, &master, date)?;
            if quotes.iter().any(|quote| quote.traded_on == Some(date)) {
                visit(date, ImpliedSurface::new(underlying, date, quotes, &securities)?)?;
            }
        }
        Ok(())
    }
}

/// The last close by a date of each option that is then alive, with the terms that they have on that date.
fn last_closes(
    underlying: &Symbol,
    tickers: &[Symbol],
    closes: &Market,
    master: &Master,
    date: Date,
) -> Result<(Vec<OptionQuote>, Securities)> {
    let last_close = |ticker: &Symbol| closes.series.get(ticker)?.last_by(date);
    // An older close is that of an earlier option with the same code.
    let is_recent =
        |ticker: &&Symbol| last_close(ticker).is_some_and(|(own, _)| date.days_since(own) < LONGEST_RANGE / 2);
    let securities = master.select(tickers.iter().filter(is_recent).chain([underlying]), date, |_| Ok(None))?;
    let is_live_option = |security: &Security| {
        let has_terms = security.right.is_some() && security.strike.is_some() && security.expiry >= Some(date);
        security.kind == Some(SecurityType::Option) && has_terms && security.underlying.as_ref() == Some(underlying)
    };
    let mut quotes = Vec::new();
    for ticker in tickers.iter().filter(|ticker| securities.get(ticker).is_some_and(is_live_option)) {
        if let Some((traded_on, price)) = last_close(ticker) {
            let symbol = Some(ticker.clone());
            quotes.push(OptionQuote { symbol, price: Some(price), traded_on: Some(traded_on), ..Default::default() });
        }
    }
    Ok((quotes, securities))
}

fn no_closes(underlying: &SurfaceName) -> Error {
    let message = message!(
        no_option_closes,
        "no option on {underlying} has a stored close on those dates; import their COTAHIST, or give `quotes`",
        "nenhuma opção sobre {underlying} tem fechamento gravado nessas datas; importe o COTAHIST delas ou informe `quotes`",
        underlying,
    );
    Error::new(Code::InsufficientHistory, message).at("underlying")
}

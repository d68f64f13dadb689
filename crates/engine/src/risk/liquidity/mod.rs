//! The liquidity ladder: how much cash a fund can raise by each business day, against what it may have to pay.

mod matrix;
mod sources;
mod volume;

use serde::Serialize;
use utoipa::ToSchema;

pub use self::matrix::{InvestorSegment, MatrixClass, MatrixMetric, MatrixRow, RedemptionMatrix};
pub use self::sources::{Basis, RedemptionTerms, volume_series};
use self::sources::{Source, sources_of};
use super::gaps::{Coverage, Reach};
use super::verdict::{Verdict, doubts_of_book};
use super::{Finding, HALF_A_CENT, MarketEnvironment, PricedBook, over_net_assets};
use crate::error::{Result, Warning, Warnings, require, some_of};
use crate::instruments::Book;
use crate::market::Date;
use crate::math::total;
use crate::message;

pub const USUAL_DAYS: [u32; 8] = [1, 2, 3, 4, 5, 21, 42, 63];
pub const USUAL_PARTICIPATION: f64 = 0.2;

const MOST_DAYS: usize = 100;
const LAST_DAY: u32 = 2520;

/// What the ladder is built on, besides the book and the market.
pub struct Assumptions<'a> {
    pub days: &'a [u32],
    /// For each day, the share of net assets that has been redeemed by then.
    pub redemptions: Option<&'a [f64]>,
    /// The share of a day's volume that the fund can sell.
    pub participation: f64,
    pub margin: Margin,
    pub redemption_terms: &'a RedemptionTerms,
}

/// What the clearing house takes from a fund's liquidity.
#[derive(Clone)]
pub struct Margin {
    /// Of the worst scenario.
    pub call: f64,
    /// What the derivatives outside the clearing house could lose. Nobody calls it today.
    pub potential: f64,
    /// The share of the collateral that covers the required margin.
    pub locked_share: f64,
    /// Why the true margin may be higher.
    pub doubts: Warnings,
}

#[serde_with::skip_serializing_none]
#[derive(Serialize, ToSchema)]
pub struct Liquidity {
    pub ladder: Vec<Rung>,
    /// The first day of the ladder on which less is liquid than is needed; absent if there is none.
    pub first_shortfall_day: Option<u32>,
    /// `breached` where there is a shortfall that no missing data could explain.
    pub verdict: Verdict,
    /// Why the verdict is `undetermined`.
    #[schema(value_type = Vec<Warning>)]
    pub reasons: Warnings,
    /// Of the worst scenario. It is in each day's `needed`.
    pub margin_call: f64,
    /// The value of the collateral that covers the required margin, and so cannot be sold.
    pub locked_collateral: f64,
    /// The value of the holdings whose liquidity is not known. They count as never liquid.
    pub unknown: f64,
    /// Positions in order, then collateral.
    pub positions: Vec<PositionLiquidity>,
    pub market_date: Date,
    pub coverage: Coverage,
    /// What keeps a ladder with no shortfall from proving so.
    #[serde(skip)]
    doubts: Warnings,
}

#[serde_with::skip_serializing_none]
#[derive(Serialize, ToSchema)]
#[schema(as = LiquidityRung)]
pub struct Rung {
    /// Business days from today.
    pub day: u32,
    /// The cash in hand by then, less what the fund has had to pay.
    pub liquid: f64,
    /// `liquid` over net assets.
    pub liquid_ratio: Option<f64>,
    /// The share of net assets that is redeemed by then.
    pub redemptions: Option<f64>,
    /// Those redemptions and the margin call. It takes net assets and redemptions.
    pub needed: Option<f64>,
}

#[serde_with::skip_serializing_none]
#[derive(Serialize, ToSchema)]
pub struct PositionLiquidity {
    pub id: Option<String>,
    pub name: String,
    pub value: f64,
    pub basis: Basis,
    /// In units a day, over the last 21 trading days.
    pub mean_volume: Option<f64>,
    /// For each day of the ladder. The positions add up to its `liquid`.
    pub liquid: Vec<f64>,
}

/// Refuses days, redemptions or a participation that make no ladder.
pub fn check(days: &[u32], redemptions: Option<&[f64]>, participation: f64) -> Result<()> {
    require!(
        (1..=MOST_DAYS).contains(&days.len())
            && days.is_sorted_by(|a, b| a < b)
            && days.iter().all(|&day| day <= LAST_DAY),
        "days",
        liquidity_days_out_of_order,
        "`days` is [{days}]; give 1 to {most} business days in rising order, up to {last}",
        "`days` é [{days}]; informe de 1 a {most} prazos em dias úteis, em ordem crescente, até {last}",
        days = some_of(days.iter().map(u32::to_string)),
        most = MOST_DAYS,
        last = LAST_DAY,
    );
    require!(
        participation > 0.0 && participation <= 1.0,
        "participation",
        participation_out_of_range,
        "`participation` is {participation}; give a fraction above 0 and up to 1, such as 0.2 for 20%",
        "`participation` é {participation}; informe uma fração maior que 0 e de até 1, como 0.2 para 20%",
        participation,
    );
    let Some(redemptions) = redemptions else { return Ok(()) };
    require!(
        redemptions.len() == days.len(),
        "redemptions",
        redemptions_miss_days,
        "there are {count} `redemptions` for {days} `days`; give one for each",
        "há {count} valores em `redemptions` para {days} prazos em `days`; informe um para cada prazo",
        count = redemptions.len(),
        days = days.len(),
    );
    require!(
        redemptions.is_sorted() && redemptions.iter().all(|share| (0.0..=1.0).contains(share)),
        "redemptions",
        redemptions_not_cumulative,
        "`redemptions` is [{shares}]; give the shares of net assets redeemed by each day, which never fall, from 0 to 1",
        "`redemptions` é [{shares}]; informe as frações do PL resgatadas até cada dia, que nunca diminuem, de 0 a 1",
        shares = some_of(redemptions.iter().map(f64::to_string)),
    );
    Ok(())
}

pub fn measure(
    book: &Book,
    environment: &MarketEnvironment,
    as_of: Date,
    assumptions: &Assumptions,
    warnings: &mut Warnings,
) -> Result<Liquidity> {
    let history = environment.as_of(book, as_of)?;
    let priced_book = PricedBook::without_history(book, &history, as_of, warnings)?;
    let coverage = Coverage::of(book, &priced_book, Reach::Today);
    let mut gaps = Warnings::default();
    let sources = sources_of(book, &priced_book, assumptions, &mut gaps)?;
    let lines = || book.holdings.iter().zip(&sources);

    let mut positions = Vec::with_capacity(sources.len());
    for (holding, source) in lines() {
        positions.push(PositionLiquidity {
            id: holding.id.clone(),
            name: holding.instrument.name(),
            value: source.value + 0.0,
            basis: source.basis,
            mean_volume: source.mean_volume,
            liquid: assumptions.days.iter().map(|&day| source.raised_by(day) + 0.0).collect(),
        });
    }
    let mut ladder = Vec::with_capacity(assumptions.days.len());
    for (place, &day) in assumptions.days.iter().enumerate() {
        let liquid = total(positions.iter().map(|position| position.liquid[place]));
        let redemptions = assumptions.redemptions.map(|shares| shares[place]);
        let needed = redemptions
            .zip(book.net_assets)
            .map(|(share, net_assets)| share * net_assets.max(0.0) + assumptions.margin.call);
        let liquid_ratio = over_net_assets(liquid, book.net_assets, warnings).flatten();
        ladder.push(Rung { day, liquid, liquid_ratio, redemptions, needed });
    }

    let mut doubts = doubts_of_book(book, as_of, &coverage);
    doubts.extend(assumptions.margin.doubts.clone());
    gaps.extend(sources::gaps_of(book, &sources));
    let outside = assumptions.margin.potential + sources::uncovered_shorts(book, &sources);
    if ladder
        .iter()
        .any(|rung| outside > HALF_A_CENT && rung.needed.is_some_and(|needed| needed + outside > rung.liquid))
    {
        let message = message!(
            liquidity_outside_clearing,
            "shorts and derivatives outside the clearing house could take {outside:.2}, which is not in the ladder and would leave it short; give a short share as a `stock_loan`",
            "posições vendidas e derivativos fora da câmara poderiam consumir {outside:.2}, que não está na escada e a deixaria sem cobertura; informe a ação vendida como `stock_loan`",
            outside,
        );
        gaps.add("outside_clearing", message);
    }
    warnings.extend(gaps.clone());
    doubts.extend(gaps);
    add_doubts_of_need(book, assumptions, &mut doubts);
    let mut liquidity = Liquidity {
        first_shortfall_day: ladder.iter().find(|rung| rung.shortfall() > HALF_A_CENT).map(|rung| rung.day),
        ladder,
        verdict: Verdict::Undetermined,
        reasons: Warnings::default(),
        margin_call: assumptions.margin.call,
        locked_collateral: total(sources.iter().map(Source::locked)),
        unknown: total(sources.iter().map(Source::unknown)),
        positions,
        market_date: priced_book.market_date(),
        coverage,
        doubts,
    };
    (liquidity.verdict, liquidity.reasons) = liquidity.finding(0.0).judge(0.0, 0.0);
    Ok(liquidity)
}

fn add_doubts_of_need(book: &Book, assumptions: &Assumptions, doubts: &mut Warnings) {
    if assumptions.redemptions.is_none() {
        let message = message!(
            liquidity_without_redemptions,
            "no redemptions are known; give `redemptions`, or import ANBIMA's redemption matrix and set the fund's `fund_class`",
            "não há resgates conhecidos; informe `redemptions`, ou importe a matriz de resgates da ANBIMA e defina `fund_class`",
        );
        doubts.add("no_redemptions", message);
    }
    if book.net_assets.is_none_or(|net_assets| net_assets <= 0.0) {
        let message = message!(
            liquidity_without_net_assets,
            "redemptions are shares of net assets; give positive `net_assets`",
            "os resgates são frações do PL; informe `net_assets` positivo",
        );
        doubts.add("no_net_assets", message);
    }
}

impl Rung {
    fn shortfall(&self) -> f64 {
        self.needed.map_or(0.0, |needed| (needed - self.liquid).max(0.0))
    }
}

impl Liquidity {
    /// The largest shortfall, for a fund that may fall short by so much money.
    pub fn finding(&self, allowed: f64) -> Finding {
        let shortfall = self.ladder.iter().map(Rung::shortfall).fold(0.0, f64::max);
        let mut doubts = self.doubts.clone();
        if shortfall > allowed + HALF_A_CENT {
            let message = message!(
                shortfall_within_unknown,
                "there is a shortfall, but holdings of unknown liquidity, worth {unknown:.2}, could cover it",
                "falta liquidez, mas ativos de liquidez desconhecida, no valor de {unknown:.2}, poderiam cobrir a diferença",
                unknown = self.unknown,
            );
            doubts.add("unknown_liquidity", message);
        }
        Finding {
            unproved: self.unknown,
            is_measured: self.ladder[0].needed.is_some(),
            ..Finding::new(shortfall, doubts)
        }
    }
}

//! How much of a book a figure really measures, and what to load to raise that.

use foldhash::HashMap;
use indexmap::IndexMap;
use serde::Serialize;
use utoipa::ToSchema;

use super::last_by;
use crate::error::{Result, Warnings};
use crate::instruments::{Book, Exposure, FundQuota, Holding, OLD_DAYS, Priced};
use crate::market::{Borrowed, Date, Factor, FactorId, Name, Symbol};
use crate::math::share;
use crate::message;
use crate::message::{Detail, Message, with_detail};
use crate::risk::{MarketEnvironment, PricedBook};
use crate::securities::Securities;

/// The most gaps that a reply lists.
const LISTED: usize = 10;

/// Fractions of the gross exposure, in which a derivative counts at its notional. They add up to one.
#[derive(Clone, Serialize, ToSchema)]
#[schema(as = BookCoverage)]
pub struct Coverage {
    pub modelled: f64,
    /// Some factor of these is borrowed or held still.
    pub proxied: f64,
    /// These have a value and no risk.
    pub unmodelled: f64,
    pub gross_exposure: f64,
    /// The largest, first.
    pub gaps: Vec<Gap>,
    /// The fraction in shares that borrow all their moves from an index, and that the other side of the book cancels.
    #[serde(skip)]
    pub offset_by_proxy: f64,
    /// The last date of the prices and curves that move the figure, if any do.
    #[serde(skip)]
    pub last_data: Option<Date>,
}

#[derive(Clone, Serialize, ToSchema)]
#[schema(as = CoverageGap)]
pub struct Gap {
    /// A holding, or the factor that some holdings lack.
    name: String,
    status: Status,
    /// Of the gross exposure.
    share: f64,
    /// The remedy.
    #[serde(flatten, serialize_with = "with_detail")]
    #[schema(value_type = Detail)]
    message: Message,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = GapStatus)]
enum Status {
    Proxied,
    Unmodelled,
}

/// The history that a figure reads.
#[derive(Clone, Copy)]
pub enum Reach {
    /// None: its shocks are given.
    Today,
    Since(Date),
    /// A year or more, of the holdings that a close-out sells. A future moves as its underlying there by design.
    CloseOut,
}

impl Coverage {
    /// For a figure that has not priced the book on one date.
    pub fn on_date(book: &Book, environment: &MarketEnvironment, as_of: Date, reach: Reach) -> Result<Self> {
        let history = environment.as_of(book, as_of)?;
        Ok(Self::of(book, &PricedBook::without_history(book, &history, as_of, &mut Warnings::default())?, reach))
    }

    pub fn of(book: &Book, priced_book: &PricedBook, reach: Reach) -> Self {
        let factors = &priced_book.history.factors;
        let lacks: Vec<bool> =
            factors.iter().map(|factor| lacks_history(factor, priced_book, &book.securities, reach)).collect();
        let is_any_lacking = lacks.contains(&true);
        let adds_up: HashMap<&Name, bool> =
            book.funds.iter().map(|fund| (&fund.id, fund.provenance.adds_up())).collect();

        let mut gross_exposure = 0.0;
        let mut gaps: IndexMap<(Status, String), (f64, Message)> = IndexMap::new();
        let mut equities = EquitySides::default();
        let mut is_read = vec![false; factors.len()];
        for (holding, priced) in book.holdings.iter().zip(&priced_book.positions) {
            let money = gross_of(holding, priced);
            gross_exposure += money;
            let mut add = |status, name: String, remedy: &dyn Fn() -> Message| {
                gaps.entry((status, name)).or_insert_with(|| (0.0, remedy())).0 += money;
            };
            if let Some(unmodelled) = holding.as_unmodelled() {
                add(Status::Unmodelled, unmodelled.description.clone(), &|| {
                    unmodelled.cause.clone().unwrap_or_else(give_terms)
                });
            } else if let Some(FundQuota { fund, looked_through: Some(_), .. }) = holding.as_quota() {
                if !adds_up[fund] {
                    add(Status::Unmodelled, holding.instrument.name(), &|| complete_fund(fund));
                }
            } else if !matches!(reach, Reach::CloseOut) || holding.may_count_in_margin() {
                let own_factors = || {
                    priced.exposures.iter().flat_map(Exposure::sensitivities).map(|(id, _)| priced_book.origin_id(id))
                };
                own_factors().for_each(|id| is_read[id] = true);
                if let Some(symbol) = holding.instrument.equity(&book.securities).filter(|_| is_any_lacking) {
                    equities.add(symbol, priced, priced_book, &book.securities);
                }
                if let Some(id) = is_any_lacking.then(|| own_factors().find(|&id| lacks[id])).flatten() {
                    add(Status::Proxied, factors[id].source().to_string(), &|| load_history(&factors[id]));
                }
            }
        }

        let share_with = |status| {
            let money = gaps.iter().filter(|((own, _), _)| *own == status).map(|(_, (money, _))| money);
            share(money.sum(), gross_exposure).min(1.0) + 0.0
        };
        let proxied = share_with(Status::Proxied);
        let unmodelled = share_with(Status::Unmodelled);
        gaps.sort_by(|_, (one, _), _, (other, _)| other.total_cmp(one));
        let gap =
            |((status, name), (money, message))| Gap { name, status, share: share(money, gross_exposure), message };
        Self {
            modelled: (1.0 - proxied - unmodelled).max(0.0),
            proxied,
            unmodelled,
            gross_exposure,
            gaps: gaps.into_iter().take(LISTED).map(gap).collect(),
            offset_by_proxy: share(equities.offset(), gross_exposure),
            last_data: last_data((0..factors.len()).filter(|&id| is_read[id]), priced_book, &book.securities, reach),
        }
    }
}

/// Money in equities, long and then short.
#[derive(Default)]
struct EquitySides {
    all: [f64; 2],
    /// Of shares that borrow all their moves, and so have no risk of their own.
    borrowed: [f64; 2],
}

impl EquitySides {
    fn add(&mut self, symbol: &Symbol, priced: &Priced, priced_book: &PricedBook, securities: &Securities) {
        let history = priced_book.history;
        for (id, money) in priced.exposures.iter().flat_map(Exposure::sensitivities) {
            let factor = &history.factors[priced_book.origin_id(id)];
            if matches!(factor, Factor::Price(_)) {
                let side = usize::from(money < 0.0);
                self.all[side] += money.abs();
                // A future that moves as its own underlying lacks little.
                if history.alignment.borrowing_of(factor) == Some(Borrowed::All)
                    && securities.stand_ins(symbol).is_empty()
                {
                    self.borrowed[side] += money.abs();
                }
            }
        }
    }

    fn offset(&self) -> f64 {
        self.borrowed[0].min(self.all[1]) + self.borrowed[1].min(self.all[0])
    }
}

fn gross_of(holding: &Holding, priced: &Priced) -> f64 {
    let is_derivative = holding.as_unmodelled().is_some() || holding.instrument.notional(priced).is_some();
    let notional = if is_derivative { holding.exposure(priced) } else { None };
    notional.unwrap_or(0.0).abs().max(priced.value.abs())
}

/// Whether some of the moves that a figure reads are not the factor's own.
fn lacks_history(factor: &Factor, priced_book: &PricedBook, securities: &Securities, reach: Reach) -> bool {
    let history = priced_book.history;
    let since = match reach {
        Reach::Today => return false,
        Reach::Since(date) => date,
        Reach::CloseOut => priced_book.date.plus_days(-365),
    };
    let has_own = |factor: &Factor| {
        let is_borrowed = matches!(history.alignment.borrowing_of(factor), Some(Borrowed::All | Borrowed::Recent));
        // The last level of a series that has stopped is only carried forward.
        let has_stopped = || {
            let last = history.market.dates(factor.source()).and_then(|dates| last_by(dates, priced_book.date));
            last.is_some_and(|last| priced_book.market_date().days_since(last) > OLD_DAYS)
        };
        !is_borrowed && history.market.levels(factor).is_ok_and(|series| series.dates[0] <= since) && !has_stopped()
    };
    let is_future = factor.series().is_some_and(|symbol| !securities.stand_ins(symbol).is_empty());
    !(has_own(factor) || matches!(reach, Reach::CloseOut) && is_future)
}

fn last_data(
    read: impl Iterator<Item = FactorId>,
    priced_book: &PricedBook,
    securities: &Securities,
    reach: Reach,
) -> Option<Date> {
    if matches!(reach, Reach::Today) {
        return priced_book.is_marked_to_market().then(|| priced_book.market_date());
    }
    let history = priced_book.history;
    let main =
        read.filter(|&id| !history.is_minor(id)).map(|id| &history.factors[id]).filter(|factor| !factor.is_optional());
    let last_date = |factor: &Factor| {
        let stand_ins = factor.series().into_iter().flat_map(|symbol| securities.stand_ins(symbol));
        let of_stand_ins = stand_ins.filter_map(|name| Some(&*history.market.series.get(name)?.dates));
        history
            .market
            .dates(factor.source())
            .into_iter()
            .chain(of_stand_ins)
            .filter_map(|dates| last_by(dates, priced_book.date))
            .max()
    };
    main.filter_map(last_date).max()
}

fn give_terms() -> Message {
    message!(
        gap_has_no_model,
        "it has no model; store it with a `type` and its terms",
        "não tem modelo; grave-o com um `type` e as suas características"
    )
}

fn complete_fund(fund: &Name) -> Message {
    message!(
        gap_in_invested_fund,
        "the holdings of {fund} do not add up to its net assets; load the rest of its files",
        "os ativos de {fund} não somam o seu PL; carregue os seus demais arquivos",
        fund,
    )
}

fn load_history(factor: &Factor) -> Message {
    let name = factor.source();
    match factor {
        Factor::Price(_) => message!(gap_in_prices, "load the prices of {name}", "carregue os preços de {name}", name),
        Factor::Vertex(..) => {
            message!(gap_in_curve, "load the history of the curve {name}", "carregue o histórico da curva {name}", name)
        }
        Factor::Spread(_) => message!(
            gap_in_yields,
            "load the yields {name}, from ANBIMA's federal bonds",
            "carregue as taxas {name}, dos títulos públicos da ANBIMA",
            name,
        ),
        Factor::Volatility(_) => {
            message!(
                gap_in_volatility,
                "load the series {name}, or its surfaces",
                "carregue a série {name}, ou as suas superfícies",
                name
            )
        }
        Factor::CreditSpread(_) => message!(
            gap_in_spreads,
            "load the series {name}, or ANBIMA's debenture files",
            "carregue a série {name}, ou os arquivos de debêntures da ANBIMA",
            name,
        ),
    }
}

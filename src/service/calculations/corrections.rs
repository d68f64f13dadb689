//! What later releases compute otherwise than release 0.1 did, and which of that bears on a stored run.
//! "Upgrading from 0.1" in `docs/operations.md` lists the same.

use std::collections::BTreeSet;
use std::sync::Arc;

use cerne_engine::error::{Result, Warnings};
use cerne_engine::instruments::{Book, DataRequirements, Holding, PositionType};
use cerne_engine::json::{self, Fields};
use cerne_engine::market::{Date, Factor, Market, Name, Symbol};
use cerne_engine::message;
use serde_json::Value;

use crate::service::data::book_request::BookRequest;
use crate::service::runtime::VersionedData;
use crate::store::RunKind;

pub fn is_release_0_1(engine_version: &str) -> bool {
    engine_version.starts_with("0.1.")
}

/// What a run of release 0.1 was made of.
pub struct OldRun<'a> {
    kind: RunKind,
    reply: &'a Value,
    books: Vec<Arc<Book>>,
    market: Market,
    /// Whether its scenarios were generated for it. A stored set keeps its paths.
    generates: bool,
    is_dated_after_its_time: bool,
}

impl<'a> OldRun<'a> {
    pub fn read(data: &VersionedData, kind: RunKind, as_of: Date, request: &str, reply: &'a Value) -> Result<Self> {
        let generates =
            kind == RunKind::MarginBacktest || json::parse::<Value>(request)?["scenario_set"]["generate"].is_object();
        let mut run = Self {
            kind,
            reply,
            books: Vec::new(),
            market: Market::default(),
            generates,
            is_dated_after_its_time: as_of > data.today(),
        };
        let from = reply["parameters"]["from"].as_str().and_then(|from| from.parse().ok()).unwrap_or(as_of);
        let mut requests = Vec::new();
        match kind {
            RunKind::Evaluation => {}
            RunKind::Leverage | RunKind::FundHistory => {
                let funds: BTreeSet<&str> =
                    values_named(reply, "portfolio").into_iter().filter_map(Value::as_str).collect();
                requests.extend(funds.into_iter().map(|fund| BookRequest::of_portfolio(&Name::known(fund))));
            }
            _ => requests.push(Fields::parse(request)?.take()?),
        }
        for mut request in requests {
            // A fund that cannot be read has its own error among the replay's differences.
            if let Ok((books, environment)) = request.load_range(data, from, as_of, DataRequirements::default()) {
                run.books.extend(books);
                run.market.series.extend(environment.market.series);
            }
        }
        Ok(run)
    }

    /// Says that the run was replayed on vertices, if that matters to it.
    pub fn note_curve_moves(&self, corrections: &mut Warnings) {
        let uses_history = !self.is_close_out() && self.kind != RunKind::Valuation;
        if uses_history && self.books.iter().any(|book| book.requirements().curves().next().is_some()) {
            let message = message!(
                corrected_curve_moves,
                "release 0.1 took a curve's historical moves from its vertices, so this is replayed with \
                 `curve_moves: \"vertices\"`; a new request reads them at each payment's own term, and may differ",
                "a versão 0.1 tirava dos vértices as variações históricas de uma curva, por isso o recálculo usa \
                 `curve_moves: \"vertices\"`; um novo pedido as lê no prazo de cada pagamento, e pode dar outro valor",
            );
            corrections.add("curve_moves", message);
        }
    }

    /// The corrections that can explain why the run's figures differ now.
    pub fn explain_differences(&self, corrections: &mut Warnings) {
        if self.is_dated_after_its_time {
            let message = message!(
                corrected_future_dates,
                "release 0.1 took a stored date after today for the latest",
                "a versão 0.1 tomava como a mais recente uma data armazenada posterior a hoje",
            );
            corrections.add("future_dates", message);
        }
        self.explain_models(corrections);
        self.explain_instruments(corrections);
        self.explain_scenarios(corrections);
        if matches!(self.kind, RunKind::Leverage | RunKind::FundHistory) {
            self.explain_verdicts(corrections);
        }
        if self.ages() {
            self.explain_ageing(corrections);
        }
    }

    fn explain_models(&self, corrections: &mut Warnings) {
        let horizons =
            [values_named(self.reply, "horizon_days"), values_named(self.reply, "var_horizon_days")].concat();
        if self.holds(is_option) && horizons.iter().any(|days| days.as_u64() > Some(1)) {
            let message = message!(
                corrected_option_horizon,
                "release 0.1 scaled the P&L of options by √h, where the moves are now scaled and the book revalued",
                "a versão 0.1 multiplicava o resultado das opções por √h; agora são as variações que se multiplicam, e \
                 a carteira é reavaliada",
            );
            corrections.add("option_horizon", message);
        }
        let models = [values_named(self.reply, "method"), values_named(self.reply, "var_model")].concat();
        if models.iter().filter_map(|model| model.as_str()).any(|model| model.starts_with("volatility_weighted")) {
            let message = message!(
                corrected_variance_floor,
                "in release 0.1, `volatility_weighted` had no floor under a day's variance",
                "na versão 0.1, `volatility_weighted` não tinha piso para a variância de um dia",
            );
            corrections.add("variance_floor", message);
        }
    }

    fn explain_instruments(&self, corrections: &mut Warnings) {
        if self.holds(is_forward) && !self.is_close_out() {
            let message = message!(
                corrected_forward_rate_risk,
                "in release 0.1, the agreed price of a forward or a pending trade had no rate risk",
                "na versão 0.1, o preço contratado de um termo ou de uma operação a liquidar não tinha risco de juros",
            );
            corrections.add("forward_rate_risk", message);
        }
        let has_second_curve = |holding: &Holding| {
            let mut requirements = DataRequirements::default();
            holding.instrument.requirements(&mut requirements);
            !requirements.minor_curves.is_empty()
        };
        if self.holds(|holding| is_option(holding) && has_second_curve(holding)) {
            let message = message!(
                corrected_option_coupon,
                "release 0.1 priced an option on the dollar or the IDI as one on a share",
                "a versão 0.1 precificava uma opção de dólar ou de IDI como se fosse de ação",
            );
            corrections.add("option_underlying", message);
        }
        if self.closes_out() && self.holds(is_option) {
            let message = message!(
                corrected_option_close_out,
                "release 0.1 closed every option from day 2, and settled an expiring option on shares in cash",
                "a versão 0.1 encerrava toda opção a partir do dia 2, e liquidava em dinheiro a opção sobre ações que vencia",
            );
            corrections.add("option_close_out", message);
        }
        let goes_by_class = matches!(self.kind, RunKind::CapitalRequirement | RunKind::CvmProfile | RunKind::Valuation);
        let is_reclassed = |book: &Arc<Book>| {
            book.holdings.iter().filter(|holding| holding.kind != PositionType::DiFuture).any(|holding| {
                let security = holding.symbol.as_ref().and_then(|symbol| book.securities.get(symbol));
                security.is_some_and(|security| security.is_future() || goes_by_class)
            })
        };
        if self.books.iter().any(is_reclassed) {
            let message = message!(
                corrected_by_security_master,
                "release 0.1 had no security master, and took a ticker that it did not know for a share",
                "a versão 0.1 não tinha cadastro de ativos, e tratava como ação um código que não conhecia",
            );
            corrections.add("security_master", message);
        }
        if self.kind == RunKind::Pnl && self.holds(|holding| is_option(holding) || is_forward(holding)) {
            let message = message!(
                corrected_pnl_split,
                "release 0.1 split the P&L of options and forwards otherwise; `market_move` is now a backtest's P&L",
                "a versão 0.1 dividia de outro modo o resultado de opções e termos; `market_move` é agora o resultado \
                 de um backtest",
            );
            corrections.add("pnl_split", message);
        }
    }

    fn explain_scenarios(&self, corrections: &mut Warnings) {
        if !self.closes_out() && self.kind != RunKind::CvmProfile {
            return;
        }
        let lacked_a_set = values_named(self.reply, "error").iter().any(|error| error["code"] == "not_found");
        if self.generates || lacked_a_set {
            let message = message!(
                corrected_generated_scenarios,
                "release 0.1 moved one factor at a time to its envelope, and needed a stored set where none was given",
                "a versão 0.1 levava um fator de cada vez ao seu envelope, e exigia um conjunto armazenado se nenhum fosse \
                 informado",
            );
            corrections.add("generated_scenarios", message);
        }
        if self.holds(|holding| holding.kind == PositionType::Future && holding.root.is_some()) {
            let message = message!(
                corrected_futures_carry,
                "in release 0.1, a future that took its underlying's shocks did not move with the curves that carry it",
                "na versão 0.1, um futuro que tomava os choques do ativo-objeto não acompanhava as curvas que o carregam",
            );
            corrections.add("futures_carry", message);
        }
        if self.closes_out() && self.holds(|holding| !holding.cleared) {
            let message = message!(
                corrected_potential_margin,
                "in release 0.1, derivatives outside the clearing house added nothing to the amount tested",
                "na versão 0.1, os derivativos fora da câmara nada somavam ao valor testado",
            );
            corrections.add("potential_margin", message);
        }
    }

    fn explain_verdicts(&self, corrections: &mut Warnings) {
        let has_no_holdings = self.books.iter().any(|book| book.holdings.is_empty());
        if has_no_holdings || values_named(self.reply, "breached").contains(&&Value::Bool(false)) {
            let message = message!(
                corrected_verdicts,
                "release 0.1 said `breached: false` of a fund with old or unmodelled holdings, or whose `var_limit` it had \
                 not tested, and listed funds that had only net assets",
                "a versão 0.1 dava `breached: false` a um fundo com posições antigas ou sem modelo, ou cujo `var_limit` não \
                 tinha verificado, e listava fundos que só tinham PL",
            );
            corrections.add("verdicts", message);
        }
    }

    fn explain_ageing(&self, corrections: &mut Warnings) {
        let has_dividends = |holding: &Holding| self.has_series(holding, |symbol| symbol.events()[1].clone());
        if self.holds(|holding| (is_option(holding) || is_forward(holding)) && has_dividends(holding)) {
            let message = message!(
                corrected_dividends,
                "in release 0.1, a dividend neither came off an option's strike nor went to a forward's buyer",
                "na versão 0.1, um provento não reduzia o preço de exercício de uma opção nem ia ao comprador de um termo",
            );
            corrections.add("dividends", message);
        }
        let has_volatility =
            |holding: &Holding| self.has_series(holding, |symbol| Factor::volatility_of(symbol).name());
        if self.holds(|holding| is_option(holding) && has_volatility(holding)) {
            let message = message!(
                corrected_option_volatility,
                "in release 0.1, a held option's volatility did not follow the series `SYMBOL:vol`",
                "na versão 0.1, a volatilidade de uma opção em carteira não acompanhava a série `SYMBOL:vol`",
            );
            corrections.add("option_volatility", message);
        }
        if self.closes_out() && self.holds(|holding| self.has_series(holding, |symbol| symbol.events()[0].clone())) {
            let message = message!(
                corrected_close_out_pace,
                "in release 0.1, the pace of a close-out did not count the shares that a split had added",
                "na versão 0.1, o ritmo do encerramento não contava as ações criadas por um desdobramento",
            );
            corrections.add("close_out_pace", message);
        }
        if self.kind == RunKind::Pnl && self.books.iter().any(|book| book.net_assets.is_some() && book.dated.is_some())
        {
            let message = message!(
                corrected_base_of_returns,
                "in release 0.1, net assets did not grow by what was earned before the range or before a later snapshot",
                "na versão 0.1, o PL não crescia com o resultado anterior ao período ou a uma posição gravada depois",
            );
            corrections.add("base_of_returns", message);
        }
    }

    /// Whether its positions are used after their own date.
    fn ages(&self) -> bool {
        self.kind == RunKind::Pnl || self.books.iter().any(|book| book.dated.is_some())
    }

    fn is_close_out(&self) -> bool {
        matches!(self.kind, RunKind::Margin | RunKind::CapitalRisk | RunKind::MarginBacktest)
    }

    /// Whether a close-out is among its figures.
    fn closes_out(&self) -> bool {
        self.is_close_out() || matches!(self.kind, RunKind::Leverage | RunKind::FundHistory)
    }

    fn holds(&self, test: impl Fn(&Holding) -> bool) -> bool {
        self.books.iter().flat_map(|book| &book.holdings).any(test)
    }

    /// Whether there is a series whose name is made from that of a holding's symbol.
    fn has_series(&self, holding: &Holding, name: impl Fn(&Symbol) -> Symbol) -> bool {
        holding.symbol.as_ref().is_some_and(|symbol| self.market.series.contains_key(&name(symbol)))
    }
}

fn is_option(holding: &Holding) -> bool {
    holding.kind == PositionType::Option
}

fn is_forward(holding: &Holding) -> bool {
    matches!(holding.kind, PositionType::Forward | PositionType::PendingTrade)
}

/// The values of a field, wherever it stands in a reply.
fn values_named<'a>(reply: &'a Value, name: &str) -> Vec<&'a Value> {
    match reply {
        Value::Array(items) => items.iter().flat_map(|item| values_named(item, name)).collect(),
        Value::Object(fields) => {
            let nested = fields.values().flat_map(|value| values_named(value, name));
            fields.get(name).into_iter().chain(nested).collect()
        }
        _ => Vec::new(),
    }
}

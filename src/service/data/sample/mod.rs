//! The demo's data: real USD/BRL closes (Reuters, 2000 to 2002) and seeded synthetic series that end on the same day.

mod synthetic;

use cerne_engine::error::Result;
use cerne_engine::market::Name;
use cerne_import::{Options, Source};
use serde_json::{Value, json};

use crate::service::runtime::Service;
use crate::service::runtime::conditions::Precondition;
use crate::store::Document;

/// Short ten million dollars on the eve of the 2002 election.
pub const FIRST_REQUEST: &str = r#"{"positions": [{"symbol": "USDBRL", "quantity": -10000000}]}"#;

/// The backtest that the dashboard opens with.
pub const FIRST_BACKTEST: &str = r#"{"portfolio": "demo-equities", "from": "2001-10-01", "to": "2002-09-30", "periods": {"days": 63, "step": 63},
    "models": [{"method": "historical"}, {"method": "parametric"}, {"method": "ewma"}, {"method": "volatility_weighted"}]}"#;

/// Four synthetic funds on the sample's last day, in ANBIMA's layout 4.01.
pub const POSITION_FILE: &str = include_str!("positions.xml");

const SCENARIO_SET: &str = r#"{"generate": {}}"#;

/// Synthetic figures in the layout of B3's margin file, for a share that is pledged at 70% of its price on day 2.
const MARGINS: &str = "2002-09-30;maximumTheoreticalMargin;1
INSTRUMENT;1;8;BVMF;40;SYN-POWER
MTM;1;;;0;0;
MTM;2;;;28;28;
MTM;10;;;20;20;
";

impl Service {
    /// Loads the sample once, so that what users correct in it stays. Its scenario set comes last, and marks it loaded.
    /// Says whether it was loaded now.
    pub async fn load_sample(&self) -> Result<bool> {
        if self.store.has_had_document(Document::ScenarioSet, "default").await? {
            return Ok(false);
        }
        let closes = Source::of_bytes("usdbrl.csv", include_bytes!("usdbrl.csv").into());
        let margins = Source::of_bytes("synthetic-margins.csv", MARGINS.into());
        let matrix = Source::of_bytes("synthetic-redemptions.csv", synthetic::redemption_matrix().into());
        self.import(vec![closes, margins, matrix], Options::default(), |_, _| {}).await?;
        self.off_thread(|service| service.store_market(&synthetic::market()?, "sample", |receipt| receipt)).await?;
        for (id, date, snapshot) in portfolios() {
            self.put_snapshot(Name::known(id), date.parse()?, snapshot.to_string(), Precondition::default()).await?;
        }
        self.refreshed()
            .await?
            .put_scenario_set(
                Name::known("default"),
                || cerne_engine::json::parse(SCENARIO_SET),
                Precondition::default(),
            )
            .await?;
        Ok(true)
    }
}

fn portfolios() -> Vec<(&'static str, &'static str, Value)> {
    let share = |symbol, quantity, sector| json!({"symbol": symbol, "quantity": quantity, "tags": {"sector": sector}});
    let equity_fund = json!({
        "name": "Demo Equities", "fund_class": "equity", "var_limit": 0.05, "net_assets": 20e6, "redemption_days": 4,
        "limits": [
            {"id": "issuer_share", "measure": "issuer_share", "max": 0.35},
            {"id": "commodities", "measure": "share", "tag": "sector", "value": "commodities", "max": 0.65},
        ],
        "positions": [
            share("SYN-OIL", 120_000, "commodities"),
            share("SYN-MINE", 80_000, "commodities"),
            share("SYN-BANK", 150_000, "finance"),
            share("SYN-POWER", 100_000, "utilities"),
            {"type": "stock_loan", "symbol": "SYN-SHOP", "quantity": -60_000, "tags": {"sector": "retail"}},
            {"type": "cash", "notional": 4e6, "tags": {"sector": "cash"}},
        ],
    });
    let bond =
        |bond, maturity, quantity| json!({"type": "bond", "bond": bond, "maturity": maturity, "quantity": quantity});
    let rates_desk = json!({
        "name": "Demo Rates Desk", "fund_class": "fixed_income", "var_limit": 0.01, "net_assets": 50e6,
        "positions": [
            {"type": "di_future", "contract": "DI1F04", "quantity": 250, "quoted_in": "rate"},
            {"type": "di_future", "contract": "DI1F06", "quantity": 100, "quoted_in": "pu"},
            bond("LTN", "2003-10-01", 20_000),
            bond("NTN-F", "2008-01-01", 12_000),
            bond("NTN-B", "2009-05-15", 6_000),
            {"type": "cash_flows", "flows": [{"date": "2003-03-14", "amount": 4e5}, {"date": "2004-03-15", "amount": 4.4e6}]},
            {"type": "option", "underlying": "SYN-OIL", "right": "put", "style": "american", "strike": 38, "expiry": "2003-03-17",
             "quantity": 50_000, "volatility": 0.4},
        ],
        "collateral": [bond("LFT", "2005-03-01", 4_000)],
    });
    let macro_fund = json!({
        "name": "Demo Macro", "fund_class": "multimarket", "var_limit": 0.08, "net_assets": 30e6, "redemption_days": 21,
        "positions": [
            {"type": "future", "symbol": "SYN-INDEX", "quantity": 3000, "multiplier": 1, "close_out": {"daily_limit": 1000}},
            {"type": "future", "symbol": "USDBRL", "notional": 12e6},
            {"type": "di_future", "contract": "DI1F05", "quantity": 400, "quoted_in": "pu"},
            {"type": "stock_loan", "symbol": "SYN-BANK", "quantity": -200_000},
            {"type": "stock_loan", "symbol": "SYN-MINE", "quantity": 50_000},
            {"type": "option", "underlying": "SYN-OIL", "right": "call", "strike": 44, "expiry": "2003-03-17", "quantity": -100_000,
             "volatility": 0.42},
            {"type": "cash", "notional": 14.5e6},
        ],
        "collateral": [bond("LFT", "2005-03-01", 5_000), {"symbol": "SYN-POWER", "quantity": 100_000}],
    });
    // This fund doubles a bet against the dollar in the month that the dollar soars, and passes its limit.
    let dollar_fund = |dollars: f64, net_assets: f64| {
        json!({
            "name": "Demo Short Dollar", "fund_class": "fx", "var_limit": 0.1, "net_assets": net_assets,
            "positions": [{"type": "future", "symbol": "USDBRL", "quantity": -dollars, "multiplier": 1}],
            "collateral": [{"type": "cash", "notional": net_assets}],
        })
    };
    let fund_of_funds = json!({
        "name": "Demo Fund of Funds", "fund_class": "multimarket", "var_limit": 0.05, "net_assets": 15e6,
        "limits": [
            {"id": "equity", "measure": "share", "class": "equity", "max": 0.8},
            {"id": "stress", "measure": "stress", "scenarios": [{"id": "−20%", "all_prices": -0.2}], "max": 0.2},
        ],
        "positions": [
            {"type": "fund_quota", "fund": "demo-equities", "notional": 5e6},
            {"type": "fund_quota", "fund": "demo-macro", "notional": 7e6},
            {"type": "cash", "notional": 3e6},
        ],
    });
    vec![
        ("demo-fund-of-funds", "2002-09-02", fund_of_funds),
        ("demo-equities", "2002-09-02", equity_fund.clone()),
        ("demo-rates", "2002-09-02", rates_desk.clone()),
        ("demo-macro", "2002-09-02", macro_fund.clone()),
        ("demo-equities", "1996-01-02", equity_fund),
        ("demo-rates", "2001-01-02", rates_desk),
        ("demo-macro", "2002-01-02", macro_fund),
        ("demo-credit", "2002-09-02", credit_fund()),
        ("demo-credit", "2002-01-02", credit_fund()),
        ("demo-short-dollar", "2002-01-02", dollar_fund(4e6, 12e6)),
        ("demo-short-dollar", "2002-09-02", dollar_fund(4e6, 12e6)),
        ("demo-short-dollar", "2002-09-16", dollar_fund(8e6, 11e6)),
    ]
}

/// Paper on each index, with a swap that turns the fixed-rate CDB into a floater.
fn credit_fund() -> Value {
    let half_yearly = |last_year: i32, amortised: usize| {
        let dates: Vec<String> =
            (2002..=last_year).flat_map(|year| [5, 11].map(|month| format!("{year}-{month:02}-15"))).collect();
        let share = |at: usize| if at + amortised >= dates.len() { 1.0 / amortised as f64 } else { 0.0 };
        dates.iter().enumerate().map(|(at, date)| json!({"date": date, "amortisation": share(at)})).collect::<Value>()
    };
    let debenture = |symbol, index, coupon: f64, quantity, payments: Value| {
        json!({"type": "credit", "symbol": symbol, "index": index, "coupon": coupon, "quantity": quantity, "face": 1000,
               "last_payment": "2001-11-16", "payments": payments})
    };
    json!({
        "name": "Demo Credit", "fund_class": "fixed_income", "var_limit": 0.01, "net_assets": 42e6,
        "positions": [
            debenture("SYN-OIL11", "di_spread", 0.014, 12_000, half_yearly(2006, 4)),
            debenture("SYN-POWER12", "ipca", 0.105, 8_000, half_yearly(2008, 2)),
            debenture("SYN-SHOP13", "di_percent", 1.16, 6_000, half_yearly(2005, 1)),
            {"type": "credit", "issuer": "Synthetic Bank CDB", "factor": "SYN-OIL11", "index": "pre", "coupon": 0.21, "rate": 0.21,
             "quantity": 7_000, "face": 1000, "last_payment": "2002-01-02", "maturity": "2004-01-02"},
            {"type": "swap", "notional": 7e6, "start": "2002-01-02", "maturity": "2004-01-02",
             "receive": {"index": "di"}, "pay": {"index": "pre", "rate": 0.195}},
            {"type": "repo", "notional": 3e6, "percent": 1, "start": "2002-01-02", "maturity": "2003-01-02"},
        ],
        "collateral": [{"type": "bond", "bond": "LFT", "maturity": "2005-03-01", "quantity": 1_200}],
    })
}

//! The demo's data: real USD/BRL closes (Reuters, 2000 to 2002) and seeded synthetic series that end on the same day.

mod synthetic;

use serde_json::{Value, json};

use super::Service;
use crate::error::Result;
use crate::import;
use crate::market::Name;

/// Short ten million dollars on the eve of the 2002 election.
pub const FIRST_REQUEST: &str = r#"{"positions": [{"symbol": "USDBRL", "quantity": -10000000}]}"#;

impl Service {
    /// Loading it again changes nothing.
    pub async fn load_sample(&self) -> Result<()> {
        self.off_thread(|service| {
            service.write_market(&import::read_csv(include_bytes!("usdbrl.csv"))?, "sample")?;
            service.write_market(&synthetic::market()?, "sample")
        })
        .await?;
        for (id, date, snapshot) in portfolios() {
            self.put_snapshot(Name::known(id), date.parse()?, snapshot.to_string()).await?;
        }
        Ok(())
    }
}

fn portfolios() -> Vec<(&'static str, &'static str, Value)> {
    let share = |symbol, quantity, sector| json!({"symbol": symbol, "quantity": quantity, "tags": {"sector": sector}});
    let equity_fund = json!({
        "net_assets": 20e6,
        "positions": [
            share("SYN-OIL", 120_000, "commodities"),
            share("SYN-MINE", 80_000, "commodities"),
            share("SYN-BANK", 150_000, "finance"),
            share("SYN-POWER", 100_000, "utilities"),
            share("SYN-SHOP", -60_000, "retail"),
            {"type": "cash", "notional": 4e6, "tags": {"sector": "cash"}},
        ],
    });
    let bond =
        |bond, maturity, quantity| json!({"type": "bond", "bond": bond, "maturity": maturity, "quantity": quantity});
    let rates_desk = json!({
        "net_assets": 50e6,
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
    vec![("demo-equities", "1996-01-02", equity_fund), ("demo-rates", "2001-01-02", rates_desk)]
}

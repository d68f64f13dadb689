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
    vec![("demo-equities", "1996-01-02", equity_fund)]
}

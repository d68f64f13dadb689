//! Margins on generated scenarios, against the close-outs that really followed. The manual quotes these figures.
//!
//! `.ci/run` runs them where it has the files, which are vendors' and so not in the project.

use std::path::Path;

use serde_json::{Value, json};

use crate::support::{Json, TestApp, assert_near};

const NEEDED: f64 = 0.9996;

const LIQUID_SHARES: [&str; 10] =
    ["VALE3", "ITSA4", "CMIG4", "PETR4", "USIM5", "BBDC4", "ITUB4", "CSNA3", "BBAS3", "ABEV3"];

fn app_with(file: &str) -> TestApp {
    let app = TestApp::new();
    let path = Path::new(&std::env::var("B3_HISTORY").unwrap()).join(file);
    app.send("POST /market-data/files", "application/octet-stream", &std::fs::read(path).unwrap()).ok();
    app
}

/// The backtests of some books, added up.
#[derive(Default)]
struct Record {
    days: f64,
    breaches: f64,
    figures: f64,
    most_used: f64,
}

impl Record {
    fn add(&mut self, app: &TestApp, positions: Value, from: &str, to: &str) {
        let request = json!({"positions": positions, "from": from, "to": to, "generate": {"from": "2002-01-02"}, "record": false});
        let reply = app.post("/margin/backtest", &request).ok();
        let risk = &reply["capital_risk"];
        self.days += reply["days"].number();
        self.breaches += risk["breaches"].number();
        self.figures += reply["days"].number() * risk["average"].number();
        self.most_used = self.most_used.max(risk["most_used"].number());
    }

    /// Each book of shares and indices, and its opposite, from 2008 to 2019.
    fn of_shares(app: &TestApp, books: &[Vec<(&str, f64)>]) -> Self {
        let mut record = Self::default();
        for book in books {
            for side in [1.0, -1.0] {
                let future =
                    |(symbol, size): &(&str, f64)| json!({"type": "future", "symbol": symbol, "notional": side * size});
                record.add(app, book.iter().map(future).collect(), "2008-01-01", "2019-12-31");
            }
        }
        record
    }

    fn report(&self, name: &str) -> f64 {
        let coverage = 1.0 - self.breaches / self.days;
        println!(
            "{name}: {} breaches in {} days, coverage {:.3}%, average figure {:.4}, the worst day used {:.0}% of its own",
            self.breaches,
            self.days,
            100.0 * coverage,
            self.figures / self.days,
            100.0 * self.most_used,
        );
        coverage
    }
}

#[test]
#[ignore = "needs equities.csv, a wide table of adjusted B3 closes with IBOV, in the folder B3_HISTORY"]
fn single_shares_are_covered_at_a_moderate_margin() {
    let app = app_with("equities.csv");
    let symbols = app.get("/market-data/series").ok()["series"].each("symbol");
    let shares = symbols.items().iter().filter(|symbol| *symbol != "IBOV");
    let record = Record::of_shares(&app, &shares.map(|symbol| vec![(symbol.text(), 1.0)]).collect::<Vec<_>>());
    assert!(record.report("single shares") >= NEEDED);
    assert!(record.figures / record.days < 0.32);
}

#[test]
#[ignore = "needs equities.csv in the folder B3_HISTORY"]
fn hedged_and_long_short_books_are_covered() {
    let app = app_with("equities.csv");
    let against_index = |shares: &[&'static str]| {
        shares.iter().map(|&share| (share, 1.0 / shares.len() as f64)).chain([("IBOV", -1.0)]).collect()
    };
    let baskets = [&LIQUID_SHARES[..], &LIQUID_SHARES[..5], &LIQUID_SHARES[5..]].map(against_index);
    let pairs = [("ITSA4", "ITUB4"), ("BBDC4", "ITUB4"), ("USIM5", "CSNA3"), ("PETR4", "VALE3"), ("BBAS3", "BBDC4")];
    let mut long_short: Vec<_> = pairs.iter().map(|&(long, short)| vec![(long, 1.0), (short, -1.0)]).collect();
    long_short.push(LIQUID_SHARES.into_iter().zip([0.2, -0.2].into_iter().cycle()).collect());

    assert!(Record::of_shares(&app, &baskets).report("baskets against the index") >= NEEDED);
    assert!(Record::of_shares(&app, &long_short).report("long-short") >= NEEDED);
}

#[test]
#[ignore = "needs pre.csv.gz, the daily DI curve, in the folder B3_HISTORY"]
fn di1_outrights_and_spreads_are_covered() {
    let app = app_with("pre.csv.gz");
    // Each contract is the January so many years on, and the quantities make a spread's PVBP small.
    let outrights: &[&[(i32, f64)]] = &[&[(2, 1.0)], &[(3, 1.0)], &[(6, 1.0)]];
    let spreads: &[&[(i32, f64)]] =
        &[&[(2, 1.0), (3, -0.67)], &[(3, 1.0), (6, -0.63)], &[(3, -0.62), (4, 1.0), (5, -0.43)]];
    for (name, books) in [("DI1 outright", outrights), ("DI1 spreads", spreads)] {
        let mut record = Record::default();
        for year in 2009..=2024 {
            for (book, side) in books.iter().flat_map(|book| [(book, 1.0), (book, -1.0)]) {
                let contract = |(years, quantity): &(i32, f64)| json!({"type": "di_future", "contract": format!("DI1F{}", (year + years) % 100), "quantity": side * quantity, "quoted_in": "pu"});
                record.add(
                    &app,
                    book.iter().map(contract).collect(),
                    &format!("{year}-01-01"),
                    &format!("{year}-12-31"),
                );
            }
        }
        // A curve has no floor, and its history starts in 2006, so outright positions fall a little short.
        assert!(record.report(name) >= 0.999);
    }
}

/// B3's figures are those of its note on fund capital risk, of April 2024. The history ends four years before it.
#[test]
#[ignore = "needs equities.csv in the folder B3_HISTORY"]
fn the_notes_portfolios_come_out_near_b3s_figures() {
    let app = app_with("equities.csv");
    let sized = |kind, symbol, notional: f64| json!({"type": kind, "symbol": symbol, "notional": notional});
    let pledged = |symbol, notional| json!([sized("spot", symbol, notional)]);
    let borrowed = |notional: f64| sized("stock_loan", "USIM5", -notional);
    let portfolios = [
        (3, json!([borrowed(5e6)]), pledged("PETR4", 7e6), "rcf", -3_700_000.0),
        (6, json!([borrowed(5e5)]), pledged("PETR4", 9e6), "rcf", -2_445_000.0),
        (7, json!([borrowed(5e5), sized("stock_loan", "PETR4", 9e6)]), json!([]), "rcf", -2_445_000.0),
        (5, json!([sized("future", "WIN", -5e6)]), pledged("BOVA11", 5e6), "required_margin", 900_000.0),
    ];
    for (number, positions, collateral, figure, published) in portfolios {
        for (recipe, tolerance) in [(json!({"from": "2002-01-02"}), 0.07), (json!({}), 0.35)] {
            let request = json!({"positions": positions, "collateral": collateral, "as_of": "2019-12-30", "scenario_set": {"generate": recipe}});
            let reply = app.post("/capital-risk", &request).ok();
            println!(
                "portfolio {number} on {recipe}: {figure} {:.0} against {published}; rcf {:.0}",
                reply[figure].number(),
                reply["rcf"].number()
            );
            assert_near(&reply[figure], published, tolerance * f64::abs(published));
        }
    }
}

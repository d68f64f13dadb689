//! What a figure and a verdict say when something is missing.

use rand::RngExt;
use serde_json::{Value, json};

use crate::support::data::{day, prices, random_curves, random_market, random_returns, seeded, series, weekdays};
use crate::support::{Json, TestApp, assert_near, assert_same};

const DAYS: usize = 300;

/// These of a series' days.
fn part(values: &[f64], days: std::ops::Range<usize>) -> Value {
    json!({"dates": weekdays(DAYS + 1)[days.clone()], "values": values[days]})
}

fn state_of(app: &TestApp, fund: &str, on: usize) -> Value {
    app.get(&format!("/portfolios/{fund}/risk?from={0}&to={0}", day(on))).ok()["latest"].clone()
}

#[test]
fn a_share_borrows_the_index_times_its_beta_for_whatever_history_it_lacks() {
    let app = TestApp::new();
    let index = random_returns(1, DAYS, 1).remove(0);
    let doubled = prices(&index.iter().map(|change| 2.0 * change).collect::<Vec<_>>());
    app.load(&json!({"series": {
        "IBOV": series(&prices(&index)), "YOUNG3": part(&doubled, 200..DAYS + 1), "STALE3": part(&doubled, 0..150),
        "BRIEF3": part(&doubled, DAYS..DAYS + 1),
    }}));
    let var_of = |symbol| {
        app.var(&json!({"positions": [{"symbol": symbol, "notional": 1000}], "missing_history": "proxy", "as_of": day(DAYS)}))
    };
    let of_index = var_of("IBOV");
    assert_eq!(of_index["coverage"]["modelled"], 1.0);
    for (symbol, beta) in [("YOUNG3", 2.0), ("STALE3", 2.0), ("BRIEF3", 1.0), ("ABSENT3", 1.0)] {
        let risk = var_of(symbol);
        assert_near(&risk["var"], beta * of_index["var"].number(), 1e-6);
        assert!(risk.warns("proxy_used"), "{symbol}");
        assert_eq!((&risk["coverage"]["proxied"], &risk["coverage"]["gaps"][0]["name"]), (&json!(1.0), &json!(symbol)));
    }
}

#[test]
fn credit_borrows_the_spread_of_stored_paper_and_a_young_yield_is_held_still() {
    let app = TestApp::new();
    let spreads: Vec<f64> = random_returns(1, DAYS + 1, 2)[0].iter().map(|noise| 0.02 * (1.0 + noise)).collect();
    let rate = json!({"kind": "rate"});
    app.load(&json!({"series": {
        "AAAA11:spread": series(&spreads).and(rate.clone()), "LFT:2015-03-01": part(&spreads, 280..DAYS + 1).and(rate),
        "S0": random_market(1, DAYS, 1)["series"]["S0"],
    }}));
    let paper = |symbol| json!({"type": "credit", "symbol": symbol, "index": "di_spread", "notional": 1e6, "duration": 3, "rate": 0.02});
    let request = |position| json!({"positions": [position], "missing_history": "proxy"});
    let own = app.var(&request(paper("AAAA11")));
    assert!(own["var"].number() > 0.0);
    assert_same(&app.var(&request(paper("BBBB11")))["var"], own["var"].number());

    let lft = json!({"type": "bond", "bond": "LFT", "maturity": "2015-03-01", "quantity": 10, "price": 4800});
    assert_eq!(app.var(&request(lft.clone()))["coverage"]["proxied"], 1.0);
    let future = json!({"type": "future", "symbol": "S0", "notional": 1000});
    app.post("/capital-risk", &request(future).and(json!({"collateral": [lft]}))).ok();
}

#[test]
fn each_doubt_is_a_reason_and_a_breach_needs_no_more_proof() {
    let app = TestApp::new();
    app.load(&random_market(1, DAYS, 1));
    let future = |notional: f64| json!({"type": "future", "symbol": "S0", "notional": notional, "value": 0});
    let cash = json!({"type": "cash", "notional": 1000});
    let swap = json!({"type": "unmodelled", "description": "swap", "notional": 0, "exposure": 1});
    let house = json!({"type": "unmodelled", "description": "house", "notional": 200});
    let base = json!({"positions": [future(100.0), cash], "net_assets": 1000, "fund_class": "equity"});
    let cases = [
        (json!({}), DAYS, "within", json!([])),
        (json!({}), DAYS - 25, "undetermined", json!(["old_snapshot"])),
        (json!({"net_assets": 1060}), DAYS, "within", json!([])),
        (
            json!({"net_assets": 1060, "source": "custodian"}),
            DAYS,
            "undetermined",
            json!(["holdings_differ_from_net_assets"]),
        ),
        (json!({"positions": [swap, cash]}), DAYS, "undetermined", json!(["unmodelled_derivative"])),
        (json!({"positions": [house, cash]}), DAYS, "within", json!([])),
        (json!({"positions": [house, cash], "var_limit": 0.5}), DAYS, "undetermined", json!(["low_coverage"])),
        (json!({"fund_class": null}), DAYS, "undetermined", json!(["no_limit"])),
        (json!({"positions": [{"symbol": "ABSENT3", "quantity": 1}]}), DAYS, "undetermined", json!(["not_measured"])),
        (json!({"positions": [future(1e5), swap]}), DAYS - 25, "breached", json!([])),
        (json!({"positions": [future(1e5)], "investors": "professional"}), DAYS, "exempt", json!([])),
        (
            json!({"positions": [future(1e5)], "investors": "professional", "var_limit": 0.1}),
            DAYS,
            "breached",
            json!([]),
        ),
    ];
    for (place, (change, held_on, verdict, reasons)) in cases.into_iter().enumerate() {
        let fund = format!("f{place:02}");
        app.put(&format!("/portfolios/{fund}/snapshots/{}", day(held_on)), &base.and(change.clone())).ok();
        // Fresh net assets do not renew the holdings.
        app.put(&format!("/portfolios/{fund}/snapshots/{}", day(DAYS)), &json!({"same_holdings": true, "name": "A"}))
            .ok();
        let state = state_of(&app, &fund, DAYS);
        assert_eq!((state["verdict"].text(), state["reasons"].each("code")), (verdict, reasons), "{change}");
        assert_eq!(state["breached"].is_null(), verdict == "undetermined");
    }
    let funds = app.get(&format!("/leverage?as_of={}", day(DAYS))).ok();
    assert_eq!((&funds["breaches"], &funds["undetermined"]), (&json!(2), &json!(6)));
    let report = app.get(&format!("/runs/{}/csv", funds["run_id"].text())).text;
    assert_eq!(
        ["UNDETERMINED", "BREACH", "exempt", "within"].map(|word| report.matches(&format!(",{word},")).count()),
        [6, 2, 1, 3]
    );
}

#[test]
fn what_a_report_or_a_proxy_hides_is_a_reason() {
    let app = TestApp::new();
    app.load(&json!({"series": {"IBOV": random_market(1, DAYS, 1)["series"]["S0"]}}));
    let share = |symbol, notional: f64| json!({"symbol": symbol, "notional": notional, "value": notional});
    let cash = json!({"type": "cash", "notional": 1000});
    let cases = [
        (json!([share("AAAA3", 1000.0)]), "custodian", json!([])),
        (json!([share("AAAA3", 1000.0)]), "cvm", json!(["missing_block"])),
        (json!([share("AAAA3", 3000.0), share("BBBB3", -3000.0), cash]), "custodian", json!(["proxies_offset"])),
        (
            json!([{"type": "fund_quota", "fund": "absent", "notional": 1000, "value": 1000}]),
            "custodian",
            json!(["low_coverage", "low_coverage"]),
        ),
    ];
    for (positions, source, reasons) in cases {
        let snapshot = json!({"positions": positions, "source": source, "net_assets": 1000, "fund_class": "equity", "var_limit": 1});
        app.put(&format!("/portfolios/f/snapshots/{}", day(DAYS)), &snapshot).ok();
        assert_eq!(state_of(&app, "f", DAYS)["reasons"].each("code"), reasons, "{positions}");
    }

    // A future whose index stopped long ago is set aside, and does not fail the close-out.
    let future = json!({"type": "future", "symbol": "INDZ12", "quantity": 1, "price": 60_000, "value": 0});
    let snapshot =
        json!({"positions": [future, cash], "source": "custodian", "net_assets": 1000, "fund_class": "equity"});
    app.put("/portfolios/f/snapshots/2012-11-01", &snapshot).ok();
    assert_eq!(app.get("/portfolios/f/leverage").ok()["limit"]["verdict"], "undetermined");
}

#[test]
fn an_option_takes_the_funds_own_price_of_its_share() {
    let app = TestApp::new();
    let traded = prices(&random_returns(1, DAYS, 1)[0]);
    let adjusted: Vec<f64> = traded.iter().map(|price| 0.8 * price).collect();
    app.load(&json!({"series": {"TRADED": series(&traded), "ADJUSTED": series(&adjusted)}}));
    let price = traded[DAYS];
    let [right, scaled] = ["TRADED", "ADJUSTED"].map(|symbol| {
        let call = json!({"type": "option", "underlying": symbol, "right": "call", "strike": price, "expiry": "2011-06-20",
                          "quantity": -1000, "price": 0.08 * price, "rate": 0.1});
        let snapshot = json!({"positions": [{"symbol": symbol, "quantity": 1, "price": price, "value": price}, call], "source": "custodian"});
        app.put(&format!("/portfolios/{symbol}/snapshots/{}", day(DAYS)), &snapshot).ok();
        app.var(&json!({"portfolio": symbol}))
    });
    assert_near(&scaled["var"], right["var"].number(), 1e-4);
    assert!(scaled.warns("mixed_levels") && !right.warns("mixed_levels"));
}

/// A feeder and its master, as a custodian reports them, with one thing taken away at a time.
#[test]
fn taking_data_away_never_brings_a_fund_within_its_limits_in_silence() {
    let app = TestApp::new();
    let mut random = seeded(17);
    let returns = random_returns(4, DAYS, 5);
    // The index is calm, so that borrowing from it flatters.
    let calm: Vec<f64> = returns[3].iter().map(|change| change / 5.0).collect();
    app.load(&json!({"series": {"IBOV": series(&prices(&calm))}}));
    app.put("/scenario-sets/default", &json!({"generate": {"count": 660}})).ok();
    let mut flattered = 0;
    for trial in 0..8 {
        let sizes: [f64; 3] = [(); 3].map(|()| random.random_range(300.0..3000.0));
        let var_limit = random.random_range(0.01..0.06);
        let target = trial % 3;
        let state_without = |lack: &str| {
            let tag = format!("{trial}{}", lack.to_uppercase());
            let symbol = |at: usize| format!("X{at}-{tag}");
            for (at, changes) in returns[..3].iter().enumerate() {
                let days = match lack {
                    "series" if at == target => continue,
                    "start" if at == target => DAYS - 20..DAYS + 1,
                    "end" if at == target => 0..30,
                    _ => 0..DAYS + 1,
                };
                app.load(&json!({"series": {symbol(at): part(&prices(changes), days)}}));
            }
            let share = |at: usize| json!({"symbol": symbol(at), "notional": sizes[at], "value": sizes[at]});
            let future = json!({"type": "future", "symbol": symbol(1), "notional": sizes[1], "value": 0});
            let quota =
                json!({"type": "fund_quota", "fund": format!("M{tag}"), "notional": sizes[2], "value": sizes[2]});
            let mut positions = vec![share(0), future, quota];
            match lack {
                "line" => _ = positions.remove(2 * (trial % 2)),
                "terms" => positions[1] = json!({"type": "future", "id": symbol(1), "value": 0}),
                _ => {}
            }
            let store = |fund: String, snapshot: Value| {
                app.put(
                    &format!("/portfolios/{fund}/snapshots/{}", day(DAYS)),
                    &snapshot.and(json!({"source": "custodian"})),
                )
                .ok()
            };
            if lack != "master" {
                store(format!("M{tag}"), json!({"positions": [share(2)], "net_assets": sizes[2]}));
            }
            let net_assets = (lack != "assets").then_some(sizes[0] + sizes[2]);
            store(
                format!("F{tag}"),
                json!({"positions": positions, "net_assets": net_assets, "margin_limit": 0.15, "var_limit": var_limit}),
            );
            let missing = match lack {
                "series" | "start" | "end" => symbol(target),
                "terms" => symbol(1),
                "master" => format!("M{tag}"),
                _ => "net".into(),
            };
            (state_of(&app, &format!("F{tag}"), DAYS), missing)
        };
        let whole = state_without("nothing").0;
        assert_ne!(whole["verdict"], "undetermined", "{whole}");
        for lack in ["series", "start", "end", "line", "terms", "master", "assets"] {
            let (state, missing) = state_without(lack);
            if whole["verdict"] != "within" && state["verdict"] == "within" {
                flattered += 1;
                assert!(state["warnings"].each("detail").to_string().contains(&missing), "{lack}: {state}");
            }
            assert!(!["line", "terms", "assets"].contains(&lack) || state["verdict"] != "within", "{lack}: {state}");
        }
    }
    assert!(flattered > 0, "no trial reached the case that is tested");
}

#[test]
fn a_spread_that_has_stopped_is_not_counted_as_modelled() {
    let app = TestApp::new();
    let spreads: Vec<f64> = random_returns(1, DAYS + 1, 2)[0].iter().map(|noise| 0.02 * (1.0 + noise)).collect();
    let stopped = part(&spreads, 0..100).and(json!({"kind": "rate"}));
    app.load(&json!({"series": {"AAAA11:spread": stopped, "S0": random_market(1, DAYS, 1)["series"]["S0"]}}));
    let paper = json!({"type": "credit", "symbol": "AAAA11", "index": "di_spread", "notional": 750, "duration": 3, "rate": 0.02});
    let risk = app.var(&json!({"positions": [paper, {"symbol": "S0", "notional": 250}], "missing_history": "proxy"}));
    assert_near(&risk["coverage"]["proxied"], 0.75, 1e-9);
}

#[test]
fn a_curve_with_a_history_of_its_own_borrows_nothing() {
    let app = TestApp::new();
    let own = random_curves(DAYS, 1)["curves"]["IPCA"].clone();
    app.load(&json!({"curves": {"IPCA": own, "DAP": random_curves(DAYS, 2)["curves"]["IPCA"]}}));
    let flows = json!({"type": "rate_exposure", "curve": "IPCA", "business_days": 500, "exposure": 1e6});
    let var_with = |rule| app.var(&json!({"positions": [flows], "missing_history": rule}));
    assert_eq!(var_with("proxy")["var"], var_with("refuse")["var"]);
    assert!(!var_with("proxy").warns("proxy_used"));
}

//! Each code of a warning, a reason or a correction is raised by one request, and not by the nearest other.
//! The codes that are not here are tested with their own routes.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::files::upload;
use crate::margin::one_scenario;
use crate::support::data::{day, market, random_curves, random_market, random_returns, series, steady_rate, weekdays};
use crate::support::{Json, TestApp, files_under, sql};

/// The last day of the market data, which is Monday 2011-07-18.
const DAYS: usize = 400;

/// Shares `S0` to `S2`, the dollar, the index and a future on it, and rates. `YOUNG` has only the last 100 moves.
fn app() -> TestApp {
    let app = TestApp::new();
    let random = random_market(6, DAYS, 1)["series"].clone();
    let curves = random_curves(DAYS, 2)["curves"].clone();
    let young = json!({"dates": weekdays(DAYS + 1)[300..], "values": random["S5"]["values"].items()[300..]});
    app.load(&json!({
        "series": {
            "S0": random["S0"], "S1": random["S1"], "S2": random["S2"], "USDBRL": random["S3"], "IBOV": random["S4"],
            "WINZ11": random["S4"], "YOUNG": young, "CDI": steady_rate(0.1, DAYS),
        },
        "curves": {"PRE": curves["PRE"], "DOC": curves["IPCA"]},
    }));
    app
}

fn share(symbol: &str) -> Value {
    json!({"symbol": symbol, "notional": 1000})
}

fn future(symbol: &str) -> Value {
    share(symbol).and(json!({"type": "future"}))
}

fn call(underlying: &str) -> Value {
    json!({"type": "option", "underlying": underlying, "right": "call", "strike": 100, "expiry": day(DAYS + 100),
           "quantity": 10, "volatility": 0.3})
}

fn holding(position: Value) -> Value {
    json!({"positions": [position]})
}

/// Stores a fund's snapshot, and gives the start of a request for it.
fn stored(app: &TestApp, fund: &str, on: usize, snapshot: Value) -> Value {
    app.put(&format!("/portfolios/{fund}/snapshots/{}", day(on)), &snapshot).ok();
    json!({"portfolio": fund})
}

/// Asserts that the first list has the code and the second does not.
#[track_caller]
fn assert_only_first_has(code: &str, lists: [Value; 2]) {
    let codes = lists.map(|list| list.each("code"));
    let has_code = codes.each_ref().map(|codes| codes.items().contains(&json!(code)));
    assert_eq!(has_code, [true, false], "{code} among {} and {}", codes[0], codes[1]);
}

/// A code, a route, what two requests share, and what each adds: the first raises the code, and the second does not.
type Case = (&'static str, &'static str, Value, [Value; 2]);

#[track_caller]
fn assert_warnings(app: &TestApp, cases: impl IntoIterator<Item = Case>) {
    for (code, route, shared, own) in cases {
        assert_only_first_has(code, own.map(|own| app.post(route, &shared.and(own)).ok()["warnings"].clone()));
    }
}

#[test]
fn a_file_warns_of_what_was_guessed_or_disagrees() {
    let app = TestApp::new();
    // At a yield of zero, an LFT's price is its VNA.
    let two_lfts = |second_price: &str| {
        format!(
            "Titulo@Data Referencia@Codigo SELIC@Data Vencimento@Tx. Compra@Tx. Indicativas@PU@Criterio\n\
             LFT@20080521@210100@20140307@0@0@3455,211852@Calculado\n\
             LFT@20080521@210100@20130307@0@0@{second_price}@Calculado\n"
        )
    };
    let ending_on = |last: &str| format!("Data;A\n08/04/2024;1,5\n11/04/2024;1,6\n{last}/04/2024;1,7\n");
    let priced = |price: &str| format!("Data;A\n2024-04-15;{price}\n");
    let cases = [
        ("assumed_date_order", ["12", "15"].map(ending_on)),
        // Only three digits after a comma can be thousands.
        ("assumed_decimal", ["1,234", "1,23"].map(priced)),
        ("inconsistent_vna", ["3456,211852", "3455,211852"].map(two_lfts)),
    ];
    for (code, files) in cases {
        assert_only_first_has(code, files.map(|file| upload(&app, "dry_run", file).ok()["warnings"].clone()));
    }
}

#[test]
fn a_valuation_warns_of_what_it_assumed_or_left_out() {
    let app = app();
    let paper = json!({"type": "credit", "symbol": "DEB11", "notional": 1e5, "maturity": day(900)});
    let first_paid_on = |first| {
        let flows = [first, DAYS + 100].map(|due| json!({"date": day(due), "amount": 100}));
        holding(json!({"type": "cash_flows", "flows": flows}))
    };
    let quoted =
        |symbol| stored(&app, symbol, DAYS - 1, holding(json!({"symbol": symbol, "quantity": 1, "price": 10})));
    let today = json!({"as_of": day(DAYS)});
    let cases = [
        ("assumed_index", [paper.clone(), paper.and(json!({"index": "pre"}))].map(holding)),
        ("paid_flows", [DAYS - 1, DAYS + 1].map(first_paid_on)),
        ("fixed_quote", ["UNLISTED", "S0"].map(quoted)),
    ];
    assert_warnings(&app, cases.map(|(code, own)| (code, "/valuation", today.clone(), own)));
}

/// A holding whose 25 worst losses pass the next by these fractions of its value.
fn with_tail(excess: impl Fn(f64) -> f64) -> Value {
    let mut returns: Vec<f64> = (0..25).map(|rank| -0.01 - excess(f64::from(rank))).chain([-0.01]).collect();
    returns.resize(250, 0.005);
    holding(share("A")).and(json!({"market": market(&[("A", &returns)])}))
}

#[test]
fn a_var_warns_of_a_poor_fit_and_of_a_part_that_it_cannot_give() {
    let evt = json!({"method": "evt", "tail_size": 25});
    // An exponential tail has a Pareto shape of 0, and an even one of −1, which is below the least that is allowed.
    let exponential = with_tail(|rank| -0.005 * ((rank + 0.5) / 25.0).ln());
    let even = with_tail(|rank| 0.001 * (rank + 1.0));
    let tied = with_tail(|rank| if rank == 0.0 { 0.02 } else { 0.0 });
    // One fall among 250 still days has a skewness of nearly √250, far beyond the reach of Cornish-Fisher.
    let mut one_fall = [0.0; DAYS];
    one_fall[DAYS - 1] = -0.1;
    let beside_a_share = |returns: &[f64]| json!({"positions": [share("S1"), {"symbol": "SMALL", "notional": 1}], "market": market(&[("SMALL", returns)])});
    let small_holdings = [&one_fall[..], &random_returns(1, DAYS, 3)[0]].map(beside_a_share);
    let tagged = |tag: &str| holding(share("S1").and(json!({"tags": {tag: "a"}})));
    let cases = [
        ("fit_at_bound", "/var", evt.clone(), [even, exponential.clone()]),
        ("fit_not_converged", "/var", evt, [tied, exponential]),
        ("no_standalone_var", "/var", json!({"method": "cornish_fisher"}), small_holdings),
        ("untagged_positions", "/var", json!({"group_by": "desk"}), ["side", "desk"].map(tagged)),
    ];
    assert_warnings(&app(), cases);
}

#[test]
fn a_monte_carlo_what_if_warns_of_other_draws_only_for_a_new_factor() {
    let book = holding(share("S1"));
    let trade = |symbol| json!({"what_if": [share(symbol)]});
    let simulated = book.and(json!({"method": "monte_carlo"}));
    let listed_at_zero = json!({"positions": [share("S1"), {"symbol": "S2", "notional": 0}]});
    let cases = [
        (simulated.clone(), ["S2", "S1"].map(trade)),
        (simulated.and(trade("S2")), [json!({}), listed_at_zero]),
        (book.and(trade("S2")), ["monte_carlo", "historical"].map(|method| json!({"method": method}))),
    ];
    assert_warnings(&app(), cases.map(|(shared, own)| ("scenarios_differ", "/var", shared, own)));
}

#[test]
fn a_measure_over_time_warns_of_what_its_history_lacks() {
    let app = app();
    let two_days = holding(share("S1")).and(json!({"from": day(DAYS - 1), "to": day(DAYS)}));
    let propagated = json!({"scenarios": [{"shocks": {"S0": -0.1}}], "propagate": true});
    let opened_on = |on: usize| stored(&app, &format!("opened-{on}"), on, holding(share("S1")));
    let pnl: Vec<i32> = (0..100).map(|day| if day % 7 == 0 || day % 11 == 0 { -2 } else { 0 }).collect();
    let var: Vec<f64> = (0..100).map(|day| 1.0 + f64::from(day % 3) / 10.0).collect();
    let hundred_days = json!({"pnl": pnl, "var": var, "expected_shortfall": vec![2; 100], "confidence": 0.9});
    let periods = |days| json!({"periods": {"days": days}});
    let cases = [
        ("assumed_net_assets", "/pnl", two_days, [json!({}), json!({"net_assets": 1000})]),
        ("short_stress_history", "/stress", propagated, ["YOUNG", "S1"].map(share).map(holding)),
        // The charge averages 60 days, of which the last is today.
        (
            "snapshot_backfilled",
            "/capital-requirement",
            json!({"approach": "internal"}),
            [DAYS - 58, DAYS - 59].map(opened_on),
        ),
        ("test_not_supported", "/backtests/evaluate", hundred_days, [101, 100].map(periods)),
    ];
    assert_warnings(&app, cases);
}

#[test]
fn a_close_out_warns_of_what_it_could_not_test_and_of_an_old_set() {
    let app = app();
    app.put("/scenario-sets/old", &json!({"generate": {"factors": ["S1"], "count": 660, "as_of": "2011-01-03"}})).ok();
    let margins = format!(
        "{};maximumTheoreticalMargin;1\r\nINSTRUMENT;1;8;BVMF;50,5;ABCD4\r\nMTM;1;;;0;0;\r\nMTM;2;;;35;35;\r\n",
        day(DAYS)
    );
    upload(&app, "", margins).ok();
    let book = holding(future("S1"));
    let on_old_set = book.and(json!({"scenario_set": "old"}));
    let fund = on_old_set.and(json!({"fund_class": "equity"}));
    let dated = |date| json!({"as_of": date});
    let compared = |symbol| json!({"symbols": [symbol]});
    let until = |to| json!({"to": day(to)});
    let cases = [
        ("no_net_assets", "/capital-risk", fund.clone(), [json!({}), json!({"net_assets": 1000})]),
        // These dates are 367 and 366 days after the set's.
        ("old_scenario_set", "/capital-risk", on_old_set, ["2012-01-05", "2012-01-04"].map(dated)),
        ("not_published", "/margin/comparison", json!({}), ["NOPE3", "ABCD4"].map(compared)),
        // A close-out that starts on the last day has no data, and one that starts ten days before has all of it.
        ("dates_left_out", "/margin/backtest", book.and(json!({"from": day(DAYS - 15)})), [DAYS, DAYS - 10].map(until)),
    ];
    assert_warnings(&app, cases);

    // These dates are 32 and 31 days after the last price.
    let reasons = ["2011-08-19", "2011-08-18"].map(|date| {
        let request = fund.and(json!({"net_assets": 1000, "as_of": date}));
        app.post("/capital-risk", &request).ok()["limit"]["reasons"].clone()
    });
    assert_only_first_has("old_market_data", reasons);
}

#[test]
fn an_option_warns_of_a_minimum_margin_and_of_prices_that_imply_nothing() {
    let app = app();
    app.load(&json!({"series": {"FLAT": series(&[100.0; DAYS + 1])}}));
    app.put("/close-out-defaults", &json!({"minimum_delta": 0.05})).ok();
    // The call's delta is nearly zero at ten times the price, and over one half at the money.
    let written = |strike| holding(call("FLAT").and(json!({"strike": strike, "quantity": -1000})));
    let quoted =
        |bid| json!({"quotes": [{"right": "call", "strike": 100, "expiry": day(DAYS + 100), "bid": bid, "ask": 11}]});
    let set = json!({"scenario_set": one_scenario(json!({"FLAT": [0.01], "PRE": [0]}))});
    let surface = json!({"underlying": "FLAT", "from": day(DAYS)});
    let cases = [
        ("minimum_margin", "/capital-risk", set, [1000, 100].map(written)),
        // A bid above the ask is not used.
        ("no_surface", "/market-data/implied-surfaces", surface, [12, 10].map(quoted)),
    ];
    assert_warnings(&app, cases);
}

/// The corrections that a replay names, if release 0.1 stored this reply on the last day with a figure that differs.
fn corrections(app: &TestApp, reply: &Value) -> Value {
    let id = reply["run_id"].text();
    let result = reply.and(json!({"retired_figure": 1}));
    let as_old = format!("engine_version = '0.1.1', created_at = '{} 15:00Z', result = $r${result}$r$", day(DAYS));
    sql(&app.database, &format!("UPDATE cerne.runs SET {as_old} WHERE id = '{id}'"));
    let replay = app.call(&format!("POST /runs/{id}/replay")).ok();
    assert_eq!(replay["identical"], false);
    replay["corrections"].clone()
}

#[test]
fn a_replay_names_a_correction_only_for_a_run_that_it_bears_on() {
    let app = app();
    let prices = &random_market(1, DAYS, 4)["series"]["S0"];
    app.load(&json!({
        "series": {"PAYER": prices, "SPLIT": prices, "S1:vol": steady_rate(0.3, DAYS)},
        "events": {"PAYER": [{"date": day(DAYS - 1), "dividend": 0.01}], "SPLIT": [{"date": day(DAYS - 1), "split": 1.01}]},
    }));
    let shocks = json!({"S0": [0.01], "SPLIT": [0.01], "IBOV": [0.01], "PRE": [0.01]});
    let set = json!({"scenario_set": one_scenario(shocks)});
    let generated = json!({"scenario_set": {"generate": {"count": 660}}});
    let range = json!({"from": day(DAYS - 2), "to": day(DAYS)});
    let dated = |on| json!({"as_of": day(on)});
    let cleared = |is_cleared| holding(future("S0").and(json!({"cleared": is_cleared})));
    let held_for_a_week = |symbol| stored(&app, symbol, DAYS - 5, holding(future(symbol)));
    let with_and_without_net_assets = [("with", json!({"net_assets": 1000})), ("without", json!({}))]
        .map(|(fund, more)| stored(&app, fund, DAYS - 5, holding(share("S0")).and(more)));
    let cases = [
        ("future_dates", "/valuation", holding(share("S0")), [DAYS + 1, DAYS].map(dated)),
        ("option_underlying", "/valuation", json!({}), ["USDBRL", "S0"].map(call).map(holding)),
        ("security_master", "/valuation", json!({}), ["WINZ11", "S0"].map(future).map(holding)),
        ("option_close_out", "/capital-risk", set.clone(), [call("S0"), future("S0")].map(holding)),
        ("futures_carry", "/capital-risk", set.clone(), ["WINZ11", "S0"].map(future).map(holding)),
        ("potential_margin", "/capital-risk", set.clone(), [false, true].map(cleared)),
        ("close_out_pace", "/capital-risk", set.clone(), ["SPLIT", "S0"].map(held_for_a_week)),
        ("generated_scenarios", "/capital-risk", holding(future("S0")), [generated, set]),
        ("pnl_split", "/pnl", range.clone(), [call("S0"), share("S0")].map(holding)),
        ("dividends", "/pnl", range.clone(), ["PAYER", "S0"].map(call).map(holding)),
        ("option_volatility", "/pnl", range.clone(), ["S1", "S0"].map(call).map(holding)),
        ("base_of_returns", "/pnl", range, with_and_without_net_assets),
    ];
    for (code, route, shared, own) in cases {
        assert_only_first_has(code, own.map(|own| corrections(&app, &app.post(route, &shared.and(own)).ok())));
    }

    // Only `breached: false` has changed its meaning.
    let of_funds = [("within", 1e6), ("over", 1.0)].map(|(fund, net_assets)| {
        stored(&app, fund, DAYS, holding(future("S0")).and(json!({"net_assets": net_assets, "fund_class": "equity"})));
        corrections(&app, &app.get(&format!("/portfolios/{fund}/leverage/history?from={0}&to={0}", day(DAYS))).ok())
    });
    assert_only_first_has("verdicts", of_funds);
}

/// The codes in calls such as `warnings.add("code", message)`, whatever the list is called.
fn raised_in(source: &str) -> Vec<&str> {
    let first_arguments = source.split(".add(").skip(1).map(str::trim_start);
    let literals = first_arguments.filter_map(|rest| rest.strip_prefix('"')?.split('"').next());
    literals.filter(|literal| !literal.contains(|letter: char| letter.is_uppercase() || letter == ' ')).collect()
}

/// Whether a test has the code as a string, other than in a comment, as a key or as an index.
fn is_named_in(test: &str, code: &str) -> bool {
    let quoted = format!("\"{code}\"");
    let ends_value = |last: char| last.is_alphanumeric() || last == ']' || last == ')';
    test.lines().filter(|line| !line.trim_start().starts_with("//")).any(|line| {
        line.match_indices(&quoted).any(|(at, _)| {
            let is_index = line[..at].strip_suffix('[').is_some_and(|before| before.ends_with(ends_value));
            !is_index && !line[at + quoted.len()..].starts_with(':')
        })
    })
}

#[test]
fn every_code_in_the_source_is_named_by_a_test() {
    let read = |folder| -> String {
        files_under(folder, "rs").iter().map(|file| std::fs::read_to_string(file).unwrap()).collect()
    };
    let tests = read("tests/api");
    for folder in ["src", "crates"] {
        let source = read(folder);
        let mut codes = BTreeSet::from_iter(raised_in(&source));
        assert!(!codes.is_empty(), "no code was found in {folder}");
        codes.retain(|code| !is_named_in(&tests, code));
        assert!(codes.is_empty(), "no test names {codes:?}, raised in {folder}; add each to a table in this file");
    }
}

#[test]
fn the_scan_finds_a_code_on_any_line_and_takes_no_field_for_one() {
    let source = "notes.add(\"one\", a); seen.add(\"AAAA3\", b); set.add(\"a b\"); doubts.add(\n    \"two\",\n    d)";
    assert_eq!(raised_in(source), ["one", "two"]);
    let tests = [r#"reply.warns("one")"#, r#"json!(["one"])"#, r#"reply["one"]"#, r#"{"one": 1}"#, r#"// "one""#];
    assert_eq!(tests.map(|test| is_named_in(test, "one")), [true, true, false, false, false]);
}

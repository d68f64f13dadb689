//! The list of all funds between writes: what is measured again, what is stored, and that nothing stale is given.

use std::process::Stdio;

use rand::RngExt;
use rand::seq::IndexedRandom;
use serde_json::{Value, json};

use crate::files::upload;
use crate::support::books::{DAYS, app_with_market, books};
use crate::support::data::{day, flat_curve, random_market, random_surfaces, seeded, series, steady_rate};
use crate::support::{Client, Json, TestApp, cerne, eventually, sql};

/// What a reply says of the funds, without what says when it was made.
fn figures(mut reply: Value) -> Value {
    for field in ["run_id", "data_version", "looked_through"] {
        reply.as_object_mut().unwrap().remove(field);
    }
    reply
}

/// A job takes over nothing from earlier polls.
fn from_nothing(client: &Client, route: &str) -> Value {
    let job = client.with_header("prefer", "respond-async").get(route);
    let run = client.finished(job.header("location"))["run_id"].text().to_owned();
    figures(client.get(&format!("/runs/{run}")).ok()["result"].clone())
}

fn put_fund(client: &Client, id: &str, snapshot: Value) {
    let terms = json!({"net_assets": 1e7, "fund_class": "multimarket", "var_limit": 0.01});
    client.put(&format!("/portfolios/{id}/snapshots/{}", day(DAYS)), &terms.and(snapshot)).ok();
}

#[test]
fn after_writes_of_every_kind_on_two_replicas_each_poll_equals_a_computation_from_nothing() {
    let first = app_with_market();
    let second = TestApp::on(&first.database, &["serve", "--jobs", "0"]);
    let books = books();
    let holding = |symbol: &str| json!([{"type": "future", "symbol": symbol, "quantity": 900}]);
    let quota = |fund: &str| json!({"type": "fund_quota", "fund": fund, "notional": 2e6});
    let paper =
        |terms: Value| json!({"type": "credit", "index": "ipca", "notional": 5e6, "maturity": "2014-03-03"}).and(terms);
    for kind in ["spot", "future", "di_future", "option_on_surface", "stock_loan"] {
        put_fund(&first, kind, json!({"positions": books[kind]}));
    }
    put_fund(&first, "parent", json!({"positions": [quota("future"), quota("late")]}));
    put_fund(&first, "unpriced", json!({"positions": holding("NEW3")}));
    put_fund(&first, "rolled", json!({"positions": holding("WINZ11"), "var_model": {"window": 390}}));
    put_fund(&first, "quoted", json!({"positions": [paper(json!({"symbol": "PAPR11"}))], "missing_history": "proxy"}));
    put_fund(&first, "unquoted", json!({"positions": [paper(json!({}))], "missing_history": "proxy"}));
    put_fund(&first, "00000001000191", json!({"positions": holding("S2"), "fund_class": null}));
    let limits = json!([{"id": "cash", "measure": "liquidity", "max": 0, "days": [2, 21]}]);
    let thin = json!([{"symbol": "S1", "notional": 1e7}]);
    put_fund(&first, "thin", json!({"positions": thin, "fund_class": "equity", "limits": limits}));
    let set = |shift: usize| json!({"generate": {"count": 500, "confidence": 0.9996 - 0.001 * shift as f64}});
    first.put("/scenario-sets/default", &set(0)).ok();

    let random = &mut seeded(20);
    let mut last = Value::Null;
    let mut idle_rounds = Vec::new();
    const KINDS: usize = 22;
    for round in 0..3 * KINDS {
        let writer: &Client = if random.random() { &first } else { &second };
        let seed = round as u64;
        let x = random.random_range(0.9..1.1);
        let today = day(DAYS);
        let close = |symbol: &str, value: f64| {
            _ = writer.load(&json!({"series": {symbol: {"dates": [today], "values": [value]}}}))
        };
        let history =
            |symbol: &str| _ = writer.load(&json!({"series": {symbol: random_market(1, DAYS, seed)["series"]["S0"]}}));
        let yields = |paper: &str| {
            let values: Vec<f64> = (0..=DAYS).map(|day| 0.08 + 0.002 * (x * day as f64).sin()).collect();
            let rates = series(&values).and(json!({"kind": "rate"}));
            writer.load(&json!({"series": {format!("{paper}:REAL_YIELD"): rates, format!("{paper}:DURATION"): series(&[2.0; DAYS + 1])}}));
        };
        // Each kind is made once in order, and then at random.
        match if round < KINDS { round } else { random.random_range(0..KINDS) } {
            0 => close("S1", 100.0 * x),
            1 => close("UNHELD", x),
            2 => history("NEW3"),
            3 => _ = writer.load(&json!({"curves": {"PRE": flat_curve(&today, 0.11 * x)}})),
            4 => _ = writer.load(&json!({"surfaces": {"S0": random_surfaces(DAYS, seed)}})),
            5 => _ = writer.load(&json!({"events": {"S2": [{"date": day(DAYS - 5), "dividend": 9.0 * x}]}})),
            6 => put_fund(
                writer,
                "future",
                json!({"positions": [{"type": "future", "symbol": "S0", "notional": 1e7 * x}]}),
            ),
            7 => put_fund(
                writer,
                "late",
                json!({"positions": [{"type": "future", "symbol": "S1", "notional": 3e7 * x}]}),
            ),
            8 => _ = writer.post("/securities", &json!({"securities": [{"symbol": "WIN", "multiplier": x}]})).ok(),
            9 => _ = writer.put("/scenario-sets/default", &set(round)).ok(),
            10 => {
                _ = writer.put("/close-out-defaults", &json!({"types": {"future": {"start_day": 3 + round % 4}}})).ok()
            }
            11 => {
                _ = upload(
                    &first,
                    "",
                    format!(
                        "CNPJ_FUNDO;DENOM_SOCIAL;SIT;CLASSE\n00.000.001/0001-91;FUNDO {round};NORMAL;Fundo de Ações\n"
                    ),
                )
                .ok()
            }
            12 => yields("PAPR11"),
            13 => yields("OTHR11"),
            14 => _ = writer.load(&json!({"curves": {"IPCA": flat_curve(&today, 0.07 * x)}})),
            15 => _ = writer.call(&format!("DELETE /market-data/series/WINZ11?to={}", day(100 + round))).ok(),
            16 => history("WINV11"),
            17 => _ = writer.call(&format!("DELETE /portfolios/{}", ["late", "stock_loan"].choose(random).unwrap())),
            18 => _ = writer.load(&json!({"series": {"USDBRL:vol": steady_rate(0.2 * x, DAYS)}})),
            19 => _ = upload(&first, "", crate::liquidity::matrix(&today, 0.5 * x)).ok(),
            20 => _ = writer.load(&json!({"series": {"S1:volume": series(&[1000.0 * x; DAYS + 1])}})),
            _ => {
                let latest = &writer.get("/revisions?limit=1").ok()["revisions"][0]["version"];
                writer.call(&format!("POST /revisions/{latest}/revert")).ok();
            }
        }
        let expected = from_nothing(&first, "/leverage?var=true");
        for (replica, query) in [(&first, "&record=false"), (&second, "&record=false"), (&second, "")] {
            assert_eq!(figures(replica.get(&format!("/leverage?var=true{query}")).ok()), expected, "round {round}");
        }
        let of_parent = "/portfolios/parent/leverage";
        assert_eq!(figures(second.get(of_parent).ok()), from_nothing(&first, of_parent), "round {round}");
        if expected == last {
            idle_rounds.push(round);
        }
        last = expected;
    }
    // A write that changed no figure would prove nothing. Of the first of each kind, only the unheld price is such.
    assert!(idle_rounds[0] == 1 && idle_rounds.get(1).is_none_or(|&round| round >= KINDS), "{idle_rounds:?}");
    assert!(idle_rounds.len() < KINDS, "{idle_rounds:?}");
}

/// Funds `f000`, `f001`, … that each hold a future on `S0` or `S1`, larger with their number. The last tenth are over
/// their limit.
fn app_with_funds(arguments: &[&str], count: usize) -> TestApp {
    let app = TestApp::with(arguments);
    app.load(&random_market(2, 1, 1));
    let shocks = json!({"S0": [-0.1], "S1": [-0.1]});
    app.put("/scenario-sets/default", &json!({"scenarios": [{"id": "fall", "shocks": shocks}]})).ok();
    for fund in 0..count {
        let notional = 7e6 * (fund as f64 + 0.5) / (0.9 * count as f64);
        let positions = json!([{"type": "future", "symbol": format!("S{}", fund % 2), "notional": notional}]);
        let snapshot = json!({"name": format!("Ações {fund}"), "net_assets": 1e6, "fund_class": "multimarket", "positions": positions});
        app.put(&format!("/portfolios/f{fund:03}/snapshots/{}", day(1)), &snapshot).ok();
    }
    app
}

fn close(client: &Client, symbol: &str, price: f64) {
    client.load(&json!({"series": {symbol: {"dates": [day(1)], "values": [price]}}}));
}

#[test]
fn the_list_is_paged_filtered_and_searched() {
    let app = app_with_funds(&["serve"], 30);
    let all = app.get("/leverage").ok();
    assert_eq!((all["funds"].items().len(), &all["breaches"], &all["next"]), (30, &json!(3), &Value::Null));
    let mut pages = vec![app.get("/leverage?limit=7").ok()];
    while let Some(next) = pages[pages.len() - 1]["next"].as_str() {
        pages.push(app.get(&format!("/leverage?limit=7&after={next}")).ok());
    }
    assert_eq!(
        pages.iter().flat_map(|page| page["funds"].items()).collect::<Vec<_>>(),
        all["funds"].exactly(30).iter().collect::<Vec<_>>()
    );
    assert!(pages.len() == 5 && pages.iter().all(|page| page["breaches"] == 3 && page["total"] == 30));

    // A page goes on from its place although the fund before it has gone.
    app.call("DELETE /portfolios/f023").ok();
    assert_eq!(
        app.get(&format!("/leverage?limit=1&after={}", pages[0]["next"].text())).ok()["funds"][0]["portfolio"],
        "f022"
    );

    let ids = |query: &str| app.get(&format!("/leverage?{query}")).ok()["funds"].each("portfolio");
    assert_eq!(ids("verdict=breached,exempt"), json!(["f029", "f028", "f027"]));
    assert_eq!(ids("search=ACOES%2012"), json!(["f012"]));
    assert_eq!(app.get("/leverage?search=f02&verdict=within&limit=2").ok()["matching"], 6);
    for (query, named) in [("verdict=fine", "fine"), ("limit=0", "limit"), ("after=f001", "after")] {
        app.get(&format!("/leverage?{query}")).refused(422, "invalid_request", named);
    }
    let page = app.get("/leverage?limit=2&verdict=within").ok();
    let report = app.get(&format!("/runs/{}/html", page["run_id"].text())).text;
    assert!(report.contains("Over a limit: 3 of 29.") && report.contains("2 of the 29 funds"), "{report}");
    assert_eq!(app.call(&format!("POST /runs/{}/replay", page["run_id"].text())).ok()["identical"], true);
}

#[test]
fn a_write_that_no_figure_read_leaves_the_run_and_the_tag_as_they_were() {
    let app = app_with_funds(&["serve"], 2);
    let other = TestApp::on(&app.database, &["serve"]);
    let runs = || sql(&app.database, "SELECT count(*) FROM cerne.runs");
    for route in ["/leverage?", "/portfolios/f000/leverage?", "/portfolios/f000/risk?"] {
        let before = runs();
        let unrecorded = format!("{route}record=false");
        let poll = app.get(&unrecorded);
        assert!(poll.ok()["run_id"].is_null() && runs() == before, "{route}");
        let poller = app.with_header("if-none-match", poll.header("etag"));
        let recorded = app.get(route).ok();

        close(&app, "UNHELD", before[0].parse::<f64>().unwrap() + 1.0);
        assert_eq!((poller.get(&unrecorded).status, other.get(route).ok()), (304, recorded.clone()), "{route}");
        close(&other, "S0", before[0].parse::<f64>().unwrap() + 50.0);
        assert_eq!(poller.get(&unrecorded).status, 200, "{route}");
        assert_ne!(app.get(route).ok()["run_id"], recorded["run_id"], "{route}");
    }
}

#[test]
fn only_the_funds_that_a_write_touches_are_measured_again_with_nobody_asking() {
    let app = app_with_funds(&["serve"], 4);
    let saved = || sql(&app.database, "SELECT version FROM cerne.fund_lines ORDER BY portfolio");
    let first = app.get("/leverage?record=false").ok()["data_version"].number();
    close(&app, "S1", 50.0);
    let expected = [first, first + 1.0, first, first + 1.0].map(|version| version.to_string());
    eventually("the lines are saved", || (saved() == expected).then_some(()));

    // A new process takes the saved lines, but for those that a later write has touched.
    sql(&app.database, "UPDATE cerne.fund_lines SET state = replace(state, 'Ações', 'Saved')");
    let database = app.database.clone();
    drop(app);
    let restarted = TestApp::on(&database, &["serve"]);
    close(&restarted, "S0", 50.0);
    assert_eq!(
        restarted.get("/leverage").ok()["funds"].each("name"),
        json!(["Saved 3", "Ações 2", "Saved 1", "Ações 0"])
    );
}

#[test]
fn those_who_ask_together_share_one_run() {
    let app = app_with_funds(&["serve"], 30);
    let ids: Vec<Value> = std::thread::scope(|scope| {
        let polls: Vec<_> =
            (0..6).map(|_| scope.spawn(|| app.alone().get("/leverage").ok()["run_id"].clone())).collect();
        polls.into_iter().map(|poll| poll.join().unwrap()).collect()
    });
    assert!(ids[0].is_string() && ids.iter().all(|id| *id == ids[0]));
    assert_eq!(sql(&app.database, "SELECT count(*) FROM cerne.runs"), ["1"]);
}

#[test]
fn workers_beside_a_replica_give_the_figures_of_one_process_even_if_they_stop() {
    let app = app_with_funds(&["serve", "--jobs", "0"], 450);
    let start = || {
        cerne(&["worker"])
            .env("DATABASE_URL", &app.database)
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .unwrap()
    };
    let mut workers = [start(), start()];
    let alive = || sql(&app.database, "SELECT count(*) FROM cerne_queue._private_workers");
    eventually("the workers are there", || (alive() == ["2"]).then_some(()));
    let shared = figures(app.get("/leverage?record=false").ok());
    // Lines that are shared are saved at once, and not some seconds later.
    assert_eq!(sql(&app.database, "SELECT count(*) FROM cerne.fund_lines"), ["450"]);
    assert_eq!(shared, from_nothing(&app, "/leverage"));

    for worker in &mut workers {
        worker.kill().and_then(|()| worker.wait()).unwrap();
    }
    app.put("/scenario-sets/default", &json!({"scenarios": [{"id": "fall", "shocks": {"S0": [-0.3], "S1": [-0.3]}}]}))
        .ok();
    // Three times the fall leaves within the limit a third of the nine tenths that were.
    assert_eq!(app.get("/leverage?record=false").ok()["breaches"], 450 - 135);
}

#[test]
fn a_var_can_leave_out_its_parts_and_is_the_same_figure() {
    let app = app_with_market();
    for method in ["historical", "monte_carlo"] {
        let request =
            json!({"positions": books()["bond"], "method": method, "paths": (method == "monte_carlo").then_some(2000)});
        let whole = app.var(&request);
        let together = app.var(&request.and(json!({"standalone": false})));
        let bare = app.var(&request.and(json!({"contributions": false})));
        for field in ["var", "expected_shortfall", "worst_scenarios", "coverage", "warnings"] {
            assert!(whole[field] == together[field] && whole[field] == bare[field], "{field}");
        }
        assert_eq!(together["contributions"].each("var"), whole["contributions"].each("var"));
        assert_eq!(together["contributions"].each("standalone_var"), json!([null, null, null, null]));
        assert_eq!((&bare["contributions"], &bare["factor_contributions"]), (&json!([]), &json!([])));
    }
}

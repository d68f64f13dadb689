//! B3's daily margin and envelope files, and `/margin/comparison`. The files here are synthetic, in B3's layouts.

use serde_json::{Value, json};

use crate::support::data::{day, market, random_curves, random_returns};
use crate::support::{Json, Reply, TestApp, assert_near, assert_same};

const DAYS: usize = 300;

fn app_with_calm_history() -> TestApp {
    let app = TestApp::new();
    let calm: Vec<f64> = random_returns(1, DAYS, 1)[0].iter().map(|change| 0.1 * change).collect();
    app.load(&market(&[("ABCD4", &calm), ("USDBRL", &calm), ("IBOV", &calm)]).and(random_curves(DAYS, 1)));
    app
}

fn send(app: &TestApp, file: &str) -> Reply {
    app.send("POST /market-data/files", "text/csv", file.as_bytes())
}

fn margin_file(date: &str, day_two: &str) -> String {
    format!(
        "{date};maximumTheoreticalMargin;1\r\nINSTRUMENT;1;8;BVMF;50,5;ABCD4\r\nMTM;1;;;0;0;\r\nMTM;2;;;{day_two};{day_two};\r\n\
         MTM;10;;;20,2;20,2;\r\nINSTRUMENT;2;8;BVMF;100;WINM11\r\nMTM;1;0;0;;;\r\nMTM;2;-3,5;-4;;;\r\n\
         INSTRUMENT;3;8;BVMF;7,45;ABCDA494\r\nMTM;2;0;-32,5;;;\r\nINSTRUMENT;4;8;BVMF;;EMPTY3\r\nMTM;2;;;;;\r\n"
    )
}

/// `scale` is what the file writes for a price's shock of one, and `rate_scale` for a rate's.
fn envelope_file(scale: f64, rate_scale: f64) -> String {
    let mut file = format!("01;{};CENLIQWEB.TXT\n", day(DAYS).replace('-', ""));
    let shocks = [
        ("DOLAR", 0, [-0.12, 0.13], "M"),
        ("IBOV11", 0, [-0.2, 0.19], "M"),
        ("PRE", 126, [-0.01, 0.02], "A"),
        ("PRE", 378, [-0.03, 0.04], "A"),
        ("VLDOL", 21, [-0.02, 0.02], "A"),
    ];
    for (factor, vertex, sides, kind) in shocks {
        for (scenario, shock) in sides.into_iter().chain([sides[1] / 2.0]).enumerate() {
            let value = (1e4 * shock * if kind == "M" { scale } else { rate_scale }).round() as i64;
            let zero = "+00000000000000000";
            file += &format!("02;{factor:15};{vertex:06};{scenario:05};{value:+018};{zero};{zero};{zero};{kind}\n");
        }
    }
    file
}

fn loss_of_pledge(app: &TestApp, more: Value) -> Value {
    let request = json!({"positions": [], "collateral": [{"symbol": "ABCD4", "notional": 100}]});
    app.post("/capital-risk", &request.and(more)).ok()
}

#[test]
fn a_shares_collateral_value_becomes_its_down_envelope_from_the_files_date() {
    let app = app_with_calm_history();
    let before = loss_of_pledge(&app, json!({}));
    let receipt = send(&app, &margin_file(&day(DAYS - 1), "35,35")).ok();
    assert_eq!(
        receipt["margin_files"],
        json!([{"date": day(DAYS - 1), "effect": "created", "envelopes": 1, "margins": 3}])
    );
    assert_eq!(send(&app, &margin_file(&day(DAYS - 1), "35,35")).ok()["margin_files"][0]["effect"], "unchanged");

    let reply = loss_of_pledge(&app, json!({}));
    assert_same(&reply["rcf"], -30.0);
    assert_same(&reply["stressed"]["shocks"]["ABCD4"][9], -0.6);
    assert_eq!(reply["parameters"]["scenarios_generated"]["b3_files"], json!([day(DAYS - 1)]));
    for without in [json!({"as_of": day(DAYS - 2)}), json!({"scenario_set": {"generate": {"b3_envelopes": false}}})] {
        assert_same(&loss_of_pledge(&app, without)["rcf"], -25.0);
    }
    let short = json!({"positions": [{"type": "stock_loan", "symbol": "ABCD4", "notional": -100}]});
    assert_same(&app.post("/capital-risk", &short).ok()["rcf"], -25.0);
    assert_eq!(app.call(&format!("POST /runs/{}/replay", before["run_id"].text())).ok()["identical"], true);
}

#[test]
fn an_old_file_can_only_widen_an_envelope() {
    let app = app_with_calm_history();
    send(&app, &margin_file(&day(DAYS - 30), "45,45")).ok();
    assert_same(&loss_of_pledge(&app, json!({"as_of": day(DAYS - 29)}))["rcf"], -10.0);
    let reply = loss_of_pledge(&app, json!({}));
    assert_same(&reply["rcf"], -25.0);
    assert!(reply.warns("old_envelopes"));
}

#[test]
fn the_envelope_file_reads_the_same_in_any_unit() {
    let app = app_with_calm_history();
    for (scale, rate_scale) in [(1.0, 1.0), (100.0, 100.0), (100.0, 10_000.0)] {
        assert!(send(&app, &envelope_file(scale, rate_scale)).ok().warns("assumed_unit"));
        let envelopes = &app.put("/scenario-sets/s", &json!({"generate": {"factors": ["USDBRL", "IBOV", "PRE"]}})).ok()
            ["envelopes"];
        let expected = [
            ("USDBRL", -0.12, 0.13),
            ("IBOV", -0.2, 0.19),
            ("PRE:21", -0.01, 0.02),
            ("PRE:252", -0.02, 0.03),
            ("PRE:2520", -0.03, 0.04),
        ];
        for (factor, down, up) in expected {
            assert_same(&envelopes[factor]["down"][1], down);
            assert_same(&envelopes[factor]["up"][1], up);
        }
    }
    send(&app, &envelope_file(1e4, 1.0)).refused(422, "invalid_file", "no unit known");
}

#[test]
fn a_damaged_file_is_refused_with_its_line_and_stores_nothing() {
    let app = app_with_calm_history();
    let whole = margin_file(&day(DAYS), "35,35");
    for (damaged, line) in
        [(whole.replace("MTM;10", "MTM;11"), 5), (whole.replace("-3,5", "x"), 8), (whole + "MTM;2;1", 13)]
    {
        assert_eq!(send(&app, &damaged).refused(422, "invalid_file", "line")["line"], line);
    }
    app.post("/margin/comparison", &json!({"symbols": ["ABCD4"]})).refused(404, "not_found", "POST /market-data/files");
    let as_set = app.send("PUT /scenario-sets/b3", "text/csv", envelope_file(1.0, 1.0).as_bytes());
    as_set.refused(422, "invalid_file", "POST /market-data/files");
}

#[test]
fn the_comparison_sets_b3s_figures_beside_the_estimates_and_those_in_use() {
    let app = app_with_calm_history();
    app.load(&json!({"series": {"WINM11": {"dates": [day(DAYS)], "values": [100]}}}));
    send(&app, &margin_file(&day(DAYS), "35,35")).ok();
    send(&app, &envelope_file(100.0, 100.0)).ok();
    let reply =
        app.post("/margin/comparison", &json!({"symbols": ["ABCD4", "WINM11", "ABCDA494", "USDBRL", "NOPE3"]})).ok();
    let margins = &reply["margins"];
    assert_eq!(margins.each("side"), json!(["collateral", "long", "short", "long", "short"]));
    assert_same(&margins[0]["b3"], 0.3 * 50.5);
    assert_same(&margins[0]["estimated"], 0.25 * 50.5);
    assert_near(&margins[0]["difference"], 0.0, 1e-9);
    // A WIN is a fifth of the index. Its carry to June adds a little.
    assert_eq!((&margins[2]["b3"], &margins[2]["day"]), (&json!(4.0), &json!(2)));
    assert_near(&margins[2]["estimated"], 0.18 * 20.0, 0.05);
    assert_near(&margins[2]["used"], 0.19 * 20.0, 0.2);
    assert!(margins[4]["error"]["detail"].text().contains("security master") && margins[4]["used"].is_null());

    let dollar = &reply["envelopes"][1];
    assert_eq!(reply["envelopes"].each("factor"), json!(["ABCD4", "USDBRL"]));
    assert_eq!(dollar["used"], dollar["b3"]);
    assert_same(&dollar["estimated"]["up"], 0.1);
    assert!(reply["warnings"].to_string().contains("NOPE3: not in B3's files"));
}

//! Every block of CVM's report of holdings, its registry, and its daily quotas. The rows are synthetic.

use serde_json::{Value, json};

use crate::files::upload;
use crate::support::{Json, TestApp, assert_near};

const FUND: &str = "00000001000191";

/// A file of one fund on one date, with these columns after the kind of investment.
fn block(columns: &str, rows: &[&str]) -> String {
    let rows: String = rows.iter().map(|row| format!("00.000.001/0001-91;2024-02-29;{row}\n")).collect();
    format!("CNPJ_FUNDO;DT_COMPTC;TP_APLIC;{columns}\n{rows}")
}

fn snapshot(app: &TestApp) -> Value {
    app.get(&format!("/portfolios/{FUND}/snapshots/2024-02-29")).ok()
}

#[test]
fn no_block_erases_another_in_any_order() {
    let sized = |columns: &str, rows: &[&str]| block(&format!("QT_POS_FINAL;VL_MERC_POS_FINAL;{columns}"), rows);
    let files = [
        sized("CNPJ_FUNDO_COTA;NM_FUNDO_COTA", &["Cotas de Fundos;10;100;00.000.002/0001-72;OUTRO"]),
        sized("CD_SWAP;DS_SWAP", &["DIFERENCIAL DE SWAP A PAGAR;;20;SDP;DI1 X PRE"]),
        sized(
            "EMISSOR;DT_VENC;TITULO_POSFX;CD_INDEXADOR_POSFX;GRAU_RISCO",
            &["Depósitos a prazo e outros títulos de IF;3;3000;BANCO;2026-03-02;S;DI1;AA"],
        ),
        sized(
            "PF_PJ_EMISSOR;EMISSOR;DT_VENC;TITULO_POSFX;TITULO_CETIP",
            &["Títulos de Crédito Privado;1;400;PF;PESSOA;2027-03-01;N;S"],
        ),
        sized("CD_PAIS;GRAU_RISCO;DS_ATIVO_EXTERIOR", &["Investimento no Exterior;5;50000;28;;BOND"]),
        sized(
            "DS_ATIVO",
            &[
                "Mercado Futuro - Posições vendidas;7;600;FUT WIN",
                "Mercado Futuro - Posições compradas;2;-80;FUTDI1F33",
                "Valores a pagar;;9;Taxas",
            ],
        ),
        block("VL_MERC_POS_FINAL;DT_CONFID_APLIC", &["Cotas de Fundos;700000;2024-05-29"]),
    ];
    let [forwards, backwards] = [false, true].map(|is_reversed| {
        let app = TestApp::new();
        let mut order: Vec<&String> = files.iter().chain(&files[..3]).collect();
        if is_reversed {
            order.reverse();
        }
        order.into_iter().for_each(|file| _ = upload(&app, "", file.clone()).ok());
        let valued = app.post("/valuation", &json!({"portfolio": FUND})).ok();
        assert_near(
            &valued["market_value"],
            100.0 - 20.0 + 3000.0 + 400.0 + 50_000.0 + 600.0 - 80.0 - 9.0 + 700_000.0,
            0.001,
        );
        assert!(valued.warns("assumed_terms"));
        snapshot(&app)["positions"].clone()
    });
    assert_eq!(forwards, backwards);
    let types = json!([
        "fund_quota",
        "unmodelled",
        "credit",
        "credit",
        "unmodelled",
        "future",
        "cash",
        "di_future",
        "cash",
        "cash",
        "unmodelled"
    ]);
    assert_eq!(forwards.each("type"), types);
    assert_eq!((&forwards[5]["symbol"], &forwards[5]["quantity"]), (&json!("WINJ24"), &json!(-7.0)));
    assert!(!forwards.to_string().contains("PESSOA"));
}

#[test]
fn an_etfs_file_has_its_net_assets_and_names_bonds_by_selic_code() {
    let app = TestApp::new();
    let columns = "VL_PATRIM_LIQ;QT_POS_FINAL;VL_MERC_POS_FINAL;CD_ATIVO;DT_VENC;CD_SELIC;CD_PAIS";
    upload(&app, "", block(columns, &["TÍTULOS PÚBLICOS;43000;10;43000;;2035-05-15;760199;"])).ok();
    let stored = snapshot(&app);
    assert_eq!((&stored["net_assets"], &stored["positions"][0]["bond"]), (&json!(43_000.0), &json!("NTN-B")));
    assert_near(&app.post("/valuation", &json!({"portfolio": FUND})).ok()["positions"][0]["price"], 4300.0, 1e-9);
}

#[test]
fn the_registry_gives_a_class_and_investors_whenever_it_comes() {
    let cancelled = "CNPJ_FUNDO;DENOM_SOCIAL;SIT;CLASSE;PUBLICO_ALVO\n00.000.001/0001-91;ANTIGO;CANCELADA;Fundo de Ações;Público Geral\n";
    let class = "CNPJ_Classe;Denominacao_Social;Situacao;Classificacao;Publico_Alvo\n00000001000191;NOVO;Em Funcionamento Normal;Multimercado;Profissional\n";
    let holdings = block("VL_PATRIM_LIQ;QT_POS_FINAL;VL_MERC_POS_FINAL", &["Disponibilidades;10;;10"]);
    for order in [[cancelled, class, &holdings], [&holdings, class, cancelled]] {
        let app = TestApp::new();
        order.into_iter().for_each(|file| _ = upload(&app, "", file).ok());
        let state = &app.get("/leverage").ok()["funds"][0];
        assert_eq!(
            (&state["name"], &state["verdict"], &state["limit"]["ratio"]),
            (&json!("NOVO"), &json!("exempt"), &json!(0.7))
        );

        // A limit of its own ends the exemption.
        app.put(
            &format!("/portfolios/{FUND}/snapshots/2024-02-29"),
            &json!({"same_holdings": true, "margin_limit": 0.1}),
        )
        .ok();
        assert_eq!(app.get("/leverage").ok()["funds"][0]["verdict"], "within");
    }
}

#[test]
fn the_daily_report_gives_quota_series_and_its_funds_are_counted_but_not_listed() {
    let app = TestApp::new();
    let days = [("2024-02-27", 2.0), ("2024-02-28", 1.8), ("2024-02-29", 1.8)];
    let rows: String = days.iter().map(|(date, quota)| format!("00.000.001/0001-91;{date};{quota};1000\n")).collect();
    let file = format!("CNPJ_FUNDO;DT_COMPTC;VL_QUOTA;VL_PATRIM_LIQ\n{rows}");
    upload(&app, "", file.clone()).ok();
    let funds = app.get("/leverage").ok();
    assert_eq!((&funds["funds"], &funds["without_holdings"]), (&json!([]), &json!(1)));

    let quota = json!({"type": "fund_quota", "fund": FUND, "notional": 500});
    let risk = app.var(&json!({"positions": [quota], "window": 2}));
    assert_near(&risk["worst_scenarios"][0]["pnl"], -50.0, 1e-9);

    let limited = app.caller("clerk", "admin", &[FUND]);
    assert!(limited.send("POST /market-data/files", "text/csv", file.as_bytes()).ok().warns("quotas_not_stored"));
}

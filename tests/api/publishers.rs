//! Synthetic files in the layouts of B3's site, ANBIMA's indices and curves, and the Treasury's workbooks.

use serde_json::json;

use crate::files::{fixture, upload, values, workbook, zipped};
use crate::support::{Json, TestApp};
use crate::tables::shown;

#[test]
fn an_investors_workbook_is_one_book_with_its_loans_and_bonds() {
    let app = TestApp::new();
    let shares = "Produto;Instituição;Código de Negociação;Tipo;Quantidade;Quantidade Disponível;Valor Atualizado\n";
    let mut book = workbook(&[
        ("Acoes", &format!("{shares}AAAA3 - ALFA;X;AAAA3;ON;100;60;1000\n\n;;;;;;Total\n;;;;;;1000")),
        ("ETF", &format!("{shares}EEEE11 - FUNDO;X;EEEE11;Renda Fixa;7;7;700")),
        (
            "Empréstimos",
            "Produto;Instituição;Natureza;Taxa;Data de registro;Data de vencimento;Quantidade;Valor Atualizado\n\
             BBBB4 - BETA;X;Doador;1.5;02/04/2024;03/06/2024;200;2000\nCCCC3 - GAMA;X;Tomador;8;03/04/2024;04/06/2024;300;3000",
        ),
        (
            "Tesouro Direto",
            "Produto;Instituição;Indexador;Vencimento;Quantidade;Valor Aplicado;Valor Atualizado\n\
             Tesouro IPCA+ 2035;X;IPCA;15/05/2035;1.5;3000;3300\nTesouro Selic 2029;X;SELIC;01/03/2029;2;28000;29000",
        ),
        (
            "Renda Fixa",
            "Produto;Instituição;Emissor;Código;Indexador;Vencimento;Quantidade;Valor Atualizado MTM;Valor Atualizado CURVA\n\
             CDB - BANCO;X;BANCO;CDB123;DI;02/01/2026;5;-;5500",
        ),
    ]);
    upload(&app, "portfolio=f&date=2024-05-02", book.save_to_buffer().unwrap()).ok();
    let expected = json!([
        {"symbol": "AAAA3", "quantity": 100.0},
        {"symbol": "EEEE11", "quantity": 7.0},
        {"type": "stock_loan", "symbol": "BBBB4", "quantity": 200.0, "maturity": "2024-06-03"},
        {"type": "stock_loan", "symbol": "CCCC3", "quantity": -300.0, "maturity": "2024-06-04"},
        {"type": "bond", "bond": "NTN-B Principal", "quantity": 1.5, "maturity": "2035-05-15"},
        {"type": "bond", "bond": "LFT", "quantity": 2.0, "maturity": "2029-03-01"},
        {"type": "credit", "symbol": "CDB123", "notional": 5500.0, "index": "di_spread", "maturity": "2026-01-02"},
    ]);
    assert_eq!(app.get("/portfolios/f/snapshots/2024-05-02").ok()["positions"], expected);
}

#[test]
fn an_index_has_its_composition_and_its_year() {
    let app = TestApp::new();
    let composition = "IDIV - Carteira do Dia 02/05/24\nCódigo;Ação;Tipo;Qtde. Teórica;Part. (%)\nAAAA3;SOMA;ON  NM;200.453;60,000;\n\
                       BBBB11;BETA;UNT N2;1.000.000;40,000;\nQuantidade Teórica Total;;;1.200.453;100,000\nRedutor;;;18,5\n";
    assert_eq!(shown(upload(&app, "", composition)), "AAAA3 200453, BBBB11 1000000");
    app.get("/portfolios/IDIV/snapshots/2024-05-02").ok();

    let year = "IBOVESPA - 2024\nDia;Jan;Fev\n1;;128.481,02\n31;127.752,28;\nMÍNIMO;127.752,28;128.481,02\n";
    assert_eq!(shown(upload(&app, "", year)), "IBOV 01-31 127752.28, IBOV 02-01 128481.02");
    upload(&app, "", year.replace("28;\n", "28;1,00\n")).refused(422, "invalid_file", "no such day");
}

#[test]
fn corporate_events_fall_on_the_next_trading_day_of_their_own_class() {
    let app = TestApp::new();
    let event = |class: &str, label: &str, field: &str, value: &str| json!({"isinCode": format!("BRAAAAACN{class}0"), "label": label, "lastDatePrior": "28/03/2024", field: value});
    let supplement = json!([{
        "code": "AAAA",
        "cashDividends": [event("OR", "DIVIDENDO", "rate", "0,25"), event("OR", "JRS CAP PROPRIO", "rate", "0,50"), event("PR", "DIVIDENDO", "rate", "1,00")],
        "stockDividends": [event("OR", "DESDOBRAMENTO", "factor", "400,00"), event("OR", "GRUPAMENTO", "factor", "0,50")],
        "subscriptions": [event("OR", "SUBSCRICAO", "percentage", "1,0")],
    }])
    .to_string();
    // The 29th was Good Friday.
    assert_eq!(
        shown(upload(&app, "", &supplement)),
        "AAAA3:DIVIDEND 04-01 0.75, AAAA3:SPLIT 04-01 2.5, AAAA4:DIVIDEND 04-01 1"
    );
    assert!(upload(&app, "", &supplement).ok().warns("event_not_stored"));
    assert_eq!(shown(upload(&app, "symbol=AAAA4", &supplement)), "AAAA4:DIVIDEND 04-01 1");
    upload(&app, "symbol=BBBB4", &supplement).refused(422, "ambiguous_file", "AAAA");

    let history = r#"{"results": [{"typeStock": "PN", "valueCash": "20,0", "ratio": "1000", "corporateAction": "DIVIDENDO", "lastDatePriorEx": "15/04/2024"}]}"#;
    upload(&app, "", history).refused(422, "ambiguous_file", "`symbol`");
    assert_eq!(shown(upload(&app, "symbol=BBBB4", history)), "BBBB4:DIVIDEND 04-16 0.02");
}

#[test]
fn a_self_extracting_archive_is_opened_inside_its_zip() {
    let app = TestApp::new();
    let program = [&b"MZ\x90\0"[..], &[0; 500], &zipped(&[("TaxaSwap.txt", &fixture("taxa-swap.txt"))])].concat();
    assert_eq!(upload(&app, "", zipped(&[("TaxaSwap.ex_", &program)])).ok()["files"][0]["format"], "taxa swap");
}

#[test]
fn anbimas_curves_and_indices_are_read_without_the_tables_under_them() {
    let app = TestApp::new();
    let curves = "05/04/2024;Beta 1\nPREFIXADOS;0,1\n\nVertices;ETTJ IPCA;ETTJ PREF;Inflação Implícita\n252;5,9000;10,0000;3,9\n\
                  2.646;6,0100;;\n\nPREFIXADOS (CIRCULAR 3.361)\nVertices;Taxa (%a.a.)\n21;10,4\n";
    upload(&app, "", curves).ok();
    let curve = |name: &str| app.get(&format!("/market-data/curves/{name}?date=2024-04-05")).ok();
    assert_eq!(
        (&curve("IPCA")["business_days"], &curve("IPCA")["rates"]),
        (&json!([252, 2646]), &json!([0.059, 0.0601]))
    );
    assert_eq!(curve("PRE-ANBIMA")["rates"], json!([0.1]));

    let indices = "0@ANBIMA\n1@TOTAIS\n1@Data de Referência@INDICE@Número Índice@Variação Diária(%)\n1@05/04/2024@IMA-B 5+@9881,88@0,1\n\
                   2@COMPOSIÇÃO DE CARTEIRA\n2@05/04/2024@IMA-B 5+@NTN-B@15/05/2035@760199\n";
    assert_eq!(shown(upload(&app, "", indices)), "IMA-B 5+ 04-05 9881.88");
}

#[test]
fn the_treasurys_yields_fill_gaps_and_never_replace_anbimas() {
    let app = TestApp::new();
    let anbimas =
        |date: &str| json!({"series": {"LTN:2027-01-01": {"kind": "rate", "dates": [date], "values": [0.1]}}});
    app.load(&anbimas("2024-04-15"));
    let titles = "Dia;Taxa Compra Manhã;Taxa Venda Manhã;PU Compra Manhã;PU Venda Manhã;PU Base Manhã";
    let mut book = workbook(&[
        (
            "LTN 010127",
            &format!(
                "Vencimento;01/01/2027\n{titles}\n15/04/2024;0.1;0.11;9;9;750\n16/04/2024;10%;12%;9;9;740\n17/04/2024;0.1;0.13;9;9;730"
            ),
        ),
        ("NTN-B Princ 150535", &format!("Vencimento;15/05/2035\n{titles}\n15/04/2024;0.05;0.06;9;9;2200")),
    ]);
    assert!(upload(&app, "", book.save_to_buffer().unwrap()).ok().warns("stored_yields_kept"));
    app.load(&anbimas("2024-04-17"));
    assert_eq!(values(&app, "LTN:2027-01-01"), json!([0.1, 0.12, 0.1]));
    assert_eq!(values(&app, "TD:PREFIXADO:2027-01-01"), json!([750.0, 740.0, 730.0]));
    assert_eq!(values(&app, "TD:IPCA:2035-05-15"), json!([2200.0]));

    // In one import, the order of the files does not matter.
    let anbima = fixture("anbima.txt");
    let day = upload(&app, "dry_run", &anbima).ok()["series"][0]["from"].text().to_owned();
    let retail = format!(
        "Tipo Titulo;Data Vencimento;Data Base;Taxa Venda Manha;PU Base Manha\nTesouro Prefixado;01/07/2010;{day};1,00;900,00\n"
    );
    for names in [["a", "b"], ["b", "a"]] {
        let reply = upload(&app, "dry_run", zipped(&[(names[0], &anbima), (names[1], retail.as_bytes())])).ok();
        let yields = reply["series"].items().iter().find(|series| series["symbol"] == "LTN:2010-07-01").unwrap();
        assert_eq!(yields["last_value"], 0.1436);
    }
}

#[test]
fn a_shares_traded_units_are_a_series_that_raises_no_doubt_when_it_jumps() {
    let app = TestApp::new();
    let day = |date: &str, units: u64| {
        let mut lines: Vec<Vec<u8>> =
            fixture("cotahist.txt").split_inclusive(|&byte| byte == b'\n').map(Vec::from).collect();
        lines[1][2..10].copy_from_slice(date.as_bytes());
        lines[1][152..170].copy_from_slice(format!("{units:018}").as_bytes());
        upload(&app, "", lines.concat()).ok()
    };
    day("20240415", 1500);
    assert!(!day("20240416", 90_000).warns("mixed_levels"));
    assert_eq!(values(&app, "AAAA3:volume"), json!([1500.0, 90_000.0]));
    assert_eq!(app.get("/market-data/quality").ok()["series"].each("symbol"), json!(["AAAA3", "BBBB4"]));
}

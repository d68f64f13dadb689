//! Free-form tables: what is read as it is, what is refused, and the parameter that settles it.

use serde_json::{Value, json};

use crate::files::{upload, values, workbook};
use crate::support::{Json, Reply, TestApp, assert_same, cerne, scratch_folder};

const BOOK: &str = "portfolio=f&date=2024-05-02";

/// Each value as `SYMBOL MM-DD VALUE`, or each position as `NAME SIZE`, with a star if it is pledged.
pub fn shown(reply: Reply) -> String {
    let preview = &reply.ok()["preview"];
    let value =
        |row: &Value| format!("{} {} {}", row["symbol"].text(), &row["date"].text()[5..], row["value"].number());
    let position = |row: &Value| {
        let field = |names: &[&str]| names.iter().find_map(|name| row["position"].get(name)).unwrap().clone();
        let star = if row["collateral"] == true { "*" } else { "" };
        format!("{} {}{star}", field(&["symbol", "bond", "type"]).text(), field(&["quantity", "notional"]).number())
    };
    let rows = preview["values"].items().iter().map(value).chain(preview["positions"].items().iter().map(position));
    rows.collect::<Vec<_>>().join(", ")
}

fn preview(app: &TestApp, query: &str, file: impl AsRef<[u8]>) -> Reply {
    upload(app, &format!("dry_run&{query}"), file)
}

#[test]
fn prices_are_read_as_their_sources_write_them() {
    let app = TestApp::new();
    let both = "AAAA3 04-15 1.5, BBBB4 04-15 2.5";
    for (query, file, expected) in [
        (
            "",
            "Ticker,AAAA3.SA,AAAA3.SA,BBBB4.SA,BBBB4.SA\nPrice,Close,Volume,Close,Volume\nDate,,,,\n2024-04-15,1.5,9,2.5,9\n",
            both,
        ),
        (
            "",
            "Attributes,Adj Close,Adj Close,Close,Close\nSymbols,AAAA3.SA,BBBB4.SA,AAAA3.SA,BBBB4.SA\nDate,,,,\n2024-04-15,1.5,2.5,9,9\n",
            both,
        ),
        ("", ",Close,Close,Open,Open\n,AAAA3.SA,BBBB4.SA,AAAA3.SA,BBBB4.SA\nDate,,,,\n2024-04-15,1.5,2.5,9,9\n", both),
        ("", "Price,Close,Close\nTicker,AAAA3.SA,BBBB4.SA\n2024-04-15,1.5,2.5\n", both),
        ("", "Date,Close,Close,Volume,Volume\n,AAAA3.SA,BBBB4.SA,AAAA3.SA,BBBB4.SA\n2024-04-15,1.5,2.5,9,9\n", both),
        ("", "Price,Date,Close,Close\nTicker,,AAAA3.SA,BBBB4.SA\n0,2024-04-15,1.5,2.5\n", both),
        ("", "Date,Close_AAAA3.SA,Close_BBBB4.SA,Volume_AAAA3.SA,Adj Close_GONE3.SA\n2024-04-15,1.5,2.5,9,\n", both),
        ("", "Index,AAAA3.SA.Close,AAAA3.SA.Adjusted,BBBB4.SA.Close\n2024-04-15,9,1.5,2.5\n", both),
        ("", "Date,\"('Close', 'AAAA3.SA')\",\"('Close', 'BBBB4.SA')\"\n2024-04-15,1.5,2.5\n", both),
        (
            "",
            ",AAAA3 BZ Equity,,BBBB4 BZ Equity\n,Last Price,Volume,Last Price\nDates,PX_LAST,PX_VOLUME,PX_LAST\n2024-04-15,1.5,9,2.5\n",
            both,
        ),
        (
            "",
            "AAAA3 BZ Equity,,,IBOV Index,\nDate,PX_LAST,,Date,PX_LAST\n2024-04-15,1.5,,2024-04-16,2.5\n,,,2024-04-17,3\n",
            "AAAA3 04-15 1.5, IBOV 04-16 2.5, IBOV 04-17 3",
        ),
        (
            "",
            "Security,AAAA3 BZ Equity\nStart Date,2024-01-02\nCurrency,BRL\n\nDate,PX_LAST\n2024-04-15,1.5\n",
            "AAAA3 04-15 1.5",
        ),
        (
            "column=Open",
            "Price,Close,Open,Close,Open\nTicker,A,A,B,B\nDate,,,,\n2024-04-15,9,1.5,9,2.5\n",
            "A 04-15 1.5, B 04-15 2.5",
        ),
        ("", "Date,Close_AAAA3.SA,Close_BBBB4.SA,Volume_AAAA3.SA,Volume_BBBB4.SA\n2024-04-15,1.5,2.5,9,9\n", both),
        ("", "index,Data,Year,CDI (% a.a.)\n0,2024-04-15,2024,10.5\n", "CDI 04-15 0.105"),
        ("", "A;Data;B;Data\n1,5;15/04/2024;2,5;16/04/2024\n", "A 04-15 1.5, B 04-16 2.5"),
        ("", "observation_date,A,B,C\n2024-04-15,.,#N/A N/A,#VALOR!\n2024-04-16,1,#REF!,#N/D\n", "A 04-16 1"),
        ("symbol=A", "Data;Fechamento;Volume\n15/04/2024;0,00;0\n16/04/2024;2,5;100\n", "A 04-16 2.5"),
        ("symbol=A", "timestamp,close\n1713186000000,1.5\n", "A 04-15 1.5"),
        ("", "symbol,date,close,adjusted\nAAAA3,2024-04-15,9,1.5\n", "AAAA3 04-15 1.5"),
        ("", "Data;4389 - Taxa de juros - CDI anualizada base 252 - % a.a.\n15/04/2024;10,65\n", "CDI 04-15 0.1065"),
        (
            "",
            "Data;Taxa de câmbio - R$ / US$ - comercial - venda - R$ - Banco Central - GM366_ERV366;\n15/04/2024;5,1746;\n",
            "GM366_ERV366 04-15 5.1746",
        ),
        (
            "",
            r#"{"value": [{"SERCODIGO": "X_Y", "VALDATA": "2024-04-15T00:00:00-03:00", "VALVALOR": 1.5, "NIVNOME": ""}]}"#,
            "X_Y 04-15 1.5",
        ),
        (
            "",
            "15042024;220;A;USD;5,1;5,2;1,0;1,0\n15042024;978;B;EUR;5,4;5,5;1,1;1,1\n",
            "EURBRL 04-15 5.5, PTAX 04-15 5.2",
        ),
        (
            "symbol=EURBRL",
            "cotacaoVenda,dataHoraCotacao,tipoBoletim\n5.1,2024-04-15 10:00:00,Abertura\n5.5,2024-04-15 13:00:00,Fechamento\n",
            "EURBRL 04-15 5.5",
        ),
        ("", r#"[{"date": "2024-04-15", "A": 1}, {"date": "2024-04-16", "B": 2}]"#, "A 04-15 1, B 04-16 2"),
    ] {
        let reply = preview(&app, query, file);
        assert_eq!(reply.status, 200, "{file}: {}", reply.text);
        assert_eq!(shown(reply), expected, "{file}");
    }
    upload(&app, "symbol=R", "Data;CDI (% a.d.)\n15/04/2024;0,04%\n").ok();
    assert_same(&values(&app, "R")[0], 1.0004f64.powi(252) - 1.0);
}

#[test]
fn doubtful_dates_and_empty_tickers_are_warned_of() {
    let app = TestApp::new();
    for (file, code) in [
        ("date,A\n2024-02-13,1\n", "holiday_dates"),
        ("date,A\n2024-04-15 23:00:00+00:00,1\n", "utc_stamps"),
        ("Price,Close,Close\nTicker,A,B\nDate,,\n2024-04-15,1,\n", "empty_series"),
    ] {
        assert_eq!(preview(&app, "", file).ok()["warnings"].each("code"), json!([code]), "{file}");
    }
    assert_eq!(
        preview(&app, "", "date,A\n2024-04-15T03:00:00Z,1\n2024-04-16 23:00:00-03:00,1\n").ok()["warnings"],
        json!([])
    );
}

#[test]
fn a_refusal_names_the_parameter_that_gives_the_right_reading() {
    let app = TestApp::new();
    for (query, file, remedy, expected) in [
        (
            "symbol=A",
            "price;maturity;when\n1.5;2026-01-02;2025-01-02\n2.5;2025-07-01;2025-01-03\n",
            "date_column=when",
            "A 01-02 1.5, A 01-03 2.5",
        ),
        ("symbol=A", "Data;Fechamento;Fechamento\n15/04/2024;9;1,5\n", "column=3", "A 04-15 1.5"),
        ("symbol=AAAA3", "Data;AAAA3;Cota\n15/04/2024;1,5;9\n", "column=AAAA3", "AAAA3 04-15 1.5"),
        ("symbol=AAAA3", "Data;BBBB4\n15/04/2024;1,5\n", "column=BBBB4", "AAAA3 04-15 1.5"),
        (
            "",
            "Data;Empresa;Fechamento\n15/04/2024;AAAA3;1,5\n16/04/2024;BBBB4;2,5\n",
            "symbol_column=Empresa",
            "AAAA3 04-15 1.5, BBBB4 04-16 2.5",
        ),
        (
            "",
            "Data;Nome;Nível\n15/04/2024;Alfa;1,5\n15/04/2024;Beta;2,5\n",
            "symbol_column=Nome",
            "ALFA 04-15 1.5, BETA 04-15 2.5",
        ),
        ("symbol=A&kind=rate", "Data;Taxa (%)\n15/04/2024;0,5\n", "unit=percent", "A 04-15 0.005"),
        ("symbol=A", "date,rate\n2024-04-15,5.25\n", "kind=price", "A 04-15 5.25"),
        ("unit=percent", "Data;AAAA3;CDI\n15/04/2024;30;10,5\n", "column=CDI", "CDI 04-15 0.105"),
        ("", "Data;AAAA3;CDI\n15/04/2024;30;10,5\n", "ignore_columns=CDI", "AAAA3 04-15 30"),
        (
            BOOK,
            "Ativo;Quantidade (Compra);Quantidade (Líquida)\nAAAA3;900;100\n",
            "quantity_column=Quantidade%20(Líquida)",
            "AAAA3 100",
        ),
        (BOOK, "Ativo;Qtd;Obs\nAAAA3;100;Venda\n", "side_column=Obs", "AAAA3 -100"),
        (BOOK, "Ativo;Qtd;Tipo\nAAAA3;100;Venda\nAAAAE40;5;Compra\n", "side_column=Tipo", "AAAA3 -100, AAAAE40 5"),
        (BOOK, "Ativo;Qtd;Sinal\nAAAA3;1;+\nBBBB4;2;-\n", "side_column=3", "AAAA3 1, BBBB4 -2"),
        (BOOK, "Ativo;Qtd;Sinal\nAAAA3;1;1\nBBBB4;2;-1\n", "side_column=3", "AAAA3 1, BBBB4 -2"),
        (BOOK, "Ativo;Qtd;Vendido?\nAAAA3;1;Não\nBBBB4;2;Sim\n", "side_column=3", "AAAA3 1, BBBB4 -2"),
        (BOOK, "Ativo;Qtd;Obs\nAAAA3;1;\nBBBB4;2;vendido a descoberto\n", "side_column=3", "AAAA3 1, BBBB4 -2"),
        (BOOK, "Ativo;Posição\nAAAA3;R$ 6.000,00\n", "column=2", "AAAA3 6000"),
        (BOOK, "Ativo;Qtd;Cur\nAAAA3;100;USD\n", "currency_column=Cur", "AAAA3 100"),
        (BOOK, "Ativo;Qtd;Garantia\nAAAA3;100;Quirografária\n", "ignore_columns=Garantia", "AAAA3 100"),
        (
            BOOK,
            "Data;Ativo;Qtd\n15/04/2024;AAAA3;100\n16/04/2024;BBBB4;5\n",
            "ignore_columns=Data",
            "AAAA3 100, BBBB4 5",
        ),
        (BOOK, "Ativo;Preço;Valor de mercado\nAAAA3;10;5000\n", "column=3", "AAAA3 5000"),
        (BOOK, "Ativo;Qtd;Vencimento;Taxa (%)\nLTN;1;2029-01-01;0,145\n", "unit=fraction", "LTN 1"),
    ] {
        let (parameter, _) = remedy.split_once('=').unwrap();
        let refusal = preview(&app, query, file);
        assert!(refusal.status == 422 && refusal.text.contains(&format!("`{parameter}")), "{file}: {}", refusal.text);
        assert_eq!(
            shown(preview(&app, &format!("{query}&{}", remedy.replace('í', "%C3%AD")), file)),
            expected,
            "{file}"
        );
    }
}

#[test]
fn what_is_no_book_and_no_history_is_refused_for_what_it_is() {
    let app = TestApp::new();
    for (query, file, code, cause) in [
        (BOOK, "Data do Negócio;Ativo;Quantidade\n15/04/2024;AAAA3;1\n", "ambiguous_file", "trades"),
        ("portfolio=f", "Data;Ativo;C/V;Qtd\n15/04/2024;AAAA3;C;1\n16/04/2024;AAAA3;V;1\n", "ambiguous_file", "trades"),
        ("", "Data;Ativo;Tipo;Qtd;Preço\n15/04/2024;AAAA3;Compra;1;10\n", "ambiguous_file", "trades"),
        (BOOK, "Ticker;ROE;Valor de mercado\nAAAA3;12;5000\n", "ambiguous_file", "screen"),
        (BOOK, "Ativo;Qtd;;Ativo;Qtd\nAAAA3;1;;BBBB4;2\n", "invalid_file", "side by side"),
        (BOOK, "Ativo;Valor (R$ mil)\nAAAA3;1\n", "invalid_file", "thousands"),
        (BOOK, "C/V;Ativo;Qtd\nV;AAAA3;1\n;BBBB4;2\nC;CCCC3;3\n", "invalid_file", "side is missing"),
        (BOOK, "Lado;Ativo;Qtd\nVendido;AAAA3;1\n;BBBB4;2\n", "invalid_file", "side is missing"),
        (BOOK, "Posições vendidas\nAtivo;Qtd\nAAAA3;1\n", "invalid_file", "C/V"),
        (BOOK, "Ativo;Valor\nAAAA3;1\n* Valores em R$ mil\n", "invalid_file", "in units"),
        (BOOK, "Ativo;Qtd;Vendido\nAAAA3;0;500\n", "ambiguous_file", "split by side"),
        (BOOK, "Ativo;Posição\nAAAA3;60%\n", "ambiguous_file", "weights"),
        (BOOK, "Ativo;Valor\nAções;4000\nAAAA3;4000\n", "invalid_file", "twice"),
        (BOOK, "Ticker;Valor de mercado\nAAAA3;520000000000\n", "ambiguous_file", "screen"),
        (BOOK, "Hora;Ativo;Lado;Qtd\n10:01:02;AAAA3;C;1\n11:02:03;AAAA3;V;1\n", "ambiguous_file", "trades"),
        (BOOK, "Mês;Ativo;Qtd\nmar/24;AAAA3;1\nabr/24;AAAA3;2\n", "ambiguous_file", "periods"),
        ("", ",AAAA3 BZ Equity\nDates,PE_RATIO\n2024-04-15,4.1\n", "ambiguous_file", "PE_RATIO"),
        ("", "Ativo;Data;Tipo;Valor\nAAAA3;15/04/2024;Dividendo;0,55\n", "ambiguous_file", "payouts"),
        ("symbol=AAAA3", "Date,Dividends\n2024-04-15,0.5\n", "ambiguous_file", "payouts"),
        ("", "Data;AAAA3\n15/04/2024;1,2%\n", "ambiguous_file", "returns"),
        ("unit=percent", "Data;CDI (% a.m.)\n30/04/2024;0,89\n", "invalid_file", "by the month"),
        (BOOK, "Ativo;Qtd;Garantia\nAAAA3;100;200\n", "ambiguous_file", "not a part"),
        ("", "Ativo;Vencimento;Preço\nWINM24;2024-06-12;120000\n", "invalid_file", "maturities"),
        ("symbol=A", "Data;Fechamento;Volume\n15/04/2024;0;100\n", "invalid_file", "not positive"),
        (
            "duplicates=last",
            "date,symbol,field,value\n2024-04-15,A,close,1\n2024-04-15,A,open,2\n",
            "ambiguous_file",
            "(field)",
        ),
        (
            "",
            "date,curve,du,rate\n2024-04-15,PRE,21,0.1\n2024-04-15,PRE,42,0.1\n2024-04-15,IPCA,252,0.06\n",
            "ambiguous_file",
            "curves",
        ),
    ] {
        preview(&app, query, file).refused(422, code, cause);
    }
}

#[test]
fn books_keep_their_sides_pledges_and_odd_lots() {
    let app = TestApp::new();
    for (query, file, expected) in [
        ("", "Ativo;Tipo;Quantidade\nAAAA3;Venda;1000\nBBBB4;Compra;500\n", "AAAA3 -1000, BBBB4 500"),
        ("", "Ativo;Posição;Qtd;Qtd disponível\nAAAA3;Vendido;1000;5\n", "AAAA3 -1000"),
        (
            "",
            "Ativo;Quantidade;Garantia\nAAAA3;1000;0,00\nBBBB4;1000;200\nCCCC3;5;5\n",
            "AAAA3 1000, BBBB4 800, BBBB4 200*, CCCC3 5*",
        ),
        ("", "Ativos;Empresa;Qtde\nAAAA3;Soma;100\naaaa3f;Soma;37\nTotal;;137\n", "AAAA3 100, AAAA3 37"),
        ("", "Ativo;Valor\nAAAA3;4000\nSubtotal Ações;4000\nTotal da carteira;4000\n", "AAAA3 4000"),
        ("symbol_column=1&quantity_column=2", "AAAA3;100\nBBBB4;-5\n", "AAAA3 100, BBBB4 -5"),
    ] {
        assert_eq!(shown(preview(&app, &format!("{BOOK}&{query}"), file)), expected, "{file}");
    }
}

#[test]
fn a_workbooks_merged_cells_percentages_and_other_sheets_all_count() {
    let app = TestApp::new();
    let merged = |text: &str, column: u16| {
        let mut book = workbook(&[("S", text)]);
        let sheet = book.worksheet_from_index(0).unwrap();
        sheet.merge_range(1, column, 2, column, "V", &rust_xlsxwriter::Format::new()).unwrap();
        if column == 2 {
            sheet.write(1, 2, 30).unwrap();
        }
        preview(&app, BOOK, book.save_to_buffer().unwrap())
    };
    assert_eq!(shown(merged("C/V;Ativo;Qtd\n;AAAA3;1\n;BBBB4;2", 0)), "AAAA3 -1, BBBB4 -2");
    merged("C/V;Ativo;Qtd\nC;AAAA3\nC;BBBB4", 2).refused(422, "invalid_file", "merged");

    let file = |sheets: &[(&str, &str)]| workbook(sheets).save_to_buffer().unwrap();
    let bond = preview(&app, BOOK, file(&[("S", "Ativo;Qtd;Vencimento;Taxa (%)\nLTN;1;2029-01-01;14.5%")])).ok();
    assert_eq!(bond["preview"]["positions"][0]["position"]["rate"], 0.145);

    let (first, second) = ("Ativo;Qtd\nAAAA3;1", "Ativo;Qtd\nBBBB11;2");
    assert_eq!(shown(preview(&app, BOOK, file(&[("Ações", first), ("FIIs", second)]))), "AAAA3 1, BBBB11 2");
    for sheets in
        [[("Ações", first), ("Ações (2)", second)], [("Ações", first), ("Outros", "Nome;Saldo bruto\nCDB;5000")]]
    {
        preview(&app, BOOK, file(&sheets)).refused(422, "ambiguous_file", "`sheet`");
    }
    let mut two = workbook(&[("A", first), ("B", second)]);
    two.worksheet_from_index(1).unwrap().set_hidden(true);
    let two = two.save_to_buffer().unwrap();
    preview(&app, BOOK, &two).refused(422, "ambiguous_file", "hidden");
    assert_eq!(shown(preview(&app, &format!("{BOOK}&sheet=*"), &two)), "AAAA3 1");
    assert_eq!(shown(preview(&app, &format!("{BOOK}&sheet=a,b"), &two)), "AAAA3 1, BBBB11 2");

    let (low, high) = ("Data;Fechamento\n2024-04-15;1", "Data;Fechamento\n2024-04-15;2");
    assert_eq!(shown(preview(&app, "", file(&[("AAAA3", low), ("BBBB4", high)]))), "AAAA3 04-15 1, BBBB4 04-15 2");
    preview(&app, "symbol=A&sheet=*&duplicates=last", file(&[("Preço", low), ("Volume", high)])).refused(
        422,
        "ambiguous_file",
        "only one",
    );
    let stacked = ";Close;;Volume\n;AAAA3.SA;BBBB4.SA;AAAA3.SA;BBBB4.SA\nDate\n2024-04-15;1;2;9;9";
    assert_eq!(shown(preview(&app, "", file(&[("S", stacked)]))), "AAAA3 04-15 1, BBBB4 04-15 2");
}

#[test]
fn a_description_is_saved_for_tomorrows_file() {
    let app = TestApp::new();
    let file = "Nome;Bruta;Estoque\nAAAA3;9;100\n";
    let described = format!("{BOOK}&symbol_column=Nome&quantity_column=3&save_description=broker");
    preview(&app, &described, file).ok();
    preview(&app, &format!("{BOOK}&description=broker"), file).refused(404, "not_found", "broker");

    upload(&app, &described, file).ok();
    let saved = json!([{"name": "broker", "parameters": {"symbol_column": "Nome", "quantity_column": "Estoque"}}]);
    assert_eq!(app.get("/market-data/descriptions").ok()["descriptions"], saved);
    let tomorrow = "portfolio=g&date=2024-05-03&description=broker";
    assert_eq!(shown(upload(&app, tomorrow, "Estoque;Nome\n7;BBBB4\n")), "BBBB4 7");
    assert_eq!(shown(upload(&app, &format!("{tomorrow}&quantity_column=Bruta"), file)), "AAAA3 9");
    upload(&app, tomorrow, "Nome;Outra\nAAAA3;1\n").refused(422, "invalid_request", "Estoque");

    assert_eq!(app.call("DELETE /market-data/descriptions/broker").ok()["withdrawn"], 1);
    assert_eq!(app.get("/market-data/descriptions").ok()["descriptions"], json!([]));
}

#[test]
fn a_whole_number_may_have_a_point_or_an_exponent() {
    let app = TestApp::new();
    upload(&app, "", "date,A\n2024-04-15,10\n2024-04-16,9\n2024-04-17,9.5\n").ok();
    let var = |window: &str| {
        let body =
            format!(r#"{{"window": {window}, "positions": [{{"id": "a \" 2.0", "symbol": "A", "notional": 100.0}}]}}"#);
        app.send("POST /var", "application/json", body.as_bytes())
    };
    assert_eq!(var("2.0").ok()["var"], var("2").ok()["var"]);
    assert!(var("0.2e1").ok().to_string().contains(r#""a \" 2.0""#));
    var("2.5").refused(422, "invalid_request", "window");
    app.load(&json!({"curves": {"PRE": {"2024-04-15": {"business_days": [21.0], "rates": [0.1]}}}}));
    assert_eq!(app.get("/market-data/curves/PRE").ok()["business_days"], json!([21]));
}

#[test]
fn the_command_saves_a_description_and_uses_it() {
    let folder = scratch_folder();
    let app = TestApp::in_folder(folder.path(), &["serve"]);
    let file = folder.path().join("prices.csv");
    for (text, flags) in [
        ("when;x;y\n2024-04-15;1;9\n", &["--column", "x", "--save-description", "d"][..]),
        ("when;x;y\n2024-04-16;2;9\n", &["--description", "d"]),
    ] {
        std::fs::write(&file, text).unwrap();
        assert!(cerne(&["import", "--data-dir"]).args([folder.path(), &file]).args(flags).status().unwrap().success());
    }
    assert_eq!(values(&app, "X"), json!([1.0, 2.0]));
    app.get("/market-data/series/Y").refused(404, "not_found", "Y");
}

#[test]
fn a_write_with_no_dry_run_refuses_one() {
    let app = TestApp::new();
    upload(&app, "", "date,A\n2024-04-15,1\n").ok();
    app.call("POST /revisions/1/revert?dry_run").refused(422, "invalid_request", "dry_run");
    assert_eq!(values(&app, "A"), json!([1.0]));
}

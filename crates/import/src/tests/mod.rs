//! Seeded properties of the readers: the form of a file never changes what it says, and damage never causes a panic.

mod layouts;
mod parquet;
mod securities;

use cerne_engine::error::Code;
use cerne_engine::market::Date;
use rand::seq::IndexedRandom;
use rand::{Rng, RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;

fn read_bytes(bytes: Vec<u8>, options: &Options) -> Result<Contents> {
    read(vec![Source::of_bytes("", bytes)], options, Bounds::new(8, 8), &|_, _| {})
}

/// One of the many ways in which a table gets saved.
#[derive(Debug)]
struct Form {
    delimiter: char,
    has_decimal_comma: bool,
    has_thousands: bool,
    currency: &'static str,
    dates: usize,
    encoding: usize,
    newline: &'static str,
    /// Bits for padding, capitals, a title, a footer, blank rows, reversal and parentheses.
    quirks: u8,
}

impl Form {
    fn random(random: &mut impl Rng) -> Self {
        Self {
            delimiter: *[',', ';', '\t'].choose(random).unwrap(),
            has_decimal_comma: random.random(),
            has_thousands: random.random(),
            currency: ["", "", "R$ ", "R$\u{a0}"].choose(random).unwrap(),
            dates: random.random_range(0..8),
            encoding: random.random_range(0..5),
            newline: ["\n", "\r\n", "\r"].choose(random).unwrap(),
            quirks: random.random(),
        }
    }

    fn has(&self, quirk: u8) -> bool {
        self.quirks >> quirk & 1 == 1
    }

    fn money(&self, cents: i64) -> String {
        let (whole, [separator, mark]) =
            ((cents.abs() / 100).to_string(), if self.has_decimal_comma { [".", ","] } else { [",", "."] });
        let groups: Vec<&str> = whole.as_bytes().rchunks(3).rev().map(|group| str::from_utf8(group).unwrap()).collect();
        let digits = format!(
            "{}{}{mark}{:02}",
            self.currency,
            groups.join(if self.has_thousands { separator } else { "" }),
            cents.abs() % 100
        );
        match (cents < 0, self.has(6)) {
            (false, _) => digits,
            (true, false) => format!("-{digits}"),
            (true, true) => format!("({digits})"),
        }
    }

    fn date(&self, date: Date) -> String {
        let (year, month, day) = date.year_month_day();
        let name =
            ["jan", "fev", "mar", "abr", "mai", "jun", "jul", "ago", "set", "out", "nov", "dez"][month as usize - 1];
        match self.dates {
            0 => date.to_string(),
            1 => format!("{day:02}/{month:02}/{year}"),
            2 => format!("{month}/{day}/{year} 12:00:00 AM"),
            3 => format!("{day}-{name}-{year}"),
            4 => (date.days_since(Date::MIN) + 2).to_string(),
            5 => format!("{day:02}.{month:02}.{:02}", year % 100),
            6 => format!("{year}{month:02}{day:02}"),
            _ => format!("{date}T00:00:00-03:00"),
        }
    }

    fn save(&self, header: &[&str], mut rows: Vec<Vec<String>>) -> Vec<u8> {
        let cell = |text: &str| match if self.has(1) { text.to_uppercase() } else { text.into() } {
            text if text.contains(self.delimiter) => format!("\"{text}\""),
            text if self.has(0) => format!(" {text} "),
            text => text,
        };
        if self.has(5) {
            rows.reverse();
        }
        rows.insert(0, header.iter().map(ToString::to_string).collect());
        if self.has(4) {
            rows.insert(3, vec![String::new(); header.len()]);
            rows.insert(5, Vec::new());
        }
        rows.splice(0..0, self.has(2).then(|| vec!["Relatório de cotações, emitido em 31/12/2024".into()]));
        rows.extend(self.has(3).then(|| vec!["Fonte: série sintética".into()]));
        let line = |row: &Vec<String>| {
            row.iter().map(|text| cell(text)).collect::<Vec<_>>().join(&self.delimiter.to_string()) + self.newline
        };
        let text: String = rows.iter().map(line).collect();
        match self.encoding {
            0 => text.into(),
            1 => format!("\u{feff}{text}").into(),
            2 => encoding_rs::WINDOWS_1252.encode(&text).0.into(),
            3 => format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
            _ => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        }
    }
}

#[test]
fn a_price_table_reads_the_same_in_any_form() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(6);
    for case in 0..1500 {
        let (form, start) = (Form::random(&mut random), Date::MIN.plus_days(random.random_range(30_000..47_000)));
        let mut cents = || Some(random.random_range(1..10i64.pow(2 + case % 7))).filter(|cents| cents % 7 != 0);
        let days: Vec<(Date, [Option<i64>; 2])> =
            (0..20).map(|day| (start.plus_days(day), [cents(), cents()])).collect();
        let money =
            |cents: Option<i64>| cents.map_or(["-", "null", ""][case as usize % 3].into(), |cents| form.money(cents));
        let file = if case % 2 == 0 {
            form.save(
                &["Data", "aaaa3.SA", "BBBB4"],
                days.iter().map(|&(date, [a, b])| vec![form.date(date), money(a), money(b)]).collect(),
            )
        } else {
            let rows = days.iter().flat_map(|&(date, [a, b])| {
                [("aaaa3", a), ("BBBB4", b)].map(|(symbol, cents)| vec![symbol.into(), form.date(date), money(cents)])
            });
            form.save(&["Ativo", "Data", "Preço"], rows.collect())
        };
        let market = read_bytes(file, &Options::default()).unwrap_or_else(|error| panic!("{form:?}: {error}")).market;
        for (at, symbol) in ["AAAA3", "BBBB4"].into_iter().enumerate() {
            let expected: Vec<_> =
                days.iter().filter_map(|(date, cents)| Some((*date, cents[at]? as f64 / 100.0))).collect();
            assert_eq!(
                market.series(&symbol.parse().unwrap()).unwrap().points().collect::<Vec<_>>(),
                expected,
                "{form:?}"
            );
        }
    }
}

#[test]
fn a_position_table_reads_the_same_in_any_form() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(7);
    let options = Options { portfolio: "fund".parse().ok(), date: "2024-04-30".parse().ok(), ..Options::default() };
    for case in 0..600 {
        let form = Form::random(&mut random);
        let held: Vec<(String, i64)> =
            (1..9).map(|class| (format!("AAAA{class}"), random.random_range(-1_000_000_000..1_000_000_000))).collect();
        let file = if case % 2 == 0 {
            form.save(
                &["symbol", "notional"],
                held.iter().map(|(symbol, cents)| vec![symbol.clone(), form.money(*cents)]).collect(),
            )
        } else {
            let side = |cents: i64| if cents < 0 { "v" } else { "Compra" }.to_owned();
            form.save(
                &["C/V", "Ativo", "Valor (R$)"],
                held.iter()
                    .map(|(symbol, cents)| vec![side(*cents), symbol.to_lowercase(), form.money(cents.abs())])
                    .collect(),
            )
        };
        let contents = read_bytes(file, &options).unwrap_or_else(|error| panic!("{form:?}: {error}"));
        let positions = contents.snapshots.into_values().next().unwrap().book.unwrap().0;
        let mut got: Vec<_> = positions
            .into_iter()
            .map(|position| serde_json::to_value(position).unwrap())
            .map(|position| (position["symbol"].as_str().unwrap().to_owned(), position["notional"].as_f64().unwrap()))
            .collect();
        got.sort_by(|a, b| a.0.cmp(&b.0));
        assert_eq!(
            got,
            held.into_iter().map(|(symbol, cents)| (symbol, cents as f64 / 100.0)).collect::<Vec<_>>(),
            "{form:?}"
        );
    }
}

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/../../tests/fixtures/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

#[test]
fn a_file_with_a_trailer_is_refused_wherever_it_is_cut() {
    for name in ["cotahist.txt", "price-report.xml"] {
        let whole = fixture(name);
        read_bytes(whole.clone(), &Options::default()).unwrap();
        for length in 0..whole.trim_ascii_end().len() {
            assert!(read_bytes(whole[..length].into(), &Options::default()).is_err(), "{name} cut to {length}");
        }
    }
}

#[test]
fn damage_gives_a_refusal_or_sound_values_and_never_a_panic() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(8);
    let names = [
        "cotahist.txt",
        "taxa-swap.txt",
        "price-report.xml",
        "instruments.csv",
        "anbima.txt",
        "tesouro.csv",
        "cda-1.csv",
        "cda-4.csv",
        "daily-report.csv",
    ];
    let tables = [
        b"Data;A;B\n13/08/2002;1.234,5;-\n14-ago-2002;(2);R$ 3\n".to_vec(),
        b"ativo,qtd,c/v,tipo\nDI1F27,1,C,\nAAAA3,2,V,termo\n".to_vec(),
    ];
    for whole in names.map(fixture).into_iter().chain(tables) {
        for _ in 0..400 {
            let mut bytes = whole.clone();
            for _ in 0..random.random_range(1..4) {
                let (at, byte) =
                    (random.random_range(0..bytes.len()), *b"\n\";,.-/09 eT:\0\xe9<".choose(&mut random).unwrap());
                bytes.splice(at..at + random.random_range(0..2), random.random_bool(0.8).then_some(byte));
            }
            match read_bytes(bytes, &Options::default()) {
                Ok(contents) => {
                    for series in contents.market.series.values() {
                        assert!(series.values.iter().all(|&value| series.kind.check(value).is_ok()));
                    }
                    assert!(contents.securities.iter().all(|entry| entry.check().is_ok()));
                }
                Err(error) => assert_ne!(error.code, Code::Internal, "{error}"),
            }
        }
    }
}

#[test]
fn a_cancelled_import_stops_reading() {
    let header = "<header><nome>A</nome><dtposicao>20240401</dtposicao><patliq>1</patliq></header>";
    let fund = format!("<fundo>{header}</fundo>");
    for file in [
        format!("<arquivoposicao_4_01>{}", fund.repeat(20_000)),
        format!("date,A\n{}", "2024-04-01,1\n".repeat(200_000)),
    ] {
        let work = cerne_engine::risk::Progress::default();
        let furthest = std::cell::Cell::new(0);
        let cancel = |bytes_read, _| {
            furthest.set(bytes_read);
            work.cancel();
        };
        let bounds = Bounds::new(100, 100).cancelled_by(work.clone());
        let error =
            crate::read(vec![Source::of_bytes("", file.into())], &Options::default(), bounds, &cancel).err().unwrap();
        assert!(error.code == cerne_engine::error::Code::Cancelled && furthest.get() <= 1 << 16, "{error}");
    }
}

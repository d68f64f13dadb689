//! Times imports over HTTP, on synthetic files: `cargo bench --bench imports`, or with `-- NAME`.

#[path = "../tests/support/mod.rs"]
mod support;

use std::time::Instant;

use support::data::weekdays;
use support::{TestApp, swelling};

/// A name, what the size counts, the size, and the file of that size.
type Growing = (&'static str, &'static str, usize, fn(usize) -> Vec<u8>);

const GROWING: [Growing; 4] = [
    ("cotahist", "tickers for 250 days", 8000, cotahist),
    ("position_file", "funds of 100 lines", 3000, position_file),
    ("cvm_holdings", "funds of 10 lines", 10_000, cvm_holdings),
    ("price_table", "series for 2,500 days", 1000, price_table),
];

/// A year of COTAHIST in which every line is a close to store, four in five of them of options that
/// last two months.
fn cotahist(symbols: usize) -> Vec<u8> {
    let sample: Vec<Vec<u8>> = include_bytes!("../tests/fixtures/cotahist.txt")
        .split_inclusive(|&byte| byte == b'\n')
        .map(Vec::from)
        .collect();
    let (mut file, mut record, mut trailer) = (sample[0].clone(), sample[1].clone(), sample[5].clone());
    let dates: Vec<String> = weekdays(300).iter().map(|date| date.replace('-', "")).collect();
    for (day, symbol) in (0..250).flat_map(|day| (0..symbols).map(move |symbol| (day, symbol))) {
        let date = &dates[day];
        let season = day / 42;
        let start = match symbol % 5 {
            0 => format!("{date}02S{symbol:<11}010"),
            _ => format!("{date}78O{season}X{symbol:<9}070"),
        };
        record[2..27].copy_from_slice(start.as_bytes());
        record[188..201].copy_from_slice(format!("{:013}", 1000 + symbol % 5).as_bytes());
        record[202..210].copy_from_slice(dates[42 * (season + 1)].as_bytes());
        record[230..242].copy_from_slice(format!("BRS{:09}", symbol / 5).as_bytes());
        file.extend(&record);
    }
    trailer[31..42].copy_from_slice(format!("{:011}", 250 * symbols + 2).as_bytes());
    file.extend(trailer);
    file
}

fn position_file(funds: usize) -> Vec<u8> {
    let sample = include_str!("../tests/fixtures/positions-4.xml");
    let starts = ["<titpublico><isin>", "<titprivado><isin>BR", "<debenture>", "<acoes>", "<cotas>"];
    // Real lines have a dozen fields that are not read.
    let unread = format!("{}<qtdisponivel>", "<idinternoativo>0000000000</idinternoativo>".repeat(12));
    let line =
        |start| sample.lines().find(|line| line.contains(start)).unwrap().replace("<qtdisponivel>", &unread) + "\n";
    let lines = starts.map(line).concat().repeat(20);
    let fund = |at: usize| {
        format!(
            "<fundo><header><cnpj>1{at:013}</cnpj><dtposicao>20110715</dtposicao><patliq>4460000</patliq></header>{lines}</fundo>"
        )
    };
    format!("<arquivoposicao_4_01>{}</arquivoposicao_4_01>", (0..funds).map(fund).collect::<String>()).into()
}

fn cvm_holdings(funds: usize) -> Vec<u8> {
    let mut file = String::from("CNPJ_FUNDO;DT_COMPTC;TP_APLIC;QT_POS_FINAL;VL_MERC_POS_FINAL;CD_ATIVO\n");
    for line in 0..10 * funds {
        file += &format!("1{:013};2024-04-30;Ações;100;{line}.5;AAA{}3\n", line / 10, line % 10);
    }
    file.into()
}

fn price_table(series: usize) -> Vec<u8> {
    let mut file = (0..series).fold(String::from("Data"), |titles, at| format!("{titles};S{at}")) + "\n";
    for (day, date) in weekdays(2500).into_iter().enumerate() {
        file += &date;
        file.extend((0..series).map(|at| format!(";{},{:02}", 10 + at % 80, day % 100)));
        file.push('\n');
    }
    file.into()
}

/// On a new process: the seconds and the peak memory.
fn import(file: &[u8], expected_status: u16) -> (f64, f64) {
    let app = TestApp::new();
    let started = Instant::now();
    let reply = app.send("POST /market-data/files", "application/octet-stream", file);
    let seconds = started.elapsed().as_secs_f64();
    assert_eq!(reply.status, expected_status, "{}", reply.text);
    (seconds, app.megabytes("VmHWM").unwrap_or(f64::NAN))
}

fn main() {
    let wanted: Vec<String> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    let is_wanted = |name: &str| wanted.is_empty() || wanted.iter().any(|own| own == name);
    for (name, unit, size, file_of) in GROWING.into_iter().filter(|(name, ..)| is_wanted(name)) {
        let (tenth_seconds, tenth_mb) = import(&file_of(size / 10), 200);
        let file = file_of(size);
        let (seconds, peak_mb) = import(&file, 200);
        println!(
            "{name}, {size} {unit} ({} MB): {seconds:.1} s, peak {peak_mb:.0} MB; {:.1}× the time and {:.1}× the memory of a tenth",
            file.len() >> 20,
            seconds / tenth_seconds,
            peak_mb / tenth_mb,
        );
    }
    if is_wanted("swelling") {
        for (name, file, status) in [
            ("a shared note", swelling::shared_note(), 413),
            ("empty records", swelling::empty_records(), 413),
            ("trailing cells", swelling::trailing_cells(30_000), 200),
        ] {
            let (seconds, peak_mb) = import(&file, status);
            println!("swelling, {name}: status {status} in {seconds:.1} s (goal 5), peak {peak_mb:.0} MB (goal 500)");
        }
    }
}

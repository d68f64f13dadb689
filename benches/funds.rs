//! An administrator's whole list of funds, on synthetic data: `cargo bench --bench funds`, or `-- COUNT` for another
//! number than 30,000. With `-- storage` it measures instead what years of daily writes take.

#[path = "../tests/support/mod.rs"]
mod support;

use std::process::Stdio;
use std::time::{Duration, Instant};

use nix::sys::signal::Signal;
use rand::RngExt;
use rand::seq::index::sample;
use serde_json::{Value, json};
use support::data::{day, random_market, seeded, weekdays};
use support::{Client, Json, TestApp, cerne, sql};

const SERIES: usize = 1500;
const DAYS: usize = 750;
const POLL: &str = "/leverage?var=true&limit=100&record=false";

/// 60 shares, 30 loans and 10 futures. The loans and the futures are on the first 800 series.
fn fund(seed: usize) -> Value {
    let random = &mut seeded(seed as u64);
    let shares = sample(random, SERIES, 60).into_iter().map(|at| ("spot", at));
    let cleared = sample(random, 800, 40).into_iter().enumerate();
    let held = shares.chain(cleared.map(|(place, at)| (if place < 30 { "stock_loan" } else { "future" }, at)));
    let position =
        |(kind, at)| json!({"type": kind, "symbol": format!("S{at}"), "quantity": random.random_range(-500..2000)});
    json!({"net_assets": 1e7, "fund_class": "equity", "var_limit": 0.03, "positions": held.map(position).collect::<Vec<_>>()})
}

fn write_closes(client: &Client, date: &str, series: usize, seed: u64) {
    let random = &mut seeded(seed);
    let close = |at| {
        (format!("S{at}"), json!({"dates": [date], "values": [(random.random_range(9000..11_000) as f64) / 100.0]}))
    };
    client.load(&json!({"series": (0..series).map(close).collect::<Value>()}));
}

fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let started = Instant::now();
    (work(), started.elapsed().as_secs_f64())
}

fn every_fund(client: &Client) -> Vec<Value> {
    let mut funds = Vec::new();
    let mut after = String::new();
    loop {
        let page = client.get(&format!("/leverage?var=true&limit=1000&record=false&after={after}")).ok();
        funds.extend(
            page["funds"]
                .items()
                .iter()
                .map(|fund| json!([fund["portfolio"], fund["rcf"], fund["var"], fund["verdict"]])),
        );
        let Some(next) = page["next"].as_str() else { return funds };
        after = next.into();
    }
}

fn refreshes(count: usize) {
    let mut app = TestApp::new();
    let database = app.database.clone();
    let today = day(DAYS);
    app.load(&random_market(SERIES, DAYS, 1));
    std::thread::scope(|scope| {
        for lane in 0..2 {
            let (client, today) = (app.alone(), &today);
            scope.spawn(move || {
                (lane..count)
                    .step_by(2)
                    .for_each(|at| _ = client.put(&format!("/portfolios/f{at}/snapshots/{today}"), &fund(at)).ok())
            });
        }
    });
    write_closes(&app, &today, SERIES, 1);
    let (page, refresh) = timed(|| app.get(POLL).ok());
    assert!(page["total"] == count && page["failures"] == 0, "{}", page["funds"][0]);
    println!(
        "{count} funds from new closes, with nothing cached: {refresh:.1} s (goal 120), peak {:.0} MB (goal 4,096)",
        app.megabytes("VmHWM").unwrap_or(f64::NAN)
    );
    app.put(&format!("/portfolios/f0/snapshots/{today}"), &fund(count)).ok();
    let (_, trade) = timed(|| app.get(POLL).ok());
    println!("after one fund's trade: {:.0} ms, {:.4} of the whole", 1000.0 * trade, trade / refresh);
    let alone = every_fund(&app);

    app.signal(Signal::SIGTERM);
    app.process.wait().unwrap();
    let (restarted, restart) = timed(|| {
        let restarted = TestApp::on(&database, &["serve"]);
        assert_eq!(restarted.get(POLL).ok()["total"], count);
        restarted
    });
    println!("from a restart to the first page: {restart:.1} s (goal 10)");
    drop(restarted);

    sql(&database, "TRUNCATE cerne.fund_lines");
    let replica = TestApp::on(&database, &["serve", "--jobs", "0"]);
    let start =
        || cerne(&["worker", "--jobs", "1"]).env("DATABASE_URL", &database).stdout(Stdio::null()).spawn().unwrap();
    let workers = [start(), start()];
    std::thread::sleep(Duration::from_secs(2));
    let (_, shared) = timed(|| replica.get(POLL).ok());
    assert!(every_fund(&replica) == alone);
    println!(
        "two workers beside a replica, on the same cores: the same figures in {shared:.1} s, {:.2}× one process",
        shared / refresh
    );
    for mut worker in workers {
        worker.kill().and_then(|()| worker.wait()).unwrap();
    }
}

/// Three years of one close a day for 200 series, and of one snapshot a day for two funds.
fn storage() {
    const WRITTEN: usize = 200;
    let app = TestApp::new();
    let dates = weekdays(DAYS);
    for (day, date) in dates.iter().enumerate() {
        write_closes(&app, date, WRITTEN, day as u64);
        for at in 0..2 {
            app.put(&format!("/portfolios/f{at}/snapshots/{date}"), &fund(2 * day + at)).ok();
        }
        // Autovacuum would come by at least this often in real time.
        if day % 10 == 0 {
            sql(&app.database, "VACUUM cerne.series_changes");
        }
    }
    let bytes = |table: &str| {
        sql(&app.database, &format!("SELECT pg_total_relation_size('cerne.{table}')"))[0].parse::<f64>().unwrap()
    };
    println!(
        "a daily close: {:.1} bytes; a position of a daily snapshot: {:.1} bytes",
        bytes("series_changes") / (WRITTEN * DAYS) as f64,
        bytes("snapshots") / (200 * DAYS) as f64
    );

    let at_once = TestApp::new();
    at_once.load(&random_market(WRITTEN, DAYS - 1, 1));
    let positions: Vec<Value> = (0..WRITTEN).map(|at| json!({"symbol": format!("S{at}"), "quantity": 1})).collect();
    let [daily, whole] = [&app, &at_once].map(|writer| {
        let cold_start = |_| {
            let reader = TestApp::on(&writer.database, &["serve"]);
            timed(|| reader.post("/valuation", &json!({"positions": positions, "record": false})).ok()).1
        };
        (0..5).map(cold_start).fold(f64::INFINITY, f64::min)
    });
    println!("loading series of {DAYS} writes takes {:.2}× the time of those written at once", daily / whole);
}

fn main() {
    match std::env::args().skip(1).find(|argument| !argument.starts_with('-')).as_deref() {
        Some("storage") => storage(),
        count => refreshes(count.map_or(30_000, |count| count.parse().expect("give a number of funds, or `storage`"))),
    }
}

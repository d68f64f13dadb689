//! Mixed load on loopback, which stops by itself: `cargo bench --bench load -- MINUTES` (one by default).

#[path = "../tests/support/mod.rs"]
mod support;

use std::collections::BTreeMap;
use std::thread::{scope, sleep};
use std::time::{Duration, Instant};

use serde_json::json;
use support::{Client, Reply, TestApp};

const POLLED: &str = "/portfolios/demo-macro/risk";

/// Replies a second, to 32 callers that never pause.
fn rate(client: &Client, path: &str, status: u16) -> f64 {
    let until = Instant::now() + Duration::from_secs(3);
    let count = |client: Client| {
        move || {
            (0..).take_while(|_| Instant::now() < until).map(|_| assert_eq!(client.get(path).status, status)).count()
        }
    };
    scope(|threads| {
        let callers: Vec<_> = (0..32).map(|_| threads.spawn(count(client.alone()))).collect();
        callers.into_iter().map(|caller| caller.join().unwrap() as f64 / 3.0).sum()
    })
}

/// One turn of one of the kinds of user.
fn act(client: &Client, user: usize, turn: usize) -> (&'static str, Reply) {
    let book = json!({"positions": [{"type": "future", "symbol": "USDBRL", "notional": 1 + turn}], "net_assets": 1e6});
    let backtest = json!({"portfolio": "demo-equities", "from": "2000-01-03", "to": "2002-09-30", "models": [{"method": "garch"}, {"method": "ewma"}]});
    match (user, turn % 4) {
        (0..3, _) => ("var", client.post("/var", &json!({"portfolio": "demo-rates", "window": 100 + turn % 300}))),
        (3..5, _) => ("poll", client.get(if turn.is_multiple_of(2) { "/leverage" } else { "/health/ready" })),
        (5, _) => ("margin", client.post("/capital-risk", &json!({"portfolio": "demo-macro"}))),
        (6, 0) => ("write", client.put(&format!("/portfolios/f{}/snapshots/2002-09-02", turn % 40), &book)),
        (6, 1) => (
            "write",
            client.post(
                "/market-data",
                &json!({"series": {"SYN-OIL": {"dates": ["2002-09-30"], "values": [40.0 + (turn % 9) as f64]}}}),
            ),
        ),
        (6, 2) => ("job", client.post("/batches", &json!({"kind": "var"}))),
        (6, _) => ("job", client.with_header("prefer", "respond-async").post("/backtests", &backtest)),
        _ => (
            "heavy",
            client.post(
                "/var",
                &json!({"portfolio": "demo-equities", "method": "monte_carlo", "paths": 1_000_000, "seed": turn}),
            ),
        ),
    }
}

fn main() {
    let minutes: u64 = std::env::args().find_map(|argument| argument.parse().ok()).unwrap_or(1);
    let app = TestApp::with(&["demo", "--max-heavy", "2", "--max-waiting", "1"]);
    let client = app.caller("load", "admin", &[]);
    let poller = client.with_header("if-none-match", client.get(POLLED).header("etag"));
    let (live, polls) = (rate(&client, "/health/live", 200), rate(&poller, POLLED, 304));
    println!("/health/live {live:.0}/s, unchanged polls {polls:.0}/s: ratio {:.2}", polls / live);

    let (until, client) = (Instant::now() + Duration::from_secs(60 * minutes), &client);
    let user = |user: usize| {
        let (client, mut seen) = (client.alone(), Vec::new());
        for turn in (0..).take_while(|_| Instant::now() < until) {
            let (started, (kind, reply)) = (Instant::now(), act(&client, user, turn));
            assert!(reply.status < 300 || reply.text.contains("\"overloaded\""), "{kind}: {}", reply.text);
            seen.push(((kind, reply.status), started.elapsed()));
            sleep(Duration::from_millis(if user < 6 { 100 } else { 1000 }));
        }
        seen
    };
    let mut times: BTreeMap<_, Vec<Duration>> = BTreeMap::new();
    scope(|threads| {
        let users: Vec<_> = (0..11).map(|number| threads.spawn(move || user(number))).collect();
        for minute in 1..=minutes {
            sleep(Duration::from_secs(60));
            app.log.lock().unwrap().clear();
            println!("minute {minute}: {:.0} MB", app.megabytes("VmRSS").unwrap_or_default());
        }
        users
            .into_iter()
            .flat_map(|user| user.join().unwrap())
            .for_each(|(key, took)| times.entry(key).or_default().push(took));
    });
    for ((kind, status), mut times) in times {
        times.sort();
        println!(
            "{kind:7} {status}: {:6} replies, median {:.1?}, 99% {:.1?}",
            times.len(),
            times[times.len() / 2],
            times[times.len() * 99 / 100]
        );
    }
}

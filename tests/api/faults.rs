//! `kill -9` on the service and on PostgreSQL, during writes and jobs. `KILL_ROUNDS=50` makes it the long trial.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use rand::{RngExt, SeedableRng};
use serde_json::json;

use crate::support::data::{day, flat_curves, random_surfaces};
use crate::support::{Client, Json, Reply, TestApp, cerne, eventually, scratch_folder, sql};

const SERIES: usize = 20;
const DAYS: usize = 200;

/// What the service said that it had done.
#[derive(Default)]
struct Acknowledged {
    /// The prefixes of their series.
    imports: Vec<String>,
    jobs: Vec<String>,
    /// The paths of what was withdrawn or reverted.
    gone: Vec<String>,
}

/// `None` if the request met a kill.
fn attempt(client: &Client, route: &str, media_type: &str, body: &str) -> Option<Reply> {
    let reply = client.try_send(route, media_type, body.as_bytes()).ok()?;
    assert!([200, 201, 202, 503].contains(&reply.status), "{route}: {}", reply.text);
    Some(reply).filter(|reply| reply.status != 503)
}

/// Stores one of the things that can be withdrawn, withdraws it, and gives its path.
fn store_and_withdraw(client: &Client, name: &str, kind: usize) -> Option<String> {
    let snapshot = format!("/portfolios/{name}/snapshots/{}", day(0));
    let (route, body, path) = match kind % 5 {
        0 => (format!("PUT {snapshot}"), json!({"positions": []}), snapshot),
        1 => (format!("PUT {snapshot}"), json!({"positions": []}), format!("/portfolios/{name}")),
        2 => {
            let set = json!({"scenarios": [{"id": "a", "shocks": {"USDBRL": [0.1]}}]});
            (format!("PUT /scenario-sets/{name}"), set, format!("/scenario-sets/{name}"))
        }
        3 => {
            let market = json!({"curves": {name: flat_curves(&[0.1])}});
            ("POST /market-data".into(), market, format!("/market-data/curves/{name}"))
        }
        _ => {
            let market = json!({"surfaces": {name: random_surfaces(1, 1)}});
            ("POST /market-data".into(), market, format!("/market-data/surfaces/{name}"))
        }
    };
    attempt(client, &route, "application/json", &body.to_string())?;
    attempt(client, &format!("DELETE {path}"), "", "").map(|_| path)
}

/// One import, which may be reverted, one job and one withdrawal. It stops at the first that meets a kill.
fn write_once(client: &Client, round: usize, turn: usize, done: &mut Acknowledged) -> Option<()> {
    let name = format!("R{round}T{turn}-");
    let header: String = (0..SERIES).map(|series| format!(",{name}{series}")).collect();
    let rows: String = (0..DAYS).map(|at| format!("{}{}\n", day(at), ",10.5".repeat(SERIES))).collect();
    let receipt = attempt(client, "POST /market-data/files", "text/csv", &format!("date{header}\n{rows}"))?.ok();
    if (round + turn) % 3 == 2 {
        // If the revert is not answered, the import must be there whole or not at all.
        attempt(client, &format!("POST /revisions/{}/revert", receipt["data_version"]), "", "")?;
        done.gone.push(format!("/market-data/series/{name}0"));
    } else {
        done.imports.push(name);
    }

    let asker =
        client.with_header("prefer", "respond-async").with_header("idempotency-key", &format!("{round}-{turn}"));
    let request = json!({"portfolio": "feeder", "method": "monte_carlo", "paths": 20_000});
    done.jobs.push(attempt(&asker, "POST /var", "application/json", &request.to_string())?.header("location").into());
    done.gone.push(store_and_withdraw(client, &format!("W{round}T{turn}"), round + turn)?);
    Some(())
}

#[test]
fn killing_the_service_or_the_database_loses_nothing_and_repeats_nothing() {
    let rounds = std::env::var("KILL_ROUNDS").map_or(4, |rounds| rounds.parse().unwrap());
    let (folder, mut random) = (scratch_folder(), rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1));
    let start = || TestApp::in_folder(folder.path(), &["demo"]);
    let mut app = start();
    let mut done = Acknowledged::default();
    // The jobs look through this fund to its master.
    let feeder = json!({"positions": [{"type": "fund_quota", "fund": "demo-equities", "notional": 1e6}]});
    app.put("/portfolios/feeder/snapshots/2002-09-02", &feeder).ok();
    assert_eq!(app.var(&json!({"portfolio": "feeder", "record": false}))["looked_through"], json!(["demo-equities"]));
    // One withdrawal comes before any kill, so that there is one to check however little each round gets done.
    done.gone.push(store_and_withdraw(&app, "W", 0).unwrap());
    for round in 0..rounds {
        let (client, is_over) = (app.client.clone(), Arc::new(AtomicBool::new(false)));
        let told = is_over.clone();
        let writer = std::thread::spawn(move || {
            let mut turns = (0..).take_while(|_| !told.load(Ordering::SeqCst));
            _ = turns.try_for_each(|turn| write_once(&client, round, turn, &mut done));
            done
        });
        std::thread::sleep(Duration::from_millis(random.random_range(100..400)));
        if round % 2 == 0 {
            app.process.kill().and_then(|()| app.process.wait()).unwrap();
            app = start();
        } else {
            kill_postgres(&std::fs::read_to_string(folder.path().join("postgres/postmaster.pid")).unwrap());
        }
        is_over.store(true, Ordering::SeqCst);
        done = writer.join().unwrap();
        eventually("the service is back", || (app.get("/runs?limit=1").status == 200).then_some(()));
    }

    let Acknowledged { imports, jobs, gone } = done;
    gone.iter().for_each(|path| assert_eq!(app.get(path).status, 404, "{path} is back"));
    let every = |path: &str, list: &str| {
        let (mut all, mut after) = (Vec::new(), String::new());
        loop {
            let page = app.get(&format!("{path}limit=1000&after={after}")).ok();
            all.extend_from_slice(page[list].items());
            let Some(next) = page["next"].as_str() else { return all };
            after = next.into();
        }
    };
    let mut stored = std::collections::BTreeMap::<String, usize>::new();
    for series in every("/market-data/series?prefix=R&", "series") {
        *stored.entry(series["symbol"].text().split_inclusive('-').next().unwrap().into()).or_default() +=
            series["count"].number() as usize;
    }
    assert!(!imports.is_empty() && imports.iter().all(|import| stored.contains_key(import)), "a write was lost");
    assert!(stored.values().all(|&points| points == SERIES * DAYS), "half an import is visible");
    let all_jobs: Vec<String> =
        every("/jobs?", "jobs").iter().map(|job| format!("/jobs/{}", job["id"].text())).collect();
    assert!(!jobs.is_empty() && jobs.iter().all(|job| all_jobs.contains(job)), "a job was lost");
    all_jobs.iter().for_each(|job| assert_eq!(app.finished(job)["status"], "succeeded", "{}", app.get(job).text));
    let keys = sql(
        String::from_utf8(cerne(&["database", "--data-dir"]).arg(folder.path()).output().unwrap().stdout)
            .unwrap()
            .trim(),
        "SELECT count(*)::text FROM cerne_demo.first_answers",
    );
    assert_eq!(keys, [all_jobs.len().to_string()], "a job and its key were not stored together");
    assert_eq!(every("/runs?portfolio=feeder&", "runs").len(), all_jobs.len());
    println!(
        "{rounds} rounds: {} imports, {} jobs and {} withdrawals or reverts acknowledged",
        imports.len(),
        jobs.len(),
        gone.len()
    );
}

/// The server that this test's service started, and its children, as a power cut would end them.
fn kill_postgres(pid_file: &str) {
    let server = pid_file.lines().next().unwrap();
    let children = std::fs::read_to_string(format!("/proc/{server}/task/{server}/children")).unwrap_or_default();
    for pid in [server].into_iter().chain(children.split_whitespace()) {
        _ = kill(Pid::from_raw(pid.parse().unwrap()), Signal::SIGKILL);
    }
}

//! `kill -9` on the service and on PostgreSQL, during imports and jobs. `KILL_ROUNDS=50` makes it the long trial.

use crate::support::{cerne, sql};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use rand::{RngExt, SeedableRng};
use serde_json::json;

use crate::support::data::day;
use crate::support::{Client, Json, TestApp, eventually, scratch_folder};

const SERIES: usize = 20;
const DAYS: usize = 200;

/// Imports and asks for jobs until something fails or the round is over. Gives the imports and the jobs that were acknowledged.
fn write_until_stopped(client: &Client, round: u64, is_over: &AtomicBool) -> (Vec<String>, Vec<String>) {
    let (mut imports, mut jobs, asker) = (Vec::new(), Vec::new(), client.with_header("prefer", "respond-async"));
    let request = json!({"portfolio": "demo-equities", "method": "monte_carlo", "paths": 20_000}).to_string();
    for turn in (0..).take_while(|_| !is_over.load(Ordering::SeqCst)) {
        let name = format!("R{round}T{turn}-");
        let header: String = (0..SERIES).map(|series| format!(",{name}{series}")).collect();
        let rows: String = (0..DAYS).map(|at| format!("{}{}\n", day(at), ",10.5".repeat(SERIES))).collect();
        let sent = client.try_send("POST /market-data/files", "text/csv", format!("date{header}\n{rows}").as_bytes());
        let Some(receipt) = sent
            .ok()
            .inspect(|reply| assert!([200, 503].contains(&reply.status), "{}", reply.text))
            .filter(|reply| reply.status == 200)
        else {
            break;
        };
        imports.push(name);
        // Whether or not a revert is answered, the import must be there whole or not at all.
        if turn % 3 == 2 {
            let version = serde_json::from_str::<serde_json::Value>(&receipt.text).unwrap()["data_version"].clone();
            imports.pop();
            _ = client.try_send(&format!("POST /revisions/{version}/revert"), "", b"");
        }
        let Some(job) = asker
            .with_header("idempotency-key", &format!("{round}-{turn}"))
            .try_send("POST /var", "application/json", request.as_bytes())
            .ok()
            .filter(|reply| reply.status == 202)
        else {
            break;
        };
        jobs.push(job.header("location").to_owned());
    }
    (imports, jobs)
}

#[test]
fn killing_the_service_or_the_database_loses_nothing_and_repeats_nothing() {
    let rounds = std::env::var("KILL_ROUNDS").map_or(4, |rounds| rounds.parse().unwrap());
    let (folder, mut random) = (scratch_folder(), rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1));
    let start = || TestApp::in_folder(folder.path(), &["demo"]);
    let (mut app, mut imports, mut jobs) = (start(), Vec::new(), Vec::new());
    for round in 0..rounds {
        let (client, is_over) = (app.client.clone(), Arc::new(AtomicBool::new(false)));
        let told = is_over.clone();
        let writer = std::thread::spawn(move || write_until_stopped(&client, round, &told));
        std::thread::sleep(Duration::from_millis(random.random_range(100..400)));
        if round % 2 == 0 {
            app.process.kill().and_then(|()| app.process.wait()).unwrap();
            app = start();
        } else {
            kill_postgres(&std::fs::read_to_string(folder.path().join("postgres/postmaster.pid")).unwrap());
        }
        is_over.store(true, Ordering::SeqCst);
        let (imported, asked) = writer.join().unwrap();
        imports.extend(imported);
        jobs.extend(asked);
        eventually("the service is back", || (app.get("/runs?limit=1").status == 200).then_some(()));
    }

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
    assert_eq!(every("/runs?portfolio=demo-equities&", "runs").len(), all_jobs.len());
    println!("{rounds} rounds: {} imports and {} jobs acknowledged, none lost or repeated", imports.len(), jobs.len());
}

/// The server that this test's service started, and its children, as a power cut would end them.
fn kill_postgres(pid_file: &str) {
    let server = pid_file.lines().next().unwrap();
    let children = std::fs::read_to_string(format!("/proc/{server}/task/{server}/children")).unwrap_or_default();
    for pid in [server].into_iter().chain(children.split_whitespace()) {
        _ = kill(Pid::from_raw(pid.parse().unwrap()), Signal::SIGKILL);
    }
}

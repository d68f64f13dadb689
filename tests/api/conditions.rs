//! Requests that race or are repeated: `If-Match`, `If-None-Match` and `Idempotency-Key`.

use serde_json::json;

use crate::support::data::series;
use crate::support::{Json, TestApp, sql};

#[test]
fn of_writers_that_read_the_same_copy_only_one_is_stored() {
    let app = TestApp::new();
    let resources = [
        ("/portfolios/f/snapshots/2024-04-01", (|size| json!({"positions": [], "net_assets": size})) as fn(u32) -> _),
        ("/scenario-sets/s", |size| json!({"scenarios": [{"shocks": {"A": [size]}}]})),
        ("/close-out-defaults", |size| json!({"symbols": {"A": {"daily_quantity": size}}})),
    ];
    let mut tag_of_another = "\"stale\"".to_owned();
    for (place, (path, body)) in resources.into_iter().enumerate() {
        let if_match = |tag: &str| app.with_header("if-match", tag);
        let if_absent = app.with_header("if-none-match", "*");
        if_match("*").put(path, &body(1)).refused(412, "precondition_failed", "If-Match");
        if_absent.put(path, &body(1)).ok();
        if_absent.put(path, &body(2)).refused(412, "precondition_failed", "exists already");
        assert_eq!(if_absent.get(path).status, 304);

        let tag = app.get(path).header("etag").to_owned();
        assert_eq!(
            [tag_of_another, format!("W/{tag}")].map(|tag| if_match(&tag).put(path, &body(2)).status),
            [412, 412]
        );
        // A write to anything else does not fail it.
        app.load(&json!({"series": {"A": series(&[1.0 + place as f64])}}));
        let mut statuses: Vec<u16> = std::thread::scope(|scope| {
            let writers: Vec<_> = (2..6)
                .map(|size| (if_match(&tag).alone(), size))
                .map(|(writer, size)| scope.spawn(move || writer.put(path, &body(size)).status))
                .collect();
            writers.into_iter().map(|writer| writer.join().unwrap()).collect()
        });
        statuses.sort_unstable();
        assert_eq!(statuses, [200, 412, 412, 412], "{path}");
        tag_of_another = app.get(path).header("etag").into();
    }
    app.with_header("if-match", "\"stale\"").call("DELETE /portfolios/f").refused(
        412,
        "precondition_failed",
        "If-Match",
    );
}

#[test]
fn a_repeated_post_gets_its_first_answer_and_makes_nothing_new() {
    let app = TestApp::new();
    let keyed = |key: &str| app.with_header("idempotency-key", key);
    let prices = json!({"series": {"A": series(&[10.0])}});
    let first = keyed("load").load(&prices);
    app.load(&json!({"series": {"A": series(&[20.0])}}));
    assert_eq!(keyed("load").load(&prices), first);
    assert_eq!(app.get("/market-data/series/A").ok()["values"], json!([20.0]));
    keyed("load").post("/market-data", &json!({"series": {"B": series(&[1.0])}})).refused(
        422,
        "invalid_request",
        "another request",
    );

    let request = json!({"positions": [{"symbol": "A", "quantity": 1}]});
    for (caller, id) in [(keyed("run"), "run_id"), (keyed("job").with_header("prefer", "respond-async"), "id")] {
        let ids: Vec<_> = std::thread::scope(|scope| {
            let senders: Vec<_> =
                (0..6).map(|_| scope.spawn(|| caller.alone().post("/valuation", &request).ok()[id].clone())).collect();
            senders.into_iter().map(|sender| sender.join().unwrap()).collect()
        });
        assert!(ids[0].is_string() && ids.iter().all(|id| *id == ids[0]), "{ids:?}");
    }
    let jobs = app.get("/jobs").ok()["jobs"].each("id");
    app.finished(&format!("/jobs/{}", jobs[0].text()));
    assert_eq!((jobs.items().len(), app.get("/runs").ok()["runs"].items().len()), (1, 2));

    // A refusal uses up no key, and one caller's keys are not another's.
    assert_eq!(keyed("fix").post("/valuation", &json!({})).status, 422);
    let own = keyed("fix").post("/valuation", &request).ok();
    let other = app.caller("other", "analyst", &[]).with_header("idempotency-key", "fix");
    assert_ne!(other.post("/valuation", &request).ok()["run_id"], own["run_id"]);
}

#[test]
fn a_repeated_upload_is_known_by_its_files_whatever_its_boundary() {
    let app = TestApp::new();
    let send = |boundary: &str, price: u32| {
        let part = format!("Content-Disposition: form-data; name=\"file\"\r\n\r\ndate,A\n2024-01-02,{price}");
        app.with_header("idempotency-key", "upload").send(
            "POST /market-data/files",
            &format!("multipart/form-data; boundary=\"{boundary}\""),
            format!("--{boundary}\r\n{part}\r\n--{boundary}--\r\n").as_bytes(),
        )
    };
    assert_eq!(send("first", 1).ok()["added"], 1);
    assert_eq!(send("another", 1).header("idempotent-replayed"), "true");
    send("first", 2).refused(422, "invalid_request", "another request");
}

#[test]
fn a_job_is_not_retried_while_it_runs_and_a_retry_runs_each_item_once() {
    let idle = TestApp::with(&["demo", "--jobs", "0"]);
    let job = idle.submit("/var", &json!({"portfolio": "demo-macro"}));
    idle.call(&format!("POST {job}/retry")).refused(409, "conflict", "still running");
    idle.call(&format!("DELETE {job}")).ok();
    idle.call(&format!("POST {job}/retry")).ok();
    // The queue now has the cancelled task as well as the new one.
    let working = TestApp::on(&idle.database, &["demo"]);
    assert_eq!(working.finished(&job)["status"], "succeeded");
    assert_eq!(sql(&idle.database, "SELECT attempts::text FROM cerne_demo.job_items"), ["1"]);
}

#[test]
fn leverage_and_replay_run_as_jobs() {
    let app = TestApp::demo();
    let later = app.with_header("prefer", "respond-async");
    let run_of = |route: &str| {
        app.get(&format!("/runs/{}", app.finished(later.call(route).header("location"))["run_id"].text())).ok()
    };
    let run = run_of("GET /portfolios/demo-macro/leverage");
    assert_eq!(run["result"]["rcf"], app.get("/portfolios/demo-macro/leverage").ok()["rcf"]);
    let replay = run_of(&format!("POST /runs/{}/replay", run["id"].text()));
    assert_eq!((&replay["kind"], &replay["result"]["identical"]), (&json!("replay"), &json!(true)));
}

//! The command as a process: its private database, its logs, and how it stops.

use std::io::{Read, Write};
use std::net::TcpStream;

use nix::sys::signal::Signal;
use serde_json::{Value, json};

use crate::support::data::series;
use crate::support::{Json, TestApp, cerne, eventually, scratch_folder};

#[test]
fn the_private_database_keeps_data_through_a_kill_and_apart_from_the_sample() {
    let scratch = scratch_folder();
    let folder = scratch.path();
    let mut own = TestApp::in_folder(folder, &["serve"]);
    own.load(&json!({"series": {"MINE": series(&[1.0])}}));
    let second = cerne(&["serve", "--listen", "127.0.0.1:0", "--data-dir"]).arg(folder).output().unwrap();
    assert!(!second.status.success() && String::from_utf8_lossy(&second.stderr).contains("another cerne is using"));
    own.process.kill().unwrap();
    own.process.wait().unwrap();

    let demo = TestApp::in_folder(folder, &["demo"]);
    demo.get("/market-data/series/MINE").refused(404, "not_found", "MINE");
    let curl = demo.greeting.split('\'').nth(3).unwrap();
    let repeated = demo.var(&serde_json::from_str(curl).unwrap());
    assert!(demo.greeting.contains(&format!("VaR R${:.2}", repeated["var"].number())), "{}", demo.greeting);
    drop(demo);
    assert!(!folder.join("postgres/postmaster.pid").exists());

    let own = TestApp::in_folder(folder, &["serve"]);
    assert_eq!(own.get("/market-data/series").ok()["series"].each("symbol"), json!(["MINE"]));
    drop(own);

    std::fs::write(folder.join("postgres/PG_VERSION"), "7\n").unwrap();
    let too_old = cerne(&["database", "--data-dir"]).arg(folder).output().unwrap();
    assert!(String::from_utf8_lossy(&too_old.stderr).contains("PostgreSQL 7, which made"));
}

#[test]
fn each_request_is_logged_as_json_under_its_id() {
    let app = TestApp::new();
    assert_eq!(app.with_header("x-request-id", "desk-42").get("/health/ready").header("x-request-id"), "desk-42");
    let made_up = app.get("/nowhere").header("x-request-id").to_owned();
    for (id, status) in [("desk-42", 200), (&made_up, 404)] {
        let line =
            eventually("it is logged", || app.log.lock().unwrap().iter().find(|line| line.contains(id)).cloned());
        let line: Value = serde_json::from_str(&line).unwrap();
        assert_eq!((&line["span"]["request_id"], &line["status"]), (&json!(id), &json!(status)));
    }
}

#[test]
fn a_request_in_flight_is_answered_before_the_service_stops() {
    let mut app = TestApp::new();
    let (address, body) = (app.url.trim_start_matches("http://").to_owned(), r#"{"positions": []}"#);
    let mut connection = TcpStream::connect(&address).unwrap();
    let head = "POST /var HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\nExpect: 100-continue\r\n";
    write!(connection, "{head}Content-Length: {}\r\n\r\n", body.len()).unwrap();
    connection.read_exact(&mut [0; "HTTP/1.1 100 Continue\r\n\r\n".len()]).unwrap();

    app.signal(Signal::SIGTERM);
    eventually("it stops listening", || TcpStream::connect(&address).err());
    connection.write_all(body.as_bytes()).unwrap();
    assert!(std::io::read_to_string(connection).unwrap().starts_with("HTTP/1.1 200"));
    assert!(app.process.wait().unwrap().success());
}

//! Runs the real binary on a real PostgreSQL and talks to it over HTTP. Tests share one cluster, with a database each.

#![allow(dead_code, reason = "each test and benchmark binary uses its own part")]

pub mod books;
pub mod data;
pub mod swelling;

use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock, Mutex};
use std::time::{Duration, Instant};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::{Map, Value};
use sqlx::{AssertSqlSafe, Connection, PgConnection, Row};
use ureq::http::{HeaderMap, Request};

pub const BINARY: &str = env!("CARGO_BIN_EXE_cerne");

/// The shell outlives this process just long enough to stop the cluster and remove it: its input closes when we exit.
static CLUSTER: LazyLock<(String, Child)> = LazyLock::new(|| {
    let script = r#""$0" database --data-dir "$1" & exec >/dev/null 2>&1; read -r _; kill $!; wait; rm -rf "$1""#;
    let mut shell = Command::new("sh");
    shell.args(["-c", script, BINARY]).arg(scratch_folder().keep()).stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut keeper = shell.spawn().unwrap();
    let url = BufReader::new(keeper.stdout.take().unwrap()).lines().next().expect("PostgreSQL did not start").unwrap();
    (url, keeper)
});

/// In `/tmp`, which PostgreSQL's user can reach even when the tests run as root.
pub fn scratch_folder() -> tempfile::TempDir {
    tempfile::Builder::new().prefix("cerne-test-").tempdir_in("/tmp").unwrap()
}

/// The project's files with this extension in a folder and below it, in order. There must be one.
#[track_caller]
pub fn files_under(folder: &str, extension: &str) -> Vec<PathBuf> {
    let mut files = Vec::new();
    let mut waiting = vec![Path::new(env!("CARGO_MANIFEST_DIR")).join(folder)];
    while let Some(path) = waiting.pop() {
        if path.is_dir() {
            waiting.extend(path.read_dir().unwrap().map(|entry| entry.unwrap().path()));
        } else if path.extension().is_some_and(|own| own == extension) {
            files.push(path);
        }
    }
    assert!(!files.is_empty(), "{folder} has no .{extension} file");
    files.sort();
    files
}

/// Runs SQL, and gives the first column of each row as text.
pub fn sql(url: &str, statements: &str) -> Vec<String> {
    tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap().block_on(async {
        let mut connection = PgConnection::connect(url).await.unwrap();
        let rows = sqlx::raw_sql(AssertSqlSafe(statements)).fetch_all(&mut connection).await.unwrap();
        rows.iter().map(|row| row.get_unchecked::<Option<String>, _>(0).unwrap_or_default()).collect()
    })
}

pub fn new_database() -> String {
    static NEXT: AtomicUsize = AtomicUsize::new(0);
    let name = format!("test_{}", NEXT.fetch_add(1, Ordering::Relaxed));
    sql(&CLUSTER.0, &format!("CREATE DATABASE {name}"));
    CLUSTER.0.replace("/postgres?", &format!("/{name}?"))
}

/// The binary, with none of the developer's own settings.
pub fn cerne(arguments: &[&str]) -> Command {
    let mut command = Command::new(BINARY);
    for (name, _) in std::env::vars().filter(|(name, _)| name.starts_with("CERNE_") && name != "CERNE_POSTGRES_BIN") {
        command.env_remove(name);
    }
    command.args(arguments).env_remove("DATABASE_URL").current_dir("/");
    command
}

pub fn eventually<T>(what: &str, mut attempt: impl FnMut() -> Option<T>) -> T {
    let started = Instant::now();
    loop {
        if let Some(found) = attempt() {
            return found;
        }
        assert!(started.elapsed() < Duration::from_secs(120), "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(20));
    }
}

pub struct TestApp {
    pub client: Client,
    pub database: String,
    /// What the service printed before it listened.
    pub greeting: String,
    pub log: Arc<Mutex<Vec<String>>>,
    pub process: Child,
}

impl TestApp {
    pub fn new() -> Self {
        Self::with(&["serve"])
    }

    pub fn demo() -> Self {
        Self::with(&["demo"])
    }

    pub fn with(arguments: &[&str]) -> Self {
        Self::on(&new_database(), arguments)
    }

    pub fn on(database: &str, arguments: &[&str]) -> Self {
        Self::start(cerne(arguments).env("DATABASE_URL", database), database)
    }

    /// With a private cluster in this folder.
    pub fn in_folder(folder: &Path, arguments: &[&str]) -> Self {
        Self::start(cerne(arguments).arg("--data-dir").arg(folder), "")
    }

    pub fn start(command: &mut Command, database: &str) -> Self {
        let command = command.env("CERNE_LISTEN", "127.0.0.1:0").stdout(Stdio::piped()).stderr(Stdio::piped());
        let (mut process, log) = (command.spawn().unwrap(), Arc::new(Mutex::new(Vec::new())));
        let (errors, shared) = (BufReader::new(process.stderr.take().unwrap()), log.clone());
        let reader = std::thread::spawn(move || {
            errors.lines().map_while(Result::ok).for_each(|line| shared.lock().unwrap().push(line))
        });
        let mut greeting = String::new();
        for line in BufReader::new(process.stdout.take().unwrap()).lines().map_while(Result::ok) {
            if let Some(rest) = line.strip_prefix("Cerne is listening on ") {
                let client = Client::new(rest.split(' ').next().unwrap());
                return Self { client, database: database.into(), greeting, log, process };
            }
            greeting += &(line + "\n");
        }
        reader.join().unwrap();
        panic!("the service ended with {}: {:?}", process.wait().unwrap(), log.lock().unwrap());
    }

    /// Runs `cerne keys` on this service's database, and gives what it printed.
    pub fn keys(&self, arguments: &[&str]) -> String {
        let output = cerne(&["keys"]).args(arguments).env("DATABASE_URL", &self.database).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    /// A client with a new key.
    pub fn caller(&self, name: &str, role: &str, portfolios: &[&str]) -> Client {
        let mut arguments = vec!["create", name, "--role", role];
        arguments.extend(portfolios.iter().flat_map(|portfolio| ["--portfolio", portfolio]));
        self.with_header("authorization", &format!("Bearer {}", self.keys(&arguments).strip_suffix('\n').unwrap()))
    }

    pub fn signal(&self, signal: Signal) {
        kill(Pid::from_raw(self.process.id() as i32), signal).unwrap();
    }

    /// A line of Linux's account of the process, such as `VmHWM` (peak memory), in megabytes.
    pub fn megabytes(&self, name: &str) -> Option<f64> {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.process.id())).ok()?;
        let line = status.lines().find(|line| line.starts_with(name))?;
        Some(line.split_whitespace().nth(1)?.parse::<f64>().ok()? / 1024.0)
    }
}

impl Drop for TestApp {
    fn drop(&mut self) {
        if self.process.try_wait().unwrap().is_none() {
            self.signal(Signal::SIGTERM);
            self.process.wait().unwrap();
        }
    }
}

impl std::ops::Deref for TestApp {
    type Target = Client;

    fn deref(&self) -> &Client {
        &self.client
    }
}

#[derive(Clone)]
pub struct Client {
    pub url: String,
    agent: ureq::Agent,
    headers: Vec<(String, String)>,
}

impl Client {
    fn new(url: &str) -> Self {
        let config = ureq::Agent::config_builder()
            .http_status_as_error(false)
            .proxy(None)
            .timeout_global(Some(Duration::from_secs(300)));
        Self { url: url.into(), agent: config.build().into(), headers: Vec::new() }
    }

    /// The same caller on connections of its own.
    pub fn alone(&self) -> Self {
        Self { headers: self.headers.clone(), ..Self::new(&self.url) }
    }

    pub fn with_header(&self, name: &str, value: &str) -> Self {
        let mut client = self.clone();
        client.headers.push((name.into(), value.into()));
        client
    }

    /// `route` is a method and a path, as in `POST /var`.
    pub fn try_send(&self, route: &str, content_type: &str, body: &[u8]) -> Result<Reply, ureq::Error> {
        let (method, path) = route.split_once(' ').unwrap();
        let request = Request::builder().method(method).uri(format!("{}{path}", self.url));
        let request = self.headers.iter().fold(request, |request, (name, value)| request.header(name, value));
        let mut response = match content_type {
            "" => self.agent.run(request.body(())?),
            _ => self.agent.run(request.header("content-type", content_type).body(body)?),
        }?;
        let text = String::from_utf8(response.body_mut().with_config().limit(1 << 30).read_to_vec()?).unwrap();
        Ok(Reply { status: response.status().as_u16(), headers: response.headers().clone(), text })
    }

    pub fn send(&self, route: &str, content_type: &str, body: &[u8]) -> Reply {
        self.try_send(route, content_type, body).unwrap()
    }

    pub fn call(&self, route: &str) -> Reply {
        self.send(route, "", b"")
    }

    pub fn get(&self, path: &str) -> Reply {
        self.call(&format!("GET {path}"))
    }

    pub fn post(&self, path: &str, body: &Value) -> Reply {
        self.send(&format!("POST {path}"), "application/json", body.to_string().as_bytes())
    }

    pub fn put(&self, path: &str, body: &Value) -> Reply {
        self.send(&format!("PUT {path}"), "application/json", body.to_string().as_bytes())
    }

    #[track_caller]
    pub fn var(&self, request: &Value) -> Value {
        self.post("/var", request).ok()
    }

    /// Sends a calculation as a job, and gives the job's path.
    #[track_caller]
    pub fn submit(&self, path: &str, body: &Value) -> String {
        let reply = self.with_header("prefer", "respond-async").post(path, body);
        assert_eq!(reply.status, 202, "{}", reply.text);
        reply.header("location").into()
    }

    /// Waits until a job is over.
    pub fn finished(&self, job: &str) -> Value {
        eventually("the job is over", || {
            Some(self.get(job).ok()).filter(|job| !["queued", "running"].contains(&job["status"].text()))
        })
    }

    #[track_caller]
    pub fn load(&self, market: &Value) -> Value {
        self.post("/market-data", market).ok()
    }
}

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    pub headers: HeaderMap,
    pub text: String,
}

impl Reply {
    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", |value| value.to_str().unwrap())
    }

    #[track_caller]
    pub fn ok(&self) -> Value {
        assert!((200..300).contains(&self.status), "status {}: {}", self.status, self.text);
        serde_json::from_str(&self.text).unwrap()
    }

    /// Asserts a problem with this code whose detail mentions something.
    #[track_caller]
    pub fn refused(&self, status: u16, code: &str, mentions: &str) -> Value {
        assert_eq!(
            (self.status, self.header("content-type")),
            (status, "application/problem+json"),
            "{:.600}",
            self.text
        );
        let problem: Value = serde_json::from_str(&self.text).unwrap();
        assert!(
            problem["code"] == code && problem["detail"].as_str().unwrap().contains(mentions),
            "wanted {code}, {mentions}: {problem}"
        );
        problem
    }
}

pub trait Json {
    fn number(&self) -> f64;
    fn numbers(&self) -> Vec<f64>;
    fn items(&self) -> &[Value];
    /// The items of a list that must not be empty, so that a loop over them checks something.
    fn some_items(&self) -> &[Value];
    /// The items of a list that must have this many, so that a `zip` with them drops nothing.
    fn exactly(&self, count: usize) -> &[Value];
    /// The fields of an object that must not be empty.
    fn some_fields(&self) -> &Map<String, Value>;
    fn text(&self) -> &str;
    /// One field of each item.
    fn each(&self, field: &str) -> Value;
    fn warns(&self, code: &str) -> bool;
    /// This object with the fields of another laid over it.
    fn and(&self, more: Value) -> Value;
}

impl Json for Value {
    #[track_caller]
    fn number(&self) -> f64 {
        let Some(number) = self.as_f64() else { panic!("{self} is not a number") };
        number
    }

    fn numbers(&self) -> Vec<f64> {
        self.items().iter().map(Json::number).collect()
    }

    #[track_caller]
    fn items(&self) -> &[Value] {
        self.as_array().expect("an array")
    }

    #[track_caller]
    fn some_items(&self) -> &[Value] {
        assert!(!self.items().is_empty(), "the list is empty");
        self.items()
    }

    #[track_caller]
    fn exactly(&self, count: usize) -> &[Value] {
        assert_eq!(self.items().len(), count, "the length of {:.600}", self.to_string());
        self.items()
    }

    #[track_caller]
    fn some_fields(&self) -> &Map<String, Value> {
        self.as_object().filter(|fields| !fields.is_empty()).expect("an object with fields")
    }

    #[track_caller]
    fn text(&self) -> &str {
        self.as_str().expect("a string")
    }

    fn each(&self, field: &str) -> Value {
        self.items().iter().map(|item| item[field].clone()).collect()
    }

    fn warns(&self, code: &str) -> bool {
        self["warnings"].items().iter().any(|warning| warning["code"] == code)
    }

    fn and(&self, more: Value) -> Value {
        let mut merged = self.clone();
        merged.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
        merged
    }
}

/// Asserts that a figure is within `tolerance` of what is expected.
#[track_caller]
pub fn assert_near(got: &Value, expected: f64, tolerance: f64) {
    assert!((got.number() - expected).abs() <= tolerance, "got {got}, expected {expected} ± {tolerance}");
}

/// Asserts that a figure agrees to nine digits.
#[track_caller]
pub fn assert_same(got: &Value, expected: f64) {
    assert_near(got, expected, 1e-9 * expected.abs().max(1.0));
}

/// Where a reply departs from a recorded one, by more than a relative tolerance. A field added since is no departure.
pub fn differences(recorded: &Value, reply: &Value, tolerance: f64) -> Vec<String> {
    let within = |key: &dyn std::fmt::Display, recorded: &Value, reply: &Value| {
        differences(recorded, reply, tolerance).into_iter().map(|found| format!("/{key}{found}")).collect::<Vec<_>>()
    };
    let is_near = |old: f64, new: f64| (old - new).abs() <= tolerance * old.abs().max(1.0);
    match (recorded, reply) {
        (Value::Object(fields), Value::Object(_)) => {
            fields.iter().flat_map(|(key, value)| within(key, value, &reply[key])).collect()
        }
        (Value::Array(old), Value::Array(new)) if old.len() == new.len() => {
            (0..old.len()).flat_map(|at| within(&at, &old[at], &new[at])).collect()
        }
        (Value::Number(_), Value::Number(_)) if is_near(recorded.number(), reply.number()) => Vec::new(),
        _ if recorded == reply => Vec::new(),
        _ => vec![format!(": was {:.300}, is {:.300}", recorded.to_string(), reply.to_string())],
    }
}

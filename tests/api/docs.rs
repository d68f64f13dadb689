//! The manual's `curl` examples run against the demo, and the replies shown beside them are true.

use std::path::Path;
use std::process::Command;

use serde_json::Value;

use crate::support::{BINARY, TestApp, scratch_folder};

/// Whether `shown` is `reply` with fields and trailing items left out and numbers rounded.
fn abridges(shown: &Value, reply: &Value) -> bool {
    match (shown, reply) {
        (Value::Object(shown), _) => {
            shown.iter().all(|(name, shown)| reply.get(name).is_some_and(|reply| abridges(shown, reply)))
        }
        (Value::Array(shown), Value::Array(reply)) => {
            shown.len() <= reply.len()
                && shown.is_empty() == reply.is_empty()
                && shown.iter().zip(reply).all(|(shown, reply)| abridges(shown, reply))
        }
        (Value::Number(shown), Value::Number(reply)) => {
            let decimals = shown.to_string().split_once('.').map_or(0, |(_, decimals)| decimals.len());
            (shown.as_f64().unwrap() - reply.as_f64().unwrap()).abs() <= 0.51 / 10f64.powi(decimals as i32)
        }
        _ => shown == reply,
    }
}

#[test]
fn the_examples_work_as_written() {
    let (app, root, scratch) = (TestApp::demo(), Path::new(env!("CARGO_MANIFEST_DIR")), scratch_folder());
    let mut pages: Vec<_> = root.join("docs").read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    pages.retain(|page| page.extension().is_some_and(|extension| extension == "md"));
    pages.sort();
    let (mut ran, mut faults) = (0, Vec::new());
    for page in [root.join("README.md")].into_iter().chain(pages) {
        let text = std::fs::read_to_string(&page).unwrap();
        let blocks: Vec<&str> = text.split("```").skip(1).step_by(2).chain([""]).collect();
        for [block, next] in blocks.array_windows() {
            let Some(script) = block.strip_prefix("sh\n").filter(|script| script.contains("localhost:8080")) else {
                continue;
            };
            let strict = "set -e; curl() { echo; command curl -sS --fail-with-body --noproxy '*' \"$@\"; }\n";
            let script =
                format!("{strict}cerne() {{ '{BINARY}' \"$@\"; }}\n{}", script.replace("localhost:8080", &app.url));
            let output = Command::new("sh").args(["-c", &script]).current_dir(&scratch).output().unwrap();
            let printed = String::from_utf8_lossy(&output.stdout);
            let reply = printed.lines().next_back().unwrap_or_default();
            let is_true =
                |shown| abridges(&serde_json::from_str(shown).unwrap(), &serde_json::from_str(reply).unwrap());
            if !(output.status.success() && next.strip_prefix("json\n").is_none_or(is_true)) {
                faults.push(format!("{}: {block}gave {reply:.3000}", page.display()));
            }
            ran += 1;
        }
    }
    assert!(ran > 3 && faults.is_empty(), "{}", faults.join("\n\n"));
}

//! The manual's `curl` examples run against the demo, and the replies shown beside them are true.

use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

use crate::support::{BINARY, TestApp, files_under, scratch_folder};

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

/// The README first, then its translations and the manual.
fn pages() -> Vec<PathBuf> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let mut pages: Vec<_> = root.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    pages.retain(|page| page.file_name().unwrap().to_string_lossy().starts_with("README"));
    assert!(!pages.is_empty());
    pages.sort_by_key(|page| (!page.ends_with("README.md"), page.clone()));
    pages.extend(files_under("docs", "md"));
    pages
}

#[derive(Debug, Default, PartialEq)]
struct Examples {
    calls: usize,
    replies: usize,
}

impl Examples {
    /// This count goes by lines and not by blocks, so it sees an example whose block is mislabelled or left open.
    fn written_in(page: &str) -> Self {
        let commands = page.split(['\n', '|', '&', ';', '(', '$', '>']);
        let calls = commands.filter(|command| command.trim_start().starts_with("curl ")).count();
        let lines: Vec<&str> = page.lines().map(|line| line.trim_start_matches([' ', '>'])).collect();
        let opens_reply = |[before, line]: &&[&str; 2]| {
            // A call with a quote still open goes on in the next line.
            let is_whole_call = before.starts_with("curl ") && before.matches('\'').count().is_multiple_of(2);
            line.to_lowercase().starts_with("```json") || (is_whole_call && line.starts_with('{'))
        };
        Self { calls, replies: lines.array_windows().filter(opens_reply).count() }
    }
}

/// A block's script, and the reply that is shown for it. A reply is the next block if that is `json`. A block with
/// no label may hold one call and its refusal, which can end in `, ...}`.
fn example<'a>(block: &'a str, next: &str) -> Option<(&'a str, Option<String>)> {
    if block.starts_with("\ncurl ") {
        let (call, shown) = block.trim().split_once('\n').filter(|(_, shown)| shown.starts_with('{'))?;
        return Some((call, Some(shown.replace(", ...}", "}"))));
    }
    Some((block.strip_prefix("sh\n")?, next.strip_prefix("json\n").map(String::from)))
}

#[test]
fn the_examples_work_as_written() {
    const CALL: &str = "-- a call --";
    let app = TestApp::demo();
    let scratch = scratch_folder();
    let mut faults = Vec::new();
    let mut calls = 0;
    for page in pages() {
        let text = std::fs::read_to_string(&page).unwrap();
        let blocks: Vec<&str> = text.split("```").skip(1).step_by(2).chain([""]).collect();
        let mut checked = Examples::default();
        for [block, next] in blocks.array_windows() {
            let Some((script, shown)) = example(block, next).filter(|(script, _)| script.contains("localhost:8080"))
            else {
                continue;
            };
            let on_refusal = if block.starts_with("sh\n") { "--fail-with-body" } else { "" };
            let curl =
                format!("curl() {{ echo '{CALL}' >&2; echo; command curl -sS {on_refusal} --noproxy '*' \"$@\"; }}");
            let script = format!(
                "set -e; {curl}\ncerne() {{ '{BINARY}' \"$@\"; }}\n{}",
                script.replace("localhost:8080", &app.url)
            );
            let output = Command::new("sh").args(["-c", &script]).current_dir(&scratch).output().unwrap();
            let printed = String::from_utf8_lossy(&output.stdout);
            let reply = printed.lines().next_back().unwrap_or_default();
            let is_true =
                |shown| abridges(&serde_json::from_str(shown).unwrap(), &serde_json::from_str(reply).unwrap());
            if !(output.status.success() && shown.as_deref().is_none_or(is_true)) {
                faults.push(format!("{}: {block}gave {reply:.3000}", page.display()));
            }
            checked.calls += String::from_utf8_lossy(&output.stderr).matches(CALL).count();
            checked.replies += usize::from(shown.is_some());
        }
        let written = Examples::written_in(&text);
        if checked != written {
            faults.push(format!(
                "{} has {written:?}, but {checked:?} were checked; put each call to localhost:8080 in an `sh` block, \
                 and its reply in a `json` block after it",
                page.display()
            ));
        }
        calls += checked.calls;
    }
    assert!(faults.is_empty(), "{}", faults.join("\n\n"));
    assert!(calls > 0);
}

#[test]
fn an_example_is_counted_however_its_block_is_written() {
    let page = "Use `curl` or curl 7.82.\n```bash\n$ curl a\nprintf b | curl c\n```\n  ```JSON\n{}\n  ```\n    curl d\n    {}\n";
    assert_eq!(Examples::written_in(page), Examples { calls: 3, replies: 2 });
}

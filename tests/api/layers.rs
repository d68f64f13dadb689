//! The source imports one way. These tests read it, and start no service.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

/// Top first: a module may import only from its own layer and those after it.
const SERVICE_LAYERS: &[&str] =
    &["cli", "api", "service", "service::calculations", "service::data", "service::runtime", "report", "store"];
const ENGINE_LAYERS: &[&str] = &["risk", "instruments", "securities", "market", "math", "message"];

/// The paths that each module of a crate names within that crate.
type Imports = BTreeMap<String, BTreeSet<String>>;

fn read_crate(source: &str) -> Imports {
    let mut imports = Imports::new();
    read_folder(&Path::new(env!("CARGO_MANIFEST_DIR")).join(source), &[], &mut imports);
    assert!(imports.values().any(|paths| !paths.is_empty()), "no import was found in {source}");
    imports
}

fn read_folder(folder: &Path, parent: &[&str], imports: &mut Imports) {
    for entry in folder.read_dir().unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap();
        let mut module = parent.to_vec();
        if name != "mod" {
            module.push(name);
        }
        // A crate's root stands above every layer, and tests may use any.
        if ["lib", "main", "tests"].contains(&name) {
            continue;
        }
        if path.is_dir() {
            read_folder(&path, &module, imports);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            imports.insert(module.join("::"), paths_in(&fs::read_to_string(&path).unwrap(), &module));
        }
    }
}

/// Every path from `crate`, `super` or `self` in a module's code, written from the crate's root.
fn paths_in(source: &str, module: &[&str]) -> BTreeSet<String> {
    let before_tests = source.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let lines: Vec<&str> = before_tests.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
    let code = lines.join(" ").replace("pub(in crate::", "pub(in ");

    let is_in_path = |letter: char| letter.is_alphanumeric() || letter == '_' || letter == ':';
    let mut paths = BTreeSet::new();
    for root in ["crate::", "super::", "self::"] {
        for (start, _) in code.match_indices(root) {
            if code[..start].ends_with(is_in_path) {
                continue;
            }
            let rest = &code[start..];
            let (path, after) = rest.split_at(rest.find(|letter| !is_in_path(letter)).unwrap_or(rest.len()));
            match after.strip_prefix('{') {
                Some(group) => {
                    for item in group.split('}').next().unwrap().split(',') {
                        paths.insert(from_root(&format!("{path}{}", item.trim()), module));
                    }
                }
                None => _ = paths.insert(from_root(path, module)),
            }
        }
    }
    paths
}

fn from_root(path: &str, module: &[&str]) -> String {
    let mut segments = module.to_vec();
    for segment in path.split("::") {
        match segment {
            "crate" => segments.clear(),
            "super" => _ = segments.pop(),
            "self" | "" => {}
            name => segments.push(name),
        }
    }
    segments.join("::")
}

fn is_within(path: &str, module: &str) -> bool {
    path.strip_prefix(module).is_some_and(|rest| rest.is_empty() || rest.starts_with("::"))
}

/// Counting from the top. The files beside a crate's root, such as its error type, share the lowest layer.
fn depth(path: &str, layers: &[&str]) -> usize {
    layers.iter().rposition(|layer| is_within(path, layer)).unwrap_or(layers.len() - 1)
}

fn upward_imports(imports: &Imports, layers: &[&str]) -> Vec<String> {
    let mut faults = Vec::new();
    for (module, paths) in imports {
        if module.contains("::") && !layers.iter().any(|layer| is_within(module, layer)) {
            faults.push(format!("{module} is in a folder that has no layer"));
        }
        for path in paths {
            if depth(path, layers) < depth(module, layers) {
                faults.push(format!("{module} imports {path}"));
            }
        }
    }
    faults
}

/// The modules that are on an import circle, or that import one.
fn modules_in_circles(imports: &Imports) -> Vec<&str> {
    let file_of =
        |path: &str| imports.keys().filter(|module| is_within(path, module)).max_by_key(|module| module.len());
    let mut left: BTreeSet<&String> = imports.keys().collect();
    loop {
        let imports_none_left = |module: &String| {
            imports[module].iter().filter_map(|path| file_of(path)).all(|file| file == module || !left.contains(file))
        };
        let Some(lowest) = left.iter().copied().find(|module| imports_none_left(module)) else { break };
        left.remove(lowest);
    }
    left.into_iter().map(String::as_str).collect()
}

#[test]
fn no_folder_or_room_imports_one_above_it() {
    for (source, layers) in [("src", SERVICE_LAYERS), ("crates/engine/src", ENGINE_LAYERS)] {
        let faults = upward_imports(&read_crate(source), layers);
        assert!(faults.is_empty(), "in {source}:\n{}", faults.join("\n"));
    }
}

/// The list of kinds imports every kind, so this also keeps each kind from importing the list.
#[test]
fn the_files_of_the_service_make_no_circle() {
    let mut imports = read_crate("src");
    imports.retain(|module, _| is_within(module, "service"));
    assert!(imports["service::calculations::kinds"].contains("service::calculations::var::VarRequest"));
    assert_eq!(modules_in_circles(&imports), Vec::<&str>::new());
}

#[test]
fn an_upward_import_and_a_circle_are_both_seen() {
    let files = [
        ("service::data::files", "use crate::service::runtime::{\n    cache,\n    wait,\n};"),
        ("service::runtime::cache", "fn read() { super::super::data::files::read() }"),
        ("service::runtime::page", "// crate::api\npub(in crate::service) fn cut() {}"),
    ];
    let mut imports = Imports::new();
    for (module, source) in files {
        imports.insert(module.into(), paths_in(source, &module.split("::").collect::<Vec<_>>()));
    }
    assert_eq!(
        upward_imports(&imports, SERVICE_LAYERS),
        ["service::runtime::cache imports service::data::files::read"]
    );
    assert_eq!(modules_in_circles(&imports), ["service::data::files", "service::runtime::cache"]);
}

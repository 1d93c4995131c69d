//! Keeps the source in layers: each part imports only those before it.

#![cfg(unix)]

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

const CRATE: &str =
    "limits problem http body config pattern foreign secrets engine import load simulate filter cli fuzz";
const ENGINE: &str = "message expression matcher action rules response decision decide";

fn sources(path: &Path) -> Vec<PathBuf> {
    match std::fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| sources(&entry.unwrap().path())).collect(),
        Err(_) => path.extension().filter(|it| *it == "rs").map(|_| path.to_owned()).into_iter().collect(),
    }
}

/// For each file or folder in `src/FOLDER`, those beside it that it names. Tests may reach further.
fn imports(folder: &str) -> BTreeMap<String, BTreeSet<String>> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src").join(folder);
    let absolute: String =
        ["crate"].into_iter().chain(folder.split_terminator('/')).flat_map(|it| [it, "::"]).collect();
    let mut imports: BTreeMap<String, BTreeSet<String>> = BTreeMap::new();
    for file in sources(&root) {
        let module = file.strip_prefix(&root).unwrap().with_extension("");
        let steps: Vec<&str> = module.iter().map(|it| it.to_str().unwrap()).filter(|it| *it != "mod").collect();
        let Some(part) = steps.first().filter(|it| !matches!(**it, "lib" | "main")) else { continue };
        let text = std::fs::read_to_string(&file).unwrap();
        let code = text.split("#[cfg(test)]\nmod tests").next().unwrap();
        let starts = [absolute.clone(), format!(" {}", "super::".repeat(steps.len()))];
        let named = starts.iter().flat_map(|start| code.split(start.as_str()).skip(1)).flat_map(first_names);
        let others = named.filter(|name| name != part);
        imports.entry((*part).into()).or_default().extend(others.map(str::to_owned));
    }
    imports
}

/// `a` for `a::b`, and `a` and `b` for `{a, b::c}`.
fn first_names(path: &str) -> Vec<&str> {
    let paths = path.strip_prefix('{').map_or(vec![path], |list| list.split('}').next().unwrap().split(',').collect());
    paths.into_iter().filter_map(|it| it.trim().split(|c: char| !c.is_alphanumeric() && c != '_').next()).collect()
}

#[test]
fn each_layer_imports_only_those_before_it() {
    for (folder, order) in [("", CRATE), ("engine", ENGINE)] {
        let (order, imports) = (order.split(' ').collect::<Vec<_>>(), imports(folder));
        assert_eq!(imports.keys().map(String::as_str).collect::<BTreeSet<_>>(), order.iter().copied().collect());
        assert!(imports.values().filter(|names| !names.is_empty()).count() > order.len() / 2);
        for (position, layer) in order.iter().enumerate() {
            let later: Vec<_> = order[position..].iter().filter(|other| imports[*layer].contains(**other)).collect();
            assert!(later.is_empty(), "src/{folder}: {layer} imports {later:?}");
        }
    }
}

#[test]
fn the_parts_of_the_command_and_of_an_importer_form_no_circle() {
    for folder in [
        "cli",
        "cli/deploy",
        "cli/lists",
        "cli/lints",
        "cli/replay",
        "import/gateway_api",
        "import/ingress_nginx",
        "import/oci",
        "import/tyk",
        "import/zowe",
    ] {
        let mut left = imports(folder);
        let is_free = |left: &BTreeMap<String, BTreeSet<String>>, part: &String| {
            left[part].iter().all(|other| !left.contains_key(other))
        };
        while let Some(free) = left.keys().find(|part| is_free(&left, part)).cloned() {
            left.remove(&free);
        }
        assert!(left.is_empty(), "src/{folder} has a circle among {:?}", left.keys());
    }
}

//! The source keeps to what `docs/architecture.md` says of it.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

/// The folders that know nothing of the service or the command line.
const ALGORITHMS: [&str; 4] = ["graph", "extmem", "connectivity", "analysis"];

struct SourceFile {
    path: PathBuf,
    /// Its folder within `src`.
    folder: String,
    /// Its lines before any module of tests, without comments.
    code: Vec<String>,
}

/// The files in the folders of `src`, without those of tests.
fn source_files() -> Vec<SourceFile> {
    let mut files = Vec::new();
    let mut waiting = vec![PathBuf::from("src")];
    while let Some(path) = waiting.pop() {
        let stem = path.file_stem().unwrap().to_str().unwrap();
        if ["tests", "testing", "oracle"].contains(&stem) {
            continue;
        }
        if path.is_dir() {
            waiting.extend(fs::read_dir(&path).unwrap().map(|entry| entry.unwrap().path()));
        } else if path.extension().is_some_and(|it| it == "rs") && path.components().count() > 2 {
            let text = fs::read_to_string(&path).unwrap();
            let lines = text.lines().map(str::trim).take_while(|&line| line != "mod tests {");
            let code = lines.filter(|line| !line.starts_with("//")).map(str::to_owned).collect();
            let folder = path.iter().nth(1).unwrap().to_str().unwrap().to_owned();
            files.push(SourceFile { path, folder, code });
        }
    }
    assert!(files.len() > 100);
    files
}

fn first_word(text: &str) -> &str {
    text.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap()
}

#[test]
fn each_folder_uses_only_those_above_it_in_the_table() {
    let page = fs::read_to_string("docs/architecture.md").unwrap();
    let rows = page.lines().skip_while(|line| !line.starts_with("| Folder")).skip(2);
    let order: Vec<&str> =
        rows.map_while(|row| Some(first_word(row.strip_prefix("| `")?))).collect();
    for SourceFile { path, folder, code } in source_files() {
        let own =
            order.iter().position(|&name| name == folder).expect("a folder is not in the table");
        for used in code.iter().flat_map(|line| line.split("crate::").skip(1)).map(first_word) {
            assert!(!order[own + 1..].contains(&used), "{} uses {used}", path.display());
        }
    }
}

#[test]
fn the_algorithms_know_no_flag_and_no_crate_of_the_service() {
    for file in source_files().iter().filter(|file| ALGORITHMS.contains(&file.folder.as_str())) {
        for word in ["utoipa", "clap::", "tokio", "rdkafka", "axum", " --"] {
            let found = file.code.iter().find(|line| line.contains(word));
            assert_eq!(found, None, "in {}", file.path.display());
        }
    }
}

#[test]
fn no_two_types_share_a_name() {
    let files = source_files();
    let mut homes: BTreeMap<&str, Vec<&Path>> = BTreeMap::new();
    for file in &files {
        for line in &file.code {
            let item = line.strip_prefix("pub").and_then(|rest| Some(rest.split_once(' ')?.1));
            if let Some(("struct" | "enum" | "trait", rest)) = item.unwrap_or(line).split_once(' ')
            {
                homes.entry(first_word(rest)).or_default().push(&file.path);
            }
        }
    }
    assert!(homes.contains_key("View"));
    homes.retain(|_, paths| paths.len() > 1);
    assert!(homes.is_empty(), "{homes:#?}");
}

//! The order of the layers in `src`.

use std::path::{Path, PathBuf};

/// Each layer, and those that it may import.
const LAYERS: [(&str, &[&str]); 7] = [
    ("assembly", &[]),
    ("rewrite", &["assembly"]),
    ("portable", &["assembly", "rewrite"]),
    ("tessellator", &["assembly", "portable"]),
    ("spirv", &["assembly"]),
    ("vulkan", &["assembly", "spirv"]),
    (
        "front",
        &["assembly", "portable", "tessellator", "spirv", "vulkan"],
    ),
];

fn files(path: PathBuf) -> Vec<PathBuf> {
    match path.read_dir() {
        Ok(entries) => entries
            .flat_map(|entry| files(entry.unwrap().path()))
            .collect(),
        Err(_) => vec![path],
    }
}

#[test]
fn each_layer_imports_those_above_it_by_their_paths_and_nothing_outside_the_package() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    for (layer, above) in LAYERS {
        for file in files(source.join(layer)) {
            let text = std::fs::read_to_string(&file).unwrap();
            for line in text
                .lines()
                .filter(|line| !line.trim_start().starts_with("//"))
            {
                let is_allowed = |path: &str| {
                    above
                        .iter()
                        .chain([&layer])
                        .any(|name| path.starts_with(&format!("{name}::")))
                };
                assert!(
                    line.split("crate::").skip(1).all(is_allowed) && !line.contains("examples/"),
                    "{}: {line}",
                    file.display()
                );
            }
        }
    }
}

/// The words of each of a file's `use` declarations.
fn imports(file: &Path) -> Vec<Vec<String>> {
    let text = std::fs::read_to_string(file).unwrap();
    let code = text.split("#[cfg(test)]").next().unwrap();
    let code: Vec<&str> = code
        .lines()
        .map(|line| line.split("//").next().unwrap())
        .collect();
    let mut found = Vec::new();
    for statement in code.join(" ").split(';') {
        if let Some((_, path)) = statement.split_once(" use ") {
            let words = path.split(|next: char| !next.is_alphanumeric() && next != '_');
            found.push(
                words
                    .filter(|word| !word.is_empty())
                    .map(str::to_owned)
                    .collect(),
            );
        }
    }
    found
}

/// What a file takes from `super` is traced to the file that declares it, however it is re-exported.
#[test]
fn no_files_import_each_other() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let mut edges: Vec<(PathBuf, PathBuf)> = Vec::new();
    for (layer, _) in LAYERS {
        let mut all = files(source.join(layer));
        all.retain(|file| !file.ends_with("mod.rs"));
        let texts: Vec<String> = all
            .iter()
            .map(|file| std::fs::read_to_string(file).unwrap())
            .collect();
        let declares = |text: &str, name: &str| {
            let mut lines = text.lines().filter(|line| line.starts_with("pub"));
            lines.any(|line| {
                let words: Vec<&str> = line
                    .split(|next: char| !next.is_alphanumeric() && next != '_')
                    .collect();
                let kinds = ["struct", "enum", "trait", "fn", "const", "type"];
                words
                    .windows(2)
                    .any(|pair| kinds.contains(&pair[0]) && pair[1] == name)
            })
        };
        for file in &all {
            for words in imports(file).iter().filter(|words| words[0] == "super") {
                let above = words.iter().take_while(|word| *word == "super").count();
                let folder = file.ancestors().nth(above).unwrap();
                let is_path = [
                    folder.join(&words[above]),
                    folder.join(format!("{}.rs", words[above])),
                ]
                .into_iter()
                .find(|path| {
                    path.exists()
                        && words[above + 1..]
                            .iter()
                            .all(|word| !folder.join(format!("{word}.rs")).exists())
                });
                let within = is_path.unwrap_or(folder.to_owned());
                for (other, text) in all.iter().zip(&texts).filter(|(other, _)| *other != file) {
                    let is_taken = |word: &String| {
                        *other == folder.join(format!("{word}.rs"))
                            || (other.starts_with(&within) && declares(text, word))
                    };
                    if words.iter().any(is_taken) {
                        edges.push((file.clone(), other.clone()));
                    }
                }
            }
        }
    }
    assert!(edges.len() > 100);
    // What is left when all that imports nothing, or is imported by nothing, has gone is a circle.
    loop {
        let before = edges.clone();
        edges.retain(|(from, to)| {
            before.iter().any(|edge| edge.0 == *to) && before.iter().any(|edge| edge.1 == *from)
        });
        if edges.len() == before.len() {
            break;
        }
    }
    assert!(edges.is_empty(), "{edges:#?}");
}

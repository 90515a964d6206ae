//! The order of the layers in `src`.

use std::path::{Path, PathBuf};

/// Each layer, and those that it may import.
const LAYERS: [(&str, &[&str]); 6] = [
    ("assembly", &[]),
    ("rewrite", &["assembly"]),
    ("portable", &["assembly", "rewrite"]),
    ("spirv", &["assembly"]),
    ("vulkan", &["assembly", "spirv"]),
    ("front", &["assembly", "portable", "spirv", "vulkan"]),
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

//! The links of the README and the manual, in the repository and in rustdoc.

use std::collections::BTreeSet;
use std::fs::read_to_string;
use std::path::{Path, PathBuf};

fn pages() -> Vec<PathBuf> {
    let docs = Path::new("docs").read_dir().unwrap();
    let docs = docs.map(|entry| entry.unwrap().path());
    docs.filter(|path| path.extension().unwrap() == "md")
        .chain(["README.md".into()])
        .collect()
}

/// A page without its code, where brackets mean something else.
fn prose(page: &Path) -> String {
    let text = read_to_string(page).unwrap();
    let unfenced: String = text.split("```").step_by(2).collect();
    unfenced.split('`').step_by(2).collect()
}

/// The labels that a text defines, and their targets.
fn definitions(text: &str) -> impl Iterator<Item = (&str, &str)> {
    text.lines()
        .filter_map(|line| line.strip_prefix('[')?.split_once("]: "))
}

fn has_heading(page: &Path, anchor: &str) -> bool {
    let text = read_to_string(page).unwrap();
    let mut headings = text.lines().filter(|line| line.starts_with('#'));
    headings.any(|heading| {
        let kept = heading.replace(
            |next: char| !next.is_alphanumeric() && !" -_".contains(next),
            "",
        );
        kept.trim().to_lowercase().replace(' ', "-") == anchor
    })
}

#[test]
fn every_link_leads_to_a_file_and_a_heading_and_has_a_target_in_rustdoc() {
    let (mut labels, modules) = (BTreeSet::new(), include_str!("../src/manual/mod.rs"));
    for page in pages() {
        let (text, name) = (prose(&page), page.file_stem().unwrap().to_str().unwrap());
        assert!(
            name == "README" || modules.contains(&name.replace('-', "_")),
            "{name}"
        );
        let targets = |opening: &'static str, closing: char| {
            let rests = text.split(opening).skip(1);
            rests.map(move |rest| rest.split(closing).next().unwrap())
        };
        for target in targets("](", ')') {
            let is_within = |anchor| has_heading(&page, anchor);
            assert!(
                target.starts_with("https://") || target.strip_prefix('#').is_some_and(is_within),
                "{page:?}: link to {target} by reference, and define it in src/manual/links.md too"
            );
        }
        assert_eq!(
            BTreeSet::from_iter(targets("][", ']')),
            BTreeSet::from_iter(definitions(&text).map(|(label, _)| label)),
            "{page:?}"
        );
        for (label, target) in definitions(&text) {
            let (file, anchor) = target.split_once('#').unwrap_or((target, ""));
            let file = page.with_file_name(file);
            assert!(
                file.exists() && (anchor.is_empty() || has_heading(&file, anchor)),
                "{page:?}: {target}"
            );
            assert!(target.ends_with(label), "{page:?}: {label}");
            labels.insert(label.to_owned());
        }
    }
    let in_rustdoc = definitions(include_str!("../src/manual/links.md"));
    assert_eq!(
        labels,
        in_rustdoc.map(|(label, _)| label.to_owned()).collect()
    );
}

//! The order of the layers in `src`, and which file depends on which, there and in the Bevy package.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::{Path, PathBuf};

use syn::visit::Visit;

/// Each layer, and those that it may import.
const LAYERS: [(&str, &[&str]); 7] = [
    ("assembly", &[]),
    ("rewrite", &["assembly"]),
    ("portable", &["assembly", "rewrite"]),
    ("tessellator", &["assembly", "portable"]),
    ("spirv", &["assembly"]),
    ("vulkan", &["assembly", "spirv"]),
    (
        "api",
        &[
            "assembly",
            "rewrite",
            "portable",
            "tessellator",
            "spirv",
            "vulkan",
        ],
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

/// One file of a crate, without its tests.
#[derive(Default)]
struct Module {
    file: PathBuf,
    parent: Option<usize>,
    children: HashMap<String, usize>,
    declared: HashSet<String>,
    /// For each name that a `use` brings in, its path. That of a glob is under `*`.
    imports: Vec<(String, Vec<String>)>,
    /// The paths in its code, and the words in its macros.
    paths: Vec<Vec<String>>,
    /// The types that it gives methods of their own.
    implemented: Vec<String>,
}

fn words(path: &syn::Path) -> Vec<String> {
    path.segments
        .iter()
        .map(|segment| segment.ident.to_string())
        .collect()
}

fn attribute(attributes: &[syn::Attribute], name: &str) -> Option<String> {
    match &attributes
        .iter()
        .find(|one| one.path().is_ident(name))?
        .meta
    {
        syn::Meta::List(list) => Some(list.tokens.to_string()),
        syn::Meta::NameValue(syn::MetaNameValue {
            value:
                syn::Expr::Lit(syn::ExprLit {
                    lit: syn::Lit::Str(text),
                    ..
                }),
            ..
        }) => Some(text.value()),
        _ => None,
    }
}

fn is_for_tests(attributes: &[syn::Attribute]) -> bool {
    attribute(attributes, "cfg").is_some_and(|condition| {
        ["test", "doc", "all (test"]
            .iter()
            .any(|start| condition.starts_with(start))
    })
}

impl Module {
    fn import(&mut self, mut path: Vec<String>, tree: &syn::UseTree) {
        let (name, last) = match tree {
            syn::UseTree::Path(more) => {
                path.push(more.ident.to_string());
                return self.import(path, &more.tree);
            }
            syn::UseTree::Group(group) => {
                return group
                    .items
                    .iter()
                    .for_each(|tree| self.import(path.clone(), tree));
            }
            syn::UseTree::Name(last) => (last.ident.to_string(), last.ident.to_string()),
            syn::UseTree::Rename(last) => (last.rename.to_string(), last.ident.to_string()),
            syn::UseTree::Glob(_) => ("*".to_owned(), "self".to_owned()),
        };
        path.extend((last != "self").then_some(last));
        let name = if name == "self" {
            path.last().unwrap().clone()
        } else {
            name
        };
        // A trait may be imported for its methods alone. Only a parent imports for others.
        if self.children.is_empty() {
            self.paths.push(path.clone());
        }
        self.imports.push((name, path));
    }
}

impl Visit<'_> for Module {
    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        if !is_for_tests(&item.attrs) && item.leading_colon.is_none() {
            self.import(Vec::new(), &item.tree);
        }
    }

    fn visit_item_mod(&mut self, item: &syn::ItemMod) {
        if !is_for_tests(&item.attrs) {
            syn::visit::visit_item_mod(self, item);
        }
    }

    fn visit_item_impl(&mut self, item: &syn::ItemImpl) {
        if let (None, syn::Type::Path(ty)) = (&item.trait_, &*item.self_ty) {
            self.implemented.extend(words(&ty.path).pop());
        }
        syn::visit::visit_item_impl(self, item);
    }

    fn visit_visibility(&mut self, _: &syn::Visibility) {}

    fn visit_path(&mut self, path: &syn::Path) {
        self.paths.push(words(path));
        syn::visit::visit_path(self, path);
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        let text = call.tokens.to_string().replace(" :: ", "::");
        let code = text.split('"').step_by(2);
        let paths = code.flat_map(|code| {
            code.split(|next: char| !next.is_alphanumeric() && !"_:".contains(next))
        });
        self.paths
            .extend(paths.map(|path| path.split("::").map(str::to_owned).collect()));
    }
}

struct Crate(Vec<Module>);

impl Crate {
    fn read(root: &str) -> Self {
        let mut all = Self(Vec::new());
        all.add(root.into(), None);
        all
    }

    fn add(&mut self, file: PathBuf, parent: Option<usize>) -> usize {
        let parsed = syn::parse_file(&std::fs::read_to_string(&file).unwrap()).unwrap();
        let (own, mut module) = (self.0.len(), Module::default());
        self.0.push(Module::default());
        let is_index = file.ends_with("mod.rs") || parent.is_none();
        let folder = if is_index {
            file.with_file_name("")
        } else {
            file.with_extension("")
        };
        for item in &parsed.items {
            let name = match item {
                syn::Item::Mod(child) if is_for_tests(&child.attrs) => continue,
                syn::Item::Mod(child) if child.content.is_none() => {
                    let flat = folder.join(format!("{}.rs", child.ident));
                    let path = match attribute(&child.attrs, "path") {
                        Some(path) => file.with_file_name(path),
                        None if flat.exists() => flat,
                        None => flat.with_extension("").join("mod.rs"),
                    };
                    module
                        .children
                        .insert(child.ident.to_string(), self.add(path, Some(own)));
                    continue;
                }
                syn::Item::Mod(item) => &item.ident,
                syn::Item::Const(item) => &item.ident,
                syn::Item::Enum(item) => &item.ident,
                syn::Item::Fn(item) => &item.sig.ident,
                syn::Item::Static(item) => &item.ident,
                syn::Item::Struct(item) => &item.ident,
                syn::Item::Trait(item) => &item.ident,
                syn::Item::Type(item) => &item.ident,
                // `bitflags!` declares structs.
                syn::Item::Macro(item) => {
                    let text = item.mac.tokens.to_string();
                    let names = text.split("struct ").skip(1);
                    module.declared.extend(
                        names.filter_map(|rest| Some(rest.split([' ', ':']).next()?.to_owned())),
                    );
                    continue;
                }
                _ => continue,
            };
            module.declared.insert(name.to_string());
        }
        module.visit_file(&parsed);
        self.0[own] = Module {
            file,
            parent,
            ..module
        };
        own
    }

    /// The module that declares what a path names, through all re-exports. A path that ends in a
    /// module gives `Err` with that.
    fn resolve(&self, from: usize, path: &[String], depth: u32) -> Option<Result<usize, usize>> {
        let (module, Some((first, rest))) = (&self.0[from], path.split_first()) else {
            return Some(Err(from));
        };
        let next = match first.as_str() {
            _ if depth > 20 => return None,
            "crate" => 0,
            "self" => from,
            "super" => module.parent?,
            name if module.children.contains_key(name)
                && (!rest.is_empty() || !module.imports.iter().any(|(own, _)| own == name)) =>
            {
                module.children[name]
            }
            name if module.declared.contains(name) => return Some(Ok(from)),
            name => {
                return module
                    .imports
                    .iter()
                    .find_map(|(own, target)| match own.as_str() {
                        "*" => self.resolve(
                            self.resolve(from, target, depth + 8)?.err()?,
                            path,
                            depth + 8,
                        ),
                        own if own == name && target[0] != name => {
                            self.resolve(from, &[&target[..], rest].concat(), depth + 1)
                        }
                        own if own == name && module.children.contains_key(name) => self.resolve(
                            module.children[name],
                            &[&target[1..], rest].concat(),
                            depth + 1,
                        ),
                        _ => None,
                    });
            }
        };
        self.resolve(next, rest, depth)
    }

    fn dependencies(&self) -> BTreeSet<(&Path, &Path)> {
        let mut edges = BTreeSet::new();
        for (number, module) in self.0.iter().enumerate() {
            let used = module
                .paths
                .iter()
                .filter_map(|path| self.resolve(number, path, 0)?.ok());
            edges.extend(used.map(|other| (&*module.file, &*self.0[other].file)));
        }
        edges.retain(|(from, to)| from != to);
        edges
    }
}

const ROOTS: [&str; 2] = ["src/lib.rs", "integrations/bevy-0.20/src/lib.rs"];

#[test]
fn no_files_depend_on_each_other() {
    for root in ROOTS {
        let source = Crate::read(root);
        let mut edges = source.dependencies();
        assert!(edges.len() > 40, "{root}");
        // What is left when all that uses nothing, or is used by nothing, has gone is a circle.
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
}

/// A call of a method in another file would be a dependency that no path shows.
#[test]
fn a_type_has_its_methods_in_its_own_file() {
    let mut elsewhere = BTreeSet::new();
    for module in ROOTS.into_iter().flat_map(|root| Crate::read(root).0) {
        let foreign = module
            .implemented
            .iter()
            .filter(|ty| !module.declared.contains(*ty));
        elsewhere.extend(foreign.map(|ty| format!("{ty} in {}", module.file.display())));
    }
    // `Assembly::to_vk` is public, and needs ash, which `assembly` does not know.
    assert_eq!(
        Vec::from_iter(elsewhere),
        ["Assembly in src/vulkan/mapping.rs"]
    );
}

//! Prints and keeps warnings and errors. wgpu-hal logs what the validation layer finds.

use std::cell::RefCell;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::Mutex;

/// Each with the name of its thread.
static ERRORS: Mutex<Vec<(Option<String>, String)>> = Mutex::new(Vec::new());

thread_local! {
    static WARNINGS: RefCell<Vec<String>> = const { RefCell::new(Vec::new()) };
}

/// Names a directory for the WGSL that the library generates.
const SHADERS: &str = "SAVE_SHADERS";

fn save_shader(directory: &std::path::Path, source: &str) {
    let name = BuildHasherDefault::<DefaultHasher>::new().hash_one(source);
    std::fs::write(directory.join(format!("{name:x}.wgsl")), source).expect("the directory exists");
}

struct Listener;

impl log::Log for Listener {
    fn enabled(&self, metadata: &log::Metadata<'_>) -> bool {
        metadata.level() <= log::Level::Warn || metadata.target().starts_with("wgpu_restart")
    }

    fn log(&self, record: &log::Record<'_>) {
        if !self.enabled(record.metadata()) {
            return;
        }
        if let (true, Some(directory)) = (
            record.target() == "wgpu_restart::wgsl",
            std::env::var_os(SHADERS),
        ) {
            return save_shader(directory.as_ref(), &record.args().to_string());
        }
        let line = format!("{}: {}", record.level(), record.args());
        #[cfg(target_family = "wasm")]
        web_sys::console::log_1(&line.into());
        #[cfg(not(target_family = "wasm"))]
        eprintln!("{line}");
        if record.level() == log::Level::Warn && record.target().starts_with("wgpu_restart") {
            WARNINGS.with_borrow_mut(|warnings| warnings.push(record.args().to_string()));
        }
        if record.level() == log::Level::Error {
            let thread = std::thread::current().name().map(str::to_owned);
            ERRORS
                .lock()
                .unwrap()
                .push((thread, record.args().to_string()));
        }
    }

    fn flush(&self) {}
}

/// With `RUST_LOG=info`, this also prints the route of each portable pipeline.
pub fn listen() {
    if log::set_logger(&Listener).is_ok() {
        let verbose = std::env::var("RUST_LOG").is_ok_and(|level| level == "info");
        log::set_max_level(if std::env::var_os(SHADERS).is_some() {
            log::LevelFilter::Trace
        } else if verbose {
            log::LevelFilter::Info
        } else {
            log::LevelFilter::Warn
        });
    }
}

/// The errors since the last call: those of this thread, and those of threads with no name.
pub fn take_errors() -> Vec<String> {
    let current = std::thread::current();
    let mut errors = ERRORS.lock().unwrap();
    let own = errors.extract_if(.., |(thread, _)| {
        thread.is_none() || thread.as_deref() == current.name()
    });
    own.map(|(_, message)| message).collect()
}

/// The library's warnings on this thread, since the last call.
pub fn take_warnings() -> Vec<String> {
    WARNINGS.take()
}

//! Runs every route on every adapter, and writes what happened as Markdown.
//!
//! An unknown driver may crash or hang, and that is the report which is most wanted. So nothing here
//! touches a driver. A `Host` runs each job apart, in a child process or in another instance of a
//! page's module, and hands back what the job told before it ended.

mod gather;
mod markdown;
#[cfg(not(target_family = "wasm"))]
mod process;
mod results;
mod route;

pub use gather::{Host, Job, Selection, Transcript, gather};
#[cfg(not(target_family = "wasm"))]
pub use process::Processes;
pub use results::Report;
pub use route::{ROUTES, Route};

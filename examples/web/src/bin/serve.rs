//! Serves the pages on loopback. `scripts/web` builds them, and runs this.

use std::process::ExitCode;

use web_demo::site::{Result, Site};

fn serve() -> Result<String> {
    let port = match &std::env::args().skip(1).collect::<Vec<_>>()[..] {
        [] => Some(8080),
        [port] => port.parse().ok(),
        _ => None,
    };
    let port = port.ok_or("usage: scripts/web [PORT]")?;
    let served = Site::new("web_demo")?.serve(port);
    Ok(
        served
            .map_err(|error| format!("port {port}: {error}; `scripts/web 0` takes a free one"))?,
    )
}

fn main() -> ExitCode {
    match serve() {
        Ok(url) => println!(
            "The terrain is at {url} until you press Ctrl-C.\nWide lines are at {url}polylines\nTo check this GPU, open {url}report"
        ),
        Err(error) => {
            eprintln!("{error}");
            return ExitCode::FAILURE;
        }
    }
    loop {
        std::thread::park();
    }
}

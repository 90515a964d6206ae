//! The pages with their wasm module, served from memory.

use std::collections::HashMap;
use std::io::{self, BufRead, BufReader, Write};
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::path::Path;
use std::sync::Arc;

use wasm_bindgen_cli_support::Bindgen;

pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

pub struct Site {
    /// The media type and the contents, by path.
    files: HashMap<&'static str, (&'static str, Vec<u8>)>,
}

impl Site {
    /// Takes the module of this name from where the scripts have built it.
    pub fn new(module: &str) -> Result<Self> {
        let directory = std::env::var_os("WASM_MODULES");
        let directory = directory.ok_or("run this with scripts/web or scripts/test-web")?;
        let mut output = Bindgen::new()
            .input_path(Path::new(&directory).join(module).with_extension("wasm"))
            .out_name("page")
            .web(true)?
            .omit_default_module_path(false)
            .generate_output()?;
        let files = HashMap::from([
            ("/page.js", ("text/javascript", output.js().into())),
            (
                "/page_bg.wasm",
                ("application/wasm", output.wasm_mut().emit_wasm()),
            ),
        ]);
        let commit = std::env::var("COMMIT").unwrap_or_default();
        let report = include_str!("../report.html").replace("$COMMIT", &commit);
        let site = Self { files }.with_page("/", include_str!("../terrain.html"));
        let site = site.with_page("/polylines", include_str!("../polylines.html"));
        Ok(site.with_page("/report", &report))
    }

    pub fn with_page(mut self, path: &'static str, html: &str) -> Self {
        self.files.insert(path, ("text/html", html.into()));
        self
    }

    /// Serves on loopback until the process ends, and returns the URL. Port 0 takes a free one.
    pub fn serve(self, port: u16) -> Result<String> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port))?;
        let url = format!("http://{}/", listener.local_addr()?);
        let site = Arc::new(self);
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                // Browsers open connections ahead of need, and leave them idle.
                let site = Arc::clone(&site);
                std::thread::spawn(move || site.answer(&stream));
            }
        });
        Ok(url)
    }

    fn answer(&self, mut stream: &TcpStream) -> io::Result<()> {
        let head: Vec<String> = BufReader::new(stream)
            .lines()
            .map_while(io::Result::ok)
            .take_while(|line| !line.is_empty())
            .collect();
        let path = head.first().and_then(|line| line.split([' ', '?']).nth(1));
        let (status, kind, body) = match path.and_then(|path| self.files.get(path)) {
            Some((kind, body)) => ("200 OK", *kind, &body[..]),
            None => ("404 Not Found", "text/plain", &[][..]),
        };
        let length = body.len();
        write!(
            stream,
            "HTTP/1.1 {status}\r\nContent-Type: {kind}\r\nContent-Length: {length}\r\n\
             Cache-Control: no-store\r\nConnection: close\r\n\r\n"
        )?;
        stream.write_all(body)
    }
}

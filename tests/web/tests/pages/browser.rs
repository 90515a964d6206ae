//! Headless Chromium with WebGPU and WebGL2 on SwiftShader, driven by its DevTools protocol.

use std::io::{BufRead, BufReader, Write};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use base64::prelude::*;
use serde_json::{Value, json};
use web_demo::site::Result;

/// The flags that give it WebGPU. Without Vulkan in the compositor, the first frame on a canvas
/// loses the device.
pub const WEBGPU: &[&str] = &[
    "--enable-unsafe-webgpu",
    "--use-webgpu-adapter=swiftshader",
    "--enable-features=Vulkan",
    "--use-vulkan=swiftshader",
];
const FLAGS: [&str; 10] = [
    "--headless",
    "--remote-debugging-pipe",
    "--enable-unsafe-swiftshader",
    "--use-angle=swiftshader",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
];
const PATIENCE: Duration = Duration::from_secs(300);

/// A browser with one tab.
pub struct Browser {
    process: Child,
    profile: PathBuf,
    messages: Receiver<Value>,
    tab: Option<Value>,
    calls: u64,
}

impl Browser {
    /// Returns once the page has loaded. `CHROMIUM` names another program than `chromium`.
    pub fn open(url: &str, more_flags: &[&str]) -> Result<Self> {
        let mut browser = Self::launch(more_flags)?;
        let target = browser.call("Target.createTarget", json!({"url": "about:blank"}))?;
        let attach = json!({"targetId": target["targetId"], "flatten": true});
        browser.tab = Some(browser.call("Target.attachToTarget", attach)?["sessionId"].take());
        browser.call("Runtime.enable", json!({}))?;
        browser.go_to(url)?;
        Ok(browser)
    }

    /// Returns once the page has loaded.
    pub fn go_to(&mut self, url: &str) -> Result<()> {
        self.call("Page.navigate", json!({"url": url}))?;
        self.evaluate(
            "document.readyState == 'complete' || new Promise(done => addEventListener('load', () => done()))",
        )?;
        Ok(())
    }

    fn launch(more_flags: &[&str]) -> Result<Self> {
        static COUNT: AtomicU32 = AtomicU32::new(0);
        let number = COUNT.fetch_add(1, Ordering::Relaxed);
        let profile =
            std::env::temp_dir().join(format!("web-host-{}-{number}", std::process::id()));
        std::fs::create_dir(&profile)?;
        // Chromium does not start as root with its sandbox.
        let is_root = profile.metadata()?.uid() == 0;
        // The protocol runs on descriptors 3 and 4.
        let mut process = Command::new("sh")
            .args([
                "-c",
                r#"exec "${CHROMIUM:-chromium}" "$@" 3<&0 4>&1 </dev/null >&2"#,
                "sh",
            ])
            .args(FLAGS)
            .args(more_flags)
            .args(is_root.then_some("--no-sandbox"))
            .arg(format!("--user-data-dir={}", profile.display()))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(std::fs::File::create(profile.join("log"))?)
            .spawn()?;
        let output = BufReader::new(process.stdout.take().ok_or("no pipe")?);
        let (sender, messages) = mpsc::channel();
        std::thread::spawn(move || {
            output
                .split(0)
                .map_while(|bytes| serde_json::from_slice(&bytes.ok()?).ok())
                .try_for_each(|message| sender.send(message))
        });
        Ok(Self {
            process,
            profile,
            messages,
            tab: None,
            calls: 0,
        })
    }

    /// The value of a JavaScript expression, or of the promise that it gives.
    pub fn evaluate(&mut self, expression: &str) -> Result<Value> {
        let params = json!({"expression": expression, "awaitPromise": true, "returnByValue": true});
        let mut reply = self.call("Runtime.evaluate", params)?;
        match reply.get("exceptionDetails") {
            Some(details) => Err(describe_exception(details).into()),
            None => Ok(reply["result"]["value"].take()),
        }
    }

    /// Calls a method of the protocol on the tab, such as `Page.captureScreenshot`. The page's
    /// console is printed meanwhile, and an uncaught exception, as from a panic, is an error.
    pub fn call(&mut self, method: &str, params: Value) -> Result<Value> {
        self.calls += 1;
        let mut request = json!({"id": self.calls, "method": method, "params": params});
        if let Some(tab) = &self.tab {
            request["sessionId"] = tab.clone();
        }
        let input = self.process.stdin.as_mut().ok_or("no pipe")?;
        let sent = input.write_all(format!("{request}\0").as_bytes());
        sent.map_err(|error| self.lost(method, &error))?;
        loop {
            let received = self.messages.recv_timeout(PATIENCE);
            let mut message = received.map_err(|error| self.lost(method, &error))?;
            let params = &message["params"];
            match message["method"].as_str() {
                Some("Runtime.consoleAPICalled") => {
                    println!("console: {}", params["args"][0]["value"])
                }
                Some("Runtime.exceptionThrown") => {
                    return Err(describe_exception(&params["exceptionDetails"]).into());
                }
                _ if message["id"] != self.calls => {}
                _ => {
                    return match message.get("error") {
                        Some(error) => Err(format!("{method}: {error}").into()),
                        None => Ok(message["result"].take()),
                    };
                }
            }
        }
    }

    /// The pixels, which are also kept under `name`, to be looked at.
    pub fn screenshot(&mut self, name: &str) -> Vec<[u8; 3]> {
        let reply = self.call("Page.captureScreenshot", json!({})).unwrap();
        let file = BASE64_STANDARD
            .decode(reply["data"].as_str().unwrap())
            .unwrap();
        let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("{name}.png"));
        std::fs::write(&path, &file).unwrap();
        println!("wrote {}", path.display());
        let mut reader = png::Decoder::new(std::io::Cursor::new(file))
            .read_info()
            .unwrap();
        let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
        let samples = reader.next_frame(&mut bytes).unwrap().color_type.samples();
        let pixels = bytes
            .chunks(samples)
            .map(|pixel| [pixel[0], pixel[1], pixel[2]]);
        pixels.collect()
    }

    fn lost(&self, method: &str, error: &dyn std::error::Error) -> String {
        let log = std::fs::read_to_string(self.profile.join("log")).unwrap_or_default();
        format!("Chromium did not answer {method}: {error}\n{log}")
    }
}

fn describe_exception(details: &Value) -> String {
    let description = details["exception"]["description"].as_str();
    description.map_or_else(|| details.to_string(), str::to_owned)
}

impl Drop for Browser {
    fn drop(&mut self) {
        // Chromium quits when its pipe closes, and then closes the other.
        self.process.stdin = None;
        while self.messages.recv_timeout(Duration::from_secs(10)).is_ok() {}
        let _ = self.process.kill();
        let _ = self.process.wait();
        let _ = std::fs::remove_dir_all(&self.profile);
    }
}

//! Pictures that a program wrote to a file, or showed on a virtual screen.

use std::io::{BufRead, BufReader};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Duration;

#[derive(PartialEq)]
pub struct Picture {
    pub width: usize,
    pub pixels: Vec<[u8; 3]>,
}

/// A path that nothing else has, in the build's directory for temporary files.
pub fn scratch(name: &str) -> PathBuf {
    static COUNT: AtomicU32 = AtomicU32::new(0);
    let number = COUNT.fetch_add(1, Ordering::Relaxed);
    let test = std::env::current_exe().unwrap();
    let directory = test.ancestors().nth(3).unwrap().join("tmp");
    std::fs::create_dir_all(&directory).unwrap();
    directory.join(format!("{}-{number}-{name}", std::process::id()))
}

impl Picture {
    /// Reads a PNG file with four channels, as the examples write it.
    #[cfg(feature = "png")]
    pub fn open(path: &std::path::Path) -> Self {
        let file = std::io::Cursor::new(std::fs::read(path).unwrap());
        let mut reader = png::Decoder::new(file).read_info().unwrap();
        let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
        let width = reader.next_frame(&mut bytes).unwrap().width as usize;
        let pixels = bytes.chunks(4).map(|pixel| [pixel[0], pixel[1], pixel[2]]);
        Self {
            width,
            pixels: pixels.collect(),
        }
    }

    /// All but `most` pixels are within `rounding` in each channel.
    #[track_caller]
    pub fn assert_alike(&self, other: &Self, rounding: u8, most: usize) {
        assert_eq!(self.pixels.len(), other.pixels.len());
        let differs =
            |(a, b): &(&[u8; 3], &[u8; 3])| (0..3).any(|at| a[at].abs_diff(b[at]) > rounding);
        let count = self
            .pixels
            .iter()
            .zip(&other.pixels)
            .filter(differs)
            .count();
        println!("{count} pixels differ by more than {rounding}");
        assert!(count <= most, "{count} pixels differ");
    }

    pub fn count(&self, test: impl Fn([u8; 3]) -> bool) -> usize {
        self.pixels.iter().filter(|&&pixel| test(pixel)).count()
    }

    /// Runs a program that quits by itself. Returns the last full screen, and all that it printed.
    pub fn of_window(command: &mut Command) -> (Self, String) {
        struct Server(Child);
        impl Drop for Server {
            fn drop(&mut self) {
                // This signal lets it remove its socket.
                let _ = Command::new("sh")
                    .args(["-c", &format!("kill {}", self.0.id())])
                    .status();
                let _ = self.0.wait();
            }
        }

        let directory = scratch("screen");
        std::fs::create_dir(&directory).unwrap();
        let mut server = Command::new("Xvfb");
        server
            .args([
                "-displayfd",
                "1",
                "-nolisten",
                "tcp",
                "-screen",
                "0",
                "1280x720x24",
                "-fbdir",
            ])
            .arg(&directory);
        let mut server = Server(
            server
                .stdout(Stdio::piped())
                .stderr(Stdio::null())
                .spawn()
                .expect("Xvfb is missing"),
        );
        let display = BufReader::new(server.0.stdout.take().unwrap())
            .lines()
            .next()
            .unwrap()
            .unwrap();

        let log = std::fs::File::create(directory.join("log")).unwrap();
        command
            .env("DISPLAY", format!(":{display}"))
            .env_remove("WAYLAND_DISPLAY")
            .env("NO_COLOR", "1");
        let mut program = command
            .stdout(log.try_clone().unwrap())
            .stderr(log)
            .spawn()
            .unwrap();
        // The screen is black before the first frame and after the last.
        let (mut best, mut most_lit) = (Vec::new(), 0);
        let status = loop {
            let dump = std::fs::read(directory.join("Xvfb_screen0")).unwrap();
            let lit = dump
                .chunks_exact(4)
                .step_by(101)
                .filter(|pixel| pixel[..3] != [0; 3])
                .count();
            if lit >= most_lit - most_lit / 100 {
                (best, most_lit) = (dump, lit.max(most_lit));
            }
            match program.try_wait().unwrap() {
                Some(status) => break status,
                None => std::thread::sleep(Duration::from_millis(10)),
            }
        };
        let printed = std::fs::read_to_string(directory.join("log")).unwrap();
        assert!(status.success(), "{printed}");
        drop(server);
        std::fs::remove_dir_all(directory).unwrap();

        // An X window dump ends with its pixels.
        let pixels = best[best.len() - 4 * 1280 * 720..]
            .chunks(4)
            .map(|pixel| [pixel[2], pixel[1], pixel[0]]);
        (
            Self {
                width: 1280,
                pixels: pixels.collect(),
            },
            printed,
        )
    }
}

//! Has FXC and DXC compile each file in a directory, with the options that wgpu gives them in a
//! release build. A file's name ends with its entry point and its stage, as in `a.emit.cs.hlsl`.

#[cfg(windows)]
mod compilers;

use std::process::ExitCode;

#[cfg(not(windows))]
fn main() -> ExitCode {
    eprintln!("the compilers are Windows libraries; run `scripts/test-drivers shaders`");
    ExitCode::FAILURE
}

#[cfg(windows)]
fn main() -> ExitCode {
    use std::sync::Mutex;
    use std::time::Instant;

    let directory = std::env::args_os().nth(1).expect("a directory is given");
    let entries = std::fs::read_dir(directory).expect("the directory exists");
    let files: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
    assert!(!files.is_empty(), "the directory is empty");

    let mut is_sound = true;
    for (compiler, compile) in compilers::ALL {
        let (start, queue) = (Instant::now(), Mutex::new(files.iter()));
        let next = || queue.lock().unwrap().next();
        let fails = |path: &&std::path::PathBuf| {
            let name = path.file_name().unwrap().to_str().unwrap();
            let parts: Vec<&str> = name.rsplit('.').collect();
            let source = std::fs::read_to_string(path).unwrap();
            compile(&source, parts[2], parts[1])
                .inspect_err(|message| println!("FAILED {compiler}, {name}:\n{message}"))
                .is_err()
        };
        let failed: usize = std::thread::scope(|scope| {
            let cores = std::thread::available_parallelism().map_or(1, usize::from);
            let work = || std::iter::from_fn(next).filter(fails).count();
            let threads: Vec<_> = (0..cores).map(|_| scope.spawn(work)).collect();
            threads.into_iter().map(|done| done.join().unwrap()).sum()
        });
        let (passed, time) = (files.len() - failed, start.elapsed());
        println!("{compiler}: {passed} passed, {failed} failed, in {time:.0?}");
        is_sound &= failed == 0;
    }
    ExitCode::from(u8::from(!is_sound))
}

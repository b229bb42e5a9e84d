//! Stands in two places, and leaves every decision to the job's helper. As `cargo`, first on PATH, it makes itself the
//! RUSTC_WRAPPER of that one cargo. As that wrapper, it asks whether a call's outputs are known. With no answer, the real
//! program runs. The job's own rustc builds this, so it keeps to old Rust.

use std::env;
use std::ffi::OsString;
use std::fs;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::path::{Path, PathBuf};
use std::process::{exit, Command, Stdio};
use std::time::Duration;

/// A list of files, each with a helper's address.
const HELPERS: &str = "CACHE_PRESETS_RUST_HELPERS";
/// The wrapper whose place we took.
const USERS_WRAPPER: &str = "CACHE_PRESETS_RUSTC_WRAPPER";
/// Set when the helper has rustc take this for a linker, to learn where a real one would search.
const LINK_PROBE: &str = "CACHE_PRESETS_RUST_LINK_PROBE";
const PATIENCE: Duration = Duration::from_secs(60);

/// Requests and answers are lists of fields, with a NUL between them.
fn post(address: &str, route: &str, fields: &[String]) -> io::Result<Vec<String>> {
    let address = address.trim_start_matches("http://");
    let (host, secret) = address.split_at(address.find('/').unwrap_or(0));
    let body = fields.join("\0");
    let mut stream = TcpStream::connect(host)?;
    stream.set_read_timeout(Some(PATIENCE))?;
    stream.set_write_timeout(Some(PATIENCE))?;
    let request = format!("POST {}/{} HTTP/1.0\r\nContent-Length: {}\r\n\r\n{}", secret, route, body.len(), body);
    stream.write_all(request.as_bytes())?;
    let mut reply = String::new();
    stream.read_to_string(&mut reply)?;
    let mut answer: Vec<String> = reply.splitn(2, "\r\n\r\n").skip(1).flat_map(|body| body.split('\0')).map(String::from).collect();
    // A helper that died in the middle of its answer has not sent the last field.
    Ok(if answer.pop().as_deref() == Some("end") { answer } else { Vec::new() })
}

/// The first helper that has an answer, and that answer.
fn ask(route: &str, args: &[OsString]) -> Option<(String, Vec<String>)> {
    let mut fields = vec![env::current_dir().ok()?.to_str()?.to_owned(), args.len().to_string()];
    for arg in args {
        fields.push(arg.to_str()?.to_owned());
    }
    fields.extend(env::vars_os().map(|(name, value)| format!("{}={}", name.to_string_lossy(), value.to_string_lossy())));
    env::split_paths(&env::var_os(HELPERS)?).find_map(|lease| {
        let address = fs::read_to_string(&lease).ok()?;
        // Without its lease, no later call waits for a helper that hangs.
        let answer = post(&address, route, &fields).map_err(|_| fs::remove_file(&lease)).ok()?;
        Some((address, answer)).filter(|(_, answer)| !answer.is_empty())
    })
}

fn fail(command: &Command, error: io::Error) -> ! {
    eprintln!("error: could not execute process {:?}: {}", command, error);
    exit(127)
}

/// Windows has no `exec`. As under rustup's proxy, whoever kills us kills the program too, and Ctrl-C is the program's.
#[cfg(windows)]
fn run_in_job(command: &mut Command) -> io::Result<std::process::ExitStatus> {
    extern "system" {
        fn CreateJobObjectW(attributes: usize, name: usize) -> usize;
        fn SetInformationJobObject(job: usize, class: i32, limits: *const u64, size: u32) -> i32;
        fn AssignProcessToJobObject(job: usize, process: usize) -> i32;
        fn GetCurrentProcess() -> usize;
        fn SetConsoleCtrlHandler(handler: extern "system" fn(u32) -> i32, add: i32) -> i32;
    }
    extern "system" fn ignore(_event: u32) -> i32 {
        1
    }
    const EXTENDED_LIMITS: i32 = 9;
    const KILL_ON_CLOSE: u64 = 0x2000;
    const BREAKAWAY_OK: u64 = 0x800;
    let job = unsafe { CreateJobObjectW(0, 0) };
    let set_flags = |flags: u64| {
        // A JOBOBJECT_EXTENDED_LIMIT_INFORMATION, whose flags follow two times.
        let mut limits = [0; 18];
        limits[2] = BREAKAWAY_OK | flags;
        let size = if cfg!(target_pointer_width = "64") { 144 } else { 112 };
        unsafe { SetInformationJobObject(job, EXTENDED_LIMITS, limits.as_ptr(), size) }
    };
    set_flags(KILL_ON_CLOSE);
    unsafe {
        AssignProcessToJobObject(job, GetCurrentProcess());
        SetConsoleCtrlHandler(ignore, 1);
    }
    let status = command.status();
    // What the program leaves running, such as sccache's server, is meant to stay.
    set_flags(0);
    status
}

fn hand_over(mut command: Command) -> ! {
    #[cfg(unix)]
    let status: io::Result<std::process::ExitStatus> = Err(std::os::unix::process::CommandExt::exec(&mut command));
    #[cfg(windows)]
    let status = run_in_job(&mut command);
    exit(status.unwrap_or_else(|error| fail(&command, error)).code().unwrap_or(1))
}

fn as_cargo(own: &Path, args: &[OsString]) -> ! {
    let name = format!("cargo{}", env::consts::EXE_SUFFIX);
    let folders: Vec<PathBuf> = env::split_paths(&env::var_os("PATH").unwrap_or_default()).collect();
    // Some of Windows' drives, such as a RAM disk, give no canonical paths.
    let real = |path: PathBuf| fs::canonicalize(&path).unwrap_or(path);
    let is_own = |folder: &PathBuf| real(folder.join(&name)) == real(own.to_owned());
    let later = folders.iter().skip(folders.iter().position(is_own).unwrap_or(0)).filter(|folder| !is_own(folder));
    let next = later.map(|folder| folder.join(&name)).find(|path| path.is_file());
    // `sudo` resets PATH, so the cargo that the action found is noted beside us.
    let noted = || fs::read_to_string(own.with_file_name("cargo.path")).unwrap_or_default().into();
    let mut command = Command::new(next.unwrap_or_else(noted));
    command.args(args);
    // A dependency may watch PATH, and the next cargo may be another stand-in, which would find us again.
    if let Ok(path) = env::join_paths(folders.iter().filter(|folder| !is_own(folder))) {
        command.env("PATH", path);
    }
    if let Some((_, answer)) = ask("cargo", args) {
        command.env("RUSTC_WRAPPER", &answer[0]).env(USERS_WRAPPER, &answer[1]);
    }
    hand_over(command)
}

/// Runs the compiler, which inherits the jobserver. Its messages go on at once: cargo starts dependents on one of them.
/// `None` if it does not start.
fn compile(command: &mut Command) -> Option<(i32, String)> {
    let mut child = command.stderr(Stdio::piped()).spawn().ok()?;
    let mut reader = BufReader::new(child.stderr.take().expect("it is piped"));
    let (mut messages, mut sent) = (Vec::new(), 0);
    while reader.read_until(b'\n', &mut messages).unwrap_or(0) > 0 {
        let _ = io::stderr().write_all(&messages[sent..]);
        sent = messages.len();
    }
    let status = child.wait().unwrap_or_else(|error| fail(command, error));
    if status.code().is_none() {
        eprintln!("error: the compiler ended with {}", status);
    }
    Some((status.code().unwrap_or(101), String::from_utf8_lossy(&messages).into_owned()))
}

fn as_wrapper(args: &[OsString]) -> ! {
    // The second is for a cargo that another has started: the RUSTC_WRAPPER that it inherits hides that setting.
    let users = [USERS_WRAPPER, "CARGO_BUILD_RUSTC_WRAPPER"].iter().filter_map(env::var_os).find(|name| !name.is_empty());
    let words: Vec<OsString> = users.into_iter().chain(args.iter().cloned()).collect();
    let command = || {
        let mut command = Command::new(words.first().cloned().unwrap_or_default());
        // The user's wrapper may in turn call the one whose place it took, which is this one.
        command.args(words.iter().skip(1)).env_remove(USERS_WRAPPER).env_remove("CARGO_BUILD_RUSTC_WRAPPER");
        command
    };
    match ask("call", &words) {
        Some((_, answer)) if answer[0] == "hit" => exit(io::stderr().write_all(answer[1].as_bytes()).map_or(1, |_| 0)),
        Some((address, answer)) if answer[0] == "compile" => {
            // The helper's arguments may make the line too long for Windows.
            let (code, messages) = compile(command().args(&answer[2..])).unwrap_or_else(|| hand_over(command()));
            let _ = post(&address, "done", &[answer[1].clone(), code.to_string(), messages]);
            exit(code)
        }
        _ => hand_over(command()),
    }
}

fn main() {
    if let Some(file) = env::var_os(LINK_PROBE) {
        let values: Vec<String> = ["LIB", "PATH"].iter().map(|name| env::var(name).unwrap_or_default()).collect();
        exit(fs::write(file, values.join("\0")).map_or(1, |_| 0))
    }
    let args: Vec<OsString> = env::args_os().collect();
    let called = Path::new(&args[0]);
    if called.file_stem().map_or(false, |name| name.to_string_lossy().to_lowercase() == "cargo") {
        as_cargo(&env::current_exe().unwrap_or_else(|_| called.to_owned()), &args[1..])
    }
    as_wrapper(&args[1..])
}

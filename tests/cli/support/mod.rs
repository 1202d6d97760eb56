//! What the tests share.

mod kafka;
mod service;

use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};

use serde_json::Value;

pub use self::kafka::{Topic, WAIT};
pub use self::service::{Service, eventually};

/// 400 MB of memory, and 30 seconds of processor time.
const CAP: &str = "ulimit -d 400000; ulimit -t 30";

/// A folder to run the binary in, which goes away afterwards.
pub struct Sandbox(tempfile::TempDir);

/// How a run ended.
#[derive(Debug)]
pub struct Ran {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Sandbox {
    pub fn new() -> Sandbox {
        Sandbox(tempfile::tempdir().unwrap())
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> &Sandbox {
        std::fs::write(self.path().join(name), contents).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path().join(name)).unwrap()
    }

    /// The binary with `words` as its arguments, and none of the caller's settings.
    pub fn command(&self, words: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_cutwatch"));
        for (name, _) in std::env::vars().filter(|(name, _)| name.starts_with("CUTWATCH_")) {
            command.env_remove(name);
        }
        command.args(words.split_whitespace()).current_dir(self.path()).stdin(Stdio::null());
        command
    }

    pub fn run(&self, words: &str) -> Ran {
        self.pipe(words, "")
    }

    /// The binary after the shell's `limits`. A file that outgrows its limit then fails like a full disk.
    fn command_under(&self, limits: &str, words: &str) -> Command {
        let script = format!("trap '' XFSZ; {limits}; exec \"$0\" {words}");
        let mut command = Command::new("sh");
        command.args(["-c", &script, env!("CARGO_BIN_EXE_cutwatch")]);
        command.current_dir(self.path()).stdin(Stdio::null());
        command
    }

    pub fn run_under(&self, limits: &str, words: &str) -> Ran {
        Ran::of(&mut self.command_under(limits, words), b"")
    }

    pub fn run_capped(&self, words: &str) -> Ran {
        self.run_under(CAP, words)
    }

    /// Runs with `input` on standard input.
    pub fn pipe(&self, words: &str, input: impl AsRef<[u8]>) -> Ran {
        Ran::of(&mut self.command(words), input.as_ref())
    }
}

impl Ran {
    pub fn of(command: &mut Command, input: &[u8]) -> Ran {
        let piped = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = piped.spawn().unwrap();
        let mut stdin = child.stdin.take().unwrap();
        let output = std::thread::scope(|scope| {
            // The binary may stop reading early, which is its right.
            scope.spawn(move || drop(stdin.write_all(input)));
            child.wait_with_output().unwrap()
        });
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Ran {
            status: output.status.code(),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
        }
    }

    /// Standard output of a run that must have succeeded.
    #[track_caller]
    pub fn ok(&self) -> &str {
        assert_eq!(self.status, Some(0), "{}", self.stderr);
        &self.stdout
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(self.ok()).unwrap()
    }

    /// The run must have ended with `status`, and said each of `phrases`.
    #[track_caller]
    pub fn fails(&self, status: i32, phrases: &[&str]) {
        assert_eq!(self.status, Some(status), "{self:?}");
        for phrase in phrases {
            assert!(self.stderr.contains(phrase), "no `{phrase}` in: {}", self.stderr);
        }
    }
}

//! The service as a child process, and HTTP to it.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use serde_json::Value;

use super::{CAP, Ran, Sandbox};

/// Far longer than anything takes. It only keeps a broken test from hanging.
const PATIENCE: Duration = Duration::from_secs(90);

/// Polls until `look` finds something.
#[track_caller]
pub fn eventually<T>(what: &str, mut look: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(found) = look() {
            return found;
        }
        assert!(start.elapsed() < PATIENCE, "never happened: {what}");
        std::thread::sleep(Duration::from_millis(15));
    }
}

/// It is killed when dropped.
pub struct Service {
    pub child: Child,
    /// `HOST:PORT`.
    pub address: String,
    log: Arc<Mutex<String>>,
    log_reader: Option<JoinHandle<()>>,
}

#[derive(Debug)]
pub struct Answer {
    pub status: u16,
    pub headers: ureq::http::HeaderMap,
    pub body: String,
}

impl Sandbox {
    /// `cutwatch run` with these further words, on a free port.
    pub fn serve(&self, words: &str) -> Service {
        Service::start(&mut self.command(&format!("run --listen 127.0.0.1:0 {words}")))
    }

    /// As [`serve`](Self::serve), under a cap on memory and time.
    pub fn serve_capped(&self, words: &str) -> Service {
        let words = format!("run --listen 127.0.0.1:0 --threads 2 {words}");
        Service::start(&mut self.command_under(CAP, &words))
    }

    /// `cutwatch run --until-end` with these further words.
    pub fn load(&self, words: &str) -> Ran {
        self.run(&format!("run --listen 127.0.0.1:0 --until-end {words}"))
    }
}

impl Service {
    pub fn start(command: &mut Command) -> Service {
        let mut child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        let log = Arc::new(Mutex::new(String::new()));
        let stderr = child.stderr.take().unwrap();
        let kept = log.clone();
        let lines = BufReader::new(stderr).lines().map_while(Result::ok);
        let log_reader = Some(std::thread::spawn(move || {
            for line in lines {
                *kept.lock().unwrap() += &(line + "\n");
            }
        }));
        let mut service = Service { child, address: String::new(), log, log_reader };
        service.address = eventually("the service listens", || {
            let ended = service.log_reader.as_ref().unwrap().is_finished();
            let log = service.log();
            let address = log
                .split_once("listening on http://")
                .and_then(|(_, rest)| rest.split(['\n', '"']).next());
            assert!(address.is_some() || !ended, "the service did not start: {log}");
            address.map(|address| address.replace("0.0.0.0", "127.0.0.1"))
        });
        service
    }

    pub fn log(&self) -> String {
        self.log.lock().unwrap().clone()
    }

    pub fn request(
        &self,
        method: &str,
        path: &str,
        headers: &[(&str, &str)],
        body: &[u8],
    ) -> Answer {
        let config = ureq::Agent::config_builder()
            .proxy(None)
            .http_status_as_error(false)
            .timeout_global(Some(PATIENCE));
        let mut request = ureq::http::Request::builder()
            .method(method)
            .uri(format!("http://{}{path}", self.address));
        for (name, value) in headers {
            request = request.header(*name, *value);
        }
        let response = config.build().new_agent().run(request.body(body).unwrap());
        let (head, body) =
            response.unwrap_or_else(|error| panic!("{path}: {error}\n{}", self.log())).into_parts();
        let mut bytes = Vec::new();
        body.into_reader().read_to_end(&mut bytes).unwrap();
        Answer {
            status: head.status.as_u16(),
            headers: head.headers,
            body: String::from_utf8_lossy(&bytes).into_owned(),
        }
    }

    pub fn get(&self, path: &str) -> Answer {
        self.request("GET", path, &[], b"")
    }

    pub fn post(&self, path: &str, body: &str) -> Answer {
        self.request("POST", path, &[], body.as_bytes())
    }

    /// Sends `head` as it is, and leaves the connection to the caller.
    pub fn connect(&self, head: &str) -> BufReader<TcpStream> {
        let mut stream = TcpStream::connect(&self.address).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        stream.write_all(head.as_bytes()).unwrap();
        BufReader::new(stream)
    }

    /// The first line of the answer to `head`.
    pub fn status_line(&self, head: &str) -> String {
        self.connect(head).lines().next().unwrap().unwrap()
    }

    /// The status, once it is fresh for this many events.
    #[track_caller]
    pub fn status_at(&self, events: u64) -> Value {
        let status = eventually(&format!("{events} events"), || {
            Some(self.get("/v1/status?fresh=true").json())
                .filter(|status| status["as_of"].as_u64() >= Some(events))
        });
        assert_eq!(status["events"], events);
        status
    }

    /// The value of a series, written as the metrics page writes it.
    pub fn metric(&self, series: &str) -> Option<f64> {
        self.get("/metrics")
            .body
            .lines()
            .find_map(|line| line.strip_prefix(series)?.strip_prefix(' ')?.parse().ok())
    }

    pub fn signal(self, signal: &str) -> Ran {
        let kill = Command::new("sh")
            .args(["-c", &format!("kill -{signal} {}", self.child.id())])
            .status();
        assert!(kill.unwrap().success());
        self.ends()
    }

    /// Waits for it to end by itself.
    pub fn ends(mut self) -> Ran {
        let status = eventually("the service ends", || self.child.try_wait().unwrap());
        self.log_reader.take().unwrap().join().unwrap();
        Ran { status: status.code(), stdout: String::new(), stderr: self.log() }
    }
}

impl Drop for Service {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

impl Answer {
    #[track_caller]
    pub fn json(&self) -> Value {
        assert_eq!(self.status, 200, "{}", self.body);
        serde_json::from_str(&self.body).unwrap()
    }

    /// It must be a problem document with this status whose detail holds `phrase`.
    #[track_caller]
    pub fn is_problem(&self, status: u16, phrase: &str) {
        assert_eq!(
            (self.status, self.header("content-type")),
            (status, "application/problem+json"),
            "{}",
            self.body
        );
        let problem: Value = serde_json::from_str(&self.body).unwrap();
        assert!(
            problem["status"] == status && problem["detail"].as_str().unwrap().contains(phrase),
            "{problem}"
        );
    }

    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", |value| value.to_str().unwrap())
    }
}

//! Who is let in, and the limits of the API.

use std::io::{BufRead, Read};

use crate::support::{Sandbox, eventually};

#[test]
fn another_address_than_loopback_needs_a_token() {
    let sandbox = Sandbox::new();
    sandbox.run("run --listen 0.0.0.0:0").fails(2, &["CUTWATCH_TOKEN", "--no-auth"]);
    assert!(!sandbox.path().join("cutwatch-data").exists());
}

#[test]
fn with_a_token_every_v1_route_needs_it() {
    let sandbox = Sandbox::new();
    let service = sandbox.write("token", "sesame\n").serve("--token-file token");
    let with = |token| service.request("GET", "/v1/status", &[("authorization", token)], b"");
    service.get("/v1/status").is_problem(401, "Bearer");
    service.post("/v1/events", "a b").is_problem(401, "Bearer");
    with("Bearer sesam").is_problem(401, "Bearer");
    assert_eq!(with("Bearer sesame").json()["events"], 0);
    assert_eq!([service.get("/healthz").status, service.get("/metrics").status], [200; 2]);
    assert!(!service.signal("TERM").stderr.contains("sesame"));
}

#[test]
fn another_sites_page_is_refused() {
    let sandbox = Sandbox::new();
    let service = sandbox.serve("");
    let post = |header| service.request("POST", "/v1/events", &[header], b"a b");
    post(("origin", "https://other.example")).is_problem(403, "another site");
    post(("origin", "null")).is_problem(403, "another site");
    post(("sec-fetch-site", "same-site")).is_problem(403, "another site");
    assert!(
        service
            .status_line("GET /v1/status HTTP/1.1\r\nHost: rebound.example\r\n\r\n")
            .contains("403")
    );
    assert_eq!(post(("origin", &format!("http://{}", service.address))).json()["as_of"], 1);
}

#[test]
fn a_port_in_use_is_named() {
    let sandbox = Sandbox::new();
    let service = sandbox.serve("");
    sandbox
        .run(&format!("run --data-dir other --listen {}", service.address))
        .fails(1, &[&service.address, "in use"]);
    sandbox.load("").fails(1, &["cutwatch-data is locked"]);
}

#[test]
fn a_request_may_have_a_thousand_headers() {
    let sandbox = Sandbox::new();
    let service = sandbox.serve_capped("");
    for (headers, status) in [(990, "200"), (1001, "431")] {
        let head = format!(
            "GET /healthz HTTP/1.1\r\nhost: localhost\r\n{}\r\n",
            "x: y\r\n".repeat(headers)
        );
        assert!(service.status_line(&head).contains(status), "{headers}");
    }
}

#[test]
fn sizes_past_their_limits_are_refused_unread() {
    let sandbox = Sandbox::new();
    let service = sandbox.serve_capped("");
    assert!(
        service
            .status_line("POST /v1/events HTTP/1.1\r\nContent-Length: 99000000000\r\n\r\n")
            .contains("413")
    );
    let chunked = format!(
        "POST /v1/events HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n1000001\r\n{}",
        " ".repeat(0x100_0001)
    );
    assert!(service.status_line(&chunked).contains("413"));
    assert!(
        service
            .status_line(&format!("GET /healthz HTTP/1.1\r\nX: {}\r\n\r\n", "x".repeat(66_000)))
            .contains("431")
    );
    let receipt = service.post("/v1/events", &format!("{0} b\n{0}x b", "x".repeat(1024))).json();
    assert_eq!([&receipt["accepted"], &receipt["rejected"]], [1, 1]);
}

#[test]
fn feeds_exports_and_requests_past_their_limits_get_503_until_others_end() {
    let sandbox = Sandbox::new();
    let service = sandbox.serve_capped("");
    // Long ids make an export far larger than the sockets' buffers.
    let edges =
        (0..200 * 200).map(|n| format!("{:0500} {:0500}\n", n / 200, n % 200)).collect::<Vec<_>>();
    for part in edges.chunks(10_000) {
        service.post("/v1/events", &part.concat()).json();
    }

    for (path, most, what) in
        [("/v1/changes", 64, "change feeds"), ("/v1/export/edges", 4, "exports")]
    {
        let mut open: Vec<_> =
            (0..most).map(|_| service.connect(&format!("GET {path} HTTP/1.1\r\n\r\n"))).collect();
        for connection in &mut open {
            connection.read_exact(&mut [0; 12]).unwrap();
        }
        service.get(path).is_problem(503, what);
        drop(open);
        eventually("a place is free", || {
            service
                .status_line(&format!("GET {path} HTTP/1.1\r\n\r\n"))
                .contains("200")
                .then_some(())
        });
    }

    let begin_post = || service.connect("POST /v1/events HTTP/1.1\r\nContent-Length: 3\r\n\r\n");
    let mut unfinished: Vec<_> = (0..270).map(|_| begin_post()).collect();
    eventually("the limit is reached", || {
        // The last posts are turned away if they come while a look at the status has the last place.
        unfinished.push(begin_post());
        Some(service.get("/v1/status")).filter(|answer| answer.status != 200)
    })
    .is_problem(503, "256 requests");
    assert_eq!(service.get("/healthz").status, 200);
    let idle: Vec<_> = (0..260).map(|_| service.connect("")).collect();
    assert!(service.status_line("").contains("503"));
    drop((unfinished, idle));
    eventually("it answers again", || {
        service
            .connect("GET /v1/status HTTP/1.1\r\n\r\n")
            .lines()
            .next()?
            .ok()
            .filter(|line| line.contains("200"))
    });
}

#[test]
#[ignore = "waits 30 seconds"]
fn an_idle_connection_is_closed() {
    let sandbox = Sandbox::new();
    let service = sandbox.serve_capped("");
    let mut rest = String::new();
    service.connect("GET /healthz HTTP/1.1\r\n\r\n").read_to_string(&mut rest).unwrap();
    assert!(rest.ends_with("ok\n"), "{rest}");
}

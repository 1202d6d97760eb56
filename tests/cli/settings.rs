//! Flags, variables and the settings file.

use std::io::Write;
use std::process::Stdio;

use crate::support::{Ran, Sandbox, Service, eventually};

#[test]
fn flags_win_over_variables_and_variables_over_the_file() {
    let sandbox = Sandbox::new();
    sandbox.write("edges.txt", "a b\n").write(
        "c.toml",
        "data_dir = 'from-file'\nundirected = true\nfile = 'edges.txt'\nlog-format = 'json'\n",
    );
    let run = |words: &str, variables: &[(&str, &str)]| {
        let mut command = sandbox
            .command(&format!("run --listen 127.0.0.1:0 --until-end --config c.toml {words}"));
        Ran::of(command.envs(variables.iter().copied()), b"")
    };
    let ran = run("", &[("CUTWATCH_DATA_DIR", ""), ("CUTWATCH_UNDIRECTD", "1")]);
    assert_eq!(ran.json()["undirected"], true);
    assert!(
        ran.stderr.lines().all(|line| serde_json::from_str::<serde_json::Value>(line).is_ok()),
        "{}",
        ran.stderr
    );
    assert!(ran.stderr.contains("CUTWATCH_UNDIRECTD is no setting"));
    let variables = [("CUTWATCH_DATA_DIR", "from-variable"), ("CUTWATCH_UNDIRECTED", "0")];
    assert_eq!(run("", &variables).json()["undirected"], false);
    assert_eq!(run("--data-dir from-flag --undirected", &variables).json()["undirected"], true);
    assert!(
        ["from-file", "from-variable", "from-flag"]
            .iter()
            .all(|dir| sandbox.path().join(dir).exists())
    );
}

#[test]
fn a_wrong_setting_is_named() {
    let sandbox = Sandbox::new();
    for (text, phrase) in [
        ("snapshot-evry = '1m'", "`snapshot-evry`: unknown key"),
        ("snapshot-every = 'often'", "such as 30s"),
        ("\nlisten = ", "c.toml line 2"),
        ("[[watch]]\na = 'x'\nc = 'y'", "unknown field `c`"),
        ("[kafka]\nisolation.level = 'read_uncommitted'", "isolation.level is refused"),
    ] {
        sandbox.write("c.toml", text).load("--config c.toml").fails(2, &[phrase]);
    }
    sandbox
        .load("--brokers 127.0.0.1:1 --topic t -X auto.offset.reset=latest")
        .fails(2, &["auto.offset.reset"]);
    sandbox.load("--topic t").fails(2, &["--brokers"]);
}

#[test]
fn every_line_of_the_example_file_is_a_setting() {
    let example = include_str!("../../config/cutwatch.toml").lines();
    let opened = example.map(|line| {
        line.strip_prefix('#').filter(|rest| !rest.starts_with([' ', '#'])).unwrap_or(line)
    });
    let sandbox = Sandbox::new();
    std::fs::create_dir(sandbox.path().join("secrets")).unwrap();
    for secret in ["token", "kafka-password", "registry-password"] {
        sandbox.write(&format!("secrets/{secret}"), "hunter2");
    }
    let topic = crate::support::Topic::on_mock(1);
    let service = sandbox
        .write("c.toml", opened.collect::<Vec<_>>().join("\n"))
        .serve(&format!("--config c.toml {}", topic.flags()));
    assert_eq!(
        service.metric(r#"cutwatch_watch_connected{a="oslo-core-1",b="milan-core-1"}"#),
        Some(0.0)
    );
    assert_eq!(service.get("/v1/status").status, 401);
    assert!(!service.signal("TERM").stderr.contains("hunter2"));
}

#[test]
fn what_comes_down_a_pipe_shows_at_once() {
    let sandbox = Sandbox::new();
    let mut service =
        Service::start(sandbox.command("run - --listen 127.0.0.1:0").stdin(Stdio::piped()));
    let mut pipe = service.child.stdin.take().unwrap();
    for (events, line) in (1..).zip(["a b", "b c", "c a"]) {
        writeln!(pipe, "{line}").unwrap();
        service.status_at(events);
    }
    assert_eq!(service.get("/v1/pair?a=a&b=c").json()["same_block"], true);
    service.signal("INT").ok();
}

#[test]
fn the_demo_runs_by_itself_and_leaves_nothing_behind() {
    let sandbox = Sandbox::new();
    let demo =
        Service::start(sandbox.command("demo --listen 127.0.0.1:0").env("TMPDIR", sandbox.path()));
    eventually("an outage strands customers", || {
        let outages = demo.get("/v1/outages").json();
        (outages["items"][0]["cause"]["op"] == "remove").then_some(())
    });
    assert!(demo.metric("cutwatch_stranded_weight") > Some(0.0));
    assert!(demo.metric("cutwatch_parallel_links") > Some(8.0));
    let log = demo.log();
    let commands: Vec<_> = log
        .lines()
        .filter_map(|line| line.split_once(&demo.address)?.1.strip_suffix('\''))
        .collect();
    assert_eq!(
        commands.iter().map(|path| demo.get(path).status).collect::<Vec<_>>(),
        [200; 4],
        "{log}"
    );
    assert_eq!(demo.get("/v1/status").json()["partitions"].as_array().unwrap().len(), 4);
    demo.signal("INT").ok();
    assert_eq!(std::fs::read_dir(sandbox.path()).unwrap().count(), 0);
}

#[test]
fn every_command_has_an_example_and_completions() {
    let sandbox = Sandbox::new();
    let help = sandbox.run("--help");
    let completions = sandbox.run("completions bash");
    let listed =
        help.ok().split("Commands:\n").nth(1).unwrap().lines().take_while(|line| !line.is_empty());
    let commands: Vec<_> = listed
        .filter_map(|line| line.strip_prefix("  ")?.split(' ').next())
        .filter(|name| !["", "help"].contains(name))
        .collect();
    assert!(commands.len() >= 9, "{commands:?}");
    for name in commands {
        let help = sandbox.run(&format!("{name} --help"));
        assert!(
            help.ok().contains("Example") && help.ok().contains(&format!("  cutwatch {name}")),
            "{name}"
        );
        assert!(completions.ok().contains(name));
    }
}

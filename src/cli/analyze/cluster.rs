//! `cutwatch analyze --hosts`: the flags, and what cannot be asked of a cluster.

use std::path::Path;
use std::time::Duration;

use anyhow::Result;

use crate::analysis::pipeline;
use crate::batch::Chosen;
use crate::cli::args::{InputArgs, Origin};
use crate::cli::{units, usage};
use crate::cluster::Membership;
use crate::decode::Options;
use crate::source::Input;

#[derive(clap::Args)]
#[command(next_help_heading = "Several machines")]
pub struct ClusterArgs {
    /// Share the work among processes that listen at these addresses, with commas between.
    /// Their traffic is unencrypted
    #[arg(long, value_name = "HOST:PORT", value_delimiter = ',', value_parser = host)]
    #[arg(requires = "process", conflicts_with = "scc_method")]
    hosts: Vec<String>,
    /// Which of the hosts this process is, from 0; process 0 gives the result
    #[arg(long, value_name = "I", requires = "hosts")]
    process: Option<usize>,
    /// End the run if a process takes this long to arrive, or is silent for this long
    #[arg(long, value_name = "DURATION", default_value = "60s", value_parser = units::duration)]
    #[arg(requires = "hosts")]
    peer_timeout: Duration,
}

fn host(text: &str) -> Result<String, &'static str> {
    match text.trim().rsplit_once(':') {
        Some((host, port)) if !host.is_empty() && matches!(port.parse::<u16>(), Ok(1..)) => {
            Ok(text.trim().to_owned())
        }
        _ => Err("give a host and a port, such as 10.0.0.1:7400"),
    }
}

impl ClusterArgs {
    /// `None` on one machine.
    pub fn membership(&self, threads: Option<u16>) -> Result<Option<Membership>> {
        let hosts = self.hosts.clone();
        let timeout = self.peer_timeout;
        let Some(process) = self.process else { return Ok(None) };
        if process >= hosts.len() {
            let last = hosts.len() - 1;
            return Err(usage(format!("--process counts the hosts from 0, so the last is {last}")));
        }
        if let Some((_, twice)) =
            hosts.iter().enumerate().find(|(at, host)| hosts[..*at].contains(host))
        {
            return Err(usage(format!(
                "--hosts has {twice} twice: each process needs a port of its own"
            )));
        }
        if !(Duration::from_secs(1)..=Duration::from_secs(86_400)).contains(&timeout) {
            return Err(usage("--peer-timeout must be from 1s to 24h"));
        }
        Ok(Some(Membership { hosts, process, threads, timeout }))
    }
}

/// The analyses for `--only`.
pub fn analyses(only: Chosen) -> Result<Chosen> {
    if only.0.iter().any(|name| name == pipeline::DAG.name) {
        return Err(usage(
            "dag cannot run with --hosts: depths follow a topological order, which would cost the \
             cluster a round for each level. Run it on one machine, where --memory lets it work on disk",
        ));
    }
    Ok(only)
}

/// An input that every process can read a share of.
pub fn input(args: &InputArgs) -> Result<(Input, Options)> {
    let Origin::Events(mut input, reading) = args.origin()? else {
        return Err(usage(
            "--data-dir cannot be used with --hosts, since a snapshot is on one machine: \
             give the topic, or a file from `cutwatch export edges`",
        ));
    };
    match &mut *input {
        Input::Files(paths) if paths.iter().any(|path| path == Path::new("-")) => {
            return Err(usage(
                "standard input cannot be used with --hosts, since each process reads its own \
                 share: give a file that all of them have",
            ));
        }
        Input::Files(_) => {}
        // Each worker has a consumer of its own.
        Input::Kafka(settings) => settings.buffer_bytes /= args.resources.threads(),
    }
    Ok((*input, *reading))
}

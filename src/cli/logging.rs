//! Logs on standard error, for people or as JSON.

use std::fmt;
use std::io::{IsTerminal, Write};
use std::sync::OnceLock;

use tracing::{Event, Level, Subscriber};
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields};
use tracing_subscriber::registry::LookupSpan;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum LogFormat {
    Text,
    Json,
}

static FORMAT: OnceLock<LogFormat> = OnceLock::new();

#[derive(clap::Args)]
#[command(next_help_heading = "Logging")]
pub struct LogArgs {
    /// Logs for people, or one JSON object a line
    #[arg(
        long,
        global = true,
        env = "CUTWATCH_LOG_FORMAT",
        default_value = "text",
        value_name = "FORMAT"
    )]
    log_format: LogFormat,
    /// error, warn, info or debug
    #[arg(
        long,
        global = true,
        env = "CUTWATCH_LOG_LEVEL",
        default_value = "info",
        value_name = "LEVEL"
    )]
    log_level: Level,
}

impl LogArgs {
    /// `timed` puts the time on each line for people, as suits a service.
    pub fn start(&self, timed: bool) {
        let logs = tracing_subscriber::fmt()
            .with_writer(std::io::stderr)
            .with_max_level(self.log_level)
            .log_internal_errors(false);
        match FORMAT.get_or_init(|| self.log_format) {
            LogFormat::Json => logs.json().flatten_event(true).with_target(false).init(),
            LogFormat::Text => logs
                .with_ansi(std::io::stderr().is_terminal())
                .event_format(ForPeople { timed })
                .init(),
        }
    }
}

/// Says what the user must see, whatever the log level.
pub fn announce(line: impl fmt::Display) {
    say("INFO", "", line);
}

/// Reports the error that ends the process.
pub fn report(error: &anyhow::Error) {
    say("ERROR", "error: ", crate::advice::explain(error));
}

fn say(level: &str, prefix: &str, message: impl fmt::Display) {
    let line = if FORMAT.get() == Some(&LogFormat::Json) {
        let time = humantime::format_rfc3339_micros(std::time::SystemTime::now()).to_string();
        serde_json::json!({"timestamp": time, "level": level, "message": message.to_string()})
            .to_string()
    } else {
        format!("{prefix}{message}")
    };
    let _nobody_to_tell = std::io::stderr().write_all((line + "\n").as_bytes());
}

struct ForPeople {
    timed: bool,
}

impl<S: Subscriber + for<'a> LookupSpan<'a>, N: for<'a> FormatFields<'a> + 'static>
    FormatEvent<S, N> for ForPeople
{
    fn format_event(
        &self,
        context: &FmtContext<'_, S, N>,
        mut out: Writer<'_>,
        event: &Event<'_>,
    ) -> fmt::Result {
        if self.timed {
            write!(out, "{} ", humantime::format_rfc3339_seconds(std::time::SystemTime::now()))?;
        }
        out.write_str(match *event.metadata().level() {
            Level::ERROR => "error: ",
            Level::WARN => "warning: ",
            Level::INFO => "",
            _ => "debug: ",
        })?;
        // Messages quote the user's ids, which must not be able to start a line of their own.
        let mut fields = String::new();
        context.format_fields(Writer::new(&mut fields), event)?;
        writeln!(out, "{}", fields.replace('\n', "\\n").replace('\r', "\\r"))
    }
}

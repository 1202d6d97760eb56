//! The HTTP API. [`router`] lists the routes, and [`serve`] takes the connections.
//!
//! Handlers parse, wait and format. Graph work goes to a blocking thread, through `app`.

mod analysis;
mod app;
mod body;
mod changes;
mod export;
mod graph;
mod guard;
mod ignored;
mod ingest;
mod limits;
mod operator;
mod page;
mod params;
mod problem;
mod replace;
mod routes;
mod server;
mod service;
mod supply;

pub use self::guard::Access;
pub use self::routes::router;
pub use self::server::serve;

//! Naming the query parameters that a route does not know, such as a misspelt one.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use axum::extract::{Query, Request, State};
use axum::http::HeaderValue;
use axum::middleware::Next;
use axum::response::Response;
use parking_lot::Mutex;
use utoipa::openapi::path::ParameterIn;
use utoipa::openapi::{OpenApi, RefOr};

/// The most names that are listed in one answer, and that are logged in all.
const MAX_NAMES: usize = 100;
const MAX_NAME_BYTES: usize = 64;

pub struct KnownParameters {
    /// By method and path. A path ends before its first variable.
    routes: BTreeMap<(String, String), Vec<String>>,
    logged: Mutex<BTreeSet<String>>,
}

impl KnownParameters {
    pub fn of(api: &OpenApi) -> KnownParameters {
        let mut routes = BTreeMap::new();
        for (path, item) in &api.paths.paths {
            let path = path.split('{').next().unwrap_or_default();
            for (method, operation) in
                [("GET", &item.get), ("POST", &item.post), ("PUT", &item.put)]
            {
                let Some(operation) = operation else { continue };
                let mut names = Vec::new();
                for parameter in operation.parameters.iter().flatten() {
                    if let RefOr::T(parameter) = parameter
                        && parameter.parameter_in == ParameterIn::Query
                    {
                        names.push(parameter.name.clone());
                    }
                }
                routes.insert((method.to_owned(), path.to_owned()), names);
            }
        }
        KnownParameters { routes, logged: Mutex::default() }
    }

    /// Each name is escaped, so that it stays one word of a header.
    fn unknown_in(&self, request: &Request) -> Option<Vec<String>> {
        let method = request.method().as_str();
        let path = request.uri().path();
        request.uri().query()?;
        let route = |path: &str| self.routes.get(&(method.to_owned(), path.to_owned()));
        let known = route(path).or_else(|| route(&path[..=path.rfind('/')?]))?;
        let Query(given) = Query::<Vec<(String, String)>>::try_from_uri(request.uri()).ok()?;
        let escape = |byte: u8| {
            if byte.is_ascii_alphanumeric() || b"_-.".contains(&byte) {
                char::from(byte).to_string()
            } else {
                format!("%{byte:02X}")
            }
        };
        let unknown =
            given.into_iter().filter(|(name, _)| !name.is_empty() && !known.contains(name));
        Some(
            unknown
                .take(MAX_NAMES)
                .map(|(name, _)| name.bytes().take(MAX_NAME_BYTES).map(escape).collect())
                .collect(),
        )
    }
}

pub async fn name_ignored(
    known: State<Arc<KnownParameters>>,
    request: Request,
    next: Next,
) -> Response {
    let unknown = known.unknown_in(&request).unwrap_or_default();
    for name in &unknown {
        let mut logged = known.logged.lock();
        if logged.len() < MAX_NAMES && logged.insert(name.clone()) {
            tracing::warn!(
                "a request has the query parameter `{name}`, which its route does not know and ignores"
            );
        }
    }
    let mut response = next.run(request).await;
    if let (false, Ok(names)) = (unknown.is_empty(), HeaderValue::try_from(unknown.join(", "))) {
        response.headers_mut().insert("cutwatch-ignored", names);
    }
    response
}

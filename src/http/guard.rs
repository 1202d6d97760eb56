//! Who may ask: the token, and the rules that keep another site's page out.

use std::net::IpAddr;
use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::uri::Authority;
use axum::http::{HeaderValue, Method, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use subtle::ConstantTimeEq;

use super::app::App;
use super::problem::Problem;

pub enum Access {
    /// Whoever can reach the port, and calls it by a local name.
    Local,
    Token(String),
    /// Whoever can reach the port.
    Open,
}

pub(super) async fn guard(
    State((app, access)): State<(Arc<App>, Arc<Access>)>,
    request: Request,
    next: Next,
) -> Response {
    let is_api = request.uri().path().starts_with("/v1");
    let admitted = refuse_other_sites(&request)
        .and_then(|()| access.admit(&request, is_api))
        .and_then(|()| is_api.then(|| app.limits.requests.enter()).transpose());
    let mut response = match admitted {
        Ok(_place) => next.run(request).await,
        Err(problem) => problem.into_response(),
    };
    let headers = response.headers_mut();
    headers.insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    headers.entry(header::CACHE_CONTROL).or_insert(HeaderValue::from_static("no-store"));
    response
}

fn header<'a>(request: &'a Request, name: &str) -> Option<&'a str> {
    request.headers().get(name).map(|value| value.to_str().unwrap_or("?"))
}

/// Browsers say where a request comes from. Following a link to the page is harmless.
fn refuse_other_sites(request: &Request) -> Result<(), Problem> {
    let follows_link = request.method() == Method::GET && request.uri().path() == "/";
    let foreign = match (header(request, "sec-fetch-site"), header(request, "origin")) {
        (Some(site), _) => !matches!(site, "same-origin" | "none"),
        (None, Some(origin)) => {
            origin.split_once("://").map(|(_, host)| host)
                != Some(header(request, "host").unwrap_or("?"))
        }
        (None, None) => false,
    };
    if foreign && !follows_link {
        return Err(Problem::new(
            StatusCode::FORBIDDEN,
            "requests from another site's page are refused",
        ));
    }
    Ok(())
}

impl Access {
    fn admit(&self, request: &Request, is_api: bool) -> Result<(), Problem> {
        match self {
            Access::Token(token) if is_api => {
                let given =
                    header(request, "authorization").and_then(|value| value.split_once(' '));
                let given = given.filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"));
                if !given.is_some_and(|(_, given)| {
                    given.trim().as_bytes().ct_eq(token.as_bytes()).into()
                }) {
                    return Err(Problem::new(
                        StatusCode::UNAUTHORIZED,
                        "send the token as `Authorization: Bearer TOKEN`",
                    ));
                }
            }
            // Another site can make its own name point here, and is then its own origin.
            Access::Local if !header(request, "host").is_none_or(is_local_name) => {
                let detail = "without a token the service answers only to localhost and to addresses; \
                              behind a proxy, set a token or give --no-auth";
                return Err(Problem::new(StatusCode::FORBIDDEN, detail));
            }
            _ => {}
        }
        Ok(())
    }
}

fn is_local_name(host: &str) -> bool {
    host.parse::<Authority>().is_ok_and(|authority| {
        let name = authority.host().trim_matches(['[', ']']).to_ascii_lowercase();
        name == "localhost" || name.ends_with(".localhost") || name.parse::<IpAddr>().is_ok()
    })
}

//! The web page, which is part of the binary and asks for nothing from anywhere else.

use axum::Router;
use axum::http::header;
use axum::routing::get;

/// No inline script or style, no other origin, and no way to turn a string into markup.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; \
    base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'";

const SCRIPT: &str = "text/javascript; charset=utf-8";
const FILES: [(&str, &str, &str); 12] = [
    ("/", "text/html; charset=utf-8", include_str!("index.html")),
    ("/page/icon.svg", "image/svg+xml", include_str!("icon.svg")),
    ("/page/style.css", "text/css; charset=utf-8", include_str!("style.css")),
    ("/page/actions.js", SCRIPT, include_str!("actions.js")),
    ("/page/api.js", SCRIPT, include_str!("api.js")),
    ("/page/app.js", SCRIPT, include_str!("app.js")),
    ("/page/charts.js", SCRIPT, include_str!("charts.js")),
    ("/page/dom.js", SCRIPT, include_str!("dom.js")),
    ("/page/layout.js", SCRIPT, include_str!("layout.js")),
    ("/page/network.js", SCRIPT, include_str!("network.js")),
    ("/page/panels.js", SCRIPT, include_str!("panels.js")),
    ("/page/search.js", SCRIPT, include_str!("search.js")),
];

pub fn routes<S: Clone + Send + Sync + 'static>() -> Router<S> {
    FILES.into_iter().fold(Router::new(), |router, (path, media_type, text)| {
        let headers = [
            (header::CONTENT_TYPE, media_type),
            (header::CONTENT_SECURITY_POLICY, POLICY),
            (header::REFERRER_POLICY, "no-referrer"),
        ];
        router.route(path, get(async move || (headers, text)))
    })
}

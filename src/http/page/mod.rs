//! The web page, which is part of the binary and asks for nothing from anywhere else.

use axum::Router;
use axum::http::header;
use axum::routing::get;

/// No inline script or style, no other origin, and no way to turn a string into markup.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; \
    base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'";

/// Each file's path, media type and text.
macro_rules! files {
    ($($script:literal)*) => {
        [
            ("/", "text/html; charset=utf-8", include_str!("index.html")),
            ("/page/icon.svg", "image/svg+xml", include_str!("icon.svg")),
            ("/page/style.css", "text/css; charset=utf-8", include_str!("style.css")),
            $((concat!("/page/", $script), "text/javascript; charset=utf-8", include_str!($script))),*
        ]
    };
}

pub fn routes<S: Clone + Send + Sync + 'static>() -> Router<S> {
    let files = files!(
        "actions.js" "address.js" "api.js" "app.js" "charts.js" "dom.js" "layout.js" "outages.js"
        "paint.js" "panels.js" "risks.js" "scene.js" "selection.js" "timeline.js" "trial.js" "view.js"
    );
    files.into_iter().fold(Router::new(), |router, (path, media_type, text)| {
        let headers = [
            (header::CONTENT_TYPE, media_type),
            (header::CONTENT_SECURITY_POLICY, POLICY),
            (header::REFERRER_POLICY, "no-referrer"),
        ];
        router.route(path, get(async move || (headers, text)))
    })
}

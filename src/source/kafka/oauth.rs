//! SASL OAUTHBEARER with OIDC client credentials (RFC 6749, section 4.4).
//!
//! librdkafka does this only when it is built with libcurl, so a [`TokenSource`] reads the same
//! properties and fetches the tokens. [`keep_token_fresh`] hands them to a client. rdkafka's own
//! refresh callback is not used: it cannot send SASL extensions, and it runs only while the client
//! is polled.

use std::ffi::{CString, c_char};
use std::fmt;
use std::sync::Arc;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use anyhow::{Context, Result, bail, ensure};
use base64::Engine;
use base64::engine::general_purpose::{STANDARD, URL_SAFE_NO_PAD};
use parking_lot::Mutex;
use rdkafka::bindings::rd_kafka_oauthbearer_set_token;
use rdkafka::client::NativeClient;
use rdkafka::types::RDKafkaRespErr;
use rdkafka::util::cstr_to_owned;
use serde_json::Value;

use crate::decode::http_agent;

const METHOD: &str = "sasl.oauthbearer.method";
const URL: &str = "sasl.oauthbearer.token.endpoint.url";
const ID: [&str; 2] =
    ["sasl.oauthbearer.client.id", "sasl.oauthbearer.client.credentials.client.id"];
const SECRET: [&str; 2] =
    ["sasl.oauthbearer.client.secret", "sasl.oauthbearer.client.credentials.client.secret"];
const SCOPE: &str = "sasl.oauthbearer.scope";
const EXTENSIONS: &str = "sasl.oauthbearer.extensions";
const CA_FILE: &str = "https.ca.location";
/// The properties that are read here, and kept from librdkafka.
pub(super) const PROPERTIES: [&str; 9] =
    [METHOD, URL, ID[0], ID[1], SECRET[0], SECRET[1], SCOPE, EXTENSIONS, CA_FILE];

const CHECK_EVERY: Duration = Duration::from_millis(250);
const RETRY_AFTER: Duration = Duration::from_secs(2);

/// Fetches tokens, and shares them among all clients.
pub struct TokenSource {
    agent: ureq::Agent,
    url: String,
    client_id: CString,
    authorization: String,
    scope: Option<String>,
    /// Keys and values in turn.
    extensions: Vec<CString>,
    /// When to fetch again. It stays locked during a fetch, so that only one runs.
    refresh_at: Mutex<SystemTime>,
    token: Mutex<Option<AccessToken>>,
    failure: Mutex<Option<TokenFailure>>,
}

#[derive(Clone, PartialEq)]
struct AccessToken {
    value: CString,
    expires: SystemTime,
}

#[derive(Clone)]
pub(super) struct TokenFailure {
    pub cause: String,
    /// Trying again will not help.
    pub refused: bool,
}

impl fmt::Debug for TokenSource {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("TokenSource").field("client_id", &self.client_id).finish_non_exhaustive()
    }
}

impl TokenSource {
    /// `None` unless the properties ask for OIDC.
    pub(super) fn from_properties(properties: &[(&str, &str)]) -> Result<Option<TokenSource>> {
        let get = |names: &[&str]| {
            properties.iter().rev().find(|(key, _)| names.contains(key)).map(|&(_, value)| value)
        };
        let is =
            |names: &[&str], word: &str| get(names).is_some_and(|v| v.eq_ignore_ascii_case(word));
        let uses_tokens = is(&["sasl.mechanism", "sasl.mechanisms"], "OAUTHBEARER");
        match (uses_tokens, is(&[METHOD], "oidc")) {
            (true, true) => {}
            (false, true) => bail!("-X {METHOD}=oidc needs -X sasl.mechanism=OAUTHBEARER"),
            (true, false) if !is(&["enable.sasl.oauthbearer.unsecure.jwt"], "true") => {
                bail!("-X sasl.mechanism=OAUTHBEARER needs -X {METHOD}=oidc")
            }
            _ => return Ok(None),
        }
        ensure!(
            get(&["security.protocol"]).is_some_and(|v| v.to_ascii_lowercase().starts_with("sasl")),
            "-X {METHOD}=oidc needs -X security.protocol=SASL_SSL or SASL_PLAINTEXT"
        );
        let required = |names: &[&str]| {
            get(names).with_context(|| format!("-X {METHOD}=oidc needs -X {}", names[0]))
        };
        let url = required(&[URL])?;
        let id = required(&ID)?;
        let secret = required(&SECRET)?;
        let mut extensions = Vec::new();
        for pair in get(&[EXTENSIONS]).unwrap_or_default().split(',').filter(|p| !p.is_empty()) {
            let (key, value) = pair
                .split_once('=')
                .with_context(|| format!("-X {EXTENSIONS} takes KEY=VALUE, with commas between"))?;
            extensions.extend([CString::new(key.trim())?, CString::new(value.trim())?]);
        }
        let ca_file = get(&[CA_FILE]).filter(|&file| file != "probe").map(AsRef::as_ref);
        Ok(Some(TokenSource {
            agent: http_agent(url, ca_file).with_context(|| format!("-X {URL}"))?,
            url: url.to_owned(),
            client_id: CString::new(id)?,
            authorization: format!("Basic {}", STANDARD.encode(format!("{id}:{secret}"))),
            scope: get(&[SCOPE]).map(str::to_owned),
            extensions,
            refresh_at: Mutex::new(UNIX_EPOCH),
            token: Mutex::default(),
            failure: Mutex::default(),
        }))
    }

    /// Why there is no valid token, if that is so.
    pub(super) fn failure(&self) -> Option<TokenFailure> {
        self.failure.lock().clone().filter(|_| self.valid_token().is_none())
    }

    fn valid_token(&self) -> Option<AccessToken> {
        self.token.lock().clone().filter(|token| token.expires > SystemTime::now())
    }

    /// Fetches a token once half the life of the last one has passed, which leaves time to retry.
    fn refresh_if_due(&self) {
        let mut refresh_at = self.refresh_at.lock();
        if SystemTime::now() < *refresh_at {
            return;
        }
        let fetched = self.fetch();
        let now = SystemTime::now();
        let mut failure = self.failure.lock();
        match fetched {
            Ok(token) => {
                *refresh_at = now + token.expires.duration_since(now).unwrap_or_default() / 2;
                *self.token.lock() = Some(token);
                *failure = None;
            }
            Err(new) => {
                if failure.is_none() && self.valid_token().is_some() {
                    tracing::warn!("cannot renew the OAuth token: {}; trying again", new.cause);
                }
                *refresh_at = now + RETRY_AFTER;
                *failure = Some(new);
            }
        }
    }

    fn fetch(&self) -> Result<AccessToken, TokenFailure> {
        let fail = |refused, what: String| TokenFailure {
            cause: format!("the token endpoint {} {what}", self.url),
            refused,
        };
        let unreachable = |error| fail(false, format!("cannot be reached: {error}"));
        let scope = self.scope.as_deref().map(|scope| ("scope", scope));
        let request = self.agent.post(&self.url).header("Authorization", &self.authorization);
        let mut response = request
            .header("Accept", "application/json")
            .send_form([("grant_type", "client_credentials")].into_iter().chain(scope))
            .map_err(unreachable)?;
        let body = response.body_mut().read_to_vec().map_err(unreachable)?;
        let answer: Value = serde_json::from_slice(&body).unwrap_or_default();
        match response.status().as_u16() {
            200 => parse_token(&answer, SystemTime::now()).map_err(|what| fail(true, what.into())),
            status @ (400 | 401 | 403) => {
                let code = answer["error"].as_str().unwrap_or("no reason given");
                Err(fail(
                    true,
                    format!(
                        "refuses the client (HTTP {status}, {code}). Check its id, secret and scope"
                    ),
                ))
            }
            status => Err(fail(false, format!("answered with HTTP {status}"))),
        }
    }

    fn install(&self, token: &AccessToken, client: &NativeClient) -> Result<(), String> {
        let expires = token.expires.duration_since(UNIX_EPOCH).unwrap_or_default().as_millis();
        let mut extensions: Vec<_> = self.extensions.iter().map(|text| text.as_ptr()).collect();
        let mut error = [0 as c_char; 256];
        // SAFETY: every pointer is valid for the call, and librdkafka copies what it keeps. It ends
        // the text in `error` with a zero byte.
        unsafe {
            match rd_kafka_oauthbearer_set_token(
                client.ptr(),
                token.value.as_ptr(),
                expires as i64,
                self.client_id.as_ptr(),
                extensions.as_mut_ptr(),
                extensions.len(),
                error.as_mut_ptr(),
                error.len(),
            ) {
                RDKafkaRespErr::RD_KAFKA_RESP_ERR_NO_ERROR => Ok(()),
                _ => Err(cstr_to_owned(error.as_ptr())),
            }
        }
    }
}

/// A token expires at the earlier of the answer's `expires_in` and, if it is a JWT, its `exp`.
fn parse_token(answer: &Value, now: SystemTime) -> Result<AccessToken, &'static str> {
    let value = answer["access_token"].as_str().ok_or("answered without an access_token")?;
    let claims = value.split('.').nth(1).and_then(|part| URL_SAFE_NO_PAD.decode(part).ok());
    let claims: Value =
        claims.and_then(|json| serde_json::from_slice(&json).ok()).unwrap_or_default();
    let after = |start: SystemTime, seconds: &Value| {
        let seconds = seconds.as_f64().or_else(|| seconds.as_str()?.parse().ok())?;
        start.checked_add(Duration::try_from_secs_f64(seconds).ok()?)
    };
    let limits = [after(now, &answer["expires_in"]), after(UNIX_EPOCH, &claims["exp"])];
    let expires =
        limits.into_iter().flatten().min().ok_or("gave a token without an expiry time")?;
    if expires <= now {
        return Err("gave a token that has expired. Check this machine's clock");
    }
    Ok(AccessToken {
        value: CString::new(value).map_err(|_| "gave a token with a zero byte")?,
        expires,
    })
}

/// Starts a thread that gives `client` each new token, until the client is dropped.
pub(super) fn keep_token_fresh<T: Send + Sync + 'static>(
    tokens: Option<&Arc<TokenSource>>,
    client: &Arc<T>,
    native: fn(&T) -> &NativeClient,
) -> Result<()> {
    let Some(tokens) = tokens.cloned() else { return Ok(()) };
    let client = Arc::downgrade(client);
    let mut installed = None;
    std::thread::Builder::new().name("oauth".into()).spawn(move || {
        loop {
            tokens.refresh_if_due();
            let Some(client) = client.upgrade() else { return };
            if let Some(token) = tokens.valid_token().filter(|new| installed.as_ref() != Some(new))
            {
                if let Err(cause) = tokens.install(&token, native(&client)) {
                    tracing::warn!("the OAuth token cannot be used: {cause}");
                }
                installed = Some(token);
            }
            drop(client);
            std::thread::sleep(CHECK_EVERY);
        }
    })?;
    Ok(())
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_token_expires_at_the_earlier_of_its_two_limits() {
        let jwt = format!("e30.{}.c2ln", URL_SAFE_NO_PAD.encode(r#"{"exp":1060}"#));
        let now = UNIX_EPOCH + Duration::from_secs(1000);
        let life = |answer| {
            parse_token(&answer, now)
                .map(|token| token.expires.duration_since(now).unwrap().as_secs())
        };
        assert_eq!(life(json!({"access_token": jwt})), Ok(60));
        assert_eq!(life(json!({"access_token": jwt, "expires_in": 3600})), Ok(60));
        assert_eq!(life(json!({"access_token": "opaque", "expires_in": "30"})), Ok(30));
        assert!(life(json!({"access_token": "opaque"})).unwrap_err().contains("expiry"));
        assert!(life(json!({"access_token": jwt, "expires_in": 0})).unwrap_err().contains("clock"));
    }

    #[test]
    fn a_missing_property_is_named() {
        let all = [
            ("security.protocol", "sasl_ssl"),
            ("sasl.mechanism", "OAUTHBEARER"),
            (METHOD, "OIDC"),
            (URL, "https://localhost/token"),
            (ID[0], "me"),
            (SECRET[0], "hunter2"),
        ];
        let source = TokenSource::from_properties(&all).unwrap();
        assert!(source.is_some() && !format!("{source:?}").contains("hunter2"));
        for (name, _) in all {
            let rest: Vec<_> = all.into_iter().filter(|(key, _)| *key != name).collect();
            let error = TokenSource::from_properties(&rest).unwrap_err().to_string();
            assert!(error.contains(&format!("needs -X {name}")), "{error}");
        }
    }
}

//! Signed tokens, and Envoy's filter that verifies them.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use hmac::{Hmac, KeyInit, Mac};
use serde_json::{Value, json};

use super::listener::{filter, patched};

const KEY: &[u8] = b"a key for tests, of at least 32 bytes";

pub fn signed_with(key: &[u8], claims: &Value) -> String {
    let text =
        format!("{}.{}", URL_SAFE_NO_PAD.encode(r#"{"alg":"HS256"}"#), URL_SAFE_NO_PAD.encode(claims.to_string()));
    let signature = Hmac::<sha2::Sha256>::new_from_slice(key).unwrap().chain_update(&text).finalize().into_bytes();
    format!("{text}.{}", URL_SAFE_NO_PAD.encode(signature))
}

pub fn bearer(claims: &Value) -> String {
    format!("Bearer {}", signed_with(KEY, claims))
}

/// Lets requests with no token or a bad one through, as they are. By default it writes the payload where Istio does.
pub fn jwt_authn(provider: &Value) -> Value {
    let keys = json!({"keys": [{"kty": "oct", "alg": "HS256", "k": URL_SAFE_NO_PAD.encode(KEY)}]});
    let provider =
        patched(json!({"local_jwks": {"inline_string": keys.to_string()}, "payload_in_metadata": "payload"}), provider);
    let rule = json!({"match": {"prefix": "/"}, "requires": {"allow_missing_or_failed": {}}});
    filter("jwt_authn.v3.JwtAuthentication", &json!({"providers": {"test": provider}, "rules": [rule]}))
}

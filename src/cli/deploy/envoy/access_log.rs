//! A line for each request, with the details that say who answered it.

use serde_json::{Value, json};

use crate::cli::deploy::{TYPE, insert};

const KEY: &str = "rewright.request";

/// Keeps the request as the client sent it. The rewritten request is of less use in a log, and may hold a secret.
pub fn filter() -> Value {
    let text = json!({"text_format_source": {"inline_string": "%REQ(:METHOD)% %REQ(:AUTHORITY)%%REQ(:PATH)%"}});
    json!({"name": "envoy.filters.http.set_filter_state", "typed_config": {
        "@type": format!("{TYPE}extensions.filters.http.set_filter_state.v3.Config"),
        "on_request_headers": [{"object_key": KEY, "factory_key": "envoy.string", "format_string": text}],
    }})
}

pub fn logger(file: &str) -> Value {
    let line = format!(
        "%START_TIME% %DOWNSTREAM_REMOTE_ADDRESS_WITHOUT_PORT% %FILTER_STATE({KEY}:PLAIN)% %RESPONSE_CODE% \
         %RESPONSE_CODE_DETAILS% %UPSTREAM_CLUSTER% %DURATION%ms\n"
    );
    let kind = if file == "-" { "stream.v3.StdoutAccessLog" } else { "file.v3.FileAccessLog" };
    let mut logger = json!({
        "@type": format!("{TYPE}extensions.access_loggers.{kind}"),
        "log_format": {"text_format_source": {"inline_string": line}},
    });
    if file != "-" {
        insert(&mut logger, "path", file);
    }
    json!({"name": "requests", "typed_config": logger})
}

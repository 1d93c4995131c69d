//! Vendors' documents that a ConfigMap holds as YAML. The module reads only JSON, so the command converts them.

use serde_json::Value;

use super::repeats::Repeats;
use crate::cli::findings::Finding;
use crate::cli::input::tree::{Content, Tree};
use crate::cli::input::{File, yaml};
use crate::{import, limits};

/// What a text that does not parse is taken to have cost, since it may have failed at the limit on aliases.
const FAILURE_BYTES: usize = 1 << 20;

/// `bytes_left` bounds what all texts together expand to.
pub fn convert_yaml(resource: &mut Tree, bytes_left: &mut usize, findings: &mut Vec<Finding>) {
    let Content::Object(members) = &mut resource.content else { return };
    let Some((_, Tree { content: Content::Object(data), .. })) = members.iter_mut().find(|(key, _)| key == "data")
    else {
        return;
    };
    for (_, Tree { location, content, .. }) in data {
        let Content::Scalar(Value::String(text)) = content else { continue };
        if *bytes_left == 0 || text.trim_start().starts_with('{') || !text.contains(':') {
            continue;
        }
        let mut inner = Vec::new();
        let mut file = File { name: &location.file, text, findings: &mut inner };
        let Ok([mut document]) = <[Tree; 1]>::try_from(yaml::read(&mut file)) else {
            *bytes_left = bytes_left.saturating_sub(FAILURE_BYTES);
            continue;
        };
        let value = document.to_value();
        let json = value.to_string();
        *bytes_left = bytes_left.saturating_sub(json.len());
        if let Some(from) = import::recognise(&value).filter(|_| json.len() <= limits::CONFIG_BYTES) {
            Repeats::of(Some(from)).settle(&mut document, &mut file);
            findings.extend(inner.into_iter().map(|finding| Finding { location: location.clone(), ..finding }));
            *text = json;
        }
    }
}

//! A scenario that a program has written as JSON, with the same sections and keys as in TOML.

use crate::formats::Result;
use crate::formats::text::{MAX_BYTES, Text};
use serde_json::Value;

/// `text` as TOML. Messages show the lines of that, which are as readable as the JSON's one line.
pub(super) fn as_toml(text: Text) -> Result<Text> {
    if !text.as_str().trim_start().starts_with('{') {
        return Ok(text);
    }
    let not_json = |cause| text.error(format!("this is not JSON: {cause}"));
    let mut scenario: Value = serde_json::from_str(text.as_str()).map_err(not_json)?;
    drop_nulls(&mut scenario);
    let toml = toml::to_string(&scenario);
    let toml = toml.map_err(|_| text.error("a list holds null, or a number is too large"))?;
    Text::decode(text.path(), toml.into_bytes(), MAX_BYTES)
}

/// A key whose value is null is not set.
fn drop_nulls(value: &mut Value) {
    if let Value::Object(fields) = value {
        fields.retain(|_, value| !value.is_null());
        fields.values_mut().for_each(drop_nulls);
    }
}

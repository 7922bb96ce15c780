//! Spells a value of a ConfigSpace file as Python prints it, which is how SMAC passes it on.

use super::number;
use crate::formats::document::Node;
use crate::formats::error::Result;
use base64::Engine;

/// As `str` gives it.
pub(super) fn printed(node: &Node) -> Result<String> {
    spelt(node, false)
}

/// Text has quotes where it `is_inside` a list or the like.
fn spelt(node: &Node, is_inside: bool) -> Result<String> {
    let inside = |item| spelt(item, true);
    if node.tag().ends_with("multiarray.scalar") {
        let odd = || node.error("this NumPy value cannot be read: give ConfigSpace a plain one");
        let (value, is_text) = numpy_scalar(node).ok_or_else(odd)?;
        return Ok(if is_text && is_inside { format!("'{value}'") } else { value });
    } else if let Some(items) = node.as_list() {
        let joined = items.iter().map(inside).collect::<Result<Vec<_>>>()?.join(", ");
        return Ok(match (node.tag(), items) {
            ("python/tuple", [_]) => format!("({joined},)"),
            ("python/tuple", _) => format!("({joined})"),
            _ => format!("[{joined}]"),
        });
    } else if node.tag().starts_with("python/") {
        return Err(node.error("this Python object cannot be read: give ConfigSpace a plain value"));
    } else if node.scalar().is_none() {
        let field =
            |(key, value): &_| Ok(format!("{}: {}", spelt(key, true)?, spelt(value, true)?));
        let fields: Result<Vec<_>> = node.fields()?.iter().map(field).collect();
        return Ok(format!("{{{}}}", fields?.join(", ")));
    }
    Ok(match node.bare() {
        _ if node.is_null() => "None".to_owned(),
        Some("true") => "True".to_owned(),
        Some("false") => "False".to_owned(),
        Some("Infinity" | ".inf") => "inf".to_owned(),
        Some("-Infinity" | "-.inf") => "-inf".to_owned(),
        Some("NaN" | ".nan") => "nan".to_owned(),
        Some(bare) if number::parse(bare).is_some() => bare.replace(".0e", "e"),
        _ if is_inside => format!("'{}'", node.word()?),
        _ => node.word()?.to_owned(),
    })
}

/// PyYAML writes one as its type and its bytes. Gives it, and whether it is text.
fn numpy_scalar(node: &Node) -> Option<(String, bool)> {
    let [kind, data] = node.as_list()? else { return None };
    let code = kind.get("args")?.as_list()?.first()?.scalar()?;
    let data = data.scalar()?.replace(char::is_whitespace, "");
    let bytes = base64::engine::general_purpose::STANDARD.decode(data).ok()?;
    if kind.get("state")?.as_list()?.get(1)?.scalar()? == ">" {
        return None;
    }
    let whole = |fill: u8| {
        let mut all = [fill; 16];
        all.get_mut(..bytes.len())?.copy_from_slice(&bytes);
        Some(i128::from_le_bytes(all).to_string())
    };
    let value = match code.chars().next()? {
        'b' => if *bytes.first()? == 0 { "False" } else { "True" }.to_owned(),
        'u' => whole(0)?,
        'i' => whole(if *bytes.last()? < 0x80 { 0 } else { 0xff })?,
        'f' if code == "f4" => {
            real(format!("{:?}", f32::from_le_bytes(bytes[..].try_into().ok()?)))
        }
        'f' => real(format!("{:?}", f64::from_le_bytes(bytes[..].try_into().ok()?))),
        'U' => {
            let letter = |unit: &[u8]| char::from_u32(u32::from_le_bytes(unit.try_into().ok()?));
            bytes.chunks(4).map(letter).collect::<Option<_>>()?
        }
        _ => return None,
    };
    Some((value, code.starts_with('U')))
}

/// Python writes a sign and two digits in an exponent.
fn real(of_rust: String) -> String {
    match of_rust
        .split_once('e')
        .and_then(|(digits, power)| Some((digits, power.parse::<i32>().ok()?)))
    {
        Some((digits, power)) => format!("{digits}e{power:+03}"),
        None => of_rust.to_lowercase(),
    }
}

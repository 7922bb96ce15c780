//! Words as a shell reads them back.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

/// `words`, each quoted only where a shell needs it. Characters that a terminal would obey or
/// hide are written as escapes.
pub fn shell_words(words: impl IntoIterator<Item = impl AsRef<OsStr>>) -> String {
    words.into_iter().map(|word| quote(word.as_ref())).collect::<Vec<_>>().join(" ")
}

fn quote(word: &OsStr) -> String {
    let plain = |byte: u8| byte.is_ascii_alphanumeric() || b"+,-./:=@_%".contains(&byte);
    let is_visible = |c: char| c.is_ascii_graphic() || c.escape_debug().len() == 1;
    match word.to_str() {
        Some(text) if !text.is_empty() && text.bytes().all(plain) => text.to_owned(),
        Some(text) if text.chars().all(is_visible) => format!("'{}'", text.replace('\'', r"'\''")),
        _ => format!("$'{}'", word.as_bytes().escape_ascii()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn words_are_quoted_only_where_a_shell_needs_it() {
        assert_eq!(shell_words(["-rinc=1.5", "", "it's $x"]), r"-rinc=1.5 '' 'it'\''s $x'");
        assert_eq!(shell_words([OsStr::from_bytes(b"a\xff\x1b'")]), r"$'a\xff\x1b\''");
        assert_eq!(shell_words(["né", "a\u{202e}"]), r"'né' $'a\xe2\x80\xae'");
    }
}

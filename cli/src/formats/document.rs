//! A YAML or JSON file as a tree in which every node knows its place.

use super::error::{InputError, Result, quoted};
use super::text::Text;
use saphyr_parser::{Event, Parser, ScalarStyle};
use std::borrow::Cow;
use std::collections::HashMap;
use std::fmt::Display;
use std::rc::Rc;

const MAX_DEPTH: usize = 100;
/// The most nodes and bytes of scalars, with each alias counted as what it stands for.
const MAX_SIZE: usize = 32 << 20;

#[derive(Clone, Debug)]
pub(super) struct Node<'t> {
    file: &'t Text,
    /// The text that it begins with.
    pub source: &'t str,
    content: Content<'t>,
    /// Its YAML tag without the `!!`, if it is a list or a map.
    tag: Option<Rc<str>>,
    size: usize,
    depth: usize,
}

#[derive(Clone, Debug)]
enum Content<'t> {
    /// A slice of the file, unless it has escapes.
    Scalar { text: Rc<Cow<'t, str>>, is_quoted: bool },
    /// The items, shared with the list's aliases.
    List(Rc<[Node<'t>]>),
    /// The keys and their values, in file order.
    Map(Rc<[(Node<'t>, Node<'t>)]>),
}

impl<'t> Node<'t> {
    pub(super) fn error(&self, cause: impl Display) -> InputError {
        self.file.error_at(self.source, cause)
    }

    pub(super) fn tag(&self) -> &str {
        self.tag.as_deref().unwrap_or_default()
    }

    pub(super) fn scalar(&self) -> Option<&str> {
        let Content::Scalar { text, .. } = &self.content else { return None };
        Some(text)
    }

    /// A scalar without quotes, which may be a number, a boolean or null.
    pub(super) fn bare(&self) -> Option<&str> {
        let is_bare = matches!(self.content, Content::Scalar { is_quoted: false, .. });
        if is_bare { self.scalar() } else { None }
    }

    pub(super) fn is_null(&self) -> bool {
        matches!(self.bare(), Some("" | "~" | "null" | "Null" | "NULL"))
    }

    pub(super) fn word(&self) -> Result<&str> {
        self.scalar().ok_or_else(|| self.error("expected one value, not a list or a table"))
    }

    pub(super) fn items(&self) -> Result<&[Node<'t>]> {
        self.as_list().ok_or_else(|| self.error("expected a list"))
    }

    pub(super) fn as_list(&self) -> Option<&[Node<'t>]> {
        let Content::List(items) = &self.content else { return None };
        Some(items)
    }

    pub(super) fn fields(&self) -> Result<&[(Node<'t>, Node<'t>)]> {
        let Content::Map(fields) = &self.content else {
            return Err(self.error("expected keys and their values"));
        };
        Ok(fields)
    }

    /// The last value of `key`, which may be null.
    pub(super) fn field(&self, key: &str) -> Option<&Node<'t>> {
        let Content::Map(fields) = &self.content else { return None };
        fields.iter().rev().find(|(own, _)| own.scalar() == Some(key)).map(|(_, value)| value)
    }

    /// The same unless it is null.
    pub(super) fn get(&self, key: &str) -> Option<&Node<'t>> {
        self.field(key).filter(|value| !value.is_null())
    }

    pub(super) fn require(&self, key: &str) -> Result<&Node<'t>> {
        self.fields()?;
        self.field(key).ok_or_else(|| self.error(format!("this entry has no {}", quoted(key))))
    }
}

/// Turns the parser's positions, which count characters and mostly ascend, into byte offsets.
struct Offsets<'t> {
    text: &'t str,
    characters: usize,
    bytes: usize,
}

impl Offsets<'_> {
    fn of(&mut self, position: usize) -> usize {
        let (before, after) = self.text.split_at(self.bytes);
        for character in before.chars().rev().take(self.characters.saturating_sub(position)) {
            (self.characters, self.bytes) =
                (self.characters - 1, self.bytes - character.len_utf8());
        }
        for character in after.chars().take(position.saturating_sub(self.characters)) {
            (self.characters, self.bytes) =
                (self.characters + 1, self.bytes + character.len_utf8());
        }
        self.bytes
    }
}

/// A list or a map whose end is yet to come.
struct Open<'t> {
    source: &'t str,
    anchor: usize,
    tag: Option<Rc<str>>,
    children: Vec<Node<'t>>,
}

impl<'t> Open<'t> {
    fn close(self, file: &'t Text, is_map: bool) -> Node<'t> {
        let size = self.children.iter().fold(1, |sum: usize, child| sum.saturating_add(child.size));
        let depth = 1 + self.children.iter().map(|child| child.depth).max().unwrap_or(0);
        let mut children = self.children.into_iter();
        let content = match is_map {
            true => {
                Content::Map(std::iter::from_fn(|| children.next().zip(children.next())).collect())
            }
            false => Content::List(children.collect()),
        };
        Node { file, source: self.source, content, tag: self.tag, size, depth }
    }
}

/// Reads the file's one document.
pub(super) fn parse(text: &Text) -> Result<Node<'_>> {
    let whole = text.as_str();
    let is_json = whole.trim_start().starts_with('{');
    let as_yaml = if is_json { json_as_yaml(whole) } else { Cow::Borrowed(whole) };
    let mut offsets = Offsets { text: whole, characters: 0, bytes: 0 };
    let (mut open, mut anchors, mut root) = (Vec::<Open>::new(), HashMap::new(), None);
    for event in Parser::new_from_str(&as_yaml) {
        let (event, span) = event.map_err(|fault| {
            let format = if is_json { "JSON" } else { "YAML" };
            let cause = format!("this is not {format}: {}", fault.info());
            text.error_at_offset(offsets.of(fault.marker().index()), cause)
        })?;
        let start = offsets.of(span.start.index());
        let source = &whole[start..offsets.of(span.end.index()).max(start)];
        let too_large = || text.error_at(source, "this is nested too deeply, or repeats too much");
        let (node, anchor) = match event {
            Event::Scalar(value, style, anchor, _) => {
                let content = scalar(source, &value, style, is_json);
                (
                    Node {
                        file: text,
                        source,
                        content,
                        tag: None,
                        size: 1 + value.len(),
                        depth: 0,
                    },
                    anchor,
                )
            }
            Event::Alias(anchor) => (anchors.get(&anchor).cloned().ok_or_else(too_large)?, 0),
            Event::SequenceStart(..) | Event::MappingStart(..) if open.len() == MAX_DEPTH => {
                return Err(too_large());
            }
            Event::SequenceStart(anchor, tag) | Event::MappingStart(anchor, tag) => {
                // A block's start has no width, and must not pass for an empty value.
                let first = whole[start..].chars().next().map_or(0, char::len_utf8);
                let source = &whole[start..start + first];
                let tag = tag.map(|tag| tag.suffix.as_str().into());
                open.push(Open { source, anchor, tag, children: Vec::new() });
                continue;
            }
            Event::SequenceEnd | Event::MappingEnd => {
                let Some(last) = open.pop() else { continue };
                let anchor = last.anchor;
                (last.close(text, event == Event::MappingEnd), anchor)
            }
            _ => continue,
        };
        if node.size > MAX_SIZE || node.depth > MAX_DEPTH {
            return Err(too_large());
        }
        if anchor != 0 {
            anchors.insert(anchor, node.clone());
        }
        match open.last_mut() {
            Some(parent) => parent.children.push(node),
            None if root.is_none() => root = Some(node),
            None if node.is_null() => {}
            None => return Err(node.error("the file holds a second document")),
        }
    }
    root.ok_or_else(|| text.error("the file is empty"))
}

fn scalar<'t>(source: &'t str, value: &str, style: ScalarStyle, is_json: bool) -> Content<'t> {
    let inside = source.get(1..).and_then(|rest| rest.get(..value.len()));
    let text = match [Some(source), inside].into_iter().flatten().find(|&text| text == value) {
        Some(slice) => Cow::Borrowed(slice),
        None => {
            let mut strings = serde_json::Deserializer::from_str(source).into_iter::<String>();
            let of_json = is_json.then(|| strings.next()?.ok()).flatten();
            Cow::Owned(of_json.unwrap_or_else(|| value.to_owned()))
        }
    };
    Content::Scalar { text: Rc::new(text), is_quoted: style != ScalarStyle::Plain }
}

/// Replaces, character for character, what JSON allows and YAML does not: tabs between values, and
/// escapes of surrogates. [`scalar`] reads such strings from the original.
fn json_as_yaml(json: &str) -> Cow<'_, str> {
    if !["\t", "\\ud", "\\uD"].iter().any(|sign| json.contains(sign)) {
        return Cow::Borrowed(json);
    }
    Cow::Owned(json.replace('\t', " ").replace("\\ud", "\\ue").replace("\\uD", "\\uE"))
}

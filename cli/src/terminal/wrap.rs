//! Fits text to a terminal's width. It breaks between words, and never between a number and its unit.

use leaps_engine::shell_words;
use textwrap::core::display_width;
use textwrap::{Options, WordSplitter};

/// A line with this indent is a command or arguments, to be pasted.
pub(crate) const PASTE: &str = "    ";
const UNITS: [&str; 7] = ["µs", "ms", "s", "min", "h", "days", "%"];
const NO_BREAK: char = '\u{a0}';

/// `text` in lines of at most `width` columns, but for words that are longer.
pub(crate) fn prose(text: &str, width: usize) -> String {
    let wrap = |line: &str| match line.strip_prefix(PASTE).filter(|rest| !rest.starts_with(' ')) {
        _ if display_width(line) <= width => line.to_owned(),
        Some(command) => continued(command, width).unwrap_or_else(|| line.to_owned()),
        None => sentence(line, width),
    };
    text.lines().map(wrap).collect::<Vec<_>>().join("\n")
}

fn sentence(line: &str, width: usize) -> String {
    let text = line.trim_start_matches(' ');
    let indent = &line[..line.len() - text.len()];
    let (mut glued, mut previous) = (String::new(), None::<&str>);
    for word in text.split(' ') {
        let is_unit = UNITS.contains(&word.trim_end_matches([',', '.', ';', ':', ')']));
        let is_value = word.starts_with(|it: char| it.is_ascii_digit());
        glued.extend(previous.map(|previous| {
            let is_number = previous.ends_with(|it: char| it.is_ascii_digit());
            if is_number && is_unit || previous.starts_with("--") && is_value {
                NO_BREAK
            } else {
                ' '
            }
        }));
        glued += word;
        previous = Some(word);
    }
    let options = Options::new(width).break_words(false).word_splitter(WordSplitter::NoHyphenation);
    let options = options.initial_indent(indent).subsequent_indent(indent);
    textwrap::fill(&glued, options).replace(NO_BREAK, " ")
}

/// `command` in lines that end in a backslash, which a shell joins again.
fn continued(command: &str, width: usize) -> Option<String> {
    let words = Vec::from_iter(shlex::split(command)?.into_iter().map(|word| shell_words([word])));
    // Anything else, such as a redirection, would not survive being quoted again.
    (words.join(" ") == command).then_some(())?;
    let mut lines: Vec<String> = Vec::new();
    for word in words {
        match lines.last_mut() {
            Some(line) if display_width(line) + display_width(&word) + 3 <= width => {
                *line += &format!(" {word}")
            }
            _ => lines.push(format!("{PASTE}{word}")),
        }
    }
    Some(lines.join(" \\\n"))
}

/// As many whole words of `line` as fit, with an ellipsis for the rest.
pub(crate) fn shortened(line: &str, width: usize) -> String {
    if display_width(line) <= width {
        return line.to_owned();
    }
    let wrapped = sentence(line, width.saturating_sub(2));
    let first = wrapped.lines().next().unwrap_or_default();
    format!("{} …", console::truncate_str(first, width.saturating_sub(2), ""))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn at_any_width_no_word_or_amount_is_split_and_a_command_stays_the_same() {
        let text = "Its mean, capped at 222 ms, is within 20 % of the best; use --delta 0.3 next.";
        let command = "    -no-luby '-name=a b' --restart-interval 100 -var-decay=0.95";
        for width in 28..90 {
            let wrapped = prose(&format!("{text}\n{command}"), width);
            assert!(wrapped.lines().all(|line| display_width(line) <= width), "{wrapped}");
            assert!(["222 ms,", "20 %", "--delta 0.3"].iter().all(|it| wrapped.contains(it)));
            let (sentence, pasted) = wrapped.split_once(&format!("\n{PASTE}")).unwrap();
            assert_eq!(sentence.replace('\n', " "), text);
            assert_eq!(shlex::split(&pasted.replace("\\\n", "")), shlex::split(command));
            assert!(display_width(&shortened(command, width)) <= width);
        }
    }
}

//! The frame of a page, its small parts, and the file that it goes to.

use crate::terminal::error::{Error, Result};
use crate::terminal::output;
use maud::{DOCTYPE, Markup, PreEscaped, Render, html};
use std::path::Path;

/// Nothing may be fetched or run, even if some text were to slip through unescaped.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'";

/// Where a page goes.
pub(crate) struct Destination<'a>(&'a Path);

impl<'a> Destination<'a> {
    /// Refuses, before any work is done, a file that cannot be made or must not be lost.
    pub(crate) fn new(path: &'a Path, input: &Path) -> Result<Destination<'a>> {
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
        if path.is_dir() || folder.is_some_and(|folder| !folder.is_dir()) {
            let cause = format!("{} does not name a file in a folder that exists", path.display());
            return Err(Error::bad_input(cause));
        }
        let refuse =
            |cause| Err(Error::bad_input(cause).with_hint("name a file that ends in .html"));
        if let (Ok(path), Ok(input)) = (path.canonicalize(), input.canonicalize())
            && (path == input || path.starts_with(&input) && !is_named_as_page(&path))
        {
            return refuse(format!("{} is part of the input, and would be lost", path.display()));
        }
        let has_content = path.metadata().is_ok_and(|file| file.is_file() && file.len() > 0);
        if has_content && !is_named_as_page(path) {
            return refuse(format!("{} exists, and would be lost", path.display()));
        }
        Ok(Destination(path))
    }

    pub(crate) fn write(&self, title: &str, body: Markup) -> Result<()> {
        let page = html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta http-equiv="Content-Security-Policy" content=(POLICY);
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    title { (Foreign(title)) }
                    style { (PreEscaped(include_str!("page.css"))) }
                }
                body {
                    main { (body) }
                    footer { "Written by Leaps " (env!("CARGO_PKG_VERSION")) }
                }
            }
        };
        std::fs::write(self.0, page.0).map_err(|cause| Error::cannot_write(self.0, cause))?;
        output::note(format!("Wrote {}", output::shell_word(self.0)));
        Ok(())
    }
}

fn is_named_as_page(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "html" || extension == "htm")
}

/// A user's or a solver's text, with its control characters made visible.
pub(crate) struct Foreign<T>(pub T);

impl<T: AsRef<str>> Render for Foreign<T> {
    fn render_to(&self, buffer: &mut String) {
        output::safe_lines(self.0.as_ref()).render_to(buffer);
    }
}

/// The last part of `path`, since a page is passed on and need not tell where it was made.
pub(crate) fn name_of(path: &Path) -> String {
    let full = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    full.file_name().unwrap_or(full.as_os_str()).to_string_lossy().into_owned()
}

pub(crate) fn section(id: &str, heading: &str, body: Markup) -> Markup {
    html! { section id=(id) { h2 { (heading) } (body) } }
}

pub(crate) fn figure(chart: impl Render, caption: impl Render) -> Markup {
    html! { figure { (chart) figcaption { (caption) } } }
}

/// `20 %`, `0.5 %`.
pub(crate) fn percent(share: f64) -> String {
    format!("{}\u{a0}%", (share * 1e3).round() / 10.0)
}

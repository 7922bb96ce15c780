//! The HTML pages that the tool writes, as text and in a browser.

use crate::command::Background;
use std::path::Path;
use std::process::Command;

/// Text that would add elements to a page, in HTML and in SVG, if it were not escaped.
pub const HOSTILE: &str = "</text></svg></pre><script>alert(1)</script><img/src=x>";

/// A page's source, which has been checked to be self-contained and to run nothing.
pub struct Page(String);

impl Page {
    /// Reads the file.
    #[track_caller]
    pub fn read(path: &Path) -> Page {
        Page::checked(std::fs::read_to_string(path).expect("a page in UTF-8"))
    }

    /// The document that headless Chromium builds from the file. Its picture goes beside the file.
    #[track_caller]
    pub fn render(path: &Path) -> Page {
        let (profile, picture) = (path.with_extension("profile"), path.with_extension("png"));
        let mut chromium = Command::new("chromium");
        chromium
            .args(["--headless", "--disable-gpu", "--disable-quic", "--no-first-run"])
            .args(["--disable-background-networking", "--disable-component-update"])
            .args(["--disable-sync", "--host-resolver-rules=MAP * ~NOTFOUND"])
            .args(nix::unistd::geteuid().is_root().then_some("--no-sandbox"))
            .args(["--window-size=1000,3000", "--dump-dom"])
            .arg(format!("--user-data-dir={}", profile.display()))
            .arg(format!("--screenshot={}", picture.display()))
            .arg(path);
        let document = Background::start(&mut chromium).finish().exits(0).stdout;
        // A blank picture of this size takes about 15 kB.
        assert!(std::fs::metadata(picture).expect("a picture").len() > 60_000);
        Page::checked(document)
    }

    #[track_caller]
    fn checked(html: String) -> Page {
        for forbidden in ["<script", "<img", "<link", "href=", "url(", "://", "NaN", "\x1b"] {
            assert!(!html.contains(forbidden), "the page holds {forbidden:?}:\n{html}");
        }
        assert!(html.trim_end().ends_with("</html>"));
        Page(html)
    }

    /// The number of charts.
    pub fn charts(&self) -> usize {
        self.0.matches("<svg class=\"chart\"").count()
    }

    /// The part with this `id`.
    #[track_caller]
    pub fn section(&self, id: &str) -> Page {
        let start = self.0.find(&format!("<section id=\"{id}\"")).expect("the section");
        Page(self.0[start..].split("</section>").next().unwrap_or_default().to_owned())
    }

    /// What a reader sees, with a space in place of each run of tags and white space.
    pub fn text(&self) -> String {
        let body = self.0.rsplit("</head>").next().unwrap_or_default();
        let pieces = body.split('<').filter_map(|piece| Some(piece.split_once('>')?.1));
        let text = pieces.flat_map(str::split_whitespace).collect::<Vec<_>>().join(" ");
        [("&lt;", "<"), ("&gt;", ">"), ("&quot;", "\""), ("&amp;", "&")]
            .into_iter()
            .fold(text, |text, (entity, character)| text.replace(entity, character))
    }

    /// Checks that a reader sees `wanted`.
    #[track_caller]
    pub fn shows(&self, wanted: &str) -> &Page {
        assert!(self.text().contains(wanted), "no {wanted:?} in:\n{}", self.text());
        self
    }
}

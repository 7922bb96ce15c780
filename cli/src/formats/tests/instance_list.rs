use super::support::assert_refused;
use crate::formats::InputError;
use crate::formats::instance_list::{self, ListStyle};
use leaps_engine::Instance;
use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

struct Folder(tempfile::TempDir);

impl Folder {
    fn with(files: &[&[u8]]) -> Folder {
        let folder = Folder(tempfile::tempdir().unwrap());
        fs::create_dir(folder.path(b"sub")).unwrap();
        files.iter().for_each(|name| fs::write(folder.path(name), "").unwrap());
        folder
    }

    fn path(&self, name: &[u8]) -> PathBuf {
        self.0.path().join(OsStr::from_bytes(name))
    }

    fn read(
        &self,
        list: &[u8],
        dir: Option<&[u8]>,
        style: ListStyle,
    ) -> Result<Vec<Instance>, InputError> {
        fs::write(self.path(b"list"), list).unwrap();
        instance_list::read(&self.path(b"list"), dir.map(|dir| self.path(dir)).as_deref(), style)
    }
}

fn instance(path: impl Into<PathBuf>, seed: Option<u32>, extra: &[&str]) -> Instance {
    let mut instance = Instance::new(path);
    instance.seed = seed;
    instance.extra = extra.iter().map(|&word| word.to_owned()).collect();
    instance
}

#[test]
fn a_whole_line_that_names_a_file_is_one_path() {
    let names: [&[u8]; 7] =
        [b"7 a b.cnf", b"it's \"q", b"#1", b"a,b", b"-dash", b"caf\xe9", "café".as_bytes()];
    let folder = Folder::with(&names);
    let list = [b"# training set\r\n".to_vec(), names.join(&b"\r\n\r\n"[..])].concat();
    let expected = names.map(|name| Instance::new(folder.path(name)));
    for style in [ListStyle::Files, ListStyle::Smac, ListStyle::Irace] {
        assert_eq!(folder.read(&list, None, style).unwrap(), expected);
    }
}

#[test]
fn smac_rows_may_have_a_seed_and_specifics() {
    let folder = Folder::with(&[b"a", b"b c"]);
    let list = b"a\n3 a\na SAT 9 # known\n-1\ta UNSAT\n\"4\",\"b c\",\"x y\"\n5,a\n17\n6 other";
    let (a, b) = (folder.path(b"a"), folder.path(b"b c"));
    let expected = [
        instance(&a, None, &[]),
        instance(&a, Some(3), &[]),
        instance(&a, None, &["SAT", "9"]),
        instance(&a, None, &["UNSAT"]),
        instance(b, Some(4), &["x y"]),
        instance(&a, Some(5), &[]),
        instance("17", None, &[]),
        instance("other", Some(6), &[]),
    ];
    assert_eq!(folder.read(list, None, ListStyle::Smac).unwrap(), expected);
}

#[test]
fn irace_puts_its_folder_in_front_and_has_no_seeds() {
    let folder = Folder::with(&[b"sub/a", b"a"]);
    let found = folder.read(b"/a --best 3\n  10 20", Some(b"sub"), ListStyle::Irace).unwrap();
    let expected = [
        instance(folder.path(b"sub/a"), None, &["--best", "3"]),
        instance(folder.path(b"sub/10"), None, &["20"]),
    ];
    assert_eq!(found, expected);
}

#[test]
fn names_are_sought_in_the_given_folder_and_then_beside_the_list() {
    let folder = Folder::with(&[b"sub/a", b"a", b"b"]);
    let found = folder.read(b"./a\nb", Some(b"sub"), ListStyle::Files).unwrap();
    assert_eq!(found, [folder.path(b"sub/a"), folder.path(b"b")].map(Instance::new));
}

#[test]
fn a_bad_list_is_refused_at_its_line() {
    let folder = Folder::with(&[b"a"]);
    let read = |list: &[u8]| folder.read(list, None, ListStyle::Files);
    assert_refused(read(b"a\n\nmy b.cnf"), "list:3:1: there is no file `my b.cnf` in /");
    assert_refused(read(b"sub"), "is a folder");
    assert_refused(read(b"99999999999 a"), "a seed is from 0");
    assert_refused(read(b"a \"x"), "list:1:3: this quote is not closed");
    assert_refused(read(b"# none\n"), "names no instance");
}

#[test]
fn csv_may_have_spaces_semicolons_and_a_header() {
    let folder = Folder::with(&[b"sub/a b"]);
    let read = |list: &str| folder.read(list.as_bytes(), None, ListStyle::Files);
    for list in [
        "7, sub/a b, SAT",
        "7;\"sub/a b\";SAT;",
        "Answer;File;Seed\nSAT;sub/a b;7\n;;",
        "seed,instance,x\n#1,b\n7,sub/a b,SAT",
    ] {
        assert_eq!(
            read(list).unwrap(),
            [instance(folder.path(b"sub/a b"), Some(7), &["SAT"])],
            "{list}"
        );
    }
    for cell in ["#REF!", "#N/A", "#DIV/0!", "#NV", "#####"] {
        assert_refused(read(&format!("1,sub/a b\n{cell},sub/a b")), ":2:1: `#");
    }
    assert_refused(read("seed,instance\nx,sub/a b"), ":2:1: `x` is no seed");
    assert_eq!(read("#TODO, more\n#2,sub/a b\n1,sub/a b").unwrap().len(), 1);
}

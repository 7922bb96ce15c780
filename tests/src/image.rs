//! A disk whose power can be cut. It needs root, a loop device and `xfs_io`.

use crate::command::wait_until;
use std::fs::{self, File};
use std::path::PathBuf;
use std::process::{Command, Stdio};

/// A mounted ext4 image. Dropping it unmounts it.
pub struct Image {
    file: PathBuf,
    /// Where it is mounted.
    pub mount: PathBuf,
}

fn succeeds(command: &mut Command) -> bool {
    command.stderr(Stdio::null()).status().expect("the program is installed").success()
}

impl Image {
    /// Makes `file` and the folder `mount`, and mounts one on the other.
    pub fn new(file: PathBuf, mount: PathBuf) -> Image {
        File::create(&file).and_then(|file| file.set_len(48 << 20)).expect("room for an image");
        assert!(succeeds(Command::new("mkfs.ext4").args(["-q", "-m0", "-b4096"]).arg(&file)));
        fs::create_dir(&mount).expect("a folder");
        let image = Image { file, mount };
        image.power_on();
        image
    }

    /// Mounts it again after a cut.
    pub fn power_on(&self) {
        assert!(succeeds(Command::new("mount").arg("-oloop").arg(&self.file).arg(&self.mount)));
    }

    /// Drops every write that has not been synced, then has `kill` end every process that uses it.
    pub fn cut_power(&self, kill: impl Fn()) {
        assert!(succeeds(Command::new("xfs_io").args(["-x", "-c", "shutdown"]).arg(&self.mount)));
        wait_until("the image is unmounted", || {
            kill();
            succeeds(Command::new("umount").arg(&self.mount))
        });
        // Another test's mount namespace may hold a copy, and mounting would reuse the dead one.
        wait_until("the loop device is free", || {
            let devices = Command::new("losetup").arg("-j").arg(&self.file).output();
            devices.expect("losetup is installed").stdout.is_empty()
        });
    }
}

impl Drop for Image {
    fn drop(&mut self) {
        succeeds(Command::new("umount").arg("--lazy").arg(&self.mount));
    }
}

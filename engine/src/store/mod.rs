//! The state folder: a job, its run log and its records, kept in sled.
//!
//! docs/durability.md gives the layout, and what is assumed of the disk.
//!
//! # A commit
//!
//! Commits run beside the loop. A worker waits for the disk rather than have more than three slices
//! ordered and not durable, held failures aside.
//!
//! Each commit writes to a **ring** in sled one checksummed **delta**, whose size does not grow
//! with the job. A full ring is **folded** into the **base**: first the log and the records, then
//! the **head**, under the key `b`, with their length and checksums. Values are encoded with
//! bincode and cut into pieces of 4,000 bytes, because sled moves larger nodes to files that it
//! never syncs. `keys` has the layout.
//!
//! sled's `flush` does not survive a power cut: it neither empties the disk's cache nor records the
//! file's size. And after damage sled often opens at an earlier state without a word. So a commit
//! is:
//!
//! 1. Fold the ring, if it is full.
//! 2. Insert the delta.
//! 3. `flush`, then `fdatasync` sled's file.
//! 4. Append to the mirror, about once in a hundred runs.
//! 5. Write the older of the witness's two slots, with `O_DSYNC`.
//! 6. Acknowledge, and release the keepers whose results it holds.
//!
//! sled recovers a prefix of its inserts, as long as the unsynced ones lie in its last segments. A
//! large commit therefore syncs after every 48 KiB. After any error nothing more is committed until
//! the folder is opened again.
//!
//! # Crash points
//!
//! | The crash comes | The next opening finds |
//! |---|---|
//! | During `run`, before `store.tmp` is renamed to `store` | No job. No solver has started, and `run` works again. |
//! | After that rename | The whole job. Its files were synced before it. |
//! | In step 1, before `b` | The old base. The ring overrides the records that were half written, and the head cuts off the surplus log. |
//! | In step 1 after `b`, or in steps 2 and 3 | The previous commit. A torn delta fails its checksum, and one from an earlier lap has the wrong number. |
//! | In step 4 | The previous commit. sled is one ahead of the witness, so its last delta is left out, and `status` and `resume` agree. |
//! | In step 5, tearing the slot | This commit. The torn slot might have been acknowledged, so sled's last delta is kept. |
//! | After step 5 | This commit. A keeper that offers the same result again is released. |
//! | During `resume` | The same job. Opening only completes the mirror, rewrites the spare slot, and removes sled's unfinished page table. |
//! | During a repair, before `store` is renamed to `damaged-N` | The same damage. Repair again. |
//! | After that rename | The repaired job, which is complete in `store.repaired`. |
//!
//! In each case of "the previous commit" the keepers still hold the results, unless the machine
//! went down.

mod catch_panic;
mod delta;
mod disk;
mod error;
mod folder;
mod frame;
mod handle;
mod holder;
mod keys;
mod lock;
mod mirror;
mod reader;
mod repair;
mod run_log;
mod saved;
mod sled_copy;
mod sled_writer;
mod snapshot;
mod witness;

#[cfg(test)]
mod tests;

pub use catch_panic::panic_is_contained;
pub use error::StoreError;
pub use holder::Holder;
pub use repair::Repair;

pub(crate) use handle::Store;
pub(crate) use reader::{Glance, glance, read};
pub(crate) use saved::Saved;

//! A part on its way to the disk.

use std::fs::File;
use std::io::{self, Write};
use std::ops::Range;

use tempfile::NamedTempFile;

/// The disk is set to work after every so many bytes, while the job goes on.
const EARLY_BYTES: u64 = 1 << 19;

pub struct Staged {
    /// None for a trial, which only measures.
    pub file: Option<NamedTempFile>,
    /// The bytes written since the disk was last set to work.
    waiting: Range<u64>,
}

impl Staged {
    pub fn new(file: Option<NamedTempFile>) -> Self {
        Self { file, waiting: 0..0 }
    }
}

impl Write for Staged {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let Some(file) = &mut self.file else { return Ok(bytes.len()) };
        let written = file.as_file_mut().write(bytes)?;
        self.waiting.end += written as u64;
        if self.waiting.end - self.waiting.start >= EARLY_BYTES {
            start_storing(file.as_file(), self.waiting.clone());
            self.waiting.start = self.waiting.end;
        }
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Linux answers this advice by sending the range to the disk, without waiting. The sync at the end of
/// the job then finds little left to do.
#[cfg(target_os = "linux")]
fn start_storing(file: &File, bytes: Range<u64>) {
    let length = std::num::NonZero::new(bytes.end - bytes.start);
    let _ = rustix::fs::fadvise(file, bytes.start, length, rustix::fs::Advice::DontNeed);
}

#[cfg(not(target_os = "linux"))]
fn start_storing(_: &File, _: Range<u64>) {}

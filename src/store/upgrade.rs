//! Brings results of format 1 to format 2, whose footers every reader opens. No cell changes.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};
use std::path::Path;

use rayon::prelude::*;

use super::folder::Folder;
use super::footer::{declare_type_order, tail_length};
use super::lease::Lease;
use super::manifest::{FORMAT_VERSION, Job, Manifest};
use super::others::{Role, require_changeable};
use super::receipt::Receipt;
use crate::error::{AtPath, Result};

/// Rewrites the results in `folder` in the current format, without computing anything, and gives the number
/// of parts that changed. It can be interrupted and run again, and needs free disk for one part a thread.
pub fn upgrade(folder: impl AsRef<Path>) -> Result<u64> {
    let folder = Folder::new(folder.as_ref());
    if !folder.require_manifest()?.is_outdated() {
        return Ok(0);
    }
    let (lease, manifest) =
        Lease::acquire(&folder, Role::Changing, || Ok((Role::Changing, folder.require_manifest()?)))?;
    require_changeable(&folder)?;
    let changed = upgrade_parts(&lease, manifest.jobs().collect())?;
    lease.write_manifest(&Manifest { format_version: FORMAT_VERSION, ..manifest })?;
    Ok(changed)
}

pub(super) fn upgrade_parts(lease: &Lease, jobs: Vec<Job>) -> Result<u64> {
    // What killed runs of format 1 left half written.
    let _ = fs::remove_dir_all(lease.folder.private("staging"));
    jobs.par_iter().map(|job| upgrade_job(lease, job)).sum()
}

fn upgrade_job(lease: &Lease, job: &Job) -> Result<u64> {
    let mut receipt = Receipt::read(&lease.folder, job);
    let mut copies = Vec::new();
    for table in &job.layout().tables {
        let path = lease.folder.part(job, *table);
        let Some(tail) = Tail::read(&path, job.manifest.tables[table].columns.len()).at(&path)? else { continue };
        let mut copy = lease.stage()?;
        tail.write_part(&path, copy.as_file_mut()).at(&path)?;
        copies.push((lease.sync(copy, &path)?, path));
        if let Some(part) = receipt.as_mut().and_then(|receipt| receipt.parts.get_mut(table)) {
            let before = *part.crc32_before_upgrade.get_or_insert(part.crc32);
            part.crc32 = before ^ tail.checksum_change();
        }
    }
    let changed = copies.len() as u64;
    if let Some(receipt) = receipt.filter(|_| changed > 0) {
        lease.write_receipt(&lease.folder.receipt(job), &receipt)?;
    }
    copies.into_iter().try_for_each(|(copy, path)| lease.publish(copy, &path))?;
    Ok(changed)
}

/// The last bytes of a part, as they are and as they should be.
struct Tail {
    old: Vec<u8>,
    new: Vec<u8>,
}

impl Tail {
    /// None if there is no part, or no footer in it that needs changing.
    fn read(path: &Path, columns: usize) -> io::Result<Option<Self>> {
        let mut file = match File::open(path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            opened => opened?,
        };
        let start = file.metadata()?.len().saturating_sub(tail_length(columns) as u64);
        file.seek(SeekFrom::Start(start))?;
        let mut old = Vec::new();
        file.read_to_end(&mut old)?;
        let mut new = old.clone();
        Ok((declare_type_order(&mut new, columns) && new != old).then_some(Self { old, new }))
    }

    fn write_part(&self, path: &Path, copy: &mut File) -> io::Result<()> {
        io::copy(&mut File::open(path)?, copy)?;
        copy.seek(SeekFrom::End(-(self.new.len() as i64)))?;
        copy.write_all(&self.new)
    }

    /// A CRC is affine, so crc(head + old) xor crc(head + new) = crc(old) xor crc(new) for any head. Updating
    /// the checksum by this, rather than taking it anew, leaves a damaged part showing as damaged.
    fn checksum_change(&self) -> u32 {
        crc32fast::hash(&self.old) ^ crc32fast::hash(&self.new)
    }
}

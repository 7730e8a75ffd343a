//! Reading a whole file within the size limit, and writing one in full or not at all.

use std::fs::{self, File, Metadata};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use lampi_ir::limits::SOURCE_BYTES;

use crate::{Error, ErrorKind};

pub(crate) fn read(path: &Path) -> Result<Vec<u8>, Error> {
    let name = path.display().to_string();
    let failed = |error| Error::io("read", &name, &error);
    let file = File::open(path).map_err(failed)?;
    let length = file.metadata().map_err(failed)?.len();
    if length > SOURCE_BYTES as u64 {
        return Err(too_long(&name));
    }
    read_to_end(file, &name, Vec::with_capacity(length as usize))
}

pub(crate) fn read_stdin(name: &str) -> Result<Vec<u8>, Error> {
    read_to_end(io::stdin().lock(), name, Vec::new())
}

fn read_to_end(reader: impl Read, name: &str, mut bytes: Vec<u8>) -> Result<Vec<u8>, Error> {
    match reader.take(SOURCE_BYTES as u64 + 1).read_to_end(&mut bytes) {
        Ok(..=SOURCE_BYTES) => Ok(bytes),
        Ok(_) => Err(too_long(name)),
        Err(error) => Err(Error::io("read", name, &error)),
    }
}

fn too_long(name: &str) -> Error {
    let limit = SOURCE_BYTES >> 20;
    Error::new(ErrorKind::Source, format!("{name} is longer than the limit of {limit} MiB"))
}

/// Writes the file at `path`, so that a failure leaves the old one as it was.
pub(crate) fn write(path: &Path, bytes: &[u8]) -> Result<(), Error> {
    Destination::of(path)?.write(bytes)
}

/// Where a path that is to be written leads.
pub(crate) struct Destination<'a> {
    path: &'a Path,
    kind: Kind,
}

enum Kind {
    /// A file behind any links, which is replaced in one step, and what is known of the old one.
    File(PathBuf, Option<Metadata>),
    /// A device or a pipe, which is written through. A directory refuses that.
    Device,
    /// An open descriptor, such as `/dev/stdout`. Whoever opened it may have written before, and may go on.
    Descriptor(u32),
}

impl<'a> Destination<'a> {
    pub(crate) fn of(path: &'a Path) -> Result<Self, Error> {
        let kind =
            follow_links(path).map_err(|error| Error::io("write", path.display(), &error))?;
        Ok(Self { path, kind })
    }

    pub(crate) fn is_replaced(&self) -> bool {
        matches!(self.kind, Kind::File(..))
    }

    pub(crate) fn write(self, bytes: &[u8]) -> Result<(), Error> {
        let written = match self.kind {
            Kind::File(target, old) => replace(&target, bytes, old),
            Kind::Device => fs::write(self.path, bytes),
            Kind::Descriptor(number) => {
                descriptor(number, self.path).and_then(|mut file| file.write_all(bytes))
            }
        };
        written.map_err(|error| Error::io("write", self.path.display(), &error))
    }
}

/// Goes link by link, since the last may dangle, and one on the way may name a descriptor.
fn follow_links(path: &Path) -> io::Result<Kind> {
    const MOST_LINKS: usize = 40;
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        if let Some(number) = descriptor_number(&path) {
            return Ok(Kind::Descriptor(number));
        }
        match fs::symlink_metadata(&path) {
            Ok(found) if found.is_symlink() => path = folder_of(&path).join(fs::read_link(&path)?),
            Ok(found) if found.is_file() => return Ok(Kind::File(path, Some(found))),
            Ok(_) => return Ok(Kind::Device),
            Err(_) => return Ok(Kind::File(path, None)),
        }
    }
    Err(io::Error::other("too many levels of symbolic links"))
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// The N of `/dev/fd/N`, by any name that its folder has.
fn descriptor_number(path: &Path) -> Option<u32> {
    let number = path.file_name()?.to_str()?.parse().ok()?;
    let folder = fs::canonicalize(folder_of(path)).ok()?;
    let is_folder = |name: &&str| fs::canonicalize(name).is_ok_and(|found| found == folder);
    ["/dev/fd", "/proc/self/fd", "/proc/thread-self/fd"].iter().any(is_folder).then_some(number)
}

/// A copy of the descriptor shares its position. Opening its path would start a new one, at 0.
#[cfg(unix)]
#[allow(unsafe_code)]
fn descriptor(number: u32, path: &Path) -> io::Result<File> {
    fs::symlink_metadata(path)?;
    let number = number.try_into().map_err(io::Error::other)?;
    // SAFETY: the descriptor is open, since its path exists, and it is borrowed only to be copied.
    let borrowed = unsafe { std::os::fd::BorrowedFd::borrow_raw(number) };
    Ok(borrowed.try_clone_to_owned()?.into())
}

#[cfg(not(unix))]
fn descriptor(_number: u32, path: &Path) -> io::Result<File> {
    File::options().append(true).open(path)
}

fn replace(path: &Path, bytes: &[u8], old: Option<Metadata>) -> io::Result<()> {
    if old.as_ref().is_some_and(|old| old.permissions().readonly()) {
        return Err(io::Error::other("the file is read-only"));
    }
    // Unlike a temporary file, one made this way has the usual permissions.
    let mut draft = tempfile::Builder::new()
        .prefix(".lampi")
        .make_in(folder_of(path), |draft| File::create_new(draft))?;
    let file = draft.as_file_mut();
    if let Some(old) = old {
        #[cfg(unix)]
        keep_owner(file, &old);
        file.set_permissions(old.permissions())?;
    }
    file.write_all(bytes)?;
    file.sync_all()?;
    draft.persist(path)?;
    Ok(())
}

/// Only root may give a file away, but any member of a group may keep the group.
#[cfg(unix)]
fn keep_owner(file: &File, old: &Metadata) {
    use std::os::unix::fs::{MetadataExt, fchown};

    let _ = fchown(file, Some(old.uid()), Some(old.gid()))
        .or_else(|_| fchown(file, None, Some(old.gid())));
}

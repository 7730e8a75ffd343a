//! Reading a whole file within the size limit, and writing one in full or not at all.

use std::fs::{self, File, Metadata};
use std::io::{self, Read, Write};
use std::path::Path;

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

/// Replaces the file at `path` in one step, so that a failure leaves the old one as it was.
pub(crate) fn write(path: &Path, bytes: &[u8]) -> Result<(), Error> {
    let written = match fs::metadata(path) {
        // A device or a pipe cannot be replaced, and a directory refuses here.
        Ok(old) if !old.is_file() => fs::write(path, bytes),
        Ok(old) if old.permissions().readonly() => Err(io::Error::other("the file is read-only")),
        Ok(old) => fs::canonicalize(path).and_then(|target| replace(&target, bytes, Some(old))),
        Err(_) => replace(path, bytes, None),
    };
    written.map_err(|error| Error::io("write", path.display(), &error))
}

fn replace(path: &Path, bytes: &[u8], old: Option<Metadata>) -> io::Result<()> {
    let folder = path.parent().unwrap_or(path);
    // Unlike a temporary file, one made this way has the usual permissions.
    let mut draft = tempfile::Builder::new()
        .prefix(".lampi")
        .make_in(folder, |draft| File::create_new(draft))?;
    let file = draft.as_file_mut();
    if let Some(old) = old {
        file.set_permissions(old.permissions())?;
    }
    file.write_all(bytes)?;
    file.sync_all()?;
    draft.persist(path)?;
    Ok(())
}

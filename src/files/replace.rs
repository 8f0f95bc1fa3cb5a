//! Replaces a file whole or not at all.

use std::fs::{self, File, Metadata};
use std::io::{self, ErrorKind, Seek, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;
use upom_core::{Error, Result};

/// As many links in a row as Linux follows.
const MOST_LINKS: usize = 40;
/// Where a process finds its open files, to which `/dev/stdout` leads.
const DESCRIPTOR_FOLDERS: [&str; 2] = ["/proc", "/dev/fd"];

/// Writes a draft beside `path`, and renames it once it is whole and on disk. So a crash, a full disk or
/// a failure of `write` leaves the old file as it was.
///
/// A symbolic link stays one, and a file keeps its permissions. A pipe, a device or an open descriptor,
/// such as `/dev/stdout`, is written as a stream.
///
/// # Errors
/// If the file cannot be written, or `write` fails.
pub fn replace_file(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let replace = || match Destination::of(path)? {
        Destination::Stream => write(&mut File::options().append(true).open(path)?),
        Destination::File(target, old) => {
            let (mut draft, is_beside) = draft_for(&target, old.as_ref())?;
            write(draft.as_file_mut())?;
            draft.as_file().sync_all()?;
            if !is_beside {
                return overwrite(&target, draft.as_file());
            }
            draft.persist(&target).map(drop).or_else(|refusal| match refusal.error.kind() {
                // A file that is mounted by itself, as in a container, or that is another's in a sticky folder.
                ErrorKind::ResourceBusy | ErrorKind::PermissionDenied if old.is_some() => {
                    overwrite(&target, refusal.file.as_file())
                }
                _ => Err(refusal.error),
            })
        }
    };
    replace().map_err(|error| Error::io(path, error))
}

/// Proves that [`replace_file`] will have a place for `path`.
pub(crate) fn check_writable(path: &Path) -> Result<()> {
    let probe = Destination::of(path).and_then(|destination| match destination {
        Destination::Stream => Ok(()),
        Destination::File(target, old) => draft_for(&target, old.as_ref()).map(drop),
    });
    probe.map_err(|error| Error::io(path, error))
}

/// The file that writing to `path` makes or replaces, past any symbolic links. `None` for a stream.
pub(crate) fn place_of(path: &Path) -> Option<PathBuf> {
    let Ok(Destination::File(target, _)) = Destination::of(path) else { return None };
    Some(folder_of(&target).canonicalize().ok()?.join(target.file_name()?))
}

/// Opens an empty log, which then grows in place. A stream keeps what it has.
pub(crate) fn create_log(path: &Path) -> Result<File> {
    if place_of(path).is_some() {
        replace_file(path, |_| Ok(()))?;
    }
    File::options().append(true).open(path).map_err(|error| Error::io(path, error))
}

enum Destination {
    Stream,
    /// Where the links lead, and what is there.
    File(PathBuf, Option<Metadata>),
}

impl Destination {
    fn of(path: &Path) -> io::Result<Self> {
        let old = match fs::metadata(path) {
            Ok(old) if old.is_dir() => return Err(ErrorKind::IsADirectory.into()),
            Ok(old) if !old.is_file() => return Ok(Self::Stream),
            Err(error) if error.kind() == ErrorKind::NotFound => None,
            old => Some(old?),
        };
        let mut target = path.to_owned();
        for _ in 0..MOST_LINKS {
            let folder = folder_of(&target).canonicalize()?;
            if DESCRIPTOR_FOLDERS.iter().any(|descriptors| folder.starts_with(descriptors)) {
                return Ok(Self::Stream);
            }
            let Ok(next) = fs::read_link(&target) else { break };
            target = folder.join(next);
        }
        Ok(Self::File(target, old))
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."))
}

/// A draft, and whether it is beside `target`. It is not if that exists in a folder which takes no new file.
fn draft_for(target: &Path, old: Option<&Metadata>) -> io::Result<(NamedTempFile, bool)> {
    let mut options = File::options();
    options.read(true).write(true);
    if old.is_some() {
        // A rename would get round a file's being read-only.
        File::options().write(true).open(target)?;
    }
    let create = |draft: &Path| options.create_new(true).open(draft);
    match tempfile::Builder::new().prefix(".upom-").suffix(".partial").make_in(folder_of(target), create) {
        Ok(draft) => {
            old.into_iter().for_each(|old| inherit(draft.as_file(), old));
            Ok((draft, true))
        }
        Err(error)
            if old.is_some()
                && matches!(error.kind(), ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem) =>
        {
            Ok((NamedTempFile::new()?, false))
        }
        Err(error) => Err(error),
    }
}

/// Gives `draft` the owner and the permissions of `old`, as far as this user and the file system allow.
fn inherit(draft: &File, old: &Metadata) {
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        fchown(draft, None, Some(old.gid())).ok();
        fchown(draft, Some(old.uid()), None).ok();
    }
    draft.set_permissions(old.permissions()).ok();
}

/// Copies a whole `draft` over a file that cannot be renamed. It first takes all the room that it needs,
/// so that a full disk still leaves the old content.
fn overwrite(target: &Path, mut draft: &File) -> io::Result<()> {
    let mut file = File::options().write(true).open(target)?;
    let (old_length, length) = (file.seek(io::SeekFrom::End(0))?, draft.metadata()?.len());
    draft.seek(io::SeekFrom::Start(old_length.min(length)))?;
    if let Err(error) = io::copy(&mut draft, &mut file).and_then(|_| file.sync_all()) {
        return file.set_len(old_length).and(Err(error));
    }
    file.rewind().and(draft.rewind())?;
    io::copy(&mut draft, &mut file)?;
    file.set_len(length).and_then(|()| file.sync_all())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_write_leaves_the_old_file_and_no_draft() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("n".repeat(255));
        fs::write(&path, "old").unwrap();
        let failing = |out: &mut dyn Write| out.write_all(b"new").and(Err(ErrorKind::StorageFull.into()));
        assert!(
            replace_file(&path, failing).is_err() && replace_file(&folder.path().join("b"), failing).is_err()
        );
        assert_eq!(
            (fs::read(&path).unwrap(), folder.path().read_dir().unwrap().count()),
            (b"old".to_vec(), 1)
        );
    }

    #[test]
    fn overwriting_leaves_just_the_new_content() {
        for new in ["", "ab", "longer than the old"] {
            let [target, draft] = ["old text", new].map(|text| {
                let file = NamedTempFile::new().unwrap();
                fs::write(&file, text).map(|()| file).unwrap()
            });
            overwrite(target.path(), draft.as_file()).unwrap();
            assert_eq!(fs::read_to_string(&target).unwrap(), new);
        }
    }
}

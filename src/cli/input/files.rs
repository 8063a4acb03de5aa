//! Finds and reads the files that the command line names.

use std::path::{Path, PathBuf};

use crate::cli::Failure;
use crate::conf::limits::{MANIFEST_FILE_BYTES, SETTINGS_FILE_BYTES};
use crate::conf::{FileError, decode_text, read_bounded, read_file};
use crate::job::Defaults;

/// The manifests and the directories in a directory, by name, without the hidden ones.
pub fn entries(directory: &Path) -> std::io::Result<Vec<PathBuf>> {
    let mut entries = directory.read_dir()?.collect::<Result<Vec<_>, _>>()?;
    entries.sort_by_key(std::fs::DirEntry::file_name);
    entries.retain(|entry| {
        let path = entry.path();
        let is_manifest = path.extension().is_some_and(|end| ["yaml", "yml", "json"].iter().any(|known| end == *known));
        // A link to a directory is not followed, since it may lead in a circle.
        let is_wanted = entry.file_type().is_ok_and(|kind| kind.is_dir()) || is_manifest && path.is_file();
        is_wanted && !entry.file_name().as_encoded_bytes().starts_with(b".")
    });
    Ok(entries.iter().map(std::fs::DirEntry::path).collect())
}

/// The text of a file of manifests.
pub fn read_text(path: &Path) -> Result<String, FileError> {
    read_file_or_stdin(path, MANIFEST_FILE_BYTES)
}

/// `-` is standard input.
fn read_file_or_stdin(path: &Path, limit: u64) -> Result<String, FileError> {
    let bytes = if path == Path::new("-") { read_bounded(std::io::stdin(), limit) } else { read_file(path, limit) };
    Ok(decode_text(&bytes?)?)
}

/// The operator's `spark-defaults.conf`, from the file that `--defaults` names.
pub fn defaults(path: Option<&Path>) -> Result<Defaults, Failure> {
    let Some(path) = path else { return Ok(Defaults::default()) };
    let text =
        read_file_or_stdin(path, SETTINGS_FILE_BYTES).map_err(|problem| format!("{}: {problem}", path.display()))?;
    Ok(Defaults::parse(&text, &path.file_name().unwrap_or(path.as_os_str()).to_string_lossy())?)
}

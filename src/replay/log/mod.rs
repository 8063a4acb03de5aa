//! Reads an event log line by line, and keeps only what a replay needs.

mod codec;
mod events;
mod holes;
mod recorder;

use std::fs::{self, File};
use std::io::{self, BufRead, Read};
use std::path::{Path, PathBuf};

use self::events::Event;
use self::holes::{Census, first_missing};
use self::recorder::Recorder;
use super::Recording;

/// Only query plans make longer lines, and those are not needed.
const LONGEST_LINE: u64 = 64 << 20;
/// The rest of such a line is passed over, up to the size of a JVM's longest string.
const LONGEST_PLAN: u64 = 2 << 30;
/// A log may have any size, so it is not read whole. An input that goes on for this long without an event is no log.
const MOST_BYTES_WITHOUT_EVENT: u64 = 1 << 20;

/// Why a log gives nothing to replay.
#[derive(Debug, thiserror::Error)]
pub enum LogError {
    #[error("{}: {source}", path.display())]
    Unreadable { path: PathBuf, source: io::Error },
    #[error("{}: this directory holds no events_* or eventlog file; name one application's log, or its eventlog_v2_* directory", .0.display())]
    NoLogFiles(PathBuf),
    #[error("{}: no Spark event was found; Spark writes event logs to spark.eventLog.dir under spark.eventLog.enabled=true", .0.display())]
    NoEvents(PathBuf),
}

/// Reads a log file, a directory of rolled files, or standard input for `-`.
///
/// A log that is unfinished, cut short or partly damaged gives what can be read, with [`Recording::warnings`].
pub fn read(path: &Path) -> Result<Recording, LogError> {
    let unreadable = |path: &Path, source| LogError::Unreadable { path: path.into(), source };
    let mut reader = Reader::default();
    if path == Path::new("-") {
        reader.read(io::stdin().lock(), "standard input").map_err(|error| unreadable(path, error))?;
    } else {
        let files =
            if path.is_dir() { rolled(path).map_err(|error| unreadable(path, error))? } else { vec![path.into()] };
        if files.is_empty() {
            return Err(LogError::NoLogFiles(path.into()));
        }
        reader.holes.extend(missing_file(&files));
        for file in files {
            let name = file.file_name().unwrap_or_default().to_string_lossy();
            if name.ends_with(".compact") {
                reader.holes.push(format!("{name} was compacted by the history server, which drops finished jobs"));
            }
            File::open(&file).and_then(|input| reader.read(input, &name)).map_err(|error| unreadable(&file, error))?;
        }
    }
    reader.finish().ok_or_else(|| LogError::NoEvents(path.into()))
}

/// Reads a log that is in memory. Gives `None` if it holds no event.
pub fn read_bytes(log: &[u8]) -> Option<Recording> {
    let mut reader = Reader::default();
    reader.read(log, "the log").ok()?;
    reader.finish()
}

/// A rolling log's files in order. A compacted one stands for all before it.
fn rolled(directory: &Path) -> io::Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for entry in fs::read_dir(directory)? {
        let name = entry?.file_name().to_string_lossy().into_owned();
        files.extend(place(&name).map(|place| (place, name.ends_with(".compact"), directory.join(&name))));
    }
    files.sort();
    let first = files.iter().rposition(|(_, compacted, _)| *compacted).unwrap_or(0);
    Ok(files.drain(first..).map(|(.., path)| path).collect())
}

/// Spark numbers the files of a rolling log from 1.
fn missing_file(files: &[PathBuf]) -> Option<String> {
    let names: Vec<_> = files.iter().filter_map(|file| file.file_name()?.to_str()).collect();
    let numbers: Vec<_> = names.iter().filter(|name| name.starts_with("events_")).filter_map(|it| place(it)).collect();
    let first = if names.first()?.ends_with(".compact") { *numbers.first()? } else { 1 };
    first_missing(numbers, first).map(|number| format!("the log lacks its rolled file events_{number}_*"))
}

/// Spark names the files `events_<index>_<application>`. Databricks names them `eventlog-2021-06-15--15-00.gz`, and
/// the last one `eventlog`.
fn place(name: &str) -> Option<u64> {
    if let Some(rest) = name.strip_prefix("events_") {
        return rest.split('_').next()?.parse().ok();
    }
    match name.split('.').next()?.strip_prefix("eventlog")? {
        "" => Some(u64::MAX),
        time if time.contains("--") => time.replace('-', "").parse().ok(),
        _ => None,
    }
}

#[derive(Default)]
pub(super) struct Reader {
    recorder: Recorder,
    census: Census,
    holes: Vec<String>,
    warnings: Vec<String>,
}

impl Reader {
    /// Fails only if not even one event can be read.
    pub fn read(&mut self, input: impl Read, name: &str) -> io::Result<()> {
        let mut text = match codec::decode(input) {
            // A rolled file that was only just opened.
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => return Ok(()),
            text => text?,
        };
        let mut line = Vec::new();
        let mut skipped = Skipped::default();
        let mut has_event = false;
        for number in 1_u64.. {
            match next_line(&mut text, &mut line).and_then(|()| skipped.check_size()) {
                Ok(()) if line.is_empty() => break,
                Ok(()) => {}
                Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
                    self.holes.push(format!("{name} is cut short in line {number}"));
                    break;
                }
                Err(error) if !has_event => return Err(error),
                Err(error) => {
                    self.holes.push(format!("{name} cannot be read past line {}: {error}", number - 1));
                    break;
                }
            }
            match Event::parse(line.trim_ascii()) {
                Ok(_) if line.trim_ascii().is_empty() => skipped.bytes_since_event += line.len() as u64,
                Ok(event) => {
                    has_event = true;
                    skipped.bytes_since_event = 0;
                    event.into_iter().for_each(|event| self.record(event));
                }
                Err(error) if error.is_eof() && !line.ends_with(b"\n") => {
                    self.holes.push(format!("{name} is cut short in line {number}"));
                    break;
                }
                Err(_) => {
                    // Only what comes before the first event, such as a shell's prompt, cannot have been one.
                    skipped.has_damaged_event |= has_event || looks_like_event(&line);
                    skipped.add(number, &line);
                }
            }
        }
        if let Some(first) = skipped.first_line {
            let list = if skipped.has_damaged_event { &mut self.holes } else { &mut self.warnings };
            list.push(format!("{name}: lines that are not events were skipped: {}, from line {first}", skipped.lines));
        }
        Ok(())
    }

    fn record(&mut self, event: Event) {
        self.census.count(&event);
        self.recorder.record(event);
    }

    pub fn finish(self) -> Option<Recording> {
        let mut recording = self.recorder.finish()?;
        recording.flaws.splice(0..0, self.holes.into_iter().chain(self.census.holes()));
        recording.flaws.extend(super::plausibility::doubts(&recording));
        recording.warnings.splice(0..0, recording.flaws.iter().cloned().chain(self.warnings));
        Some(recording)
    }
}

/// Reads a line, or the start of a long one. It is empty at the end of the text.
fn next_line(text: &mut dyn BufRead, line: &mut Vec<u8>) -> io::Result<()> {
    line.clear();
    let is_unfinished = |line: &[u8], limit: u64| line.len() as u64 == limit && !line.ends_with(b"\n");
    text.take(MOST_BYTES_WITHOUT_EVENT).read_until(b'\n', line)?;
    if is_unfinished(line, MOST_BYTES_WITHOUT_EVENT) && looks_like_event(line) {
        text.take(LONGEST_LINE - MOST_BYTES_WITHOUT_EVENT).read_until(b'\n', line)?;
    }
    if is_unfinished(line, LONGEST_LINE) {
        if text.take(LONGEST_PLAN).skip_until(b'\n')? as u64 == LONGEST_PLAN {
            return Err(not_a_log(format!("a line is longer than {} GiB", LONGEST_PLAN >> 30)));
        }
        line.push(b'\n');
    }
    Ok(())
}

fn looks_like_event(line: &[u8]) -> bool {
    line.trim_ascii_start().starts_with(b"{")
}

fn not_a_log(problem: String) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, format!("{problem}; check that it is the right file"))
}

/// The lines of one file that are not events.
#[derive(Default)]
struct Skipped {
    first_line: Option<u64>,
    lines: u64,
    has_damaged_event: bool,
    bytes_since_event: u64,
}

impl Skipped {
    fn add(&mut self, number: u64, line: &[u8]) {
        self.first_line.get_or_insert(number);
        self.lines += 1;
        self.bytes_since_event += line.len() as u64;
    }

    fn check_size(&self) -> io::Result<()> {
        if self.bytes_since_event < MOST_BYTES_WITHOUT_EVENT {
            return Ok(());
        }
        Err(not_a_log(format!("{} MiB of it hold no Spark event", MOST_BYTES_WITHOUT_EVENT >> 20)))
    }
}

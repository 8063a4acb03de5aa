//! The compressed forms of an event log, told apart by their first bytes and read a block at a time.
//!
//! Spark's lz4, snappy and lzf are the framings of Java libraries, not those of the command-line tools.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

/// No codec writes larger blocks, so a larger length is damage and must not be allocated.
const LARGEST_BLOCK: usize = 64 << 20;
const SNAPPY_MAGIC: &[u8] = b"\x82SNAPPY\0";

type Input<'a> = Box<dyn BufRead + 'a>;

/// The text of a log, in UTF-8 without a byte order mark.
pub(super) fn decode<'a>(input: impl Read + 'a) -> io::Result<Input<'a>> {
    let mut input: Input = Box::new(BufReader::with_capacity(1 << 16, input));
    // A downloaded log may have been compressed once more, or saved again by an editor.
    for _ in 0..3 {
        let mut head = Vec::new();
        input.by_ref().take(8).read_to_end(&mut head)?;
        let whole: Input = Box::new(Cursor::new(head.clone()).chain(input));
        input = match head.as_slice() {
            [0x28, 0xb5, 0x2f, 0xfd, ..] => blocks(whole, zstd()),
            [0x1f, 0x8b, ..] => Box::new(BufReader::new(flate2::bufread::MultiGzDecoder::new(whole))),
            b"LZ4Block" => blocks(whole, lz4),
            SNAPPY_MAGIC => blocks(whole, snappy),
            [b'Z', b'V', 0 | 1, ..] => blocks(whole, lzf),
            [0xff, 0xfe, ..] | [0xfe, 0xff, ..] | [0xef, 0xbb, 0xbf, ..] => return Ok(blocks(whole, marked_text())),
            [b'P', b'K', 3, 4, ..] => return Err(damaged("it is a zip archive; unpack it first")),
            _ => return Ok(whole),
        };
    }
    Ok(input)
}

/// A reader over a function that gives the next block, or `None` at the end.
struct Blocks<'a, F> {
    input: Input<'a>,
    next: F,
    block: Cursor<Vec<u8>>,
}

trait Next: FnMut(&mut dyn BufRead) -> io::Result<Option<Vec<u8>>> {}
impl<F: FnMut(&mut dyn BufRead) -> io::Result<Option<Vec<u8>>>> Next for F {}

fn blocks<'a>(input: Input<'a>, next: impl Next + 'a) -> Input<'a> {
    Box::new(BufReader::with_capacity(1 << 16, Blocks { input, next, block: Cursor::default() }))
}

impl<F: Next> Read for Blocks<'_, F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.block.fill_buf()?.is_empty() {
            let Some(block) = (self.next)(&mut self.input)? else { return Ok(0) };
            self.block = Cursor::new(block);
        }
        self.block.read(buffer)
    }
}

/// Spark ends a frame at every flush, so a log is many frames.
fn zstd() -> impl Next {
    let (mut frame, mut failure) = (FrameDecoder::new(), None);
    move |input: &mut dyn BufRead| {
        if let Some(failure) = failure.take() {
            return Err(failure);
        }
        if frame.is_finished() {
            if input.fill_buf()?.is_empty() {
                return Ok(None);
            }
            if let Err(error) = frame.reset(&mut *input) {
                return Err(zstd_failure(input, &error));
            }
        }
        if let Err(error) = frame.decode_blocks(&mut *input, BlockDecodingStrategy::UptoBlocks(1)) {
            failure = Some(zstd_failure(input, &error));
            // The decoder holds back its window until the frame ends, so end it: an empty last block and a checksum.
            _ = frame.decode_blocks([1, 0, 0, 0, 0, 0, 0].as_slice(), BlockDecodingStrategy::All);
        }
        Ok(Some(frame.collect().unwrap_or_default()))
    }
}

fn zstd_failure(input: &mut dyn BufRead, error: &dyn std::error::Error) -> io::Error {
    match input.fill_buf() {
        Ok([]) => io::ErrorKind::UnexpectedEof.into(),
        _ => damaged(format!("bad zstd data: {error}")),
    }
}

/// lz4-java's `LZ4BlockOutputStream`.
fn lz4(input: &mut dyn BufRead) -> io::Result<Option<Vec<u8>>> {
    let Some(header) = header::<21>(input)? else { return Ok(None) };
    let length = |at: usize| u32::from_le_bytes([header[at], header[at + 1], header[at + 2], header[at + 3]]) as usize;
    if !header.starts_with(b"LZ4Block") || length(13) > LARGEST_BLOCK {
        return Err(damaged("bad lz4 block header"));
    }
    let (body, stored) = (body(input, length(9))?, header[8] & 0xf0 == 0x10);
    if stored { Ok(Some(body)) } else { lz4_flex::block::decompress(&body, length(13)).map(Some).map_err(damaged) }
}

/// snappy-java's `SnappyOutputStream`.
fn snappy(input: &mut dyn BufRead) -> io::Result<Option<Vec<u8>>> {
    let Some(length) = header::<4>(input)? else { return Ok(None) };
    if SNAPPY_MAGIC.starts_with(&length) {
        return body(input, 12).map(|_| Some(Vec::new()));
    }
    let body = body(input, u32::from_be_bytes(length) as usize)?;
    if snap::raw::decompress_len(&body).map_err(damaged)? > LARGEST_BLOCK {
        return Err(damaged("bad snappy block header"));
    }
    snap::raw::Decoder::new().decompress_vec(&body).map(Some).map_err(damaged)
}

/// compress-lzf's `LZFOutputStream`.
fn lzf(input: &mut dyn BufRead) -> io::Result<Option<Vec<u8>>> {
    let Some([first, second, kind, high, low]) = header(input)? else { return Ok(None) };
    let length = usize::from(u16::from_be_bytes([high, low]));
    match (&[first, second], kind) {
        (b"ZV", 0) => body(input, length).map(Some),
        (b"ZV", 1) => expand_lzf(&body(input, length + 2)?[2..]).map(Some).ok_or_else(|| damaged("bad lzf data")),
        _ => Err(damaged("bad lzf block header")),
    }
}

fn expand_lzf(packed: &[u8]) -> Option<Vec<u8>> {
    let (mut bytes, mut text) = (packed.iter().copied(), Vec::new());
    while let Some(control) = bytes.next().map(usize::from) {
        let length = match control >> 5 {
            0 => {
                text.extend(bytes.by_ref().take(control + 1));
                continue;
            }
            7 => 9 + usize::from(bytes.next()?),
            short => 2 + short,
        };
        let from = text.len().checked_sub(((control & 31) << 8) + usize::from(bytes.next()?) + 1)?;
        // A copy may overlap its own output.
        (from..from + length).for_each(|index| text.push(text[index]));
    }
    Some(text)
}

/// Text in the encoding that its byte order mark names.
fn marked_text() -> impl Next {
    let mut decoder = encoding_rs::UTF_8.new_decoder();
    move |input: &mut dyn BufRead| {
        let bytes = input.fill_buf()?;
        if bytes.is_empty() {
            return Ok(None);
        }
        let mut text = String::with_capacity(3 * bytes.len() + 16);
        let (_, read, _) = decoder.decode_to_string(bytes, &mut text, false);
        input.consume(read);
        Ok(Some(text.into_bytes()))
    }
}

fn header<const LENGTH: usize>(input: &mut dyn BufRead) -> io::Result<Option<[u8; LENGTH]>> {
    if input.fill_buf()?.is_empty() {
        return Ok(None);
    }
    let mut header = [0; LENGTH];
    input.read_exact(&mut header)?;
    Ok(Some(header))
}

fn body(input: &mut dyn BufRead, length: usize) -> io::Result<Vec<u8>> {
    if length > LARGEST_BLOCK {
        return Err(damaged("a block's length is absurd"));
    }
    let mut body = vec![0; length];
    input.read_exact(&mut body)?;
    Ok(body)
}

fn damaged(error: impl ToString) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, error.to_string())
}

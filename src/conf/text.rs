//! Decodes a file's bytes into text, whatever encoding and line ends an editor saved it with.

/// Why bytes are not text.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum TextError {
    #[error("line {line} is not valid UTF-8; save the file as UTF-8")]
    NotUtf8 { line: usize },
    #[error("the file starts like UTF-16 but is cut short or damaged; save it as UTF-8")]
    BrokenUtf16,
    #[error("line {line} has a NUL character, so this is a binary or UTF-32 file; save it as UTF-8")]
    Binary { line: usize },
}

/// Decodes UTF-8 or UTF-16, with or without a byte order mark. Line ends are left for the format to read.
pub fn decode_text(bytes: &[u8]) -> Result<String, TextError> {
    let line_after = |start: &[u8]| 1 + start.iter().filter(|&&byte| byte == b'\n').count();
    let text = match bytes {
        [0xFF, 0xFE, ..] => utf16(bytes, u16::from_le_bytes)?,
        [0xFE, 0xFF, ..] => utf16(bytes, u16::from_be_bytes)?,
        // Without a mark, the zero half of an ASCII first character gives UTF-16 away.
        [1..=0x7F, 0, ..] => utf16(bytes, u16::from_le_bytes)?,
        [0, 1..=0x7F, ..] => utf16(bytes, u16::from_be_bytes)?,
        _ => str::from_utf8(bytes)
            .map_err(|error| TextError::NotUtf8 { line: line_after(&bytes[..error.valid_up_to()]) })?
            .to_owned(),
    };
    if let Some(position) = text.find('\0') {
        return Err(TextError::Binary { line: line_after(&text.as_bytes()[..position]) });
    }
    Ok(text.strip_prefix('\u{FEFF}').map(str::to_owned).unwrap_or(text))
}

/// Finds a character in a setting's key that looks like a space or like nothing, as text from a web page has. Returns
/// the key up to and with that character, and a warning. What follows may be the value, and so a secret.
pub(crate) fn invisible_character(key: &str) -> Option<(&str, String)> {
    let (position, character) = key.char_indices().find(|(_, character)| name_of_invisible(*character).is_some())?;
    let name = name_of_invisible(character)?;
    let place = if position == 0 { "at its start".into() } else { format!("after {:?}", &key[..position]) };
    let code = u32::from(character);
    let warning = format!("the key has {name} (U+{code:04X}) {place}, so Spark does not know it; type the line again");
    Some((&key[..position + character.len_utf8()], warning))
}

/// What to call a character that looks like a space or like nothing, if this is one.
pub(crate) fn name_of_invisible(character: char) -> Option<&'static str> {
    match character {
        '\u{a0}' | '\u{2007}' | '\u{202f}' => Some("a no-break space"),
        '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}' | '\u{feff}' | '\u{ad}' => {
            Some("an invisible character")
        }
        _ => (character.is_whitespace() && !character.is_ascii()).then_some("an unusual space"),
    }
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, TextError> {
    let (pairs, []) = bytes.as_chunks() else { return Err(TextError::BrokenUtf16) };
    char::decode_utf16(pairs.iter().copied().map(unit)).collect::<Result<_, _>>().map_err(|_| TextError::BrokenUtf16)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_common_encoding_gives_the_same_text() {
        let text = "spark.app.name größe 🔥\r\n";
        for source in [text.to_owned(), format!("\u{FEFF}{text}")] {
            let little: Vec<u8> = source.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big: Vec<u8> = source.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for bytes in [source.as_bytes(), &little, &big] {
                assert_eq!(decode_text(bytes).as_deref(), Ok(text));
            }
        }
    }

    #[test]
    fn bytes_that_are_not_text_are_refused_with_the_cause() {
        assert_eq!(decode_text(b"a=b\nc=gr\xF6\xDFe"), Err(TextError::NotUtf8 { line: 2 }));
        assert_eq!(decode_text(b"\xFF\xFEa\0b"), Err(TextError::BrokenUtf16));
        assert_eq!(decode_text(b"\xFF\xFE\0\0a\0\0\0"), Err(TextError::Binary { line: 1 }));
    }
}

//! Objects as YAML that kubectl reads back unchanged.

use serde_json::Value;

/// Block-style YAML with sorted keys. Text is quoted unless both YAML 1.1 and 1.2 can only read it as text.
pub fn to_yaml(value: &Value) -> String {
    let mut yaml = String::new();
    write(&mut yaml, value, 0);
    yaml
}

/// Writes `value` from the current column, which is `indent`, to the end of its last line.
fn write(yaml: &mut String, value: &Value, indent: usize) {
    let margin =
        |yaml: &mut String, index: usize| yaml.extend(std::iter::repeat_n(' ', if index == 0 { 0 } else { indent }));
    match value {
        Value::Object(map) if !map.is_empty() => {
            for (index, (key, child)) in map.iter().enumerate() {
                margin(yaml, index);
                *yaml += &scalar(key);
                let inner = match child {
                    Value::Object(map) if !map.is_empty() => Some(indent + 2),
                    Value::Array(items) if !items.is_empty() => Some(indent),
                    _ => None,
                };
                *yaml += &inner.map_or(": ".into(), |inner| format!(":\n{:inner$}", ""));
                write(yaml, child, inner.unwrap_or(indent + 2));
            }
        }
        Value::Array(items) if !items.is_empty() => {
            for (index, item) in items.iter().enumerate() {
                margin(yaml, index);
                *yaml += "- ";
                write(yaml, item, indent + 2);
            }
        }
        Value::String(text) if is_file(text) && indent > 0 => {
            *yaml += "|\n";
            text.lines().for_each(|line| {
                *yaml += &format!("{:width$}{line}\n", "", width = if line.is_empty() { 0 } else { indent })
            });
        }
        Value::String(text) => *yaml += &(scalar(text) + "\n"),
        other => *yaml += &format!("{other}\n"),
    }
}

/// Whether a literal block, which is easier to read, holds the text exactly.
fn is_file(text: &str) -> bool {
    let ends_once = text.strip_suffix('\n').is_some_and(|body| body.ends_with(|last: char| last.is_ascii_graphic()));
    ends_once
        && text.starts_with(|first: char| first.is_ascii_graphic())
        && text.chars().all(|c| matches!(c, ' '..='~' | '\n'))
}

fn scalar(text: &str) -> String {
    const WORDS: [&str; 9] = ["true", "false", "yes", "no", "on", "off", "y", "n", "null"];
    let is_plain = text.starts_with(|first: char| first.is_ascii_alphabetic() || first == '/')
        && text.chars().all(|c| matches!(c, ' '..='~'))
        && !text.ends_with([' ', ':'])
        && !text.contains(": ")
        && !text.contains(" #")
        && !WORDS.iter().any(|word| word.eq_ignore_ascii_case(text));
    if is_plain {
        return text.to_owned();
    }
    // JSON's quoting is YAML's, but for the characters that YAML takes as line breaks or refuses.
    let escaped = |c: char| match c {
        '\u{7f}'..='\u{9f}' | '\u{2028}' | '\u{2029}' | '\u{feff}' | '\u{fffe}' | '\u{ffff}' => {
            format!("\\u{:04x}", c as u32)
        }
        _ => c.to_string(),
    };
    Value::from(text).to_string().chars().map(escaped).collect()
}

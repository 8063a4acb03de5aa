//! A list of JVM options, as Spark reads one.

/// Splits as `Utils.splitCommandString` does: at white space outside quotes, with a backslash as the escape only
/// inside double quotes.
pub fn split(text: &str) -> Vec<String> {
    let mut words = Vec::new();
    let (mut word, mut quote) = (None::<String>, None);
    let mut characters = text.chars();
    while let Some(character) = characters.next() {
        match (quote, character) {
            (Some(open), _) if character == open => quote = None,
            (Some('"'), '\\') => word.get_or_insert_default().extend(characters.next()),
            (None, '"' | '\'') => {
                quote = Some(character);
                word.get_or_insert_default();
            }
            (None, ' ' | '\t' | '\r' | '\n') => words.extend(word.take()),
            _ => word.get_or_insert_default().push(character),
        }
    }
    words.extend(word);
    words
}

/// A text that [`split`] reads as these options.
pub fn join(options: &[String]) -> String {
    let quote = |option: &String| match option.is_empty() || option.contains([' ', '\t', '\r', '\n', '"', '\'']) {
        true => format!("\"{}\"", option.replace('\\', "\\\\").replace('"', "\\\"")),
        false => option.clone(),
    };
    options.iter().map(quote).collect::<Vec<_>>().join(" ")
}

#[cfg(test)]
mod tests {
    use super::{join, split};

    #[test]
    fn joined_options_are_split_into_the_same() {
        let options = ["-Da=1", "-Db=x  y", "-Dc=\"z\\\"", "", "a\\b", "it's"].map(String::from);
        assert_eq!(split(&join(&options)), options);
    }

    #[test]
    fn options_are_split_at_spaces_outside_quotes() {
        assert_eq!(
            split(" -Da=1\n\t-Db='x  y' \"-Dc=\\\"z\\\"\" '' a\\b"),
            ["-Da=1", "-Db=x  y", "-Dc=\"z\"", "", "a\\b"]
        );
        assert_eq!(split("'open"), ["open"]);
    }
}

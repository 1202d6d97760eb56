//! What a text is by its shape: JSON or not, whole or broken, a list of events or one on each line.

use super::scan::{Flaw, skip_space, value_end};
use crate::decode::bytes::{first_line, lines};

/// Whether a text begins as JSON events or a JSON graph do, and as no row of delimited text does.
pub fn looks_like_json(text: &[u8]) -> bool {
    let at = skip_space(text, 0);
    match (text.get(at), text.get(skip_space(text, at + 1))) {
        (Some(b'{'), None | Some(b'"' | b'}' | b'\''))
        | (Some(b'['), None | Some(b'{' | b'[' | b'"' | b']')) => true,
        (Some(b'{'), _) => {
            first_line(&text[at..], true).is_some_and(|(len, _)| text[at..at + len].contains(&b':'))
        }
        (Some(b'['), _) => value_end(text, at).is_ok_and(|end| text[at..end].contains(&b',')),
        _ => false,
    }
}

/// Whether a line around JSON is a comment, or the fence of a Markdown code block.
pub fn is_comment(line: &[u8]) -> bool {
    matches!(line, [b'#', ..] | [b'/', b'/', ..] | [b'`', b'`', b'`', ..])
}

/// Checks that `bytes` are any number of whole values.
pub(super) fn check(bytes: &[u8]) -> Result<(), Flaw> {
    let mut at = skip_space(bytes, 0);
    while at < bytes.len() {
        let end = value_end(bytes, at)?;
        let next = skip_space(bytes, end);
        // `1 2` is a row of text, not two values.
        if next < bytes.len()
            && !matches!(bytes[end - 1], b'}' | b']')
            && !bytes[end..next].contains(&b'\n')
        {
            return Err(Flaw::Unexpected(at));
        }
        at = next;
    }
    Ok(())
}

/// Whether an array holds events, and is not itself a pair of ids.
pub fn is_list_of_events(text: &[u8]) -> bool {
    text.starts_with(b"[")
        && matches!(text.get(skip_space(text, 1)), Some(b'{' | b'[' | b']' | b'n'))
}

/// Whether a text with faults is values a line each, so that its good lines can be read without the bad.
pub fn is_line_by_line(text: &[u8]) -> bool {
    let opens_list = lines(text.trim_ascii_start())
        .next()
        .is_some_and(|line| line.starts_with(b"[") && check(line).is_err());
    !opens_list
        && lines(text).any(|line| matches!(line.first(), Some(b'{' | b'[')) && check(line).is_ok())
}

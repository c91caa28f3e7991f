//! What is done to XML before it is parsed.

use std::borrow::Cow;

/// The XML parser recurses, so deeper nesting is refused before it starts.
const MAX_DEPTH: usize = 64;

/// The length of the tag, comment or declaration that `rest` starts with; `None` if it never ends.
fn markup_length(rest: &str) -> Option<usize> {
    let delimited = [("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?", "?>")];
    if let Some((open, close)) = delimited.iter().find(|(open, _)| rest.starts_with(open)) {
        return Some(open.len() + rest[open.len()..].find(close)? + close.len());
    }
    // A document type may hold declarations in brackets.
    let mut in_brackets = false;
    let mut at = 1;
    loop {
        at += rest[at..].find(['"', '\'', '[', ']', '<', '>'])?;
        match rest.as_bytes()[at] {
            quote @ (b'"' | b'\'') => at += 1 + rest[at + 1..].find(char::from(quote))?,
            b'<' if rest[at..].starts_with("<!--") => at += rest[at..].find("-->")? + 2,
            bracket @ (b'[' | b']') => in_brackets = bracket == b'[',
            b'>' if !in_brackets => return Some(at + 1),
            _ => {}
        }
        at += 1;
    }
}

/// The same text on the same lines, without its document type, which is neither fetched nor expanded.
pub(super) fn prepared(xml: &str) -> Result<Cow<'_, str>, String> {
    let mut doctype = None;
    let mut depth = 0usize;
    let mut at = 0;
    // The parser says what is wrong with markup that never ends.
    while let Some(start) = xml[at..].find('<').map(|offset| at + offset)
        && let Some(length) = markup_length(&xml[start..])
    {
        at = start + length;
        match &xml.as_bytes()[start..at] {
            markup if markup.starts_with(b"<!DOCTYPE") => doctype = doctype.or(Some(start..at)),
            [_, b'!' | b'?', ..] | [.., b'/', _] => {}
            [_, b'/', ..] => depth = depth.saturating_sub(1),
            _ => depth += 1,
        }
        if depth > MAX_DEPTH {
            return Err(format!(
                "its XML is nested more than {MAX_DEPTH} deep; save the graph again"
            ));
        }
    }
    Ok(doctype.map_or(xml.into(), |span| {
        let lines = "\n".repeat(xml[span.clone()].matches('\n').count());
        [&xml[..span.start], &lines, &xml[span.end..]].concat().into()
    }))
}

//! The fast path for a flat JSON event: one pass, no allocation.
//!
//! It gives up on escapes, nesting, capitals in names and whatever else is unusual, and leaves that event to
//! the general path.

use super::object::{MAX_MEMBERS, Member, slot};
use super::scan::{Value, is_number, word_end};
use crate::decode::batch::Batch;
use crate::decode::bytes::{outside, plain_run};
use crate::decode::options::Options;
use crate::decode::record::values::means_removal;
use crate::graph::{MAX_ID_BYTES, Op, PackedEvent};

/// A member takes 5 bytes at least. So a longer event may have too many, which the general path counts.
const MAX_FLAT_BYTES: usize = 5 * MAX_MEMBERS;

/// An event that has been read but not yet added to a batch.
pub struct Flat<'a> {
    ends: [&'a [u8]; 2],
    op: Op,
    undirected: bool,
    /// Where its object ends.
    pub end: usize,
}

impl Flat<'_> {
    #[inline(always)]
    pub fn push(&self, batch: &mut Batch) {
        let src = batch.texts.key(self.ends[0]);
        let dst = batch.texts.key(self.ends[1]);
        batch.events.packed.push(PackedEvent {
            src,
            dst,
            op: self.op,
            undirected: self.undirected,
        });
    }
}

#[derive(Clone, Copy)]
enum Role {
    Src,
    Dst,
    Op,
    Undirected,
    Ignored,
}

/// Reads the object that starts at `at`.
#[inline(always)]
pub fn read<'a>(bytes: &'a [u8], mut at: usize, options: &Options) -> Option<Flat<'a>> {
    if bytes.get(at) != Some(&b'{') {
        return None;
    }
    let start = at;
    let usual = options.src.is_none() && options.dst.is_none() && options.op.is_none();
    let mut src = None;
    let mut dst = None;
    let mut op = None;
    let mut undirected = None;
    loop {
        at = past_space(bytes, at + 1);
        let (role, colon) = match bytes.get(at..)? {
            [b'"', b's', b'r', b'c', b'"', b':', ..] if usual => (Role::Src, at + 5),
            [b'"', b'd', b's', b't', b'"', b':', ..] if usual => (Role::Dst, at + 5),
            rest if usual && rest.starts_with(b"\"source\":") => (Role::Src, at + 8),
            rest if usual && rest.starts_with(b"\"target\":") => (Role::Dst, at + 8),
            _ => {
                let (name, end) = string(bytes, at)?;
                (role(name, options)?, (bytes.get(end) == Some(&b':')).then_some(end)?)
            }
        };
        at = past_space(bytes, colon + 1);
        let quoted = *bytes.get(at)? == b'"';
        let (value, end) = if quoted { string(bytes, at)? } else { word(bytes, at)? };
        let is_id = || {
            (1..=MAX_ID_BYTES).contains(&value.len())
                && (quoted || value[0].is_ascii_digit() || is_number(value))
        };
        match (role, value) {
            (Role::Src, _) if src.is_none() && is_id() => src = Some(value),
            (Role::Dst, _) if dst.is_none() && is_id() => dst = Some(value),
            (Role::Op, b"add") if op.is_none() => op = Some(Op::Add),
            (Role::Op, b"remove") if op.is_none() => op = Some(Op::Remove),
            (Role::Undirected, _) if undirected.is_none() => undirected = Some(value == b"true"),
            // The general path warns of an ignored removal.
            (Role::Ignored, _) if !means_removal(value) => {}
            _ => return None,
        }
        at = end;
        match bytes.get(at)? {
            b',' => {}
            b'}' if at - start < MAX_FLAT_BYTES => {
                let undirected = options.undirected || undirected == Some(true);
                return Some(Flat {
                    ends: [src?, dst?],
                    op: op.unwrap_or(Op::Add),
                    undirected,
                    end: at + 1,
                });
            }
            _ => return None,
        }
    }
}

/// The members and the end of the flat object that starts at `at`, for events that need the general path.
#[inline]
pub fn members(bytes: &[u8], mut at: usize) -> Option<(Vec<Member<'_>>, usize)> {
    if bytes.get(at) != Some(&b'{') {
        return None;
    }
    let mut members = Vec::with_capacity(8);
    loop {
        let (name, colon) = string(bytes, past_space(bytes, at + 1))?;
        let start = past_space(bytes, colon + 1);
        let quoted = *bytes.get(start)? == b'"';
        if bytes[colon] != b':' {
            return None;
        }
        let (_, end) = if quoted { string(bytes, start)? } else { word(bytes, start)? };
        at = end;
        members.push((name.into(), Value(&bytes[start..at])));
        match bytes.get(at)? {
            b',' if members.len() < MAX_MEMBERS => {}
            b'}' => return Some((members, at + 1)),
            _ => return None,
        }
    }
}

#[inline]
fn role(name: &[u8], options: &Options) -> Option<Role> {
    for (path, role) in
        [(&options.src, Role::Src), (&options.dst, Role::Dst), (&options.op, Role::Op)]
    {
        match path {
            Some(path) if path.as_bytes() == name => return Some(role),
            Some(path) if path.as_bytes().eq_ignore_ascii_case(name) => return None,
            _ => {}
        }
    }
    match name {
        b"src" | b"source" | b"from" if options.src.is_none() => Some(Role::Src),
        b"dst" | b"target" | b"to" if options.dst.is_none() => Some(Role::Dst),
        b"op" if options.op.is_none() => Some(Role::Op),
        b"undirected" => Some(Role::Undirected),
        _ => slot(name).is_none().then_some(Role::Ignored),
    }
}

#[inline(always)]
fn past_space(bytes: &[u8], at: usize) -> usize {
    if bytes.get(at) == Some(&b' ') { at + 1 } else { at }
}

/// The text and the end of a number or a literal.
#[inline(always)]
fn word(bytes: &[u8], at: usize) -> Option<(&[u8], usize)> {
    let digits = bytes[at..]
        .first_chunk()
        .map_or(0, |chunk| (outside(chunk, b'0', b'9', []) | 1 << 16).trailing_zeros() as usize);
    let whole = digits > 0
        && (digits == 1 || bytes[at] != b'0')
        && matches!(bytes.get(at + digits), Some(b',' | b'}'));
    let end = if whole { at + digits } else { word_end(bytes, at).ok()? };
    Some((&bytes[at..end], end))
}

/// The text and the end of an ASCII string without escapes.
#[inline(always)]
fn string(bytes: &[u8], at: usize) -> Option<(&[u8], usize)> {
    if *bytes.get(at)? != b'"' {
        return None;
    }
    let end = plain_run(bytes, at + 1, b' ', [b'"', b'\\']);
    (*bytes.get(end)? == b'"').then(|| (&bytes[at + 1..end], end + 1))
}

#[cfg(test)]
mod tests {
    use super::super::object::{JsonRow, Object};
    use super::super::record::JsonRecords;
    use super::super::scan::value_end;
    use super::*;
    use crate::decode::tests::spell;

    #[test]
    fn the_fast_path_reads_what_the_general_one_does() {
        let names = [
            "source",
            "target",
            "to",
            "Src",
            "op",
            "op",
            "OP",
            "undirected",
            "node",
            "weight",
            "weight",
            "a",
            "b",
            "after",
            "__op",
            "src",
        ];
        let values = [
            r#""a""#,
            r#""7""#,
            "7",
            "-1.5e3",
            "07",
            r#""add""#,
            r#""remove""#,
            r#""d""#,
            "true",
            "null",
            r#""""#,
            r#""\n""#,
            "\"é\"",
            "[]",
            "NaN",
        ];
        let picked = Options { src: Some("a".into()), op: Some("b".into()), ..Options::default() };
        let mut rng = fastrand::Rng::with_seed(3);
        let mut taken = 0;
        for options in [&Options::default(), &picked].repeat(50_000) {
            let mut members = vec![options.src.as_deref().unwrap_or("src"), "dst"];
            members.extend((0..rng.usize(..3)).map(|_| names[rng.usize(..names.len())]));
            rng.shuffle(&mut members);
            let space = ["", " "][rng.usize(..2)];
            let members: Vec<_> = members
                .iter()
                .map(|name| format!("\"{name}\":{space}{}", values[rng.usize(..values.len())]))
                .collect();
            let text = format!("{{{}}}", members.join(&format!(",{space}")));
            let Some(flat) = read(text.as_bytes(), 0, options) else { continue };
            let mut fast = Batch::default();
            let mut general = Batch::default();
            flat.push(&mut fast);
            assert_eq!(value_end(text.as_bytes(), 0), Ok(flat.end), "{text}");
            let object = Object::new(Value(text.as_bytes())).unwrap();
            assert!(
                JsonRecords::new(options).push(JsonRow::new(&object), &mut general).is_ok(),
                "{text}"
            );
            let spelt = |members: &[Member]| {
                members.iter().map(|(name, value)| [&**name, value.0].concat()).collect::<Vec<_>>()
            };
            assert_eq!(
                spelt(&super::members(text.as_bytes(), 0).unwrap().0),
                spelt(&object.members)
            );
            assert_eq!(spell(&fast), spell(&general), "{text}");
            taken += 1;
        }
        assert!(taken > 5000, "the fast path was hardly tried");
    }
}

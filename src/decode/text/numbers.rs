//! Numbers as spreadsheets save them: with a decimal point or comma, and perhaps with grouped digits.
//!
//! `1,250` and `1.250` can each be read in two ways. [`DecimalMarks`] decides by the other numbers
//! of the column, and refuses the number where they do not decide.

use crate::decode::bytes::is_number;

/// A number, respelled with a decimal point and without groups.
struct Respelled {
    text: String,
    decimal_mark: Option<char>,
    /// Its decimal mark could also stand between thousands.
    is_ambiguous: bool,
}

fn respell(text: &str) -> Option<Respelled> {
    let text = text.trim().replace('\u{2212}', "-");
    // The last point or comma is the decimal mark, unless the same mark stands earlier too.
    let last_mark = text.chars().rfind(|mark| matches!(mark, '.' | ','));
    let decimal_mark = last_mark.filter(|&mark| text.matches(mark).count() == 1);
    let (whole, fraction) =
        decimal_mark.and_then(|mark| text.split_once(mark)).unwrap_or((&text, ""));
    let groups: Vec<&str> =
        whole.split(|mark: char| mark.is_whitespace() || ".,'’".contains(mark)).collect();
    let leading = groups[0].trim_start_matches(['-', '+']);
    let may_lead = (1..=3).contains(&leading.len()) && !leading.starts_with('0');
    let is_group =
        |digits: &str| digits.len() == 3 && digits.bytes().all(|byte| byte.is_ascii_digit());
    if groups.len() > 1 && !(may_lead && groups[1..].iter().all(|group| is_group(group))) {
        return None;
    }
    let mut plain = groups.concat();
    if decimal_mark.is_some() {
        plain = format!("{plain}.{fraction}");
    }
    if !is_number(plain.as_bytes()) || plain.parse::<f64>().is_err() {
        return None;
    }
    let is_ambiguous = groups.len() == 1 && may_lead && is_group(fraction);
    Some(Respelled { text: plain, decimal_mark, is_ambiguous })
}

/// The marks that count as decimal in a column's ambiguous numbers.
#[derive(Clone, Copy)]
pub struct DecimalMarks {
    comma: bool,
    point: bool,
    /// The column has a number such as `1.250` between semicolons, and no other that shows its mark.
    pub point_is_doubtful: bool,
}

impl DecimalMarks {
    /// From a column's first cells. A table with semicolons has decimal commas unless it shows a point.
    pub fn detect<'a>(cells: impl Iterator<Item = &'a [u8]>, delimiter: u8) -> DecimalMarks {
        let numbers: Vec<_> =
            cells.filter_map(|cell| respell(str::from_utf8(cell).ok()?)).collect();
        let with_mark = |mark| numbers.iter().filter(move |it| it.decimal_mark == Some(mark));
        let shows_comma = with_mark(',').any(|number| !number.is_ambiguous);
        let shows_point = with_mark('.').any(|number| !number.is_ambiguous);
        let comma = !shows_point && (shows_comma || delimiter == b';');
        let point = !shows_comma;
        DecimalMarks {
            comma,
            point,
            point_is_doubtful: comma && point && with_mark('.').next().is_some(),
        }
    }

    /// The number as Rust parses it, or the rest of a sentence that says what is wrong with it.
    pub fn plain(self, text: &str) -> Result<String, &'static str> {
        let number = respell(text).ok_or("is not a number")?;
        match number.decimal_mark {
            Some(',') if number.is_ambiguous && !self.comma => Err(
                "may have a comma between thousands; write it without that, or with a decimal point",
            ),
            Some('.') if number.is_ambiguous && !self.point => Err(
                "may have a point between thousands; write it without that, or with a decimal comma",
            ),
            _ => Ok(number.text),
        }
    }
}

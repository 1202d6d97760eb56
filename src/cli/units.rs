//! Sizes and durations as people write them.

pub use crate::decode::parse_duration as duration;

/// Bytes, from such as `512MiB`, `1.5GiB` or `400MB`.
pub fn size(text: &str) -> Result<usize, String> {
    let (number, unit) =
        text.split_at(text.find(|c: char| c.is_alphabetic()).unwrap_or(text.len()));
    let unit = unit.trim().to_ascii_lowercase();
    let power =
        unit.chars().next().and_then(|letter| "kmgt".find(letter)).map_or(0, |at| at as i32 + 1);
    let base = match &unit[usize::from(power > 0)..] {
        "b" => Some(1000.0f64),
        "" | "ib" | "i" => Some(1024.0),
        _ => None,
    };
    match (number.trim().parse::<f64>(), base) {
        (Ok(number), Some(base)) if number > 0.0 => Ok((number * base.powi(power)) as usize),
        _ => Err("write a size such as 512MiB, 2GiB or 400MB".to_owned()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_are_binary_unless_they_say_otherwise() {
        let sizes =
            ["512MiB", "1.5 GiB", "400MB", "8m", "77", "5b"].map(|text| size(text).unwrap());
        assert_eq!(sizes, [512 << 20, 3 << 29, 400_000_000, 8 << 20, 77, 5]);
        assert!(["", "MiB", "-1GB", "0", "3 bananas", "1é"].iter().all(|text| size(text).is_err()));
    }
}

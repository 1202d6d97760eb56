use super::*;

/// The events of each share, and the promise that the last one returns.
fn read_shares(bytes: &[u8], shares: usize) -> Result<(Vec<String>, Option<u64>)> {
    let file = tempfile::NamedTempFile::new()?;
    std::fs::write(&file, bytes)?;
    let mut promised = None;
    let read = |share| {
        collect(|sink| {
            read_share(file.path(), &Options::default(), share, shares, sink)
                .map(|count| promised = count)
        })
    };
    Ok(((0..shares).map(read).collect::<Result<_>>()?, promised))
}

#[test]
fn shares_in_order_are_the_whole_file() {
    let rows = |row: fn(u32) -> String| (0..30).map(row).collect::<String>();
    let texts = [
        format!("# Nodes: 9 Edges: 30\n{}", rows(|n| format!("{n} {}\n", n * n))),
        format!("\u{feff}Title;\r\nTo;From\r\n{}", rows(|n| format!("\"ö;{n}\";{n}\r\n"))),
        rows(|n| format!("a{n}\tb\r")),
        rows(|n| format!("{{\"src\":{n},\"dst\":0}}\n")).trim_end().to_owned(),
    ];
    for text in &texts {
        for shares in [2, 3, 7, 100] {
            let (mut parts, _) = read_shares(text.as_bytes(), shares).unwrap();
            parts.retain(|part| !part.is_empty());
            assert!(parts.len() > 1);
            assert_eq!(parts.join(" "), read(text));
        }
    }
    assert_eq!(read_shares(texts[0].as_bytes(), 2).unwrap().1, Some(30));
}

#[test]
fn share_0_reads_other_files_whole() {
    for bytes in [formats::GML.as_bytes(), b"K\xF6ln a\na b\nb c\n", &formats::parquet_file()] {
        assert_eq!(read_shares(bytes, 3).unwrap().0, [&read(bytes), "", ""]);
    }
}

#[test]
fn a_quoted_line_break_at_a_boundary_is_an_error() {
    let text = format!("src,dst\na,b\nb,\"{}\"\n", "x,y\n".repeat(20));
    assert!(read_shares(text.as_bytes(), 2).unwrap_err().to_string().contains("compress the file"));
}

#[test]
fn a_filter_on_a_field_that_no_record_has_is_an_error_in_shares_too() {
    for (text, filter) in [("{\"src\":1,\"dst\":2}\n", "staus!=down"), ("1 2\n", "3!=down")] {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, text.repeat(9)).unwrap();
        let options = with(&format!(r#"{{"where":["{filter}"]}}"#));
        let error = read_share(file.path(), &options, 0, 2, &mut |_| Ok(())).unwrap_err();
        assert!(error.to_string().contains("no record has the field"), "{error}");
    }
}

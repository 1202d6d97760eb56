//! Files that are damaged, cut or missing.

use std::fs;

use super::*;

type Files = BTreeMap<String, Vec<u8>>;

fn files_in(dir: &Path) -> Files {
    let files = fs::read_dir(dir).unwrap().flatten().filter(|file| file.path().is_file());
    files
        .map(|file| (file.file_name().into_string().unwrap(), fs::read(file.path()).unwrap()))
        .collect()
}

fn directory_of(files: &Files) -> tempfile::TempDir {
    let dir = tempfile::tempdir().unwrap();
    for (name, bytes) in files {
        fs::write(dir.path().join(name), bytes).unwrap();
    }
    dir
}

/// Three snapshots, of which `keep` stay, and a synced journal after them.
fn healthy(events: &Case, keep_snapshots: usize) -> Files {
    let dir = tempfile::tempdir().unwrap();
    let mut live =
        Store::open(dir.path(), StoreSettings { keep_snapshots, run_ops: 1000 }).unwrap();
    for batch in 1..=events.events.len() / BATCH {
        live.feed(events).unwrap();
        if batch % 3 == 0 {
            live.snapshot();
        }
    }
    live.store.journal.sync().unwrap();
    drop(live);
    files_in(dir.path())
}

#[test]
fn damage_to_any_file_is_named_or_made_good_and_never_shrinks_the_graph() {
    let events = Case::new(8, 11 * BATCH);
    let rounds = std::env::var("CUTWATCH_FUZZ_ROUNDS").map_or(5, |rounds| rounds.parse().unwrap());
    let mut rng = fastrand::Rng::with_seed(2);
    let mut stood_in = 0;
    let mut stopped = 0;
    for keep in [1, 2] {
        let whole = healthy(&events, keep);
        for (name, round) in whole
            .keys()
            .filter(|name| *name != "lock")
            .flat_map(|name| (0..rounds).map(move |r| (name, r)))
        {
            let mut files = whole.clone();
            let bytes = files.get_mut(name).unwrap();
            let at = rng.usize(..bytes.len() - 1);
            match round % 5 {
                0 => drop(files.remove(name)),
                1 => bytes.truncate(at),
                2 => {
                    for byte in bytes[at..].iter_mut().take(16) {
                        *byte = !*byte;
                    }
                }
                _ => bytes[at] ^= 1 << rng.u8(..8),
            }
            let dir = directory_of(&files);
            if let Err(error) = verify(dir.path()) {
                assert!(
                    round % 5 == 0 || name == "FORMAT" || format!("{error:#}").contains(name),
                    "{name}: {error:#}"
                );
            } else {
                assert_eq!(round % 5, 0, "verify missed the damage to {name}");
            }
            match Store::open(dir.path(), SETTINGS) {
                Ok(mut live) => {
                    assert_eq!(live.assert_exact(&events), events.events.len(), "{name}");
                    let kept = |name: &String| {
                        dir.path().join(name).exists()
                            || dir.path().join("damaged").join(name).exists()
                    };
                    assert!(
                        round % 5 == 0 || kept(name),
                        "{name} could not be read, and was deleted"
                    );
                    stood_in += 1;
                }
                Err(error) => {
                    let said = format!("{error:#}");
                    assert!(
                        said.contains(name)
                            || said.contains("every snapshot")
                            || said.contains("newer"),
                        "{name}: {said}"
                    );
                    assert!(
                        files_in(dir.path()) == files,
                        "the directory was changed after: {said}"
                    );
                    stopped += 1;
                }
            }
        }
    }
    assert!(stood_in > 10 && stopped > 10, "{stood_in} and {stopped}");
}

#[test]
fn a_newer_format_is_refused_and_left_untouched() {
    let files = Files::from([("FORMAT".to_owned(), b"cutwatch data format 3\n".to_vec())]);
    let dir = directory_of(&files);
    assert!(
        Store::open(dir.path(), SETTINGS)
            .is_err_and(|error| error.to_string().contains("format 3, which is newer"))
    );
    assert!(Snapshot::latest(dir.path()).is_err_and(|error| error.to_string().contains("newer")));
    assert_eq!(files_in(dir.path()), files);
}

#[test]
fn verify_notices_a_sketch_that_is_not_the_graphs() {
    let dir = tempfile::tempdir().unwrap();
    let events = Case::plain(4, 40);
    let mut live = Store::open(dir.path(), SETTINGS).unwrap();
    for _ in 0..8 {
        live.feed(&events).unwrap();
    }
    let no_edges = crate::graph::EdgeList { nodes: live.model.ids().len(), edges: &[] };
    let image = Connectivity::build(&no_edges, live.model.attributes()).ok();
    live.store.begin_snapshot(live.model.contents(), image).unwrap().write(Duration::ZERO).unwrap();
    assert!(
        verify(dir.path())
            .is_err_and(|error| format!("{error:#}").contains("snapshot 1: the sketch is wrong"))
    );
}

#[test]
fn verify_notices_records_that_are_not_the_edges() {
    let cable = |key: &str, dst, op| Sent { key: Some(key.into()), ..Sent::plain("a", dst, op) };
    let stored = vec![cable("c1", "b", SentOp::Add), cable("c2", "c", SentOp::Add)];
    let case = Case { events: stored, ..Case::new(2, 0) };
    for (unstored, fault) in [
        (cable("c1", "b", SentOp::Remove), r#"the edge from "a" to "b" has no record"#),
        (cable("c3", "a", SentOp::Add), r#"a record from "a" to "a" has no edge"#),
        (cable("c3", "c", SentOp::Add), r#"the width of the link from "a" to "c""#),
    ] {
        let dir = tempfile::tempdir().unwrap();
        let mut live = Store::open(dir.path(), SETTINGS).unwrap();
        live.feed(&case).unwrap();
        let sound = live.model.contents();
        live.model.interpret(&batch_of(&[unstored]), 0).unwrap();
        let contents = crate::model::Contents { records: live.model.contents().records, ..sound };
        live.store.begin_snapshot(contents, None).unwrap().write(Duration::ZERO).unwrap();
        let error = format!("{:#}", verify(dir.path()).err().unwrap());
        assert!(error.contains(fault), "{error}");
    }
}

#[test]
fn a_record_that_is_too_long_for_its_frame_is_refused() {
    let longest = u32::MAX as usize;
    assert_eq!(journal::Frame::lengths([1, longest, 8]).unwrap(), [1, u32::MAX, 8]);
    let error = journal::Frame::lengths([1, 2, longest + 9]).unwrap_err();
    assert!(error.to_string().contains("the limit is 4 GiB"), "{error}");
}

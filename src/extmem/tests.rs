use std::collections::BTreeMap;
use std::io::Write;
use std::sync::Arc;

use fastrand::Rng;

use super::*;
use crate::graph::{Edge, EdgeOp};

fn workspace(memory: usize) -> Workspace {
    Workspace::new(memory, &std::env::temp_dir())
}

fn random_ops(rng: &mut Rng, len: usize, nodes: u32) -> Vec<EdgeOp> {
    (0..len)
        .map(|_| EdgeOp::new(Edge::new(rng.u32(..nodes), rng.u32(..nodes)), rng.bool()))
        .collect()
}

fn last_ops(ops: &[EdgeOp]) -> Vec<EdgeOp> {
    ops.iter().map(|op| (op.key(), *op)).collect::<BTreeMap<_, _>>().into_values().collect()
}

fn to_bytes<T: Sortable>(records: &[T]) -> Vec<u8> {
    let mut writer = RunWriter::new(Vec::new());
    let (head, tail) = records.split_at(records.len() / 3);
    for record in head.chunks(1) {
        writer.extend(record).unwrap();
    }
    writer.extend(tail).unwrap();
    let (bytes, count) = writer.finish().unwrap();
    assert_eq!(count, records.len() as u64);
    bytes
}

fn from_bytes<T: Sortable>(bytes: &[u8]) -> anyhow::Result<Vec<T>> {
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(bytes).unwrap();
    RunReader::new(Arc::new(file), "the-run").into_vec()
}

#[test]
fn runs_return_what_was_written_sorted_or_not() {
    let mut rng = Rng::with_seed(1);
    for len in [0, 1, 2, 3, 4095, 4096, 4097, 10_000] {
        for mask in [0, 1, 0xff_0000_00ff, 0xffff_ffff, u64::MAX << 32, u64::MAX] {
            let mut words: Vec<u64> = (0..len).map(|_| rng.u64(..) & mask).collect();
            assert_eq!(from_bytes::<u64>(&to_bytes(&words)).unwrap(), words);
            words.sort_unstable();
            assert_eq!(from_bytes::<u64>(&to_bytes(&words)).unwrap(), words);
        }
        let triples: Vec<[u32; 3]> = (0..len).map(|at| [at, rng.u32(..), 7]).collect();
        assert_eq!(from_bytes::<[u32; 3]>(&to_bytes(&triples)).unwrap(), triples);
    }
}

#[test]
fn the_bytes_of_a_run_are_as_documented() {
    let ops = [(1, 2, false), (1, 3, true), (300, 0, false)];
    let bytes = to_bytes(&ops.map(|(src, dst, gone)| EdgeOp::new(Edge::new(src, dst), gone)));
    let payload = [3, 0x11, 0x02, 1 << 3 | 4, 3, 0x58, 0x09, 0, 0, 0, 0, 0, 0, 0, 0];
    let sizes = [3, 0, 0, 0, 15, 0, 0, 0];
    let sum = crc32fast::hash(&[&[0; 8][..], &sizes, &payload].concat()).to_le_bytes();
    let end_sum = crc32fast::hash(&[3u64.to_le_bytes(), [0; 8]].concat()).to_le_bytes();
    assert_eq!(bytes, [&sizes[..], &sum, &payload, &[0; 8], &end_sum].concat());
}

#[test]
fn any_damage_to_a_run_names_the_file() {
    let mut rng = Rng::with_seed(2);
    let bytes = to_bytes(&last_ops(&random_ops(&mut rng, 9000, 500)));
    let first_block = 12 + u32::from_le_bytes(bytes[4..8].try_into().unwrap()) as usize;
    let mut damaged = vec![[&bytes[..], &[0]].concat(), bytes[first_block..].to_vec()];
    let anywhere = std::iter::repeat_with(|| rng.usize(..bytes.len())).take(100);
    for at in (0..16).chain(bytes.len() - 16..bytes.len()).chain([first_block]).chain(anywhere) {
        let mut flipped = bytes.clone();
        flipped[at] ^= 1 << (at % 8);
        damaged.extend([flipped, bytes[..at].to_vec()]);
    }
    for bytes in damaged {
        let error = from_bytes::<EdgeOp>(&bytes).unwrap_err().to_string();
        assert!(error.starts_with("the-run is damaged"), "{error}");
    }
}

#[test]
fn a_payload_of_the_wrong_length_is_refused_whatever_it_holds() {
    let mut rng = Rng::with_seed(3);
    for _ in 0..20_000 {
        let mut bytes: Vec<u8> = (0..rng.usize(..40)).map(|_| rng.u8(..40)).collect();
        let mut block = vec![0u64; rng.usize(1..8)];
        let accepted = u64::decode(&bytes, &mut block);
        bytes.push(0);
        assert!(!(accepted && u64::decode(&bytes, &mut block)));
    }
}

#[test]
fn keep_last_keeps_the_last_operation_on_each_edge() {
    let mut rng = Rng::with_seed(4);
    for len in [0, 1, 10, 191, 192, 5000, 70_000, 3] {
        for nodes in [1, 3, 300, 1 << 20, 1 << 31] {
            let mut ops = random_ops(&mut rng, len, nodes);
            let expected = last_ops(&ops);
            keep_last(&mut ops);
            assert_eq!(ops, expected);
        }
    }
}

#[test]
fn merges_agree_with_sorting() {
    let mut rng = Rng::with_seed(5);
    for inputs in (0..8).cycle().take(32) {
        let runs: Vec<Vec<EdgeOp>> = (0..inputs)
            .map(|_| {
                let len = [0, 5, 300, 9000][rng.usize(..4)];
                last_ops(&random_ops(&mut rng, len, 120))
            })
            .collect();
        let readers = || runs.iter().map(|run| SliceBlocks::new(run)).collect();
        let mut all = runs.concat();
        assert_eq!(Merge::newest(readers()).into_vec().unwrap(), last_ops(&all));
        all.sort_unstable();
        assert_eq!(Merge::new(readers()).into_vec().unwrap(), all);
    }
}

#[test]
fn the_sorter_sorts_in_any_budget_and_gives_it_back() {
    let mut rng = Rng::with_seed(6);
    for memory in [0, 20_000, 600_000, 1 << 30] {
        for len in [0, 1, 256, 1025, 1300, 4500, 60_000] {
            let workspace = workspace(memory);
            let mut records: Vec<[u32; 3]> =
                (0..len).map(|_| [rng.u32(..50), rng.u32(..50) << 20, rng.u32(..)]).collect();
            let mut sorter = Sorter::new(&workspace, memory);
            sorter.extend(&records).unwrap();
            records.sort_unstable();
            assert_eq!(sorter.finish().unwrap().into_vec().unwrap(), records);
            assert_eq!(workspace.available(), memory);
            assert_eq!(workspace.bytes_read(), workspace.bytes_written());
            assert_eq!(workspace.bytes_written() > 0, len > 256.max(memory / 24));
        }
    }
}

#[test]
fn a_tape_can_be_read_twice() {
    for (len, memory) in [(0, 0), (5, 0), (8192, 0), (30_000, 600_000), (30_000, 1 << 20)] {
        let workspace = workspace(memory);
        let records: Vec<u32> = (0..len).collect();
        let tape = Tape::record(SliceBlocks::new(&records), &workspace).unwrap();
        assert_eq!(tape.as_slice().is_some(), len < 8192 || memory == 1 << 20);
        assert_eq!(tape.len(), u64::from(len));
        assert_eq!(tape.read().into_vec().unwrap(), records);
        assert_eq!(tape.cursor().skip_while(|&at| at < 9000).unwrap(), records.get(9000).copied());
    }
}

#[test]
fn a_refused_lease_says_what_would_do() {
    let workspace = workspace(3 << 20);
    let _held = workspace.reserve(2 << 20, "this").unwrap();
    let error = workspace.reserve(5 << 20, "that").err().unwrap();
    assert_eq!(error.to_string(), "that needs more memory than it may use: allow 8MiB or more");
}

#[test]
fn cancelling_stops_work_on_disk() {
    let cancel = Cancel::default();
    let mut sorter = Sorter::new(&workspace(0).with_cancel(cancel.clone()), 0);
    sorter.extend(&[1u64; 1000]).unwrap();
    cancel.cancel();
    assert!(sorter.finish().err().unwrap().is::<Cancelled>());
}

#[test]
fn the_queue_hands_out_each_value_at_its_key() {
    let mut rng = Rng::with_seed(7);
    for (keys, memory) in [(2, 0), (300, 0), (70_000, 0), (70_000, 1 << 24), (1 << 31, 9000)] {
        let workspace = workspace(memory);
        let mut queue = PriorityQueue::new(&workspace, memory, keys as usize);
        let mut oracle = BTreeMap::from([(0u32, vec![])]);
        let mut values = 0..20_000u64;
        while let Some((present, expected)) = oracle.pop_first() {
            let mut found = Vec::new();
            let take = |value| {
                found.push(value);
                Ok(())
            };
            queue.pop_all(present, take).unwrap();
            found.sort_unstable();
            assert_eq!(found, expected);
            for value in values.by_ref().take(if present + 1 < keys { 500 } else { 0 }) {
                let key = present + 1 + (rng.u32(..keys - present - 1) >> rng.u32(..20));
                queue.push(key, value).unwrap();
                oracle.entry(key).or_default().push(value);
            }
        }
        assert_eq!(workspace.bytes_written() > 0, memory < 1 << 24);
    }
}

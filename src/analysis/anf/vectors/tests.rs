use fastrand::Rng;

use super::*;

fn random_blocks(count: usize, most: u8, rng: &mut Rng) -> Vec<CacheLine> {
    (0..count).map(|_| std::array::from_fn(|_| rng.u8(..=most))).collect()
}

fn united(union: Union, a: &[CacheLine], b: &[CacheLine]) -> Vec<CacheLine> {
    let byte = |(&a, &b): (&u8, &u8)| if union == Union::Or { a | b } else { a.max(b) };
    let bytes: Vec<u8> = a.as_flattened().iter().zip(b.as_flattened()).map(byte).collect();
    bytes.as_chunks().0.to_vec()
}

#[test]
fn every_instruction_set_unites_as_plain_bytes_do() {
    let mut rng = Rng::with_seed(1);
    for round in 0..400 {
        let blocks = 1 + round / 2 % 9;
        let union = [Union::Or, Union::Max][round % 2];
        let table = random_blocks(20 * blocks, 255, &mut rng);
        let row = |row: u32| &table[row as usize * blocks..][..blocks];
        let rows: Vec<u32> = (0..30).map(|_| rng.u32(..20)).collect();
        let count = rng.usize(..=if round % 3 == 0 { 30 } else { 2 });
        let sum =
            rows[..count].iter().fold(row(0).to_vec(), |sum, &at| united(union, &sum, row(at)));
        // A counter that lacks one byte of the union at most, wherever that is.
        let mut own = sum.clone();
        own[rng.usize(..blocks)][rng.usize(..BLOCK)] &= if rng.bool() { 255 } else { 0 };
        let expected =
            rows[..count].iter().fold(own.clone(), |sum, &at| united(union, &sum, row(at)));
        let mut scattered = table.clone();
        for &at in &rows[..count] {
            scattered[at as usize * blocks..][..blocks].copy_from_slice(&united(
                union,
                row(at),
                row(0),
            ));
        }
        for vectors in Vectors::available() {
            for (mut to, overwrite) in [(own.clone(), false), (vec![[9; BLOCK]; blocks], true)] {
                let job = Gather { own: &own, table: &table, rows: &rows, count, overwrite };
                assert_eq!(vectors.gather(union, &mut to, &job), expected != own, "{vectors:?}");
                assert!(to == expected, "{vectors:?}");
            }
            let mut copy = table.clone();
            vectors.scatter(union, &mut copy, row(0), &rows, count);
            assert!(copy == scattered, "{vectors:?}");
        }
    }
}

#[test]
fn every_instruction_set_counts_as_the_portable_code_does() {
    let mut rng = Rng::with_seed(2);
    for most in 0..=MAX_RANK as u8 {
        for counter in [random_blocks(rng.usize(1..70), most, &mut rng), vec![[most; BLOCK]; 64]] {
            let ones: u32 = counter.as_flattened().iter().map(|byte| byte.count_ones()).sum();
            for vectors in Vectors::available() {
                assert_eq!(vectors.weigh(&counter), portable::weigh(&counter), "{vectors:?}");
                assert_eq!(vectors.ones(&counter), ones, "{vectors:?}");
            }
        }
    }
}

#[test]
fn a_table_is_empty_and_starts_on_a_cache_line() {
    for blocks in [0, 1, 7, 50_000] {
        let table = CounterTable::new(blocks);
        assert!(table.blocks() == vec![[0; BLOCK]; blocks]);
        assert_eq!(table.blocks().as_ptr().addr() % BLOCK, 0);
    }
}

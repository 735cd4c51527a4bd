//! Compressed input gives the same lines in the same order, however it is cut, and never hides damage.

#![allow(clippy::unwrap_used, reason = "the helpers of tests")]

mod common;

use std::io::{Read, Write};

use common::{ids, pack, pipe, read};
use fastrand::Rng;
use wikibase_dump::{Compression, Input, Needs, Reader};

const FORMATS: [Compression; 3] = [Compression::Gzip, Compression::Bzip2, Compression::Zstd];

fn lines(random: &mut Rng, count: usize) -> Vec<String> {
    let line = |number| {
        format!(
            r#"{{"id":"Q{number}","noise":"{}"}}"#,
            (0..random.usize(..900)).map(|_| random.alphanumeric()).collect::<String>()
        )
    };
    (1..=count).map(line).collect()
}

fn dump(lines: &[String]) -> Vec<u8> {
    format!("[\n{}\n]\n", lines.join(",\n")).into_bytes()
}

fn in_units(random: &mut Rng, compression: Compression, mut bytes: &[u8]) -> Vec<Vec<u8>> {
    std::iter::from_fn(|| {
        let size = [0, 2, 500, 30_000][random.usize(..4)];
        (!bytes.is_empty()).then(|| pack(compression, bytes.split_off(..size.min(bytes.len())).unwrap()))
    })
    .collect()
}

fn assert_reads_as(bytes: &[u8], lines: &[String], random: &mut Rng) {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(bytes).unwrap();
    for round in 0..6 {
        let mut reader = Reader::default();
        (reader.threads, reader.map_files, reader.cut_every) =
            (random.usize(1..5), round < 3, Some(random.usize(100..9000)));
        let input = if round % 3 == 0 { pipe(bytes) } else { Input::file(file.path()) };
        let read =
            read(&reader, input, &Needs::default(), |_, json| String::from_utf8_lossy(json).into_owned());
        assert!(read.entities == lines && read.damage.is_empty(), "{reader:?} {:?}", read.damage);
    }
}

#[test]
fn units_may_end_anywhere() {
    let mut random = Rng::with_seed(5);
    let lines = lines(&mut random, 400);
    for compression in FORMATS.into_iter().chain([Compression::Plain]) {
        assert_reads_as(&in_units(&mut random, compression, &dump(&lines)).concat(), &lines, &mut random);
        assert_reads_as(&pack(compression, &dump(&lines)), &lines, &mut random);
    }
}

#[test]
fn the_blocks_of_one_bzip2_stream_read_as_the_bzip2_crate_reads_them() {
    let mut random = Rng::with_seed(6);
    let mut packed = Vec::new();
    bzip2::read::BzEncoder::new(&dump(&lines(&mut random, 2000))[..], bzip2::Compression::fast())
        .read_to_end(&mut packed)
        .unwrap();
    let text = std::io::read_to_string(bzip2::read::MultiBzDecoder::new(&packed[..])).unwrap();
    let lines: Vec<_> = text
        .lines()
        .filter(|line| line.len() > 1)
        .map(|line| line.trim_end_matches(',').to_owned())
        .collect();
    assert_reads_as(&packed, &lines, &mut random);
}

#[test]
fn a_whole_member_hidden_in_a_header_is_not_taken_for_input() {
    let mut random = Rng::with_seed(7);
    let (lines, decoy) = (lines(&mut random, 300), pack(Compression::Gzip, b"\n{\"id\":\"Q666\"}\n"));
    let mut packed = Vec::new();
    for piece in dump(&lines).chunks(7000) {
        let builder = flate2::GzBuilder::new().extra(decoy.repeat(60)).filename("a").comment("b");
        builder.read(piece, flate2::Compression::fast()).read_to_end(&mut packed).unwrap();
    }
    assert_reads_as(&packed, &lines, &mut random);
}

#[test]
fn skippable_zstd_frames_and_gzip_padding_are_passed_over() {
    let mut random = Rng::with_seed(8);
    let lines = lines(&mut random, 100);
    let skippable = b"\x50\x2a\x4d\x18\x04\0\0\0\x28\xb5\x2f\xfd";
    let frames = in_units(&mut random, Compression::Zstd, &dump(&lines));
    assert_reads_as(&[&skippable[..], &frames.join(&skippable[..])].concat(), &lines, &mut random);
    assert_reads_as(&[pack(Compression::Gzip, &dump(&lines)), vec![0; 512]].concat(), &lines, &mut random);
}

#[test]
fn a_file_that_is_cut_off_anywhere_is_never_sound() {
    let mut random = Rng::with_seed(9);
    let text = dump(&lines(&mut random, 2));
    for compression in FORMATS.into_iter().chain([Compression::Plain]) {
        let (first, second) = text.split_at(text.len() / 2);
        let packed = [pack(compression, first), pack(compression, second)].concat();
        let whole = if compression == Compression::Plain { packed.len() - 1 } else { packed.len() };
        for length in (1..whole).filter(|&length| length < 30 || length % 23 == 0 || length + 30 > whole) {
            assert!(
                !ids(&packed[..length]).damage.is_empty(),
                "{compression:?} cut to {length} of {}",
                packed.len()
            );
        }
    }
}

#[test]
fn reading_goes_on_after_a_corrupt_unit() {
    let mut random = Rng::with_seed(10);
    let lines = lines(&mut random, 90);
    for compression in FORMATS {
        let mut units: Vec<_> =
            lines.chunks(30).map(|lines| pack(compression, (lines.join("\n") + "\n").as_bytes())).collect();
        let middle = units[1].len() / 2;
        units[1][middle] ^= 0x10;
        let read = ids(units.concat());
        assert!(
            read.damage.iter().any(|(_, cause)| cause.contains("corrupt")),
            "{compression:?} {:?}",
            read.damage
        );
        assert!(
            (1..=30).chain(61..=90).all(|number| read.entities.contains(&format!("Q{number}"))),
            "{compression:?}"
        );
    }
}

//! However members, frames and blocks fall and the work is cut, the same entities come out, also after damage.

#![no_main]

use std::io::Write;

use wikibase_dump::{Compression, Compressor, Needs, Reader};
use wshex_fuzz::read;

libfuzzer_sys::fuzz_target!(|case: (u8, u8, Vec<(u16, u8)>, Vec<u16>, &[u8])| {
    let (kind, cell, flips, cuts, text) = case;
    let compression = [Compression::Gzip, Compression::Zstd, Compression::Bzip2][usize::from(kind % 3)];
    let line = |(number, filler): (u32, &[u8])| {
        format!(
            "{{\"id\":\"Q{number}\",\"x\":\"{}\"}}\n",
            filler.escape_ascii().to_string().replace(['\\', '"'], "_")
        )
    };
    let plain: String = (1..).zip(text.chunks(24).chain([&[][..]])).map(line).collect();
    let (mut rest, mut packed) = (plain.as_bytes(), Vec::new());
    for length in cuts.iter().take(6).map(|&cut| usize::from(cut % 512)).chain([usize::MAX]) {
        let mut compressor = Compressor::new(Vec::new(), compression, 1).unwrap();
        compressor.write_all(rest.split_off(..length.min(rest.len())).unwrap()).unwrap();
        packed.extend(compressor.finish().unwrap());
    }
    let (length, flips) = (packed.len(), &flips[..flips.len().min(3)]);
    flips.iter().for_each(|&(at, bits)| packed[usize::from(at) % length] ^= bits);

    let (mut reader, needs) = (Reader::default(), Needs::default());
    reader.threads = 1;
    let (expected, whole) = (read(&reader, plain.as_bytes(), &needs), read(&reader, &packed, &needs));
    (reader.threads, reader.cut_every) = (2, Some(8 + usize::from(cell)));
    let cut = read(&reader, &packed, &needs);
    for got in [whole, cut] {
        assert!(got == expected || !flips.is_empty() && !got.damage.is_empty(), "{got:?}");
    }
});

//! The index of one line: where its quotes and brackets are, 64 bytes to a block.

use super::kernel::{InstructionSet, Kernel, Window};

/// Where each kind of byte stands in a block; bit 0 is the first byte.
#[derive(Clone, Copy, Default)]
pub(super) struct Classes {
    pub quote: u64,
    /// Bytes that follow a backslash.
    pub after_backslash: u64,
    /// `{` and `[`
    pub open: u64,
    /// `}` and `]`
    pub close: u64,
    pub newline: u64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Block {
    /// Quotes that begin or end a string.
    quote: u64,
    /// Brackets outside strings.
    open: u64,
    close: u64,
    /// The nesting before the block's first byte.
    depth: i64,
}

/// What one block hands to the next.
#[derive(Default)]
struct Carry {
    /// All ones inside a string.
    in_string: u64,
    depth: i64,
}

/// The index of the line that was last given to [`build`](Self::build).
#[derive(Default)]
pub(crate) struct LineIndex {
    /// Only the first `used` are valid; the rest spare the next line from growing the list.
    blocks: Vec<Block>,
    /// For each block, a depth that it does not go below, in 8 bits. It wraps only when it is far above
    /// any depth that is sought, which costs a look at the block and no more.
    floors: Vec<i8>,
    used: usize,
    balanced: bool,
}

/// The floors are searched this many at a time.
const STRIDE: usize = 16;

impl LineIndex {
    /// Indexes `text` up to its first newline, and returns the length of that line.
    pub fn build(&mut self, text: &[u8], instructions: InstructionSet) -> usize {
        instructions.index(self, text)
    }

    /// Whether the line ends outside every string and bracket.
    pub fn is_balanced(&self) -> bool {
        self.balanced
    }

    /// How deep the line nests at least. It may go deeper between the starts of two blocks.
    pub fn nesting(&self) -> usize {
        self.blocks[..self.used].iter().map(|block| block.depth.max(0) as usize).max().unwrap_or(0)
    }

    #[inline(always)]
    pub(super) fn build_with<K: Kernel>(&mut self, kernel: K, text: &[u8]) -> usize {
        let mut carry = Carry::default();
        let mut count = 0;
        loop {
            if count + STRIDE + 1 >= self.blocks.len() {
                self.grow();
            }
            let end = (text.len() / 64).min(self.blocks.len() - STRIDE - 1);
            let (blocks, floors) = (&mut self.blocks[..end], &mut self.floors[..end]);
            // The hot loop calls nothing, so that all it needs stays in registers. Dumps are full of `\/` and
            // `\u`, but a backslash before a quote is rare, and is left to the code below.
            while count < end
                && let Some(window) = text.get((count * 64).wrapping_sub(1)..).and_then(<[u8]>::first_chunk)
            {
                let classes = kernel.classify(window);
                if classes.newline | classes.quote & classes.after_backslash != 0 {
                    break;
                }
                (blocks[count], floors[count]) = carry.advance(kernel, classes);
                count += 1;
            }
            let mut classes = kernel.classify(&padded_window(text, count * 64));
            let before_newline = classes.newline.wrapping_sub(1) & !classes.newline;
            classes.quote &= !escaped_quotes(text, count * 64, classes.quote & classes.after_backslash);
            for mask in [&mut classes.quote, &mut classes.open, &mut classes.close] {
                *mask &= before_newline;
            }
            (self.blocks[count], self.floors[count]) = carry.advance(kernel, classes);
            if classes.newline != 0 {
                (self.used, self.balanced) = (count + 1, carry.depth == 0 && carry.in_string == 0);
                return count * 64 + classes.newline.trailing_zeros() as usize;
            }
            count += 1;
        }
    }

    #[cold]
    fn grow(&mut self) {
        let size = (self.blocks.len() * 2).max(256);
        self.blocks.resize(size, Block::default());
        self.floors.resize(size, 0);
    }

    /// The first quote at or after `from` that is not escaped.
    #[inline(always)]
    pub(super) fn next_quote(&self, from: usize) -> Option<usize> {
        let blocks = &self.blocks[..self.used];
        let mut at = from / 64;
        let near = blocks.get(at)?.quote >> (from % 64);
        if near != 0 {
            return Some(from + near.trailing_zeros() as usize);
        }
        loop {
            at += 1;
            let quotes = blocks.get(at)?.quote;
            if quotes != 0 {
                return Some(at * 64 + quotes.trailing_zeros() as usize);
            }
        }
    }

    /// The bracket that closes the container in which `from` stands, at nesting `depth`.
    #[inline]
    pub(super) fn closing_bracket(&self, from: usize, depth: i64) -> Option<usize> {
        let blocks = &self.blocks[..self.used];
        let mut at = from / 64;
        let floor = i8::try_from(depth - 1).ok()?;
        let (first, rest_of_block) = (blocks.get(at)?, !0 << (from % 64));
        if first.close & rest_of_block != 0
            && self.floors[at] <= floor
            && let Some(bit) = first.first_drop(rest_of_block, 1)
        {
            return Some(at * 64 + bit);
        }
        loop {
            at = self.next_floor(at + 1, floor)?;
            let block = blocks.get(at)?;
            let lowest =
                block.lowest_point().filter(|_| self.floors[at] == floor && block.depth < i8::MAX.into());
            if let Some(bit) = lowest.or_else(|| block.first_drop(!0, block.depth - depth + 1)) {
                return Some(at * 64 + bit);
            }
        }
    }

    /// The first block from `from` on that may reach down to `floor`. It can be one past those in use.
    #[inline]
    fn next_floor(&self, mut from: usize, floor: i8) -> Option<usize> {
        while from < self.used {
            // Fixed-size and free of branches, so that it compiles to one vector comparison.
            let window: &[i8; STRIDE] = self.floors[from..].first_chunk()?;
            let low = u128::from_le_bytes(window.map(|own| if own <= floor { 0xff } else { 0 }));
            if low != 0 {
                return Some(from + low.trailing_zeros() as usize / 8);
            }
            from += STRIDE;
        }
        None
    }
}

impl Block {
    /// The borrow from each opening bracket runs up to the next closing one and clears it. What is left of the
    /// closing brackets bounds how far the depth can fall.
    #[inline(always)]
    fn falling(&self) -> u64 {
        self.close.wrapping_sub(self.open) & self.close
    }

    /// Where the block reaches its floor, if that shows without a loop: it does unless two opening brackets
    /// in a row come first.
    #[inline(always)]
    fn lowest_point(&self) -> Option<usize> {
        let last = self.falling().checked_ilog2()?;
        let nested = self.open & !self.close.wrapping_sub(self.open);
        (nested.trailing_zeros() > last).then_some(last as usize)
    }

    /// Among the brackets in `window`, the one at which the depth has dropped by `levels`.
    #[inline(always)]
    fn first_drop(&self, window: u64, mut levels: i64) -> Option<usize> {
        let mut brackets = (self.open | self.close) & window;
        while brackets != 0 {
            let bit = brackets.trailing_zeros();
            levels += (self.open >> bit & 1) as i64 * 2 - 1;
            if levels == 0 {
                return Some(bit as usize);
            }
            brackets &= brackets - 1;
        }
        None
    }
}

impl Carry {
    /// `classes` must have no escaped quotes.
    #[inline(always)]
    fn advance<K: Kernel>(&mut self, kernel: K, classes: Classes) -> (Block, i8) {
        let in_string = kernel.prefix_xor(classes.quote) ^ self.in_string;
        self.in_string = ((in_string as i64) >> 63) as u64;
        let (open, close) = (classes.open & !in_string, classes.close & !in_string);
        let block = Block { quote: classes.quote, open, close, depth: self.depth };
        let floor = self.depth - i64::from(block.falling().count_ones());
        self.depth += i64::from(open.count_ones()) - i64::from(close.count_ones());
        (block, floor as i8)
    }
}

/// The window for the block at `offset`, with newlines for what the text lacks at either end.
#[inline(always)]
fn padded_window(text: &[u8], offset: usize) -> Window {
    let (mut window, known) = ([b'\n'; 65], &text[offset.saturating_sub(1)..]);
    match known.first_chunk() {
        Some(whole) if offset > 0 => window = *whole,
        Some(whole) => window[1..].copy_from_slice(&whole[..64]),
        None => window[usize::from(offset == 0)..][..known.len()].copy_from_slice(known),
    }
    window
}

/// Those of some quotes, in the block at `offset`, that follow an odd number of backslashes.
#[inline(always)]
fn escaped_quotes(text: &[u8], offset: usize, mut quotes: u64) -> u64 {
    let mut escaped = 0;
    while quotes != 0 {
        let bit = quotes.trailing_zeros();
        let backslashes =
            text[..offset + bit as usize].iter().rev().take_while(|&&byte| byte == b'\\').count();
        escaped |= (backslashes as u64 % 2) << bit;
        quotes &= quotes - 1;
    }
    escaped
}

#[cfg(test)]
mod tests {
    use super::*;

    /// For each byte: the depth after it, and whether it is a quote that counts.
    fn walk(line: &[u8]) -> (Vec<(i64, bool)>, bool) {
        let (mut depth, mut in_string, mut escaped) = (0, false, false);
        let states = line.iter().map(|&byte| {
            let quote = byte == b'"' && !escaped;
            escaped = byte == b'\\' && !escaped;
            in_string ^= quote;
            depth +=
                i64::from(!in_string) * (i64::from(b"{[".contains(&byte)) - i64::from(b"}]".contains(&byte)));
            (depth, quote)
        });
        (states.collect(), depth == 0 && !in_string)
    }

    #[test]
    fn every_instruction_set_agrees_with_a_walk_over_the_bytes() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut index = LineIndex::default();
        for round in 0..3000 {
            let alphabet: &[u8] = [&b"\"\\{}[]a"[..], b"{[]}aaaaaaaaaaaa;=\xfb", b"\"\\\\\\{}"][round % 3];
            let length = random.usize(..if round % 100 == 0 { 20_000 } else { 400 });
            let line: Vec<u8> = (0..length).map(|_| alphabet[random.usize(..alphabet.len())]).collect();
            let text = [&line[..], [&b""[..], b"\n", b"\n\"}]{"][random.usize(..3)]].concat();
            let (states, balanced) = walk(&line);
            for instructions in InstructionSet::available() {
                assert_eq!(index.build(&text, instructions), line.len());
                assert_eq!(index.is_balanced(), balanced);
                for from in (1..line.len()).step_by(1 + length / 40) {
                    assert_eq!(index.next_quote(from), (from..length).find(|&at| states[at].1));
                    let depth = states[from - 1].0;
                    if (1..20).contains(&depth) && states.iter().all(|state| state.0 < 128) {
                        assert_eq!(
                            index.closing_bracket(from, depth),
                            (from..length).find(|&at| states[at].0 < depth)
                        );
                    }
                }
            }
        }
    }
}

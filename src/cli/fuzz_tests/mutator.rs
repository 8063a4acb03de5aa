//! A seeded mutator, and the loop that feeds its output to a target. It needs no nightly compiler and no coverage.

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    time::{Duration, Instant},
};

use fastrand::Rng;

/// Far above what any target needs for an input of [`LONGEST`] bytes.
const MOST_MEMORY_KIB: u64 = 1 << 20;
const SLOWEST: Duration = Duration::from_secs(20);
const LONGEST: usize = 64 << 10;
const CORPUS: usize = 256;

/// The edges of the integer types, and what parsers treat specially.
const NUMBERS: &str = "0 -1 1 2 0.5 65536 2147483647 2147483648 -2147483648 4294967295 4294967296 9223372036854775807 \
                       -9223372036854775808 18446744073709551615 1e308 1e-320 99999999999999999999999999999999999999999";
const TOKENS: [&str; 24] = [
    "\\", "\\u", "\\uD83D", "\n", "\r", "\0", "\"", "${", "}", "{", "[", "]", ",", ":", "=", "-", ".", " ", "é", "🔥",
    "\u{FEFF}", "null", "&a ", "*a",
];

/// Runs a target on mutations of the seeds for `FIRESTEEL_FUZZ_SECONDS`, from `FIRESTEEL_FUZZ_SEED`.
///
/// The target says whether it accepted its input. Accepted inputs are mutated further, which leads deeper than the
/// first check.
pub(super) fn fuzz(seeds: &[impl AsRef<[u8]>], mut target: impl FnMut(&[u8]) -> bool) {
    let setting = |name, default| std::env::var(name).map_or(default, |text: String| text.parse().expect(name));
    let (seconds, seed) = (setting("FIRESTEEL_FUZZ_SECONDS", 2), setting("FIRESTEEL_FUZZ_SEED", 1));
    let mut corpus: Vec<_> = seeds.iter().map(|seed| seed.as_ref().to_vec()).collect();
    for (index, input) in corpus.iter().enumerate() {
        assert!(target(input), "seed input {index} is refused, so its mutations would test little");
    }

    let (mut random, start) = (Rng::with_seed(seed), Instant::now());
    let (mut runs, mut accepted) = (0_u64, 0_u64);
    while start.elapsed().as_secs() < seconds {
        let mut input = corpus[random.usize(..corpus.len())].clone();
        for _ in 0..1 << random.u8(..3) {
            let other = &corpus[random.usize(..corpus.len())];
            mutate(&mut input, other, &mut random);
        }
        input.truncate(LONGEST);
        runs += 1;

        let began = Instant::now();
        let outcome = catch_unwind(AssertUnwindSafe(|| target(&input)));
        let case = || format!("run {runs} of seed {seed}: b\"{}\"", input.escape_ascii());
        let Ok(is_accepted) = outcome else { panic!("a panic in {}", case()) };
        assert!(began.elapsed() < SLOWEST, "{:?} were spent on {}", began.elapsed(), case());
        if runs % 256 == 0 || began.elapsed().as_millis() > 50 {
            assert!(peak_memory_kib() < MOST_MEMORY_KIB, "memory passed 1 GiB at or shortly before {}", case());
        }
        if is_accepted {
            accepted += 1;
            // The seeds stay, so that the corpus cannot drift away from them for good.
            match corpus.len() {
                ..CORPUS => corpus.push(input),
                _ => corpus[random.usize(seeds.len()..CORPUS)] = input,
            }
        }
    }
    println!("{runs} inputs, {accepted} accepted, peak memory {} MiB", peak_memory_kib() >> 10);
}

fn mutate(input: &mut Vec<u8>, other: &[u8], random: &mut Rng) {
    let mut span = |length: usize| {
        let start = random.usize(..=length);
        let most = if random.bool() { 4 } else { 200 };
        start..length.min(start + random.usize(..=most))
    };
    let (here, there) = (span(input.len()), span(other.len()));
    let (range, replacement) = match random.u8(..9) {
        0 => (here, Vec::new()),
        1 => (here.start..input.len().min(here.start + 1), vec![random.u8(..)]),
        2 => (here.start..here.start, TOKENS[random.usize(..TOKENS.len())].into()),
        3 => (here.start..here.start, input[here].repeat(1 << random.u8(..8))),
        4 => (here, other[there].to_vec()),
        5 => (line_at(input, here.start), other[line_at(other, there.start)].repeat(random.usize(..3))),
        _ => {
            let start = input[here.start..].iter().position(u8::is_ascii_digit).map_or(0, |offset| here.start + offset);
            let digits = input[start..].iter().take_while(|byte| byte.is_ascii_digit()).count();
            let numbers: Vec<_> = NUMBERS.split(' ').collect();
            (start..start + digits, numbers[random.usize(..numbers.len())].into())
        }
    };
    input.splice(range, replacement);
}

fn line_at(text: &[u8], position: usize) -> std::ops::Range<usize> {
    let start = text[..position].iter().rposition(|&byte| byte == b'\n').map_or(0, |end| end + 1);
    start..text[position..].iter().position(|&byte| byte == b'\n').map_or(text.len(), |end| position + end + 1)
}

/// 0 where the system does not tell.
fn peak_memory_kib() -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    status.split_once("VmHWM:").and_then(|(_, rest)| rest.split_whitespace().next()?.parse().ok()).unwrap_or(0)
}

#[test]
#[should_panic(expected = "a panic in run")]
fn the_fuzzer_finds_a_planted_overflow() {
    fuzz(&["size=12"], |input| {
        let size = String::from_utf8_lossy(input).strip_prefix("size=").and_then(|text| text.parse::<u32>().ok());
        size.map(|size| size.strict_add(1)).is_some()
    });
}

//! gzip, bzip2, xz, zstd and zip.

use std::io::{self, Cursor, Read};

use ruzstd::decoding::StreamingDecoder;

use crate::Budget;
use crate::names::listed;

/// Beyond `ANY_RATIO` bytes, a file may decompress to at most `MAX_RATIO` times its size.
const MAX_RATIO: usize = 500;
const ANY_RATIO: usize = 256_000_000;
/// The largest dictionary that xz's presets use is 64 MB.
const XZ_KILOBYTES: u32 = 300_000;

type Outcome<T> = Result<T, String>;

pub(super) struct Layer {
    pub compression: &'static str,
    pub bytes: Vec<u8>,
    /// The name that the compression gives its contents.
    pub name: Option<String>,
}

/// What is inside `bytes`, if they are one compressed file. `size` is that of the file on disk.
pub(super) fn layer(bytes: &[u8], size: usize, budget: &Budget) -> Outcome<Option<Layer>> {
    let stream = |compression, reader: &mut dyn Read| {
        let bytes = drain(reader, compression, size, budget)?;
        Ok(Some(Layer { compression, bytes, name: None }))
    };
    match bytes {
        [0x1f, 0x8b, ..] => stream("gzip", &mut flate2::bufread::MultiGzDecoder::new(bytes)),
        [b'B', b'Z', b'h', b'1'..=b'9', 0x31 | 0x17, 0x41 | 0x72, ..] => {
            stream("bzip2", &mut bzip2::bufread::MultiBzDecoder::new(bytes))
        }
        [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => {
            stream("xz", &mut lzma_rust2::XzReader::new_mem_limit(bytes, true, XZ_KILOBYTES))
        }
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
            stream("zstd", &mut Frames { rest: bytes, frame: None })
        }
        [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => sole_member(bytes, size, budget),
        _ => Ok(None),
    }
}

fn damaged(compression: &str, cause: impl std::fmt::Display) -> String {
    format!("the {compression} data is truncated or damaged ({cause}); copy the file again")
}

fn check_ratio(decompressed: usize, size: usize) -> Outcome<()> {
    if decompressed > ANY_RATIO.max(size.saturating_mul(MAX_RATIO)) {
        return Err(format!(
            "it decompresses to more than {} MB and more than {MAX_RATIO} times its size, which is the \
             limit; if that is right, decompress it first",
            ANY_RATIO / 1_000_000
        ));
    }
    Ok(())
}

/// Reads to the end, and charges the budget before each growth.
pub(crate) fn drain(
    reader: &mut dyn Read,
    compression: &str,
    size: usize,
    budget: &Budget,
) -> Outcome<Vec<u8>> {
    let mut bytes = Vec::new();
    loop {
        let room = (bytes.len() / 8).max(1 << 12);
        budget.reserve(&mut bytes, room)?;
        let count = reader.take(room as u64).read_to_end(&mut bytes);
        check_ratio(bytes.len(), size)?;
        if count.map_err(|cause| damaged(compression, cause))? < room {
            return Ok(bytes);
        }
    }
}

/// All the frames of a zstd file. The crate's reader stops after one, and checks no sum.
struct Frames<'a> {
    rest: &'a [u8],
    frame: Option<StreamingDecoder<&'a [u8], ruzstd::decoding::FrameDecoder>>,
}

impl Read for Frames<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            if let Some(frame) = &mut self.frame {
                let count = frame.read(buffer)?;
                if count > 0 || buffer.is_empty() {
                    return Ok(count);
                }
                let stated = frame.decoder.get_checksum_from_data();
                if stated.is_some() && stated != frame.decoder.get_calculated_checksum() {
                    return Err(io::Error::other("wrong checksum"));
                }
                self.rest = frame.get_ref();
                self.frame = None;
            }
            match *self.rest {
                [] => return Ok(0),
                [0x50..=0x5f, 0x2a, 0x4d, 0x18, a, b, c, d, ref skippable @ ..] => {
                    let after = skippable.get(u32::from_le_bytes([a, b, c, d]) as usize..);
                    self.rest = after.ok_or(io::ErrorKind::UnexpectedEof)?;
                }
                _ => self.frame = Some(StreamingDecoder::new(self.rest).map_err(io::Error::other)?),
            }
        }
    }
}

/// A zip archive, without its folders and the files that macOS adds.
pub(crate) struct Archive<'a> {
    zip: zip::ZipArchive<Cursor<&'a [u8]>>,
    /// Each member's place in the archive, and its name.
    pub members: Vec<(usize, String)>,
}

impl<'a> Archive<'a> {
    pub fn new(bytes: &'a [u8]) -> Outcome<Self> {
        let zip =
            zip::ZipArchive::new(Cursor::new(bytes)).map_err(|cause| damaged("zip", cause))?;
        let mut members = Vec::new();
        for (index, name) in zip.file_names().enumerate() {
            let name = name.map_err(|cause| damaged("zip", cause))?;
            let litter = name.starts_with("__MACOSX/") || name.ends_with(".DS_Store");
            if !litter && !name.ends_with('/') {
                members.push((index, name.into_owned()));
            }
        }
        Ok(Self { zip, members })
    }

    pub fn read(&mut self, index: usize, size: usize, budget: &Budget) -> Outcome<Vec<u8>> {
        let mut member = self.zip.by_index(index).map_err(|cause| {
            format!("the zip archive cannot be decompressed here ({cause}); decompress it first")
        })?;
        check_ratio(member.size() as usize, size)?;
        budget.clone().take(member.size() as f64)?;
        drain(&mut member, "zip", size, budget)
    }
}

/// The one file in a zip archive; `None` for NumPy's archive of arrays.
fn sole_member(bytes: &[u8], size: usize, budget: &Budget) -> Outcome<Option<Layer>> {
    let mut archive = Archive::new(bytes)?;
    let names = || archive.members.iter().map(|(_, name)| name.as_str());
    if names().any(|name| name.starts_with("xl/") || name == "content.xml") {
        return Err("this is an Excel or OpenDocument workbook; save the sheet as CSV".into());
    }
    if names().any(|name| name.ends_with("data.pkl")) {
        return Err("this is a PyTorch file, which is a pickle; load it in Python, and save the \
                    arrays with numpy.savez"
            .into());
    }
    match &archive.members[..] {
        [] => Err("the zip archive is empty; name another file".into()),
        _ if names().all(|name| name.ends_with(".npy")) => Ok(None),
        [(index, name)] => {
            let name = Some(name.clone());
            Ok(Some(Layer { compression: "zip", bytes: archive.read(*index, size, budget)?, name }))
        }
        _ => Err(format!(
            "the zip archive holds several files ({}); extract it, and name one",
            listed(names(), 6)
        )),
    }
}

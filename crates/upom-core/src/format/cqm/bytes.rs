//! The headers, sections and little-endian numbers of dimod's binary files.

use serde::Deserialize;
use serde::de::DeserializeOwned;

/// Fails with the cause. The caller knows which part of the file it is reading.
pub(super) type Decoded<T> = Result<T, String>;

/// The bytes that are still to be read.
#[derive(Clone, Copy)]
pub(super) struct Bytes<'a>(pub &'a [u8]);

/// The NumPy type of a coefficient.
#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Float {
    Float32,
    Float64,
}

/// The NumPy type of an index.
#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Whole {
    #[serde(alias = "uint16")]
    Int16,
    #[serde(alias = "uint32")]
    Int32,
    #[serde(alias = "uint64")]
    Int64,
}

impl<'a> Bytes<'a> {
    pub fn take(&mut self, length: usize) -> Decoded<&'a [u8]> {
        self.0.split_off(..length).ok_or_else(truncated)
    }

    pub fn array<const N: usize>(&mut self) -> Decoded<[u8; N]> {
        let (array, rest) = self.0.split_first_chunk().ok_or_else(truncated)?;
        self.0 = rest;
        Ok(*array)
    }

    pub fn float(&mut self, kind: Float) -> Decoded<f64> {
        Ok(match kind {
            Float::Float32 => f32::from_le_bytes(self.array()?).into(),
            Float::Float64 => f64::from_le_bytes(self.array()?),
        })
    }

    /// A negative number becomes a large one, which is past every list.
    pub fn whole(&mut self, kind: Whole) -> Decoded<usize> {
        Ok(match kind {
            Whole::Int16 => u16::from_le_bytes(self.array()?).into(),
            Whole::Int32 => u32::from_le_bytes(self.array()?) as usize,
            Whole::Int64 => usize::try_from(u64::from_le_bytes(self.array()?)).unwrap_or(usize::MAX),
        })
    }

    /// Reads `count` items. Memory grows with what is there, not with what a header claims.
    pub fn items<T>(
        &mut self,
        count: usize,
        mut item: impl FnMut(&mut Self) -> Decoded<T>,
    ) -> Decoded<Vec<T>> {
        (0..count).map(|_| item(self)).collect()
    }

    /// Reads `magic`, the major and minor version, and a header in JSON.
    pub fn header<T: DeserializeOwned>(&mut self, magic: &str) -> Decoded<([u8; 2], T)> {
        self.expect(magic)?;
        let (version, length) = (self.array()?, self.whole(Whole::Int32)?);
        let header = super::labels::parse(self.take(length)?);
        Ok((version, header.map_err(|error| format!("the header is damaged: {error}"))?))
    }

    /// The content of the section `magic`, with its padding.
    pub fn section(&mut self, magic: &str) -> Decoded<Self> {
        self.expect(magic)?;
        let length = self.whole(if magic == "QUAD" { Whole::Int64 } else { Whole::Int32 })?;
        self.take(length).map(Self)
    }

    fn expect(&mut self, magic: &str) -> Decoded<()> {
        if self.take(magic.len())? == magic.as_bytes() {
            return Ok(());
        }
        Err(format!("the data is damaged: expected the mark {magic}"))
    }
}

fn truncated() -> String {
    "the data ends early: the file may be truncated".to_owned()
}

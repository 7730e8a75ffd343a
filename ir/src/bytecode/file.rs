//! The `.spb` file. `docs/bytecode.md` gives its bytes.

use bincode::Decode;
use bincode::config::standard;

use super::{CoreCode, FreeVariable, Program, ProtocolCode, VerifyError};

/// The version that this build writes, and the newest that it reads.
pub const FORMAT_VERSION: u32 = 1;

/// No text in UTF-8 starts with its first byte.
const MAGIC: [u8; 4] = *b"\x89SPB";

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum LoadError {
    #[error("this is not a lampi bytecode file")]
    NotBytecode,
    #[error(
        "the file has format version {0}, and this lampi reads up to version {FORMAT_VERSION}; \
         use a newer lampi, or compile the source again"
    )]
    Newer(u32),
    #[error("the file is cut short; copy or compile it again")]
    Cut,
    #[error("the file is damaged: {0}; copy or compile it again")]
    Altered(&'static str),
    #[error("the bytecode is invalid: {0}")]
    Invalid(#[from] VerifyError),
}

const MALFORMED: LoadError = LoadError::Altered("its contents are malformed");

/// Puts the header of a file before `payload`.
pub fn seal(payload: &[u8]) -> Vec<u8> {
    let length = payload.len() as u64;
    let checksum = crc32fast::hash(payload);
    let version = FORMAT_VERSION.to_le_bytes();
    [&MAGIC[..], &version, &length.to_le_bytes(), &checksum.to_le_bytes(), payload].concat()
}

/// The payload of a file whose header vouches for it.
fn unseal(file: &[u8]) -> Result<&[u8], LoadError> {
    if file.is_empty() || !MAGIC.starts_with(&file[..file.len().min(MAGIC.len())]) {
        return Err(LoadError::NotBytecode);
    }
    let (_magic, rest) = file.split_first_chunk::<4>().ok_or(LoadError::Cut)?;
    let (version, rest) = rest.split_first_chunk().ok_or(LoadError::Cut)?;
    match u32::from_le_bytes(*version) {
        0 => return Err(LoadError::Altered("there is no format version 0")),
        1..=FORMAT_VERSION => {}
        newer => return Err(LoadError::Newer(newer)),
    }
    let (length, rest) = rest.split_first_chunk().ok_or(LoadError::Cut)?;
    let (checksum, payload) = rest.split_first_chunk().ok_or(LoadError::Cut)?;
    let length = u64::from_le_bytes(*length);
    if length > payload.len() as u64 {
        Err(LoadError::Cut)
    } else if length < payload.len() as u64 {
        Err(LoadError::Altered("it is longer than its header says"))
    } else if crc32fast::hash(payload) != u32::from_le_bytes(*checksum) {
        Err(LoadError::Altered("its checksum does not match"))
    } else {
        Ok(payload)
    }
}

impl Program {
    /// The contents of its `.spb` file, which depend on nothing but the program.
    pub fn to_bytes(&self) -> Vec<u8> {
        seal(&bincode::encode_to_vec(self, standard()).expect("writing to memory cannot fail"))
    }

    /// Reads and verifies the contents of a `.spb` file.
    pub fn from_bytes(file: &[u8]) -> Result<Self, LoadError> {
        let mut payload = Payload(unseal(file)?);
        let program = Self {
            dialect: payload.value()?,
            input: payload.bytes()?,
            protocol: payload.optional(Payload::protocol)?,
            core: payload.optional(Payload::core)?,
        };
        if !payload.0.is_empty() {
            return Err(MALFORMED);
        }
        program.verify()?;
        Ok(program)
    }
}

/// The bytes that are left to decode.
///
/// Bincode reserves room for a sequence before it reads it, up to a limit fixed at compile time. So
/// it decodes only values of fixed size here, and a sequence is limited by the bytes that are left.
struct Payload<'a>(&'a [u8]);

impl Payload<'_> {
    fn value<T: Decode<()> + Copy>(&mut self) -> Result<T, LoadError> {
        let (value, used) = bincode::decode_from_slice(self.0, standard()).or(Err(MALFORMED))?;
        self.0 = &self.0[used..];
        Ok(value)
    }

    fn length(&mut self) -> Result<usize, LoadError> {
        let length = self.value()?;
        if length <= self.0.len() { Ok(length) } else { Err(MALFORMED) }
    }

    fn sequence<T>(
        &mut self,
        element: impl Fn(&mut Self) -> Result<T, LoadError>,
    ) -> Result<Vec<T>, LoadError> {
        (0..self.length()?).map(|_| element(self)).collect()
    }

    fn optional<T>(
        &mut self,
        content: impl Fn(&mut Self) -> Result<T, LoadError>,
    ) -> Result<Option<T>, LoadError> {
        self.value::<bool>()?.then(|| content(self)).transpose()
    }

    fn bytes(&mut self) -> Result<Vec<u8>, LoadError> {
        let length = self.length()?;
        let (bytes, rest) = self.0.split_at(length);
        self.0 = rest;
        Ok(bytes.to_vec())
    }

    fn text(&mut self) -> Result<String, LoadError> {
        String::from_utf8(self.bytes()?).or(Err(MALFORMED))
    }

    fn free_variable(&mut self) -> Result<FreeVariable, LoadError> {
        Ok(FreeVariable { name: self.text()?, shared: self.value()? })
    }

    fn protocol(&mut self) -> Result<ProtocolCode, LoadError> {
        Ok(ProtocolCode {
            free: self.sequence(Self::free_variable)?,
            code: self.sequence(Self::value)?,
        })
    }

    fn core(&mut self) -> Result<CoreCode, LoadError> {
        Ok(CoreCode {
            texts: self.sequence(Self::text)?,
            free: self.sequence(Self::value)?,
            term: self.value()?,
            lists: self.sequence(Self::value)?,
            code: self.sequence(Self::value)?,
        })
    }
}

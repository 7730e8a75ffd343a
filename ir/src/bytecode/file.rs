//! The `.spb` file. `docs/bytecode.md` gives its bytes.

use bincode::config::standard;
use bincode::{Decode, Encode};

use super::{Core, CoreCode, Definition, FreeVariable, Program, ProtocolCode, VerifyError};

/// The newest version that this build reads. It writes the oldest that can hold the program.
pub const FORMAT_VERSION: u32 = 2;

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

/// Whether `file` starts as bytecode does.
pub fn is_bytecode(file: &[u8]) -> bool {
    file.starts_with(&MAGIC)
}

/// Puts the header of a file before `payload`.
pub fn seal(version: u32, payload: &[u8]) -> Vec<u8> {
    let length = payload.len() as u64;
    let checksum = crc32fast::hash(payload);
    let version = version.to_le_bytes();
    [&MAGIC[..], &version, &length.to_le_bytes(), &checksum.to_le_bytes(), payload].concat()
}

/// The version and the payload of a file whose header vouches for it.
fn unseal(file: &[u8]) -> Result<(u32, &[u8]), LoadError> {
    if file.is_empty() || !MAGIC.starts_with(&file[..file.len().min(MAGIC.len())]) {
        return Err(LoadError::NotBytecode);
    }
    let (_magic, rest) = file.split_first_chunk::<4>().ok_or(LoadError::Cut)?;
    let (version, rest) = rest.split_first_chunk().ok_or(LoadError::Cut)?;
    let version = u32::from_le_bytes(*version);
    match version {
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
        Ok((version, payload))
    }
}

fn encoded(value: impl Encode) -> Vec<u8> {
    bincode::encode_to_vec(value, standard()).expect("writing to memory cannot fail")
}

impl Program {
    /// The oldest format that can hold it. Version 2 added definitions and integers.
    fn format_version(&self) -> u32 {
        let has_additions = |core: &CoreCode| {
            !(core.definitions.is_empty() && core.operations.is_empty())
                || core.code.iter().any(|instruction| matches!(instruction, Core::Get { .. }))
        };
        if self.core.as_ref().is_some_and(has_additions) { 2 } else { 1 }
    }

    /// The contents of its `.spb` file, which depend on nothing but the program.
    pub fn to_bytes(&self) -> Vec<u8> {
        let (version, core) = (self.format_version(), self.core.as_ref());
        let tables = core.map(|it| (&it.texts, &it.free, it.term, &it.lists, &it.code));
        let mut payload = encoded((self.dialect, &self.input, &self.protocol, tables));
        if let (Some(core), 2..) = (core, version) {
            payload.extend(encoded((&core.definitions, &core.operations)));
        }
        seal(version, &payload)
    }

    /// Reads and verifies the contents of a `.spb` file.
    pub fn from_bytes(file: &[u8]) -> Result<Self, LoadError> {
        let (version, payload) = unseal(file)?;
        let mut payload = Payload(payload);
        let program = Self {
            dialect: payload.value()?,
            input: payload.bytes()?,
            protocol: payload.optional(Payload::protocol)?,
            core: payload.optional(|payload| payload.core(version))?,
        };
        if !payload.0.is_empty() || program.format_version() > version {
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

    fn definition(&mut self) -> Result<Definition, LoadError> {
        let (name, parameters) = (self.value()?, self.sequence(Self::value)?);
        Ok(Definition { name, parameters, start: self.value()? })
    }

    fn core(&mut self, version: u32) -> Result<CoreCode, LoadError> {
        Ok(CoreCode {
            texts: self.sequence(Self::text)?,
            free: self.sequence(Self::value)?,
            term: self.value()?,
            lists: self.sequence(Self::value)?,
            code: self.sequence(Self::value)?,
            definitions: if version < 2 { Vec::new() } else { self.sequence(Self::definition)? },
            operations: if version < 2 { Vec::new() } else { self.sequence(Self::value)? },
        })
    }
}

//! Names what has been read of a result, at the cost of what is new in it.

use crate::run::merging::Naming;
use crate::run::shapes::Part;

const BLOCK_BYTES: usize = 48;
const BLOCK_WORK: i64 = 30;
const NOTHING: Part = Part::small(0);

/// The name of the text up to the end of each whole block.
#[derive(Default)]
pub(in crate::search) struct Prefix(Vec<Part>);

impl Prefix {
    /// The text has been cut back to this length.
    pub(in crate::search) fn truncate(&mut self, bytes: usize) {
        self.0.truncate(bytes / BLOCK_BYTES);
    }

    pub(super) fn name(&mut self, text: &[u8], naming: &mut Naming) -> Option<Part> {
        let mut name = self.0.last().copied().unwrap_or(NOTHING);
        for block in text[self.0.len() * BLOCK_BYTES..].chunks(BLOCK_BYTES) {
            naming.work += BLOCK_WORK;
            if naming.is_spent() {
                return None;
            }
            // The leading 1 keeps a short group apart from one that begins with zeros.
            let pack =
                |group: &[u8]| group.iter().fold(1, |bits, &byte| bits << 8 | u32::from(byte));
            let mut parts = vec![name];
            parts.extend(block.chunks(3).map(pack).map(Part::small));
            name = naming.shapes.intern(&parts).into();
            if block.len() == BLOCK_BYTES {
                self.0.push(name);
            }
        }
        Some(name)
    }
}

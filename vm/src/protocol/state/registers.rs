//! The register file, and the static objects that its negative half points to.
//!
//! No register is a root: a collection happens between blocks, and a block loads what it needs.

#![allow(unsafe_code)]

use crate::heap::raw::{Region, load, store};
use crate::heap::{CodeGraph, Header, Heap, WORD_BYTES, Word};
use crate::protocol::load::block::{Loaded, Reg, Static};
use crate::protocol::load::builtin::VARIABLE;
use crate::run::machine::Fault;

use super::neutral;

/// An inline cache copies this many words of a constructor, even past the last register in use.
pub(crate) const SPARE_REGISTERS: usize = 2;

pub(crate) struct Registers {
    /// Held so that the pages live as long as the machine.
    _region: Region,
    file: File,
}

/// The address of register 0. It is used only while its [`Registers`] live, and only for registers
/// of the program that they were made for.
#[derive(Clone, Copy)]
pub(crate) struct File(usize);

impl File {
    #[inline(always)]
    fn address(self, reg: Reg) -> usize {
        self.0.wrapping_add_signed(reg.0 as isize * WORD_BYTES as isize)
    }

    #[inline(always)]
    pub(crate) fn get(self, reg: Reg) -> Word {
        // SAFETY: the region has a word for each register of the program.
        unsafe { load(self.address(reg)) }
    }

    #[inline(always)]
    pub(crate) fn set(self, reg: Reg, word: Word) {
        // SAFETY: as for `get`.
        unsafe { store(self.address(reg), word) };
    }

    /// Writes a closure or a frame at `address`, and gives the address after it.
    ///
    /// # Safety
    ///
    /// There is room for it at `address`.
    #[inline(always)]
    pub(crate) unsafe fn write(self, mut address: usize, header: Header, fields: &[Reg]) -> usize {
        // SAFETY: the caller's.
        unsafe {
            store(address, header.word());
            for &field in fields {
                address += WORD_BYTES;
                store(address, self.get(field));
            }
        }
        address + WORD_BYTES
    }
}

impl Registers {
    pub(crate) fn new(program: &Loaded, heap: &mut Heap) -> Result<Self, Fault> {
        let words = |object: &Static| match object {
            Static::Closure(closure) => 1 + closure.fields.len(),
            Static::Free(_) => 1 + VARIABLE.fields(),
        };
        let region = Region::new(program.statics.len() + program.registers + SPARE_REGISTERS)?;
        let objects = Region::new(program.statics.iter().map(words).sum())?;
        heap.charge(region.bytes() + objects.bytes())?;
        let file = File(region.start() + program.statics.len() * WORD_BYTES);
        let mut address = objects.start();
        for (number, object) in program.statics.iter().enumerate() {
            // SAFETY: the object is written below.
            file.set(Reg::of_static(number), unsafe { Word::from_bits(address) });
            address += words(object) * WORD_BYTES;
        }
        for (number, object) in program.statics.iter().enumerate() {
            let place = file.get(Reg::of_static(number));
            // SAFETY: `words` has left room for it.
            unsafe {
                match object {
                    Static::Closure(closure) => {
                        file.write(place.bits(), closure.header, &closure.fields);
                    }
                    Static::Free(free) => place.overwrite(VARIABLE, neutral::pack(*free)),
                }
            }
        }
        let mut graph = CodeGraph::default();
        for block in &program.blocks {
            let code = block.closures().map(|closure| closure.header.word());
            graph.push(block.statics().map(|reg| file.get(reg)).chain(code));
        }
        heap.set_statics(objects, graph);
        Ok(Self { _region: region, file })
    }

    pub(crate) fn file(&self) -> File {
        self.file
    }
}
